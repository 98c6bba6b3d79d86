//! CSV: one line a grid point, or without states one line a result.

use super::bundle::{Bundle, Column};
use super::quantity::{Fields, Quantity, component_name};
use super::stack::Stack;
use crate::output::cloud::AXES;
use crate::output::text::{csv_cell, csv_text};
use anyhow::Result;
use std::io::Write;

pub fn write(bundle: Bundle, out: &mut impl Write) -> Result<()> {
    let mut out = csv::Writer::from_writer(out);
    match bundle.stack("state") {
        Some(states) => write_points(&bundle, states, &mut out)?,
        None => {
            nadir::say(format_args!(
                "note: no result holds a state, so the file holds the columns of `table`"
            ));
            out.write_record(bundle.columns.iter().map(|column| csv_text(&column.name)))?;
            for row in 0..bundle.rows {
                out.write_record(cells(&bundle.columns, row))?;
            }
        }
    }
    Ok(out.flush()?)
}

fn cells(columns: &[Column], row: usize) -> Vec<String> {
    columns.iter().map(|column| column.get(row).map(csv_cell).unwrap_or_default()).collect()
}

fn write_points(bundle: &Bundle, states: &Stack, out: &mut csv::Writer<impl Write>) -> Result<()> {
    let quantities = Quantity::all(bundle, states);
    let potentials = bundle.stack("potential").filter(|stack| stack.shape == states.shape);
    let mut header: Vec<_> = AXES[..states.shape.len() - 1].iter().map(|&a| a.into()).collect();
    header.extend(quantities.iter().map(|quantity| quantity.name.clone()));
    if let Some(stack) = potentials {
        header.extend((0..stack.shape[0]).map(|c| component_name("potential", c, stack)));
    }
    let in_lab = bundle.labs.iter().all(Option::is_some);
    if in_lab {
        header.extend(AXES[..states.shape.len() - 1].iter().map(|axis| format!("{axis}_um")));
        header.extend(potentials.map(|_| "potential_hz".to_owned()));
    }
    // In a scan each line begins with the index, the scanned values and the status.
    let keys = &bundle.columns[..if bundle.stacked { bundle.keys() } else { 0 }];
    let key_name = |key: &Column| match header.contains(&key.name) {
        true => format!("scan_{}", key.name),
        false => csv_text(&key.name),
    };
    out.write_record(keys.iter().map(key_name).chain(header.iter().cloned()))?;
    Fields::for_each(bundle, |row, fields| {
        let (keys, cloud, grid) = (cells(keys, row), fields.cloud, fields.cloud.grid);
        let potential = potentials.map(|stack| stack.get(row)).transpose()?;
        let lab = bundle.labs[row].filter(|_| in_lab);
        for point in 0..cloud.points() {
            let place = (0..grid.len()).map(|a| grid[a].coordinate(cloud.index_along(a, point)));
            let numbers =
                place.clone().chain(quantities.iter().map(|quantity| quantity.at(fields, point)));
            let depths =
                potential.iter().flat_map(|v| v.values[point..].iter().step_by(cloud.points()));
            let in_units = lab.into_iter().flat_map(|lab| {
                let depth = potential.as_ref().map(|v| v.values[point] * lab.energy_hz);
                place.clone().map(move |x| x * lab.length_um).chain(depth)
            });
            let numbers = numbers.chain(depths.copied()).chain(in_units);
            keys.iter().try_for_each(|key| out.write_field(key))?;
            out.write_record(numbers.map(|number| format!("{number:?}")))?;
        }
        Ok(())
    })
}
