//! E = −Ω_R Re ∫ φ₁* φ₂, which adds −(Ω_R/2) φ₂ to Lφ₁, and the same the other way round.

use crate::memory::{Parts, PartsMut};
use crate::passes::{add_scaled, dots};
use crate::simd::{Isa, dispatch};

pub fn apply(isa: Isa, rabi: f64, source: Parts, target: &mut PartsMut) {
    let parts = source.count();
    for part in 0..parts {
        let (other, out) = (source.part((part + parts / 2) % parts), target.part_mut(part));
        dispatch!(isa, |simd| add_scaled(simd, -rabi / 2.0, other, out));
    }
}

pub fn energy(isa: Isa, rabi: f64, state: Parts, cell_volume: f64) -> f64 {
    let planes = state.count() / 2;
    let overlap = |plane: usize| {
        dispatch!(isa, |simd| dots(simd, [state.part(plane)], [state.part(planes + plane)], None))
            [0][0]
    };
    -rabi * cell_volume * (0..planes).map(overlap).sum::<f64>()
}
