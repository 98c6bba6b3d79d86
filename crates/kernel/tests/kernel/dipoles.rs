//! The dipolar energy of Gaussians against quadrature: far from round, and with frozen axes.

use crate::case::{Case, Point, between, gaussian, uneven};
use crate::expect::{Known, close, each};
use fastrand::Rng;
use nadir_kernel::Plan;
use std::f64::consts::{PI, TAU};

/// ∫ f(t) dt from 0 to ∞, by the trapezoidal rule in ln t.
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    (-400..400).map(|i| (0.1 * f64::from(i)).exp()).map(|t| 0.1 * t * f(t)).sum()
}

fn direction(rng: &mut Rng) -> Point {
    let (z, angle) = (between(rng, -1.0, 1.0), between(rng, 0.0, TAU));
    [(1.0 - z * z).sqrt() * angle.cos(), (1.0 - z * z).sqrt() * angle.sin(), z]
}

/// A density with these standard deviations, and β = d = 1.
fn cloud(widths: &[f64], points: usize, axis: Point) -> Case {
    let grid = uneven(&widths.iter().map(|width| (7.5 * width, points)).collect::<Vec<_>>());
    let reduced = |r: Point| [0, 1, 2].map(|a| widths.get(a).map_or(0.0, |width| r[a] / width));
    Case::new(&grid, |_| 0.0, 1.0).starting(|r| gaussian(reduced(r)).sqrt()).dipolar(1.0, axis)
}

/// Each case is known by the mean of the symbol over |ρ(k)|².
fn have_their_mean_symbol(cases: Vec<Known<f64>>) {
    each(cases, |Known(case, mean)| {
        let (info, _) = case.evaluate();
        close("E_dd / E_int", info.dipolar_energy.unwrap() / info.interaction_energy, *mean, 1e-8);
    });
}

#[test]
fn needles_pancakes_and_ribbons() {
    let mut rng = Rng::with_seed(1);
    let shapes: [Point; 6] = [
        [1.0, 1.0, 300.0],
        [1e4, 1.0, 1.0],
        [300.0, 300.0, 1.0],
        [1.0, 1e-4, 1.0],
        [1.0, 30.0, 900.0],
        [50.0, 2000.0, 1.0],
    ];
    let mut cases = Vec::new();
    for widths in shapes {
        // The mean of kₐ²/k² is the depolarisation factor of an ellipsoid.
        let factor = |a: usize| {
            let volume = |s: f64| widths.iter().map(|w| w / (w * w + s).sqrt()).product::<f64>();
            integral(|s| volume(s) / (widths[a].powi(2) + s)) / 2.0
        };
        for axis in [[0.0, 0.0, 1.0], direction(&mut rng)] {
            let mean = 3.0 * (0..3).map(|a| axis[a].powi(2) * factor(a)).sum::<f64>() - 1.0;
            cases.push(Known(cloud(&widths, 32, axis), mean));
        }
    }
    have_their_mean_symbol(cases);
}

#[test]
fn memory_does_not_grow_with_the_aspect() {
    let needed = |widths: Point| {
        let case = cloud(&widths, 36, [1.0, 0.0, 1.0]);
        Plan::memory_needed(&case.problem, &case.params)
    };
    let round = needed([1.0; 3]);
    assert!((1 << 20..1 << 26).contains(&round), "{round} bytes");
    for widths in [[1.0, 1.0, 300.0], [1e6, 1.0, 1.0], [1e3, 1e3, 1.0], [1.0, 1e-3, 1e3]] {
        assert!(needed(widths) <= round, "{widths:?}");
    }
}

fn frozen(case: Case, length: f64) -> Case {
    case.with(|case| case.problem.dipoles.as_mut().unwrap().frozen_length = Some(length))
}

/// The symbol is 3 ((n·k̂)² G + n_z² (1 − G)) − 1, with G = √(πs) erfcx(√s) and s = k²l²/2.
#[test]
fn a_sheet_of_dipoles() {
    let mut rng = Rng::with_seed(2);
    let axes = [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], direction(&mut rng), direction(&mut rng)];
    let mut cases = Vec::new();
    for (n, length) in axes.into_iter().flat_map(|n| [0.01, 0.5, 3.0].map(|length| (n, length))) {
        let widths = [between(&mut rng, 1.0, 3.0), between(&mut rng, 1.0, 3.0)];
        let along = |angle: f64| {
            let [x, y] = [angle.cos() / widths[0], angle.sin() / widths[1]];
            let in_plane = (n[0] * x + n[1] * y).powi(2) / (x * x + y * y);
            integral(|u| {
                let s = u.min(50.0) * (x * x + y * y) * length * length / 2.0;
                let g = (PI * s).sqrt() * s.exp() * libm::erfc(s.sqrt());
                (-u).exp() * (3.0 * (in_plane * g + n[2] * n[2] * (1.0 - g)) - 1.0)
            })
        };
        let mean = (0..64).map(|i| along(PI * f64::from(i) / 64.0)).sum::<f64>() / 64.0;
        cases.push(Known(frozen(cloud(&widths, 40, n), length), mean));
    }
    have_their_mean_symbol(cases);
}

/// The symbol is 3 (nₓ² G + (1 − nₓ²)(1 − G)/2) − 1, with G = s eˢ E₁(s).
#[test]
fn a_tube_of_dipoles() {
    let mut rng = Rng::with_seed(3);
    let axes = [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], direction(&mut rng), direction(&mut rng)];
    let mut cases = Vec::new();
    for (n, length) in axes.into_iter().flat_map(|n| [0.01, 0.5, 20.0].map(|length| (n, length))) {
        let width = between(&mut rng, 1.0, 3.0);
        let mean = integral(|u| {
            let s = (u * length / width).powi(2) / 2.0;
            let g = integral(|t| (-t).exp() * s / (s + t));
            let symbol = 3.0 * (n[0] * n[0] * g + (1.0 - n[0] * n[0]) * (1.0 - g) / 2.0) - 1.0;
            2.0 / PI.sqrt() * (-u * u).exp() * symbol
        });
        cases.push(Known(frozen(cloud(&[width], 48, n), length), mean));
    }
    have_their_mean_symbol(cases);
}
