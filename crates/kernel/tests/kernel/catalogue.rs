//! Problems that many tests share: every term, awkward sizes and seeded random ones.

use crate::case::{BOUNDARIES, Case, Point, between, gaussian, stirred, trap};
use fastrand::Rng;
use nadir_kernel::{Axis, Boundary, EtdOperator, Resources};
use nadir_kernel::{Plan, SimdLevel};
use num_complex::Complex64;

pub const TILTED: Point = [0.6, -0.9, 1.5];

/// Sizes around the vector width and each radix, and ones that make several slabs.
pub fn awkward_shapes() -> Vec<Vec<usize>> {
    let sizes = [1, 2, 3, 4, 5, 7, 8, 9, 11, 13, 14, 16, 17, 30, 31, 49, 64, 97];
    let mut shapes: Vec<Vec<usize>> = [128, 250, 257].map(|n| vec![n]).into();
    for n in sizes {
        shapes.extend([vec![n], vec![n, 7], vec![3, n], vec![2, n, 9], vec![n, 3, 1]]);
    }
    shapes.extend([vec![1, 1], vec![1, 1, 1], vec![1, 1, 8], vec![5, 1, 17], vec![7, 5, 8]]);
    shapes.extend([vec![101, 90], vec![600, 3], vec![9, 520], vec![23, 18, 17], vec![3, 70, 66]]);
    shapes
}

/// An off-centre box of about `cell` a point, with a different spacing on each axis.
pub fn skewed(shape: &[usize], cell: f64, boundary: impl Fn(usize) -> Boundary) -> Vec<Axis> {
    let axis = |(at, &points): (usize, &usize)| {
        let length = points as f64 * cell * (1.0 + 0.1 * at as f64);
        Axis::new(-0.45 * length, 0.55 * length, points, boundary(at))
    };
    shape.iter().enumerate().map(axis).collect()
}

/// Gives every component a start of white noise, which weighs every mode alike.
pub fn noisy(mut case: Case, complex: bool, rng: &mut Rng) -> Case {
    for _ in 0..case.potentials.len() {
        let im = f64::from(complex);
        case = case.starting(|_| Complex64::new(between(rng, -0.5, 1.0), im * (rng.f64() - 0.5)));
    }
    case
}

/// Gives every component its own smooth start, with no symmetry.
pub fn smooth(mut case: Case, complex: bool) -> Case {
    for j in 0..case.potentials.len() {
        let shift = 0.3 - 0.25 * j as f64;
        case = case.starting(|[x, y, z]| {
            let phase = f64::from(complex) * (0.5 * y - shift * x + 0.2 * x * y + 0.1 * z);
            let envelope = gaussian([x - shift, 0.9 * y + 0.1 * x + 0.2, 1.1 * z - 0.1]);
            Complex64::from_polar(envelope * (1.0 + 0.2 * x + 0.1 * y * z), phase)
        });
    }
    case
}

/// Every term that the grid supports, alone and combined, for `cg` with no start.
pub fn every_term(grid: &[Axis], potential: fn(Point) -> f64) -> Vec<Case> {
    let one = Case::new(grid, potential, 20.0).starts(2);
    let two = one.clone().component(|r| 1.3 * trap(r) + 0.2, 1.7, 0.4);
    let two = two.coupled(&[20.0, 8.0, 8.0, 15.0]);
    let three = two.clone().component(|r| 0.9 * potential(r), 0.8, 0.25);
    let three = three.coupled(&[20.0, 8.0, -3.0, 8.0, 15.0, 5.0, -3.0, 5.0, 25.0]);
    let mut all = two.clone().rabi(0.9).power(4.0, 3.0);
    let mut cases = vec![one.clone(), one.clone().fd(), one.clone().etd_symbol(0.02)];
    cases.extend([1.0, 2.0, 3.0, 4.0, 2.6].map(|exponent| one.clone().power(6.0, exponent)));
    cases.extend([two.clone(), three.clone(), three.clone().fd().power(-1.0, 1.0)]);
    cases.extend([two.clone().rabi(1.5), two.rabi(-1.5).fd()]);
    let is_periodic = grid.iter().all(|axis| axis.boundary == Boundary::Periodic);
    if is_periodic && grid.len() > 1 {
        cases.extend([one.clone().rotating(0.3), three.rotating(-0.2)]);
        all = all.rotating(0.25);
    }
    if is_periodic && grid.len() == 3 {
        cases.extend([one.clone().dipolar(9.0, [0.0, 0.0, 1.0]), one.dipolar(-5.0, TILTED)]);
        all = all.dipolar(4.0, TILTED);
    }
    cases.push(all);
    cases
}

/// The scheme with each operator, with a narrow and a wide kernel, where the operator exists.
pub fn every_operator(grid: &[Axis], potential: fn(Point) -> f64) -> Vec<Case> {
    let cell = grid.iter().map(Axis::spacing).fold(f64::INFINITY, f64::min);
    let scheme = |width: f64, operator| {
        let case = Case::new(grid, potential, 20.0).etd(width * cell * cell);
        case.with(|case| case.params.etd_operator = operator)
    };
    let mut cases = vec![scheme(0.25, EtdOperator::Transform), scheme(30.0, EtdOperator::Auto)];
    if grid.iter().all(|axis| axis.boundary != Boundary::Dirichlet) {
        cases.extend([0.01, 2.0].map(|width| scheme(width, EtdOperator::Convolution)));
    }
    cases
}

/// Every term and every operator.
pub fn everything(grid: &[Axis], potential: fn(Point) -> f64) -> Vec<Case> {
    [every_term(grid, potential), every_operator(grid, potential)].concat()
}

/// A small problem with random sizes, walls, bumps and β > 0, and V ≥ 0.
pub fn random_problem(rng: &mut Rng) -> Case {
    let dimensions = rng.usize(1..=3);
    let axis = |_| {
        let points = rng.usize(5..[48, 18, 10][dimensions - 1]);
        let (min, max) = (between(rng, -3.0, -1.5), between(rng, 1.5, 3.0));
        Axis::new(min, max, points, BOUNDARIES[rng.usize(..3)])
    };
    let grid: Vec<Axis> = (0..dimensions).map(axis).collect();
    let [a, b, k, beta] = [1.5, 3.0, 2.0, 4.0].map(|most| between(rng, 0.1, most));
    let potential = |r @ [x, y, z]: Point| a * stirred(r) + b * (k * x + y - z).sin().powi(2);
    Case::new(&grid, potential, beta.exp())
}

/// The instruction sets that this processor has, the portable one first.
pub fn simd_levels() -> Vec<SimdLevel> {
    let case = Case::new(&skewed(&[8], 1.0, |_| Boundary::Periodic), trap, 0.0);
    let exists =
        |&simd: &SimdLevel| Plan::new(&case.problem, &case.params, Resources::new(1, simd)).is_ok();
    let levels = [SimdLevel::Scalar, SimdLevel::Avx2, SimdLevel::Avx512, SimdLevel::Neon];
    levels.into_iter().filter(exists).collect()
}
