//! A column against two scanned names: one cell a point, grey where there is no value.

use super::samples::{Samples, is_logarithmic};
use super::scan::marks;
use super::transitions;
use crate::output::chart::{Map, Palette, Panel, Ruler};
use anyhow::{Result, ensure};
use std::collections::HashMap;

/// The cells along one scanned name, which meet half way between its values.
struct Cells {
    levels: Vec<f64>,
    edges: Vec<f64>,
    log: bool,
}

impl Cells {
    /// `levels` rise, and are at least two.
    fn new(levels: &[f64]) -> Self {
        let log = is_logarithmic(levels);
        let towards = |a: f64, b: f64, part: f64| {
            if log { a * (b / a).powf(part) } else { a + (b - a) * part }
        };
        let last = levels.len() - 1;
        let mut edges = vec![towards(levels[0], levels[1], -0.5)];
        edges.extend(levels.windows(2).map(|pair| towards(pair[0], pair[1], 0.5)));
        edges.push(towards(levels[last], levels[last - 1], -0.5));
        Self { levels: levels.to_vec(), edges, log }
    }

    fn holding(&self, value: f64) -> usize {
        self.edges.partition_point(|&edge| edge <= value)
    }

    fn ruler(&self, label: &str) -> Ruler {
        // A few wide cells would otherwise hide at which values they were solved.
        let ticks = if self.levels.len() <= 6 { self.levels.clone() } else { Vec::new() };
        let ruler = Ruler { log: self.log, ticks, ..Ruler::linear(label) };
        ruler.between(self.edges[0], self.edges[self.edges.len() - 1])
    }
}

pub fn panel(samples: &Samples, names: [usize; 2], column: usize, bar: Ruler) -> Result<Panel> {
    let cells = names.map(|name| Cells::new(&samples.levels(name)));
    let [x, y] = [0, 1].map(|axis| cells[axis].ruler(&samples.scanned[names[axis]].label()));
    let mut values = HashMap::new();
    let (mut low, mut high) = (f64::NAN, f64::NAN);
    for point in &samples.points {
        let value =
            Some(point.value(column, 0)).filter(|&v| v.is_finite() && (v > 0.0 || !bar.log));
        let value = value.unwrap_or(f64::NAN);
        let cell = [0, 1].map(|axis| cells[axis].holding(point.place[names[axis]]));
        ensure!(
            values.insert(cell, value).is_none(),
            "index {} repeats the scanned values of another result, and a heat map has one cell \
             for both; draw them with --lines",
            point.index
        );
        (low, high) = (low.min(value), high.max(value));
    }
    let mut series = Vec::new();
    if names[0] == samples.scanned.len() - 1 {
        series.extend(transitions::boundaries(
            samples,
            names[1],
            &cells[1].levels,
            &cells[1].edges,
        ));
    }
    let value = move |x, y| {
        values.get(&[cells[0].holding(x), cells[1].holding(y)]).copied().unwrap_or(f64::NAN)
    };
    let map = Map::new(value, bar.between(low, high), Palette::Viridis);
    series.extend(marks(samples, |point| (point.place[names[0]], point.place[names[1]])));
    Ok(Panel { x, y, series, map: Some(map), ..Panel::default() })
}
