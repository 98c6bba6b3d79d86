//! The requested grid and its coarser copies, on which most of the iterations are spent.

use crate::etd::Convolution;
use crate::layout::Layout;
use crate::level::{Blueprint, Level};
use crate::model::Model;
use crate::resample::transfer;
use crate::run::Run;
use crate::simd::{Isa, WIDTH};
use crate::terms::kinetic::Dispersion;
use crate::transform::next_fast;
use crate::{Axis, Error, EtdOperator, Method, Params, Problem, Start};

/// The fewest points to which an axis is coarsened, in one, two and three dimensions.
const COARSEST: [usize; 3] = [64, 24, 16];
/// The most iterations on one coarse grid.
const COARSE_STEPS: u64 = 1000;

/// Rung 0 is the requested grid. The others are made and loaded only when a solve needs them.
pub struct Ladder {
    pub levels: Vec<Level>,
    coarse_are_loaded: bool,
    isa: Isa,
    threads: usize,
}

/// The axes along which only half of the grid need be solved. The one minimum of a convex energy
/// has every mirror symmetry of the potential, and the `etd` scheme keeps those of its start.
fn foldable(problem: &Problem, params: &Params) -> [bool; 3] {
    let keeps_symmetry = match params.method {
        Method::Etd => true,
        Method::Cg => {
            problem.has_unique_minimum() && problem.omega.is_none() && problem.dipoles.is_none()
        }
    };
    let starts = problem.start.iter().flat_map(Start::profiles);
    let profiles = starts.chain(problem.components.iter().map(|component| &component.potential));
    [0, 1, 2].map(|a| {
        let suits = problem.grid.len() > 1 && problem.grid.get(a).is_some_and(Axis::is_periodic);
        params.symmetry
            && keeps_symmetry
            && suits
            && profiles.clone().all(|profile| profile.is_even(a))
    })
}

/// The blueprint of the requested grid.
pub fn blueprint(problem: &Problem, params: &Params) -> Result<Blueprint, Error> {
    let (model, folded) = (Model::new(problem), foldable(problem, params));
    let dispersion = Dispersion::new(params.kinetic, params.tau, &problem.grid);
    let layout = Layout::new(&problem.grid, folded, 1);
    let convolves = params.method == Method::Etd
        && match params.etd_operator {
            EtdOperator::Auto => Convolution::is_cheaper(&layout, dispersion.tau),
            EtdOperator::Transform => false,
            EtdOperator::Convolution if Convolution::is_possible(&layout, dispersion.tau) => true,
            EtdOperator::Convolution => {
                let reason = "cannot be a convolution with Dirichlet walls or τ/h² above about 4; leave it automatic";
                return Err(Error::new("etd_operator", reason));
            }
        };
    Ok(Blueprint {
        layout: if convolves {
            Layout::new(&problem.grid, folded, Convolution::SHEETS)
        } else {
            layout
        },
        dispersion,
        components: model.components(),
        parts: model.parts(),
        rotates: problem.omega.is_some(),
        dipole_axis: problem.dipoles.map(|dipoles| dipoles.axis),
        convolves,
    })
}

/// The blueprints of ever coarser grids. They halve where they only prepare a start, and shrink
/// gently where starts compete, since that must happen on a grid that resolves them.
pub fn coarser(fine: &Blueprint, gently: bool) -> Vec<Blueprint> {
    let shrink = |blueprint: &Blueprint| {
        let layout = &blueprint.layout;
        let (mut grid, fewest) = (layout.grid(), COARSEST[layout.dimensions() - 1]);
        let mut folded = [false; 3];
        for ((axis, folded), &at) in grid.iter_mut().zip(&mut folded).zip(layout.axes) {
            let wanted = if gently && layout.dimensions() > 1 {
                axis.points * 2 / 3
            } else {
                axis.points / 2
            };
            let multiple = if wanted > 4 * WIDTH { WIDTH } else { WIDTH / 2 };
            axis.points = axis.points.min(next_fast(wanted.max(fewest), multiple));
            *folded = layout.extents[at].folded;
        }
        let coarse = Layout::new(&grid, folded, 1);
        (5 * coarse.points() <= 4 * layout.points())
            .then(|| Blueprint { layout: coarse, ..blueprint.clone() })
    };
    std::iter::successors(shrink(fine), shrink).collect()
}

impl Ladder {
    pub fn new(isa: Isa, threads: usize) -> Self {
        Self { levels: Vec::new(), coarse_are_loaded: false, isa, threads }
    }

    /// Puts `problem` on the requested grid.
    pub fn load(&mut self, problem: &Problem, params: &Params) -> Result<(), Error> {
        self.coarse_are_loaded = false;
        self.load_rung(0, blueprint(problem, params)?, problem)
    }

    fn load_rung(
        &mut self,
        rung: usize,
        blueprint: Blueprint,
        problem: &Problem,
    ) -> Result<(), Error> {
        if self.levels.get(rung).is_none_or(|level| level.blueprint != blueprint) {
            self.levels.truncate(rung);
            self.levels.push(Level::new(blueprint, Model::new(problem), self.isa, self.threads)?);
        }
        self.levels[rung].load(problem)
    }

    /// Puts `problem` on the coarser grids, as far as they can be had. Returns the coarsest rung.
    pub fn load_coarse(&mut self, problem: &Problem) -> usize {
        if !self.coarse_are_loaded {
            let blueprints = coarser(&self.levels[0].blueprint, !problem.has_unique_minimum());
            let rungs = (1..)
                .zip(blueprints)
                .map(|(rung, blueprint)| self.load_rung(rung, blueprint, problem));
            let loaded = rungs.take_while(Result::is_ok).count();
            self.levels.truncate(1 + loaded);
            self.coarse_are_loaded = true;
        }
        self.levels.len() - 1
    }

    /// Copies the state from one rung to another.
    pub fn transfer(&mut self, from: usize, to: usize) {
        if let Ok([from, to]) = self.levels.get_disjoint_mut([from, to]) {
            transfer(from, to);
        }
    }

    /// Carries the state on `rung` up to the requested grid, and improves it on each coarse one.
    pub fn climb(&mut self, rung: usize, run: &mut Run, tolerance: f64, keep_nodes: bool) {
        for rung in (1..=rung).rev() {
            let level = &mut self.levels[rung];
            level.evaluate();
            // The residual on arrival is the error of the grid below. A spectral error squares as
            // the points double, and iterating far below the error of this grid would be wasted.
            let (scale, arrival) = (level.residual_scale(), level.descent.residual);
            let target = 1e-3 * arrival.min(scale).powi(2) / scale;
            level.approach(run, target.max(0.5 * tolerance), COARSE_STEPS);
            if !keep_nodes && arrival > 1e-3 * scale && level.has_needless_nodes(&level.survey(0.0))
            {
                level.remove_nodes();
            }
            self.transfer(rung, rung - 1);
        }
    }
}
