//! What must not change the answer: the origin, the order of the axes, units, mirror symmetry.

use crate::case::{BOUNDARIES, Case, Point, gaussian, periodic, stirred, trap, walled};
use crate::catalogue::{TILTED, everything, skewed};
use crate::expect::{Known, close, converged, each, same_state};
use crate::terms::describes;
use nadir_kernel::{Axis, Boundary, Factor, Profile};
use std::sync::Arc;

/// Each variant of a problem, for both methods and two symbols.
fn by_method(case: Case) -> [Case; 3] {
    [case.clone(), case.clone().fd(), case.etd(0.05)].map(|case| case.tolerance(1e-10))
}

fn same_answer(a: &Case, b: &Case) {
    let ((a, _), (b, _)) = (converged(a), converged(b));
    close("the energy", a.energy, b.energy, 1e-10);
    close("mu", a.mu[0], b.mu[0], 1e-8);
    close("the peak", a.peak_density, b.peak_density, 1e-8);
    assert_eq!(a.warnings.len(), b.warnings.len(), "{:?} and {:?}", a.warnings, b.warnings);
}

#[test]
fn moving_the_box_with_its_potential() {
    for (shape, boundary) in [&[48][..], &[25, 24]].map(|s| BOUNDARIES.map(|b| (s, b))).concat() {
        let moved: Vec<Axis> = shape.iter().map(|&n| Axis::new(95.0, 105.0, n, boundary)).collect();
        let back = |r: Point| stirred(r.map(|x| if x == 0.0 { x } else { x - 100.0 }));
        let here = by_method(Case::new(&walled(5.0, shape, boundary), stirred, 30.0));
        here.iter()
            .zip(&by_method(Case::new(&moved, back, 30.0)))
            .for_each(|(a, b)| same_answer(a, b));
    }
}

#[test]
fn rolling_the_potential_round_a_periodic_box() {
    let grid = periodic(6.0, &[48, 48]);
    let rolled = |cells: f64| {
        let wrap = move |x: f64| (x + 6.0 + cells / 4.0).rem_euclid(12.0) - 6.0;
        by_method(Case::new(&grid, move |[x, y, z]| stirred([wrap(x), wrap(y), z]), 30.0))
    };
    for cells in [1.0, 7.0, 24.0] {
        rolled(0.0).iter().zip(&rolled(cells)).for_each(|(a, b)| same_answer(a, b));
    }
}

#[test]
fn swapping_axes() {
    let permuted = |grid: &[Axis], order: [usize; 3]| {
        let potential =
            |r: Point| stirred([0, 1, 2].map(|a| r[order.iter().position(|&b| b == a).unwrap()]));
        Case::new(&order.map(|a| grid[a]), potential, 30.0)
    };
    let walls = skewed(&[16, 13, 18], 0.5, |at| BOUNDARIES[at]);
    let open = skewed(&[24, 21, 18], 0.45, |_| Boundary::Periodic);
    let dipolar = |order: [usize; 3]| {
        permuted(&open, order).dipolar(12.0, order.map(|a| TILTED[a])).tolerance(1e-10)
    };
    for order in [[0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let [plain, swapped] = [[0, 1, 2], order].map(|order| by_method(permuted(&walls, order)));
        plain.iter().zip(&swapped).for_each(|(a, b)| same_answer(a, b));
        same_answer(&dipolar([0, 1, 2]), &dipolar(order));
    }
}

/// With lengths times s, V and β/sᵈ go as 1/s², and so does the energy. An offset just adds.
#[test]
fn changing_units_or_the_zero_of_energy() {
    let scaled = |scale: f64, offset: f64| {
        let potential = |r: Point| (stirred(r.map(|x| x / scale)) + offset) / (scale * scale);
        let case = Case::new(&periodic(8.0 * scale, &[64, 64]), potential, 100.0);
        Known(case.tolerance(1e-8 / (scale * scale)), (scale, offset))
    };
    let (expected, _) = converged(&scaled(1.0, 0.0).0);
    let cases = [(1e-6, 0.0), (1e-2, 0.0), (1e2, 0.0), (1e6, 0.0), (1.0, 1e4), (1.0, -1e4)];
    each(cases.map(|(scale, offset)| scaled(scale, offset)), |Known(case, (scale, offset))| {
        let (info, _) = converged(case);
        close("the energy", info.energy * scale * scale - offset, expected.energy, 1e-10);
        assert!(info.warnings.is_empty() && info.steps <= 2 * expected.steps, "{info:?}");
    });
}

fn without_symmetry(case: &Case) -> Case {
    case.clone().with(|case| case.params.symmetry = false)
}

#[test]
fn using_mirror_symmetry_or_not() {
    let potentials: [fn(Point) -> f64; 3] = [
        trap,
        |[x, y, z]| trap([x - 0.4, y, z]) + (2.0 * y).cos(),
        |[x, y, z]| trap([x, y - 0.4, z]) + (x * z).powi(2) / 9.0,
    ];
    let lines = [1, 2, 3, 4, 6, 14, 18, 33, 64, 98].map(|n| vec![n]);
    let sheets = [[2, 2], [16, 16], [15, 22], [26, 17], [1, 12], [14, 2], [64, 66]].map(Vec::from);
    let solids = [[8, 10, 12], [9, 16, 6], [14, 7, 18], [4, 2, 11]].map(Vec::from);
    let mut cases = Vec::new();
    for shape in lines.iter().chain(&sheets).chain(&solids) {
        for (potential, boundary) in potentials.map(|v| BOUNDARIES.map(|b| (v, b))).concat() {
            cases.extend(by_method(Case::new(&walled(3.5, shape, boundary), potential, 25.0)));
        }
    }
    each(cases, |case| {
        let ((info, state), (plain, expected)) =
            (converged(case), converged(&without_symmetry(case)));
        describes(case, &info, &state, 1e-11);
        close("the energy", info.energy, plain.energy, 1e-10);
        same_state(&state, &expected, 1e-8);
        assert_eq!(crate::expect::warnings(&info), crate::expect::warnings(&plain));
    });
}

#[test]
fn every_term_in_a_symmetric_trap_with_symmetry_or_not() {
    let grids = [periodic(6.0, &[48]), periodic(5.0, &[24, 26]), periodic(4.5, &[16, 18, 16])];
    each(grids.iter().flat_map(|grid| everything(grid, trap)), |case| {
        close(
            "the energy",
            converged(case).0.energy,
            converged(&without_symmetry(case)).0.energy,
            1e-8,
        );
    });
}

/// A tilt εx moves a harmonic trap, and any cloud in it, by exactly −ε.
#[test]
fn a_tiny_asymmetry_is_not_hidden() {
    let mut cases = Vec::new();
    for (shape, at) in [(&[64][..], 0), (&[48, 48], 0), (&[48, 48], 1), (&[40, 40, 40], 2)] {
        for tilt in [1e-6, 1e-10] {
            let case = Case::new(&periodic(7.0, shape), |r| trap(r) + tilt * r[at], 1.0);
            cases.push(Known(case.tolerance(1e-12), (at, tilt)));
        }
    }
    each(cases, |Known(case, (at, tilt))| {
        let level = Case::new(&case.problem.grid, trap, 1.0).tolerance(1e-12);
        let shift = converged(case).0.center[*at] - converged(&level).0.center[*at];
        close("the shift over the tilt", shift / tilt, -1.0, 0.05);
    });
}

#[test]
fn an_asymmetry_at_one_point_is_not_hidden() {
    let grid = periodic(3.0, &[12, 12]);
    let spiked = |at: usize| {
        let mut index = 0..;
        Case::new(&grid, |r| trap(r) + 1e-6 * f64::from(index.next() == Some(at)), 5.0)
    };
    each((0..144).map(|at| spiked(at).starting(gaussian).tolerance(1e-11)), |case| {
        assert_eq!(case.plan().potential(), case.potentials[0]);
        let (info, state) = converged(case);
        describes(case, &info, &state, 1e-12);
    });
}

#[test]
fn giving_the_potential_as_products_of_small_arrays() {
    let grid = periodic(6.0, &[40, 36, 32]);
    let along = |at: usize, f: fn(f64) -> f64| {
        let shape = [0, 1, 2].map(|a| if a == at { grid[a].points } else { 1 });
        let values = (0..shape[at]).map(|i| f(grid[at].coordinate(i)));
        Factor::new(&shape, Arc::new(values.collect()))
    };
    let bowl = (0..3).fold(Profile::default(), |sum, at| sum.plus(0.5, vec![along(at, |x| x * x)]));
    let ripple =
        vec![along(0, f64::cos), along(1, f64::sin), along(2, f64::cos), along(0, f64::cos)];
    let whole = |r @ [x, y, z]: Point| trap(r) - 2.0 + 1.5 * x.cos().powi(2) * y.sin() * z.cos();
    let whole = Case::new(&grid, whole, 50.0).tolerance(1e-10);
    let factored = whole.clone().with(|case| {
        case.problem.components[0].potential = bowl.plus(-2.0, vec![]).plus(1.5, ripple);
    });
    let samples = factored.plan().potential();
    samples.iter().zip(&whole.potentials[0]).for_each(|(a, b)| close("V", *a, *b, 1e-14));
    same_answer(&factored, &whole);
}
