//! Lone solves: their columns, their progress and their cancelling.

use nadir_batch::{Event, Options, solve_job, solve_job_with};
use nadir_format::{Axis, Boundary, Job, Value};
use std::ops::ControlFlow;

fn between_walls(points: usize, beta: f64) -> Job {
    let mut job = Job::default();
    job.grid = vec![Axis::new(0.0, 1.0, points, Boundary::Dirichlet)];
    job.settings.set("beta", Value::Float(beta));
    job
}

#[test]
fn attraction_alone_tells_how_its_starts_fared() {
    let tried = |job: &Job| solve_job(job, &Options::default()).columns.number("starts_tried");
    assert!(tried(&between_walls(32, -1.0)).is_some_and(|starts| starts >= 1.0));
    let mut repulsive = between_walls(32, 1.0);
    assert_eq!(tried(&repulsive), None);
    repulsive.notes.set("hint.search", Value::Bool(true));
    assert_eq!(tried(&repulsive), Some(1.0));
    assert_eq!(solve_job(&repulsive, &Options::default()).notes.iter().len(), 0);
}

#[test]
fn a_solve_reports_its_steps_and_can_be_cancelled() {
    let mut endless = between_walls(4096, 100.0);
    endless.settings.set("method", Value::Text("etd".into()));
    endless.settings.set("tau", Value::Float(1e-9));
    endless.settings.set("max_steps", Value::Int(i64::MAX));
    let mut seen = Vec::new();
    let outcome = solve_job_with(&endless, &Options::default(), |event| {
        if let Event::Solving { steps, .. } = event {
            seen.push(steps);
        }
        if seen.len() < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert!(outcome.is_none() && seen.len() == 2 && seen[0] < seen[1], "{seen:?}");
}

#[test]
fn a_hint_can_give_a_row_a_warning() {
    let mut job = between_walls(32, 0.0);
    job.notes.set("hint.warning.metastable", Value::Text("it leaks".into()));
    let warnings = solve_job(&job, &Options::default()).warnings;
    assert_eq!(warnings, [nadir_format::Warning::new("metastable", "it leaks")]);
}
