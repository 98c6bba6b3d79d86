//! One dataset of every result, kept on disk until the shape and type of the whole are known.

use anyhow::{Result, ensure};
use nadir_format::Dataset;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// Where one result's dataset lies in the temporary file.
struct Stored {
    offset: u64,
    doubles: usize,
    complex: bool,
}

pub struct Stack {
    pub name: String,
    /// The shape for one result. A history, and the list of modes, has the greatest length met.
    pub shape: Vec<usize>,
    /// Whether any result's dataset is complex.
    pub complex: bool,
    file: File,
    rows: BTreeMap<usize, Stored>,
}

impl Stack {
    /// An empty stack for datasets like `first`, whose temporary file lies in `folder`.
    pub fn new(first: &Dataset, folder: &Path) -> Result<Self> {
        let (name, shape) = (first.name.clone(), first.shape.clone());
        let file = tempfile::tempfile_in(folder)?;
        Ok(Self { name, shape, complex: false, file, rows: BTreeMap::new() })
    }

    pub fn add(&mut self, row: usize, index: u64, dataset: &Dataset) -> Result<()> {
        let is_list = self.leading_axes() != 1;
        match (&mut self.shape[..], &dataset.shape[..]) {
            ([longest, each @ ..], [length, own @ ..]) if is_list && each == own => {
                *longest = *length.max(longest);
            }
            (shape, own) => ensure!(
                shape == own,
                "the {} of index {index} has shape {own:?} and earlier ones have {shape:?}, so they \
                 cannot be stacked; pick one result with --index",
                self.name
            ),
        }
        let Dataset { complex, ref values, .. } = *dataset;
        self.complex |= complex;
        let offset = self.file.stream_position()?;
        self.file.write_all(bytemuck::cast_slice(values))?;
        self.rows.insert(row, Stored { offset, doubles: values.len(), complex });
        Ok(())
    }

    /// How many axes come before the grid's: the components, and before them the modes.
    pub fn leading_axes(&self) -> usize {
        match self.name.as_str() {
            "state" | "potential" => 1,
            "mode_u" | "mode_v" => 2,
            _ => 0,
        }
    }

    /// The shape that users see, before the grid's axes and from there on. A lone component has no
    /// axis of its own.
    pub fn plain_shape(&self) -> [&[usize]; 2] {
        let (leading, rest) = self.shape.split_at(self.leading_axes());
        [leading.strip_suffix(&[1]).unwrap_or(leading), rest]
    }

    /// The doubles of one element.
    pub fn width(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// The dataset of `row` in the stack's shape and type, with NaN for what it lacks.
    pub fn get(&self, row: usize) -> io::Result<Dataset> {
        let mut values = Vec::new();
        if let Some(stored) = self.rows.get(&row) {
            values.resize(stored.doubles, 0.0);
            (&self.file).seek(SeekFrom::Start(stored.offset))?;
            (&self.file).read_exact(bytemuck::cast_slice_mut(&mut values))?;
            if self.complex && !stored.complex {
                values = values.iter().flat_map(|&real| [real, 0.0]).collect();
            }
        }
        values.resize(self.shape.iter().product::<usize>() * self.width(), f64::NAN);
        Ok(Dataset::new(&self.name, self.shape.clone(), self.complex, values))
    }

    /// Writes the first `rows` datasets as little-endian doubles.
    pub fn copy_to(&self, rows: usize, out: &mut impl Write) -> io::Result<()> {
        (0..rows).try_for_each(|row| out.write_all(bytemuck::cast_slice(&self.get(row)?.values)))
    }
}

/// The C-order positions of an array's elements, listed with the first index fastest.
pub fn column_major(shape: &[usize]) -> impl Iterator<Item = usize> {
    (0..shape.iter().product()).map(move |mut rest: usize| {
        shape.iter().fold(0, |position, &extent| {
            let index = rest % extent;
            rest /= extent;
            position * extent + index
        })
    })
}
