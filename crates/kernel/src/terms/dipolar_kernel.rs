//! The symbol of U = 3(1 − 3cos²θ)/(4πr³) in free space, on a grid padded to twice the box.
//!
//! U = −δ − 3∂ₙ²(1/4πr), and 1/r splits into erf(r/ε)/r and a rest. With ε a few cells, the first
//! is smooth, so its samples integrate a resolved density exactly. The rest has a short range and
//! the smooth symbol 3cos²θ (1 − e^(−k²ε²/4)) − 1. Their sum is truncated to the distances that
//! occur in the box, so no image is felt, whatever the box's shape.

use crate::Axis;
use crate::transform::next_fast;
use crate::triple::{dot, unit};
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};

/// ε in units of the widest spacing. The smooth part's symbol is down to 2e-7 at the Nyquist
/// wavenumber, where it meets only the density's own aliasing error.
const SPLIT_CELLS: f64 = 2.5;
/// The short part is below rounding beyond this many ε.
const RANGE: f64 = 6.2;

fn split_length(grid: &[Axis; 3]) -> f64 {
    SPLIT_CELLS * grid.iter().map(Axis::spacing).fold(0.0, f64::max)
}

/// The grid on which the short part meets no image. It exceeds `padded` only on axes that are
/// short against the widest spacing, and then only while the symbol is being made.
pub fn roomy_shape(grid: &[Axis; 3], padded: [usize; 3]) -> [usize; 3] {
    let reach =
        |axis: &Axis| (RANGE * split_length(grid) / axis.spacing()).ceil().min(1e9) as usize;
    [0, 1, 2].map(|a| next_fast(padded[a].max(grid[a].points + reach(&grid[a])), 1))
}

/// The symbol, in C order, for dipoles along `axis` and unit strength.
pub fn symbol(grid: &[Axis; 3], padded: [usize; 3], axis: [f64; 3]) -> Vec<Complex64> {
    let axis = unit(axis);
    let (split, spacings) = (split_length(grid), grid.map(|axis| axis.spacing()));
    let roomy = roomy_shape(grid, padded);
    let short_symbol = |mode: [isize; 3]| {
        let k = [0, 1, 2].map(|a| TAU * mode[a] as f64 / (roomy[a] as f64 * spacings[a]));
        // A Nyquist wavenumber has both signs, so its cross terms cancel.
        let (mut signed, mut unsigned) = (0.0, 0.0);
        for a in 0..3 {
            if 2 * mode[a] == roomy[a] as isize {
                unsigned += (k[a] * axis[a]).powi(2);
            } else {
                signed += k[a] * axis[a];
            }
        }
        let squared = dot(k, k).max(f64::MIN_POSITIVE);
        let exponent = squared * split * split / 4.0;
        let kept = if exponent > RANGE * RANGE { 1.0 } else { -(-exponent).exp_m1() };
        3.0 * (signed * signed + unsigned) / squared * kept - 1.0
    };
    let cell_volume: f64 = spacings.iter().product();
    let in_box = |offset: [isize; 3]| (0..3).all(|a| offset[a].unsigned_abs() < grid[a].points);
    let smooth = |offset: [isize; 3]| {
        cell_volume * smooth_part([0, 1, 2].map(|a| offset[a] as f64 * spacings[a]), axis, split)
    };

    let mut kernel = tabulate(padded, |offset| if in_box(offset) { smooth(offset) } else { 0.0 });
    if roomy == padded {
        transform(&mut kernel, padded);
        for_each_signed(padded, |at, mode| kernel[at] += short_symbol(mode));
    } else {
        // The symbol is even, so a forward transform inverts it, up to the count of points.
        let mut short = tabulate(roomy, short_symbol);
        transform(&mut short, roomy);
        for_each_signed(padded, |at, offset| {
            if in_box(offset) {
                let wrapped = |place, a: usize| {
                    place * roomy[a] + offset[a].rem_euclid(roomy[a] as isize) as usize
                };
                kernel[at] += short[(0..3).fold(0, wrapped)].re / short.len() as f64;
            }
        });
        transform(&mut kernel, padded);
    }
    kernel
}

/// −(3/4π) ∂ₙ² f for f = erf(r/ε)/r, where ∂ₙ² f = cos²θ f'' + sin²θ f'/r.
fn smooth_part(position: [f64; 3], axis: [f64; 3], split: f64) -> f64 {
    let r = dot(position, position).sqrt();
    let laplacian_at_zero = -2.0 * FRAC_2_SQRT_PI / split.powi(3);
    if r == 0.0 {
        return -laplacian_at_zero / (4.0 * PI);
    }
    let (u, cos_squared) = (r / split, (dot(position, axis) / r).powi(2));
    let (erf, gauss) = if u > RANGE { (1.0, 0.0) } else { (libm::erf(u), (-u * u).exp()) };
    let slope_over_r = (FRAC_2_SQRT_PI * u * gauss - erf) / r.powi(3);
    let curvature = laplacian_at_zero * gauss - 2.0 * slope_over_r;
    -3.0 / (4.0 * PI) * (cos_squared * curvature + (1.0 - cos_squared) * slope_over_r)
}

/// Visits a grid in C order with each point's signed distance from index 0.
fn for_each_signed(shape: [usize; 3], mut visit: impl FnMut(usize, [isize; 3])) {
    let signed = |n: usize| {
        (0..n).map(move |i| if 2 * i > n { i as isize - n as isize } else { i as isize })
    };
    let mut at = 0;
    for i in signed(shape[0]) {
        for j in signed(shape[1]) {
            for k in signed(shape[2]) {
                visit(at, [i, j, k]);
                at += 1;
            }
        }
    }
}

fn tabulate(shape: [usize; 3], function: impl Fn([isize; 3]) -> f64) -> Vec<Complex64> {
    let mut table = Vec::with_capacity(shape.iter().product());
    for_each_signed(shape, |_, index| table.push(function(index).into()));
    table
}

/// The 3D forward transform, sixteen neighbouring lines at a time.
fn transform(values: &mut [Complex64], shape: [usize; 3]) {
    const BUNCH: usize = 16;
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(shape[2]).process(values);
    for (n, stride) in [(shape[1], shape[2]), (shape[0], shape[1] * shape[2])] {
        let fft = planner.plan_fft_forward(n);
        let mut lines = vec![Complex64::ZERO; BUNCH * n];
        let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
        for block in values.chunks_exact_mut(n * stride) {
            for first in (0..stride).step_by(BUNCH) {
                let bunch = first..stride.min(first + BUNCH);
                for (i, row) in block.chunks_exact(stride).enumerate() {
                    row[bunch.clone()]
                        .iter()
                        .enumerate()
                        .for_each(|(line, z)| lines[line * n + i] = *z);
                }
                fft.process_with_scratch(&mut lines[..bunch.len() * n], &mut scratch);
                for (i, row) in block.chunks_exact_mut(stride).enumerate() {
                    row[bunch.clone()]
                        .iter_mut()
                        .enumerate()
                        .for_each(|(line, z)| *z = lines[line * n + i]);
                }
            }
        }
    }
}
