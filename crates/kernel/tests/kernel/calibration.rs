//! The thresholds of the warnings against the true error, as `docs/warnings.md` states them.

use crate::case::{Case, Point, periodic, trap, walled};
use crate::expect::{converged, warnings};
use nadir_kernel::{Boundary, Info, WarningKind};
use std::f64::consts::PI;

struct Family {
    name: &'static str,
    dimensions: usize,
    potential: fn(Point) -> f64,
    beta: f64,
}

const OSCILLATOR: Family = Family { name: "oscillator", dimensions: 1, potential: trap, beta: 0.0 };
const FULL_TRAP: Family = Family { name: "1D trap", beta: 1254.8, ..OSCILLATOR };
const LATTICE: Family = Family {
    name: "lattice",
    potential: |r| trap(r) + 25.0 * (PI * r[0] / 4.0).sin().powi(2),
    beta: 250.0,
    ..OSCILLATOR
};
const SOLITON: Family = Family { name: "soliton", potential: |_| 0.0, beta: -4.0, ..OSCILLATOR };
const WELL: Family =
    Family { name: "well", potential: |[x, ..]| -2.0 * (-x * x).exp(), ..OSCILLATOR };
const DISC: Family = Family { name: "2D trap", dimensions: 2, beta: 300.0, ..OSCILLATOR };
const BALL: Family = Family { name: "3D trap", dimensions: 3, beta: 200.0, ..OSCILLATOR };
const KINK: Family =
    Family { name: "kink", potential: |[x, ..]| x.abs(), beta: 10.0, ..OSCILLATOR };

impl Family {
    fn solve(&self, half: f64, points: usize, boundary: Boundary) -> Info {
        let grid = walled(half, &vec![points; self.dimensions], boundary);
        converged(&Case::new(&grid, self.potential, self.beta)).0
    }

    /// Silence means an error below `worst_silent`, and the warning one above a thousandth of that.
    fn check(
        &self,
        exact: &Info,
        runs: impl Iterator<Item = Info>,
        kind: WarningKind,
        worst_silent: f64,
    ) {
        let scale =
            exact.kinetic_energy + exact.potential_energy.abs() + exact.interaction_energy.abs();
        let (mut silent, mut warned) = (0.0_f64, f64::INFINITY);
        for info in runs {
            let error = (info.energy - exact.energy).abs() / scale;
            if warnings(&info).contains(&kind) {
                warned = warned.min(error);
            } else {
                silent = silent.max(error);
            }
        }
        println!("{} {kind:?}: worst silent {silent:.0e}, best warned {warned:.0e}", self.name);
        assert!(silent < worst_silent && warned > worst_silent / 1e3, "{}", self.name);
    }
}

#[test]
fn of_the_points() {
    let families: [(Family, f64, &[usize]); 6] = [
        (OSCILLATOR, 8.0, &[16, 20, 24, 28, 32]),
        (FULL_TRAP, 16.0, &[32, 48, 64, 80, 96, 128]),
        (LATTICE, 16.0, &[64, 96, 128, 160, 192, 256]),
        (SOLITON, 20.0, &[96, 128, 160, 192, 256]),
        (DISC, 8.0, &[16, 20, 24, 28, 32, 40]),
        (BALL, 8.0, &[16, 20, 24, 28, 32]),
    ];
    for (family, half, sizes) in families {
        let solve = |points: usize| family.solve(half, points, Boundary::Periodic);
        let exact = solve(if family.dimensions == 1 { 1024 } else { 96 });
        family.check(
            &exact,
            sizes.iter().map(|&points| solve(points)),
            WarningKind::UnderResolved,
            2e-5,
        );
    }
}

#[test]
fn of_the_box() {
    let families: [(Family, &[f64]); 5] = [
        (OSCILLATOR, &[2.5, 3.0, 3.5, 4.0, 4.5]),
        (FULL_TRAP, &[12.0, 12.5, 13.0, 13.5, 14.0]),
        (SOLITON, &[2.0, 3.0, 4.0, 5.0]),
        (WELL, &[3.0, 4.0, 5.0, 6.0]),
        (DISC, &[4.5, 5.0, 5.5, 6.0, 6.5]),
    ];
    for (family, halves) in families {
        let points = if family.dimensions == 1 { 256 } else { 96 };
        let exact = family.solve(20.0, 4 * points, Boundary::Periodic);
        let boxes = halves
            .iter()
            .flat_map(|&half| [(half, Boundary::Periodic), (half, Boundary::Dirichlet)]);
        let runs = boxes.map(|(half, boundary)| family.solve(half, points, boundary));
        family.check(&exact, runs, WarningKind::BoxTooSmall, 2e-6);
    }
}

#[test]
fn of_a_kink() {
    let solve = |points: usize| KINK.solve(12.0, points, Boundary::Periodic);
    let runs = [32, 64, 128, 256, 512, 1024].into_iter().map(solve);
    KINK.check(&solve(16384), runs, WarningKind::UnderResolved, 2e-4);

    let cone = |r: Point| ((2.0 * trap(r)).sqrt() - 2.0).powi(2) / 2.0;
    let (ring, _) = converged(&Case::new(&periodic(8.0, &[128, 128]), cone, 100.0));
    assert_eq!(warnings(&ring), []);
}
