//! Why a problem cannot be planned.

use std::fmt;

/// A setting that is wrong or unsupported, or a problem too large for the memory.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The setting at fault, named as in a problem file.
    pub key: &'static str,
    /// The cause and its mend.
    pub reason: String,
    is_out_of_memory: bool,
}

impl Error {
    pub(crate) fn new(key: &'static str, reason: impl Into<String>) -> Self {
        Self { key, reason: reason.into(), is_out_of_memory: false }
    }

    pub(crate) fn out_of_memory(bytes: usize, cause: impl fmt::Display) -> Self {
        let reason = format!("need {bytes} more bytes of memory ({cause}); use fewer");
        Self { key: "points", reason, is_out_of_memory: true }
    }

    /// Whether the system refused memory, so that the same problem may succeed elsewhere.
    pub fn is_out_of_memory(&self) -> bool {
        self.is_out_of_memory
    }
}

pub(crate) fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

/// Refuses `key` with `reason` unless `holds`.
pub(crate) fn require(holds: bool, key: &'static str, reason: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::new(key, reason)) }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` {}", self.key, self.reason)
    }
}

impl std::error::Error for Error {}
