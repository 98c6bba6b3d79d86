//! A minimum as a scan keeps it, and how two of them compare.

use super::gauge::{self, Gauge};
use crate::api::{Params, Problem};
use crate::report::Subject;
use crate::space::{Snapshot, Space};
use crate::strategy::outline::{Outline, Rung};
use crate::strategy::race::SAME;
use crate::strategy::{mirrors, valleys};
use std::sync::Arc;

/// The share of the energy scale within which each term agrees in two copies of a settled state.
const SAME_TERMS: f64 = 5e-3;
/// Copies of a state at two angles have each term within so many times the energy of their tails.
const TURNED_TERMS: f64 = 5.0;

/// The grid on which the minima of a scan are compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CoarseGrid(pub(super) Rung);

/// Mirrors along which a state can be folded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Folding(pub(crate) [bool; 3]);

/// A state at rest on a coarse grid.
#[derive(Clone)]
pub struct LocalMinimum {
    /// Its energy there.
    pub energy: f64,
    /// How far that may be from its energy on the requested grid.
    pub doubt: f64,
    /// The difference within which two energies are the same.
    pub resolution: f64,
    /// Whether its energy came to rest.
    pub has_settled: bool,
    /// The mirrors of the problem that it nearly has.
    pub folding: Folding,
    /// How many starts of a search ended in it.
    pub starts: u32,
    pub(super) rung: Rung,
    pub(super) state: Snapshot,
    terms: Vec<f64>,
    /// If it may take any angle, the most by which the grid favours one.
    pinning: f64,
    /// Without the volume of a cell, which may change along a scan.
    norms: Vec<f64>,
    gauge: Gauge,
    space: Arc<Space>,
}

impl CoarseGrid {
    /// The coarsest that is as fine as both.
    #[must_use]
    pub fn join(self, Self(other): Self) -> Self {
        let points = [0, 1, 2].map(|a| self.0.points[a].max(other.points[a]));
        Self(Rung { points, folded: Folding(self.0.folded).shared_with(Folding(other.folded)).0 })
    }

    /// Unfolded where a checked `problem` lacks a mirror.
    #[must_use]
    pub fn fit_for(self, problem: &Problem, params: &Params) -> Self {
        if self.0.folded == [false; 3] {
            return self;
        }
        let folded = Outline::new(problem, params).map_or([false; 3], |outline| outline.mirrors);
        self.join(Self(Rung { folded, ..self.0 }))
    }
}

impl Folding {
    /// The mirrors that both have.
    pub(super) fn shared_with(self, other: Self) -> Self {
        Self([0, 1, 2].map(|a| self.0[a] && other.0[a]))
    }
}

impl LocalMinimum {
    pub(super) fn new(subject: Subject, [rung, top]: [Rung; 2], has_settled: bool) -> Self {
        let Subject { hamiltonian, state, evaluation } = subject;
        let cell = state.space.layout.cell_volume();
        let is_turn = |motion: &valleys::Motion| matches!(motion, valleys::Motion::Turn(..));
        let may_turn = valleys::motions(hamiltonian).iter().any(is_turn);
        Self {
            has_settled,
            folding: Folding(mirrors::of(state, top.folded)),
            pinning: if may_turn { evaluation.tail_energy() } else { 0.0 },
            energy: evaluation.energy(),
            doubt: if rung.points == top.points { 0.0 } else { evaluation.tail_energy() },
            resolution: SAME * subject.scale(),
            starts: 0,
            rung,
            state: state.snapshot(),
            terms: evaluation.energies.clone(),
            norms: (0..state.components).map(|j| state.norm(j) / cell).collect(),
            gauge: Gauge::of(hamiltonian),
            space: state.space.clone(),
        }
    }

    /// The grid that it lies on.
    pub fn grid(&self) -> CoarseGrid {
        CoarseGrid(self.rung)
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        (64 * self.state.parts().count() * self.space.layout.len) as u64
    }

    /// ‖x − y‖₂ of two states of unit norm, whatever their free phases. Where each component has its
    /// own norm, it is that of the component which differs most. It is infinite between two grids.
    pub fn distance(&self, other: &Self) -> f64 {
        if self.rung != other.rung {
            return f64::INFINITY;
        }
        let both = [self.state.parts(), other.state.parts()];
        let overlaps = gauge::overlaps(&self.space, both[0].count() / self.norms.len(), both);
        let turns = self.gauge.turns(&overlaps).into_iter().zip(&overlaps);
        let aligned: Vec<f64> = turns.map(|(turn, overlap)| (turn.conj() * overlap).re).collect();
        let group = if self.gauge == Gauge::Separate { 1 } else { aligned.len() };
        let cosine = |first: usize| {
            let total = |values: &[f64]| values[first..][..group].iter().sum::<f64>();
            total(&aligned) / (total(&self.norms) * total(&other.norms)).sqrt()
        };
        let least = (0..aligned.len()).step_by(group).map(cosine).fold(1.0, f64::min);
        (2.0 - 2.0 * least).sqrt()
    }

    /// Whether two minima of one problem divide their energy among the terms alike, as mirrored,
    /// turned or shifted copies do.
    pub fn resembles(&self, other: &Self) -> bool {
        self.agrees_with(other, SAME_TERMS / SAME * self.resolution)
    }

    /// Whether two minima of one problem are one state, mirrored, turned or shifted.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        let (gap, pinning) = ((self.energy - other.energy).abs(), self.pinning.max(other.pinning));
        (gap <= self.resolution && self.resembles(other))
            || (gap <= pinning && self.agrees_with(other, TURNED_TERMS * pinning))
    }

    fn agrees_with(&self, other: &Self, within: f64) -> bool {
        self.terms.iter().zip(&other.terms).all(|(own, other)| (own - other).abs() <= within)
    }
}
