//! `[spectrum]`, from the file to the columns and the datasets.

use crate::{assert_refused, assert_sound, rows, tools};
use nadir_format::{Outcome, ResultReader};

const TRAP: &str =
    "[grid]\nbox = [[-12, 12]]\npoints = [128]\n[model]\npotential = 'x^2/2'\nbeta = 30\n";

fn results(problem: &str, flags: &[&str]) -> Vec<Outcome> {
    let solved = nadir_tests::run("nadir", flags, &tools(&["pack", "-"], problem).stdout);
    ResultReader::new(&solved.stdout[..]).map(Result::unwrap).collect()
}

#[test]
fn the_modes_go_with_the_state() {
    let problem = format!("{TRAP}[spectrum]\nmodes = 3\n");
    let outcome = &results(&problem, &[])[0];
    let [u, v] = ["mode_u", "mode_v"].map(|name| outcome.dataset(name).unwrap());
    assert!(u.shape == [3, 1, 128] && v.shape == u.shape);
    for (u, v) in u.values.chunks(128).zip(v.values.chunks(128)) {
        let norm = u.iter().zip(v).map(|(u, v)| u * u - v * v).sum::<f64>() * 24.0 / 128.0;
        assert!((norm - 1.0).abs() < 1e-10, "{norm}");
    }
    let bare = &results(&problem, &["--no-state"])[0];
    assert!(bare.datasets.is_empty() && bare.columns == outcome.columns);
}

#[test]
fn a_scan_has_the_same_frequencies_in_any_shard() {
    let problem =
        format!("{TRAP}[spectrum]\nmodes = 3\n[scan]\nbeta = {{ from = 0, to = 60, count = 40 }}");
    rows(&problem).iter().for_each(|row| assert_sound(row, "frequency_1", 1.0, 2e-6));
    let whole = results(&problem, &["--threads=2"]);
    for shard in ["1/3", "2/3", "3/3"] {
        let part = results(&problem, &["--threads=1", "--shard", shard]);
        assert!(!part.is_empty());
        for outcome in part {
            assert!(outcome.columns == whole[outcome.index as usize].columns, "{shard}");
        }
    }
}

#[test]
fn an_automatic_grid_serves_the_highest_mode() {
    let row = &rows("[model]\npotential = 'x^2/2'\n[spectrum]\nmodes = 30\n")[0];
    (1..=30).for_each(|n| assert_sound(row, &format!("frequency_{n}"), f64::from(n), 30e-6));
}

#[test]
fn each_section_has_its_own_tolerance() {
    let problem = format!("{TRAP}[solver]\ntolerance = 1e-3\n[spectrum]\nmodes = 2\n");
    assert_sound(&rows(&format!("{problem}tolerance = 1e-10"))[0], "frequency_1", 1.0, 2e-10);
    let scanned = results(&format!("{problem}[scan]\nspectrum_tolerance = [1e-3, 1e-9]"), &[]);
    let settings = &scanned[1].settings;
    assert_eq!(
        ["tolerance", "spectrum_tolerance"].map(|key| settings.number(key)),
        [Some(1e-3), Some(1e-9)]
    );
}

#[test]
fn a_wrong_request_is_refused_at_its_line() {
    for (rest, words) in [
        ("[spectrum]\n", &["modes = 10"][..]),
        ("[spectrum]\nmodes = 201", &["modes = 201", "1 to 200"]),
        ("[spectrum]\nmodes = 2.5", &["modes = 2.5"]),
        ("[spectrum]\nmode = 2", &["did you mean `modes`"]),
        ("[spectrum]\nmodes = 2\ntolerance = 1", &["tolerance = 1", "1e-12 to 0.1"]),
        ("[solver]\nmethod = 'etd'\ntau = 0.01\n[spectrum]\nmodes = 2", &["modes = 2", "\"cg\""]),
    ] {
        assert_refused(&tools(&["pack", "-"], &format!("{TRAP}{rest}")), words);
    }
}
