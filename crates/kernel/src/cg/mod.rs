//! Preconditioned conjugate gradients on the sphere of normalised states.
//!
//! An iteration preconditions the residual r = Hφ − μφ, forms the Polak–Ribière direction p,
//! measures the few sums that fix the energy along the great circle through p, moves to its first
//! minimum, and finds the new residual. Lφ follows by linearity, so rounding errors gather in it:
//! convergence is therefore confirmed by a fresh evaluation.

mod advance;
mod curve;
mod line_search;
mod precondition;
mod probe;
mod sums;

pub use curve::Energies;
pub use sums::{Densities, Quartic};

use crate::level::Level;
use crate::run::Run;
use crate::{Status, Step};
use advance::Motion;
use curve::Curve;

/// Iterations without a new least residual, after which the recurrence is doubted.
const PATIENCE: u32 = 40;
/// Fresh evaluations near the rounding floor that may fail to improve before the solve stalls.
const STRIKES: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Knowledge {
    /// Lφ, the energies and the residual are not those of the state.
    Stale,
    /// They were computed from the state itself.
    Fresh,
    /// They were carried along by linearity.
    Carried,
}

/// What the descent remembers between iterations.
pub struct Descent {
    pub curve: Curve,
    pub residual: f64,
    /// The kinetic energy in the tail of each axis's spectrum, at the last fresh evaluation.
    pub tails: [f64; 3],
    /// Whether any residual was not finite. Such values can linger in the padding of a field.
    pub has_met_non_finite: bool,
    knowledge: Knowledge,
    /// Whether the residual has been written out for the preconditioner.
    prepared: bool,
    /// The preconditioner's α for each component.
    shifts: Vec<f64>,
    /// ⟨r, z⟩ of the last iteration, if its direction is still of use.
    last_slope: Option<f64>,
    /// ⟨r, z⟩ of the new r and the last z.
    overlap: f64,
    last_length: f64,
}

impl Descent {
    pub fn new(components: usize, dipolar: bool) -> Self {
        Self {
            curve: Curve::new(components, dipolar),
            residual: f64::NAN,
            tails: [0.0; 3],
            has_met_non_finite: false,
            knowledge: Knowledge::Stale,
            prepared: false,
            shifts: vec![0.0; components],
            last_slope: None,
            overlap: 0.0,
            last_length: 1.0,
        }
    }

    /// The most numbers that a sweep of either method leaves for each slab.
    pub fn sums_a_slab(&self) -> usize {
        self.curve.sums.flat().len() + self.tails.len()
    }

    pub fn forget(&mut self) {
        self.knowledge = Knowledge::Stale;
    }
}

impl Level {
    /// Normalises the state, and computes its energies and its residual from the state alone.
    pub fn evaluate(&mut self) {
        if self.descent.knowledge == Knowledge::Fresh {
            return;
        }
        self.probe::<1>();
        self.move_along_curve(0.0, false);
        (self.descent.last_slope, self.descent.last_length) = (None, 1.0);
        self.advance(Motion::Rescale, false);
        self.descent.knowledge = Knowledge::Fresh;
        self.flow = None;
    }

    /// One iteration. Says whether the state moved; a direction that fails is forgotten.
    pub fn iterate(&mut self) -> bool {
        if self.descent.knowledge == Knowledge::Stale {
            self.evaluate();
        }
        if !self.descent.prepared {
            self.advance(Motion::Stay, true);
        }
        let slope = self.precondition();
        let Descent { last_slope, overlap, .. } = self.descent;
        self.turn(last_slope.map_or(0.0, |last| ((slope - overlap) / last).max(0.0)));
        self.probe::<3>();
        let moved = self.search_line();
        self.descent.last_slope = moved.then_some(slope);
        self.advance(if moved { Motion::Step } else { Motion::Stay }, true);
        self.descent.knowledge = Knowledge::Carried;
        moved
    }

    pub fn energies(&self) -> &Energies {
        &self.descent.curve.energies
    }

    pub fn last_step(&self) -> Step {
        Step {
            energy: self.energies().total(),
            measure: self.descent.residual,
            points: self.space.layout.points(),
        }
    }

    /// The kinetic energy of the longest wave in the box, for unit mass and norm.
    fn least_energy(&self) -> f64 {
        (std::f64::consts::PI / self.space.layout.longest_side()).powi(2) / 2.0
    }

    /// The size of the energy's parts, with each potential counted from its least value. Errors
    /// are judged against it, since the energy itself can be made zero by a shift.
    pub fn energy_scale(&self) -> f64 {
        let Energies { linear, potential, contact, dipolar, power } = *self.energies();
        let floors = self.potential_ranges.iter().zip(&self.descent.curve.norms);
        let floor: f64 = floors.map(|([least, _], norm)| least * norm).sum();
        let parts =
            linear.abs() + (potential - floor).abs() + contact.abs() + dipolar.abs() + power.abs();
        parts + self.least_energy() * self.model.total_norm()
    }

    /// The size of the residual of a poor start.
    pub fn residual_scale(&self) -> f64 {
        self.energy_scale() / self.model.total_norm().sqrt()
    }

    /// About the least residual that rounding allows.
    fn rounding_floor(&self) -> f64 {
        let lightest = self.model.lightest_mass();
        let mu = self.descent.curve.mu.iter().fold(0.0_f64, |most, mu| most.max(mu.abs()));
        let operator = (self.symbol.largest / lightest + mu) * self.model.total_norm().sqrt();
        f64::EPSILON * (operator + self.residual_scale())
    }

    /// Iterates at most `limit` times, until the carried residual is at most `target`. This is
    /// enough for a state that only prepares another. Says whether the target was met.
    pub fn approach(&mut self, run: &mut Run, target: f64, limit: u64) -> bool {
        if self.descent.knowledge == Knowledge::Stale {
            self.evaluate();
        }
        let target = target.max(100.0 * self.rounding_floor());
        let mut failures = 0;
        for _ in 0..limit {
            if !(self.descent.residual > target && run.may_step() && failures < 2) {
                break;
            }
            failures = if self.iterate() { 0 } else { failures + 1 };
            run.record(self.last_step());
        }
        self.descent.residual <= target
    }

    /// Iterates until a fresh residual is at most `tolerance`, or that proves impossible.
    pub fn descend(&mut self, run: &mut Run, tolerance: f64) -> Status {
        let (mut least_fresh, mut strikes, mut stuck) = (f64::INFINITY, 0, false);
        loop {
            self.evaluate();
            let (residual, floor) = (self.descent.residual, self.rounding_floor());
            if !(residual.is_finite() && self.energies().total().is_finite()) {
                return Status::Diverged;
            }
            if residual <= tolerance {
                return Status::Converged;
            }
            if !run.may_step() {
                return Status::MaxSteps;
            }
            if residual < 0.7 * least_fresh {
                (least_fresh, strikes) = (residual, 0);
            } else if stuck || residual < 1e3 * floor {
                strikes += 1;
                if strikes == STRIKES {
                    return Status::Stalled;
                }
            }
            stuck = !self.carry_on(run, tolerance.max((0.1 * floor).min(0.3 * residual)));
        }
    }

    /// Iterates until the carried residual is at most `target`, or stops falling near the rounding
    /// floor. Returns false if not even the steepest direction descends.
    fn carry_on(&mut self, run: &mut Run, target: f64) -> bool {
        let (mut least, mut waited) = (self.descent.residual, 0);
        while self.descent.residual > target && run.may_step() {
            let steepest = self.descent.last_slope.is_none();
            let moved = self.iterate();
            run.record(self.last_step());
            if steepest && !moved {
                return false;
            }
            (least, waited) = if self.descent.residual < least {
                (self.descent.residual, 0)
            } else {
                (least, waited + 1)
            };
            if waited >= PATIENCE && least < 1e3 * self.rounding_floor() {
                break;
            }
        }
        true
    }
}
