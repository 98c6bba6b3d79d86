//! Named values: settings, scanned names and columns.

use crate::wire;
use bincode::de::Decoder;
use bincode::error::DecodeError;
use bincode::{Decode, Encode};

/// One setting, or one cell of a table.
#[derive(Debug, Clone, PartialEq, Encode)]
#[non_exhaustive]
pub enum Value {
    /// A switch.
    Bool(bool),
    /// A count.
    Int(i64),
    /// A number.
    Float(f64),
    /// A name or a text.
    Text(String),
    /// A vector, or a matrix row by row.
    Floats(Vec<f64>),
}

impl Value {
    /// The value of a count or a number.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Int(count) => Some(count as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }
}

impl<C> Decode<C> for Value {
    fn decode<D: Decoder<Context = C>>(decoder: &mut D) -> Result<Self, DecodeError> {
        Ok(match u32::decode(decoder)? {
            0 => Self::Bool(Decode::decode(decoder)?),
            1 => Self::Int(Decode::decode(decoder)?),
            2 => Self::Float(Decode::decode(decoder)?),
            3 => Self::Text(wire::text(decoder)?),
            4 => Self::Floats(wire::list(decoder)?),
            _ => return Err(DecodeError::Other("a value has an unknown tag")),
        })
    }
}

/// Named values, in the order in which they were set.
#[derive(Debug, Clone, Default, PartialEq, Encode)]
pub struct Entries(Vec<(String, Value)>);

impl Entries {
    /// Sets `name`, in its old place if it has one.
    pub fn set(&mut self, name: &str, value: Value) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, old)) => *old = value,
            None => self.0.push((name.to_owned(), value)),
        }
    }

    /// Takes `name` out, and returns the value that it had.
    pub fn remove(&mut self, name: &str) -> Option<Value> {
        let place = self.0.iter().position(|(known, _)| known == name)?;
        Some(self.0.remove(place).1)
    }

    /// The value of `name`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find_map(|(known, value)| (known == name).then_some(value))
    }

    /// The value of `name`, if it is a count or a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.get(name)?.number()
    }

    /// Every name with its value, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// In linear time, since the names are taken to be distinct.
impl FromIterator<(String, Value)> for Entries {
    fn from_iter<I: IntoIterator<Item = (String, Value)>>(entries: I) -> Self {
        Self(entries.into_iter().collect())
    }
}

impl<C> Decode<C> for Entries {
    fn decode<D: Decoder<Context = C>>(decoder: &mut D) -> Result<Self, DecodeError> {
        wire::list_of(decoder, |d| Ok((wire::text(d)?, Value::decode(d)?))).map(Self)
    }
}
