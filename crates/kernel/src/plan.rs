//! The plan: everything that is made once, and the memory that the solvers work in.

use crate::ladder::{self, Ladder};
use crate::level::{Blueprint, Level};
use crate::run::Run;
use crate::search::FINALISTS;
use crate::simd::Isa;
use crate::solve::{Ending, Origin};
use crate::terms::dipolar::Dipolar;
use crate::{Error, Info, Method, Params, Problem, Resources, Snapshot, Status, Step};
use std::ops::ControlFlow;

const NOT_LOADED: &str = "a plan whose `load` failed needs another `load`";

/// A problem made ready to solve. It owns every symbol, field and scratch buffer.
pub struct Plan {
    ladder: Ladder,
    problem: Problem,
    params: Params,
    origin: Origin,
    steps: u64,
    /// The first step that raised the modified energy.
    first_rise: Option<u64>,
    /// Whether a field may hold a value that is not finite.
    is_tainted: bool,
}

impl Plan {
    /// Checks the settings and the shapes, without touching a field.
    pub fn check(problem: &Problem, params: &Params) -> Result<(), Error> {
        crate::check::check(problem, params)
    }

    /// The bytes that a plan for a checked problem can come to need.
    pub fn memory_needed(problem: &Problem, params: &Params) -> u64 {
        let Ok(fine) = ladder::blueprint(problem, params) else { return 0 };
        let competes = !problem.has_unique_minimum();
        let (fields, coarse) = match params.method {
            // One more field each, to choose a start in.
            Method::Etd => (2 + usize::from(problem.start.is_empty()), Vec::new()),
            Method::Cg => {
                (5 + usize::from(competes) * (FINALISTS + 1), ladder::coarser(&fine, competes))
            }
        };
        let bytes = |Blueprint { layout, components, parts, dipole_axis, .. }: &Blueprint| {
            let stored = components + fields * parts + usize::from(layout.is_folded());
            // The tables and scratch of an axis take less than this for each of its points.
            let tables = if layout.dimensions() == 1 { 112.0 } else { 512.0 }
                * layout.shape.iter().sum::<usize>() as f64;
            let sums = 144.0 * (components * components * layout.slab_count()) as f64;
            let dipolar = dipole_axis.map_or(0.0, |_| Dipolar::bytes(layout, *components));
            64.0 * stored as f64 * layout.len as f64 + tables + sums + dipolar
        };
        coarse.iter().chain([&fine]).map(bytes).sum::<f64>() as u64
    }

    /// Plans `problem`.
    pub fn new(problem: &Problem, params: &Params, resources: Resources) -> Result<Self, Error> {
        let missing = || Error::new("simd", "names a level that this processor lacks; use `auto`");
        let mut plan = Self {
            ladder: Ladder::new(Isa::new(resources.simd).ok_or_else(missing)?, resources.threads),
            problem: problem.clone(),
            params: params.clone(),
            origin: Origin::Nowhere,
            steps: 0,
            first_rise: None,
            is_tainted: false,
        };
        plan.load(problem, params)?;
        Ok(plan)
    }

    /// Turns to another problem, and keeps whatever symbols and memory still fit. What follows
    /// is bit-identical to a new plan. After an error, any call but another `load` panics.
    pub fn load(&mut self, problem: &Problem, params: &Params) -> Result<(), Error> {
        if std::mem::take(&mut self.is_tainted) {
            self.ladder.levels.clear();
        }
        (self.problem, self.params) = (problem.clone(), params.clone());
        (self.steps, self.first_rise) = (0, None);
        self.origin = if problem.start.is_empty() { Origin::Nowhere } else { Origin::Given };
        let loaded = Self::check(problem, params)
            .and_then(|()| self.ladder.load(problem, params))
            .and_then(|()| {
                if problem.start.is_empty() {
                    Ok(())
                } else {
                    self.ladder.levels[0].load_start(problem)
                }
            });
        loaded.inspect_err(|_| self.ladder.levels.clear())
    }

    fn level(&self) -> &Level {
        self.ladder.levels.first().expect(NOT_LOADED)
    }

    /// Starts from Σ weight · snapshot in place of the problem's own start, and says whether it
    /// could: a snapshot of another grid or number of components changes nothing, nor does a
    /// complex one in a real problem.
    pub fn warm_start(&mut self, blend: &[(f64, &Snapshot)]) -> bool {
        let fits = |&(weight, snapshot): &(f64, &Snapshot)| {
            weight.is_finite() && self.level().can_take(snapshot)
        };
        if blend.is_empty() || !blend.iter().all(fits) {
            return false;
        }
        let level = &mut self.ladder.levels[0];
        level.blend(blend);
        if self.params.method == Method::Cg && !self.problem.has_unique_minimum() {
            level.shake(self.params.seed);
        }
        self.origin = Origin::Chosen;
        true
    }

    /// Solves from the start, or from where earlier steps left the state.
    pub fn solve(&mut self) -> Info {
        self.solve_with(&mut |_| ControlFlow::Continue(()))
    }

    /// Solves, and shows every step to `observer`, which can stop the solve.
    pub fn solve_with(
        &mut self,
        observer: &mut (dyn FnMut(Step) -> ControlFlow<()> + Send),
    ) -> Info {
        let mut run = Run { steps: self.steps, max_steps: self.params.max_steps, observer };
        if self.level().team.is_parallel() {
            // This enters the pool once, so that no sweep has to.
            rayon::join(|| self.run(&mut run), || ()).0
        } else {
            self.run(&mut run)
        }
    }

    fn run(&mut self, run: &mut Run) -> Info {
        let ending = match self.params.method {
            Method::Cg => self.ladder.cg_solve(&self.problem, &self.params, self.origin, run),
            Method::Etd => {
                self.ensure_start();
                let status =
                    self.ladder.levels[0].etd_solve(run, &self.params, &mut self.first_rise);
                Ending { status, search: None, survey: None }
            }
        };
        if self.origin == Origin::Nowhere {
            self.origin = Origin::Chosen;
        }
        self.steps = run.steps;
        let info = self.ladder.levels[0].report(ending, self.steps, self.first_rise);
        let is_sound = |level: &Level| !level.descent.has_met_non_finite;
        self.is_tainted |=
            info.status == Status::Diverged || !self.ladder.levels.iter().all(is_sound);
        info
    }

    fn ensure_start(&mut self) {
        let level = self.ladder.levels.first_mut().expect(NOT_LOADED);
        if self.origin == Origin::Nowhere {
            level.start_alone();
            self.origin = Origin::Chosen;
        }
    }

    /// Takes one step on the problem's own grid. With several threads, call it inside
    /// `ThreadPool::install`: rayon allocates when it is entered from outside.
    pub fn step(&mut self) -> Step {
        self.ensure_start();
        self.steps += 1;
        let level = &mut self.ladder.levels[0];
        let step = match self.params.method {
            Method::Cg => {
                level.iterate();
                level.last_step()
            }
            Method::Etd => {
                let (step, rose) = level.etd_step(self.params.stabilizer);
                self.first_rise = self.first_rise.or(rose.then_some(self.steps));
                step
            }
        };
        self.is_tainted |= !(step.energy + step.measure).is_finite();
        step
    }

    /// Copies the state for [`Plan::warm_start`].
    pub fn snapshot(&self) -> Snapshot {
        self.level().snapshot()
    }

    /// Whether the state is complex.
    pub fn is_complex(&self) -> bool {
        self.level().model.planes == 2
    }

    /// The state in C order, one component after another; if complex, as (re, im) pairs.
    /// With no start given, it is zero until the first step.
    pub fn state(&self) -> Vec<f64> {
        let Level { space, model, fields, .. } = self.level();
        let component = model.planes * space.layout.points();
        let mut values = vec![0.0; model.components() * component];
        for part in (0..model.parts()).filter(|_| self.origin != Origin::Nowhere) {
            let out = &mut values[part / model.planes * component + part % model.planes..];
            space.layout.unpack(fields.state().part(part), out, model.planes);
        }
        values
    }

    /// The potentials in C order, one component after another.
    pub fn potential(&self) -> Vec<f64> {
        let Level { space, model, fields, .. } = self.level();
        let mut values = vec![0.0; model.components() * space.layout.points()];
        for (j, out) in values.chunks_exact_mut(space.layout.points()).enumerate() {
            space.layout.unpack(fields.potential().part(j), out, 1);
        }
        values
    }
}
