//! A problem file as a tree of items that know their place, and errors that point there.

use crate::typeset;
use crate::{Error, ErrorKind, Function, Location, Samples, Value};
use nadir_format::Outcome;
use std::sync::Arc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use xxhash_rust::xxh3::Xxh3;

/// What is wrong with one key.
#[derive(Debug, Clone)]
pub struct Fault {
    pub key: String,
    /// The byte of the file at fault; without it, the place where `key` is set.
    pub at: Option<usize>,
    /// The cause and its mend, worded to follow the key.
    pub reason: String,
    /// Whether the machine is at fault, for lack of memory, and not the key.
    pub is_out_of_memory: bool,
}

impl Fault {
    pub fn new(key: &str, reason: impl Into<String>) -> Self {
        Self { key: key.to_owned(), at: None, reason: reason.into(), is_out_of_memory: false }
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}` {}", self.key.escape_debug(), self.reason)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let kind = if fault.is_out_of_memory { ErrorKind::Memory } else { ErrorKind::Invalid };
        Self { key: fault.key.split('`').next().map(str::to_owned), ..Self::new(kind, fault) }
    }
}

impl From<nadir_batch::Refusal> for Fault {
    fn from(refusal: nadir_batch::Refusal) -> Self {
        Self {
            is_out_of_memory: refusal.is_out_of_memory(),
            ..Self::new(&refusal.key, refusal.reason)
        }
    }
}

/// The outcome of reading or evaluating keys.
pub type Checked<T> = Result<T, Fault>;

pub enum Data {
    Number(f64),
    Switch(bool),
    Text(String),
    List(Vec<Item>),
    Table(Vec<Item>),
    Date,
    Array(Samples),
    Function(Function),
    Result(Arc<Outcome>),
}

/// A value with its key. The entries of a list have the list's key.
pub struct Item {
    pub key: String,
    /// The byte at which the key begins; for an entry of a list, the entry. None if it is
    /// from memory.
    at: Option<usize>,
    /// The byte at which a text's characters begin, if the file holds them without escapes.
    text_at: Option<usize>,
    pub data: Data,
}

impl Item {
    fn new(key: &str, at: usize, value: &Spanned<DeValue>, source: &str) -> Self {
        let mut text_at = None;
        let data = match value.get_ref() {
            DeValue::String(text) => {
                let written = source.get(value.span()).and_then(|raw| raw.find(&**text));
                text_at = written.map(|offset| value.span().start + offset);
                Data::Text(text.to_string())
            }
            DeValue::Integer(whole) => Data::Number(
                i128::from_str_radix(whole.as_str(), whole.radix())
                    .map_or(f64::INFINITY, |n| n as f64),
            ),
            DeValue::Float(number) => Data::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(switch) => Data::Switch(*switch),
            DeValue::Datetime(_) => Data::Date,
            DeValue::Array(list) => Data::List(
                list.iter()
                    .map(|entry| Self::new(key, entry.span().start, entry, source))
                    .collect(),
            ),
            DeValue::Table(table) => Self::table(table, source),
        };
        Self { key: key.to_owned(), at: Some(at), text_at, data }
    }

    fn table(table: &DeTable, source: &str) -> Data {
        let mut items: Vec<_> = table
            .iter()
            .map(|(key, value)| Self::new(key.get_ref(), key.span().start, value, source))
            .collect();
        items.sort_by_key(|item| item.at);
        Data::Table(items)
    }

    /// `value` as the file would hold it.
    fn from_memory(key: &str, value: Value) -> Checked<Self> {
        let holds_samples = ["potential", "potential_file", "state", "file"].contains(&key);
        let data = match value {
            Value::Number(number) => Data::Number(number),
            Value::Switch(switch) => Data::Switch(switch),
            Value::Text(text) => Data::Text(text),
            Value::List(list) => Data::List(
                list.into_iter().map(|v| Self::from_memory(key, v)).collect::<Checked<_>>()?,
            ),
            Value::Table(table) => Data::Table(
                table.into_iter().map(|(k, v)| Self::from_memory(&k, v)).collect::<Checked<_>>()?,
            ),
            Value::Array(samples) => {
                samples
                    .check_length()
                    .map_err(|why| Fault::new(key, format!("as an array: {why}")))?;
                if !holds_samples && samples.im.is_none() {
                    return Self::from_memory(key, nested(&samples.shape, &samples.re));
                }
                Data::Array(samples)
            }
            Value::Function(function) => Data::Function(function),
            Value::Result(outcome) => Data::Result(outcome),
            Value::Unset => return Err(Fault::new(key, "has an entry without a value")),
        };
        Ok(Self { key: key.to_owned(), at: None, text_at: None, data })
    }

    /// Sets or unsets `key` of this table, in its old place if it has one.
    fn set(&mut self, key: &str, value: Value) -> Checked<()> {
        let Data::Table(items) = &mut self.data else { return Ok(()) };
        match (items.iter().position(|item| item.key == key), value) {
            (_, Value::Unset) => items.retain(|item| item.key != key),
            (Some(old), value) => items[old] = Self::from_memory(key, value)?,
            (None, value) => items.push(Self::from_memory(key, value)?),
        }
        Ok(())
    }

    pub fn fault(&self, reason: impl Into<String>) -> Fault {
        Fault { at: self.at, ..Fault::new(&self.key, reason) }
    }

    /// A fault at byte `offset` of this item's text.
    pub fn fault_within(&self, offset: usize, reason: impl Into<String>) -> Fault {
        Fault { at: self.text_at.map(|at| at + offset).or(self.at), ..self.fault(reason) }
    }

    /// The keys of a table; none for anything else.
    pub fn children(&self) -> &[Self] {
        if let Data::Table(items) = &self.data { items } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.children().iter().find(|item| item.key == key)
    }

    /// The entries of a list, or else this item alone.
    pub fn entries(&self) -> &[Self] {
        if let Data::List(items) = &self.data { items } else { std::slice::from_ref(self) }
    }

    /// `count` entries, one for each `what`; a single value serves all.
    pub fn one_each(&self, count: usize, what: &str) -> Checked<Vec<&Self>> {
        match &self.data {
            Data::List(items) if items.len() == count => Ok(items.iter().collect()),
            Data::List(items) => Err(self.fault(format!(
                "has {} entries, but needs {count}: one for each {what}",
                items.len()
            ))),
            _ => Ok(vec![self; count]),
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.data, Data::List(_))
    }

    pub fn text(&self) -> Checked<&str> {
        if let Data::Text(text) = &self.data {
            Ok(text)
        } else {
            Err(self.fault("must be a text in quotes"))
        }
    }

    pub fn switch(&self) -> Checked<bool> {
        if let Data::Switch(switch) = self.data {
            Ok(switch)
        } else {
            Err(self.fault("must be true or false, without quotes"))
        }
    }

    /// The one of `names` that this text is, in any case.
    pub fn choice(&self, names: &[&'static str]) -> Checked<&'static str> {
        let text = self.text()?.trim();
        let found = names.iter().find(|name| name.eq_ignore_ascii_case(text));
        found.copied().ok_or_else(|| {
            self.fault(format!("cannot be {text:?}; {}", crate::suggest::choices(text, names)))
        })
    }

    /// Whether any text within holds the name `name`.
    pub fn mentions(&self, name: &str) -> bool {
        match &self.data {
            Data::Text(text) => {
                text.split(|c| !crate::expr::is_name_part(c)).any(|word| word == name)
            }
            Data::List(items) | Data::Table(items) => items.iter().any(|item| item.mentions(name)),
            _ => false,
        }
    }

    /// Adds the keys and values to `digest`, but neither comments nor layout.
    pub fn digest(&self, digest: &mut Xxh3) {
        digest.update(self.key.as_bytes());
        match &self.data {
            Data::Number(number) => digest.update(&number.to_le_bytes()),
            Data::Switch(switch) => digest.update(&[u8::from(*switch)]),
            Data::Text(text) => digest.update(text.as_bytes()),
            Data::List(items) | Data::Table(items) => {
                items.iter().for_each(|item| item.digest(digest))
            }
            // Their samples count with the job's.
            Data::Date | Data::Array(_) | Data::Function(_) | Data::Result(_) => {}
        }
        digest.update(&[0xFF]);
    }
}

/// An array's `values` as lists of lists.
fn nested(shape: &[usize], values: &[f64]) -> Value {
    let Some((_, inner)) = shape.split_first() else { return Value::Number(values[0]) };
    let rows = values.chunks(inner.iter().product::<usize>().max(1));
    Value::List(rows.map(|row| nested(inner, row)).collect())
}

/// A parsed problem file, with the values that override it.
pub struct Document {
    name: String,
    text: String,
    pub root: Item,
}

impl Document {
    /// Parses `text`, which errors call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let text = typeset::mend(text);
        let data = match DeTable::parse(&text) {
            Ok(table) => Item::table(table.get_ref(), &text),
            Err(error) => {
                let at = error.span().map(|span| span.start);
                let hint = at.map_or("", |at| syntax_hint(line_around(&text, at).1));
                let message = format!("{}{hint}", error.message());
                return Err(located(name, &text, at, Error::new(ErrorKind::Syntax, message)));
            }
        };
        let root = Item { key: String::new(), at: None, text_at: None, data };
        Ok(Self { name: name.to_owned(), text, root })
    }

    /// Sets `key` of `section` from memory.
    pub fn set(&mut self, section: &str, key: &str, value: Value) -> Checked<()> {
        if self.root.get(section).is_none() && !matches!(value, Value::Unset) {
            self.root.set(section, Value::Table(Vec::new()))?;
        }
        let Data::Table(sections) = &mut self.root.data else { return Ok(()) };
        let found = sections.iter_mut().find(|item| item.key == section);
        found.map_or(Ok(()), |section| section.set(key, value))
    }

    /// `fault` with the file's name, the line and a mark under the place.
    pub fn explain(&self, fault: &Fault) -> Error {
        let sections = ["scan"].into_iter().chain(crate::keys::section_of(&fault.key));
        let set_in =
            |section: &str| self.root.get(section)?.get(crate::keys::written(section, &fault.key));
        let item = || sections.clone().find_map(set_in).or_else(|| self.root.get(&fault.key));
        located(&self.name, &self.text, fault.at.or_else(|| item()?.at), fault.clone().into())
    }
}

/// The start and the text of the line that holds byte `at`.
fn line_around(text: &str, at: usize) -> (usize, &str) {
    let start = text[..text.floor_char_boundary(at)].rfind('\n').map_or(0, |newline| newline + 1);
    (start, text[start..].split('\n').next().unwrap_or_default())
}

fn syntax_hint(line: &str) -> &'static str {
    let line = line.split('#').next().unwrap_or(line).trim();
    let value = line.split_once('=').map(|(_, value)| value.trim());
    match value {
        None if line.is_empty() || line.starts_with(['[', ']', '"']) => "",
        None => "; write `key = value`, and begin a title or a comment with #",
        Some(value) if value.contains(';') => {
            "; put commas between entries and each key on its own line, not semicolons"
        }
        Some(value) if value.contains('\\') => "; write a path with / or in 'single quotes'",
        Some(value) if value.starts_with('"') || value.parse::<f64>().is_ok() => "",
        Some(value) if value.contains(',') && !value.starts_with(['[', '{']) => {
            "; write decimals with a point, thousands without commas, and lists in [ ]"
        }
        Some(_) => "; expressions, names and values with units go in \"quotes\"",
    }
}

fn located(name: &str, text: &str, at: Option<usize>, mut error: Error) -> Error {
    /// The characters of a long line that are shown on each side of the place.
    const REACH: usize = 60;
    let name = crate::error::printable(name);
    let Some(at) = at else {
        if !name.is_empty() {
            error.message.insert_str(0, &format!("{name}: "));
        }
        return error;
    };
    let (start, line) = line_around(text, at);
    let number = text[..start].matches('\n').count() + 1;
    let column = text[start..text.floor_char_boundary(at)].chars().count();
    let hidden = column.saturating_sub(REACH);
    let shown =
        line.chars().skip(hidden).take(2 * REACH).map(|c| if c.is_control() { ' ' } else { c });
    let (shown, indent) = (shown.collect::<String>(), " ".repeat(column - hidden));
    let column = column + 1;
    error.message =
        format!("{name}, line {number}, column {column}: {error}\n    {shown}\n    {indent}^");
    error.location = Some(Location { line: number, column });
    error
}
