//! NumPy's `.npy` (the states alone) and `.npz` (everything), without pickles.

use super::bundle::{Bundle, Data, Variable};
use super::stack::Stack;
use anyhow::Result;
use ndarray_npy::npy::header::{Header, Layout};
use std::io::{Seek, Write};
use zip::write::SimpleFileOptions;

pub fn write_npy(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    write_stack(&bundle, bundle.states()?, out)
}

pub fn write_npz(bundle: Bundle, out: &mut (impl Write + Seek)) -> Result<()> {
    let mut archive = zip::ZipWriter::new(out);
    let options = SimpleFileOptions::default().large_file(true);
    for stack in &bundle.stacks {
        archive.start_file(format!("{}.npy", stack.name), options)?;
        write_stack(&bundle, stack, &mut archive)?;
    }
    for variable in bundle.variables() {
        archive.start_file(format!("{}.npy", variable.name), options)?;
        write_variable(variable, &mut archive)?;
    }
    archive.finish()?;
    Ok(())
}

fn write_header(dtype: &str, shape: Vec<usize>, out: &mut impl Write) -> Result<()> {
    let type_descriptor = format!("'{dtype}'").parse()?;
    let header = Header { type_descriptor, layout: Layout::Standard, shape };
    Ok(out.write_all(&header.to_bytes()?)?)
}

fn write_stack(bundle: &Bundle, stack: &Stack, out: &mut impl Write) -> Result<()> {
    write_header(if stack.complex { "<c16" } else { "<f8" }, bundle.shape_of(stack), out)?;
    Ok(stack.copy_to(bundle.rows, out)?)
}

fn write_variable(Variable { shape, data, .. }: Variable, out: &mut impl Write) -> Result<()> {
    let (dtype, bytes) = match data {
        Data::Counts(counts) => ("<i8".to_owned(), bytemuck::cast_slice(&counts).to_vec()),
        Data::Numbers(numbers) => ("<f8".to_owned(), bytemuck::cast_slice(&numbers).to_vec()),
        Data::Texts(texts) => {
            // UTF-32, padded with zeros to one width.
            let width = texts.iter().map(|text| text.chars().count()).fold(1, usize::max);
            let padded = texts
                .iter()
                .flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
            (format!("<U{width}"), padded.flat_map(|c| u32::from(c).to_le_bytes()).collect())
        }
    };
    write_header(&dtype, shape, out)?;
    Ok(out.write_all(&bytes)?)
}
