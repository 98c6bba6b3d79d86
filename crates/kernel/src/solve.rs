//! The whole `cg` solve: from a start, through the coarse grids, to a state that can be trusted.

use crate::ladder::Ladder;

use crate::report::Survey;
use crate::run::Run;

use crate::{Params, Problem, Search, Status};
use std::mem::take;

/// A start whose residual is above this share of its scale does better on coarse grids first.
const ROUGH: f64 = 1e-3;

/// Where the state on the requested grid came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// There is none yet.
    Nowhere,
    /// The problem's own start. Its nodes are the user's wish.
    Given,
    /// The solver's start, or a blend of earlier results.
    Chosen,
}

pub struct Ending {
    pub status: Status,
    pub search: Option<Search>,
    /// The survey of the final state, if one was made.
    pub survey: Option<Survey>,
}

impl Ladder {
    pub fn cg_solve(
        &mut self,
        problem: &Problem,
        params: &Params,
        origin: Origin,
        run: &mut Run,
    ) -> Ending {
        let (unique, keep_nodes) = (problem.has_unique_minimum(), origin == Origin::Given);
        let mut search = None;
        if origin == Origin::Nowhere {
            let coarsest = self.load_coarse(problem);
            if unique {
                self.levels[coarsest].start_alone();
                self.climb(coarsest, run, params.tolerance, keep_nodes);
            } else {
                search = Some(self.search(coarsest, run, params));
            }
        } else if unique && run.steps == 0 {
            self.improve_rough_start(problem, params, keep_nodes, run);
        }

        let level = &mut self.levels[0];
        // Each remedy is tried once.
        let (mut may_flip, mut may_average, mut may_seed) = (!keep_nodes, unique, unique);
        loop {
            let status = level.descend(run, params.tolerance);
            if !matches!(status, Status::Converged | Status::Stalled) {
                return Ending { status, search, survey: None };
            }
            let empty = level.empty_density(params.tolerance);
            let survey = level.survey(empty);
            let has_changed = if level.has_needless_nodes(&survey) {
                let flips = take(&mut may_flip) && !level.has_collapsed();
                if flips {
                    level.remove_nodes();
                }
                flips
            } else {
                (take(&mut may_average) && level.restore_symmetries(&survey))
                    || (survey.has_empty_well
                        && take(&mut may_seed)
                        && level.seed_empty_wells(empty))
            };
            if !has_changed {
                return Ending { status, search, survey: Some(survey) };
            }
        }
    }

    /// Takes a rough start through the coarse grids.
    fn improve_rough_start(
        &mut self,
        problem: &Problem,
        params: &Params,
        keep_nodes: bool,
        run: &mut Run,
    ) {
        let level = &mut self.levels[0];
        level.evaluate();
        if level.descent.residual <= params.tolerance.max(ROUGH * level.residual_scale())
            || !run.may_step()
        {
            return;
        }
        // The coarsest grid that keeps nearly all of the start.
        for rung in (1..=self.load_coarse(problem)).rev() {
            self.transfer(0, rung);
            if self.levels[rung].norm(0) > 0.9 * self.levels[0].norm(0) {
                return self.climb(rung, run, params.tolerance, keep_nodes);
            }
        }
    }
}
