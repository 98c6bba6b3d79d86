//! VTK's XML image data, for ParaView: point arrays as appended raw doubles, x fastest.

use super::bundle::{Bundle, Data, Variable};
use super::quantity::{Fields, Quantity};
use super::stack::column_major;
use crate::output::text::{exact, xml};
use anyhow::{Result, ensure};
use nadir_format::Axis;
use std::io::Write;

pub fn write(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    let states = bundle.states()?;
    let grid = &bundle.grids[0].1;
    ensure!(
        bundle.grids.iter().all(|(_, other)| other == grid),
        "a .vti file has one grid, and these results have several; pick one with --index"
    );
    let triple = |spell: fn(&Axis) -> String, absent: &str| {
        [0, 1, 2].map(|axis| grid.get(axis).map_or(absent.to_owned(), spell)).join(" ")
    };
    let extent = triple(|axis| format!("0 {}", axis.points - 1), "0 0");
    let origin = triple(|axis| format!("{:?}", axis.coordinate(0)), "0");
    let spacing = triple(|axis| format!("{:?}", axis.spacing()), "1");
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<FieldData>"#
    )?;
    bundle.variables().iter().try_for_each(|variable| write_field(variable, out))?;

    let quantities = Quantity::all(&bundle, states);
    let suffix = |row: usize| match bundle.stacked {
        true => format!("_at_{row}"),
        false => String::new(),
    };
    let bytes = 8 * states.shape[1..].iter().product::<usize>() as u64;
    let shown = suffix(bundle.grids[0].0);
    writeln!(
        out,
        "</FieldData>\n<Piece Extent=\"{extent}\">\n<PointData Scalars=\"density{shown}\">"
    )?;
    let mut offset = 0;
    for (row, _) in &bundle.grids {
        for Quantity { name, .. } in &quantities {
            let place = format!(r#"format="appended" offset="{offset}""#);
            writeln!(out, r#"<DataArray type="Float64" Name="{name}{}" {place}/>"#, suffix(*row))?;
            offset += 8 + bytes;
        }
    }
    write!(out, "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_")?;
    Fields::for_each(&bundle, |_, fields| {
        for quantity in &quantities {
            out.write_all(&bytes.to_le_bytes())?;
            column_major(&states.shape[1..])
                .try_for_each(|point| out.write_all(&quantity.at(fields, point).to_le_bytes()))?;
        }
        Ok(())
    })?;
    Ok(writeln!(out, "\n</AppendedData>\n</VTKFile>")?)
}

fn write_field(Variable { name, shape, data }: &Variable, out: &mut impl Write) -> Result<()> {
    let (kind, words): (_, Vec<_>) = match data {
        Data::Counts(counts) => ("Int64", counts.iter().map(i64::to_string).collect()),
        Data::Numbers(numbers) => {
            ("Float64", vec![exact(&nadir_format::Value::Floats(numbers.clone()))])
        }
        // A string is its bytes, as signed numbers, and a zero.
        Data::Texts(texts) => {
            let bytes = texts.iter().flat_map(|text| text.bytes().filter(|&b| b != 0).chain([0]));
            ("String", bytes.map(|byte| byte.cast_signed().to_string()).collect())
        }
    };
    let [tuples, components] = [0, 1].map(|axis| shape.get(axis).unwrap_or(&1));
    // Without the space before the end tag, VTK gives up on a file at a final NaN.
    Ok(writeln!(
        out,
        r#"<Array type="{kind}" Name="{}" NumberOfTuples="{tuples}" NumberOfComponents="{components}" format="ascii">{} </Array>"#,
        xml(name),
        words.join(" ")
    )?)
}
