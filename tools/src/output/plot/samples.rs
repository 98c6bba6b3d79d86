//! What a picture of a scan needs of each result, and which scanned names it shows.

use super::label;
use crate::output::row::{Lab, frequency_number, is_observable, row, scan_unit};
use crate::output::text::brief;
use anyhow::{Context, Result, ensure};
use nadir_format::{Outcome, Value};
use std::collections::BTreeSet;

/// The value of `--at`.
pub struct Hold {
    name: String,
    value: f64,
    /// What follows the number; usually nothing.
    unit: String,
}

impl Hold {
    /// Least for the result that the `holds` leave, which are applied in turn and prefer the lower
    /// of two values.
    pub fn distances(holds: &[Self], outcome: &Outcome) -> Vec<f64> {
        let of = |hold: &Self| match outcome.scanned.number(&hold.name).filter(|x| x.is_finite()) {
            Some(level) => [(level - hold.value).abs(), level],
            None => [f64::INFINITY; 2],
        };
        holds.iter().flat_map(of).collect()
    }
}

impl std::str::FromStr for Hold {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(name, value): (&str, &str)| {
            let (value, unit) = (1..=value.len()).rev().find_map(|end| {
                let (number, unit) = value.split_at_checked(end)?;
                Some((number.trim().parse().ok().filter(|x: &f64| x.is_finite())?, unit.trim()))
            })?;
            Some(Self { name: name.trim().to_owned(), value, unit: unit.to_owned() })
        };
        text.split_once('=').and_then(parse).ok_or("write NAME=VALUE, such as depth=5")
    }
}

/// One spelling for the prefix that is typed as u, µ or μ.
fn with_micro(unit: &str) -> String {
    let rest = unit.strip_prefix(['u', 'μ']).filter(|rest| !rest.is_empty());
    rest.map_or_else(|| unit.to_owned(), |rest| format!("µ{rest}"))
}

#[derive(PartialEq)]
pub struct ScannedName {
    name: String,
    unit: Option<String>,
}

impl ScannedName {
    pub fn new(outcome: &Outcome, name: &str) -> Self {
        Self { name: name.to_owned(), unit: scan_unit(outcome, name).as_deref().map(with_micro) }
    }

    /// "trap_z (Hz)".
    pub fn label(&self) -> String {
        let name = &self.name;
        self.unit.as_ref().map_or_else(|| name.clone(), |unit| format!("{name} ({unit})"))
    }

    /// "trap_z = 50 Hz".
    pub fn with_value(&self, value: f64) -> String {
        let unit = self.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        format!("{} = {}{unit}", self.name, brief(value))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Sound,
    Warned,
    /// Stopped short of the tolerance: its numbers are shown, and marked.
    Unfinished,
    /// Its numbers mean nothing.
    Failed,
}

pub struct Sample {
    pub index: u64,
    /// Which of the concatenated scans it belongs to, from 0.
    pub scan: usize,
    pub standing: Standing,
    /// A value for each of `Samples::scanned`.
    pub place: Vec<f64>,
    /// For each of `Samples::columns`: its value, or the frequencies from the lowest up.
    values: Vec<Vec<f64>>,
    /// Where its branch crosses that of the point before, along the last scanned name; or NaN.
    pub transition: f64,
}

impl Sample {
    pub fn value(&self, column: usize, curve: usize) -> f64 {
        self.values[column].get(curve).copied().unwrap_or(f64::NAN)
    }
}

/// The column that stands for all `frequency_J`, or all `frequency_J_hz`, if `name` is one of them.
fn spectrum_of(name: &str) -> Option<&'static str> {
    match name.strip_suffix("_hz") {
        Some(stem) => frequency_number(stem).map(|_| "frequency_hz"),
        None => frequency_number(name).map(|_| "frequency"),
    }
}

#[derive(Default)]
pub struct Samples {
    pub points: Vec<Sample>,
    /// The scanned names, slowest first.
    pub scanned: Vec<ScannedName>,
    pub columns: Vec<String>,
    /// Whether the scan follows a branch, so that the order of its points matters.
    pub follows: bool,
    pub failures: BTreeSet<String>,
    pub warnings: BTreeSet<String>,
    pub scans: Vec<u64>,
    /// Each name that can be drawn, with the label of its axis.
    numeric_columns: Vec<(String, String)>,
    mixed_names: bool,
}

impl Samples {
    pub fn new(columns: &[String]) -> Self {
        Self { columns: columns.to_vec(), ..Self::default() }
    }

    pub fn add(&mut self, outcome: &Outcome) {
        let names = || outcome.scanned.iter().map(|(name, _)| ScannedName::new(outcome, name));
        if self.points.is_empty() {
            self.scanned = names().collect();
            if self.columns.is_empty() {
                let has_modes = outcome.columns.get("frequency_1").is_some();
                let name = if has_modes { "frequency" } else { "energy" };
                self.columns.push(format!("{name}{}", Lab::of(outcome).map_or("", |_| "_hz")));
            }
        }
        self.mixed_names |= names().collect::<Vec<_>>() != self.scanned;
        self.follows |= outcome.settings.get("follow") == Some(&Value::Bool(true));
        self.warnings.extend(outcome.warnings.iter().map(|warning| warning.name.clone()));
        let standing = match outcome.status.as_str() {
            "converged" if outcome.warnings.is_empty() => Standing::Sound,
            "converged" => Standing::Warned,
            status => {
                self.failures.insert(status.to_owned());
                let unfinished = matches!(status, "max-steps" | "stalled");
                if unfinished { Standing::Unfinished } else { Standing::Failed }
            }
        };
        let mut values = self.values_of(outcome);
        if standing == Standing::Failed {
            values.iter_mut().for_each(Vec::clear);
        }
        // Lone results are the points of one curve.
        let digest = if outcome.place.count > 1 { outcome.place.scan } else { 0 };
        let scan = self.scans.iter().position(|&known| known == digest).unwrap_or_else(|| {
            self.scans.push(digest);
            self.scans.len() - 1
        });
        let place = outcome.scanned.iter().map(|(_, v)| v.number().unwrap_or(f64::NAN)).collect();
        let transition = outcome.columns.number("transition").unwrap_or(f64::NAN);
        self.points.push(Sample {
            index: outcome.index,
            scan,
            standing,
            place,
            values,
            transition,
        });
    }

    /// The numbers of `outcome` for each column.
    fn values_of(&mut self, outcome: &Outcome) -> Vec<Vec<f64>> {
        let (row, scanned) = (row(outcome), 1..=outcome.scanned.iter().len());
        let mut values = vec![Vec::new(); self.columns.len()];
        for (place, (name, value)) in row.iter().enumerate() {
            let Some(number) = value.number() else { continue };
            let is_free = |all: &&str| row.iter().all(|(taken, _)| taken != all);
            let spectrum =
                spectrum_of(name).filter(|all| !scanned.contains(&place) && is_free(all));
            for name in [name.as_str()].into_iter().chain(spectrum) {
                for (_, values) in self.columns.iter().zip(&mut values).filter(|(c, _)| *c == name)
                {
                    values.push(number);
                }
                if self.numeric_columns.iter().any(|(known, _)| known == name) {
                    continue;
                }
                let label = match self.scanned.get(place.wrapping_sub(1)) {
                    Some(scanned) => scanned.label(),
                    None if is_observable(outcome, name) => name.to_owned(),
                    None => label::of_column(name),
                };
                self.numeric_columns.push((name.to_owned(), label));
            }
        }
        values
    }

    /// What the axis of column number `column` says.
    pub fn label(&self, column: usize) -> &str {
        let found = self.numeric_columns.iter().find(|(name, _)| *name == self.columns[column]);
        found.map_or("", |(_, label)| label)
    }

    /// How many curves column number `column` has along one line.
    pub fn curve_count(&self, column: usize) -> usize {
        self.points.iter().map(|point| point.values[column].len()).fold(1, usize::max)
    }

    /// Refuses what cannot be drawn, and puts the points in the order of their scans.
    pub fn settle(&mut self) -> Result<()> {
        ensure!(
            !self.mixed_names,
            "these results scan different names or units; plot each scan by itself"
        );
        for column in &self.columns {
            let known = Vec::from_iter(self.numeric_columns.iter().map(|(name, _)| name.as_str()));
            let (found, known) = (known.contains(&column.as_str()), known.join(", "));
            ensure!(found, "no result has a numeric column `{column}`; there are: {known}");
        }
        if self.scanned.is_empty() {
            self.scanned.push(ScannedName { name: "result".to_owned(), unit: None });
            for (number, point) in self.points.iter_mut().enumerate() {
                point.place.push((number + 1) as f64);
            }
        } else {
            self.points.sort_by_key(|point| (point.scan, point.index));
        }
        self.points.retain(|point| point.place.iter().all(|value| value.is_finite()));
        ensure!(!self.points.is_empty(), "the scanned values are not numbers; use `table`");
        Ok(())
    }

    /// The distinct values of scanned name number `name`, rising.
    pub fn levels(&self, name: usize) -> Vec<f64> {
        let mut levels: Vec<_> = self.points.iter().map(|point| point.place[name]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    }

    /// The scanned names that take several values.
    pub fn varying(&self) -> Vec<usize> {
        let first = &self.points[0].place;
        let varies =
            |&name: &usize| self.points.iter().any(|point| point.place[name] != first[name]);
        (0..self.scanned.len()).filter(varies).collect()
    }

    /// Keeps the points whose value of `name` is nearest to `value`.
    fn keep(&mut self, name: usize, value: f64) {
        let distance = |level: &f64| (level - value).abs();
        let nearest =
            self.levels(name).into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        self.points.retain(|point| Some(point.place[name]) == nearest);
    }

    pub fn hold(&mut self, holds: &[Hold]) -> Result<()> {
        for Hold { name, value, unit } in holds {
            let names: Vec<_> = self.scanned.iter().map(|scanned| scanned.name.as_str()).collect();
            let number = names.iter().position(|known| known == name).with_context(|| {
                format!("--at: `{name}` is not among the scanned names: {}", names.join(", "))
            })?;
            let own = self.scanned[number].unit.as_deref();
            ensure!(
                unit.is_empty() || own == Some(&with_micro(unit)),
                "--at: `{name}` is scanned in {}, not in `{unit}`; give its value as `table` does",
                own.unwrap_or("plain numbers")
            );
            self.keep(number, *value);
        }
        Ok(())
    }

    /// Holds the slowest names at their first values until two vary at most.
    pub fn narrow(&mut self) {
        while let [slowest, _, _, ..] = self.varying()[..] {
            let (name, value) = (&self.scanned[slowest].name, self.points[0].place[slowest]);
            nadir::say(format_args!(
                "note: showing {name} = {}; choose with --at {name}=VALUE",
                brief(value)
            ));
            self.keep(slowest, value);
        }
    }
}

/// Whether `levels` are spaced more evenly in their logarithms, and widely enough to show it.
pub fn is_logarithmic(levels: &[f64]) -> bool {
    let unevenness = |position: fn(f64) -> f64| {
        let gaps = || levels.windows(2).map(|pair| position(pair[1]) - position(pair[0]));
        gaps().fold(0.0, f64::max) / gaps().fold(f64::INFINITY, f64::min)
    };
    let wide = matches!(*levels, [first, _, .., last] if first > 0.0 && last >= 4.0 * first);
    wide && 1.5 * unevenness(f64::ln) < unevenness(|level| level)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithmic_spacing_is_recognised() {
        assert!(is_logarithmic(&[1.0, 10.0, 100.0]));
        assert!(is_logarithmic(&[1.0, 2.0, 5.0, 10.0, 20.0, 50.0]));
        assert!(!is_logarithmic(&[1.0, 2.0, 3.0, 4.0, 5.0]));
        assert!(!is_logarithmic(&[0.0, 5.0, 25.0]));
        assert!(!is_logarithmic(&[1.0, 1000.0]));
    }
}
