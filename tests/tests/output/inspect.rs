use super::*;
use nadir_format::{Batch, Job, JobWriter};

#[track_caller]
fn assert_says(output: &Output, phrases: &[&str]) {
    let report = text(&output.stdout);
    assert!(phrases.iter().all(|phrase| report.contains(phrase)), "{phrases:?} in: {report}");
}

#[test]
fn results_are_described_up_to_a_fault() {
    let mut failed = point(2, 9);
    (failed.status, failed.advice) = ("collapsed".into(), "weaken the attraction".into());
    let mut input = stream([point(0, 9), point(1, 9), failed]);
    let phrases = [
        "3 results of a scan of 9",
        "beta from 0 to 2",
        "y: 3 points on [0, 3], dirichlet",
        "state [1, 4, 3]",
        "collapsed: 1 result (index 2)",
        "weaken the attraction",
    ];
    assert_says(&succeeds(&["inspect"], &input), &phrases);
    let offset = format!("byte {}", input.len());
    input.extend(b"junk");
    assert_says(&fails(&["inspect"], &input, &[&offset]), &phrases);
}

#[test]
fn jobs_are_described_scan_by_scan_and_refused_by_the_others() {
    let mut job = Job::default();
    job.grid = point(0, 1).grid;
    job.settings.set("beta", Value::Float(250.0));
    let mut input = Vec::new();
    for count in [3, 1] {
        let batch = Batch::new(Place::new(1, 0, count, count), vec![job.clone(); count as usize]);
        JobWriter::new(&mut input).write(&batch).unwrap();
    }
    assert_says(&succeeds(&["inspect"], &input), &["3 jobs\n", "1 job\n", "beta = 250.0"]);
    fails(&["table"], &input, &["jobs, not results"]);
    fails(&["merge"], &input, &["jobs, not results"]);
    fails(&["inspect"], b"[grid]\npoints = [64]\n", &["pack it first"]);
}
