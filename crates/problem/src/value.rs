//! The values of keys, where they come from memory and not from a file.

use crate::Samples;
use nadir_format::Outcome;
use std::fmt;
use std::sync::Arc;

/// What a key is set to. It means what the same value means in a problem file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Value {
    /// A number.
    Number(f64),
    /// True or false.
    Switch(bool),
    /// A name, a path, an expression, or a number with its unit.
    Text(String),
    /// A list.
    List(Vec<Value>),
    /// A table, such as a scan's range.
    Table(Vec<(String, Value)>),
    /// As `potential` or `state`, what an `.npy` file would hold. Elsewhere, nested lists.
    Array(Samples),
    /// A `potential`, a start's `state` or `phase`, or an observable.
    Function(Function),
    /// An earlier result with its state, as a start's `state`.
    Result(Arc<Outcome>),
    /// Takes the key out, if the file has it.
    Unset,
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(switch: bool) -> Self {
        Self::Switch(switch)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(list: [T; N]) -> Self {
        Self::List(list.into_iter().map(Into::into).collect())
    }
}

impl From<Samples> for Value {
    fn from(samples: Samples) -> Self {
        Self::Array(samples)
    }
}

impl From<Function> for Value {
    fn from(function: Function) -> Self {
        Self::Function(function)
    }
}

type Callback = dyn Fn(&[Vec<f64>]) -> Result<Samples, String> + Send + Sync;

/// A function of the coordinates, in the units that an expression in its place would have.
#[derive(Clone)]
pub struct Function {
    pub(crate) dimensions: Option<usize>,
    callback: Arc<Callback>,
}

impl Function {
    /// `callback` gets the coordinates along each axis of a grid, and gives the values on that
    /// grid; an extent of 1 stands for all points of its axis. It is also asked about other grids
    /// than the problem's, within its box and beyond, and may be called on any thread. An error's
    /// text goes into the key's [`Error`](crate::Error).
    pub fn new(
        callback: impl Fn(&[Vec<f64>]) -> Result<Samples, String> + Send + Sync + 'static,
    ) -> Self {
        Self { dimensions: None, callback: Arc::new(callback) }
    }

    /// The same, known to take so many coordinates. As a potential it then gives the problem its
    /// dimensions, as an expression does.
    pub fn of_dimensions(self, dimensions: usize) -> Self {
        Self { dimensions: Some(dimensions), ..self }
    }

    /// Its values at every point of the grid with these `coordinates`.
    pub(crate) fn values_on(&self, coordinates: &[Vec<f64>]) -> Result<Samples, String> {
        let given = (self.callback)(coordinates)?;
        given.check_length()?;
        let shape: Vec<usize> = coordinates.iter().map(Vec::len).collect();
        if given.shape == shape {
            return Ok(given);
        }
        let spread = |part: &Vec<f64>| {
            let array = ndarray::ArrayViewD::from_shape(&given.shape[..], part).ok();
            let values =
                array.and_then(|a| Some(a.broadcast(&shape[..])?.iter().copied().collect()));
            values.ok_or_else(|| {
                format!("it gave the shape {:?} for a grid of {shape:?} points", given.shape)
            })
        };
        let (re, im) = (spread(&given.re)?, given.im.as_ref().map(spread).transpose()?);
        Ok(Samples { shape, re, im })
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("dimensions", &self.dimensions).finish_non_exhaustive()
    }
}
