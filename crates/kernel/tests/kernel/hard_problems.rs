//! `cg` with no tuning. With β ≥ 0 a stationary state of one sign is the ground state, and in 1D
//! a dense factorisation bounds its energy as well.

use crate::case::{
    BOUNDARIES, Case, Field, Point, between, gaussian, periodic, trap, uneven, walled,
};
use crate::catalogue::noisy;
use crate::expect::{close, converged, each, peak, warnings};
use crate::naive::Naive;
use fastrand::Rng;
use nadir_kernel::{Info, WarningKind};
use num_complex::Complex64;
use std::f64::consts::PI;

/// Whether K + V + β|φ|² has no eigenvalue below `bound`, by Gaussian elimination. The energy is
/// convex in the density, so it then lies within μ − `bound` of the minimum.
fn spectrum_lies_above(case: &Case, phi: &Field, bound: f64) -> bool {
    let (naive, n) = (Naive::new(case), phi.len());
    let row = |i: usize| {
        let unit: Field = (0..n).map(|j| Complex64::from(f64::from(i == j))).collect();
        let mut row: Vec<f64> =
            naive.kinetic(&unit, case.params.kinetic).iter().map(|z| z.re).collect();
        row[i] += case.potentials[0][i] + case.problem.beta[0] * phi[i].norm_sqr() - bound;
        row
    };
    let mut rows: Vec<Vec<f64>> = (0..n).map(row).collect();
    while let Some(pivot) = rows.pop() {
        let last = rows.len();
        if pivot[last] <= 0.0 {
            return false;
        }
        for row in &mut rows {
            let factor = row[last] / pivot[last];
            row.iter_mut().zip(&pivot).for_each(|(a, b)| *a -= factor * b);
        }
    }
    true
}

fn is_the_ground_state(case: &Case, info: &Info, state: &[Field]) {
    let exact = Naive::new(case).evaluate(state, case.params.kinetic);
    assert!(exact.residual <= 1.05e-8, "the residual is {:.1e}", exact.residual);
    close("the energy", info.energy, exact.energy(), 1e-11);
    let sum: Complex64 = state[0].iter().sum();
    let dip = state[0].iter().map(|z| -(z * sum.conj()).re / sum.norm()).fold(0.0, f64::max);
    assert!(dip < 2e-3 * peak(state), "the state dips to {:.1e} of its peak", -dip / peak(state));
    if case.shape().len() == 1 {
        let bound = exact.mu[0] - 1e-6 * exact.mu[0].abs().max(1.0);
        assert!(spectrum_lies_above(case, &state[0], bound), "{} is not the lowest", info.energy);
    }
}

fn finds_the_ground_state(case: &Case) {
    let (info, state) = converged(&case.clone().max_steps(3000));
    is_the_ground_state(case, &info, &state);
    assert!(!warnings(&info).contains(&WarningKind::ExcitedState), "{:?}", info.warnings);
}

/// A start that is given may lie at, or lead to, another stationary state.
fn finds_it_or_says_so(case: &Case) {
    let (info, state) = converged(case);
    if !warnings(&info).contains(&WarningKind::ExcitedState) {
        is_the_ground_state(case, &info, &state);
    }
}

fn for_each_beta(betas: &[f64], cases: &[Case]) {
    let with = |case: &Case, beta: f64| case.clone().with(|case| case.problem.beta = vec![beta]);
    let all = cases.iter().flat_map(|case| betas.iter().map(move |&beta| with(case, beta)));
    each(all, finds_the_ground_state);
}

#[test]
fn beta_from_zero_to_1e5() {
    let mut cases = Vec::new();
    for (dimensions, points) in [(1, 192), (2, 96), (3, 40)] {
        for beta in [0.0, 1e-3, 1.0, 1e2, 1e3, 1e4, 1e5] {
            let radius = (2.0 * thomas_fermi_mu(dimensions, beta)).sqrt();
            cases.push(
                Case::new(&periodic(radius + 4.0, &vec![points; dimensions]), trap, beta).fd(),
            );
        }
    }
    cases.push(Case::new(&periodic(22.0, &[192, 192]), trap, 1e5));
    cases.push(Case::new(&periodic(11.0, &[64, 64, 64]), trap, 1e5));
    each(cases, |case| {
        finds_the_ground_state(case);
        if case.problem.beta[0] == 1e5 {
            close("mu", case.solve().0.mu[0], thomas_fermi_mu(case.shape().len(), 1e5), 3e-3);
        }
    });
}

fn thomas_fermi_mu(dimensions: usize, beta: f64) -> f64 {
    let constant = [1.5, 4.0 / PI, 15.0 / (4.0 * PI)][dimensions - 1];
    (constant * beta).powf(2.0 / (dimensions as f64 + 2.0)) / 2.0
}

#[test]
fn deep_lattices() {
    let lattice = |depth: f64, confinement: f64| {
        move |r: Point| {
            confinement * trap(r)
                + depth * r.map(|x| (PI * x / 2.0).sin().powi(2)).iter().sum::<f64>()
        }
    };
    let cases = [
        Case::new(&periodic(8.0, &[192]), lattice(50.0, 1.0), 0.0),
        Case::new(&periodic(8.0, &[192]), lattice(500.0, 1.0), 0.0),
        Case::new(&periodic(7.0, &[189]), lattice(300.0, 0.0), 0.0),
        Case::new(&periodic(6.0, &[96, 96]), lattice(100.0, 1.0), 0.0),
    ];
    for_each_beta(&[0.0, 1.0, 100.0, 1e3], &cases);
}

#[test]
fn rings_and_shells() {
    let ring = |r: Point| 10.0 * ((2.0 * trap(r)).sqrt() - 4.0).powi(2);
    let cases = [
        Case::new(&periodic(7.0, &[96, 96]), ring, 0.0),
        Case::new(&periodic(7.0, &[81, 90]), |r| ring(r) + 0.05 * r[0], 0.0),
        Case::new(&periodic(6.0, &[40, 40, 40]), |r| ring(r) / 4.0, 0.0),
    ];
    for_each_beta(&[0.0, 10.0, 1e3], &cases);
}

fn double_well(barrier: f64, tilt: f64) -> impl Fn(Point) -> f64 {
    move |[x, y, z]| barrier * (x * x / 9.0 - 1.0).powi(2) + tilt * x + trap([0.0, y, z])
}

#[test]
fn double_wells_with_high_barriers() {
    let mut cases = Vec::new();
    for (barrier, tilt) in [10.0, 50.0, 400.0].map(|b| [0.0, 1e-3, 0.3].map(|t| (b, t))).concat() {
        cases.push(Case::new(&periodic(6.0, &[128]), double_well(barrier, tilt), 0.0));
    }
    cases.push(Case::new(&periodic(6.0, &[81, 32]), double_well(100.0, 0.01), 0.0));
    for_each_beta(&[0.0, 0.01, 5.0], &cases);
}

/// The narrow well is deeper, but its zero-point energy makes the wide one the lower, or not.
#[test]
fn a_deep_narrow_well_beside_a_wide_one() {
    let wells = |depth: f64| {
        let potential =
            |[x, ..]: Point| (2.0 * (x + 6.0).powi(2)).min(32.0 * (x - 6.0).powi(2) - depth);
        Case::new(&periodic(10.0, &[200]), |r| potential(r).min(60.0), 0.0).fd()
    };
    for_each_beta(&[0.0, 0.1, 3.0], &[1.0, 2.5, 3.5, 8.0].map(wells));
}

/// Behind a high barrier the gradient is below any tolerance: then a warning must tell.
#[test]
fn a_start_in_the_wrong_well_is_mended_or_flagged() {
    let mut cases = Vec::new();
    for barrier in [10.0, 30.0, 100.0, 400.0] {
        for (tilt, beta) in [(0.0, 0.01), (0.0, 5.0), (0.1, 0.0), (0.1, 1.0)] {
            let case = Case::new(&periodic(6.0, &[128]), double_well(barrier, tilt), beta);
            cases.push(case.starting(|[x, ..]| gaussian([3.0 * (x - 3.0), 0.0, 0.0])));
        }
    }
    each(cases, finds_it_or_says_so);
}

#[test]
fn negative_potentials() {
    let cases = [
        Case::new(&periodic(8.0, &[128]), |r| trap(r) - 1000.0, 0.0),
        Case::new(&periodic(12.0, &[192]), |[x, ..]| -55.0 / x.cosh().powi(2), 0.0),
        Case::new(&periodic(6.0, &[80, 80]), |r| -80.0 * gaussian(r), 0.0),
        Case::new(&walled(3.0, &[96], BOUNDARIES[2]), |r| -10.0 * trap(r), 0.0),
    ];
    for_each_beta(&[0.0, 3.0, 300.0], &cases);
    // Pöschl and Teller: −l(l + 1)/2 sech²x binds at −l²/2.
    close("the energy", converged(&cases[1]).0.energy, -50.0, 1e-10);
}

#[test]
fn step_potentials() {
    let mut cases = Vec::new();
    for height in [10.0, 1e3, 1e6] {
        let hollow = |r: Point| height * f64::from(trap([r[0] - 0.1, r[1], 0.0]) > 2.0);
        cases.push(Case::new(&periodic(4.0, &[160]), hollow, 0.0).fd());
        cases.push(Case::new(&periodic(3.0, &[72, 72]), hollow, 0.0).fd());
        cases.push(Case::new(&periodic(3.0, &[192]), hollow, 0.0));
    }
    for_each_beta(&[0.0, 100.0], &cases);
}

#[test]
fn very_uneven_boxes() {
    let squeezed = |widths: Point, shape: &[usize]| {
        let axes: Vec<_> = widths.iter().zip(shape).map(|(width, &n)| (8.0 * width, n)).collect();
        Case::new(&uneven(&axes), |r| trap([0, 1, 2].map(|a| r[a] / widths[a].powi(2))), 0.0)
    };
    let cases = [
        squeezed([10.0, 0.1, 1.0], &[96, 40]),
        squeezed([0.2, 0.2, 6.0], &[32, 32, 64]),
        squeezed([3.0, 3.0, 0.1], &[48, 48, 32]),
        Case::new(&uneven(&[(12.0, 256), (0.01, 4)]), trap, 0.0),
        Case::new(&periodic(60.0, &[240]), trap, 0.0),
    ];
    for_each_beta(&[0.0, 0.5], &cases);
}

#[test]
fn disorder_from_no_start_and_from_noise() {
    let mut rng = Rng::with_seed(1);
    let disordered = |i: usize| {
        let (height, beta) = (between(&mut rng, 1.0, 40.0), [0.0, 0.1, 10.0, 300.0][i % 4]);
        let grid = walled(10.0, &[rng.usize(60..130)], BOUNDARIES[i % 3]);
        Case::new(&grid, |_| height * rng.f64(), beta).fd()
    };
    let cases: Vec<Case> = (0..40).map(disordered).collect();
    each(cases.clone(), finds_the_ground_state);
    each(cases.into_iter().map(|case| noisy(case, false, &mut rng)), finds_it_or_says_so);
}

#[test]
fn hundreds_of_components_take_no_more_steps_than_a_few() {
    let steps = |count: usize| {
        let one = Case::new(&periodic(8.0, &[64]), trap, 0.0);
        let all = (1..count).fold(one, |case, _| case.component(trap, 1.0, 1.0 / count as f64));
        let beta = (0..count * count).map(|at| if at % (count + 1) == 0 { 10.0 } else { 5.0 });
        let (info, _) = converged(&all.coupled(&Vec::from_iter(beta)));
        // All have one shape, which is that of a lone component with the mean β.
        let lone = Case::new(&periodic(8.0, &[64]), trap, 5.0 + 5.0 / count as f64);
        close("the energy", info.energy, converged(&lone).0.energy, 1e-11);
        info.steps
    };
    let (few, many) = (steps(20), steps(600));
    assert!(many <= few + 3, "{many} steps against {few}");
}
