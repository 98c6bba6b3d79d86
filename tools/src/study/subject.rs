//! The jobs of a study: the problem under the flags, and its rungs from coarse to fine.

use super::Study;
use crate::input::{points_of, resample};
use crate::output::text::brief;
use anyhow::{Context, Result, bail, ensure};
use nadir_format::{Array, Axis, Boundary, Entries, Job, Value};
use nadir_problem::Problem;
use std::str::FromStr;

const DEFAULT_LEVELS: usize = 5;
const MOST_LEVELS: usize = 24;
/// No axis is made coarser than this unless the user asks.
const FEWEST_POINTS: usize = 4;
/// The largest τ in the refinement of a problem that has none.
const DEFAULT_TAU: f64 = 1.0 / 16.0;

/// What is halved from run to run.
#[derive(Clone, Copy, PartialEq)]
pub enum Refined {
    Spacing,
    TimeStep,
}

impl FromStr for Refined {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "h" => Ok(Self::Spacing),
            "tau" | "τ" => Ok(Self::TimeStep),
            _ => Err("give h or tau"),
        }
    }
}

pub fn is_etd(settings: &Entries, key: &str) -> bool {
    matches!(settings.get(key), Some(Value::Text(text)) if text == "etd")
}

fn remove(settings: &mut Entries, key: &str) {
    let old = std::mem::take(settings);
    for (name, value) in old.iter().filter(|&(name, _)| name != key) {
        settings.set(name, value.clone());
    }
}

/// One point of a problem, with the flags of its study.
pub struct Subject<'a> {
    pub flags: &'a Study,
    problem: &'a mut Problem,
    index: u64,
    /// The job as the file gives it.
    own: Job,
}

impl<'a> Subject<'a> {
    pub fn new(problem: &'a mut Problem, flags: &'a Study) -> Result<Self> {
        let last = problem.count() - 1;
        let index = flags.index.or((last == 0).then_some(0)).filter(|&index| index <= last);
        let index = index.with_context(|| match last {
            0 => "there is no [scan] to pick from; leave --index out".to_owned(),
            _ => format!("a study takes one point of a scan; pick it with --index, 0 to {last}"),
        })?;
        let own = problem.job(index, None)?;
        Ok(Self { flags, problem, index, own })
    }

    pub fn refined(&self) -> Refined {
        self.flags.refine.unwrap_or(Refined::Spacing)
    }

    /// The points that the flags give, else those of the file.
    pub fn points(&self) -> Result<Vec<usize>> {
        let axes = self.own.grid.len();
        match self.flags.points.as_deref() {
            None => Ok(points_of(&self.own.grid)),
            Some(&[points]) => Ok(vec![points; axes]),
            Some(points) if points.len() == axes => Ok(points.to_vec()),
            Some(_) => bail!("the problem is {axes}D; give --points one number, or one an axis"),
        }
    }

    /// The problem on `points`, with another time step and stabilizer where they are given.
    pub fn job(
        &mut self,
        points: &[usize],
        tau: Option<f64>,
        stabilizer: Option<Option<f64>>,
    ) -> Result<Job> {
        let mut outline = self.own.clone();
        outline.fields.clear();
        outline.grid.iter_mut().zip(points).for_each(|(axis, &n)| axis.points = n);
        self.adjust(&mut outline.settings, tau, stabilizer)?;
        let run = format!("the run on {}", grid_name(&outline.grid));
        // The check comes first, since the fields of too large a grid could exhaust the memory.
        nadir_batch::check(&outline).with_context(|| match outline.settings.number("tau") {
            Some(tau) => format!("{run} with tau = {}", brief(tau)),
            None => run.clone(),
        })?;
        let sampled = match self.problem.is_tabulated() {
            true => self.thinned(&outline.grid),
            false => self.problem.job(self.index, Some(points)).map_err(Into::into),
        };
        outline.fields = sampled.context(run)?.fields;
        Ok(outline)
    }

    /// Only the scheme has a time, a stabilizer and an energy law, and only its symbol has a τ.
    fn adjust(
        &self,
        settings: &mut Entries,
        tau: Option<f64>,
        stabilizer: Option<Option<f64>>,
    ) -> Result<()> {
        let etd = || Value::Text("etd".into());
        if self.flags.time.is_some() || self.flags.asks_for_histories() || stabilizer.is_some() {
            settings.set("method", etd());
            remove(settings, "kinetic");
            let has_tau = tau.or(settings.number("tau")).is_some();
            ensure!(has_tau, "this study runs the etd scheme, which needs a time step; give --tau");
        } else if tau.is_some() && !is_etd(settings, "method") {
            settings.set("kinetic", etd());
        }
        tau.inspect(|&tau| settings.set("tau", Value::Float(tau)));
        match stabilizer {
            Some(Some(fixed)) => settings.set("stabilizer", Value::Float(fixed)),
            Some(None) => remove(settings, "stabilizer"),
            None => {}
        }
        Ok(())
    }

    /// The file's own job on `grid`, whose points must be among its own: interpolated values would
    /// be another potential, and their error would pass for the solver's.
    fn thinned(&self, grid: &[Axis]) -> Result<Job> {
        let is_among = |(own, new): (&Axis, &Axis)| {
            own == new
                || (own.boundary == Boundary::Periodic && own.points.is_multiple_of(new.points))
        };
        ensure!(
            self.own.grid.iter().zip(grid).all(is_among),
            "an array or a table gives values on {} only, and a study can just leave points out, \
             on periodic axes; choose --points and --levels that divide these, or write the \
             potential and the start as expressions",
            grid_name(&self.own.grid)
        );
        let mut job = self.own.clone();
        let terms = job.fields.iter_mut().flat_map(|field| &mut field.terms);
        for array in terms.flat_map(|term| &mut term.factors) {
            let axes = self.own.grid.iter().zip(grid).zip(&array.shape);
            let spanned = axes.filter(|&(_, &extent)| extent > 1).map(|((old, new), _)| (old, new));
            let (from, to): (Vec<Axis>, Vec<Axis>) = spanned.unzip();
            let shape = array.shape.iter().zip(grid).map(|(&extent, new)| extent.min(new.points));
            *array = Array::new(shape.collect(), resample(array.values.to_vec(), &from, &to));
        }
        Ok(job)
    }

    /// The jobs of a refinement, from the coarsest. Unless the flags give that one, the file's own
    /// setting is the last but one, and so the last that gets an error.
    pub fn ladder(&mut self) -> Result<Vec<Job>> {
        let levels = self.flags.levels.unwrap_or(DEFAULT_LEVELS);
        ensure!((2..=MOST_LEVELS).contains(&levels), "--levels must be from 2 to {MOST_LEVELS}");
        let (mut points, mut tau) = (self.points()?, self.flags.time_steps().first().copied());
        match self.refined() {
            Refined::Spacing if self.flags.points.is_none() => {
                let wanted = if self.problem.is_tabulated() { levels - 1 } else { levels - 2 };
                let fewest = points.iter().min().map_or(1, |&n| (n / FEWEST_POINTS).max(1));
                let halvings = wanted.min(fewest.ilog2() as usize);
                points.iter_mut().for_each(|n| *n = n.div_ceil(1 << halvings));
            }
            Refined::TimeStep if tau.is_none() => {
                let own = self.own.settings.number("tau");
                tau = Some(own.map_or(DEFAULT_TAU, |own| own * f64::from(1 << (levels - 2))));
            }
            _ => {}
        }
        let mut jobs = Vec::new();
        for _ in 0..levels {
            let mut job = self.job(&points, tau, self.flags.stabilizers().first().copied())?;
            self.flags.time.map(|time| stop_at(&mut job, time)).transpose()?;
            jobs.push(job);
            match self.refined() {
                Refined::Spacing => points.iter_mut().for_each(|n| *n *= 2),
                Refined::TimeStep => tau = tau.map(|tau| tau / 2.0),
            }
        }
        Ok(jobs)
    }
}

/// Makes `job` take exactly `time`/τ steps.
fn stop_at(job: &mut Job, time: f64) -> Result<()> {
    ensure!(
        job.fields.iter().any(|field| field.name.starts_with("start_")),
        "--time needs the same start in every run, and the solver's own depends on the grid and on \
         tau; add a [start] to the file"
    );
    let tau = job.settings.number("tau").context("--time needs --tau")?;
    let steps = (time / tau).round();
    ensure!(
        steps >= 1.0 && (time / tau - steps).abs() <= 1e-9 * steps,
        "--time {time} is no whole number of steps of tau = {tau}; take --time {}, or another --tau",
        brief(steps.max(1.0) * tau)
    );
    job.settings.set("max_steps", Value::Int(steps as i64));
    job.settings.set("tolerance", Value::Float(0.0));
    Ok(())
}

/// "64 × 32"
pub fn shape_name(grid: &[Axis]) -> String {
    grid.iter().map(|axis| axis.points.to_string()).collect::<Vec<_>>().join(" × ")
}

/// "64 × 32 points"
pub fn grid_name(grid: &[Axis]) -> String {
    shape_name(grid) + " points"
}
