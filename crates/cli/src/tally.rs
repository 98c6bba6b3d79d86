//! Counts of statuses and warnings: the advice given once, the closing line and the exit status.

use nadir_format::{Outcome, Value};
use std::collections::{BTreeMap, BTreeSet};
use std::process::ExitCode;
use std::time::Duration;

#[derive(Default)]
pub struct Tally {
    pub kept: u64,
    pub solved: u64,
    statuses: BTreeMap<String, u64>,
    warnings: BTreeMap<String, u64>,
    advised: BTreeSet<String>,
}

impl Tally {
    pub fn count(&mut self, outcome: &Outcome) {
        *self.statuses.entry(outcome.status.clone()).or_default() += 1;
        for warning in &outcome.warnings {
            *self.warnings.entry(warning.name.clone()).or_default() += 1;
        }
    }

    /// A line for each kind of failure or warning that this run has not yet explained.
    pub fn fresh_advice(&mut self, outcome: &Outcome) -> Vec<String> {
        let failure = (outcome.status != "converged").then_some((&outcome.status, &outcome.advice));
        let warnings = outcome.warnings.iter().map(|warning| (&warning.name, &warning.advice));
        let kinds =
            failure.map(|f| ("failed", f)).into_iter().chain(warnings.map(|w| ("warning", w)));
        kinds
            .filter(|(_, (name, _))| self.advised.insert((*name).clone()))
            .map(|(kind, (name, advice))| format!("{kind}: {name}{}: {advice}", place(outcome)))
            .collect()
    }

    pub fn closing_line(&self, elapsed: Duration) -> String {
        let list = |counts: &BTreeMap<String, u64>| {
            let mut counts = Vec::from_iter(counts);
            counts.sort_by_key(|&(name, _)| name != "converged");
            Vec::from_iter(counts.iter().map(|(name, count)| format!("{count} {name}"))).join(", ")
        };
        let jobs = match self.kept + self.solved {
            0 => return "no job falls in this shard".to_owned(),
            1 => "1 job".to_owned(),
            jobs => format!("{jobs} jobs"),
        };
        let kept = if self.kept > 0 { format!(" ({} kept)", self.kept) } else { String::new() };
        let warnings = match self.warnings.is_empty() {
            true => "no warnings".to_owned(),
            false => format!("warnings: {}", list(&self.warnings)),
        };
        format!("{jobs}{kept} in {elapsed:.1?}: {}; {warnings}", list(&self.statuses))
    }

    pub fn exit_code(&self) -> ExitCode {
        let all_converged = self.statuses.keys().all(|status| status == "converged");
        ExitCode::from(if all_converged { 0 } else { 3 })
    }
}

/// Names the job, unless it is the only one so far.
fn place(outcome: &Outcome) -> String {
    if outcome.index == 0 && outcome.place.count == 1 {
        return String::new();
    }
    let values = outcome.scanned.iter().filter_map(|(name, value)| match value {
        Value::Float(number) => Some(format!(", {name} = {number:?}")),
        other => Some(format!(", {name} = {}", other.number()?)),
    });
    format!(" (first at job {}{})", outcome.index, String::from_iter(values))
}
