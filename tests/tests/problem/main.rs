//! From problem files to results, through the real binaries.

mod automatic;
mod commands;
mod files;
mod laboratory;
mod limits;
mod spectra;

use serde_json::Value;
use std::process::Output;

fn tools(args: &[&str], input: &str) -> Output {
    nadir_tests::run("nadir-tools", args, input.as_bytes())
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

/// The rows of the jobs that `pack` wrote.
#[track_caller]
fn solve(packed: &Output) -> Vec<Value> {
    assert!(packed.status.success(), "{}", text(&packed.stderr));
    let solved = nadir_tests::run("nadir", &["--no-state"], &packed.stdout);
    let table = nadir_tests::run("nadir-tools", &["table", "--json"], &solved.stdout);
    text(&table.stdout).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
fn rows(problem: &str) -> Vec<Value> {
    solve(&tools(&["pack", "-"], problem))
}

/// Expects a converged result without warnings, whose `column` is `wanted` within `tolerance`.
#[track_caller]
fn assert_sound(row: &Value, column: &str, wanted: f64, tolerance: f64) {
    assert!(row["status"] == "converged" && row["warnings"] == Value::Array(Vec::new()), "{row}");
    assert!((row[column].as_f64().unwrap() - wanted).abs() <= tolerance, "not {wanted}: {row}");
}

/// Expects exit status 1, no output and a message that holds all `words`.
#[track_caller]
fn assert_refused(output: &Output, words: &[&str]) {
    let message = text(&output.stderr);
    assert!(output.status.code() == Some(1) && output.stdout.is_empty(), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{words:?}: {message}");
}
