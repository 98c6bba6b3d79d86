//! Preconditioned conjugate gradients for the plain problem, in fused passes.
//!
//! An iteration preconditions the residual r = Hφ − μφ, forms the Polak–Ribière direction p,
//! measures the few sums that fix the energy along the great circle through p, moves to its first
//! minimum, and finds the new residual. Kφ follows by linearity, so rounding errors gather in it:
//! convergence is therefore confirmed by a fresh evaluation.

mod advance;
mod curve;
mod probe;

use super::{Descent, widest_turn};
use crate::api::Error;
use crate::hamiltonian::{Evaluation, Hamiltonian, Preconditioner};
use crate::machine::memory::{Fields, PartsMut};
use crate::machine::simd::{Lanes, Line, dispatch};
use crate::machine::team::Room;
use crate::space::State;
use crate::terms::Accuracy;
use advance::Motion;
use curve::Curve;

pub struct Conjugate {
    /// Kφ; the preconditioned residual z; the direction p; and Kp, or between two line searches
    /// the preconditioner's w.
    fields: Fields<4>,
    preconditioner: Preconditioner,
    curve: Curve,
    evaluation: Evaluation,
    /// That of the state which all this is about.
    revision: u64,
    /// Whether the evaluation came from the state itself, and not by linearity.
    is_fresh: bool,
    /// Whether the residual has been written out for the preconditioner.
    is_prepared: bool,
    /// ⟨r, z⟩ of the last iteration, if its direction is still of use.
    last_slope: Option<f64>,
    /// ⟨r, z⟩ of the new r and the last z.
    overlap: f64,
    last_length: f64,
}

impl Conjugate {
    /// The fields of its workspace, for each part of the state.
    pub const FIELDS: f64 = 4.0;

    pub fn new(hamiltonian: &mut Hamiltonian) -> Result<Self, Error> {
        let layout = &hamiltonian.space.layout;
        hamiltonian
            .team
            .reserve(Room { partials: probe::SUMS * layout.slab_count(), ..Room::default() })?;
        Ok(Self {
            fields: Fields::new(layout.len, [hamiltonian.planes; 4])?,
            preconditioner: Preconditioner::new(hamiltonian),
            curve: Curve::default(),
            evaluation: Evaluation::new(hamiltonian),
            revision: 0,
            is_fresh: false,
            is_prepared: false,
            last_slope: None,
            overlap: 0.0,
            last_length: 1.0,
        })
    }

    /// Finishes z, and sets p ← memory · p − z.
    fn turn(&mut self, hamiltonian: &mut Hamiltonian) -> f64 {
        let (isa, slab) = (hamiltonian.space.isa, hamiltonian.space.layout.slab);
        let [_, mut gradient, mut direction, weights] = self.fields.split();
        let (filter, team) = self.preconditioner.filter(hamiltonian);
        let slope = filter.across(team, &mut gradient);
        let memory = self.last_slope.map_or(0.0, |last| ((slope - self.overlap) / last).max(0.0));
        let slabs = gradient.slabs(slab).zip(direction.slabs(slab));
        team.sweep(slabs, 0, |scratch, index, (mut gradient, mut direction), _| {
            filter.end(&mut scratch.bundle, index, &mut gradient);
            for part in 0..gradient.count() {
                let w = weights.shared().slab(index, slab).part(part);
                let (z, p) = (gradient.part_mut(part), direction.part_mut(part));
                dispatch!(isa, |simd| turn(simd, memory, w, z, p));
            }
        });
        slope
    }
}

impl Descent for Conjugate {
    fn evaluate(&mut self, hamiltonian: &mut Hamiltonian, state: &mut State) {
        if self.is_fresh && self.revision == state.revision() {
            return;
        }
        self.probe::<1>(hamiltonian, state);
        self.curve.move_to(0.0, &mut self.evaluation);
        (self.last_slope, self.last_length) = (None, 1.0);
        self.advance(hamiltonian, state, Motion::Rescale, false);
        self.is_fresh = true;
    }

    fn iterate(&mut self, hamiltonian: &mut Hamiltonian, state: &mut State, _: Accuracy) -> bool {
        if self.revision != state.revision() {
            self.evaluate(hamiltonian, state);
        }
        if !self.is_prepared {
            self.advance(hamiltonian, state, Motion::Stay, true);
        }
        let slope = self.turn(hamiltonian);
        self.probe::<3>(hamiltonian, state);
        let length =
            self.curve.search(self.last_length, widest_turn(hamiltonian), &mut self.evaluation);
        (self.last_slope, self.last_length) =
            (length.map(|_| slope), length.unwrap_or(self.last_length));
        self.advance(hamiltonian, state, length.map_or(Motion::Stay, |_| Motion::Step), true);
        self.is_fresh = false;
        length.is_some()
    }

    fn evaluation(&self) -> &Evaluation {
        &self.evaluation
    }

    fn is_beginning(&self) -> bool {
        self.last_slope.is_none()
    }

    fn lend(&mut self) -> PartsMut<'_> {
        self.revision = 0;
        let [linear, ..] = self.fields.split();
        linear
    }
}

#[inline(always)]
fn turn<S: Lanes>(simd: S, memory: f64, w: &[Line], z: &mut [Line], p: &mut [Line]) {
    let n = simd.count(w);
    let (w, mut z, mut p) = (simd.view(w, n), simd.view_mut(z, n), simd.view_mut(p, n));
    for i in 0..n {
        let gradient = w.stream(i) * z.get(i);
        z.set(i, gradient);
        p.set(
            i,
            if memory > 0.0 {
                (-gradient).plus(simd.splat(memory), p.stream(i))
            } else {
                -gradient
            },
        );
    }
}
