//! A sign of life for work whose length is unknown.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::Duration;

/// A line with the time spent and a message, which goes away when it is dropped. It shows only on
/// a terminal, and not if `quiet`.
pub fn spinner(quiet: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}");
    let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() }
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(125));
    }
    bar
}
