//! The Gaussian that attraction binds best in free space: a first size for a soliton or a droplet.

use super::gas::Gas;
use std::f64::consts::PI;

/// The lengths along the dipoles, over the width across them, that are tried.
const ASPECTS: [f64; 11] = [1.01, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0];
/// A true droplet binds better than a Gaussian, and outlives it by about this much attraction.
const ALLOWANCE: f64 = 1.1;

#[derive(Clone, Copy)]
pub struct Droplet {
    /// σ of the state exp(−x²/2σ²) along each axis.
    pub widths: [f64; 3],
    /// κ of its true tail exp(−κr).
    pub decay: f64,
}

impl Droplet {
    /// `None` if the cloud would spread or collapse.
    pub fn of(gas: &Gas) -> Option<Self> {
        if !gas.attracts() {
            return None;
        }
        let is_stretched = gas.dimensions == 3 && gas.dipolar > 0.0;
        let aspects = if is_stretched { &ASPECTS[..] } else { &[1.0] };
        [1.0, ALLOWANCE].into_iter().find_map(|boost| {
            let minima = aspects.iter().filter_map(|&aspect| minimum(gas, aspect, boost));
            minima.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, droplet)| droplet)
        })
    }
}

/// The local minimum over the width, with its energy, if attraction is `boost` times as strong.
fn minimum(gas: &Gas, aspect: f64, boost: f64) -> Option<(f64, Droplet)> {
    let (d, q, norm) = (gas.dimensions as f64, gas.power / 2.0, gas.total_norm());
    let dipolar = if aspect > 1.0 {
        -gas.dipolar * anisotropy(1.0 / aspect)
    } else {
        0.8 * (-gas.dipolar).min(2.0 * gas.dipolar)
    };
    let quartic = gas.contact() + dipolar * norm * norm;
    let quartic = quartic.min(boost * quartic);
    let inertia: f64 = gas.norms.iter().zip(&gas.masses).map(|(norm, mass)| norm / mass).sum();
    let parts = |width: f64| {
        let peak = (PI * width * width).powf(-d / 2.0) / aspect;
        let power = gas.weighted_norm().powf(q + 1.0) * peak.powf(q);
        [
            inertia * (d - 1.0 + aspect.powi(-2)) / (4.0 * width * width),
            quartic / 2.0 * peak * 2_f64.powf(-d / 2.0),
            gas.gamma * power * (q + 1.0).powf(-1.0 - d / 2.0),
        ]
    };
    let widths = (-100..100).map(|i| 1.1_f64.powi(i));
    let curve: Vec<(f64, f64)> = widths.map(|width| (width, parts(width).iter().sum())).collect();
    let (width, energy) = curve.windows(3).find(|w| w[1].1 < w[0].1.min(w[2].1))?[1];
    let [kinetic, quartic, power] = parts(width);
    let mu = (kinetic + 2.0 * quartic + (q + 1.0) * power) / norm;
    let stretched = |n: f64| width * (1.0 + (aspect * aspect - 1.0) * n * n).sqrt();
    let decay = (-2.0 * gas.lightest_mass() * mu).sqrt().max(0.5 / width);
    Some((energy, Droplet { widths: gas.dipole_axis.map(stretched), decay }))
}

/// The dipolar energy of a Gaussian whose width is `ratio` < 1 of its length, over a needle's.
fn anisotropy(ratio: f64) -> f64 {
    let (square, rest) = (ratio * ratio, 1.0 - ratio * ratio);
    (1.0 + 2.0 * square) / rest - 3.0 * square * rest.sqrt().atanh() / rest.powf(1.5)
}
