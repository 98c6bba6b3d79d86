//! Potentials that their samples misrepresent, on seeded random problems.
//!
//! Each is solved on a coarse grid and on a far finer one, whose difference is the true error.

use crate::*;
use fastrand::Rng;

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// A feature of the `kind`, along `r`, on a grid of spacing `h`.
fn feature(kind: &str, r: &str, h: f64, random: &mut Rng) -> String {
    let (height, place) = (between(random, 0.01, 30.0), between(random, 0.3, 9.0));
    match kind {
        "lattice" => format!("{height}*sin(pi*{r}/{})^2", h * between(random, 0.3, 20.0)),
        "one point a site" => format!("{height}*sin(pi*{r}*{}/{h})^2", random.u8(1..3)),
        "barrier" => {
            format!("{height}*exp(-(({r} - {place})/{})^2)", h * between(random, 0.1, 8.0))
        }
        "step" => format!("{height}*({r} > {place})"),
        _ => format!("{height}*tanh(({r} - {place})/{})", h * between(random, 0.1, 8.0)),
    }
}

/// The error as a share of the energy scale, and whether the solver alone and the row warn of it.
fn trial(kind: &str, plane: bool, random: &mut Rng) -> (f64, bool, bool) {
    let (points, finer) = if plane { (48, 8) } else { (8 * random.usize(6..24), 125) };
    let (half, beta) = (if plane { 7.0 } else { 10.0 }, between(random, 0.1, 50.0));
    let r = if plane { "hypot(x - 0.3, 1.2*y)" } else { "x" };
    let feature = feature(kind, r, 2.0 * half / points as f64, random);
    let (ends, trap) = (
        format!("[-{half}, {half}],").repeat(1 + usize::from(plane)),
        if plane { "+ y^2/2" } else { "" },
    );
    let text = |points: usize| {
        format!(
            "[grid]\nbox = [{ends}]\npoints = {points}\n[model]\npotential = \"x^2/2 {trap} + {feature}\"\n\
             beta = {beta}\n[solver]\ntolerance = 1e-5"
        )
    };
    let mut coarse = job(&text(points));
    let (outcome, exact) = (solve(&coarse), solve(&job(&text(finer * points))));
    coarse.fields.retain(|field| field.name == "potential");
    let warns = |outcome: &Outcome| outcome.warnings.iter().any(|w| w.name == "under-resolved");
    let least = potential(&coarse, 0).into_iter().fold(f64::MAX, f64::min);
    let [found, wanted] = [&outcome, &exact].map(|outcome| column(outcome, "energy"));
    ((found - wanted).abs() / (found - least), warns(&solve(&coarse)), warns(&outcome))
}

/// Prints the counts of `trials` problems of each kind, and returns the worst silent error and the
/// number of warnings that only the samples between the points gave, of an error under 1e-7.
fn calibrate(plane: bool, trials: usize, seed: u64) -> (f64, usize) {
    let (mut random, mut worst, mut false_alarms) = (Rng::with_seed(seed), 0.0_f64, 0);
    for kind in ["lattice", "one point a site", "barrier", "step", "smooth step"] {
        let all: Vec<_> = (0..trials).map(|_| trial(kind, plane, &mut random)).collect();
        let count = |test: fn(&(f64, bool, bool)) -> bool| all.iter().filter(|t| test(t)).count();
        let silent = all.iter().filter(|t| !t.2).map(|t| t.0).fold(0.0, f64::max);
        let needless = count(|t| t.0 < 1e-7 && t.2 && !t.1);
        println!(
            "{kind}: {} wrong by over 1e-5, of which the solver alone misses {} and the row {}; worst silent {silent:.0e}; \
             {needless} false alarms among {} right to 1e-7",
            count(|t| t.0 > 1e-5),
            count(|t| t.0 > 1e-5 && !t.1),
            count(|t| t.0 > 1e-5 && !t.2),
            count(|t| t.0 < 1e-7),
        );
        (worst, false_alarms) = (worst.max(silent), false_alarms + needless);
    }
    (worst, false_alarms)
}

#[test]
fn no_large_error_is_silent_and_few_alarms_are_false() {
    let (worst, false_alarms) = calibrate(false, 12, 1);
    assert!(worst < 3e-5 && false_alarms <= 1, "{worst} {false_alarms}");
}

#[test]
#[ignore = "the counts of the manual; takes a minute"]
fn calibration_at_length() {
    for (plane, trials) in [(false, 100), (true, 20)] {
        let (worst, false_alarms) = calibrate(plane, trials, 2);
        assert!(worst < 1e-4 && false_alarms <= trials / 10, "{worst} {false_alarms}");
    }
}

#[test]
fn a_smooth_potential_adds_nothing_to_its_jobs() {
    let fields = |potential: &str| {
        let grid = "[grid]\nbox = [[-8, 8], [-8, 8]]\npoints = 64\n";
        job(&format!("{grid}[model]\npotential = \"x^8 + {potential}\"")).fields.len()
    };
    assert_eq!(fields("4*exp(-(x - 1)^2 - y^2) + 9*sin(x + y)^2"), 1);
    // A pillar that only one line meets, and a checkerboard whose samples are all 0.
    assert_eq!((fields("(hypot(x - 3, y - 5) < 0.2)"), fields("sin(4*pi*(x + y))^2")), (2, 2));
}

#[test]
fn a_thin_barrier_is_seen_wherever_a_scan_puts_it_and_so_is_a_pin() {
    let line = "[grid]\nbox = [[-10, 10]]\npoints = 128\n[parameters]\nt = 0\n[model]\nbeta = 10\n\
                potential = 'x^2/2 + 50*(abs(x - t) < 0.03)'\n[scan]\nt = { from = 0, to = 1, count = 21 }";
    let plane = "[grid]\nbox = [[-8, 8], [-8, 8]]\npoints = 64\n[model]\nbeta = 10\n\
                 potential = '(x^2 + y^2)/2 + 20*exp(-((x + 0.62)^2 + (y - 0.6)^2)/0.03^2)'";
    for job in [line, plane].into_iter().flat_map(|text| jobs(read(source(text)))) {
        let warnings = solve(&job).warnings;
        assert!(warnings.iter().any(|w| w.name == "under-resolved"), "{:?}", job.scanned);
    }
}
