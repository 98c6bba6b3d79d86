//! The paper's scheme agrees with the naive implementation, step by step.

use crate::case::{BOUNDARIES, Case, gaussian, periodic, trap};
use crate::catalogue::{awkward_shapes, noisy, simd_levels, skewed};
use crate::expect::{close, converged, distance, each, peak, same_state};
use crate::naive::Naive;
use fastrand::Rng;
use nadir_kernel::{Axis, Boundary, EtdOperator, Kinetic, Plan, Resources, SimdLevel};
use std::f64::consts::PI;

const CELL: f64 = 0.3;

fn follows_the_naive_scheme(case: &Case, steps: usize, levels: &[SimdLevel]) {
    let (naive, tau) = (Naive::new(case), case.params.tau.unwrap());
    let mut plans: Vec<Plan> = levels.iter().map(|&l| case.plan_on(Resources::new(1, l))).collect();
    let mut state = naive.normalised(&case.start);
    for _ in 0..steps {
        let next = naive.normalised(&naive.predictor(&state));
        let energy = naive.evaluate(&next, Kinetic::Etd).energy();
        for plan in &mut plans {
            let step = plan.step();
            same_state(&case.state(plan), &next, 1e-13);
            close("the modified energy", step.energy, energy, 1e-12);
            let error = (step.measure * tau - distance(&next, &state)).abs() / peak(&next);
            assert!(error < 1e-13, "the measure {} is off by {error:.1e}", step.measure);
            assert_eq!(step.points, next[0].len());
        }
        state = next;
    }
}

/// A rough potential of either sign and a rough start, for each operator that the walls allow.
fn rough(grid: &[Axis], tau: f64, complex: bool, rng: &mut Rng) -> Vec<Case> {
    let beta = if rng.u8(..4) == 0 { -2.0 } else { 7.0 };
    let case = Case::new(grid, |_| 9.0 * rng.f64() - 5.0, beta).etd(tau);
    by_operator(noisy(case, complex, rng))
}

fn by_operator(case: Case) -> Vec<Case> {
    let with = |operator| case.clone().with(|case| case.params.etd_operator = operator);
    let convolves = |axis: &Axis| {
        axis.boundary != Boundary::Dirichlet
            && case.params.tau.unwrap() <= 4.0 * axis.spacing().powi(2)
    };
    let convolves = case.problem.grid.iter().all(convolves);
    let other = if convolves { EtdOperator::Convolution } else { EtdOperator::Auto };
    vec![with(EtdOperator::Transform), with(other)]
}

#[test]
fn points_lie_where_the_boundary_puts_them() {
    for (boundary, first) in BOUNDARIES.into_iter().zip([0.0, 0.5, 0.5]) {
        let axis = Axis::new(-1.0, 2.5, 7, boundary);
        (0..7).for_each(|i| close("x", axis.coordinate(i), -1.0 + (i as f64 + first) / 2.0, 1e-15));
    }
}

#[test]
fn on_small_odd_grids_with_every_mix_of_boundaries() {
    let (mut rng, mut cases) = (Rng::with_seed(1), Vec::new());
    for shape in [&[15][..], &[7, 9], &[5, 3, 7]] {
        for mix in 0..3usize.pow(shape.len() as u32) {
            let grid = skewed(shape, CELL, |at| BOUNDARIES[mix / 3usize.pow(at as u32) % 3]);
            for (tau, complex) in [(0.01, false), (0.01, true), (2.0, false), (2.0, true)] {
                for case in rough(&grid, tau, complex, &mut rng) {
                    cases.push(case.clone().with(|case| case.params.stabilizer = Some(35.0)));
                    cases.push(case);
                }
            }
        }
    }
    each(cases, |case| follows_the_naive_scheme(case, 8, &[SimdLevel::Auto]));
}

#[test]
fn at_awkward_sizes_on_every_instruction_set() {
    let (mut rng, mut cases) = (Rng::with_seed(2), Vec::new());
    for shape in awkward_shapes() {
        for boundary in BOUNDARIES {
            let grid = skewed(&shape, CELL, |_| boundary);
            cases.extend(rough(&grid, 0.03, rng.bool(), &mut rng));
        }
    }
    let levels = simd_levels();
    each(cases, |case| follows_the_naive_scheme(case, 2, &levels));
}

#[test]
fn at_every_width_of_the_heat_kernel() {
    let (mut rng, mut cases) = (Rng::with_seed(3), Vec::new());
    let widths = (0..36).map(|i| 3.99 * 0.6f64.powi(i)).chain([1e-9, 1e-12, 1e-15, 7.9, 1e4]);
    for width in widths {
        for shape in [&[3][..], &[61], &[2, 5], &[29, 26], &[9, 4, 11]] {
            let grid = skewed(shape, CELL, |at| BOUNDARIES[(at + shape[0]) % 2]);
            cases.extend(rough(&grid, width * CELL * CELL, rng.bool(), &mut rng));
        }
    }
    each(cases, |case| follows_the_naive_scheme(case, 2, &[SimdLevel::Auto]));
}

#[test]
fn from_starts_with_a_mirror_symmetry_on_some_axes() {
    let mut cases = Vec::new();
    let flat = [1, 2, 3, 4, 6, 15, 16, 18, 34].map(|n| [vec![n], vec![n, 10], vec![12, n]]);
    let solid = [vec![8, 6, 10], vec![4, 7, 16], vec![5, 2, 9], vec![36, 32, 34]];
    for shape in flat.concat().into_iter().chain(solid) {
        for [a, b, c] in [[0.0; 3], [0.3, 0.0, 0.0], [0.0, 0.3, 0.0]] {
            let case = Case::new(&periodic(3.0, &shape), trap, 10.0).etd(0.05);
            cases.extend(by_operator(case.starting(|[x, y, z]| gaussian([x - a, y - b, z - c]))));
        }
    }
    each(cases, |case| follows_the_naive_scheme(case, 2, &[SimdLevel::Auto]));
}

/// Too long for dense matrices, but each mode of an empty box only shrinks by its own factor.
#[test]
fn on_long_lines() {
    let mut cases = Vec::new();
    for (points, boundary) in [4099, 8192, 30_030].map(|n| BOUNDARIES.map(|b| (n, b))).concat() {
        let wave = |j: f64, x: f64| match boundary {
            Boundary::Dirichlet => (PI * j * x).sin(),
            _ => (PI * j * x).cos(),
        };
        let case = Case::new(&[Axis::new(0.0, 1.0, points, boundary)], |_| 0.0, 0.0);
        let case = case.etd(0.5 / (points * points) as f64);
        cases.extend(by_operator(case.starting(|[x, ..]| wave(2.0, x) + wave(3000.0, x))));
    }
    each(cases, |case| {
        let (n, tau) = (case.shape()[0] as f64, case.params.tau.unwrap());
        let symbol = |j: f64| -(-(PI * j / (2.0 * n)).sin().powi(2)).exp_m1() / tau;
        let (low, high) = (symbol(2.0), symbol(3000.0));
        let shift = (high - low) / 2.0 / (1.0 / tau + 1.0);
        let [a, b] = [1.0 + shift, 1.0 - shift].map(|weight| weight * weight);
        close("the energy", case.plan().step().energy, (a * low + b * high) / (a + b), 1e-11);
    });
}

#[test]
fn it_stops_after_the_first_step_within_the_tolerance() {
    let case = Case::new(&periodic(5.0, &[21]), trap, 5.0).starting(gaussian).etd(0.1);
    let (naive, (info, seen)) = (Naive::new(&case), converged(&case));
    let (mut state, mut steps, mut measure) = (naive.normalised(&case.start), 0, f64::INFINITY);
    while measure > 1e-8 {
        let next = naive.normalised(&naive.predictor(&state));
        (measure, steps) = (distance(&next, &state) / 0.1, steps + 1);
        state = next;
    }
    assert_eq!(info.steps, steps);
    same_state(&seen, &state, 1e-13);
}
