//! Runs one task after another in one plan.

use crate::branches::Probe;
use crate::expectations::Expectations;
use crate::graph::{Legacy, Point, Recipe, Slot, Task};
use crate::interpolation::{Kind, Rank};
use crate::model::Model;
use crate::outcome::{self, ONE_START, Solution, Starts};
use crate::schedule::lock;
use crate::{Options, Refusal, interpolation, memory};
use nadir_format::Outcome;
use nadir_kernel::{Info, Params, Plan, Problem, Resources, Snapshot, Status, Step, WarningKind};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// Energies within this share of the energy scale belong to one minimum, as in the kernel's search:
/// the grid makes rotated copies of one state differ slightly.
pub const SAME_ENERGY: f64 = 1e-6;

/// Sees each step with its number, and can stop the solve.
pub type Watch<'a> = &'a mut (dyn FnMut(u64, Step) -> ControlFlow<()> + Send);

pub type Observer<'a> = &'a mut (dyn FnMut(Step) -> ControlFlow<()> + Send);

pub struct Solver {
    options: Options,
    resources: Resources,
    pub plan: Option<Plan>,
}

/// What a task gives.
#[derive(Default)]
pub struct Done {
    /// Its result, if that is wanted.
    pub outcome: Option<Outcome>,
    /// The tasks of a chart's rows.
    pub heirs: Vec<Task>,
}

impl Solver {
    pub fn new(options: Options, threads: usize) -> Self {
        Self { options, resources: Resources::new(threads, options.simd), plan: None }
    }

    pub fn load(&mut self, problem: &Problem, params: &Params) -> Result<&mut Plan, Refusal> {
        let plan = match &mut self.plan {
            Some(plan) => plan.load(problem, params).map(|()| plan)?,
            none => none.insert(Plan::new(problem, params, self.resources)?),
        };
        // The fields may have left no room for the small allocations that follow.
        memory::probe(0).map(|()| plan)
    }

    /// Fills the task's output. Only a want of memory is an error: it says nothing about the job, so
    /// it leaves neither a result nor an output.
    pub fn run(&mut self, task: &Task, watch: Watch) -> Result<Done, Refusal> {
        match task.recipe {
            Recipe::Search | Recipe::Chart(_) => self.explore(task, watch),
            _ => Ok(Done { outcome: self.solve(task, watch)?, heirs: Vec::new() }),
        }
    }

    /// Searches or charts. Whatever else goes wrong with that, the rows can do without it.
    fn explore(&mut self, task: &Task, watch: Watch) -> Result<Done, Refusal> {
        let explored = catch_unwind(AssertUnwindSafe(|| {
            let mut probe = Probe::new(self, &mut *watch);
            if let Recipe::Chart(line) = &task.recipe {
                return line.chart(&task.inputs, probe);
            }
            probe.load(task.point.model.as_ref().map_err(Refusal::clone)?, None)?;
            Ok((Vec::new(), Legacy { finding: Some(probe.search()?), ..Legacy::default() }))
        }));
        if !matches!(explored, Ok(Ok(_))) {
            self.plan = None;
        }
        let (heirs, legacy) = match (explored, &task.recipe) {
            (Ok(Ok(explored)), _) => explored,
            (Ok(Err(refusal)), _) if refusal.is_out_of_memory() => return Err(refusal),
            (_, Recipe::Chart(line)) => (line.uncharted(), Legacy::default()),
            _ => Default::default(),
        };
        if let Some(slot) = &task.output {
            slot.get_or_init(|| legacy);
        }
        Ok(Done { outcome: None, heirs })
    }

    fn solve(&mut self, task: &Task, watch: Watch) -> Result<Option<Outcome>, Refusal> {
        let Point { job, index, place, digest, .. } = &*task.point;
        let mut state = None;
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let model = task.point.model.as_ref().map_err(Refusal::clone)?;
            let mut attempt = Attempt { solver: self, task, model, watch, history: Vec::new() };
            attempt.by_recipe(&mut state)
        }));
        let solution = attempt.unwrap_or_else(|_| {
            self.plan = None;
            Err(Refusal::new("invalid", "the solver failed on this job: a bug; please report it"))
        });

        let mode_seed = solution.as_ref().ok().and_then(|solution| solution.mode_seed.clone());
        let mut legacy = Legacy { state, mode_seed, ..Legacy::default() };
        if matches!(task.recipe, Recipe::Follow) && legacy.state.is_none() {
            legacy.state = task.inputs.first().and_then(state_in).cloned();
        }
        let outcome = match solution {
            Err(refusal) if refusal.is_out_of_memory() => {
                self.plan = None;
                return Err(refusal);
            }
            Ok(solution) if matches!(task.recipe, Recipe::Candidate) => {
                legacy.candidate = Some(solution).into();
                None
            }
            _ if task.gives.is_none() => None,
            Ok(solution) => Some(outcome::solved(job, solution)),
            Err(refusal) => Some(outcome::invalid(job, refusal.to_string())),
        };
        if let Some(slot) = &task.output {
            slot.get_or_init(|| legacy);
        }
        Ok(outcome.map(|mut outcome| {
            (outcome.index, outcome.place, outcome.digest) = (*index, *place, *digest);
            outcome
        }))
    }
}

pub fn state_in(slot: &Slot) -> Option<&Arc<Snapshot>> {
    slot.get()?.state.as_ref()
}

/// The solves of one task.
pub struct Attempt<'a> {
    solver: &'a mut Solver,
    pub task: &'a Task,
    pub model: &'a Model,
    watch: Watch<'a>,
    /// The steps of the last solve, if they were asked for.
    history: Vec<Step>,
}

impl<'a> Attempt<'a> {
    /// Solves, and leaves in `state` a copy of a result that later tasks can start from.
    fn by_recipe(&mut self, state: &mut Option<Arc<Snapshot>>) -> Result<Solution, Refusal> {
        let Task { recipe, inputs, output, .. } = self.task;
        let info = match recipe {
            Recipe::Interpolate { offsets, rank } => self.interpolate(offsets, *rank)?,
            Recipe::Follow => self.solve_from(inputs.first().and_then(state_in))?,
            Recipe::Challenge => return self.challenge(),
            Recipe::Branch { offsets, rank, bearing } => {
                return self.on_branch(bearing, (offsets, *rank), state);
            }
            _ => self.solve_from(None)?,
        };
        let usable = match recipe {
            Recipe::Interpolate { rank, .. } => {
                is_ground_state(&info) && (info.steps > 0 || rank.kind != Kind::Spare)
            }
            _ => info.status == Status::Converged,
        };
        if usable && output.is_some() {
            memory::probe(self.model.state_bytes())?;
            *state = self.solver.plan.as_ref().map(|plan| Arc::new(plan.snapshot()));
        }
        self.solution(info)
    }

    /// Loads the job, with this share of its tolerance.
    pub fn load(&mut self, tightening: f64) -> Result<&mut Plan, Refusal> {
        let mut params = self.model.params.clone();
        params.tolerance *= tightening;
        self.history.clear();
        self.solver.load(&self.model.problem, &params)
    }

    pub fn plan(&mut self) -> &mut Plan {
        self.solver.plan.as_mut().expect("the job was loaded")
    }

    /// Does `work` whose steps are no part of the result.
    pub fn aside<T>(
        &mut self,
        work: impl FnOnce(&mut Plan, Observer) -> Result<T, nadir_kernel::Error>,
    ) -> Result<T, Refusal> {
        let (plan, mut steps) = (self.solver.plan.as_mut().expect("the job was loaded"), 0);
        Ok(work(plan, &mut |step| {
            steps += 1;
            (self.watch)(steps, step)
        })?)
    }

    /// Solves from the start that the plan has.
    pub fn finish(&mut self) -> Result<Info, Refusal> {
        let Solver { options, plan, .. } = &mut *self.solver;
        let mut steps = 0;
        Ok(plan.as_mut().expect("the job was loaded").try_solve_with(&mut |step| {
            steps += 1;
            if options.history {
                self.history.push(step);
            }
            (self.watch)(steps, step)
        })?)
    }

    /// Without a `state`, the job keeps its own start.
    pub fn solve_from(&mut self, state: Option<&Arc<Snapshot>>) -> Result<Info, Refusal> {
        let model = self.model;
        let plan = self.load(1.0)?;
        if let Some(state) = state.filter(|state| !plan.warm_start(&[(1.0, state)])) {
            // A box that is fixed in µm changes with the unit of length, while its points stay put.
            memory::probe(3 * model.state_bytes())?;
            let grid = &model.problem.grid;
            if let Some(moved) = state.stretched(grid).or_else(|| state.resampled(grid)) {
                plan.warm_start(&[(1.0, &moved)]);
            }
        }
        self.finish()
    }

    /// The states of those inputs at `offsets` that have one, with their weights.
    pub fn blend(&self, offsets: &[f64], rank: Rank) -> Vec<(f64, &'a Snapshot)> {
        let anchors = offsets.iter().zip(&self.task.inputs);
        let kept = anchors.filter_map(|(&offset, slot)| Some((offset, &**state_in(slot)?)));
        let (offsets, states): (Vec<f64>, Vec<&Snapshot>) = kept.take(rank.most_states()).unzip();
        interpolation::weights(&offsets).into_iter().zip(states).collect()
    }

    /// Whatever goes wrong with a warm start or a tighter tolerance, the point is solved again as a
    /// lone job, and judged by that.
    fn interpolate(&mut self, offsets: &[f64], rank: Rank) -> Result<Info, Refusal> {
        let blend = self.blend(offsets, rank);
        if !blend.is_empty() || rank.tightening < 1.0 {
            let started = self.load(rank.tightening).map(|plan| plan.warm_start(&blend));
            match started.and_then(|_| self.finish()) {
                Ok(info) if is_ground_state(&info) => return Ok(info),
                Err(refusal) if refusal.is_out_of_memory() => return Err(refusal),
                _ => {}
            }
        }
        self.solve_from(None)
    }

    fn challenge(&mut self) -> Result<Solution, Refusal> {
        let (own, neighbour) = (&self.task.inputs[0], &self.task.inputs[1]);
        let Some(mut cold) = own.get().and_then(|legacy| lock(&legacy.candidate).take()) else {
            // The candidate was refused; trying again tells why.
            return self.solve_from(None).and_then(|info| self.solution(info));
        };
        let Some(state) = state_in(neighbour) else { return Ok(cold) };
        let warm = self.solve_from(Some(state))?;
        cold.starts.tried += 1;
        if warm.status != Status::Converged {
            return Ok(cold);
        }

        let gain = minimised_energy(&cold.info) - minimised_energy(&warm);
        let margin = SAME_ENERGY * warm.energy_scale;
        let starts = match cold.info.status {
            Status::Collapsed | Status::Diverged => {
                Starts { tried: cold.starts.tried, ..ONE_START }
            }
            // Even an unfinished descent shows that the neighbour's branch is not the lowest.
            _ if gain < -margin => {
                cold.starts.next_energy = cold.starts.next_energy.min(warm.energy);
                return Ok(cold);
            }
            status if gain <= margin => {
                cold.starts.at_lowest += 1;
                if status == Status::Converged {
                    return Ok(cold);
                }
                cold.starts
            }
            Status::Converged | Status::Stalled => {
                Starts { at_lowest: 1, next_energy: cold.info.energy, ..cold.starts }
            }
            _ => Starts { at_lowest: 1, ..cold.starts },
        };
        drop(cold);
        Ok(Solution { starts, ..self.solution(warm)? })
    }

    /// The last solve, with the datasets that were asked for.
    pub fn solution(&mut self, mut info: Info) -> Result<Solution, Refusal> {
        let is_wanted = self.task.gives.is_some() || matches!(self.task.recipe, Recipe::Candidate);
        let (modes, mode_seed) =
            self.find_modes(&mut info, is_wanted && self.solver.options.state)?;
        let Solver { options, plan, .. } = &*self.solver;
        let (mut datasets, mut expectations) = (Vec::new(), Expectations::default());
        if is_wanted {
            if let Some(plan) = plan.as_ref().filter(|_| options.state) {
                memory::probe(self.model.state_bytes())?;
                datasets = outcome::state_datasets(&self.task.point.job, plan);
                datasets.extend(modes);
            }
            if let Some(plan) = plan {
                expectations = Expectations::new(&self.task.point.job, plan)?;
            }
            if options.history {
                datasets.extend(outcome::history_datasets(&self.history));
            }
        }
        Ok(Solution {
            starts: info.search.map_or(ONE_START, Starts::from),
            info,
            transition: None,
            datasets,
            expectations,
            mode_seed,
        })
    }
}

/// The energy that the solver lowers.
pub fn minimised_energy(info: &Info) -> f64 {
    info.modified_energy.unwrap_or(info.energy)
}

pub fn is_ground_state(info: &Info) -> bool {
    info.status == Status::Converged
        && info.warnings.iter().all(|warning| warning.kind != WarningKind::ExcitedState)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph;
    use nadir_format::{Axis, Boundary, Job, Place, Value};

    /// β from `lowest` up in steps of 1, between walls.
    fn points(lowest: i32) -> Vec<Arc<Point>> {
        let point = |index: u64| {
            let mut job = Job::default();
            job.grid = vec![Axis::new(0.0, 1.0, 32, Boundary::Dirichlet)];
            job.settings.set("beta", Value::Float(f64::from(lowest) + index as f64));
            let (model, place) = (Model::new(&job), Place::new(0, index, 6, 6));
            Arc::new(Point { job, model, index, place, digest: 0 })
        };
        (0..6).map(point).collect()
    }

    /// Runs the tasks in order, with a panic in each solve of the point `victim`.
    fn outcomes(tasks: &[Task], victim: Option<u64>) -> Vec<Outcome> {
        let mut solver = Solver::new(Options::default(), 1);
        let run = |task: &Task| {
            assert!(task.is_ready());
            let is_victim = Some(task.point.index) == victim;
            let watch: Watch = &mut |_, _| match is_victim {
                true => panic!("the test's own panic"),
                false => ControlFlow::Continue(()),
            };
            solver.run(task, watch).unwrap().outcome
        };
        let mut outcomes = Vec::from_iter(tasks.iter().filter_map(run));
        outcomes.sort_by_key(|outcome| outcome.index);
        outcomes
    }

    #[test]
    fn a_point_that_panics_gets_its_own_result_and_spoils_no_other() {
        let interpolated = || graph::independent(&points(1), 0..6).0;
        let competing = || graph::independent(&points(-6), 0..6).0;
        let followed = || graph::chain(&points(1), 0..6, &mut None);
        for tasks in [interpolated, competing, followed] {
            let (sound, struck) = (outcomes(&tasks(), None), outcomes(&tasks(), Some(0)));
            assert_eq!((struck.len(), &*struck[0].status), (6, "invalid"));
            assert!(struck[0].advice.contains("a bug"));
            for (sound, struck) in sound.iter().zip(&struck).skip(1) {
                let energy = |outcome: &Outcome| outcome.columns.number("energy").unwrap();
                assert_eq!(struck.status, "converged");
                assert!((energy(sound) - energy(struck)).abs() < 1e-11);
            }
        }
    }
}
