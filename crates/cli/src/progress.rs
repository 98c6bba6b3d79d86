//! The progress line on a terminal.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

/// How long a run lasts before it shows progress, and the time between two drawings.
const INTERVAL: Duration = Duration::from_millis(125);
const SCAN: &str = "{bar:24} {pos}/{len} {wide_msg}";
const LONE: &str = "{spinner} {elapsed} {wide_msg}";

pub struct Progress {
    enabled: bool,
    started: Instant,
    drawn: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let (enabled, now) = (!quiet && io::stderr().is_terminal(), Instant::now());
        Self { enabled, started: now, drawn: now, bar: None }
    }

    /// Shows that `done` of `expected` new results are there beside the `kept` ones.
    pub fn show(&mut self, kept: u64, done: u64, expected: u64, detail: impl FnOnce() -> String) {
        if !self.enabled || self.drawn.elapsed() < INTERVAL {
            return;
        }
        self.drawn = Instant::now();
        let total = kept.saturating_add(expected);
        let mut parts = Vec::new();
        // The second result of a scan waits for the anchors, so the first says little of the rate.
        if done > 1 {
            let rate = done as f64 / self.started.elapsed().as_secs_f64();
            let left = (expected.saturating_sub(done) as f64 / rate).ceil() as u64;
            parts.push(match rate {
                10.0.. => format!("{rate:.0}/s"),
                1.0.. => format!("{rate:.1}/s"),
                _ => format!("{:.1} s each", 1.0 / rate),
            });
            parts.push(format!("{}:{:02}:{:02} left", left / 3600, left / 60 % 60, left % 60));
        }
        parts.extend(Some(detail()).filter(|detail| !detail.is_empty()));

        let bar = self
            .bar
            .get_or_insert_with(|| ProgressBar::no_length().with_elapsed(self.started.elapsed()));
        if let Ok(style) = ProgressStyle::with_template(if total > 1 { SCAN } else { LONE }) {
            bar.set_style(style);
        }
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(kept + done);
        });
        bar.set_message(parts.join(", "));
    }

    /// Takes the line away while `print` runs.
    pub fn around<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Takes the line away for good, and returns how long the run took.
    pub fn finish(self) -> Duration {
        self.bar.inspect(ProgressBar::finish_and_clear);
        self.started.elapsed()
    }
}
