//! A checked description, from which the job of any point of its scan is built.

use crate::atoms::Lab;
use crate::document::{Checked, Fault, Item};
use crate::fields::Fields;
use crate::grid::{self, Layout};
use crate::keys;
use crate::reader::{Reader, Requirement};
use crate::scan::Scan;
use crate::settings::{self, Setting, Settings};
use nadir_batch::settings::SEARCH_HINT;
use nadir_format::{Axis, Job, Value};
use std::path::Path;

/// A scan is refused if its landmarks and this many of its first points are all invalid.
const MAX_POINTS_TRIED: u64 = 1000;

/// All that it takes to build the job of any point.
pub struct Recipe {
    pub scan: Scan,
    requirements: Vec<Requirement>,
    pub layout: Layout,
    pub settings: Settings,
    pub notes: Settings,
    pub fields: Fields,
    pub lab: Option<Lab>,
}

impl Recipe {
    pub fn read(root: &Item, folder: &Path) -> Checked<Self> {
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
            false => (None, settings::component_count(&reader)),
        };
        settings.read_model(&mut reader, components, lab.as_ref())?;
        let fields = Fields::read(&mut reader, folder, components, lab.as_ref(), &mut notes)?;
        fields.check_coordinates(dimensions)?;
        let layout = Layout::read(
            &mut reader,
            dimensions,
            lab.as_ref().map(|lab| &lab.length_um),
            &fields.files,
        )?;
        if let Some(beta) = settings.expr("beta").filter(|beta| beta.constant().is_none())
            && scan.probes().any(|point| beta.value(&point) < 0.0)
        {
            notes.push(SEARCH_HINT, Setting::Fixed(Value::Bool(true)));
        }
        let requirements = reader.requirements;
        Ok(Self { scan, requirements, layout, settings, notes, fields, lab })
    }

    /// The grid at `point`, if all numbers there are as they must be.
    pub fn grid(&self, point: &[f64]) -> Checked<Vec<Axis>> {
        self.requirements.iter().try_for_each(|requirement| requirement.check(point))?;
        self.layout.at(point)
    }

    /// The job at `point` without its fields.
    pub fn outline(&self, grid: Vec<Axis>, point: &[f64]) -> Job {
        let mut job = Job::default();
        (job.grid, job.scanned) = (grid, self.scan.entries(point));
        (job.settings, job.notes) = (self.settings.at(point), self.notes.at(point));
        job
    }

    /// The outline, if the solver supports it and it fits in memory.
    pub fn checked_outline(&mut self, point: &[f64]) -> Checked<Job> {
        let job = self.outline(self.grid(point)?, point);
        nadir_batch::check(&job).map_err(|refusal| Fault::new(&refusal.key, refusal.reason))?;
        Ok(job)
    }

    pub fn job(&mut self, point: &[f64]) -> Checked<Job> {
        self.job_on(self.grid(point)?, point)
    }

    pub fn job_on(&mut self, grid: Vec<Axis>, point: &[f64]) -> Checked<Job> {
        let mut job = self.outline(grid, point);
        job.fields = self.fields.at(&job.grid, point)?;
        Ok(job)
    }

    /// What `build` makes of a point that it accepts; if it accepts none, the first point's fault.
    pub fn first_valid(
        &mut self,
        build: impl Fn(&mut Self, &[f64]) -> Checked<Job>,
    ) -> Checked<Job> {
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

    pub fn doubt_about_reduction(&self) -> Option<String> {
        self.scan.landmarks().iter().find_map(|mark| {
            let point = self.scan.point_between(mark);
            self.grid(&point).ok()?;
            Some(self.lab.as_ref()?.doubt_about_reduction(&point)? + &self.scan.describe(&point))
        })
    }
}
