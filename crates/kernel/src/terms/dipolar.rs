//! E = (d/2) ∫ (U ∗ ρ) ρ of the total density ρ, with the mean field d U ∗ ρ.
//!
//! In free space the convolution needs a grid padded to twice the box. So a descent splits U into
//! its *near* part, which joins each point to the nearest image of every other and needs no
//! padding, and the *far* rest. That is small, and its field c is renewed only now and then, at
//! some density ρ₀. In between, the energy is (d/2) ∫ (U_near ∗ ρ) ρ + d ∫ c (ρ − ρ₀/2).

use super::dipolar_kernel::Kernel;
use super::{Accuracy, Character, Compression, MeanField, Patch, Placement, Term, Variation};
use crate::api::{Axis, Dipoles, Error, Info, Problem, is_positive, require};
use crate::machine::memory::{Buffer, Parts, PartsMut};
use crate::machine::passes::{add_scaled, gather_product};
use crate::machine::simd::{Line, dispatch};
use crate::machine::team::Team;
use crate::machine::triple::{dot, unit};
use crate::space::Space;
use crate::space::convolution::{Convolution, Geometry};
use crate::space::layout::Layout;
use std::any::Any;

/// The share of the most attractive value of the symbol that the preconditioner expects.
const SOFTENING: f64 = 0.5;

struct Dipolar {
    strength: f64,
    kernel: Kernel,
    grid: Vec<Axis>,
    tables: Option<Tables>,
}

/// For unit strength.
struct Tables {
    free: Convolution,
    near: Convolution,
    /// U ∗ ρ, or its near part.
    field: Buffer,
    /// c
    far_field: Buffer,
    /// Σ c ρ₀
    far_sum: f64,
    /// Whether `field` lacks the far part.
    is_split: bool,
    /// U ∗ δρ
    change: Buffer,
    /// The lines of a slab.
    slab: usize,
}

pub fn of(problem: &Problem) -> Option<Box<dyn Term>> {
    let Dipoles { strength, axis, frozen_length } = problem.dipoles?;
    let kernel = Kernel { axis: unit(axis), frozen_length, dimensions: problem.grid.len() };
    Some(Box::new(Dipolar { strength, kernel, grid: problem.grid.clone(), tables: None }))
}

impl Dipolar {
    fn geometries(&self, layout: &Layout) -> [Geometry; 2] {
        let is_even = (0..layout.dimensions()).all(|axis| self.kernel.is_even(axis));
        [true, false].map(|is_padded| Geometry::new(layout, is_padded, is_even))
    }

    fn tables(&self) -> &Tables {
        self.tables.as_ref().expect("the term was placed")
    }

    /// The least of d times the two ends of a `range` of the symbol.
    fn least(&self, range: [f64; 2]) -> f64 {
        (self.strength * range[0]).min(self.strength * range[1])
    }
}

/// out ← factor · Σ x · y over all parts.
fn gather(team: &mut Team, slab: usize, factor: f64, [x, y]: [Parts; 2], out: &mut [Line]) {
    let isa = team.isa;
    team.sweep(out.chunks_mut(slab), 0, |_, index, out, _| {
        for part in 0..x.count() {
            let both = [x, y].map(|field| field.slab(index, slab).part(part));
            dispatch!(isa, |simd| gather_product(simd, part == 0, factor, both, out));
        }
    });
}

impl Term for Dipolar {
    fn character(&self) -> Character {
        // The padding of a folded axis keeps its middle, so that must be a point.
        let is_centred = |a: usize| self.grid.get(a).is_some_and(|axis| axis.points % 2 == 0);
        Character {
            mirrors: [0, 1, 2].map(|a| self.kernel.is_even(a) && is_centred(a)),
            // Along the dipoles, a cloud that they attract holds together.
            firm_mirrors: self.kernel.axis.map(|part| part.abs() == 1.0 && self.strength > 0.0),
            turns: self.kernel.axis.map(|part| part.abs() == 1.0),
            allows_walls: false,
            lags: true,
            ..Character::of_densities("dipolar", -self.least(self.kernel.range()))
        }
    }

    fn check(&self, problem: &Problem) -> Result<(), Error> {
        require(self.strength.is_finite(), "dipolar", "must be finite")?;
        let is_unit = (dot(self.kernel.axis, self.kernel.axis) - 1.0).abs() < 1e-6;
        require(is_unit, "dipole_axis", "must be a finite direction other than [0, 0, 0]")?;
        match (self.kernel.frozen_length, problem.grid.len()) {
            (None, 3) => Ok(()),
            (None, _) => {
                let reason =
                    "needs `frozen_length` in 1D and 2D; give it, or give the grid three axes";
                Err(Error::new("dipolar", reason))
            }
            (Some(_), 3) => Err(Error::new("frozen_length", "is for 1D and 2D; leave it out")),
            (Some(length), _) => {
                let is_sound = is_positive(length) && (1e-60..1e60).contains(&length);
                require(is_sound, "frozen_length", "must be from 1e-60 to 1e60")
            }
        }
    }

    fn compression(&self, _: &[f64]) -> Option<Compression> {
        Compression::quartic(self.least(self.kernel.range_in_narrow_clouds()))
    }

    fn bytes(&self, layout: &Layout) -> f64 {
        let [free, near] = self.geometries(layout);
        let lines = free.lines().into_iter().chain(near.lines()).chain([3 * layout.len]);
        64.0 * lines.map(|lines| lines as f64).sum::<f64>() + Kernel::bytes(&free.period)
    }

    fn place(&mut self, on: &mut Placement, old: Option<Box<dyn Any>>) -> Result<(), Error> {
        let old = old.and_then(|old| old.downcast::<Self>().ok());
        self.tables = old.filter(|old| old.kernel == self.kernel).and_then(|old| old.tables);
        if self.tables.is_none() {
            let layout = &on.space.layout;
            let [free, near] = self.geometries(layout).map(|geometry| {
                let mut convolution = Convolution::new(geometry)?;
                self.kernel.add_to(on.space.isa, &mut convolution);
                on.team.reserve(convolution.room()).map(|()| convolution)
            });
            let field = || Buffer::new(layout.len);
            self.tables = Some(Tables {
                free: free?,
                near: near?,
                field: field()?,
                far_field: field()?,
                far_sum: 0.0,
                is_split: false,
                change: field()?,
                slab: layout.slab,
            });
        }
        Ok(())
    }

    fn prepare(
        &mut self,
        (space, team): (&Space, &mut Team),
        state: Parts,
        accuracy: Accuracy,
    ) -> f64 {
        let Some(tables) = &mut self.tables else { return 0.0 };
        let Tables { free, near, field, far_field, .. } = tables;
        gather(team, tables.slab, 1.0, [state; 2], field);
        tables.is_split = accuracy != Accuracy::Exact;
        match accuracy {
            Accuracy::Exact => free.apply(team, field),
            Accuracy::Lagged => near.apply(team, field),
            Accuracy::Renewed => {
                far_field.copy_from_slice(field);
                free.apply(team, far_field);
                near.apply(team, field);
                dispatch!(space.isa, |simd| add_scaled(simd, -1.0, field, far_field));
                let weighed =
                    |part| space.weights(0).expectation(space.isa, far_field, state.part(part));
                tables.far_sum = (0..state.count()).map(weighed).sum();
            }
        }
        if tables.is_split { -self.strength / 2.0 * tables.far_sum } else { 0.0 }
    }

    fn prepare_change(&mut self, team: &mut Team, fields: [Parts; 2], accuracy: Accuracy) {
        let Some(Tables { free, near, change, slab, .. }) = &mut self.tables else { return };
        gather(team, *slab, 2.0, fields, change);
        if accuracy == Accuracy::Lagged { near } else { free }.apply(team, change);
    }

    fn add_field(&self, patch: &Patch, field: &mut MeanField) -> f64 {
        let (tables, mut energy) = (self.tables(), 0.0);
        for j in 0..patch.components() {
            energy += field.add(patch, j, self.strength, patch.of(&tables.field)) / 2.0;
            if tables.is_split {
                energy += field.add(patch, j, self.strength, patch.of(&tables.far_field));
            }
            // The soft changes of a cloud are those that the dipoles favour.
            let stiffness =
                2.0 * SOFTENING * self.least(self.kernel.range()) / patch.planes() as f64;
            field.stiffen(patch, j, stiffness, patch.densities.part(j));
        }
        energy
    }

    fn add_field_change(&self, patch: &Patch, _: &Variation, change: &mut PartsMut) {
        for j in 0..patch.components() {
            patch.add(self.strength, patch.of(&self.tables().change), change.part_mut(j));
        }
    }

    fn report(&self, energy: f64, info: &mut Info) {
        info.dipolar_energy = Some(energy);
    }
}
