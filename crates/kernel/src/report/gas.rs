//! The atoms that share one norm, and what they see along a line of the grid.

use super::{Subject, Survey};
use crate::machine::simd::flat;
use crate::space::layout::Layout;
use crate::terms::{Term, Terms};
use std::ops::Range;

/// One component, or all of them where they exchange atoms.
pub(super) struct Gas<'a> {
    pub subject: Subject<'a>,
    pub survey: &'a Survey,
    pub components: Range<usize>,
    pub norm: f64,
    pub mass: f64,
    /// μ, less the energy that an atom has at rest in empty space.
    pub level: f64,
}

impl<'a> Subject<'a> {
    /// `parts` surveys each component of a mixture.
    pub(super) fn gases(&self, whole: &'a Survey, parts: &'a [Survey]) -> Vec<Gas<'a>> {
        let (masses, evaluation) = (&self.hamiltonian.terms.kinetic.masses, self.evaluation);
        let gas = |components: Range<usize>, survey, rest_energy: f64| {
            let sum = |of: &dyn Fn(usize) -> f64| -> f64 {
                components.clone().map(|j| evaluation.norms[j] * of(j)).sum()
            };
            let norm = sum(&|_| 1.0);
            let mass = norm / sum(&|j| 1.0 / masses[j]);
            let level = (sum(&|j| evaluation.mu[j]) - rest_energy) / norm;
            Gas { subject: *self, survey, components, norm, mass, level }
        };
        if parts.is_empty() || self.hamiltonian.constraints.are_pooled {
            // The solvers' μ leaves out what is constant.
            let constant: f64 = self.hamiltonian.terms.iter().map(Term::constant).sum();
            return vec![gas(0..masses.len(), whole, self.rest_energy() - constant)];
        }
        parts.iter().enumerate().map(|(j, survey)| gas(j..j + 1, survey, 0.0)).collect()
    }

    /// The energy that the atoms would keep if they dispersed with their spins as they are. A term
    /// that is linear in the momentum costs half of its gain in kinetic energy.
    pub(super) fn rest_energy(&self) -> f64 {
        let shares = &self.hamiltonian.constraints.norms;
        let terms = self.hamiltonian.terms.iter().zip(&self.evaluation.energies);
        let internal = terms
            .skip(Terms::CONTACT + 1)
            .filter(|(term, _)| term.compression(shares).is_none() && term.drift().is_none());
        internal
            .map(|(term, &energy)| match term.character().derivatives == [false; 3] {
                true => energy,
                false => energy / 2.0,
            })
            .sum()
    }
}

impl Gas<'_> {
    pub fn layout(&self) -> &Layout {
        &self.subject.state.space.layout
    }

    pub fn density(&self, index: [usize; 3]) -> f64 {
        let at = self.layout().offset(index);
        self.components.clone().map(|j| self.subject.state.density_of(j)(at)).sum()
    }

    /// The mean of the components' potentials, by their norms.
    pub fn potential(&self, index: [usize; 3]) -> f64 {
        let (at, Subject { hamiltonian, evaluation, .. }) =
            (self.layout().offset(index), self.subject);
        let weighted = |j: usize| {
            flat(hamiltonian.terms.potential.of(j))[at] * (evaluation.norms[j] / self.norm)
        };
        self.components.clone().map(weighted).sum()
    }

    /// The potential in the frame of the drift, with the centrifugal part −mΩ²(x² + y²)/2.
    pub fn felt_potential(&self, index: [usize; 3]) -> f64 {
        let rate = self.subject.hamiltonian.drift_rate();
        if rate == 0.0 {
            return self.potential(index);
        }
        let [x, y, _] = self.layout().position(index);
        self.potential(index) - self.mass * rate * rate * (x * x + y * y) / 2.0
    }

    /// The felt potential on the line along extent `at` through `index`.
    pub fn potential_along(&self, at: usize, index: [usize; 3]) -> Vec<f64> {
        let points = 0..self.layout().extents[at].axis.points;
        points.map(|i| self.felt_potential(moved(index, at, i))).collect()
    }

    /// Where each marginal is greatest.
    pub fn heart(&self) -> [usize; 3] {
        self.survey.marginals.each_ref().map(|marginal| {
            (0..marginal.len()).max_by(|&a, &b| marginal[a].total_cmp(&marginal[b])).unwrap_or(0)
        })
    }
}

/// `index` with `i` along the extent `at`.
pub(super) fn moved(mut index: [usize; 3], at: usize, i: usize) -> [usize; 3] {
    index[at] = i;
    index
}

/// The stored points whose index along the extent `at` is `i`.
pub(super) fn face(layout: &Layout, at: usize, i: usize) -> impl Iterator<Item = [usize; 3]> {
    let (first, second, shape) = ((at + 1) % 3, (at + 2) % 3, layout.shape);
    (0..shape[first]).flat_map(move |a| {
        (0..shape[second]).map(move |b| moved(moved([i; 3], first, a), second, b))
    })
}
