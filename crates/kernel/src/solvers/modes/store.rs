//! The modes on one grid, behind the phase modes that every other is kept apart from.

use super::block::Block;
use crate::api::Error;
use crate::hamiltonian::Hamiltonian;
use crate::machine::memory::Fields;
use crate::machine::passes::add_scaled;
use crate::machine::simd::{dispatch, flat};
use crate::machine::team::Team;
use crate::space::resample::copy_modes;
use crate::space::transform::Toward;
use crate::space::{Space, State};
use crate::terms::projections;
use std::ops::Range;
use std::sync::Arc;

/// A state whose variance of m is below this lies in one component.
const SHARP: f64 = 1e-14;

pub struct Store {
    pub space: Arc<Space>,
    pub block: Block,
    /// The fields of a mode: 1 that holds p + q if the state is real, or else p and q.
    pub span: usize,
    /// The phase modes: one for each conserved norm, then that of a fixed magnetisation.
    pub phases: usize,
    /// Of each mode that has been set, with the Hessian's shift.
    pub frequencies: Vec<f64>,
    /// An estimate of the error of each.
    pub errors: Vec<f64>,
    /// How many modes are set.
    pub count: usize,
}

/// The factors m − ⟨m⟩ by which a turn about z changes the components, if the magnetisation is fixed
/// and the turn is no mere change of the common phase.
pub fn spin_turn(hamiltonian: &Hamiltonian, state: &State) -> Option<Vec<f64>> {
    let mean = hamiltonian.constraints.polarization?;
    let factors: Vec<f64> = projections(state.components).map(|m| m - mean).collect();
    let variance: f64 = factors.iter().enumerate().map(|(j, m)| m * m * state.norm(j)).sum();
    (variance > SHARP * hamiltonian.constraints.total_norm()).then_some(factors)
}

impl Store {
    /// With room for so many `modes` of `state`, which has two planes.
    pub fn new(
        hamiltonian: &Hamiltonian,
        state: &State,
        (span, modes): (usize, usize),
    ) -> Result<Self, Error> {
        let (space, components) = (state.space.clone(), state.components);
        let of_group = |group: Range<usize>| -> Vec<f64> {
            (0..components).map(|j| f64::from(group.contains(&j))).collect()
        };
        let groups = hamiltonian.constraints.groups().map(of_group);
        let turns: Vec<_> = groups.chain(spin_turn(hamiltonian, state)).collect();
        let mut block = Block::new(space.layout.len, 2 * components, (turns.len() + modes) * span)?;
        for (at, factors) in turns.iter().enumerate() {
            let square: f64 = factors.iter().enumerate().map(|(j, f)| f * f * state.norm(j)).sum();
            for (j, factor) in factors.iter().map(|factor| factor / square.sqrt()).enumerate() {
                // p = φ and q = −iφ.
                let (p, q, re, im) = (at * span, (at + 1) * span - 1, 2 * j, 2 * j + 1);
                for (field, to, from, sign) in
                    [(p, re, re, 1.0), (p, im, im, 1.0), (q, re, im, 1.0), (q, im, re, -1.0)]
                {
                    let (from, mut field) = (state.parts().part(from), block.field_mut(field));
                    let to = field.part_mut(to);
                    dispatch!(space.isa, |simd| add_scaled(simd, sign * factor, from, to));
                }
            }
        }
        let (frequencies, errors) = (vec![f64::NAN; modes], vec![f64::INFINITY; modes]);
        Ok(Self { space, block, span, phases: turns.len(), frequencies, errors, count: 0 })
    }

    /// The first field of `mode`.
    pub fn first(&self, mode: usize) -> usize {
        (self.phases + mode) * self.span
    }

    /// The real and the imaginary part of p and of q in a `component` of the mode that begins at field
    /// `first`. Those that a real state's modes lack are absent.
    pub fn halves(&self, first: usize, component: usize) -> [[Option<&[f64]>; 2]; 2] {
        [0, 1].map(|half| {
            let field = self.block.field(first + half % self.span);
            [0, 1].map(|plane| {
                let part = field.part(2 * component + plane);
                (self.span == 2 || plane == half).then(|| flat(part))
            })
        })
    }

    /// Takes up to `most` modes of `other` as starts, if they are of the same kind.
    pub fn receive(&mut self, other: &Self, most: usize, team: &mut Team) -> Result<(), Error> {
        let (from, to) = (&other.space, &self.space);
        let parts = self.block.field(0).count();
        let ends = |space: &Space| space.layout.extents.map(|extent| extent.axis.boundary);
        if (other.span, other.block.field(0).count(), from.layout.axes, ends(from))
            != (self.span, parts, to.layout.axes, ends(to))
        {
            return Ok(());
        }
        team.reserve(from.transforms.room(&from.layout))?;
        let mut spare = Fields::new(from.layout.len, [parts])?;
        let [mut spare] = spare.split();
        self.count = other.count.min(most);
        for field in 0..self.count * self.span {
            let (source, at) = (other.block.field(other.first(0) + field), self.first(0) + field);
            let mut target = self.block.field_mut(at);
            if from.layout.shape == to.layout.shape {
                target.copy_from(source);
                continue;
            }
            spare.copy_from(source);
            from.transforms.whole(&from.layout, team, Toward::Modes, &mut spare);
            for part in 0..parts {
                let source = (&from.layout, spare.shared().part(part));
                copy_modes(source, (&to.layout, target.part_mut(part)));
            }
            to.transforms.whole(&to.layout, team, Toward::Points, &mut target);
            for part in 0..parts {
                dispatch!(to.isa, |simd| to.layout.clear_padding(simd, target.part_mut(part)));
            }
        }
        Ok(())
    }

    /// Moves the mode after the last to its place in the order. The highest takes its room.
    pub fn insert_next(&mut self) {
        for mode in (0..self.count).rev() {
            if self.frequencies[mode] <= self.frequencies[mode + 1] {
                break;
            }
            self.frequencies.swap(mode, mode + 1);
            for field in self.first(mode)..self.first(mode + 1) {
                let [mut lower, mut upper] = self.block.several_mut([field, field + self.span]);
                for part in 0..lower.count() {
                    lower.part_mut(part).swap_with_slice(upper.part_mut(part));
                }
            }
        }
    }
}
