//! Results gathered into named arrays, which is all that the formats need to know.

use super::stack::Stack;
use crate::output::cloud::AXES;
use crate::output::row::{Lab, row, warnings_cell};
use crate::output::text::exact;
use anyhow::{Context, Result, ensure};
use nadir::resume::SHARD_NOTE;
use nadir_format::{Axis, Outcome, Value};
use std::collections::HashSet;
use std::path::Path;

pub enum Data {
    Counts(Vec<i64>),
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// A small array in C order; a scalar has an empty shape.
pub struct Variable {
    pub name: String,
    pub shape: Vec<usize>,
    pub data: Data,
}

/// One name's value in each result, stored only where it changes.
pub struct Column {
    pub name: String,
    /// Each first row with its value; `None` where results lack the name.
    changes: Vec<(usize, Option<Value>)>,
    rows: usize,
}

impl Column {
    fn push(&mut self, value: Option<Value>) {
        if self.changes.last().is_none_or(|(_, last)| *last != value) {
            self.changes.push((self.rows, value));
        }
        self.rows += 1;
    }

    pub fn get(&self, row: usize) -> Option<&Value> {
        self.changes[self.changes.partition_point(|&(first, _)| first <= row) - 1].1.as_ref()
    }

    /// An array with an entry for each row, or without `by_row` the first row's value alone.
    fn variable(&self, by_row: bool) -> Variable {
        let cells = || (0..if by_row { self.rows } else { 1 }).map(|row| self.get(row));
        let kinds = || self.changes.iter().map(|(_, value)| value.as_ref());
        let mut shape = Vec::from_iter(by_row.then_some(self.rows));
        let data = if kinds().any(|value| matches!(value, Some(Value::Text(_)))) {
            Data::Texts(cells().map(|cell| cell.map(exact).unwrap_or_default()).collect())
        } else if kinds().all(|value| value.and_then(count).is_some()) {
            Data::Counts(cells().flatten().filter_map(count).collect())
        } else {
            let width = kinds().map(|value| numbers(value).len()).max().unwrap_or(0);
            if kinds().any(|value| matches!(value, Some(Value::Floats(_)))) {
                shape.push(width);
            }
            let padded = |cell| numbers(cell).into_iter().chain([f64::NAN].into_iter().cycle());
            Data::Numbers(cells().flat_map(|cell| padded(cell).take(width)).collect())
        };
        Variable { name: self.name.clone(), shape, data }
    }
}

fn count(value: &Value) -> Option<i64> {
    match *value {
        Value::Int(count) => Some(count),
        Value::Bool(switch) => Some(switch.into()),
        _ => None,
    }
}

fn numbers(value: Option<&Value>) -> Vec<f64> {
    match value {
        Some(Value::Floats(numbers)) => numbers.clone(),
        Some(value) => Vec::from_iter(value.number().or(count(value).map(|count| count as f64))),
        None => Vec::new(),
    }
}

fn add_row(columns: &mut Vec<Column>, rows: usize, cells: Vec<(String, Value)>) {
    for (name, value) in cells {
        let place = columns.iter().position(|column| column.name == name).unwrap_or_else(|| {
            columns.push(Column {
                name,
                changes: Vec::from_iter((rows > 0).then_some((0, None))),
                rows,
            });
            columns.len() - 1
        });
        if columns[place].rows == rows {
            columns[place].push(Some(value));
        }
    }
    columns.iter_mut().filter(|column| column.rows == rows).for_each(|column| column.push(None));
}

/// The axes, settings and notes of a result.
fn inputs(outcome: &Outcome) -> Vec<(String, Value)> {
    let mut cells = Vec::new();
    for (axis, name) in outcome.grid.iter().zip(AXES) {
        let scaled = |scale: f64| (0..axis.points).map(|i| axis.coordinate(i) * scale).collect();
        cells.push((name.to_owned(), Value::Floats(scaled(1.0))));
        if let Some(lab) = Lab::of(outcome) {
            cells.push((format!("{name}_um"), Value::Floats(scaled(lab.length_um))));
        }
        let boundary = format!("{:?}", axis.boundary).to_lowercase();
        cells.push((format!("boundary_{name}"), Value::Text(boundary)));
    }
    let notes = outcome.notes.iter().filter(|(name, _)| *name != SHARD_NOTE);
    for (name, value) in outcome.settings.iter().chain(notes) {
        // The array `potential` needs that name; the note is the expression.
        let suffix = if name.starts_with("potential") { "_text" } else { "" };
        cells.push((format!("{name}{suffix}"), value.clone()));
    }
    cells
}

/// Gathers results into a [`Bundle`].
pub struct Collector<'a> {
    folder: &'a Path,
    bundle: Bundle,
}

impl<'a> Collector<'a> {
    /// Large arrays wait in temporary files in `folder`.
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, bundle: Bundle::default() }
    }

    pub fn add(&mut self, outcome: &Outcome) -> Result<()> {
        /// Beyond this, an axis comes from an invalid job, and listing it would fill the memory.
        const MOST_AXIS_POINTS: usize = 1 << 28;
        let bundle = &mut self.bundle;
        ensure!(
            outcome.grid.iter().all(|axis| axis.points <= MOST_AXIS_POINTS),
            "index {} has an axis of over {MOST_AXIS_POINTS} points; use `table` for its columns",
            outcome.index
        );
        let mut cells = row(outcome);
        cells.push(("warnings".to_owned(), warnings_cell(outcome)));
        add_row(&mut bundle.columns, bundle.rows, cells);
        add_row(&mut bundle.inputs, bundle.rows, inputs(outcome));
        for dataset in &outcome.datasets {
            if bundle.stack(&dataset.name).is_none() {
                bundle.stacks.push(Stack::new(dataset, self.folder)?);
            }
            let mut named = bundle.stacks.iter_mut().filter(|stack| stack.name == dataset.name);
            named.try_for_each(|stack| stack.add(bundle.rows, outcome.index, dataset))?;
        }
        if outcome.dataset("state").is_some() {
            bundle.grids.push((bundle.rows, outcome.grid.clone()));
        }
        bundle.labs.push(Lab::of(outcome));
        bundle.stacked |= bundle.rows > 0 || outcome.place.count > 1;
        bundle.rows += 1;
        Ok(())
    }

    /// `picked` tells that one result was asked for, and not a scan that happens to hold one.
    pub fn finish(mut self, picked: bool) -> Bundle {
        self.bundle.stacked &= !picked;
        self.bundle
    }
}

#[derive(Default)]
pub struct Bundle {
    /// The number of results.
    pub rows: usize,
    /// Whether arrays have a first axis over the results.
    pub stacked: bool,
    /// The columns of `table`.
    pub columns: Vec<Column>,
    inputs: Vec<Column>,
    pub stacks: Vec<Stack>,
    /// Each row that has a state, with its grid.
    pub grids: Vec<(usize, Vec<Axis>)>,
    /// The laboratory units of each row.
    pub labs: Vec<Option<Lab>>,
}

impl Bundle {
    pub fn stack(&self, name: &str) -> Option<&Stack> {
        self.stacks.iter().find(|stack| stack.name == name)
    }

    /// The states, for a format that is of no use without them.
    pub fn states(&self) -> Result<&Stack> {
        self.stack("state").context(
            "no result holds a state; solve without --no-state, or export the columns alone to \
             .npz, .h5, .mat or .csv",
        )
    }

    /// How many of the first columns name a result: `index`, the scanned names and `status`.
    pub fn keys(&self) -> usize {
        self.columns.iter().take_while(|column| column.name != "status").count() + 1
    }

    /// The shape of `stack` with the results first.
    pub fn shape_of(&self, stack: &Stack) -> Vec<usize> {
        self.stacked.then_some(self.rows).into_iter().chain(stack.plain_shape().concat()).collect()
    }

    /// The columns, and the axes, settings and notes: these once, unless they vary. All names
    /// are identifiers, and differ from each other and from the stacks'.
    pub fn variables(&self) -> Vec<Variable> {
        let repeats_a_column = |input: &Column| {
            self.columns
                .iter()
                .any(|known| known.name == input.name && known.changes == input.changes)
        };
        let inputs = self.inputs.iter().filter(|input| !repeats_a_column(input));
        let columns = self.columns.iter().map(|column| column.variable(self.stacked));
        let mut variables: Vec<_> =
            columns.chain(inputs.map(|input| input.variable(input.changes.len() > 1))).collect();
        let mut taken: HashSet<_> = self.stacks.iter().map(|stack| stack.name.clone()).collect();
        for Variable { name, .. } in &mut variables {
            *name = name.replace(|c: char| !c.is_alphanumeric(), "_");
            while name.is_empty() || !taken.insert(name.clone()) {
                name.push('_');
            }
        }
        variables
    }
}
