//! The whole `cg` solve: from a start, through the coarse grids, to a state that can be trusted.

use crate::ladder::Ladder;
use crate::level::Level;
use crate::report::Survey;
use crate::run::Run;
use crate::simd::{flat, flat_mut};
use crate::{Boundary, Params, Problem, Search, Status};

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
        let (mut nodes_removed, mut wells_seeded) = (keep_nodes, !unique);
        loop {
            let status = level.descend(run, params.tolerance);
            if !matches!(status, Status::Converged | Status::Stalled) {
                return Ending { status, search, survey: None };
            }
            let empty = level.empty_density(params.tolerance);
            let survey = level.survey(empty);
            if level.has_needless_nodes(&survey) {
                if !std::mem::replace(&mut nodes_removed, true) && !level.has_collapsed() {
                    level.remove_nodes();
                    continue;
                }
            } else if survey.has_empty_well
                && !std::mem::replace(&mut wells_seeded, true)
                && level.seed_empty_wells(empty)
            {
                continue;
            }
            return Ending { status, search, survey: Some(survey) };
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

impl Level {
    /// The density below which a well could be unstable without the residual showing it.
    fn empty_density(&self, tolerance: f64) -> f64 {
        let volume = self.space.layout.cell_volume() * self.space.layout.points() as f64;
        (1e4 * tolerance).clamp(1e-4, 1e-2).powi(2) * self.model.total_norm() / volume
    }

    /// Puts a little density wherever V < μ and there is none, and says whether there was such a
    /// place. Behind a high barrier, a well that should be filled can stay empty while the residual
    /// is tiny. From the seed it fills up, or empties again if its own zero-point energy is too high.
    fn seed_empty_wells(&mut self, empty: f64) -> bool {
        let (layout, mu) = (self.space.layout.clone(), self.descent.curve.mu[0]);
        let by_wall = |index: [usize; 3]| {
            layout.extents.iter().zip(index).any(|(extent, i)| {
                let n = extent.axis.points;
                extent.axis.boundary == Boundary::Dirichlet && 16 * i.min(n - 1 - i) < n
            })
        };
        let mut places = Vec::new();
        {
            let (potential, density) = (flat(self.fields.potential().part(0)), self.density_of(0));
            layout.for_each_point(|index, at| {
                if potential[at] < mu && density(at) < empty && !by_wall(index) {
                    places.push((at, mu - potential[at]));
                }
            });
        }
        let Some(deepest) = places.iter().map(|&(_, depth)| depth).reduce(f64::max) else {
            return false;
        };
        self.remove_nodes();
        let mut state = self.fields.split().state;
        let values = flat_mut(state.part_mut(0));
        for (at, depth) in places {
            values[at] += 10.0 * empty.sqrt() * depth / deepest;
        }
        true
    }
}
