//! E = Σⱼ ∫ Vⱼ ρⱼ, with the mean field Uⱼ = Vⱼ.

use super::{Character, MeanField, Patch, Placement, Term};
use crate::api::{Error, Info, Problem, Profile};
use crate::machine::memory::{Buffer, PartsMut};
use crate::machine::simd::Line;
use crate::space::layout::Layout;
use std::any::Any;

pub struct Potential {
    profiles: Vec<Profile>,
    /// The samples of each component, one after another.
    samples: Buffer,
    /// The least and the greatest sample of each component.
    pub ranges: Vec<[f64; 2]>,
}

impl Potential {
    pub fn new(problem: &Problem) -> Self {
        let profiles = problem.components.iter().map(|c| c.potential.clone()).collect();
        Self { profiles, samples: Buffer::default(), ranges: Vec::new() }
    }

    /// Vⱼ
    pub fn of(&self, j: usize) -> &[Line] {
        let len = self.samples.len() / self.profiles.len();
        &self.samples[j * len..][..len]
    }

    /// Whether all are even about the middle of the periodic `axis`. That takes a pass over the
    /// samples, so [`Term::character`] leaves it out.
    pub fn is_even(&self, axis: usize) -> bool {
        self.profiles.iter().all(|profile| profile.is_even(axis))
    }
}

impl Term for Potential {
    fn character(&self) -> Character {
        Character { is_plain: true, ..Character::of_densities("potential", 0.0) }
    }

    fn check(&self, problem: &Problem) -> Result<(), Error> {
        self.profiles
            .iter()
            .try_for_each(|profile| profile.check_shapes(&problem.grid, "potential"))
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        64.0 * self.profiles.len() as f64 * layout.len as f64
    }

    fn place(&mut self, on: &mut Placement, old: Option<Box<dyn Any>>) -> Result<(), Error> {
        let (layout, count) = (&on.space.layout, self.profiles.len());
        let known = match old.and_then(|old| old.downcast::<Self>().ok()) {
            Some(old) => {
                (self.samples, self.ranges) = (old.samples, old.ranges);
                old.profiles
            }
            None => {
                (self.samples, self.ranges) =
                    (Buffer::new(count * layout.len)?, vec![[0.0; 2]; count]);
                on.team.touch(PartsMut::new(&mut self.samples, layout.len), layout.slab);
                Vec::new()
            }
        };
        for (j, samples) in self.samples.chunks_exact_mut(layout.len).enumerate() {
            if known.get(j).is_none_or(|known| !known.is_same(&self.profiles[j])) {
                let profile = self.profiles[j].resampled(&on.problem.grid, &layout.grid());
                self.ranges[j] = profile.sample("potential", (on.space.isa, layout), samples)?;
            }
        }
        Ok(())
    }

    fn add_field(&self, patch: &Patch, field: &mut MeanField) -> f64 {
        (0..patch.components()).map(|j| field.add(patch, j, 1.0, patch.of(self.of(j)))).sum()
    }

    fn report(&self, energy: f64, info: &mut Info) {
        info.potential_energy = energy;
    }
}
