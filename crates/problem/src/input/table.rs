//! Text tables: bare values in the grid's shape, or one row a point with its coordinates first.

use super::{Samples, misfit, points_of, squeezed};
use crate::expr::AXES;
use anyhow::{Context, Result, bail, ensure};
use nadir_format::{Axis, Boundary};

/// How far, in cells, a printed coordinate may lie from its grid point.
const ROUNDING: f64 = 0.05;

/// The titles by which the real and the imaginary part are found among several columns.
#[derive(Clone, Copy)]
pub struct Titles {
    re: &'static [&'static str],
    im: &'static [&'static str],
}

impl Titles {
    pub const POTENTIAL: Self = Self { re: &["potential", "v"], im: &[] };
    pub const START: Self =
        Self { re: &["re", "real", "state_re", "state"], im: &["im", "imag", "state_im"] };
}

/// Rows of numbers.
pub struct Table {
    /// The cells of the last title row, in lower case, if it has one for each column.
    names: Vec<String>,
    width: usize,
    cells: Vec<f64>,
    /// The line of the file on which each row stands.
    lines: Vec<usize>,
}

/// The cells of `line`, without the empty ones at its end. A space as `delimiter` means any blanks.
fn split(line: &str, delimiter: char) -> Vec<&str> {
    let mut quoted = false;
    let parts = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && (c == delimiter || (delimiter == ' ' && c.is_whitespace()))
    });
    let parts = parts.map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<&str> = parts.filter(|cell| delimiter != ' ' || !cell.is_empty()).collect();
    while cells.last() == Some(&"") {
        cells.pop();
    }
    cells
}

/// Reads a number with a decimal point or comma, a typeset minus or Fortran's `D` exponent.
fn number(cell: &str) -> Option<f64> {
    let plain = |c| match c {
        ',' => '.',
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        _ => c,
    };
    cell.parse().or_else(|_| cell.chars().map(plain).collect::<String>().parse()).ok()
}

/// The delimiter by which the most of the last `lines` begin with numbers; the earlier one of equals.
fn delimiter(lines: &[(usize, &str)]) -> char {
    let is_numeric = |line: &str, delimiter| {
        // `1, 2` is two cells between commas, not `1,` and `2` between blanks.
        split(line, delimiter)
            .iter()
            .take(2)
            .all(|cell| number(cell).is_some() && !cell.ends_with(','))
    };
    let last = &lines[lines.len().saturating_sub(50)..];
    let used = |delimiter| {
        last.iter()
            .filter(|(_, line)| line.trim().contains(delimiter) && is_numeric(line, delimiter))
            .count()
    };
    [' ', '|', ',', '\t', ';']
        .into_iter()
        .max_by_key(|&delimiter| (used(delimiter), delimiter == ' '))
        .unwrap_or(' ')
}

/// `line` up to its comment. A spreadsheet's failed cell, such as `#N/A`, begins none.
fn without_comment(line: &str) -> &str {
    let failures = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];
    let mut marks = line.match_indices(['#', '%']).map(|(at, _)| line.split_at(at));
    marks
        .find(|(_, rest)| !failures.iter().any(|failure| rest.starts_with(failure)))
        .map_or(line, |(before, _)| before)
}

/// The cell that spoils `row`, if it is a row of values that was taken for titles.
fn spoilt_cell(row: &[String]) -> Option<&String> {
    let has_figures = |cell: &String| {
        number(cell).is_some()
            || (cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic))
    };
    // A data frame's numbered columns follow an empty title.
    let mut cells = row.iter().skip(usize::from(row.first().is_some_and(String::is_empty)));
    cells.find(|cell| number(cell).is_none()).filter(|_| row.iter().any(has_figures))
}

impl Table {
    pub(super) fn read(text: &str) -> Result<Self> {
        let uncommented = text.lines().map(without_comment);
        let lines: Vec<(usize, &str)> =
            (1..).zip(uncommented).filter(|(_, line)| !line.trim().is_empty()).collect();
        let delimiter = delimiter(&lines);
        let mut table = Self { names: Vec::new(), width: 0, cells: Vec::new(), lines: Vec::new() };
        let mut decimal_marks = [None; 2];
        for (line, text) in lines {
            let mut cells = split(text, delimiter);
            table.drop_remarks(&mut cells);
            let is_title =
                table.lines.is_empty() && cells.iter().any(|cell| number(cell).is_none());
            if cells.is_empty() {
                continue;
            } else if is_title {
                table.names = cells.iter().map(|cell| cell.to_lowercase()).collect();
                continue;
            }
            for (seen, mark) in decimal_marks.iter_mut().zip(['.', ',']) {
                *seen = seen.or(cells.iter().any(|cell| cell.contains(mark)).then_some(line));
            }
            table.push(line, &cells)?;
        }
        ensure!(!table.lines.is_empty(), "it holds no row of numbers");
        if let [Some(point), Some(comma)] = decimal_marks {
            bail!(
                "a number on line {point} has a point and one on line {comma} a comma; use one decimal mark, and none for thousands"
            );
        }
        if table.names.len() < table.width {
            table.names.clear();
        } else if let Some(cell) = spoilt_cell(&table.names) {
            bail!(
                "the row above line {}: `{cell}` is not a number; mend it, or begin a title with #",
                table.lines[0]
            );
        }
        table.names.truncate(table.width);
        table.drop_row_numbers();
        let only_coordinates =
            !table.names.is_empty() && table.names.iter().all(|name| AXES.contains(&name.as_str()));
        ensure!(!only_coordinates, "by its titles it holds coordinates, but no column of values");
        Ok(table)
    }

    /// Titled columns of words may follow a coordinate and a value.
    fn drop_remarks(&self, cells: &mut Vec<&str>) {
        let numbers = cells.iter().take_while(|cell| number(cell).is_some()).count();
        let is_words = |cell: &&str| !cell.contains(|c: char| c.is_ascii_digit());
        if numbers >= self.width.max(2)
            && cells.len() <= self.names.len()
            && cells[numbers..].iter().all(is_words)
        {
            cells.truncate(numbers);
        }
    }

    fn push(&mut self, line: usize, cells: &[&str]) -> Result<()> {
        for cell in cells {
            let value = number(cell).filter(|value| value.is_finite());
            self.cells.push(
                value.with_context(|| format!("line {line}: `{cell}` is not a finite number"))?,
            );
        }
        match self.lines.first() {
            None => self.width = cells.len(),
            Some(first) => {
                let (found, width) = (cells.len(), self.width);
                ensure!(
                    found == width,
                    "line {line} has {found} numbers, but line {first} has {width}"
                );
            }
        }
        self.lines.push(line);
        Ok(())
    }

    /// Data frames are saved with their row numbers in a first column that has no name.
    fn drop_row_numbers(&mut self) {
        if self.width > 1 && self.names.first().is_some_and(String::is_empty) {
            self.cells = self.cells.chunks(self.width).flat_map(|row| &row[1..]).copied().collect();
            self.names.remove(0);
            self.width -= 1;
        }
    }

    fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.cells[index..].iter().step_by(self.width).copied()
    }

    /// Of two columns such as `x` and `x_um`, forgets the title of the one in the wrong units.
    pub(super) fn prefer_units(&mut self, in_lab: bool) {
        for lab in 0..self.names.len() {
            let name = &self.names[lab];
            let bare = name.strip_suffix("_um").or(name.strip_suffix("_hz"));
            if let Some(plain) = self.names.iter().position(|name| Some(name.as_str()) == bare) {
                self.names[if in_lab { plain } else { lab }].clear();
            }
        }
    }

    /// The column with one of `titles`, which a unit may follow.
    fn titled(&self, titles: &[&str]) -> Option<usize> {
        let is_titled = |name: &String| {
            let bare = name.split([' ', '(', '[', '/']).next().unwrap_or(name);
            titles.contains(&bare.trim_end_matches("_um").trim_end_matches("_hz"))
        };
        self.names.iter().position(is_titled)
    }

    /// The columns of the coordinates: those so named, or else the first.
    fn coordinate_columns(&self, dimensions: usize) -> Vec<usize> {
        let named: Option<Vec<usize>> =
            AXES[..dimensions].iter().map(|name| self.titled(&[name])).collect();
        named.unwrap_or_else(|| (0..dimensions).collect())
    }

    /// The distinct values of each coordinate, if the rows are the points of a grid.
    fn coordinates(&self, dimensions: usize) -> Option<Vec<Vec<f64>>> {
        if self.width <= dimensions {
            return None;
        }
        let distinct = |column| {
            let mut values: Vec<f64> = self.column(column).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let axes: Vec<_> = self.coordinate_columns(dimensions).into_iter().map(distinct).collect();
        let points = axes.iter().map(Vec::len).fold(1, usize::saturating_mul);
        (points == self.lines.len() && axes.iter().all(|axis| axis.len() > 1)).then_some(axes)
    }

    pub(super) fn points(&self, dimensions: usize) -> Vec<usize> {
        match self.coordinates(dimensions) {
            Some(axes) => axes.iter().map(Vec::len).collect(),
            None => squeezed(&[self.lines.len(), self.width]),
        }
    }

    pub(super) fn own_grid(&self, boundaries: &[Boundary]) -> Option<Vec<Axis>> {
        let axis = |(values, &boundary): (Vec<f64>, &Boundary)| {
            let n = values.len();
            let spacing = (values[n - 1] - values[0]) / (n - 1) as f64;
            let min = values[0] - if boundary == Boundary::Periodic { 0.0 } else { spacing / 2.0 };
            Axis::new(min, min + n as f64 * spacing, n, boundary)
        };
        Some(self.coordinates(boundaries.len())?.into_iter().zip(boundaries).map(axis).collect())
    }

    /// The values on `grid`, which is in the table's unit of length.
    pub(super) fn on_grid(&self, grid: &[Axis], titles: Titles) -> Result<Samples> {
        let points = points_of(grid);
        let size: usize = points.iter().product();
        let is_row_per_line = self.width == points[points.len() - 1];
        if self.cells.len() == size && (is_row_per_line || self.width == 1 || self.lines.len() == 1)
        {
            return Ok(Samples { shape: points, re: self.cells.clone(), im: None });
        }
        let fits = self.lines.len() == size && self.width > grid.len();
        ensure!(fits, misfit(&self.points(grid.len()), &points));

        let coordinates = self.coordinate_columns(grid.len());
        let others: Vec<usize> = (0..self.width).filter(|c| !coordinates.contains(c)).collect();
        let (re, im) = match (self.titled(titles.re), &others[..]) {
            (Some(re), _) => (re, self.titled(titles.im)),
            (None, &[re]) => (re, None),
            (None, &[re, im]) => (re, Some(im)),
            _ => bail!(
                "it has {} columns beside the coordinates; keep one, or title it `{}`",
                others.len(),
                titles.re[0]
            ),
        };
        let rows = self.row_of_each_point(grid, &coordinates)?;
        let part =
            |column: usize| rows.iter().map(|row| self.cells[row * self.width + column]).collect();
        Ok(Samples { shape: points, re: part(re), im: im.map(part) })
    }

    fn row_of_each_point(&self, grid: &[Axis], columns: &[usize]) -> Result<Vec<usize>> {
        let mut rows = vec![None; self.lines.len()];
        for (row, (cells, line)) in self.cells.chunks(self.width).zip(&self.lines).enumerate() {
            let mut index = 0;
            for ((axis, &column), name) in grid.iter().zip(columns).zip(AXES) {
                let (x, first, spacing) = (cells[column], axis.coordinate(0), axis.spacing());
                let cell = (x - first) / spacing;
                ensure!(
                    (cell - cell.round()).abs() <= ROUNDING
                        && (0.0..axis.points as f64).contains(&cell.round()),
                    "line {line}: {name} = {x} is no point of the grid, whose {name} goes from {} to {} in steps of {}; \
                     sample it there, or leave out `box` to take the table's own grid",
                    first as f32,
                    axis.coordinate(axis.points - 1) as f32,
                    spacing as f32
                );
                index = index * axis.points + cell.round() as usize;
            }
            if let Some(earlier) = rows[index].replace(row) {
                bail!("lines {} and {line} give the same point", self.lines[earlier]);
            }
        }
        Ok(rows.into_iter().flatten().collect())
    }
}
