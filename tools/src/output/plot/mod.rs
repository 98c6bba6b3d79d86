//! `plot`: chooses the picture that suits the results, one module a kind.

mod heat_map;
mod history;
mod samples;
mod scan;
mod state;

use super::chart::{Figure, Format};
use super::row::Lab;
use super::source::Sources;
use super::text::{Doubts, brief};
use anyhow::{Result, ensure};
use argh::FromArgs;
use nadir::args::Input;
use nadir_format::Outcome;
use samples::{Hold, Samples, ScannedName};
use std::path::PathBuf;

/// Draw a state, a history or a scan. One result shows its state, several a column.
#[derive(FromArgs)]
#[argh(subcommand, name = "plot")]
pub struct Plot {
    /// the picture to write: .png or .svg
    #[argh(option, short = 'o', arg_name = "FILE")]
    output: PathBuf,
    /// take only the result with this index
    #[argh(option, arg_name = "I")]
    index: Option<u64>,
    /// draw the energy and the stopping measure at every step (needs `nadir --history`)
    #[argh(switch)]
    history: bool,
    /// in 3D: slices through the densest point, not column densities
    #[argh(switch)]
    slices: bool,
    /// the column of a scan to draw; repeat it for more panels (default: the energy)
    #[argh(option, arg_name = "NAME")]
    column: Vec<String>,
    /// hold a scanned name at its value nearest to VALUE; may be repeated
    #[argh(option, arg_name = "NAME=VALUE")]
    at: Vec<Hold>,
    /// with two scanned names: a curve for each value of the slower, not a heat map
    #[argh(switch)]
    lines: bool,
    /// a logarithmic scale for the density or the column
    #[argh(switch)]
    log: bool,
    /// result files (default: standard input)
    #[argh(positional)]
    results: Vec<Input>,
}

impl Plot {
    pub fn run(mut self) -> Result<()> {
        Format::of(&self.output)?;
        let sources = Sources::new(std::mem::take(&mut self.results))?;
        sources.protect_from(&self.output)?;
        let of_a_scan = !self.column.is_empty() || !self.at.is_empty() || self.lines;
        ensure!(
            [of_a_scan, self.history, self.slices].iter().filter(|&&asked| asked).count() <= 1,
            "a picture shows a scan (--column, --at, --lines), a history (--history) or a state \
             (--slices); give the flags of one"
        );
        let figure = match self.history {
            true => history::figure(&history::gather(&sources, self.index)?),
            false => self.state_or_scan(&sources, of_a_scan)?,
        };
        figure.save(&self.output)
    }

    fn state_or_scan(&self, sources: &Sources, of_a_scan: bool) -> Result<Figure> {
        let mut samples = Samples::new(&self.column);
        let mut lone = None;
        sources.for_each(self.index, |outcome| {
            samples.add(&outcome);
            lone = (samples.points.len() == 1 && !of_a_scan).then_some(outcome);
            Ok(())
        })?;
        match lone {
            Some(outcome) if outcome.dataset("state").is_none() && history::is_in(&outcome) => {
                Ok(history::figure(&[outcome]))
            }
            Some(outcome) => state::figure(&outcome, self.slices, self.log),
            None => {
                ensure!(!self.slices, "--slices shows one state; pick its result with --index");
                scan::figure(samples, &self.at, self.lines, self.log)
            }
        }
    }
}

/// "depth = 5, beta = 100", or nothing outside a scan.
fn scanned_values(outcome: &Outcome) -> String {
    let pairs = outcome.scanned.iter().map(|(name, value)| {
        ScannedName::new(outcome, name).with_value(value.number().unwrap_or(f64::NAN))
    });
    pairs.collect::<Vec<_>>().join(", ")
}

/// The title and the alert of a picture of one result.
fn headed(outcome: &Outcome) -> Figure {
    let (scale, unit) = Lab::of(outcome).map_or((1.0, ""), |lab| (lab.energy_hz, " Hz"));
    let mut parts = vec![scanned_values(outcome)];
    for (column, symbol) in [("energy", "E"), ("mu", "μ")] {
        let value = outcome.columns.number(column);
        parts.extend(value.map(|value| format!("{symbol} = {}{unit}", brief(value * scale))));
    }
    parts.retain(|part| !part.is_empty());
    let alert = Doubts::of(outcome).collect::<Vec<_>>().join(", ");
    Figure { title: parts.join(", "), alert, ..Figure::default() }
}
