//! Columns of a scan: against one scanned name as curves, or against two as heat maps.

use super::samples::{Sample, Samples, Standing, is_logarithmic};
use super::{heat_map, transitions};
use crate::output::chart::{
    ALARM, CAUTION, Color, Figure, Marker, Panel, Ruler, Series, series_color,
};
use crate::output::text::counted;
use anyhow::{Result, ensure};

/// More curves than this have only some of their labels in the legend.
const MOST_LABELS: usize = 12;

pub fn figure(mut samples: Samples, lines: bool, log: bool) -> Result<Figure> {
    samples.narrow();
    let varying = samples.varying();
    let fastest = varying.last().copied().unwrap_or(samples.scanned.len() - 1);
    let slower = varying.iter().copied().find(|&name| name != fastest);
    let mut panels = Vec::new();
    for (column, name) in samples.columns.iter().enumerate() {
        let count = samples.curve_count(column);
        let values = samples.points.iter().flat_map(|at| (0..count).map(|c| at.value(column, c)));
        let hidden = values.filter(|&value| log && value <= 0.0).count();
        ensure!(
            hidden < count * samples.points.len(),
            "`{name}` is never positive; leave out --log"
        );
        if hidden > 0 {
            let points = counted(hidden as u64, "point");
            nadir::say(format_args!(
                "note: --log leaves out {points} where `{name}` is not positive"
            ));
        }
        let mut ruler = Ruler { log, ..Ruler::linear(samples.label(column)) };
        ruler.ticks = whole_numbers(&samples, column);
        if count > 1 && slower.is_some() && !lines {
            nadir::say("note: the map shows the lowest frequency; for all, add --at or --lines");
            ruler.label.insert_str(0, "lowest ");
        }
        panels.push(match slower {
            Some(slower) if !lines => heat_map::panel(&samples, [fastest, slower], column, ruler)?,
            _ => curves(&samples, fastest, slower, column, ruler),
        });
    }
    let held = (0..samples.scanned.len()).filter(|&name| name != fastest && Some(name) != slower);
    let held = held.map(|name| setting(&samples, name, &samples.points[0]));
    Ok(Figure {
        title: held.collect::<Vec<_>>().join(", "),
        columns: 2,
        panels,
        ..Figure::default()
    })
}

/// The ticks for a column of a few counts, such as the vortices; for any other, none.
fn whole_numbers(samples: &Samples, column: usize) -> Vec<f64> {
    let values = || samples.points.iter().map(|at| at.value(column, 0)).filter(|x| x.is_finite());
    let (low, high) = (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
    if (1.0..=4.0).contains(&(high - low)) && values().all(|value| value.fract() == 0.0) {
        return (0..=(high - low) as u8).map(|step| low + f64::from(step)).collect();
    }
    Vec::new()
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
    let level = |point: &Sample| (point.scan, slower.map(|name| point.place[name]));
    let groups: Vec<_> = samples.points.chunk_by(|a, b| level(a) == level(b)).collect();
    // The colours tell the lines of the scan apart, or along a lone line the frequencies.
    let (is_lone, count) = (groups.len() == 1, samples.curve_count(column));
    let colors = if is_lone { count } else { groups.len() };
    let shows_transitions = across == samples.scanned.len() - 1;
    let (mut series, mut diamonds) = (Vec::new(), Vec::new());
    for (number, group) in groups.iter().enumerate() {
        let scan = (samples.scans.len() > 1).then(|| format!("scan {}", group[0].scan + 1));
        let parts = scan.into_iter().chain(slower.map(|name| setting(samples, name, &group[0])));
        let name = parts.collect::<Vec<_>>().join(", ");
        for curve in 0..count {
            let (shade, label) = match curve {
                _ if is_lone && count > 1 => (curve, format!("mode {}", curve + 1)),
                0 => (number, name.clone()),
                _ => (number, String::new()),
            };
            let label =
                if shade % colors.div_ceil(MOST_LABELS) == 0 { label } else { String::new() };
            let position = |point: &Sample| (point.place[across], point.value(column, curve));
            let mut points: Vec<_> = group.iter().map(position).collect();
            if !samples.follows {
                points.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
            let color = series_color(shade, colors);
            if shows_transitions && !is_lone && curve == 0 {
                diamonds.push(transitions::diamonds(group, &points, color));
            }
            let dots = dots(&points, color);
            series.extend([Series::line(label, points, color), dots]);
        }
    }
    if diamonds.iter().any(|series| !series.points.is_empty()) {
        series.extend(diamonds.into_iter().chain([transitions::legend_of_diamonds()]));
    } else if shows_transitions && is_lone {
        series.extend(transitions::lines(groups[0]));
    }
    series.extend(marks(samples, |point| match (point.place[across], point.value(column, 0)) {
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

/// The points of a sparse curve, and of a dense one those between two gaps, which no line shows.
fn dots(points: &[(f64, f64)], color: Color) -> Series {
    let shown = |at: usize| points.get(at).is_some_and(|point| point.1.is_finite());
    let dotted = (0..points.len())
        .filter(|&at| points.len() <= 60 || !(shown(at.wrapping_sub(1)) || shown(at + 1)));
    let line = Series::line("", dotted.map(|at| points[at]).collect(), color);
    Series { stroke: None, ..line.marked(Marker::Dot) }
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
