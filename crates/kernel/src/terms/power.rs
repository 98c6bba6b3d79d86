//! E = 2γ/(p + 2) ∫ ρ^(p/2 + 1) of the total density ρ, with the mean field U = γ ρ^(p/2).
//!
//! This energy is no polynomial along a search curve, so each trial point costs a sweep.

use crate::Power;
use crate::memory::Parts;
use crate::model::Model;
use crate::passes::{CHUNK, chunks};
use crate::simd::{Lanes, Line, flat_mut};

/// The energy, from ∫ U ρ.
pub fn energy(power: Power, field_times_density: f64) -> f64 {
    2.0 / (power.exponent + 2.0) * field_times_density
}

/// Turns ρ into U in place.
#[inline(always)]
pub fn density_to_field<S: Lanes>(simd: S, Power { gamma, exponent }: Power, lines: &mut [Line]) {
    if exponent.fract() != 0.0 || exponent > 8.0 {
        for value in flat_mut(lines) {
            *value = gamma * value.powf(exponent / 2.0);
        }
        return;
    }
    let (n, whole_powers, has_root) =
        (simd.count(lines), exponent as u32 / 2, exponent as u32 % 2 == 1);
    let mut values = simd.view_mut(lines, n);
    for i in 0..n {
        let density = values.get(i);
        let mut field =
            if has_root { simd.splat(gamma) * density.sqrt() } else { simd.splat(gamma) };
        for _ in 0..whole_powers {
            field = field * density;
        }
        values.set(i, field);
    }
}

/// With U the field of the state cⱼφⱼ + sⱼpⱼ, adds ∫ U|φⱼ|², ∫ U Re φⱼ*pⱼ and ∫ U|pⱼ|² of a slab.
#[inline(always)]
pub fn add_sums<S: Lanes>(
    simd: S,
    (model, power): (&Model, Power),
    mixing: &[[f64; 2]],
    [state, direction]: [Parts; 2],
    weights: Option<&[Line]>,
    sums: &mut [[f64; 3]],
) {
    let mut field = [Line::ZERO; CHUNK];
    for chunk in chunks(state.part(0).len()) {
        let field = &mut field[..chunk.len()];
        let n = simd.count(field);
        let mut density = simd.view_mut(field, n);
        for part in 0..model.parts() {
            let [c, s] = mixing[part / model.planes];
            let phi = simd.view(&state.part(part)[chunk.start..], n);
            let p = simd.view(&direction.part(part)[chunk.start..], n);
            for i in 0..n {
                let moved = (simd.splat(c) * phi.get(i)).plus(simd.splat(s), p.get(i));
                density.set(
                    i,
                    if part == 0 { moved * moved } else { density.get(i).plus(moved, moved) },
                );
            }
        }
        density_to_field(simd, power, field);

        let field = simd.view(field, n);
        let weights = simd.view_some(weights.map(|weights| &weights[chunk.start..]), n);
        for part in 0..model.parts() {
            let phi = simd.view(&state.part(part)[chunk.start..], n);
            let p = simd.view(&direction.part(part)[chunk.start..], n);
            let [mut a, mut b, mut c] = [simd.splat(0.0); 3];
            for i in 0..n {
                let (u, phi, p) = (field.get(i).weighted(&weights, i), phi.get(i), p.get(i));
                (a, b, c) = (a.plus(u * phi, phi), b.plus(u * phi, p), c.plus(u * p, p));
            }
            for (sum, more) in sums[part / model.planes].iter_mut().zip([a, b, c]) {
                *sum += more.total();
            }
        }
    }
}
