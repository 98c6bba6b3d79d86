//! The values that `_values.py` has made plain, as those of a problem.

use crate::worker::Message;
use nadir_format::{Outcome, ResultReader};
use nadir_problem::{Function, Samples, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyList, PyString};
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

/// A shape, and the bytes of the real parts and of the imaginary parts.
pub type PlainArray<'py> = (Vec<usize>, Bound<'py, PyBytes>, Option<Bound<'py, PyBytes>>);

pub fn samples((shape, re, im): PlainArray) -> Samples {
    let doubles = |bytes: Bound<PyBytes>| {
        bytes.as_bytes().as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
    };
    Samples::new(shape, doubles(re), im.map(doubles))
}

pub fn outcome(frame: &[u8]) -> PyResult<Outcome> {
    let first =
        ResultReader::new(frame).next().ok_or_else(|| PyValueError::new_err("no result"))?;
    first.map_err(|error| PyValueError::new_err(error.to_string()))
}

/// `plain` as a value, whose functions ask `caller` for their samples.
pub fn value(plain: &Bound<PyAny>, caller: &SyncSender<Message>) -> PyResult<Value> {
    Ok(if plain.is_none() {
        Value::Unset
    } else if plain.is_instance_of::<PyBool>() {
        Value::Switch(plain.extract()?)
    } else if plain.is_instance_of::<PyFloat>() {
        Value::Number(plain.extract()?)
    } else if plain.is_instance_of::<PyString>() {
        Value::Text(plain.extract()?)
    } else if let Ok(list) = plain.cast::<PyList>() {
        Value::List(list.iter().map(|entry| value(&entry, caller)).collect::<PyResult<_>>()?)
    } else if let Ok(table) = plain.cast::<PyDict>() {
        let entries = table.iter().map(|(key, entry)| Ok((key.extract()?, value(&entry, caller)?)));
        Value::Table(entries.collect::<PyResult<_>>()?)
    } else if let Ok(frame) = plain.cast::<PyBytes>() {
        Value::Result(Arc::new(outcome(frame.as_bytes())?))
    } else if plain.len()? == 2 {
        let (number, dimensions) = plain.extract()?;
        Value::Function(function(number, dimensions, caller.clone()))
    } else {
        Value::Array(samples(plain.extract()?))
    })
}

fn function(number: usize, dimensions: Option<usize>, caller: SyncSender<Message>) -> Function {
    let function = Function::new(move |coordinates| {
        let (reply, answer) = sync_channel(1);
        // If the caller has gone, so has `reply`, which ends the wait.
        caller.send(Message::Call { number, coordinates: coordinates.to_vec(), reply }).ok();
        answer.recv().unwrap_or_else(|_| Err("the run was cancelled".to_owned()))
    });
    dimensions.into_iter().fold(function, Function::of_dimensions)
}
