//! E = ½ Σⱼₖ βⱼₖ ∫ ρⱼ ρₖ, with the mean field Uⱼ = Σₖ βⱼₖ ρₖ.

use crate::cg::{Densities, Quartic};
use crate::model::Model;
use crate::passes::{add_scaled, dots};
use crate::simd::{Lanes, Line};

/// Adds βⱼₖ ∫ Xⱼₐ X_kb for the first `T` densities of each component.
#[inline(always)]
pub fn add_sums<S: Lanes, const T: usize>(
    simd: S,
    model: &Model,
    densities: &Densities,
    weights: Option<&[Line]>,
    sums: &mut Quartic,
) {
    for j in 0..model.components() {
        for k in (0..=j).filter(|&k| model.beta(j, k) != 0.0) {
            let overlaps = dots::<S, T>(simd, densities.of(j), densities.of(k), weights);
            sums.add_symmetric(j, k, model.beta(j, k), overlaps);
        }
    }
}

/// Adds the field that the other components exert on component `j`. Its own is left to the
/// residual pass, so that one component needs no pass here.
#[inline(always)]
pub fn add_field_of_others<S: Lanes>(
    simd: S,
    model: &Model,
    j: usize,
    densities: &Densities,
    field: &mut [Line],
) {
    for k in (0..model.components()).filter(|&k| k != j) {
        let [density] = densities.of(k);
        add_scaled(simd, model.beta(j, k), density, field);
    }
}
