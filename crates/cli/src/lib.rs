//! What `nadir` shares with `nadir-tools`. It is no public interface.

#![doc(hidden)]

pub mod args;
mod destination;
mod progress;
pub mod session;
mod tally;

use std::io::Write;

/// Prints a line on standard error. If that is closed, nobody is left to tell.
pub fn say(line: impl std::fmt::Display) {
    std::io::stderr().write_all(format!("{line}\n").as_bytes()).ok();
}
