//! Misses, false alarms and quoted errors on seeded random problems, as `docs/warnings.md` states
//! them.

use crate::case::{BOUNDARIES, Case, Point, between, gaussian, periodic, trap, walled};
use crate::expect::{converged, warnings};
use fastrand::Rng;
use nadir_kernel::{Axis, Boundary, Info, WarningKind};
use std::f64::consts::PI;

/// As shares of the energy scale: silence above the first is a miss, and a warning below the
/// second a false alarm.
const WRONG: f64 = 3e-5;
const RIGHT: f64 = 1e-8;

#[derive(Default)]
struct Tally {
    runs: usize,
    warned: usize,
    misses: usize,
    false_alarms: usize,
    worst_silent: f64,
    /// Each quoted error over the true one.
    quotes: Vec<f64>,
}

impl Tally {
    fn enter(&mut self, case: &Case, exact: f64) {
        let (info, _) = converged(case);
        let error = (info.energy - exact).abs() / info.energy_scale;
        assert!(!warnings(&info).contains(&WarningKind::ExcitedState), "{case}");
        self.runs += 1;
        if info.warnings.is_empty() {
            self.misses += usize::from(error > WRONG);
            self.worst_silent = self.worst_silent.max(error);
        } else {
            self.warned += 1;
            self.false_alarms += usize::from(error < RIGHT);
        }
        self.quotes.extend(quoted(&info).map(|quote| quote / (info.energy - exact).abs()));
    }

    /// Prints a row of the table, and allows these percentages of the runs.
    fn check(mut self, name: &str, [misses, false_alarms]: [usize; 2]) {
        self.quotes.sort_by(f64::total_cmp);
        let quotes = match self.quotes[..] {
            [least, .., most] => format!("{}, at {least:.2} to {most:.1}", self.quotes.len()),
            _ => self.quotes.len().to_string(),
        };
        println!(
            "| {name} | {} | {} | {} | {:.0e} | {} | {quotes} |",
            self.runs, self.warned, self.misses, self.worst_silent, self.false_alarms
        );
        assert!(self.quotes.iter().all(|ratio| (0.1..=10.0).contains(ratio)), "{name}");
        assert!(100 * self.misses <= misses * self.runs, "{name}");
        assert!(100 * self.false_alarms <= false_alarms * self.runs, "{name}");
    }
}

fn quoted(info: &Info) -> Option<f64> {
    let rest = info.warnings.iter().find_map(|w| w.advice.split("off by about ").nth(1))?;
    Some(rest.split(';').next().unwrap().parse().unwrap())
}

fn log_between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    between(rng, low.ln(), high.ln()).exp()
}

/// A smooth trap or well with a cloud of radius 2 to 8, and its β.
fn smooth(rng: &mut Rng) -> (impl Fn(Point) -> f64 + use<>, f64) {
    let (kind, middle) = (rng.u8(..4), between(rng, -1.0, 1.0).max(0.0));
    let (height, k, stiff) =
        (between(rng, 0.0, 8.0), between(rng, 0.5, 2.0), between(rng, 1.0, 1.5));
    let potential = move |[x, y, _]: Point| {
        let r = [x - middle, stiff * y, 0.0];
        match kind {
            0 => trap(r) + height * gaussian([k * x - 1.0, k * y, 0.0]),
            1 => trap(r) + height * (k * x).sin().powi(2),
            2 => trap(r) / 2.0 + trap(r).powi(2) / 20.0,
            _ => -(2.0 + height) * gaussian(r.map(|x| x / 1.5)),
        }
    };
    (potential, log_between(rng, 0.1, if kind == 3 { 3.0 } else { 150.0 }))
}

/// Dimensions, and how many problems.
const SAMPLES: [(usize, u64); 2] = [(1, 200), (2, 20)];

#[test]
fn of_boxes() {
    for (dimensions, count) in SAMPLES {
        let (mut tally, per_length) = (Tally::default(), [16.0, 8.0][dimensions - 1]);
        for mut rng in (0..count).map(Rng::with_seed) {
            let (potential, beta) = smooth(&mut rng);
            let on = |half: f64, boundary| {
                let shape = vec![((per_length * half) as usize).next_multiple_of(8); dimensions];
                Case::new(&walled(half, &shape, boundary), &potential, beta)
            };
            let exact = converged(&on(16.0, Boundary::Periodic)).0.energy;
            for _ in 0..5 {
                tally
                    .enter(&on(between(&mut rng, 2.0, 9.0), BOUNDARIES[2 * rng.usize(..2)]), exact);
            }
        }
        tally.check(&format!("boxes, {dimensions}D"), [0, 3]);
    }
}

#[test]
fn of_spacings() {
    for (dimensions, count) in SAMPLES {
        let mut tally = Tally::default();
        for mut rng in (0..count).map(Rng::with_seed) {
            let (potential, beta) = smooth(&mut rng);
            let on = |points: usize, boundary| {
                Case::new(&walled(12.0, &vec![points; dimensions], boundary), &potential, beta)
            };
            let exact = converged(&on(192, Boundary::Periodic)).0.energy;
            for _ in 0..5 {
                tally.enter(&on(rng.usize(24..128), BOUNDARIES[rng.usize(..3)]), exact);
            }
        }
        tally.check(&format!("spacings, {dimensions}D"), [1, 5]);
    }
}

/// The reference has both steps halfway between two of its points, where the error is of order h².
#[test]
fn of_steps_and_kinks() {
    let (mut steps, mut kinks) = (Tally::default(), Tally::default());
    let fine = periodic(10.0, &[4096]);
    for mut rng in (0..100).map(Rng::with_seed) {
        let [a, b] = [0; 2].map(|_| fine[0].coordinate(rng.usize(1400..2700)) + 10.0 / 4096.0);
        let (height, beta) = (log_between(&mut rng, 0.02, 30.0), log_between(&mut rng, 0.1, 100.0));
        let ripple = between(&mut rng, -5.0, 5.0).max(0.0);
        let base = |r: Point| trap(r) + ripple * (3.0 * r[0]).sin().powi(2);
        let step = |r: Point| base(r) + height * f64::from((r[0] - a) * (r[0] - b) < 0.0);
        let kink = |r: Point| base(r) + height / 4.0 * (r[0] - a).abs();
        for (tally, potential) in
            [(&mut steps, &step as &dyn Fn(Point) -> f64), (&mut kinks, &kink)]
        {
            let on = |grid: &[Axis]| Case::new(grid, potential, beta).tolerance(1e-7);
            let exact = converged(&on(&fine)).0.energy;
            for _ in 0..3 {
                tally.enter(&on(&periodic(10.0, &[32 * rng.usize(4..20)])), exact);
            }
        }
    }
    steps.check("steps, 1D", [2, 1]);
    kinks.check("kinks, 1D", [2, 1]);
}

/// Smooth walls and narrow bumps, which the test for steps must not take for steps.
#[test]
fn of_steep_features() {
    let mut tally = Tally::default();
    for mut rng in (0..100).map(Rng::with_seed) {
        let (height, beta) = (log_between(&mut rng, 0.1, 100.0), log_between(&mut rng, 0.1, 100.0));
        let (width, place) = (log_between(&mut rng, 0.1, 0.6), between(&mut rng, 0.0, 3.0));
        let feature = [f64::tanh, |x: f64| (-x * x).exp()][rng.usize(..2)];
        let on = |points: usize| {
            let potential = |r: Point| trap(r) + height * feature((r[0] - place) / width);
            Case::new(&periodic(10.0, &[points]), potential, beta)
        };
        let exact = converged(&on(2048)).0.energy;
        for _ in 0..5 {
            tally.enter(&on(32 * rng.usize(4..20)), exact);
        }
    }
    tally.check("steep but smooth, 1D", [1, 5]);
}

/// The reference gives each cell the share of it that the disc covers, as a smooth ramp.
#[test]
fn of_discs() {
    let mut tally = Tally::default();
    for mut rng in (0..12).map(Rng::with_seed) {
        let [a, b] = [0; 2].map(|_| between(&mut rng, -2.0, 2.0));
        let (radius, height) = (between(&mut rng, 0.4, 1.2), log_between(&mut rng, 0.05, 10.0));
        let on = |points: usize, blur: f64| {
            let inside =
                |[x, y, _]: Point| (0.5 + (radius - (x - a).hypot(y - b)) / blur).clamp(0.0, 1.0);
            let case =
                Case::new(&periodic(7.0, &[points; 2]), |r| trap(r) + height * inside(r), 100.0);
            case.tolerance(1e-6)
        };
        let exact = converged(&on(448, 14.0 / 448.0)).0.energy;
        for points in [64, 96, 128, 160] {
            tally.enter(&on(points, 1e-12), exact);
        }
    }
    tally.check("discs, 2D", [5, 3]);
}

/// The error is of order h², so two grids extrapolate to the reference.
#[test]
fn of_neumann_walls() {
    let mut tally = Tally::default();
    for mut rng in (0..100).map(Rng::with_seed) {
        let (depth, beta) = (between(&mut rng, 0.1, 8.0), log_between(&mut rng, 1.0, 100.0));
        // A third of the lattices are level at both walls.
        let (k, phase) = match rng.u8(..3) {
            0 => (PI / 10.0 * f64::from(rng.u8(1..7)), 0.0),
            _ => (between(&mut rng, 0.3, 2.0), between(&mut rng, 0.0, PI)),
        };
        let on = |points: usize| {
            let lattice = |[x, ..]: Point| depth * (k * x + phase).sin().powi(2);
            Case::new(&walled(5.0, &[points], Boundary::Neumann), lattice, beta)
        };
        let [coarse, fine] = [1024, 2048].map(|points| converged(&on(points)).0.energy);
        for _ in 0..3 {
            tally.enter(&on(rng.usize(48..400)), (4.0 * fine - coarse) / 3.0);
        }
    }
    tally.check("Neumann walls, 1D", [0, 1]);
}

#[test]
fn a_coarse_grid_blames_no_start_where_none_was_given() {
    for mut rng in (0..300).map(Rng::with_seed) {
        let (stiffness, depth) = (log_between(&mut rng, 1.0, 1e3), log_between(&mut rng, 0.1, 1e3));
        let potential = |r: Point| stiffness * trap(r) + depth * (2.3 * r[0] + 1.0).sin().powi(2);
        let shape = vec![rng.usize(6..40); rng.usize(1..3)];
        let grid = walled(8.0, &shape, BOUNDARIES[rng.usize(..3)]);
        let case = Case::new(&grid, potential, log_between(&mut rng, 0.01, 1e3));
        let kinds = warnings(&case.solve().0);
        assert!(!kinds.contains(&WarningKind::ExcitedState), "{kinds:?} in {case}");
    }
}
