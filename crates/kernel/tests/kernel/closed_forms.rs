//! Problems whose answer is known exactly, or published.

use crate::case::{BOUNDARIES, Case, Point, gaussian, periodic, positions, stirred, trap, uneven};
use crate::catalogue::TILTED;
use crate::expect::{Known, close, converged, each};
use nadir_kernel::{Axis, Boundary};
use std::f64::consts::PI;

fn has_energy(Known(case, energy): &Known<f64>) {
    close("the energy", converged(case).0.energy, *energy, 1e-10);
}

#[test]
fn oscillators_have_their_zero_point_energy() {
    let frequencies = [1.0, 1.5, 2.0];
    let potential = |[x, y, z]: Point| trap([x - 0.3, 1.5 * y, 2.0 * z]) - 7.0;
    let mut cases = Vec::new();
    for (dimensions, boundary) in [1, 2, 3].map(|d| BOUNDARIES.map(|b| (d, b))).concat() {
        let axes = [(6.5, 37), (5.0, 32), (4.5, 30)].map(|(l, n)| Axis::new(-l, l, n, boundary));
        let zero_point = frequencies[..dimensions].iter().sum::<f64>() / 2.0;
        let case = Case::new(&axes[..dimensions], potential, 0.0);
        let heavy = case.clone().with(|case| {
            (case.problem.components[0].mass, case.problem.components[0].norm) = (1.21, 3.0);
        });
        cases.extend([Known(case, zero_point - 7.0), Known(heavy, 3.0 * (zero_point / 1.1 - 7.0))]);
    }
    each(cases, has_energy);
}

#[test]
fn empty_boxes_hold_their_lowest_mode() {
    let mut cases = Vec::new();
    for mix in 0..27 {
        let axis = |at: usize| {
            let boundary = BOUNDARIES[mix / 3usize.pow(at as u32) % 3];
            Axis::new(1.0, 2.0 + at as f64, [16, 9, 14][at], boundary)
        };
        let grid: Vec<Axis> = (0..=mix.max(1).ilog(3) as usize).map(axis).collect();
        let walls = || grid.iter().filter(|axis| axis.boundary == Boundary::Dirichlet);
        let k = |axis: &Axis| PI / (axis.max - axis.min);
        let s = |a: &Axis| 2.0 * ((k(a) * a.spacing() / 2.0).sin() / a.spacing()).powi(2);
        let case = Case::new(&grid, |_| 0.0, 0.0);
        cases.push(Known(case.clone(), walls().map(|axis| k(axis).powi(2) / 2.0).sum()));
        cases.push(Known(case.fd(), walls().map(s).sum()));
        if walls().count() == 0 {
            let volume: f64 = grid.iter().map(|axis| axis.max - axis.min).product();
            cases.push(Known(Case::new(&grid, |_| 0.0, 30.0), 15.0 / volume));
        }
    }
    each(cases, has_energy);
}

#[test]
fn bright_solitons() {
    let cases = [-0.5, -4.0, -20.0].map(|beta: f64| {
        let case = Case::new(&periodic(-70.0 / beta, &[384]), |_| 0.0, beta);
        Known(case, -beta * beta / 24.0)
    });
    each(cases, has_energy);
}

/// E = (ω₊ + ω₋)/2 of the two normal modes, and L = −dE/dΩ.
#[test]
fn rotating_oscillators() {
    let energy = |omega: f64| {
        let product = ((1.0 - omega * omega) * (2.25 - omega * omega)).sqrt();
        (3.25 + 2.0 * omega * omega + 2.0 * product).sqrt() / 2.0
    };
    let oval = |[x, y, z]: Point| trap([x, 1.5 * y, z]);
    let cases = [(2, 0.0), (2, 0.6), (2, -0.85), (3, 0.5)].map(|(dimensions, omega)| {
        let grid = uneven(&[(8.0, 48), (6.0, 45), (5.5, 24)][..dimensions]);
        Known(Case::new(&grid, oval, 0.0).rotating(omega), omega)
    });
    each(cases, |Known(case, omega)| {
        let (info, _) = converged(case);
        let frozen = (case.shape().len() - 2) as f64 / 2.0;
        close("the energy", info.energy, energy(*omega) + frozen, 1e-10);
        let slope = (energy(omega + 1e-5) - energy(omega - 1e-5)) / 2e-5;
        close("the angular momentum", info.angular_momentum.unwrap(), -slope, 1e-7);
        assert_eq!(info.vortices, Some(0));
    });
}

/// ⟨3cos²θ − 1⟩ over the power spectrum of a Gaussian density with deviations σ. The
/// demagnetising factors Nₐ = ½ Πσ ∫ dt / ((σₐ² + t) Π√(σ² + t)) are summed over ln t.
fn anisotropy(sigma: Point, axis: Point) -> f64 {
    let factor = |a: usize| {
        let integrand = |i: i32| {
            let t = (f64::from(i) / 10.0).exp();
            let shrink: f64 = sigma.iter().map(|s| s / (s * s + t).sqrt()).product();
            shrink * t / (sigma[a].powi(2) + t)
        };
        (-400..400).map(integrand).sum::<f64>() / 20.0
    };
    3.0 * (0..3).map(|a| factor(a) * axis[a].powi(2)).sum::<f64>() / (2.0 * trap(axis)) - 1.0
}

fn has_the_dipolar_energy_of_a_gaussian(clouds: &[(Point, [usize; 3])]) {
    let mut cases = Vec::new();
    for &(sigma, shape) in clouds {
        let grid = uneven(&[0, 1, 2].map(|a| (7.0 * sigma[a], shape[a])));
        let cloud = |r: Point| gaussian([0, 1, 2].map(|a| r[a] / sigma[a])).sqrt();
        let case = Case::new(&grid, |_| 0.0, 1.0).starting(cloud);
        for axis in [[0.0, 0.0, 1.0], TILTED] {
            cases.push(Known(case.clone().dipolar(1.0, axis), anisotropy(sigma, axis)));
        }
    }
    each(cases, |Known(case, expected)| {
        let (info, _) = case.evaluate();
        close(
            "E_dd / E_int",
            info.dipolar_energy.unwrap() / info.interaction_energy,
            *expected,
            1e-9,
        );
    });
}

#[test]
fn dipolar_gaussians_on_equal_spacings() {
    has_the_dipolar_energy_of_a_gaussian(&[
        ([1.0, 1.0, 1.0], [28, 28, 28]),
        ([3.0, 3.0, 1.0], [84, 84, 28]),
        ([1.0, 1.0, 10.0], [28, 28, 280]),
        ([10.0, 1.0, 1.0], [270, 27, 27]),
    ]);
}

#[test]
fn dipolar_gaussians_on_equal_point_counts() {
    has_the_dipolar_energy_of_a_gaussian(&[
        ([1.0, 1.3, 0.8], [29; 3]),
        ([3.0, 3.0, 1.0], [32; 3]),
        ([10.0, 10.0, 1.0], [32; 3]),
        ([1.0, 1.0, 10.0], [32; 3]),
        ([10.0, 1.0, 1.0], [32; 3]),
        ([0.1, 1.0, 0.3], [32; 3]),
    ]);
}

/// With β = 1, γ = −1 and p = 1, 1/φ = u + √(u² + 1/2μ) cosh(√(−2μ) x), where u = −1/3μ.
#[test]
fn droplets_in_one_dimension() {
    let grid = periodic(60.0, &[384]);
    let cases = [-0.1, -0.2, -0.222].map(|mu: f64| {
        let u = -1.0 / (3.0 * mu);
        let phi = |x: f64| 1.0 / (u + (u * u + 0.5 / mu).sqrt() * ((-2.0 * mu).sqrt() * x).cosh());
        let sum: f64 = positions(&grid).iter().map(|r| phi(r[0]).powi(2)).sum();
        let case = Case::new(&grid, |_| 0.0, 1.0).power(-1.0, 1.0);
        Known(case.with(|case| case.problem.components[0].norm = sum * grid[0].spacing()), mu)
    });
    each(cases, |Known(case, mu)| close("mu", converged(case).0.mu[0], *mu, 1e-7));
}

#[test]
fn equal_couplings_behave_as_one_component() {
    let mut cases = Vec::new();
    for grid in [periodic(8.0, &[96]), periodic(6.0, &[40, 36])] {
        let one = Case::new(&grid, stirred, 40.0);
        let energy = converged(&one).0.energy;
        let two = one.clone().component(stirred, 1.0, 0.3).coupled(&[40.0; 4]);
        cases.extend([
            Known(two.clone().component(stirred, 1.0, 0.1).coupled(&[40.0; 9]), energy),
            Known(two.clone().rabi(1.2), energy - 0.6),
            Known(two.clone().rabi(-1.2), energy - 0.6),
            Known(two.clone().power(9.0, 3.0), converged(&one.power(9.0, 3.0)).0.energy),
            Known(two, energy),
            Known(Case::new(&grid, stirred, 15.0).power(25.0, 2.0), energy),
        ]);
    }
    each(cases, has_energy);
}

/// The spin aligns with the field (Ω_R, δ), whatever share of the norm it begins with.
#[test]
fn a_detuned_rabi_pair() {
    let cases =
        [(0.5, 2.0), (0.0, 2.0), (1.0, -0.3), (0.5, 0.0)].map(|(norm, rabi): (f64, f64)| {
            let case = Case::new(&periodic(8.0, &[48]), |r| trap(r) + 0.5, 0.0);
            let case = case.component(|r| trap(r) - 0.5, 1.0, norm).coupled(&[0.0; 4]);
            Known(case.rabi(rabi), 0.5 - rabi.hypot(1.0) / 2.0)
        });
    each(cases, has_energy);
}

/// Bao and Du, SIAM J. Sci. Comput. 25 (2004), table 4.1 and example 4.3.
#[test]
fn published_energies() {
    let bump = |[x, y, _]: Point| trap([x, y, 0.0]) + 4.0 * (-(x - 1.0).powi(2) - y * y).exp();
    let cases = [
        Known(Case::new(&periodic(16.0, &[256]), trap, 31.371), 3.9810),
        Known(Case::new(&periodic(16.0, &[256]), trap, 1254.8), 45.743),
        Known(Case::new(&periodic(8.0, &[128, 128]), bump, 200.0), 5.8507),
    ];
    each(cases, |Known(case, energy)| close("the energy", converged(case).0.energy, *energy, 3e-5));
}
