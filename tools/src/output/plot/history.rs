//! The energy and the stopping measure at every step.

use super::{headed, scanned_values};
use crate::output::chart::{Figure, Marker, Panel, Ruler, Series, series_color};
use crate::output::row::Lab;
use crate::output::source::Sources;
use crate::output::text::Doubts;
use anyhow::{Result, ensure};
use nadir_format::{Outcome, Value};
use std::ops::Range;

const MOST_HISTORIES: usize = 16;

fn values<'a>(outcome: &'a Outcome, name: &str) -> &'a [f64] {
    outcome.dataset(name).map_or(&[], |dataset| &dataset.values)
}

pub fn is_in(outcome: &Outcome) -> bool {
    !values(outcome, "history_energy").is_empty()
}

/// The results that have a history, at least one.
pub fn gather(sources: &Sources, index: Option<u64>) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::new();
    sources.for_each(index, |mut outcome| {
        outcome.datasets.retain(|dataset| dataset.name.starts_with("history_"));
        outcomes.extend(Some(outcome).filter(is_in));
        ensure!(
            outcomes.len() <= MOST_HISTORIES,
            "a picture holds at most {MOST_HISTORIES} histories; pick one result with --index"
        );
        Ok(())
    })?;
    ensure!(
        !outcomes.is_empty(),
        "no result holds a history; solve with `nadir --history` (a start that already meets the \
         tolerance takes no step)"
    );
    Ok(outcomes)
}

/// The curves to draw: one a result, or for a lone result one for each grid that it went through.
fn stretches(outcomes: &[Outcome]) -> Vec<(&Outcome, Range<usize>, String)> {
    let whole = |outcome| 0..values(outcome, "history_energy").len();
    let [outcome] = outcomes else {
        let label = |(number, outcome): (usize, &Outcome)| {
            let name = Some(scanned_values(outcome)).filter(|name| !name.is_empty());
            let name = name.unwrap_or_else(|| format!("result {}", number + 1));
            let doubts: Vec<_> = Doubts::of(outcome).collect();
            if doubts.is_empty() { name } else { format!("{name} ({})", doubts.join(", ")) }
        };
        let labels = outcomes.iter().enumerate().map(label);
        return outcomes.iter().zip(labels).map(|(one, label)| (one, whole(one), label)).collect();
    };
    let grids: Vec<_> = values(outcome, "history_points").chunk_by(|a, b| a == b).collect();
    if !(2..=MOST_HISTORIES).contains(&grids.len()) {
        return vec![(outcome, whole(outcome), String::new())];
    }
    let mut end = 0;
    let stretch = |grid: &[f64]| {
        end += grid.len();
        (outcome, end - grid.len()..end, format!("{} points", grid[0]))
    };
    grids.into_iter().map(stretch).collect()
}

pub fn figure(outcomes: &[Outcome]) -> Figure {
    let is_etd = |one: &Outcome| one.settings.get("method") == Some(&Value::Text("etd".into()));
    let measure = match outcomes.iter().filter(|outcome| is_etd(outcome)).count() {
        0 => "residual",
        count if count == outcomes.len() => "max |φ′ − φ| / τ",
        _ => "stopping measure",
    };
    let in_hertz = outcomes.iter().all(|outcome| Lab::of(outcome).is_some());
    let unit = if in_hertz { " (Hz)" } else { "" };
    // With the etd symbol, the solver lowers the modified energy.
    let modified = outcomes.iter().all(|outcome| outcome.columns.get("modified_energy").is_some());
    let energy = if modified { "modified energy" } else { "energy" };
    let rulers = [
        Ruler::linear(format!("{energy}{unit}")),
        Ruler::log(format!("|energy − final energy|{unit}")),
        Ruler::log(measure),
    ];
    let mut panels = rulers.map(|y| Panel { x: Ruler::linear("step"), y, ..Panel::default() });
    let stretches = stretches(outcomes);
    for (number, (outcome, steps, label)) in stretches.iter().enumerate() {
        let scale = Lab::of(outcome).filter(|_| in_hertz).map_or(1.0, |lab| lab.energy_hz);
        let (energies, measures) =
            (values(outcome, "history_energy"), values(outcome, "history_measure"));
        let last = energies.iter().copied().rfind(|energy| energy.is_finite()).unwrap_or(0.0);
        let curve = |values: &[f64], shown: &dyn Fn(f64) -> f64, label: &str| {
            let points =
                steps.clone().filter_map(|at| Some(((at + 1) as f64, shown(*values.get(at)?))));
            let line = Series::line(label, points.collect(), series_color(number, stretches.len()));
            if energies.len() <= 100 || steps.len() == 1 { line.marked(Marker::Dot) } else { line }
        };
        panels[0].series.push(curve(energies, &|energy| energy * scale, label));
        panels[1].series.push(curve(energies, &|energy| (energy - last).abs() * scale, ""));
        panels[2].series.push(curve(measures, &|measure| measure, ""));
    }
    let heading = if let [outcome] = outcomes { headed(outcome) } else { Figure::default() };
    Figure { panels: panels.into(), ..heading }
}
