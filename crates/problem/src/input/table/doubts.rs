//! Signs that a table's text does not mean what it seems to. Each of these would otherwise change
//! the number of points, or a value, without a word.

use super::cells::number;

/// How spreadsheets and statistics programs mark a missing value.
const MISSING: [&str; 11] =
    ["na", "n/a", "<na>", "n.a.", "null", "none", "missing", "-", "—", "–", "?"];

pub fn is_missing(cell: &str) -> bool {
    cell.starts_with('#') || MISSING.contains(&cell.to_lowercase().as_str())
}

/// The first of the empty lines `gaps` that lies among the `rows`, unless they part the rows into
/// equal blocks, as gnuplot's files and double-spaced text do.
pub fn lone_gap(gaps: &[usize], rows: &[usize]) -> Option<usize> {
    let place = |&gap: &usize| (rows.partition_point(|&row| row < gap), gap);
    let mut inner: Vec<_> =
        gaps.iter().map(place).filter(|&(at, _)| at > 0 && at < rows.len()).collect();
    inner.dedup_by_key(|(at, _)| *at);
    let &(block, first) = inner.first()?;
    let is_regular = inner.len() > 1
        && (inner.len() + 1) * block == rows.len()
        && inner.iter().zip(1..).all(|(&(at, _), k)| at == k * block);
    (!is_regular).then_some(first)
}

/// What a first row of 0, 1, 2, … is.
#[derive(Debug, PartialEq)]
pub enum Numbering {
    /// The column numbers that pandas writes.
    Title,
    Values,
    Unclear,
}

/// How the numbers of a table are written.
#[derive(Default)]
pub struct Spelling {
    /// Whether some whole number is written as `3`, and some as `3.0`, below the first row.
    has_bare: bool,
    has_point_zero: bool,
    has_fraction: bool,
    /// For a point and a comma, the first number that has one, with its line.
    pub marked: [Option<(usize, String)>; 2],
    /// Whether some number with that mark could not have it for thousands.
    is_decimal: [bool; 2],
    largest_bare: f64,
}

/// Whether `cell` could be a whole number with `mark` between its thousands.
fn is_grouped(cell: &str, mark: char) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = cell.trim_start_matches(['-', '+', '−']).split(mark);
    let first = groups.next().unwrap_or_default();
    let rest: Vec<&str> = groups.collect();
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && !rest.is_empty()
        && rest.iter().all(|group| group.len() == 3 && is_digits(group))
}

/// The mend for `text` if a number in it seems to have its thousands parted.
pub fn thousands_hint(text: &str) -> &'static str {
    let chars: Vec<char> = text.chars().chain([' ']).collect();
    let parts = chars.windows(6).any(|w| {
        let is_mark = ",.'’_".contains(w[1]) || w[1].is_whitespace();
        let is_only_decimal = w[1] == '.' && !",.".contains(w[5]);
        is_mark
            && !is_only_decimal
            && [w[0], w[2], w[3], w[4]].iter().all(char::is_ascii_digit)
            && !w[5].is_ascii_digit()
    });
    if parts { "; write numbers without separators of thousands" } else { "" }
}

impl Spelling {
    pub fn note(&mut self, line: usize, cell: &str, is_first_row: bool) {
        for (i, mark) in ['.', ','].into_iter().enumerate().filter(|(_, mark)| cell.contains(*mark))
        {
            self.marked[i].get_or_insert_with(|| (line, cell.to_owned()));
            self.is_decimal[i] = self.is_decimal[i] || !is_grouped(cell, mark);
        }
        let is_bare = !cell.contains(['.', ',', 'e', 'E', 'd', 'D']);
        if is_bare {
            self.largest_bare = self.largest_bare.max(number(cell).map_or(0.0, f64::abs));
        }
        if !is_first_row {
            self.has_bare |= is_bare;
            self.has_fraction |= !is_bare;
            self.has_point_zero |= cell.ends_with(".0") || cell.ends_with(",0");
        }
    }

    /// The first number whose mark may part thousands, if every such mark may, and whether whole
    /// numbers in the hundreds beside them make that likely.
    pub fn possible_thousands(&self) -> Option<(&(usize, String), bool)> {
        let is_likely = self.largest_bare >= 100.0 && self.largest_bare < 1000.0;
        let doubtful = |i: usize| self.marked[i].as_ref().filter(|_| !self.is_decimal[i]);
        doubtful(1).or(doubtful(0).filter(|_| is_likely)).map(|first| (first, is_likely))
    }

    /// Judges a first row of 0, 1, 2, … above the other `rows`.
    pub fn numbering(&self, rows: &[&[f64]], count: usize) -> Numbering {
        let width = rows[0].len();
        let continues = rows.len() < 4
            || (0..width).all(|c| {
                let [a, b, next, last] = [0, 1, 2, 3].map(|r| rows[r][c]);
                (a - 2.0 * b + next).abs() <= 2.0 * (b - next).abs().max((next - last).abs())
            });
        match (self.has_bare, self.has_fraction) {
            // What writes 3.0 would have written 0.0, and pandas never writes 3 beside 2.5.
            (false, _) if self.has_point_zero => Numbering::Title,
            (true, true) if continues || width < 3 => Numbering::Values,
            _ if !continues && width >= 3 => Numbering::Title,
            // Grids are seldom odd.
            _ if continues && (width > 1 || count.is_multiple_of(2)) => Numbering::Values,
            _ => Numbering::Unclear,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_irregular_gaps_are_missing_values() {
        assert_eq!(lone_gap(&[1, 4, 7, 10], &[2, 3, 5, 6, 8, 9]), None);
        assert_eq!(lone_gap(&[2, 4], &[1, 3, 5]), None);
        assert_eq!(lone_gap(&[3], &[1, 2, 4, 5]), Some(3));
        assert_eq!(lone_gap(&[3, 5], &[1, 2, 4, 6, 7]), Some(3));
    }
}
