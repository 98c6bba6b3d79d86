//! HDF5: one dataset a name, with complex numbers as h5py stores them.

use super::bundle::{Bundle, Data, Variable};
use anyhow::{Context, Result};
use hdf5_pure::{CompoundTypeBuilder, FileBuilder, make_f64_type};
use std::io::Write;

pub fn write(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    let extents = |shape: &[usize]| shape.iter().map(|&n| n as u64).collect::<Vec<_>>();
    let mut file = FileBuilder::new();
    for stack in &bundle.stacks {
        let shape = bundle.shape_of(stack);
        let elements: usize = shape.iter().product();
        // The library takes a dataset in one piece.
        let (mut bytes, size) = (Vec::new(), 8 * stack.width() * elements);
        bytes.try_reserve_exact(size).with_context(|| {
            format!(".h5 needs {size} bytes of memory for `{}`; .npz and .mat do not", stack.name)
        })?;
        stack.copy_to(bundle.rows, &mut bytes)?;
        let element = match stack.complex {
            true => CompoundTypeBuilder::new().f64_field("r").f64_field("i").build()?,
            false => make_f64_type(),
        };
        let dataset = file.create_dataset(&stack.name).with_shape(&extents(&shape));
        dataset.with_raw_data(element, bytes, elements as u64);
    }
    for Variable { name, shape, data } in bundle.variables() {
        let dataset = file.create_dataset(&name).with_shape(&extents(&shape));
        match data {
            Data::Counts(counts) => dataset.with_i64_data(&counts),
            Data::Numbers(numbers) => dataset.with_f64_data(&numbers),
            Data::Texts(texts) => {
                dataset.with_strings(&texts.iter().map(String::as_str).collect::<Vec<_>>())?
            }
        };
    }
    Ok(file.finish_to(out)?)
}
