//! What the paper proves: its lemma, its energy law and its rates.

use crate::case::{Case, Field, Point, periodic};
use crate::catalogue::{noisy, random_problem, smooth};
use crate::expect::{close, converged, each, peak, same_state};
use crate::naive::{Naive, plus};
use fastrand::Rng;
use nadir_kernel::Kinetic;
use std::f64::consts::PI;

/// Rough and smooth starts, with τ from 1e-4 to 100.
fn random_schemes(seed: u64) -> impl Iterator<Item = Case> {
    let mut rng = Rng::with_seed(seed);
    (0..=60).map(move |i| {
        let case = random_problem(&mut rng).etd(10f64.powf(f64::from(i) / 10.0 - 4.0));
        if rng.bool() { noisy(case, rng.bool(), &mut rng) } else { smooth(case, rng.bool()) }
    })
}

/// φ̃ is a multiple of φ', and ⟨φ̃ − φ, φ⟩ = 0 tells which: it must be the one of the formula.
#[test]
fn the_predictor_is_tangent_and_no_shorter_than_one() {
    each(random_schemes(1), |case| {
        let (naive, mut plan) = (Naive::new(case), case.plan());
        let mut state = naive.normalised(&case.start);
        for _ in 0..10 {
            plan.step();
            let next = case.state(&plan);
            close("the norm", naive.norm(&next), 1.0, 1e-14);
            let length = 1.0 / naive.inner(&next[0], &state[0]);
            assert!(length >= 1.0 - 1e-14, "‖φ̃‖ is {length}");
            same_state(&plus(&next, length - 1.0, &next), &naive.predictor(&state), 1e-13);
            state = next;
        }
    });
}

#[test]
fn the_modified_energy_never_rises_under_the_papers_condition() {
    each(random_schemes(2), |case| {
        let (naive, mut plan) = (Naive::new(case), case.plan());
        let energy = |state: &[Field]| naive.evaluate(state, Kinetic::Etd).energy();
        let (mut state, mut covered) = (naive.normalised(&case.start), 0);
        for _ in 0..40 {
            plan.step();
            let next = case.state(&plan);
            let peaks = peak(&naive.predictor(&state)).powi(2) / 2.0 + peak(&state).powi(2);
            if naive.stabilizer(&state) >= case.problem.beta[0] * peaks + naive.height() / 2.0 {
                let (before, after) = (energy(&state), energy(&next));
                assert!(after <= before * (1.0 + 1e-14), "it rose from {before} to {after}");
                covered += 1;
            }
            state = next;
        }
        assert!(covered >= 30, "the automatic stabilizer met the condition {covered} times in 40");
    });
}

/// A shallow periodic problem, so that τA ≪ 1 is within reach.
fn gentle(dimensions: usize, points: usize, tau: f64) -> Case {
    let potential = |[x, y, _]: Point| 2.0 - x.cos() - 0.5 * (y + x).sin();
    let case = Case::new(&periodic(PI, &vec![points; dimensions]), potential, 3.0);
    case.starting(|[x, y, _]| 1.0 + 0.4 * (x - 1.0).cos() * y.cos()).etd(tau).tolerance(1e-10)
}

fn at_rest(case: &Case) -> Vec<Field> {
    converged(case).1
}

fn at_time_one_half(case: &Case) -> Vec<Field> {
    let mut plan = case.plan();
    for _ in 0..(0.5 / case.params.tau.unwrap()) as usize {
        plan.step();
    }
    case.state(&plan)
}

/// Observed orders in ‖e‖₂ + ‖Δ_h e‖₂, from the differences of successive refinements.
fn has_order(order: f64, cases: [Case; 4], run: fn(&Case) -> Vec<Field>) {
    let states = cases.each_ref().map(run);
    let errors = [0, 1, 2].map(|i| {
        let (naive, n, fine) =
            (Naive::new(&cases[i]), cases[i].shape()[0], cases[i + 1].shape()[0]);
        let rows = states[i + 1][0].chunks(fine).step_by(fine / n);
        let shared = rows.flat_map(|row| row.iter().step_by(fine / n)).copied().collect();
        let error = plus(&states[i], -1.0, &[shared]);
        naive.norm(&error) + 2.0 * naive.norm(&[naive.kinetic(&error[0], Kinetic::Fd)])
    });
    for pair in errors.windows(2) {
        let seen = (pair[0] / pair[1]).log2();
        assert!((seen - order).abs() < 0.06, "order {seen} from {errors:?} in {}", cases[0]);
    }
}

#[test]
fn the_error_is_of_first_order_in_tau() {
    for (dimensions, run) in [1, 2].map(|d| [at_rest, at_time_one_half].map(|r| (d, r))).concat() {
        has_order(1.0, [8, 9, 10, 11].map(|i| gentle(dimensions, 16, 0.5f64.powi(i))), run);
    }
}

#[test]
fn the_error_is_of_second_order_in_h() {
    for (dimensions, run) in [1, 2].map(|d| [at_rest, at_time_one_half].map(|r| (d, r))).concat() {
        has_order(2.0, [24, 48, 96, 192].map(|n| gentle(dimensions, n, 1.0 / 64.0)), run);
    }
}

#[test]
fn the_limit_of_small_tau_is_the_finite_difference_ground_state() {
    let limit = gentle(1, 32, 1.0).with(|case| case.params = nadir_kernel::Params::cg()).fd();
    let [coarse, fine] = [0.002, 0.001].map(|tau| at_rest(&gentle(1, 32, tau)));
    let extrapolated = plus(&fine, -1.0, &plus(&coarse, -1.0, &fine));
    same_state(&extrapolated, &at_rest(&limit), 1e-6);
}
