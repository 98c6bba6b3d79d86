//! Threads and a plan's past change no bit of a result, and the instruction set only its rounding.

use crate::case::{BOUNDARIES, Case, gaussian, periodic, stirred, trap};
use crate::catalogue::{everything, noisy, simd_levels, skewed, smooth};
use crate::expect::{close, each, same_state};
use fastrand::Rng;
use nadir_kernel::{Boundary, Plan, Resources, SimdLevel, Status};
use std::ops::ControlFlow;

/// All that a solve gives, exactly: floats print in full.
fn record(plan: &mut Plan) -> (String, Vec<u64>) {
    let mut bits = Vec::new();
    let info = plan.solve_with(&mut |step| {
        bits.extend([step.energy.to_bits(), step.measure.to_bits(), step.points as u64]);
        ControlFlow::Continue(())
    });
    bits.extend(plan.state().into_iter().map(f64::to_bits));
    (format!("{info:?}"), bits)
}

fn same_record(seen: &(String, Vec<u64>), expected: &(String, Vec<u64>)) {
    assert_eq!(seen.0, expected.0);
    assert!(seen.1 == expected.1, "the history or the state differs");
}

fn is_the_same_on_any_threads(cases: impl IntoIterator<Item = Case>) {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let pools = [2, 3, 5].map(pool);
    each(cases, |case| {
        let expected = record(&mut case.plan());
        for pool in &pools {
            let resources = Resources::new(pool.current_num_threads(), SimdLevel::Auto);
            same_record(&pool.install(|| record(&mut case.plan_on(resources))), &expected);
        }
    });
}

#[test]
fn steps_on_any_number_of_threads() {
    let grids = [
        skewed(&[50_000], 2e-4, |_| Boundary::Periodic),
        skewed(&[225, 231], 0.04, |_| Boundary::Periodic),
        skewed(&[256, 210], 0.04, |at| BOUNDARIES[1 + at]),
        skewed(&[36, 39, 40], 0.25, |_| Boundary::Periodic),
        skewed(&[5, 110, 99], 0.1, |at| BOUNDARIES[(1 + at) % 2]),
    ];
    // The solid periodic grid takes every case, and the others every third, from the last.
    let some = |(grid, stride): (&Vec<_>, usize)| {
        everything(grid, stirred).into_iter().rev().step_by(stride)
    };
    let cases = grids.iter().zip([3, 3, 3, 1, 3]).flat_map(some).enumerate();
    is_the_same_on_any_threads(cases.map(|(i, case)| smooth(case, i % 2 == 1).max_steps(2)));
}

#[test]
fn whole_solves_on_any_number_of_threads() {
    let sheet = Case::new(&periodic(8.0, &[240, 224]), stirred, 100.0);
    let ball = Case::new(&periodic(6.0, &[40, 36, 40]), stirred, 50.0);
    let round = Case::new(&periodic(8.0, &[480, 480]), trap, 300.0);
    let searches = [
        sheet.clone().rotating(0.5),
        sheet.clone().component(trap, 2.0, 0.4).coupled(&[50.0, 70.0, 70.0, 50.0]).rabi(0.5),
        ball.clone().dipolar(20.0, [0.0, 1.0, 1.0]).power(5.0, 3.0),
    ];
    let searches = searches.map(|case| case.tolerance(1e-4).starts(3));
    let schemes = [sheet.clone().etd(0.25), round.clone().etd(0.001), round.clone().etd(0.1)];
    let schemes = schemes.map(|case| case.max_steps(10));
    is_the_same_on_any_threads([sheet, ball, round].into_iter().chain(searches).chain(schemes));
}

/// Problems that share some of their grid, symmetry, terms and settings, and ones that go wrong.
fn assorted() -> Vec<Case> {
    let mut rng = Rng::with_seed(1);
    let grids = [
        periodic(6.0, &[96]),
        periodic(5.0, &[48, 42]),
        periodic(6.0, &[48, 42]),
        skewed(&[48, 42], 0.2, |at| BOUNDARIES[1 + at]),
        periodic(4.0, &[10, 12, 14]),
    ];
    let mut cases = Vec::new();
    for grid in &grids {
        let mut alike = [everything(grid, trap), everything(grid, stirred)].concat();
        let started = alike.iter().map(|case| smooth(case.clone(), rng.bool()));
        alike.extend(started.collect::<Vec<_>>());
        let huge = Case::new(grid, |r| 1e300 * stirred(r), 1e300);
        let unstable = huge.clone().etd(1.0).with(|case| case.params.stabilizer = Some(0.0));
        let doomed = [huge, unstable, Case::new(grid, trap, -500.0).starts(2)];
        (0..4).for_each(|_| alike.extend(doomed.clone()));
        // The first round goes from neighbour to neighbour, and the second jumps about.
        cases.extend(alike.clone());
        rng.shuffle(&mut alike);
        cases.extend(alike);
    }
    cases.into_iter().map(|case| case.max_steps(40).tolerance(1e-2)).collect()
}

#[test]
fn a_used_plan_is_as_good_as_new() {
    let cases = assorted();
    let (mut used, mut divergences) = (cases[0].plan(), 0);
    for (i, pair) in cases.windows(2).enumerate() {
        used.load(&pair[1].problem, &pair[1].params).unwrap();
        let seen = record(&mut used);
        assert!(
            seen == record(&mut pair[1].plan()),
            "load {i} of\n{}\nafter\n{}",
            pair[1],
            pair[0]
        );
        divergences += usize::from(seen.0.contains("Diverged"));
    }
    assert!(divergences > 0);
}

/// As in a scan: the samples are shared, and one number changes.
#[test]
fn a_used_plan_notices_each_changed_number() {
    let grid = periodic(5.0, &[16, 18, 20]);
    let mixture =
        Case::new(&grid, trap, 0.0).component(trap, 1.0, 0.5).coupled(&[9.0, 3.0, 3.0, 9.0]);
    let mixture = mixture.rotating(0.2).dipolar(2.0, [0.0, 0.0, 1.0]).power(1.0, 3.0).rabi(1.0);
    let changes: [fn(Case) -> Case; 12] = [
        |case| case.coupled(&[9.0, 4.0, 4.0, 9.0]),
        |case| case.rotating(0.4),
        |case| case.dipolar(3.0, [0.0, 0.0, 1.0]),
        |case| case.dipolar(3.0, [1.0, 0.0, 1.0]),
        |case| case.power(2.0, 3.0),
        |case| case.power(2.0, 2.5),
        |case| case.rabi(-1.0),
        |case| case.with(|case| case.problem.components[1].mass = 2.0),
        |case| case.with(|case| case.problem.components[1].norm = 2.0),
        |case| case.with(|case| case.problem.grid[2].max = 6.0),
        |case| case.with(|case| case.params.seed = 5),
        Case::fd,
    ];
    let mut cases = vec![mixture.starts(2).max_steps(12)];
    changes.iter().for_each(|change| cases.push(change(cases[cases.len() - 1].clone())));
    let single = Case::new(&grid, trap, 5.0);
    cases.extend([0.01, 0.02, 3.0].map(|tau| single.clone().etd(tau).max_steps(5)));
    cases.extend([0.01, 0.02].map(|tau| single.clone().etd_symbol(tau)));
    let mut used = cases[0].plan();
    for case in &cases {
        used.load(&case.problem, &case.params).unwrap();
        same_record(&record(&mut used), &record(&mut case.plan()));
    }
}

#[test]
fn a_plan_recovers_from_a_refusal() {
    let grid = periodic(6.0, &[32, 32]);
    let good = Case::new(&grid, trap, 10.0);
    let bad = [Case::new(&grid, |_| f64::NAN, 10.0), good.clone().starting(|_| f64::NAN)];
    let mut plan = good.plan();
    for case in bad.iter().chain([&good.clone().tolerance(-1.0)]) {
        assert!(plan.load(&case.problem, &case.params).is_err());
        plan.load(&good.problem, &good.params).unwrap();
        same_record(&record(&mut plan), &record(&mut good.plan()));
    }
}

#[test]
fn a_solve_goes_on_from_single_steps() {
    let case = Case::new(&periodic(6.0, &[30, 32]), stirred, 10.0).starting(gaussian).etd(0.1);
    let mut plan = case.plan();
    (0..5).for_each(|_| _ = plan.step());
    let info = plan.solve();
    assert_eq!(info.status, Status::Converged);
    assert_eq!((info, case.state(&plan)), case.solve());
}

#[test]
fn instruction_sets_agree_to_rounding() {
    let (mut rng, mut cases) = (Rng::with_seed(2), Vec::new());
    for shape in [&[67][..], &[128], &[24, 17], &[32, 40], &[9, 14, 11], &[16, 8, 24]] {
        for boundary in BOUNDARIES {
            let terms = everything(&skewed(shape, 0.3, |_| boundary), stirred).into_iter();
            cases.extend(terms.map(|case| noisy(case, rng.bool(), &mut rng).max_steps(3)));
        }
    }
    cases.extend(everything(&periodic(4.0, &[16, 18, 20]), trap).into_iter().map(|case| {
        let components = 0..case.potentials.len();
        components.fold(case, |case, _| case.starting(gaussian)).max_steps(3)
    }));
    let levels = simd_levels();
    each(cases, |case| {
        let (expected, state) = case.solve();
        for &level in &levels {
            let mut plan = case.plan_on(Resources::new(1, level));
            let info = plan.solve();
            close("the energy", info.energy, expected.energy, 1e-11);
            close("the residual", info.residual, expected.residual, 1e-10);
            same_state(&case.state(&plan), &state, 1e-10);
        }
    });
}
