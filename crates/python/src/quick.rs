//! A lone job that is expected to be quick, solved on the caller's thread. Waking a worker and
//! being woken by it would add a quarter to a solve of a millisecond.
//!
//! Signals wait meanwhile, so the attempt is given up at the first report of progress. A worker
//! then begins again, and also explains any fault.

use crate::values::{Entries, Flags, PlainArray, frame, options, plain_axes, samples, source};
use nadir_batch::{Event, Options, Workbench};
use nadir_format::Outcome;
use nadir_problem::{Problem, Source};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::cell::Cell;
use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process;
use std::sync::{Arc, OnceLock};

thread_local! {
    /// The plan of this thread's last attempt, if that succeeded, and the process that made it.
    static KEPT: Cell<Option<(u32, Workbench)>> = const { Cell::new(None) };
}

#[pyfunction]
pub fn attempt<'py>(
    py: Python<'py>,
    file: Option<PathBuf>,
    entries: Entries,
    flags: Flags,
    sample: Py<PyAny>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let interruption = Arc::new(OnceLock::new());
    let raised = interruption.clone();
    let sampler = move |number: usize, coordinates: &[Vec<f64>]| {
        let ask = |py: Python| {
            let values = sample.bind(py).call1((number, plain_axes(coordinates)))?;
            Ok(values.extract::<Option<PlainArray>>()?.map(samples))
        };
        let values = raised.get().is_none().then(|| Python::attach(ask));
        let values =
            values.and_then(|values| values.map_err(|error: PyErr| raised.set(error)).ok());
        values.flatten().ok_or_else(String::new)
    };
    let (options, source) = (options(py, flags)?, source(file, entries, Arc::new(sampler))?);
    let solved = py.detach(|| crate::guarded(|| solve(source.ok()?, &options)));
    if let Some(error) = interruption.get() {
        return Err(error.clone_ref(py));
    }
    let Ok(Some((notices, outcome))) = solved else { return Ok(None) };
    (notices, frame(py, &outcome)?).into_bound_py_any(py).map(Some)
}

fn solve(source: Source, options: &Options) -> Option<(Vec<String>, Outcome)> {
    let mut bench = match KEPT.take() {
        Some((maker, bench)) if maker == process::id() => bench,
        // After a fork its threads are gone, and their locks may be held for ever.
        foreign => {
            std::mem::forget(foreign);
            Workbench::default()
        }
    };
    let problem = Problem::with_progress(source, options, |_| ControlFlow::Break(()));
    let problem = problem.ok().filter(|problem| problem.count() == 1)?;
    let (notices, mut solved) = (problem.notices().to_vec(), None);
    let receiver = |event| {
        let Event::Results { mut outcomes, .. } = event else {
            return Err(ErrorKind::Interrupted.into());
        };
        solved = outcomes.pop();
        Ok(())
    };
    bench.solve_stream(problem.batches(), options, receiver).ok()?;
    KEPT.set(Some((process::id(), bench)));
    Some((notices, solved?))
}
