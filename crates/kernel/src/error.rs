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
}

impl Error {
    pub(crate) fn new(key: &'static str, reason: impl Into<String>) -> Self {
        Self { key, reason: reason.into() }
    }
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
