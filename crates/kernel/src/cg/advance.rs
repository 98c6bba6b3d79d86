//! The sweep that moves to the chosen point and finds its residual r = Lφ + (U − μ)φ.

use super::precondition::Weighting;
use super::sums::Densities;
use crate::level::Level;
use crate::memory::{Parts, PartsMut};
use crate::model::Model;
use crate::passes::{CHUNK, add_scaled, chunks, gather_product, scale};
use crate::simd::{Lanes, Line, dispatch};
use crate::terms::{contact, dipolar, power};
use crate::transform::Toward;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Stay,
    /// φ ← cφ
    Rescale,
    /// φ ← cφ + sp
    Step,
}

/// What is the same for every slab.
struct Shared<'a> {
    model: &'a Model,
    motion: Motion,
    mixing: &'a [[f64; 2]],
    mu: &'a [f64],
    /// The preconditioner's α, if the residual is to be written out for it.
    shifts: Option<&'a [f64]>,
    /// Whether the gradient field still holds the last z.
    conjugate: bool,
}

struct Slab<'a> {
    potential: Parts<'a>,
    direction: Parts<'a>,
    weights: Option<&'a [Line]>,
    state: PartsMut<'a>,
    linear: PartsMut<'a>,
    gradient: PartsMut<'a>,
    linear_direction: PartsMut<'a>,
    dipolar: Option<PartsMut<'a>>,
}

impl Level {
    /// Moves, and finds the residual. If asked to `prepare`, it leaves w in place of Lp, and w·r,
    /// already transformed within each slab, in the gradient field.
    pub(super) fn advance(&mut self, motion: Motion, prepare: bool) {
        self.choose_shifts();
        let Self { space, model, team, descent, .. } = self;
        let (isa, layout, mut fields) = (team.isa, &space.layout, self.fields.split());
        let shared = Shared {
            model,
            motion,
            mixing: &descent.curve.mixing,
            mu: &descent.curve.mu,
            shifts: prepare.then_some(&descent.shifts),
            conjugate: descent.last_slope.is_some(),
        };
        let (potential, direction) = (fields.potential.shared(), fields.direction.shared());
        let mut convolved = self.dipolar.as_mut().map(|dipolar| dipolar.fields(layout));
        let mut convolved = convolved.as_mut().map(|fields| fields.slabs(layout.slab));
        let moved = fields.state.slabs(layout.slab).zip(fields.linear.slabs(layout.slab));
        let written =
            fields.gradient.slabs(layout.slab).zip(fields.linear_direction.slabs(layout.slab));
        let slabs = moved.zip(written).enumerate().map(
            |(index, ((state, linear), (gradient, linear_direction)))| Slab {
                potential: potential.slab(index, layout.slab),
                direction: direction.slab(index, layout.slab),
                weights: space.weights(index),
                dipolar: convolved.as_mut().and_then(Iterator::next),
                state,
                linear,
                gradient,
                linear_direction,
            },
        );
        let partials = team.sweep(slabs, 2, |scratch, _, mut slab, sums| {
            dispatch!(isa, |simd| for chunk in chunks(slab.state.lines()) {
                slab.run_chunk(simd, &shared, chunk, &mut scratch.lines, sums);
            });
            if prepare {
                space.transforms.inner(
                    layout,
                    (isa, &mut scratch.bundle),
                    Toward::Modes,
                    &mut slab.gradient,
                );
            }
        });
        descent.residual = (partials.sum(0) * layout.cell_volume()).sqrt();
        descent.has_met_non_finite |= !descent.residual.is_finite();
        descent.overlap = partials.sum(1);
        descent.prepared = prepare;
    }
}

impl Slab<'_> {
    #[inline(always)]
    fn run_chunk<S: Lanes>(
        &mut self,
        simd: S,
        shared: &Shared,
        chunk: Range<usize>,
        room: &mut [Line],
        sums: &mut [f64],
    ) {
        let model = shared.model;
        let (common, rest) = room.split_at_mut(CHUNK);
        let (field, lines) = rest.split_at_mut(CHUNK);
        let (common, field) = (&mut common[..chunk.len()], &mut field[..chunk.len()]);
        let mut densities = Densities { lines, len: chunk.len() };
        self.move_chunk(simd, shared, &chunk, &mut densities);
        let has_common = self.common_field(simd, model, &chunk, &densities, common);

        for j in 0..model.components() {
            let mut external = &self.potential.part(j)[chunk.clone()];
            if has_common || model.components() > 1 {
                field.copy_from_slice(external);
                contact::add_field_of_others(simd, model, j, &densities, field);
                if has_common {
                    add_scaled(simd, 1.0, common, field);
                }
                external = field;
            }
            let residual = Residual {
                external,
                density: densities.of::<1>(j)[0],
                beta: model.beta(j, j),
                mu: shared.mu[j],
                weights: self.weights.map(|weights| &weights[chunk.clone()]),
                conjugate: shared.conjugate,
            };
            for part in model.parts_of(j) {
                let phi = &self.state.shared().part(part)[chunk.clone()];
                let l_phi = &self.linear.shared().part(part)[chunk.clone()];
                let [square, overlap] = match shared.shifts {
                    None => residual.run(simd, phi, l_phi, None),
                    Some(shifts) => {
                        let z = &mut self.gradient.part_mut(part)[chunk.clone()];
                        let w = &mut self.linear_direction.part_mut(part)[chunk.clone()];
                        residual.run(
                            simd,
                            phi,
                            l_phi,
                            Some((Weighting::new(shifts[j], residual.beta), z, w)),
                        )
                    }
                };
                sums[0] += square;
                sums[1] += overlap;
            }
        }
    }

    /// Moves φ, Lφ and the dipolar field, and finds the density of each component.
    #[inline(always)]
    fn move_chunk<S: Lanes>(
        &mut self,
        simd: S,
        shared: &Shared,
        chunk: &Range<usize>,
        densities: &mut Densities,
    ) {
        let model = shared.model;
        for part in 0..model.parts() {
            let (j, first) = (part / model.planes, part % model.planes == 0);
            let phi = &mut self.state.part_mut(part)[chunk.clone()];
            let l_phi = &mut self.linear.part_mut(part)[chunk.clone()];
            let density = &mut densities.of_mut(j)[0];
            if shared.motion == Motion::Step {
                let p = &self.direction.part(part)[chunk.clone()];
                let l_p = &self.linear_direction.shared().part(part)[chunk.clone()];
                step(simd, shared.mixing[j], (phi, l_phi), (p, l_p), first, density);
                continue;
            }
            if shared.motion == Motion::Rescale {
                scale(simd, shared.mixing[j][0], phi);
                scale(simd, shared.mixing[j][0], l_phi);
            }
            gather_product(simd, first, phi, phi, density);
        }
        if let Some(fields) = self.dipolar.as_mut().filter(|_| shared.motion != Motion::Stay) {
            for (j, &mixing) in shared.mixing.iter().enumerate() {
                dipolar::advance(
                    simd,
                    mixing,
                    fields.several_mut(3 * j).map(|field| &mut field[chunk.clone()]),
                );
            }
        }
    }

    /// The mean field of the terms that see the total density, if there are any.
    #[inline(always)]
    fn common_field<S: Lanes>(
        &self,
        simd: S,
        model: &Model,
        chunk: &Range<usize>,
        densities: &Densities,
        field: &mut [Line],
    ) -> bool {
        if model.power.is_none() && model.dipoles.is_none() {
            return false;
        }
        field.fill(Line::ZERO);
        if let Some(term) = model.power {
            for j in 0..model.components() {
                add_scaled(simd, 1.0, densities.of::<1>(j)[0], field);
            }
            power::density_to_field(simd, term, field);
        }
        if let Some((dipoles, fields)) = model.dipoles.zip(self.dipolar.as_ref()) {
            for j in 0..model.components() {
                add_scaled(
                    simd,
                    dipoles.strength,
                    &fields.shared().part(3 * j)[chunk.clone()],
                    field,
                );
            }
        }
        true
    }
}

#[inline(always)]
fn step<S: Lanes>(
    simd: S,
    [c, s]: [f64; 2],
    (phi, l_phi): (&mut [Line], &mut [Line]),
    (p, l_p): (&[Line], &[Line]),
    first: bool,
    density: &mut [Line],
) {
    let (n, c, s) = (simd.count(phi), simd.splat(c), simd.splat(s));
    let (mut phi, mut l_phi) = (simd.view_mut(phi, n), simd.view_mut(l_phi, n));
    let (p, l_p, mut density) = (simd.view(p, n), simd.view(l_p, n), simd.view_mut(density, n));
    for i in 0..n {
        let moved = (c * phi.stream(i)).plus(s, p.stream(i));
        phi.set(i, moved);
        l_phi.set(i, (c * l_phi.stream(i)).plus(s, l_p.stream(i)));
        density.set(i, if first { moved * moved } else { density.get(i).plus(moved, moved) });
    }
}

/// The residual of one component on one chunk, with U = external + β · density.
struct Residual<'a> {
    external: &'a [Line],
    density: &'a [Line],
    beta: f64,
    mu: f64,
    weights: Option<&'a [Line]>,
    conjugate: bool,
}

impl Residual<'_> {
    /// Returns Σ r² and Σ r·z of the old z. With `output`, sets z to w·r and stores w.
    #[inline(always)]
    fn run<S: Lanes>(
        &self,
        simd: S,
        phi: &[Line],
        l_phi: &[Line],
        output: Option<(Weighting, &mut [Line], &mut [Line])>,
    ) -> [f64; 2] {
        let n = simd.count(phi);
        let (phi, l_phi, weights) =
            (simd.view(phi, n), simd.view(l_phi, n), simd.view_some(self.weights, n));
        let (external, density) = (simd.view(self.external, n), simd.view(self.density, n));
        let mut output = output.map(
            #[inline(always)]
            |(weighting, z, w)| (weighting, simd.view_mut(z, n), simd.view_mut(w, n)),
        );
        let (beta, mu) = (simd.splat(self.beta), simd.splat(self.mu));
        let (mut square, mut overlap) = (simd.splat(0.0), simd.splat(0.0));
        for i in 0..n {
            let excess = (external.stream(i) - mu).plus(beta, density.get(i));
            let r = l_phi.get(i).plus(excess, phi.get(i));
            square = square.plus(r.weighted(&weights, i), r);
            if let Some((weighting, z, w)) = &mut output {
                if self.conjugate {
                    overlap = overlap.plus(r.weighted(&weights, i), z.stream(i));
                }
                let weight = weighting.at(simd, excess, density.get(i));
                z.set(i, weight * r);
                w.set(i, weight);
            }
        }
        [square.total(), overlap.total()]
    }
}
