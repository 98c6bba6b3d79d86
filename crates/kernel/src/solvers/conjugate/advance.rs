//! The sweep that moves to the chosen point and finds its residual r = Kφ + (V + βρ − μ)φ.

use super::Conjugate;
use crate::hamiltonian::{Hamiltonian, weight};
use crate::machine::memory::{Parts, PartsMut};
use crate::machine::passes::{chunks, gather_product, scale};
use crate::machine::simd::{Lanes, Line, dispatch};
use crate::space::{State, Weights};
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
struct Shared {
    motion: Motion,
    mixing: [f64; 2],
    beta: f64,
    mu: f64,
    /// The preconditioner's α, if the residual is to be written out for it.
    shift: Option<f64>,
    /// Whether the gradient field still holds the last z.
    conjugate: bool,
}

struct Slab<'a> {
    potential: &'a [Line],
    direction: Parts<'a>,
    weights: Weights<'a>,
    state: PartsMut<'a>,
    linear: PartsMut<'a>,
    gradient: PartsMut<'a>,
    linear_direction: PartsMut<'a>,
}

impl Conjugate {
    /// Moves, and finds the residual. If asked to `prepare`, it leaves w in place of Kp, and w·r,
    /// already transformed within each slab, in the gradient field.
    pub(super) fn advance(
        &mut self,
        hamiltonian: &mut Hamiltonian,
        state: &mut State,
        motion: Motion,
        prepare: bool,
    ) {
        self.preconditioner.tune(hamiltonian, &self.evaluation);
        let shared = Shared {
            motion,
            mixing: self.curve.mixing,
            beta: hamiltonian.plain_beta(),
            mu: self.evaluation.mu[0],
            shift: prepare.then_some(self.preconditioner.shifts[0]),
            conjugate: self.last_slope.is_some(),
        };
        let ((space, mut parts), (filter, team)) =
            (state.edit(), self.preconditioner.filter(hamiltonian));
        let (isa, slab) = (space.isa, space.layout.slab);
        let [mut linear, mut gradient, direction, mut linear_direction] = self.fields.split();
        let moved = parts.slabs(slab).zip(linear.slabs(slab));
        let written = gradient.slabs(slab).zip(linear_direction.slabs(slab));
        let slabs = moved.zip(written).enumerate().map(
            |(index, ((state, linear), (gradient, linear_direction)))| Slab {
                potential: &filter.terms.potential.of(0)[index * slab..],
                direction: direction.shared().slab(index, slab),
                weights: space.weights(index),
                state,
                linear,
                gradient,
                linear_direction,
            },
        );
        let partials = team.sweep(slabs, 2, |scratch, index, mut slab, sums| {
            dispatch!(isa, |simd| for chunk in chunks(slab.state.lines()) {
                let density = &mut scratch.lines[..chunk.len()];
                slab.move_chunk(simd, &shared, &chunk, density);
                slab.find_residual(simd, &shared, &chunk, density, sums);
            });
            if prepare {
                filter.begin(&mut scratch.bundle, index, &mut slab.gradient);
            }
        });
        self.evaluation.residual = (partials.sum(0) * space.layout.cell_volume()).sqrt();
        (self.overlap, self.is_prepared, self.revision) =
            (partials.sum(1), prepare, state.revision());
    }
}

impl Slab<'_> {
    /// Moves φ and Kφ, and finds the density.
    #[inline(always)]
    fn move_chunk<S: Lanes>(
        &mut self,
        simd: S,
        shared: &Shared,
        chunk: &Range<usize>,
        density: &mut [Line],
    ) {
        for part in 0..self.state.count() {
            let phi = &mut self.state.part_mut(part)[chunk.clone()];
            let l_phi = &mut self.linear.part_mut(part)[chunk.clone()];
            if shared.motion == Motion::Step {
                let p = &self.direction.part(part)[chunk.clone()];
                let l_p = &self.linear_direction.shared().part(part)[chunk.clone()];
                step(simd, shared.mixing, (phi, l_phi), (p, l_p), part == 0, density);
                continue;
            }
            if shared.motion == Motion::Rescale {
                scale(simd, shared.mixing[0], phi);
                scale(simd, shared.mixing[0], l_phi);
            }
            gather_product(simd, part == 0, 1.0, [phi, phi], density);
        }
    }

    /// Adds Σ r² and Σ r·z of the old z to `sums`. If asked to, sets z to w·r and stores w.
    #[inline(always)]
    fn find_residual<S: Lanes>(
        &mut self,
        simd: S,
        shared: &Shared,
        chunk: &Range<usize>,
        density: &[Line],
        sums: &mut [f64],
    ) {
        let (n, first) = (simd.count(density), chunk.start);
        let (potential, density) = (simd.view(&self.potential[first..], n), simd.view(density, n));
        let weights = self.weights.from(first).view(simd, n);
        let (beta, mu) = (simd.splat(shared.beta), simd.splat(shared.mu));
        let stiffness = simd.splat(2.0 * shared.beta.max(0.0));
        let (mut square, mut overlap) = (simd.splat(0.0), simd.splat(0.0));
        for part in 0..self.state.count() {
            let phi = simd.view(&self.state.shared().part(part)[first..], n);
            let l_phi = simd.view(&self.linear.shared().part(part)[first..], n);
            let mut z = simd.view_mut(&mut self.gradient.part_mut(part)[first..], n);
            let mut w = simd.view_mut(&mut self.linear_direction.part_mut(part)[first..], n);
            for i in 0..n {
                let excess = (potential.stream(i) - mu).plus(beta, density.get(i));
                let r = l_phi.get(i).plus(excess, phi.get(i));
                square = square.plus(r.weighted(&weights, i), r);
                if let Some(shift) = shared.shift {
                    if shared.conjugate {
                        overlap = overlap.plus(r.weighted(&weights, i), z.stream(i));
                    }
                    let weight = weight(simd, shift, excess.plus(stiffness, density.get(i)));
                    z.set(i, weight * r);
                    w.set(i, weight);
                }
            }
        }
        sums[0] += square.total();
        sums[1] += overlap.total();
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
