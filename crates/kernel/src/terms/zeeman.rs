//! E = Σₘ (qm² − pm) ∫ ρₘ.
//!
//! The constraints make a part of qm² − pm a constant of the energy: its least value, and with a
//! fixed magnetisation also −pm. That part can exceed all other energies by far, so it stays out of
//! the mean field, and the solvers count μ from the lowest level.

use super::coupling::projections;
use super::{Accuracy, Character, MeanField, Patch, Term};
use crate::api::{Error, Info, Problem, Spin, require};
use crate::machine::memory::Parts;
use crate::machine::simd::{Line, WIDTH};
use crate::machine::team::Team;
use crate::space::Space;

struct Zeeman {
    spin: Spin,
    /// The mean field of each component.
    levels: Vec<f64>,
    /// The energy of the rest.
    constant: f64,
}

pub fn of(problem: &Problem) -> Option<Box<dyn Term>> {
    let spin @ Spin { linear_zeeman: p, quadratic_zeeman: q, magnetization, .. } = problem.spin?;
    let acting = if magnetization.is_some() { 0.0 } else { p };
    let levels = projections(problem.components.len()).map(|m| (q * m - acting) * m);
    let lowest = levels.clone().fold(f64::INFINITY, f64::min);
    let norm: f64 = problem.components.iter().map(|component| component.norm).sum();
    let constant = lowest * norm - p * magnetization.unwrap_or(0.0);
    Some(Box::new(Zeeman { spin, levels: levels.map(|level| level - lowest).collect(), constant }))
}

impl Term for Zeeman {
    fn character(&self) -> Character {
        Character::of_densities("spin", 0.0)
    }

    fn check(&self, _: &Problem) -> Result<(), Error> {
        require(self.spin.linear_zeeman.is_finite(), "linear_zeeman", "must be finite")?;
        require(self.spin.quadratic_zeeman.is_finite(), "quadratic_zeeman", "must be finite")
    }

    fn constant(&self) -> f64 {
        self.constant
    }

    fn prepare(&mut self, (space, _): (&Space, &mut Team), _: Parts, _: Accuracy) -> f64 {
        self.constant / space.layout.cell_volume()
    }

    fn add_field(&self, patch: &Patch, field: &mut MeanField) -> f64 {
        let mut ones = patch.zeros();
        ones.fill(Line([1.0; WIDTH]));
        let raised = self.levels.iter().enumerate().filter(|&(_, &level)| level != 0.0);
        raised.map(|(j, &level)| field.add(patch, j, level, &ones)).sum()
    }

    fn report(&self, energy: f64, info: &mut Info) {
        info.zeeman_energy = Some(energy);
        let Spin { linear_zeeman: p, quadratic_zeeman: q, .. } = self.spin;
        let levels = projections(self.levels.len()).zip(&self.levels);
        info.mu.iter_mut().zip(levels).for_each(|(mu, (m, level))| *mu += (q * m - p) * m - level);
    }
}
