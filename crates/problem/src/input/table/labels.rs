//! The labels that a data frame writes along the two sides of a matrix.

use super::Table;
use super::cells::number;
use super::titles::Title;

/// Whether `values` go in equal steps, to this share of a step.
pub fn is_even(values: &[f64], share: f64) -> bool {
    values.windows(3).all(|v| (v[0] - 2.0 * v[1] + v[2]).abs() < share * (v[1] - v[0]).abs())
}

/// Whether `labels` only count, from 0 or 1.
fn only_count(labels: &[f64]) -> bool {
    labels[0].abs() <= 1.0
        && labels.iter().zip(0..).all(|(&x, i)| x == labels[0].abs() + f64::from(i))
}

/// Whether the first of four neighbouring lines of a matrix is a ruler, and unlike the others.
fn is_ruler(lines: [Vec<f64>; 4]) -> bool {
    let apart =
        |i: usize| lines[i].iter().zip(&lines[i + 1]).map(|(a, b)| (a - b).abs()).sum::<f64>();
    is_even(&lines[0], 0.02) && !is_even(&lines[1], 0.02) && apart(0) > 3.0 * apart(1).max(apart(2))
}

impl Table {
    /// Takes the first column for labels, as the titles are. Numbers that do more than count are
    /// coordinates, and make it a table of x, y and the value.
    pub(super) fn take_labels(&mut self) {
        let xs: Vec<f64> = self.column(0).collect();
        self.cells = self.cells.chunks(self.width).flat_map(|row| &row[1..]).copied().collect();
        self.titles.remove(0);
        self.width -= 1;
        let ys: Option<Vec<f64>> = self.titles.iter().map(|title| number(&title.text)).collect();
        let Some(ys) = ys.filter(|ys| ys.len() > 1 && !only_count(ys) && !only_count(&xs)) else {
            return;
        };
        let points = xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y]));
        self.cells = points.zip(&self.cells).flat_map(|([x, y], &value)| [x, y, value]).collect();
        self.lines = self.lines.iter().flat_map(|&line| vec![line; ys.len()]).collect();
        (self.titles, self.width) = (["x", "y", "V"].map(Title::new).into(), 3);
        self.remarks
            .push("the labels of its rows are taken for x, and those of its columns for y".into());
    }

    /// The doubt about a matrix whose first row or column seems to hold labels.
    pub(super) fn stray_labels(&self) -> Option<String> {
        if self.width < 5 || self.lines.len() < 5 {
            return None;
        }
        let row = |i: usize| self.cells[i * self.width..][1..self.width].to_vec();
        let column = |i: usize| self.column(i).skip(1).collect();
        let (place, flag) = if is_ruler([0, 1, 2, 3].map(row)) {
            (format!("line {}", self.lines[0]), "header")
        } else {
            is_ruler([0, 1, 2, 3].map(column)).then(|| ("its first column".to_owned(), "index"))?
        };
        Some(format!(
            "{place} goes in equal steps, as labels do and the other values do not; save it with {flag}=False, \
             or with the coordinates on both sides and an empty corner"
        ))
    }
}
