//! MATLAB's version 7.3 files. Arrays are indexed (x, y, z, component, result).

use super::bundle::{Bundle, Data, Variable};
use super::stack::{Stack, column_major};
use anyhow::Result;
use hdf5_pure::mat::identifier::{dedupe_name, sanitize_name};
use hdf5_pure::mat::{Block, DataProducer, MatBuilder, MatError, Options};
use std::collections::HashSet;
use std::io::Write;
use std::sync::Mutex;

pub fn write(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    let mut file = MatBuilder::new(Options::default());
    let mut taken = HashSet::new();
    let mut legal = |name: &str| {
        let name = dedupe_name(sanitize_name(name), &taken);
        taken.insert(name.clone());
        name
    };
    let variables = bundle.variables();
    for stack in bundle.stacks {
        let mut extents = stack.plain_shape().to_vec();
        extents.rotate_left(usize::from(stack.is_on_grid() && stack.shape[0] > 1));
        extents.extend(bundle.stacked.then_some(bundle.rows));
        let (name, complex, extents) = (legal(&stack.name), stack.complex, matrix(extents));
        let source = Box::new(Reordered { stack, progress: Mutex::default() });
        match complex {
            true => file.write_blocks::<(f64, f64)>(&name, &extents, source)?,
            false => file.write_blocks::<f64>(&name, &extents, source)?,
        };
    }
    for Variable { name, shape, data } in variables {
        // Reversed extents in column-major order are the same elements in C order.
        let (name, extents) = (legal(&name), matrix(shape.iter().rev().copied().collect()));
        match data {
            // Doubles: MATLAB's integers make every product with them an integer.
            Data::Counts(counts) => {
                let numbers: Vec<_> = counts.iter().map(|&count| count as f64).collect();
                file.write_f64(&name, &extents, &numbers)?
            }
            Data::Numbers(numbers) => file.write_f64(&name, &extents, &numbers)?,
            Data::Texts(texts) if shape.is_empty() => file.write_char(&name, &texts[0])?,
            Data::Texts(texts) => file.cell(&name, &extents, |cell| {
                texts.iter().try_for_each(|text| cell.push_char(text).map(drop))
            })?,
        };
    }
    Ok(file.finish_to(out)?)
}

/// MATLAB's arrays have at least two extents.
fn matrix(mut extents: Vec<usize>) -> Vec<usize> {
    extents.resize(extents.len().max(2), 1);
    extents
}

/// Hands out a stack in MATLAB's order, with one result in memory.
struct Reordered {
    stack: Stack,
    progress: Mutex<Progress>,
}

#[derive(Default)]
struct Progress {
    next_row: usize,
    /// What is left of the row before it.
    doubles: std::vec::IntoIter<f64>,
}

impl Reordered {
    fn row(&self, row: usize) -> std::io::Result<Vec<f64>> {
        let (values, width) = (self.stack.get(row)?.values, self.stack.width());
        let shape = &self.stack.shape[usize::from(self.stack.is_on_grid())..];
        let mut reordered = Vec::with_capacity(values.len());
        for component in values.chunks(width * shape.iter().product::<usize>()) {
            reordered.extend(column_major(shape).flat_map(|at| &component[width * at..][..width]));
        }
        Ok(reordered)
    }
}

impl DataProducer for Reordered {
    // Blocks are asked for once each, in order.
    fn block_bytes(&self, block: Block, out: &mut Vec<u8>) -> Result<(), MatError> {
        let mut progress = self.progress.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        while out.len() < block.len() {
            if progress.doubles.len() == 0 {
                progress.doubles = self.row(progress.next_row)?.into_iter();
                progress.next_row += 1;
            }
            let wanted = (block.len() - out.len()) / 8;
            out.extend(progress.doubles.by_ref().take(wanted).flat_map(f64::to_le_bytes));
        }
        Ok(())
    }
}
