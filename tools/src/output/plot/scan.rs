//! Columns of a scan: against one scanned name as curves, or against two as heat maps.

use super::heat_map;
use super::samples::{Hold, Sample, Samples, Standing, is_logarithmic};
use crate::output::chart::{ALARM, CAUTION, Figure, Marker, Panel, Ruler, Series, series_color};
use crate::output::text::counted;
use anyhow::{Result, ensure};

/// More curves than this have only some of their labels in the legend.
const MOST_LABELS: usize = 12;

pub fn figure(mut samples: Samples, holds: &[Hold], lines: bool, log: bool) -> Result<Figure> {
    samples.settle()?;
    samples.narrow(holds)?;
    let varying = samples.varying();
    let fastest = varying.last().copied().unwrap_or(samples.scanned.len() - 1);
    let slower = varying.iter().copied().find(|&name| name != fastest);
    let mut panels = Vec::new();
    for (column, name) in samples.columns.iter().enumerate() {
        let hidden =
            samples.points.iter().filter(|point| log && point.values[column] <= 0.0).count();
        ensure!(hidden < samples.points.len(), "`{name}` is never positive; leave out --log");
        if hidden > 0 {
            let points = counted(hidden as u64, "point");
            nadir::say(format_args!(
                "note: --log leaves out {points} where `{name}` is not positive"
            ));
        }
        let ruler = Ruler { log, ..Ruler::linear(name) };
        panels.push(match slower {
            Some(slower) if !lines => heat_map::panel(&samples, [fastest, slower], column, ruler)?,
            _ => curves(&samples, fastest, slower, column, ruler),
        });
    }
    let held = (0..samples.scanned.len()).filter(|&name| name != fastest && Some(name) != slower);
    let held = held.map(|name| setting(&samples, name, &samples.points[0]));
    let columns = if panels.len() == 4 { 2 } else { 3 };
    Ok(Figure { title: held.collect::<Vec<_>>().join(", "), columns, panels, ..Figure::default() })
}

fn setting(samples: &Samples, name: usize, point: &Sample) -> String {
    samples.scanned[name].with_value(point.place[name])
}

fn curves(
    samples: &Samples,
    across: usize,
    slower: Option<usize>,
    column: usize,
    y: Ruler,
) -> Panel {
    let position = |point: &Sample| (point.place[across], point.values[column]);
    let level = |point: &Sample| (point.scan, slower.map(|name| point.place[name]));
    let groups: Vec<_> = samples.points.chunk_by(|a, b| level(a) == level(b)).collect();
    let mut series = Vec::new();
    for (number, group) in groups.iter().enumerate() {
        let scan = (samples.scans.len() > 1).then(|| format!("scan {}", group[0].scan + 1));
        let parts = scan.into_iter().chain(slower.map(|name| setting(samples, name, &group[0])));
        let labelled = number % groups.len().div_ceil(MOST_LABELS) == 0;
        let label = parts.filter(|_| labelled).collect::<Vec<_>>().join(", ");
        let mut points: Vec<_> = group.iter().map(position).collect();
        if !samples.follows {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let color = series_color(number, groups.len());
        // A point between two failures has no line to show it.
        let shown = |at: usize| points.get(at).is_some_and(|point| point.1.is_finite());
        let dotted = (0..points.len())
            .filter(|&at| points.len() <= 60 || !(shown(at.wrapping_sub(1)) || shown(at + 1)));
        let dots =
            Series::line("", dotted.map(|at| points[at]).collect(), color).marked(Marker::Dot);
        series.extend([Series::line(label, points, color), Series { stroke: None, ..dots }]);
    }
    series.extend(marks(samples, |point| match position(point) {
        (x, value) if value.is_finite() && (value > 0.0 || !y.log) => (x, value),
        (x, _) => (x, f64::NEG_INFINITY),
    }));
    let log = is_logarithmic(&samples.levels(across));
    Panel {
        x: Ruler { log, ..Ruler::linear(samples.scanned[across].label()) },
        y,
        series,
        ..Panel::default()
    }
}

/// Rings on the points with a warning, and crosses on those that did not converge.
pub fn marks(samples: &Samples, position: impl Fn(&Sample) -> (f64, f64)) -> Vec<Series> {
    let kinds: [(&[_], _, _, _); 2] = [
        (&[Standing::Warned], &samples.warnings, Marker::Ring, CAUTION),
        (&[Standing::Unfinished, Standing::Failed], &samples.failures, Marker::Cross, ALARM),
    ];
    let series = kinds.map(|(standings, names, marker, color)| {
        let marked = samples.points.iter().filter(|point| standings.contains(&point.standing));
        let label = names.iter().map(String::as_str).collect::<Vec<_>>().join(", ");
        let line = Series::line(label, marked.map(&position).collect(), color);
        Series { stroke: None, ..line.marked(marker) }
    });
    series.into_iter().filter(|series| !series.points.is_empty()).collect()
}
