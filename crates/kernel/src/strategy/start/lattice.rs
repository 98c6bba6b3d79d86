//! Patches of a triangular lattice, for vortices and droplets.

use num_complex::Complex64;
use std::f64::consts::PI;

/// The `count` sites, as x + iy, that are nearest to the origin in an ellipse of these `widths`.
/// The lattice is centred on a site, a triangle or a bond, as `centring` says. Its first vector is
/// `step`.
pub fn sites(widths: [f64; 2], step: Complex64, count: usize, centring: u32) -> Vec<Complex64> {
    let second = Complex64::cis(PI / 3.0);
    let origin = [Complex64::ZERO, (1.0 + second) / 3.0, 0.5.into()][centring as usize % 3];
    let [along, across] =
        widths.map(|width| width.max(1e-3 * widths[0].max(widths[1])).max(f64::MIN_POSITIVE));
    let reach =
        ((count as f64 * (along / across).max(across / along)).sqrt() as i32).min(count as i32) + 2;
    let lattice = (-reach..=reach)
        .flat_map(|a| (-reach..=reach).map(move |b| f64::from(a) + f64::from(b) * second));
    let mut sites: Vec<_> = lattice.map(|site| step * (site - origin)).collect();
    let distance = |site: &Complex64| (site.re / along).hypot(site.im / across);
    sites.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    sites.truncate(count);
    sites
}
