//! The guarantees of `cg`, and the lowest state where there are several minima.

use crate::case::{BOUNDARIES, Case, gaussian, periodic, stirred, trap};
use crate::catalogue::{every_term, noisy, random_problem, skewed, smooth};
use crate::expect::{close, converged, each, same_state};
use crate::naive::{Naive, plus};
use crate::terms::describes;
use fastrand::Rng;
use nadir_kernel::{Boundary, Step};
use std::ops::ControlFlow;

fn small_cases() -> impl Iterator<Item = Case> {
    let grids = [
        skewed(&[45], 0.25, |_| Boundary::Periodic),
        skewed(&[32], 0.25, |_| Boundary::Dirichlet),
        skewed(&[20, 21], 0.4, |_| Boundary::Periodic),
        skewed(&[17, 18], 0.4, |at| BOUNDARIES[1 + at]),
        skewed(&[14, 13, 12], 0.5, |_| Boundary::Periodic),
    ];
    grids.into_iter().flat_map(|grid| every_term(&grid, stirred))
}

#[test]
fn every_step_keeps_the_norms_and_lowers_the_energy() {
    let mut rng = Rng::with_seed(1);
    let starts = |case: Case| [noisy(case.clone(), rng.bool(), &mut rng), smooth(case, rng.bool())];
    each(small_cases().flat_map(starts), |case| {
        let (naive, mut plan) = (Naive::new(case), case.plan());
        let energy = |case: Case| {
            let (info, _) = case.evaluate();
            (info.modified_energy.unwrap_or(info.energy), info.residual)
        };
        let first = energy(case.clone()).0;
        let mut last = first;
        for count in 0..60 {
            let (step, state) = (plan.step(), case.state(&plan));
            same_state(&state, &naive.normalised(&state), 1e-13);
            assert!(step.energy <= last + 1e-13 * last.abs(), "{last} rose to {}", step.energy);
            last = step.energy;
            if count % 10 == 0 {
                let (energy, residual) = energy(case.clone().starting_at(state));
                close("the step's energy", step.energy, energy, 1e-11);
                close("the step's measure", step.measure, residual, 1e-10);
            }
        }
        assert!(last < first);
    });
}

#[test]
fn a_converged_state_meets_its_tolerance_by_the_naive_residual() {
    each(small_cases().filter(|case| case.problem.dipoles.is_none()), |case| {
        let (info, state) = converged(case);
        assert!(info.residual <= 1e-8);
        describes(case, &info, &state, 1e-12);
    });
}

#[test]
fn cg_and_etd_end_at_the_same_state() {
    let mut rng = Rng::with_seed(2);
    let tau = |i: i32| 0.003 * 1.1f64.powi(i);
    each((0..40).map(|i| random_problem(&mut rng).etd_symbol(tau(i)).tolerance(1e-10)), |case| {
        let (fast, state) = converged(case);
        let (slow, expected) =
            converged(&case.clone().etd(case.params.tau.unwrap()).tolerance(1e-10));
        close("E_h", fast.modified_energy.unwrap(), slow.modified_energy.unwrap(), 1e-12);
        close("mu", fast.mu[0], slow.mu[0], 1e-8);
        same_state(&state, &expected, 1e-7);
    });
}

#[test]
fn the_observer_sees_every_step_and_no_rise_on_a_grid() {
    let case = Case::new(&periodic(8.0, &[128, 128]), stirred, 300.0);
    let mut steps: Vec<Step> = Vec::new();
    let info = case.plan().solve_with(&mut |step| {
        steps.push(step);
        ControlFlow::Continue(())
    });
    assert_eq!(info, converged(&case).0);
    assert_eq!(steps.len() as u64, info.steps);
    assert!(steps[0].points < 128 * 128 && info.steps < 100);
    for pair in steps.windows(2).filter(|pair| pair[0].points == pair[1].points) {
        assert!(pair[1].energy <= pair[0].energy * (1.0 + 1e-13), "{pair:?}");
    }
}

#[test]
fn a_warm_start_is_the_normalised_blend() {
    let grid = periodic(7.0, &[40, 36]);
    let at = |beta: f64, potential: fn([f64; 3]) -> f64| Case::new(&grid, potential, beta);
    let solved = [at(40.0, trap), at(60.0, stirred)].map(|case| {
        let mut plan = case.plan();
        plan.solve();
        (plan.snapshot(), case.state(&plan))
    });
    let [(round, round_state), (skew, skew_state)] = &solved;
    let target = at(50.0, stirred);
    let complex = smooth(target.clone(), true);
    each([target.clone(), target.etd(0.01), complex], |case| {
        let mut plan = case.clone().max_steps(0).plan();
        assert!(plan.warm_start(&[(2.0, round), (-0.5, skew)]));
        plan.solve();
        let expected = Naive::new(case).normalised(&plus(round_state, -0.25, skew_state));
        same_state(&case.state(&plan), &expected, 1e-13);
    });
}

#[test]
fn warm_starts_reach_the_cold_answer_in_fewer_steps() {
    for potential in [trap, stirred] {
        let at = |beta| Case::new(&periodic(8.0, &[64, 64]), potential, beta).tolerance(1e-9);
        let [low, exact, high] = [99.0, 100.0, 101.0].map(|beta| {
            let mut plan = at(beta).plan();
            (plan.solve(), plan.snapshot())
        });
        let warm = |blend: &[_]| {
            let mut plan = at(100.0).tolerance(1e-8).plan();
            assert!(plan.warm_start(blend));
            let info = plan.solve();
            assert!(info.residual <= 1e-8 && info.warnings.is_empty(), "{info:?}");
            close("the energy", info.energy, exact.0.energy, 1e-13);
            info.steps
        };
        assert_eq!(warm(&[(1.0, &exact.1)]), 0);
        assert!(warm(&[(0.5, &low.1), (0.5, &high.1)]) < exact.0.steps / 2);
    }
}

#[test]
fn a_snapshot_that_does_not_fit_changes_nothing() {
    let grid = periodic(6.0, &[32]);
    let case = Case::new(&grid, trap, 5.0);
    let misfits = [
        Case::new(&periodic(6.0, &[33]), trap, 5.0),
        Case::new(&periodic(7.0, &[32]), trap, 5.0),
        case.clone().component(trap, 1.0, 0.5).coupled(&[1.0; 4]),
        smooth(case.clone(), true),
    ];
    let fitting = case.clone().starting(gaussian).plan().snapshot();
    each(misfits, |other| {
        let (mut source, mut plan) = (other.plan(), case.plan());
        source.step();
        assert!(!plan.warm_start(&[(1.0, &fitting), (1.0, &source.snapshot())]));
        assert!(!plan.warm_start(&[]) && !plan.warm_start(&[(f64::NAN, &fitting)]));
        assert_eq!(plan.solve(), case.solve().0);
    });
}

/// The state with one vortex is a local minimum at Ω = 0.4, and the lowest at Ω = 0.5.
#[test]
fn rotation_finds_the_lower_of_two_branches() {
    let still = Case::new(&periodic(8.0, &[64, 64]), trap, 100.0);
    let vortex = |[x, y, z]: [f64; 3]| num_complex::Complex64::new(x, y) * gaussian([x, y, z]);
    let without = converged(&still).0.energy;
    let with = converged(&still.clone().rotating(0.5).starting(vortex)).0.energy;
    for (omega, energy, count) in [(0.4, without, 0), (0.5, with, 1), (-0.5, with, 1)] {
        for seed in 0..2 {
            let case = still.clone().rotating(omega).with(|case| case.params.seed = seed);
            let (info, _) = converged(&case);
            close("the energy", info.energy, energy, 1e-10);
            let search = info.search.unwrap();
            assert_eq!(info.vortices, Some(count));
            assert!((1..=search.starts).contains(&search.starts_at_lowest), "{search:?}");
            assert!(search.next_energy.is_none_or(|next| next > info.energy), "{search:?}");
        }
    }
}

#[test]
fn a_vortex_lattice_is_found_with_no_start() {
    let case = Case::new(&periodic(10.0, &[128, 128]), trap, 500.0).rotating(0.5).tolerance(1e-5);
    let (info, _) = converged(&case);
    // A single vortex has 8.2606.
    assert!((8.0..8.019672).contains(&info.energy) && info.vortices > Some(1), "{info:?}");
}

#[test]
fn an_immiscible_mixture_separates_side_by_side() {
    let mixture = |grid: Vec<_>| {
        let pair = Case::new(&grid, trap, 0.0).component(trap, 1.0, 0.5);
        pair.coupled(&[100.0, 200.0, 200.0, 100.0]).starts(5)
    };
    each([periodic(10.0, &[160]), periodic(7.0, &[64, 64])].map(mixture), |case| {
        let beside = |shift: f64| move |[x, y, z]: [f64; 3]| gaussian([x - shift, y, z]);
        let (apart, _) = converged(&case.clone().starting(beside(1.0)).starting(beside(-1.0)));
        let (info, _) = converged(case);
        close("the energy", info.energy, apart.energy, 1e-7);
        assert_eq!((info.search.unwrap().starts, apart.search), (5, None));
    });
}

#[test]
fn the_lattice_near_the_trap_frequency_is_the_lowest_known() {
    let case = Case::new(&periodic(10.0, &[96, 96]), trap, 500.0).rotating(0.9).tolerance(1e-4);
    let (info, _) = converged(&case);
    assert!((4.777..4.779).contains(&info.energy), "{info:?}");
}

#[test]
fn a_free_cloud_ends_in_the_middle_of_the_box() {
    let soliton = Case::new(&periodic(20.0, &[160]), |_| 0.0, -4.0);
    let droplet = Case::new(&periodic(14.0, &[40, 40, 40]), |_| 0.0, -600.0).power(7071.0, 3.0);
    let grid = crate::case::uneven(&[(2.5, 24), (2.5, 24), (22.0, 32)]);
    let dipolar =
        Case::new(&grid, |_| 0.0, 1000.0).dipolar(1800.0, [0.0, 0.0, 1.0]).power(3000.0, 3.0);
    each([soliton, droplet, dipolar.starts(4)].map(|case| case.tolerance(1e-5)), |case| {
        let (info, _) = converged(case);
        for (center, axis) in info.center.iter().zip(&case.problem.grid) {
            assert!(center.abs() <= axis.spacing(), "{info:?}");
        }
    });
}

/// Tunnelling is far below the tolerance here, so only the potential's symmetry can tell.
#[test]
fn equal_wells_hold_equal_shares() {
    let wells = |[x, ..]: [f64; 3]| (x * x - 25.0).powi(2) / 4.0;
    let left = |[x, ..]: [f64; 3]| (-3.0 * (x + 5.0).powi(2)).exp();
    let (info, _) = converged(&Case::new(&periodic(8.0, &[192]), wells, 0.0).starting(left));
    assert!(info.center[0].abs() < 1e-4, "{info:?}");
}
