//! From a problem file to jobs. `docs/problem-file.md` describes the file.
//!
//! Every number of the file is read as an expression of the scanned values, so a job is the file
//! evaluated at one point of its scan, and a file without `[scan]` is a scan of one point.

mod atoms;
mod auto;
mod batches;
mod document;
mod fields;
mod grid;
mod keys;
mod reader;
mod scan;
mod settings;
#[cfg(test)]
mod tests;
mod typeset;
mod units;

use crate::input::{DataFile, STREAM_MAGIC, text};
use anyhow::{Context, Result, ensure};
use atoms::Lab;
use document::{Checked, Document, Fault, Item};
use fields::Fields;
use grid::Layout;
use nadir::args::Input;
use nadir_batch::Options;
use nadir_format::{Axis, Job};
use reader::{Reader, Requirement};
use scan::Scan;
use settings::Settings;
use std::io::Read;
use std::path::Path;

const MAX_FILE_BYTES: u64 = 1 << 26;
/// A scan is refused if its landmarks and this many of its first points are all invalid.
const MAX_POINTS_TRIED: u64 = 1000;

/// A problem file that has been read and checked, with its grid complete.
pub struct Problem {
    recipe: Recipe,
    document: Document,
    /// The job of a valid point.
    reference: Job,
    /// What the user should know, such as the grid that was chosen.
    pub notices: Vec<String>,
}

impl Problem {
    /// Reads a problem file. Pilot solves for an automatic grid run with `options`, and show
    /// on a terminal unless `quiet`.
    pub fn load(input: &Input, options: &Options, quiet: bool) -> Result<Self> {
        let name = input.to_string();
        let mut bytes = Vec::new();
        let read =
            input.open().and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        read.with_context(|| format!("cannot read {name}"))?;
        ensure!(
            !bytes.starts_with(STREAM_MAGIC),
            "{name} is a job or result stream, not a problem file; see `nadir-tools inspect`"
        );
        ensure!(
            bytes.len() as u64 <= MAX_FILE_BYTES,
            "{name} is over 64 MiB, too large for a problem file"
        );
        let text = text::decode(&bytes).with_context(|| format!("{name} is no problem file"))?;
        let folder = input.path().and_then(Path::parent).unwrap_or(Path::new(""));
        Self::parse(&name, &text, folder, options, quiet)
    }

    /// Reads the `text` of a problem file, whose paths are relative to `folder`.
    pub fn parse(
        name: &str,
        text: &str,
        folder: &Path,
        options: &Options,
        quiet: bool,
    ) -> Result<Self> {
        let document = Document::parse(name, text)?;
        ensure!(
            !document.root.children().is_empty(),
            "{name} holds no problem; `nadir-tools example` lists some to begin with"
        );
        let mut notices = Vec::new();
        let mut prepare = || {
            let mut recipe = Recipe::read(&document.root, folder)?;
            let idle = recipe
                .scan
                .names
                .iter()
                .filter(|s| s.is_parameter && !document.root.mentions(&s.name));
            notices.extend(
                idle.map(|s| format!("`{}` is scanned, but no expression uses it", s.name)),
            );
            notices.extend(recipe.doubt_about_reduction());
            if recipe.layout.ends.is_none() || recipe.layout.points.is_none() {
                recipe.first_valid(Recipe::checked_outline)?;
                notices.extend(auto::complete(&mut recipe, options, quiet)?);
            }
            let reference = recipe.first_valid(|recipe, point| {
                recipe.checked_outline(point)?;
                recipe.job(point)
            })?;
            Ok((recipe, reference))
        };
        let (recipe, reference) = prepare().map_err(|fault| document.explain(&fault))?;
        Ok(Self { recipe, document, reference, notices })
    }

    /// The number of jobs.
    pub fn count(&self) -> u64 {
        self.recipe.scan.count()
    }

    /// Whether a potential or a start comes from an array or a table, which fits one grid only.
    pub fn is_tabulated(&self) -> bool {
        self.recipe.fields.files.iter().any(|stored| !matches!(stored.file, DataFile::State { .. }))
    }

    /// The job at `position` of the scan, on the file's grid or with other `points` in its box.
    /// Its settings are the caller's to change.
    pub fn job(&mut self, position: u64, points: Option<&[usize]>) -> Result<Job> {
        let point = self.recipe.scan.point(position);
        let mut build = || {
            let mut grid = self.recipe.grid(&point)?;
            grid.iter_mut().zip(points.unwrap_or_default()).for_each(|(axis, &n)| axis.points = n);
            self.recipe.job_on(grid, &point)
        };
        build().map_err(|fault: Fault| anyhow::anyhow!("{fault}"))
    }
}

/// All that it takes to build the job of any point.
struct Recipe {
    scan: Scan,
    requirements: Vec<Requirement>,
    layout: Layout,
    settings: Settings,
    notes: Settings,
    fields: Fields,
    lab: Option<Lab>,
}

impl Recipe {
    fn read(root: &Item, folder: &Path) -> Checked<Self> {
        keys::check(root)?;
        let scan = Scan::read(root)?;
        let mut reader = Reader::new(root, &scan)?;
        let (mut settings, mut notes) = (Settings::default(), Settings::default());
        for (name, value) in &reader.scope {
            notes.number(&format!("parameter.{name}"), value.clone());
        }
        for scanned in &scan.names {
            scanned
                .unit
                .inspect(|(unit, _)| notes.text(&format!("scan_unit.{}", scanned.name), unit));
        }
        let dimensions = grid::dimensions(&mut reader)?;
        settings.read_solver(&mut reader)?;
        let (lab, components) = match reader.has_section("atoms") {
            true => (Some(Lab::read(&mut reader, dimensions, &mut settings, &mut notes)?), 1),
            false => (None, settings.read_components(&mut reader)?),
        };
        settings.read_terms(&mut reader, lab.as_ref())?;
        let fields = Fields::read(&mut reader, folder, components, lab.as_ref(), &mut notes)?;
        fields.check_coordinates(dimensions)?;
        let layout = Layout::read(
            &mut reader,
            dimensions,
            lab.as_ref().map(|lab| &lab.length_um),
            &fields.files,
        )?;
        let requirements = reader.requirements;
        Ok(Self { scan, requirements, layout, settings, notes, fields, lab })
    }

    /// The grid at `point`, if all numbers there are as they must be.
    fn grid(&self, point: &[f64]) -> Checked<Vec<Axis>> {
        self.requirements.iter().try_for_each(|requirement| requirement.check(point))?;
        self.layout.at(point)
    }

    /// The job at `point` without its fields.
    fn outline(&self, grid: Vec<Axis>, point: &[f64]) -> Job {
        let mut job = Job::default();
        (job.grid, job.scanned) = (grid, self.scan.entries(point));
        (job.settings, job.notes) = (self.settings.at(point), self.notes.at(point));
        job
    }

    /// The outline, if the solver supports it and it fits in memory.
    fn checked_outline(&mut self, point: &[f64]) -> Checked<Job> {
        let job = self.outline(self.grid(point)?, point);
        nadir_batch::check(&job).map_err(|refusal| Fault::new(&refusal.key, refusal.reason))?;
        Ok(job)
    }

    fn job(&mut self, point: &[f64]) -> Checked<Job> {
        self.job_on(self.grid(point)?, point)
    }

    fn job_on(&mut self, grid: Vec<Axis>, point: &[f64]) -> Checked<Job> {
        let mut job = self.outline(grid, point);
        job.fields = self.fields.at(&job.grid, point)?;
        Ok(job)
    }

    /// What `build` makes of a point that it accepts; if it accepts none, the first point's fault.
    fn first_valid(&mut self, build: impl Fn(&mut Self, &[f64]) -> Checked<Job>) -> Checked<Job> {
        let first = self.scan.point(0);
        build(self, &first).or_else(|mut fault| {
            let mut others: Vec<_> =
                self.scan.landmarks().iter().map(|mark| self.scan.point_between(mark)).collect();
            others.extend(
                (1..self.scan.count().min(MAX_POINTS_TRIED))
                    .map(|position| self.scan.point(position)),
            );
            fault.reason += &self.scan.describe(&first);
            others
                .iter()
                .filter(|&point| *point != first)
                .find_map(|point| build(self, point).ok())
                .ok_or(fault)
        })
    }

    fn doubt_about_reduction(&self) -> Option<String> {
        self.scan.landmarks().iter().find_map(|mark| {
            let point = self.scan.point_between(mark);
            self.grid(&point).ok()?;
            Some(self.lab.as_ref()?.doubt_about_reduction(&point)? + &self.scan.describe(&point))
        })
    }
}
