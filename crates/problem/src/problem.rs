//! A problem that has been checked, with its grid complete.

use crate::auto;
use crate::document::{Document, Fault};
use crate::input::DataFile;
use crate::pilots::{Pilots, Progress};
use crate::recipe::Recipe;
use crate::{Error, ErrorKind, Source};
use nadir_batch::Options;
use nadir_format::Job;
use std::ops::ControlFlow;

/// A problem that has been read and checked, with its grid complete.
pub struct Problem {
    pub(crate) recipe: Recipe,
    pub(crate) document: Document,
    /// The job of a valid point.
    pub(crate) reference: Job,
    notices: Vec<String>,
}

impl Problem {
    /// Checks `source`, and chooses what its grid leaves out by pilot solves under `options`.
    pub fn new(source: Source, options: &Options) -> Result<Self, Error> {
        Self::with_progress(source, options, |_| ControlFlow::Continue(()))
    }

    /// As [`Self::new`]. `watch` is called before each pilot solve and some twenty times a second
    /// during one, possibly on another thread. If it breaks, the error is [`ErrorKind::Cancelled`].
    pub fn with_progress(
        source: Source,
        options: &Options,
        mut watch: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Self, Error> {
        Self::prepare(source, &mut Pilots::new(options, &mut watch))
    }

    fn prepare(source: Source, pilots: &mut Pilots) -> Result<Self, Error> {
        let Source { name, text, folder } = &source;
        let document = Document::parse(name, text)?;
        if document.root.children().is_empty() {
            let message =
                format!("{name} holds no problem; `nadir-tools example` lists some to begin with");
            return Err(Error::new(ErrorKind::Syntax, message));
        }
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
                notices.extend(auto::complete(&mut recipe, pilots)?);
            }
            let reference = recipe.first_valid(|recipe, point| {
                recipe.checked_outline(point)?;
                recipe.job(point)
            })?;
            Ok((recipe, reference))
        };
        let prepared = prepare();
        if pilots.cancelled {
            return Err(Error::new(ErrorKind::Cancelled, "the choice of a grid was cancelled"));
        }
        let (recipe, reference) = prepared.map_err(|fault| document.explain(&fault))?;
        Ok(Self { recipe, document, reference, notices })
    }

    /// What the user should know, such as the grid that was chosen.
    pub fn notices(&self) -> &[String] {
        &self.notices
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
    pub fn job(&mut self, position: u64, points: Option<&[usize]>) -> Result<Job, Error> {
        let point = self.recipe.scan.point(position);
        let mut build = || {
            let mut grid = self.recipe.grid(&point)?;
            grid.iter_mut().zip(points.unwrap_or_default()).for_each(|(axis, &n)| axis.points = n);
            self.recipe.job_on(grid, &point)
        };
        build().map_err(|fault: Fault| Error::from(fault))
    }
}
