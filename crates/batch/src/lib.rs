//! Turns nadir's jobs into results: scheduling and warm starts.
//!
//! [`solve_job`] solves one job and [`solve_stream`] any number of batches. What each point starts
//! from is fixed by its batch alone, so results are bit-identical for any number of threads, in any
//! shard and after any resume. `docs/scans.md` describes the rules.

#![warn(missing_docs)]

mod digest;
mod error;
mod graph;
mod intake;
mod interpolation;
mod memory;
mod model;
mod options;
mod outcome;
mod queue;
mod schedule;
mod solver;

pub use digest::Kept;
pub use error::{Error, Refusal};
pub use nadir_kernel::SimdLevel;
pub use options::{Options, Shard};
pub use schedule::{Event, solve_stream};

use nadir_format::{Batch, Job, Outcome, Place};
use std::convert::Infallible;

/// Checks a job's settings, their combination, and its need of memory against this machine. It
/// touches no field.
pub fn check(job: &Job) -> Result<(), Refusal> {
    memory::require(model::Model::new(job)?.plan_bytes())
}

/// Solves one job from its own start. A job that [`check`] refuses gets the status `invalid`.
pub fn solve_job(job: &Job, options: &Options) -> Outcome {
    let batches = [Ok::<_, Infallible>(Batch::new(Place::default(), vec![job.clone()]))];
    let options = Options { shard: Shard::default(), ..*options };
    let mut solved = None;
    let ended = solve_stream(batches.into_iter(), &options, Kept::default(), |event| {
        if let Event::Results { mut outcomes, .. } = event {
            solved = outcomes.pop();
        }
        Ok(())
    });
    solved.unwrap_or_else(|| {
        outcome::invalid(job, ended.err().map(|error| error.to_string()).unwrap_or_default())
    })
}
