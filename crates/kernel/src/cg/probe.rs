//! The sweep that applies L and measures the sums of [`super::sums`].

use super::sums::{Densities, Named};
use crate::layout::OUTER;
use crate::level::Level;
use crate::memory::Parts;
use crate::model::Model;
use crate::passes::{CHUNK, chunks};
use crate::simd::{Lanes, Line, dispatch};
use crate::terms::{Linear, contact, dipolar};
use crate::triple::Triple;

/// One slab of every field that the sums read. Without a direction, p and Lp repeat φ and Lφ.
struct Slab<'a> {
    model: &'a Model,
    potential: Parts<'a>,
    /// φ and p
    states: [Parts<'a>; 2],
    /// Lφ and Lp
    linears: [Parts<'a>; 2],
    dipolar: Option<(f64, Parts<'a>)>,
    weights: Option<&'a [Line]>,
}

impl Level {
    /// With `T` = 1, finds Lφ and the sums of φ alone. With `T` = 3, finds Lp and all sums.
    pub(super) fn probe<const T: usize>(&mut self) {
        let Self { space, model, team, descent, .. } = self;
        let (isa, layout, fields) = (team.isa, &space.layout, self.fields.split());
        let (state, potential) = (fields.state.shared(), fields.potential.shared());
        let mut linear = fields.linear;
        let mut linear_direction = fields.linear_direction;
        let (source, target, known) = match T {
            1 => (state, &mut linear, None),
            _ => (fields.direction.shared(), &mut linear_direction, Some(linear.shared())),
        };
        let convolved = self.dipolar.as_mut().map(|dipolar| {
            dipolar.convolve(layout, team, model, state, known.map(|_| source));
            dipolar.fields(layout)
        });
        let convolved =
            model.dipoles.zip(convolved.as_ref()).map(|(d, fields)| (d.strength, fields.shared()));

        let rotation = self.rotation.as_ref().zip(model.omega.filter(|&omega| omega != 0.0));
        let (symbol, rabi) = (&self.symbol, model.rabi);
        let operator =
            Linear { isa, space, symbol, model, kinetic: 1.0, rotation, rabi, watch_tails: T == 1 };
        let outer_tail = operator.outer(team, source, target);
        let count = descent.curve.sums.flat().len();
        let partials =
            team.sweep(target.slabs(layout.slab), count + 3, |scratch, index, mut target, sums| {
                let cut = |field| Parts::slab(&field, index, layout.slab);
                let (sums, tails) = sums.split_at_mut(count);
                tails.copy_from_slice(&operator.inner(scratch, index, cut(source), &mut target));
                let slab = Slab {
                    model,
                    potential: cut(potential),
                    states: [cut(state), cut(source)],
                    linears: [known.map(cut).unwrap_or(target.shared()), target.shared()],
                    dipolar: convolved.map(|(strength, fields)| (strength, cut(fields))),
                    weights: space.weights(index),
                };
                dispatch!(isa, |simd| slab.add_sums::<_, T>(simd, &mut scratch.lines, sums));
            });
        partials.sum_into(layout.cell_volume(), descent.curve.sums.flat_mut());
        if T == 1 {
            for (at, tail) in descent.tails.iter_mut().enumerate() {
                let sum = if at == OUTER { outer_tail } else { partials.sum(count + at) };
                *tail = sum * layout.cell_volume();
            }
        }
    }
}

impl Slab<'_> {
    #[inline(always)]
    fn add_sums<S: Lanes, const T: usize>(&self, simd: S, room: &mut [Line], sums: &mut [f64]) {
        let model = self.model;
        let mut sums = Named::new(model.components(), sums);
        for chunk in chunks(self.potential.part(0).len()) {
            let mut densities = Densities { lines: room, len: chunk.len() };
            let weights = self.weights.map(|weights| &weights[chunk.clone()]);
            for part in 0..model.parts() {
                let j = part / model.planes;
                let ([phi, p], [l_phi, l_p]) = (&self.states, &self.linears);
                let inputs = [
                    phi.part(part),
                    p.part(part),
                    l_phi.part(part),
                    l_p.part(part),
                    self.potential.part(j),
                ];
                let inputs = inputs.map(|input| &input[chunk.clone()]);
                let found = quadratic_sums::<S, T>(
                    simd,
                    inputs,
                    weights,
                    part % model.planes == 0,
                    densities.of_mut(j),
                );
                for (sum, found) in [&mut sums.norm[j], &mut sums.linear[j], &mut sums.potential[j]]
                    .into_iter()
                    .zip(found)
                {
                    *sum = [0, 1, 2].map(|a| sum[a] + found[a]);
                }
            }
            contact::add_sums::<S, T>(simd, model, &densities, weights, &mut sums.contact);
            if let Some((strength, fields)) = self.dipolar {
                dipolar::add_sums::<S, T>(
                    simd,
                    strength,
                    &densities,
                    (fields, &chunk),
                    &mut sums.dipolar,
                );
            }
        }
    }
}

/// One part's share of the norm, linear and potential sums. It sets the densities if it is its
/// component's `first` part, and otherwise adds to them.
#[inline(always)]
fn quadratic_sums<S: Lanes, const T: usize>(
    simd: S,
    [phi, p, l_phi, l_p, potential]: [&[Line]; 5],
    weights: Option<&[Line]>,
    first: bool,
    [own, mixed, square]: &mut [[Line; CHUNK]; 3],
) -> [Triple; 3] {
    let n = simd.count(phi);
    let (phi, p, l_phi, l_p) =
        (simd.view(phi, n), simd.view(p, n), simd.view(l_phi, n), simd.view(l_p, n));
    let (potential, weights) = (simd.view(potential, n), simd.view_some(weights, n));
    let mut densities = [simd.view_mut(own, n), simd.view_mut(mixed, n), simd.view_mut(square, n)];
    let mut sums = [[simd.splat(0.0); 3]; 3];
    for i in 0..n {
        let (phi, p) = (phi.stream(i), p.get(i));
        let (l_phi, potential) = (l_phi.stream(i), potential.stream(i));
        let terms = [(phi, phi, l_phi), (p, phi, l_phi), (p, p, l_p.get(i))];
        for a in 0..T {
            let (left, right, l_right) = terms[a];
            let density = left * right;
            densities[a].set(i, if first { density } else { densities[a].get(i) + density });
            let left = left.weighted(&weights, i);
            sums[0][a] += left * right;
            sums[1][a] = sums[1][a].plus(left, l_right);
            sums[2][a] = sums[2][a].plus(left * right, potential);
        }
    }
    let mut totals = [[0.0; 3]; 3];
    for (totals, sums) in totals.iter_mut().zip(sums) {
        for a in 0..T {
            totals[a] = sums[a].total();
        }
    }
    totals
}
