//! The inputs of a command: the named files, else standard input.

use anyhow::{Context, Result, bail, ensure};
use nadir::args::Input;
use nadir_format::{Outcome, ResultReader};
use same_file::Handle;
use std::io::{IsTerminal, Read};
use std::ops::ControlFlow;
use std::path::Path;

/// At least one input.
pub struct Sources(Vec<Input>);

/// The path of an input that can be read twice, unlike a pipe.
pub fn regular_file(input: &Input) -> Option<&Path> {
    input.path().filter(|path| path.is_file())
}

pub fn open(input: &Input) -> Result<impl Read> {
    input.open().with_context(|| format!("cannot read {input}"))
}

impl Sources {
    pub fn new(named: Vec<Input>) -> Result<Self> {
        if !named.is_empty() {
            return Ok(Self(named));
        }
        ensure!(!std::io::stdin().is_terminal(), "no input; name a file, or pipe a stream in");
        Ok(Self(vec![Input::default()]))
    }

    pub fn inputs(&self) -> &[Input] {
        &self.0
    }

    pub fn are_regular_files(&self) -> bool {
        self.0.iter().all(|input| regular_file(input).is_some())
    }

    /// Refuses an `output` that is one of the inputs, under whatever name.
    pub fn protect_from(&self, output: &Path) -> Result<()> {
        let Some(Ok(target)) = output.is_file().then(|| Handle::from_path(output)) else {
            return Ok(());
        };
        for input in &self.0 {
            let handle = match input.path() {
                None => Handle::stdin().ok(),
                _ => regular_file(input).and_then(|path| Handle::from_path(path).ok()),
            };
            if handle.as_ref() == Some(&target) {
                bail!("{} is also an input; give -o another name", output.display());
            }
        }
        Ok(())
    }

    /// The error for inputs that hold nothing, as after a failure earlier in a pipe.
    pub fn empty(&self) -> anyhow::Error {
        let names: Vec<_> = self.0.iter().map(Input::to_string).collect();
        anyhow::anyhow!(
            "{}: no results, the input is empty; see why the command that wrote it failed",
            names.join(", ")
        )
    }

    /// Hands each result to `visit`, one in memory at a time, until it breaks or a fault is met.
    fn read(&self, mut visit: impl FnMut(Outcome) -> Result<ControlFlow<()>>) -> Result<()> {
        let mut any = false;
        for input in &self.0 {
            for outcome in ResultReader::new(open(input)?) {
                any = true;
                if visit(outcome.with_context(|| input.to_string())?)?.is_break() {
                    return Ok(());
                }
            }
        }
        if any { Ok(()) } else { Err(self.empty()) }
    }

    /// Visits every result, or with an `index` only the first result that has it.
    pub fn for_each(
        &self,
        index: Option<u64>,
        mut visit: impl FnMut(Outcome) -> Result<()>,
    ) -> Result<()> {
        let Some(index) = index else {
            return self.read(|outcome| visit(outcome).map(ControlFlow::Continue));
        };
        let (mut found, mut lowest, mut highest) = (false, u64::MAX, 0);
        self.read(|outcome| {
            (lowest, highest) = (lowest.min(outcome.index), highest.max(outcome.index));
            found = outcome.index == index;
            if found {
                visit(outcome).map(ControlFlow::Break)
            } else {
                Ok(ControlFlow::Continue(()))
            }
        })?;
        ensure!(found, "no result has index {index}; the indices lie from {lowest} to {highest}");
        Ok(())
    }
}
