//! A state and its ten lowest modes, beside SciPy's sparse eigensolver.

use crate::pair::Pair;
use crate::problems::Trap;
use crate::process::Jobs;
use crate::{figure, row, table};
use nadir_format::Outcome;
use std::process::Command;

const MODES: usize = 10;
const SCAN_POINTS: usize = 20;

fn frequencies(outcome: &Outcome) -> Vec<f64> {
    assert!(outcome.warnings.is_empty(), "{:?}", outcome.warnings);
    let column = |j| outcome.columns.number(&format!("frequency_{j}")).expect("a column");
    (1..=MODES).map(column).collect()
}

/// The seconds and the frequencies on the peer's line `answer SECONDS FREQUENCY…`.
fn scipy(trap: Trap) -> Option<(f64, Vec<f64>)> {
    let mut python = Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
    python.arg(nadir_tests::root().join("benches/peers/scipy_modes.py"));
    python.args([trap.points, MODES].map(|count| count.to_string()));
    let output =
        python.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    let words = text.trim().strip_prefix("answer ")?.split(' ');
    let numbers: Vec<f64> = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
    Some((numbers[0], numbers[1..].to_vec()))
}

pub fn modes() {
    table(
        "A state and ten modes of the stirred 128² trap, one thread",
        &["solver", "pairs", "largest error of a frequency"],
    );
    let trap = Trap::new(2, 128);
    let jobs =
        |rest: &str| Jobs::pack(&trap.file("", &format!("[spectrum]\nmodes = {MODES}\n{rest}")));
    let exact = frequencies(&jobs("tolerance = 1e-11").solve(1, "auto").1[0]);
    let error = |found: &[f64]| {
        let errors = found.iter().zip(&exact).map(|(found, exact)| (found - exact).abs());
        format!("{:.0e}", errors.fold(0.0, f64::max))
    };
    let (mut pair, single) = (Pair::new(&trap.shape()), jobs(""));
    let cost = pair.cost(21, || single.seconds(1, "auto"));
    row(&["nadir".to_owned(), figure(cost), error(&frequencies(&single.solve(1, "auto").1[0]))]);

    let values: Vec<usize> = (0..SCAN_POINTS).map(|point| 300 + point).collect();
    let scan = jobs(&format!("[scan]\nbeta = {values:?}"));
    let cost = pair.cost(3, || scan.seconds(1, "auto")) / SCAN_POINTS as f64;
    row(&[format!("nadir, a point of {SCAN_POINTS} in β"), figure(cost), String::new()]);

    let [cost, error] = scipy(trap).map_or(["did not run".to_owned(), String::new()], |answer| {
        [figure(pair.cost(41, || answer.0)), error(&answer.1)]
    });
    row(&["SciPy `eigs`, inverted by preconditioned CG".to_owned(), cost, error]);
}
