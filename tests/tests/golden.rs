//! Files that a release wrote or read stay readable, whole. They are never written again.

use nadir_format::{JobReader, JobWriter, Outcome, ResultReader, write_result};
use nadir_tests::{root, run};
use std::path::PathBuf;

/// In the order in which their jobs stand in `all.jobs`.
const PROBLEMS: [&str; 4] = ["scan.toml", "scheme.toml", "terms.toml", "atoms.toml"];

fn path(name: &str) -> PathBuf {
    root().join("tests/golden/v1").join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

fn results(stream: &[u8]) -> Vec<Outcome> {
    ResultReader::new(stream).collect::<Result<_, _>>().unwrap()
}

fn assert_solves_as_before(jobs: &[u8]) {
    let (now, then) = (results(&run("nadir", &[], jobs).stdout), results(&bytes("all.results")));
    assert_eq!(now.len(), then.len());
    for (now, then) in now.iter().zip(&then) {
        assert_eq!(
            (&now.status, &now.grid, &now.scanned),
            (&then.status, &then.grid, &then.scanned)
        );
        for (name, value) in then.columns.iter() {
            let (old, new) = (value.number().unwrap(), now.columns.number(name).unwrap());
            // How a solve gets there may change, but not where it ends.
            let is_path = ["steps", "starts_tried", "starts_at_lowest"].contains(&name);
            let agrees = (old - new).abs() < 1e-7 || (old.is_nan() && new.is_nan());
            assert!(is_path || agrees, "{name} of result {}: {new}, not {old}", then.index);
        }
    }
}

#[test]
fn version_1_jobs_are_solved_as_before() {
    assert_solves_as_before(&bytes("all.jobs"));
}

#[test]
fn version_1_problem_files_are_solved_as_before() {
    let pack =
        |name: &&str| run("nadir-tools", &["pack", path(name).to_str().unwrap()], b"").stdout;
    assert_solves_as_before(&PROBLEMS.iter().flat_map(pack).collect::<Vec<u8>>());
}

#[test]
fn version_1_results_give_the_same_rows() {
    let rows = |text: &[u8]| -> Vec<serde_json::Map<String, serde_json::Value>> {
        serde_json::Deserializer::from_slice(text).into_iter().map(Result::unwrap).collect()
    };
    let now = rows(&run("nadir-tools", &["table", "--json"], &bytes("all.results")).stdout);
    let then = rows(&bytes("all.jsonl"));
    assert_eq!((now.len(), then.len()), (8, 8));
    for (now, then) in now.iter().zip(then) {
        then.iter().for_each(|(name, value)| assert_eq!(now.get(name), Some(value), "{name}"));
    }
}

#[test]
fn version_1_results_hold_their_states_and_histories() {
    let results = results(&bytes("all.results"));
    let (oscillator, axis) = (&results[0], results[0].grid[0]);
    for (i, value) in oscillator.dataset("state").unwrap().values.iter().enumerate() {
        let exact = (-axis.coordinate(i).powi(2) / 2.0).exp() / std::f64::consts::PI.powf(0.25);
        assert!((value - exact).abs() < 1e-7);
    }
    assert_eq!(oscillator.dataset("potential").unwrap().shape, [1, 48]);
    assert_eq!(results[4].dataset("history_energy").unwrap().values.len(), 5);
    let mixture = results[5].dataset("state").unwrap();
    assert_eq!((&mixture.shape[..], mixture.complex), (&[2, 10, 10, 8][..], true));
}

#[test]
fn version_1_streams_are_read_whole() {
    let (jobs, mut written) = (bytes("scan.jobs"), Vec::new());
    let mut writer = JobWriter::new(&mut written);
    JobReader::new(&jobs[..]).for_each(|batch| writer.write(&batch.unwrap()).unwrap());
    assert!(written == jobs);

    let (stream, mut written) = (bytes("all.results"), Vec::new());
    results(&stream).iter().for_each(|result| write_result(&mut written, result).unwrap());
    assert!(written == stream);
}

#[test]
fn a_version_1_result_file_can_be_resumed() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), bytes("all.results"));
    let file = folder.path().join("results");
    std::fs::write(&file, &whole[..whole.len() - 10]).unwrap();
    run("nadir", &["--history", "--resume", "-o", file.to_str().unwrap()], &bytes("all.jobs"));
    assert_eq!(results(&std::fs::read(file).unwrap()).len(), 8);
}
