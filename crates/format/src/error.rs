//! Why a stream could not be read.

use std::{fmt, io};

/// A fault in a stream. Every whole record before it has been delivered.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The source itself failed.
    Io(io::Error),
    /// The stream ends inside the frame that begins at `offset`.
    #[non_exhaustive]
    Cut {
        /// Where the unfinished frame begins.
        offset: u64,
    },
    /// The frame at `offset` is damaged, foreign, oversized or of the wrong kind.
    #[non_exhaustive]
    Refused {
        /// Where the frame begins.
        offset: u64,
        /// The cause and its mend.
        reason: String,
    },
}

impl Error {
    pub(crate) fn refused(offset: u64, reason: impl Into<String>) -> Self {
        Self::Refused { offset, reason: reason.into() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Cut { offset } => write!(
                f,
                "at byte {offset}: the stream is cut short inside a record; write it again, \
                 or finish a result file with `nadir --resume`"
            ),
            Self::Refused { offset, reason } => write!(f, "at byte {offset}: {reason}"),
        }
    }
}

impl std::error::Error for Error {}
