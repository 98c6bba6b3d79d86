//! `plot`: chooses the picture that suits the results, one module a kind.

mod heat_map;
mod history;
mod label;
mod mode;
mod profile;
mod samples;
mod scan;
mod spin;
mod state;
mod transitions;
mod view;

use super::chart::{Figure, Format};
use super::row::Lab;
use super::source::Sources;
use super::text::{Doubts, Indices, brief};
use anyhow::{Result, ensure};
use argh::FromArgs;
use nadir::args::Input;
use nadir_format::Outcome;
use samples::{Hold, Samples, ScannedName};
use std::path::PathBuf;

/// Draw a state, a mode, a history or a scan. One result shows its state, several a column.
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
    /// draw the change of the density in this Bogoliubov mode, from 1
    #[argh(option, arg_name = "J")]
    mode: Option<usize>,
    /// the column of a scan to draw; repeat it for more panels (default: the frequencies if there
    /// are any, else the energy)
    #[argh(option, arg_name = "NAME")]
    column: Vec<String>,
    /// hold a scanned name at its value nearest to VALUE; with every name held, draw that state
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
        let of_a_scan = !self.column.is_empty() || self.lines;
        let of_a_state = self.slices || self.mode.is_some();
        ensure!(
            [of_a_scan, self.history, of_a_state].iter().filter(|&&asked| asked).count() <= 1,
            "a picture shows a scan (--column, --lines), a history (--history) or a state \
             (--slices, --mode); give the flags of one"
        );
        ensure!(!self.history || self.at.is_empty(), "pick a history with --index, not with --at");
        ensure!(!self.log || self.mode.is_none(), "a mode has both signs; leave out --log");
        let figure = match self.history {
            true => history::figure(&history::gather(&sources, self.index)?),
            false => self.state_or_scan(&sources, of_a_scan, of_a_state)?,
        };
        figure.save(&self.output)
    }

    fn state_or_scan(
        &self,
        sources: &Sources,
        of_a_scan: bool,
        of_a_state: bool,
    ) -> Result<Figure> {
        let mut samples = Samples::new(&self.column);
        // The result that is left if the holds leave only one.
        let mut nearest: Option<(Vec<f64>, Outcome)> = None;
        sources.for_each(self.index, |outcome| {
            samples.add(&outcome);
            let distances = Hold::distances(&self.at, &outcome);
            if !of_a_scan && nearest.as_ref().is_none_or(|(least, _)| distances < *least) {
                nearest = Some((distances, outcome));
            }
            Ok(())
        })?;
        if samples.points.len() > 1 || of_a_scan || !self.at.is_empty() {
            samples.settle()?;
            samples.hold(&self.at)?;
        }
        match nearest.filter(|_| samples.points.len() == 1) {
            Some((_, outcome)) if of_a_state || outcome.dataset("state").is_some() => {
                return match self.mode {
                    Some(number) => mode::figure(&outcome, number),
                    None => state::figure(&outcome, self.slices, self.log),
                };
            }
            Some((_, outcome)) if history::is_in(&outcome) => {
                return Ok(history::figure(&[outcome]));
            }
            Some((_, outcome)) if self.at.is_empty() => {
                return state::figure(&outcome, false, self.log);
            }
            Some(_) => nadir::say("note: that result holds no state, so its column is shown"),
            None => {}
        }
        ensure!(
            !of_a_state,
            "--slices and --mode show one state; pick its result with --index, or with --at for \
             every scanned name"
        );
        if !of_a_scan && samples.points.len() > 1 && samples.varying().is_empty() {
            let mut indices = Indices::default();
            samples.points.iter().for_each(|at| indices.add(at.index, at.index.saturating_add(1)));
            nadir::say(format_args!(
                "note: several results lie there ({indices}); pick a state with --index"
            ));
        }
        scan::figure(samples, self.lines, self.log)
    }
}

/// What `plot` draws of a result with its state, as the bytes of a PNG file.
pub fn png_of(outcome: &Outcome) -> Result<Vec<u8>> {
    state::figure(outcome, false, false)?.png()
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
