//! Directions in which a solver may not move the state.

use crate::machine::memory::{Fields, Parts, PartsMut};
use crate::machine::passes::{add_scaled, scale};
use crate::machine::simd::dispatch;
use crate::space::Space;

#[derive(Default)]
pub struct Held {
    /// Orthonormal.
    directions: Vec<Fields<1>>,
    /// The part of the last field that lay along each.
    pub parts: Vec<f64>,
}

/// y ← y + factor · x
pub fn add(space: &Space, factor: f64, x: Parts, y: &mut PartsMut) {
    for part in 0..x.count() {
        dispatch!(space.isa, |simd| add_scaled(simd, factor, x.part(part), y.part_mut(part)));
    }
}

impl Held {
    /// Holds what is new in `direction` if that has a norm above `least`, which it then returns.
    pub fn push(&mut self, space: &Space, mut direction: Fields<1>, least: f64) -> Option<f64> {
        let [mut field] = direction.split();
        self.remove(space, &mut field);
        let norm = space.inner(field.shared(), field.shared(), 0..field.count()).sqrt();
        (norm > least).then_some(())?;
        for part in 0..field.count() {
            dispatch!(space.isa, |simd| scale(simd, 1.0 / norm, field.part_mut(part)));
        }
        self.directions.push(direction);
        self.parts.push(0.0);
        Some(norm)
    }

    /// Takes the held directions out of `field`.
    pub fn remove(&mut self, space: &Space, field: &mut PartsMut) {
        for (direction, part) in self.directions.iter().zip(&mut self.parts) {
            *part = space.inner(direction.first(), field.shared(), 0..field.count());
            add(space, -*part, direction.first(), field);
        }
    }
}
