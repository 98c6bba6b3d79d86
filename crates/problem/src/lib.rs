//! From the description of a problem to nadir's jobs. `docs/problem-file.md` gives the keys.
//!
//! ```
//! use nadir_problem::{Problem, Source};
//!
//! let text = "[model]\npotential = \"x^2/2\"\n[scan]\nbeta = [0, 10]";
//! let problem = Problem::new(Source::text("trap.toml", text), &Default::default())?;
//! assert_eq!(problem.count(), 2);
//! # Ok::<(), nadir_problem::Error>(())
//! ```
//!
//! Every number is read as an expression of the scanned values, so a job is the description
//! evaluated at one point of its scan, and one without `[scan]` is a scan of one point. Nothing
//! here prints: faults are [`Error`]s, and what the user should know is in [`Problem::notices`].

#![warn(missing_docs)]

mod atoms;
mod auto;
mod batches;
mod document;
mod error;
mod expr;
mod fields;
mod grid;
mod input;
mod keys;
mod pilots;
mod problem;
mod reader;
mod recipe;
mod scan;
mod settings;
mod source;
mod suggest;
#[cfg(test)]
mod tests;
mod typeset;
mod units;

pub use error::{Error, ErrorKind, Location};
pub use pilots::Progress;
pub use problem::Problem;
pub use source::Source;

/// What `nadir-tools` shares with this crate. It is no public interface.
#[doc(hidden)]
pub mod shared {
    /// Values on grids.
    pub mod input {
        pub use crate::input::{Samples, points_of, resample, scaled};
    }

    /// Suggestions for misspelt names.
    pub mod suggest {
        pub use crate::suggest::{choices, did_you_mean};
    }

    /// The value of an expression without names, such as `1/4`.
    pub fn constant(text: &str) -> Option<f64> {
        crate::expr::parse(text, &Default::default()).ok()?.constant()
    }
}
