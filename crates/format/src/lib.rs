//! The job and result streams of nadir. `docs/format.md` gives the layout byte by byte.
//!
//! A stream is a sequence of checksummed frames, so streams can be concatenated. Settings and
//! columns travel as named [`Entries`]: a new term or column needs no new format version.
//!
//! The bincode traits that some types implement are no part of the interface, and may go.

#![warn(missing_docs)]

mod error;
mod frame;
mod job;
mod job_stream;
mod result;
mod value;
mod wire;

pub use error::Error;
pub use frame::MAX_POINTS;
pub use job::{Array, Axis, Batch, Boundary, Field, Job, Place, Term};
pub use job_stream::{JobReader, JobWriter};
pub use result::{Dataset, Outcome, ResultReader, Warning, write_result};
pub use value::{Entries, Value};
