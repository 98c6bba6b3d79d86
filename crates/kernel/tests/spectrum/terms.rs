//! Every term against a dense matrix.

use crate::case::{BOUNDARIES, Case, Field, between, periodic, stirred, trap, uneven, walled};
use crate::dense::Hessian;
use crate::expect::{close, each};
use crate::{same_frequencies, solve};
use fastrand::Rng;
use nadir_kernel::{Spin, WarningKind};
use num_complex::Complex64;

/// The frequencies are those of the matrix, and u and v solve its equations.
fn agrees_with_the_matrix(case: &Case) {
    let (mut plan, problem) = (case.plan(), &case.problem);
    let (info, modes) = solve(&mut plan, None);
    assert!(info.warnings.iter().all(|w| w.kind != WarningKind::SpectrumUnconverged), "{info:?}");
    let hessian = Hessian::new(case, &case.state(&plan), &info.mu);
    let is_pooled =
        problem.rabi.is_some() || problem.spin.is_some() || problem.spin_orbit.is_some();
    let phases = if is_pooled { 1 } else { problem.components.len() };
    let expected = &hessian.frequencies()[phases..][..info.frequencies.len()];
    same_frequencies(&info.frequencies, expected, 1e-6);

    let [u, v] = modes.amplitudes().unwrap().map(|values| -> Field {
        let complex = |z: &[f64]| Complex64::new(z[0], z.get(1).copied().unwrap_or(0.0));
        values.chunks(1 + usize::from(plan.is_complex())).map(complex).collect()
    });
    let (size, highest) = (u.len() / expected.len(), expected[expected.len() - 1]);
    let cell: f64 = problem.grid.iter().map(|axis| axis.spacing()).product();
    let square = |field: &[Complex64]| cell * field.iter().map(|z| z.norm_sqr()).sum::<f64>();
    for ((u, v), omega) in u.chunks(size).zip(v.chunks(size)).zip(&info.frequencies) {
        close("the norm", square(u) - square(v), 1.0, 1e-8);
        if *omega < 1e-3 * highest {
            // The equations of a zero mode have no solution of that norm.
            continue;
        }
        // δφ = u e^(−iωt) + v* e^(iωt) at two times.
        for turn in [Complex64::ONE, Complex64::I] {
            let sum = |sign: f64| -> Field {
                u.iter().zip(v).map(|(u, v)| u * turn + sign * (v * turn).conj()).collect()
            };
            let left = hessian.apply(&sum(1.0));
            let residual: Field = left.iter().zip(sum(-1.0)).map(|(a, b)| a - omega * b).collect();
            assert!(
                square(&residual) < 1e-4 * highest * highest,
                "{} at {omega}",
                square(&residual)
            );
        }
    }
}

fn line(beta: f64) -> Case {
    Case::new(&periodic(7.0, &[36]), stirred, beta)
}

fn pair(beta: [f64; 3]) -> Case {
    let second = line(0.0).component(|[x, ..]| 0.7 * x * x, 1.6, 0.4);
    second.coupled(&[beta[0], beta[1], beta[1], beta[2]])
}

fn spinor(f: u32, change: impl FnOnce(&mut Spin)) -> Case {
    let (n, mut spin) = (2 * f as usize + 1, Spin::new(f));
    change(&mut spin);
    let first = Case::new(&periodic(5.0, &[20]), trap, 0.0);
    let all = (1..n).fold(first, |case, _| case.component(trap, 1.0, 1.0 / n as f64));
    all.coupled(&vec![15.0; n * n]).with(|case| case.problem.spin = Some(spin))
}

#[test]
fn one_component_between_any_walls() {
    let shapes = [&[37][..], &[10, 9], &[4, 5, 4]];
    let grids = shapes.iter().flat_map(|shape| BOUNDARIES.map(|ends| walled(3.0, shape, ends)));
    let cases = grids.map(|grid| Case::new(&grid, stirred, 20.0));
    let folded = Case::new(&uneven(&[(3.0, 10), (3.5, 12)]), trap, 20.0);
    let cases = cases.chain([folded, line(-1.5), line(40.0).fd()]);
    each(cases.map(|case| case.modes(6)), agrees_with_the_matrix);
}

#[test]
fn rotation_dipoles_and_the_power_term() {
    let plane = Case::new(&periodic(4.0, &[12, 12]), stirred, 15.0);
    let flat = |case: &mut Case| case.problem.dipoles.as_mut().unwrap().frozen_length = Some(0.6);
    let long = Case::new(&periodic(8.0, &[72]), trap, 20.0);
    let cases = [
        plane.clone().rotating(0.2),
        plane.rotating(0.7),
        long.clone().dipolar(12.0, [0.0, 0.0, 1.0]).with(flat),
        long.dipolar(8.0, [1.0, 0.3, 0.0]).with(flat).power(4.0, 3.0),
        line(-6.0).power(15.0, 3.0),
    ];
    each(cases.map(|case| case.modes(5)), agrees_with_the_matrix);
}

#[test]
fn mixtures() {
    let weighted = |case: &mut Case| case.problem.components[1].power_weight = 0.5;
    let raman = [[0.0, 0.0, 0.8], [0.0; 3], [0.0; 3]];
    let cases = [
        pair([30.0, 12.0, 20.0]),
        pair([30.0, 45.0, 20.0]),
        pair([30.0, -26.0, 20.0]).power(8.0, 3.0).with(weighted),
        pair([30.0, 12.0, 20.0]).rabi(0.7),
        pair([30.0, 35.0, 20.0]).rabi(-1.5),
        pair([30.0, 12.0, 20.0]).rabi(1.0).with(|case| case.problem.spin_orbit = Some(raman)),
    ];
    each(cases.map(|case| case.modes(7)), agrees_with_the_matrix);
}

#[test]
fn spins_and_their_zero_modes() {
    let cases = [
        spinor(1, |s| (s.exchange, s.quadratic_zeeman, s.linear_zeeman) = (2.0, 0.5, 0.1)),
        spinor(1, |s| (s.exchange, s.quadratic_zeeman, s.magnetization) = (2.0, 0.5, Some(0.0))),
        spinor(1, |s| (s.exchange, s.quadratic_zeeman, s.magnetization) = (2.0, -0.3, Some(0.4))),
        spinor(1, |s| s.exchange = 2.0),
        spinor(1, |s| s.exchange = -2.0),
        spinor(1, |s| (s.exchange, s.quadratic_zeeman) = (-2.0, 0.2)),
        spinor(1, |s| (s.exchange, s.quadratic_zeeman) = (1.0, 0.2)).rabi(0.6),
        spinor(2, |s| (s.exchange, s.singlet, s.quadratic_zeeman) = (1.0, -3.0, -0.2)),
    ];
    // Where all atoms have one m, fixing it changes nothing.
    let without_tilt = |case: &Case| match case.problem.spin.unwrap().magnetization {
        Some(0.0) => {
            let free =
                case.clone().with(|case| case.problem.spin.as_mut().unwrap().magnetization = None);
            same_frequencies(&case.spectrum().frequencies, &free.spectrum().frequencies, 1e-6);
        }
        _ => agrees_with_the_matrix(case),
    };
    each(cases.map(|case| case.modes(7)), without_tilt);
}

#[test]
fn every_mode_of_a_tiny_grid() {
    let tiny = |points: usize| Case::new(&periodic(2.0, &[points]), stirred, 3.0).modes(points - 1);
    let complex = tiny(12).starting(|[x, ..]| Complex64::from_polar((-x * x).exp(), 0.3));
    each([tiny(2), tiny(3), tiny(9), tiny(40), complex], agrees_with_the_matrix);
}

#[test]
fn random_wells() {
    let mut rng = Rng::with_seed(15);
    let cases = (0..40).map(|_| {
        let [height, place, width] =
            [(-8.0, 14.0), (-2.0, 2.0), (0.5, 1.5)].map(|(a, b)| between(&mut rng, a, b));
        let well =
            |[x, ..]: [f64; 3]| x * x / 2.0 + height * (-((x - place) / width).powi(2)).exp();
        let grid = walled(10.0, &[rng.usize(48..140)], BOUNDARIES[rng.usize(..3)]);
        Case::new(&grid, well, between(&mut rng, 0.0, 5.5).exp()).modes(rng.usize(2..24))
    });
    each(cases, agrees_with_the_matrix);
}

#[test]
fn a_strong_field_changes_no_mode_of_a_polarised_gas() {
    let in_field =
        |p: f64| spinor(1, |s| (s.exchange, s.linear_zeeman) = (-1.0, p)).modes(4).spectrum();
    let (strong, weak) = (in_field(3e4), in_field(30.0));
    same_frequencies(&strong.frequencies, &weak.frequencies, 2e-6);
    assert!(strong.warnings.iter().all(|w| w.kind != WarningKind::SpectrumUnconverged));
}

#[test]
fn a_state_that_only_its_magnetisation_polarises_is_no_saddle() {
    let info = spinor(1, |s| (s.exchange, s.magnetization) = (2.0, Some(1.0))).modes(3).spectrum();
    assert!(info.warnings.iter().all(|w| w.kind != WarningKind::SaddlePoint), "{info:?}");
    assert!(info.warnings.iter().any(|w| w.advice.contains("`magnetization`")), "{info:?}");
}
