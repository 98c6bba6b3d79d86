//! From text to a table: which lines are titles, which are values, and what is in doubt.

use super::Table;
use super::cells::{delimiter, number, split, without_comment};
use super::doubts::{Numbering, Spelling, is_missing, lone_gap, thousands_hint};
use super::labels::is_even;
use super::titles::{self, Title};
use crate::expr::AXES;
use anyhow::{Result, bail, ensure};

/// The titles that data frames give their row numbers.
const ROW_NUMBERS: [&str; 2] = ["", "unnamed: 0"];

/// The cell that spoils `row`, if it is a row of values that was taken for titles.
fn spoilt_cell(row: &[Title]) -> Option<&String> {
    let has_figures = |cell: &String| {
        number(cell).is_some()
            || (cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic))
    };
    // A data frame's numbered columns follow an empty title.
    let cells = row.iter().map(|title| &title.text);
    let skipped = usize::from(ROW_NUMBERS.contains(&row.first()?.text.as_str()));
    let spoilt = cells.clone().skip(skipped).find(|cell| number(cell).is_none());
    spoilt.filter(|_| cells.clone().any(has_figures))
}

/// Whether `cells` are written 0, 1, 2, ….
fn counts<'a>(cells: impl IntoIterator<Item = &'a str>) -> bool {
    cells.into_iter().zip(0..).all(|(cell, i)| cell.parse() == Ok::<u32, _>(i))
}

/// What is seen on the way through a table's text.
#[derive(Default)]
struct Signs {
    spelling: Spelling,
    /// The empty lines, and those with only empty cells.
    blank: Vec<usize>,
    hollow: Vec<usize>,
    /// The titles of the last comment above the values.
    comment: Vec<Title>,
    first_row_counts: bool,
    first_column_counts: bool,
}

impl Table {
    pub fn read(text: &str) -> Result<Self> {
        let uncommented = text.lines().map(without_comment);
        let lines: Vec<(usize, &str)> =
            (1..).zip(uncommented).filter(|(_, line)| !line.trim().is_empty()).collect();
        let delimiter = delimiter(&lines);
        let (mut table, mut signs) = (Self::default(), Signs::default());
        for (line, whole) in (1..).zip(text.lines()) {
            table.take_line(line, whole, delimiter, &mut signs)?;
        }
        if table.lines.is_empty() {
            let words = table.titles.iter().find(|title| number(&title.text).is_none());
            let last = lines.last().zip(words);
            let cause =
                last.map(|((line, _), cell)| format!(": on line {line}, `{}` is none", cell.text));
            bail!("it holds no row of numbers{}", cause.unwrap_or_default());
        }
        table.check_marks(&signs.spelling)?;
        table.check_titles(&signs)?;
        table.weigh(&signs);
        Ok(table)
    }

    fn take_line(
        &mut self,
        line: usize,
        whole: &str,
        delimiter: char,
        signs: &mut Signs,
    ) -> Result<()> {
        let text = without_comment(whole);
        let mut cells = split(text, delimiter);
        self.drop_remarks(&mut cells);
        let is_above = self.lines.is_empty();
        if whole.trim().is_empty() {
            signs.blank.push(line);
        } else if text.trim() == "\"\"" {
            self.doubt.get_or_insert(format!("line {line}: the value is missing; fill it in"));
        } else if cells.is_empty() && !text.trim().is_empty() {
            signs.hollow.push(line);
        } else if cells.is_empty() && is_above {
            let comment = whole.trim_start().trim_start_matches(['#', '%']);
            let comment = comment.trim_start();
            let comment = comment.strip_prefix("units:").unwrap_or(comment);
            let own = [',', ';', '\t'].into_iter().find(|&c| comment.contains(c));
            signs.comment = titles::of_line(comment, own.unwrap_or(' '));
            self.captions.extend(signs.comment.clone());
        } else if is_above && cells.iter().any(|cell| number(cell).is_none()) {
            self.take_titles(line, text, &cells, delimiter);
        } else if !cells.is_empty() {
            if is_above {
                (signs.first_row_counts, signs.first_column_counts) = (counts(cells.clone()), true);
            }
            signs.first_column_counts &= cells[0].parse() == Ok(self.lines.len());
            cells.iter().for_each(|cell| signs.spelling.note(line, cell, is_above));
            self.push(line, text, &cells)?;
        }
        Ok(())
    }

    fn take_titles(&mut self, line: usize, text: &str, cells: &[&str], delimiter: char) {
        if let Some(units) =
            titles::units_row(cells).filter(|units| units.len() <= self.titles.len())
        {
            self.titles
                .iter_mut()
                .zip(units)
                .for_each(|(title, unit)| title.unit = title.unit.take().or(unit));
        } else {
            self.titles = titles::of_line(text, delimiter);
            self.doubt = cells.iter().all(|cell| is_missing(cell)).then(|| {
                format!(
                    "line {line}: `{}` marks a missing value; fill it in, or begin a title with #",
                    cells[0]
                )
            });
        }
        self.captions.extend(self.titles.clone());
    }

    /// Titled columns of words may follow a coordinate and a value.
    fn drop_remarks(&self, cells: &mut Vec<&str>) {
        let numbers = cells.iter().take_while(|cell| number(cell).is_some()).count();
        let is_words = |cell: &&str| !cell.contains(|c: char| c.is_ascii_digit());
        if numbers >= self.width.max(2)
            && cells.len() <= self.titles.len()
            && cells[numbers..].iter().all(is_words)
        {
            cells.truncate(numbers);
        }
    }

    fn push(&mut self, line: usize, text: &str, cells: &[&str]) -> Result<()> {
        for (column, cell) in (1..).zip(cells) {
            match number(cell).filter(|value| value.is_finite()) {
                Some(value) => self.cells.push(value),
                None if cell.is_empty() => bail!("line {line}: cell {column} is empty; fill it in"),
                None => {
                    bail!("line {line}: `{cell}` is not a finite number{}", thousands_hint(cell))
                }
            }
        }
        match self.lines.first() {
            None => (self.width, self.first_row_hint) = (cells.len(), thousands_hint(text)),
            Some(first) => {
                let (found, width) = (cells.len(), self.width);
                ensure!(
                    found == width,
                    "line {line} has {found} numbers, but line {first} has {width}; fill in an empty cell{}",
                    if found > width { thousands_hint(text) } else { self.first_row_hint }
                );
            }
        }
        self.lines.push(line);
        Ok(())
    }

    fn check_marks(&mut self, spelling: &Spelling) -> Result<()> {
        if let [Some((point, _)), Some((comma, _))] = spelling.marked {
            bail!(
                "a number on line {point} has a point and one on line {comma} a comma; use one decimal mark, and none for thousands"
            );
        }
        if let Some(((line, cell), is_likely)) = spelling.possible_thousands() {
            let doubt = format!("line {line}: the mark in `{cell}` may part decimals or thousands");
            ensure!(
                !is_likely,
                "{doubt}; write numbers without separators of thousands, or with a further decimal"
            );
            self.remarks.push(format!("{doubt}, and is read as a decimal mark"));
        }
        Ok(())
    }

    fn check_titles(&mut self, signs: &Signs) -> Result<()> {
        let above = self.lines[0];
        if self.titles.len() < self.width {
            self.titles.clear();
        } else if let Some(cell) = spoilt_cell(&self.titles) {
            let hint = thousands_hint(cell);
            bail!(
                "the row above line {above}: `{cell}` is not a number; mend it, or begin a title with #{hint}"
            );
        }
        self.titles.truncate(self.width);
        if self.width > 1 && self.titles.first().is_some_and(|t| ROW_NUMBERS.contains(&&*t.text)) {
            // Values under an empty first cell are a data frame's labels, or else a spoilt row.
            let labels = self.titles[1..].iter().map(|title| title.text.as_str());
            let are_labels = signs.first_column_counts
                || counts(labels.clone())
                || labels.clone().any(|label| number(label).is_none())
                || (self.width > 2 && is_even(&Vec::from_iter(self.column(0)), 0.1));
            ensure!(are_labels, "the row above line {above}: its first cell is empty; fill it in");
            self.take_labels();
        } else if signs.first_column_counts && self.lines.len() > 3 && self.width > 2 {
            self.has_row_numbers = true;
        }
        let is_coordinate = |title: &Title| AXES.contains(&title.text.as_str());
        let only_coordinates = !self.titles.is_empty() && self.titles.iter().all(is_coordinate);
        ensure!(!only_coordinates, "by its titles it holds coordinates, but no column of values");
        // A comment can head the columns, as NumPy writes it, but only its units count.
        if signs.comment.len() == self.width {
            self.titles.resize(self.width, Title::default());
            for (title, above) in self.titles.iter_mut().zip(&signs.comment) {
                title.unit =
                    title.unit.take().or(above.unit.clone().filter(|_| above.has_known_unit()));
            }
        }
        Ok(())
    }

    /// Records what only the grid's points can settle.
    fn weigh(&mut self, signs: &Signs) {
        let gaps = if self.width == 1 { &signs.blank } else { &signs.hollow };
        if let Some(line) = lone_gap(gaps, &self.lines) {
            self.gap =
                Some(format!("line {line} is empty; fill in what is missing, or remove the line"));
        }
        let is_titled = self.titles.iter().any(|title| !title.text.is_empty());
        if !signs.first_row_counts || is_titled || self.lines.len() < 2 {
            self.gap = self.gap.take().or_else(|| self.stray_labels());
            return;
        }
        let (line, rows) =
            (self.lines[0], self.cells.chunks(self.width).take(4).collect::<Vec<_>>());
        let numbering = signs.spelling.numbering(&rows, self.lines.len());
        let row = if self.width == 1 { "0" } else { "0, 1, …" };
        let mut below = self.clone();
        below.cells.drain(..self.width);
        below.lines.remove(0);
        below
            .remarks
            .push(format!("line {line} ({row}) is taken for the title that pandas writes"));
        match numbering {
            Numbering::Title => std::mem::swap(self, &mut below),
            Numbering::Values => {
                self.guess =
                    Some(format!("line {line} ({row}) is taken for values, not for a title"))
            }
            Numbering::Unclear => {
                self.doubt = Some(format!(
                    "line {line} ({row}) may be values or the title that pandas writes; begin a title with #, write a value as 0.0, or give `points`"
                ))
            }
        }
        self.other_reading = Some(Box::new(below));
    }
}
