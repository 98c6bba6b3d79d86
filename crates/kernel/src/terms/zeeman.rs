//! E = Σₘ (qm² − pm) ∫ ρₘ, with the mean field Uₘ = qm² − pm.

use super::coupling::projections;
use super::{Character, MeanField, Patch, Term};
use crate::api::{Error, Info, Problem, Spin, require};
use crate::machine::simd::{Line, WIDTH};

struct Zeeman {
    linear: f64,
    quadratic: f64,
}

pub fn of(problem: &Problem) -> Option<Box<dyn Term>> {
    let Spin { linear_zeeman: linear, quadratic_zeeman: quadratic, .. } = problem.spin?;
    Some(Box::new(Zeeman { linear, quadratic }))
}

impl Term for Zeeman {
    fn character(&self) -> Character {
        Character::of_densities("spin", 0.0)
    }

    fn check(&self, _: &Problem) -> Result<(), Error> {
        require(self.linear.is_finite(), "linear_zeeman", "must be finite")?;
        require(self.quadratic.is_finite(), "quadratic_zeeman", "must be finite")
    }

    fn add_field(&self, patch: &Patch, field: &mut MeanField) -> f64 {
        let mut ones = patch.zeros();
        ones.fill(Line([1.0; WIDTH]));
        let shifts =
            projections(patch.components()).map(|m| (self.quadratic * m - self.linear) * m);
        shifts.enumerate().map(|(j, shift)| field.add(patch, j, shift, &ones)).sum()
    }

    fn report(&self, energy: f64, info: &mut Info) {
        info.zeeman_energy = Some(energy);
    }
}
