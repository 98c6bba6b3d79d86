//! The kernel's work on minima, in the problem that is asked for.

use super::Finding;
use crate::Refusal;
use crate::model::Model;
use crate::solver::{Observer, Solver, Watch};
use nadir_kernel::{CoarseGrid, Effort, LocalMinimum, Plan};
use std::ops::ControlFlow;

/// A descent until the energy rests.
pub const TO_REST: Effort =
    Effort { is_stirred: false, leader: f64::INFINITY, residual: f64::INFINITY };
/// The same, for a state that must not stay on a saddle.
pub const STIRRED: Effort = Effort { is_stirred: true, ..TO_REST };

/// A problem that the kernel refuses has no minima. Only a want of memory and the end of the run
/// are errors.
pub struct Probe<'a> {
    solver: &'a mut Solver,
    watch: Watch<'a>,
    steps: u64,
    /// The member whose problem the plan has.
    member: Option<usize>,
    is_loaded: bool,
}

impl<'a> Probe<'a> {
    pub fn new(solver: &'a mut Solver, watch: Watch<'a>) -> Self {
        Self { solver, watch, steps: 0, member: None, is_loaded: false }
    }

    /// Turns to `model`, unless it is that of the same `member` as before.
    pub fn load(&mut self, model: &Model, member: Option<usize>) -> Result<(), Refusal> {
        if member.is_none() || member != self.member {
            self.member = member;
            self.is_loaded = match self.solver.load(&model.problem, &model.params) {
                Err(refusal) if refusal.is_out_of_memory() => return Err(refusal),
                loaded => loaded.is_ok(),
            };
        }
        Ok(())
    }

    fn ask<T>(
        &mut self,
        work: impl FnOnce(&mut Plan, Observer) -> Result<T, nadir_kernel::Error>,
    ) -> Result<Option<T>, Refusal> {
        let Some(plan) = self.solver.plan.as_mut().filter(|_| self.is_loaded) else {
            return Ok(None);
        };
        let mut flow = ControlFlow::Continue(());
        let answer = work(plan, &mut |step| {
            self.steps += 1;
            flow = (self.watch)(self.steps, step);
            flow
        });
        match answer {
            Err(error) if error.is_out_of_memory() => Err(error.into()),
            _ if flow.is_break() => Err(Refusal::new("invalid", "the run was stopped")),
            answer => Ok(answer.ok()),
        }
    }

    pub fn search(&mut self) -> Result<Finding, Refusal> {
        let (minima, starts) = self.ask(Plan::find_minima)?.unwrap_or_default();
        Ok(Finding { minima, starts })
    }

    pub fn carry(
        &mut self,
        from: &LocalMinimum,
        grid: CoarseGrid,
        effort: Effort,
    ) -> Result<Option<LocalMinimum>, Refusal> {
        Ok(self.ask(|plan, observer| plan.carry(from, grid, effort, observer))?.flatten())
    }

    pub fn energy_of(&mut self, minimum: &LocalMinimum) -> Result<f64, Refusal> {
        Ok(self.ask(|plan, _| plan.energy_of(minimum))?.unwrap_or(f64::NAN))
    }

    pub fn sharpen(&mut self, minimum: &LocalMinimum, effort: Effort) -> Result<f64, Refusal> {
        let energy = self.ask(|plan, observer| plan.sharpen(minimum, effort, observer))?;
        Ok(energy.filter(|energy| energy.is_finite()).unwrap_or(minimum.energy))
    }
}
