//! Spectra that are known exactly.

use crate::case::{Case, periodic, trap, uneven, walled};
use crate::expect::warnings;
use crate::same_frequencies;
use nadir_kernel::{Boundary, WarningKind};
use num_complex::Complex64;
use std::f64::consts::PI;

/// The frequencies of a case that converges. Whether its grid serves, their values show.
#[track_caller]
fn frequencies(case: Case) -> Vec<f64> {
    let info = case.spectrum();
    assert!(!warnings(&info).contains(&WarningKind::SpectrumUnconverged), "{:?}", info.warnings);
    info.frequencies
}

#[track_caller]
fn assert_among(frequencies: &[f64], expected: &[f64]) {
    let nearest = |wanted: &f64| {
        let by_distance = |a: &&f64, b: &&f64| (*a - wanted).abs().total_cmp(&(*b - wanted).abs());
        *frequencies.iter().min_by(by_distance).unwrap()
    };
    same_frequencies(&expected.iter().map(nearest).collect::<Vec<_>>(), expected, 2e-6);
}

#[test]
fn a_uniform_gas_has_bogoliubovs_dispersion() {
    let dispersion = |k: f64, density: f64| (k * k / 2.0 * (k * k / 2.0 + 40.0 * density)).sqrt();
    let ring = Case::new(&periodic(PI, &[256]), |_| 0.0, 20.0).modes(200);
    let expected: Vec<_> = (2..202).map(|j| dispersion(f64::from(j / 2), 0.5 / PI)).collect();
    same_frequencies(&frequencies(ring), &expected, 1e-6);
    let tube = Case::new(&walled(PI / 2.0, &[50], Boundary::Neumann), |_| 0.0, 20.0).modes(5);
    same_frequencies(
        &frequencies(tube),
        &[1.0, 2.0, 3.0, 4.0, 5.0].map(|k| dispersion(k, 1.0 / PI)),
        1e-6,
    );
}

#[test]
fn the_oscillator_has_each_level_with_its_multiplicity() {
    let levels = |count: fn(usize) -> usize| (1..).flat_map(move |n| vec![n as f64; count(n)]);
    let plane = Case::new(&periodic(8.0, &[48, 48]), trap, 0.0).modes(24);
    same_frequencies(&frequencies(plane), &Vec::from_iter(levels(|n| n + 1).take(24)), 1e-6);
    let ball = Case::new(&periodic(5.5, &[24, 24, 24]), trap, 0.0).modes(9);
    same_frequencies(
        &frequencies(ball),
        &Vec::from_iter(levels(|n| (n + 1) * (n + 2) / 2).take(9)),
        1e-6,
    );
}

#[test]
fn a_round_cloud_sloshes_at_one_and_breathes_at_two() {
    let found = frequencies(Case::new(&periodic(8.0, &[96, 96]), trap, 200.0).modes(7));
    same_frequencies(&[found[0], found[1], found[6]], &[1.0, 1.0, 2.0], 1e-6);
}

#[test]
fn rotation_splits_the_sloshing() {
    let vortex = |r @ [x, y, _]: [f64; 3]| Complex64::new(x, y) * (-trap(r)).exp();
    let case = Case::new(&periodic(7.0, &[72, 72]), trap, 30.0).rotating(0.7).starting(vortex);
    assert_among(&frequencies(case.modes(4)), &[0.3]);
    let slow = Case::new(&periodic(7.0, &[56, 56]), trap, 30.0).rotating(0.1);
    assert_among(&frequencies(slow.modes(3)), &[0.9, 1.1]);
}

#[test]
fn dipoles_leave_the_sloshing_as_it_is() {
    let potential = |[x, y, z]: [f64; 3]| trap([x, 1.1 * y, 1.2 * z]);
    let case = Case::new(&uneven(&[(5.5, 28), (5.2, 28), (5.2, 28)]), potential, 12.0);
    assert_among(&frequencies(case.dipolar(6.0, [0.0, 0.0, 1.0]).modes(3)), &[1.0, 1.1, 1.2]);
}

#[test]
fn a_free_shift_and_a_free_angle_are_listed_as_zero() {
    let droplet = Case::new(&periodic(12.0, &[160]), |_| 0.0, -60.0).power(90.0, 3.0);
    let alone = droplet.clone().modes(1).spectrum();
    assert!(alone.frequencies[0] < 2e-4 && !warnings(&alone).contains(&WarningKind::SaddlePoint));
    let found = frequencies(droplet.modes(2));
    assert!(found[0] < 1e-4 * found[1] && found[1] > 0.5, "{found:?}");
    let pair = |r @ [x, y, _]: [f64; 3]| (Complex64::new(x, y).powi(2) - 1.0) * (-trap(r)).exp();
    let case = Case::new(&periodic(7.0, &[80, 80]), trap, 40.0).rotating(0.7).starting(pair);
    let found = frequencies(case.modes(5));
    assert!(found[0] < 1e-3 && found[1] > 0.01, "{found:?}");
    assert_among(&found, &[0.3]);
}
