//! The plan: everything that is made once, and the memory that the solvers work in.
#![allow(unused_variables)]

use crate::{Error, Info, Params, Problem, Resources, SimdLevel, Step};
use std::ops::ControlFlow;

/// A problem made ready to solve. It owns every symbol, field and scratch buffer.
pub struct Plan(());

/// A copy of a state, from which neighbouring problems can start.
#[derive(Clone)]
pub struct Snapshot(());

impl SimdLevel {
    /// Whether this processor has the level.
    pub fn is_available(self) -> bool {
        true
    }
}

impl Plan {
    /// Checks the settings and the shapes, without touching a field.
    pub fn check(problem: &Problem, params: &Params) -> Result<(), Error> {
        Ok(())
    }
    /// The bytes that a plan for a checked problem can come to need.
    pub fn memory_needed(problem: &Problem, params: &Params) -> u64 {
        0
    }
    /// Plans `problem`.
    pub fn new(problem: &Problem, params: &Params, resources: Resources) -> Result<Self, Error> {
        todo!()
    }
    /// Turns to another problem, and keeps whatever symbols and memory still fit. What follows
    /// is bit-identical to a new plan. After an error the plan needs another `load`.
    pub fn load(&mut self, problem: &Problem, params: &Params) -> Result<(), Error> {
        todo!()
    }
    /// Starts from Σ weight · snapshot in place of the problem's own start, and says whether it
    /// could: a snapshot of another grid or number of components changes nothing.
    pub fn warm_start(&mut self, blend: &[(f64, &Snapshot)]) -> bool {
        todo!()
    }
    /// Solves from the start, or from where earlier steps left the state.
    pub fn solve(&mut self) -> Info {
        todo!()
    }
    /// Solves, and shows every step to `observer`, which can stop the solve.
    pub fn solve_with(
        &mut self,
        observer: &mut (dyn FnMut(Step) -> ControlFlow<()> + Send),
    ) -> Info {
        todo!()
    }
    /// Takes one step on the problem's own grid. With several threads, call it inside
    /// `ThreadPool::install`: rayon allocates when it is entered from outside.
    pub fn step(&mut self) -> Step {
        todo!()
    }
    /// Copies the state for [`Plan::warm_start`].
    pub fn snapshot(&self) -> Snapshot {
        todo!()
    }
    /// Whether the state is complex.
    pub fn is_complex(&self) -> bool {
        todo!()
    }
    /// The state in C order, one component after another; if complex, as (re, im) pairs.
    pub fn state(&self) -> Vec<f64> {
        todo!()
    }
    /// The potentials in C order, one component after another.
    pub fn potential(&self) -> Vec<f64> {
        todo!()
    }
}
