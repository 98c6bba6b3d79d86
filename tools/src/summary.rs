//! Results as text for a person: all columns of one result, or the main ones of a scan.

use crate::output::row;
use nadir_format::{Boundary, Outcome, Value};

/// The width of a number of ten digits with its sign and exponent.
const CELL: usize = 14;

/// A value to ten digits, or a residual to two.
fn shown(name: &str, value: &Value) -> String {
    match *value {
        Value::Float(number) if number.is_nan() => "-".to_owned(),
        Value::Float(number) if name == "residual" => format!("{number:.1e}"),
        Value::Float(number) => {
            let rounded: f64 = format!("{number:.9e}").parse().unwrap_or(number);
            format!("{rounded:?}").trim_end_matches(".0").to_owned()
        }
        Value::Int(count) => count.to_string(),
        Value::Text(ref text) => text.clone(),
        ref other => format!("{other:?}"),
    }
}

fn warnings(outcome: &Outcome) -> String {
    outcome.warnings.iter().map(|warning| warning.name.as_str()).collect::<Vec<_>>().join(", ")
}

fn grid(outcome: &Outcome) -> String {
    let unit = outcome.notes.number("unit_length_um");
    let axes = crate::input::scaled(&outcome.grid, unit.unwrap_or(1.0));
    let points: Vec<_> = axes.iter().map(|axis| axis.points.to_string()).collect();
    let ends = axes.iter().map(|axis| {
        let walls = match axis.boundary {
            Boundary::Neumann => " neumann",
            Boundary::Dirichlet => " dirichlet",
            _ => "",
        };
        format!("[{}, {}]{walls}", axis.min as f32, axis.max as f32)
    });
    format!(
        "{} points on {}{}",
        points.join(" × "),
        ends.collect::<Vec<_>>().join(" × "),
        unit.map_or("", |_| " µm")
    )
}

/// Every column of `outcome` on a line of its own, under its name in `table`.
pub fn single(outcome: &Outcome) -> String {
    let mut lines = vec![("grid".to_owned(), grid(outcome))];
    for (name, value) in row(outcome).into_iter().filter(|(name, _)| name != "index") {
        let text = shown(&name, &value);
        lines.push((name, text));
    }
    let warned = Some(warnings(outcome)).filter(|names| !names.is_empty());
    lines.push(("warnings".to_owned(), warned.unwrap_or("none".to_owned())));
    let width = lines.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    lines.iter().map(|(name, text)| format!("{name:width$}  {text}\n")).collect()
}

/// An aligned table that is printed as the results arrive.
#[derive(Default)]
pub struct ScanTable {
    /// The columns with their widths, which the first result fixes.
    columns: Vec<(String, usize)>,
}

impl ScanTable {
    /// The line of `outcome`, after the header if it is the first.
    pub fn line(&mut self, outcome: &Outcome) -> String {
        let row = row(outcome);
        let mut text = String::new();
        if self.columns.is_empty() {
            self.choose_columns(outcome, &row);
            text = self.aligned(|name| name.to_owned(), "warnings");
        }
        let cell = |name: &str| {
            row.iter()
                .find(|(known, _)| known == name)
                .map_or("-".to_owned(), |(_, value)| shown(name, value))
        };
        text + &self.aligned(cell, &warnings(outcome))
    }

    fn choose_columns(&mut self, outcome: &Outcome, row: &[(String, Value)]) {
        let in_lab = outcome.notes.get("unit_energy_hz").is_some();
        let main =
            if in_lab { ["energy_hz", "mu_hz", "rms_x_um"] } else { ["energy", "mu", "rms_x"] };
        for (place, (name, value)) in row.iter().enumerate() {
            let is_main = main.contains(&name.as_str()) || (!in_lab && name.starts_with("mu_"));
            let width = match name.as_str() {
                "status" | "residual" => 9,
                "index" | "steps" | "vortices" => 6,
                _ if is_main || place <= outcome.scanned.iter().len() => {
                    if matches!(value, Value::Int(_)) { 8 } else { CELL }
                }
                _ => continue,
            };
            self.columns.push((name.clone(), width.max(name.chars().count())));
        }
    }

    fn aligned(&self, cell: impl Fn(&str) -> String, last: &str) -> String {
        let cells: String =
            self.columns.iter().map(|(name, width)| format!("{:width$}  ", cell(name))).collect();
        format!("{}\n", (cells + last).trim_end())
    }
}
