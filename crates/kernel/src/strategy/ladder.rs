//! A problem on the requested grid, and on the coarser or folded ones that most iterations are spent on.

use super::level::Level;
use super::outline::{Outline, Rung};
use super::start;
use crate::api::{Error, Params, Problem};
use crate::machine::simd::Isa;
use crate::space::Snapshot;

const NOT_LOADED: &str = "a plan whose `load` failed needs another `load`";

/// Levels are made, and given the present problem, only when a solve needs them.
pub struct Ladder {
    pub problem: Problem,
    pub params: Params,
    outline: Option<Outline>,
    /// Those that have the present problem.
    levels: Vec<Level>,
    /// Those that still have an earlier one.
    stale: Vec<Level>,
    /// The one that holds the state. It has the requested points.
    current: Rung,
    machine: (Isa, usize),
}

impl Ladder {
    /// For an instruction set and a count of threads. It needs a [`Self::load`].
    pub fn new(machine: (Isa, usize), problem: &Problem, params: &Params) -> Self {
        let (problem, params, current) =
            (problem.clone(), params.clone(), Rung { points: [0; 3], folded: [false; 3] });
        Self {
            problem,
            params,
            outline: None,
            levels: Vec::new(),
            stale: Vec::new(),
            current,
            machine,
        }
    }

    pub fn clear(&mut self) {
        (self.outline, self.levels, self.stale) = (None, Vec::new(), Vec::new());
    }

    /// Puts a checked `problem` on the requested grid, with its start if it has one.
    pub fn load(&mut self, problem: &Problem, params: &Params) -> Result<(), Error> {
        let outline = Outline::new(problem, params)?;
        let fits = |old: &Outline| old.blueprint == outline.blueprint && old.top == outline.top;
        if !self.outline.as_ref().is_some_and(fits) {
            self.clear();
        }
        // A search makes grids of its own, so only those that the last problem used are kept.
        if self.outline.as_ref().is_some_and(Outline::has_rivals) {
            self.stale.clear();
        }
        self.stale.extend(self.levels.drain(..).filter(|level| !level.is_tainted()));
        (self.problem, self.params, self.current) = (problem.clone(), params.clone(), outline.top);
        self.outline = Some(outline);
        let level = self.level(self.current)?;
        if problem.start.is_empty() { Ok(()) } else { start::given(level, problem) }
    }

    pub fn outline(&self) -> &Outline {
        self.outline.as_ref().expect(NOT_LOADED)
    }

    /// Whether any level may use several threads.
    pub fn is_parallel(&self) -> bool {
        self.machine.1 > 1 && self.outline().shares_threads()
    }

    fn find(&self, rung: Rung) -> Option<usize> {
        self.levels.iter().position(|level| level.rung == rung)
    }

    pub fn current(&self) -> &Level {
        &self.levels[self.find(self.current).expect(NOT_LOADED)]
    }

    pub fn current_mut(&mut self) -> &mut Level {
        let at = self.find(self.current).expect(NOT_LOADED);
        &mut self.levels[at]
    }

    /// Makes the level of `rung`, which has the requested points, the one that holds the state.
    pub fn settle_on(&mut self, rung: Rung) -> Result<&mut Level, Error> {
        self.level(rung)?;
        self.current = rung;
        Ok(self.current_mut())
    }

    fn place_of(&mut self, rung: Rung) -> Result<usize, Error> {
        if let Some(at) = self.find(rung) {
            return Ok(at);
        }
        let stale = self
            .stale
            .iter()
            .position(|level| level.rung == rung)
            .map(|at| self.stale.swap_remove(at));
        let (problem, blueprint) = (&self.problem, &self.outline().blueprint);
        let level = match stale {
            Some(level) => level.reload(problem, blueprint)?,
            None => Level::new(problem, blueprint, rung, self.machine)?,
        };
        self.levels.push(level);
        Ok(self.levels.len() - 1)
    }

    pub fn level(&mut self, rung: Rung) -> Result<&mut Level, Error> {
        self.place_of(rung).map(|at| &mut self.levels[at])
    }

    /// Frees the level of `rung`, unless it holds the state.
    pub fn release(&mut self, rung: Rung) {
        self.levels.retain(|level| level.rung != rung || rung == self.current);
    }

    /// Copies the state from one rung to another, and returns that.
    pub fn transfer(&mut self, from: Rung, to: Rung) -> Result<&mut Level, Error> {
        let (from, to) = (self.place_of(from)?, self.place_of(to)?);
        if let Ok([from, to]) = self.levels.get_disjoint_mut([from, to]) {
            to.receive(from);
        }
        Ok(&mut self.levels[to])
    }

    /// Sets the state to Σ weight · snapshot. Among rival minima it is unfolded and shaken a little,
    /// so that it leaves a branch that has become a saddle.
    pub fn warm_start(&mut self, blend: &[(f64, &Snapshot)]) -> Result<(), Error> {
        let (top, has_rivals, seed) =
            (self.outline().top, self.outline().has_rivals(), self.params.seed);
        let level = self.settle_on(if has_rivals { top.unfolded() } else { top })?;
        level.state.blend(blend);
        if has_rivals {
            start::shake(level, seed);
        }
        Ok(())
    }
}
