//! The Hessian product δφ ↦ δG − μ δφ, where δG is the change of G = Hφ along δφ.
//!
//! It is linear over the reals only, and symmetric in Re ∫ x* y. On tangent fields, and projected
//! back onto them, it is half the Hessian of the energy under the constraints.

use super::evaluate::{multiply_parts, patch, strips};
use super::{Evaluation, Hamiltonian, Linear, Output, Request};
use crate::machine::memory::{Parts, PartsMut};
use crate::machine::passes::{add_scaled, chunks};
use crate::machine::simd::dispatch;
use crate::terms::{Accuracy, MeanField, Variation};

/// The Hessian at one state. It borrows both, so neither can change under it.
pub struct Hessian<'a> {
    pub hamiltonian: &'a mut Hamiltonian,
    pub state: Parts<'a>,
    /// Of the state, but for its residual.
    pub evaluation: Evaluation,
    accuracy: Accuracy,
    overlaps: Vec<f64>,
}

impl Hamiltonian {
    /// The Hessian at `state`. With [`Accuracy::Lagged`], the far field does not respond to a change.
    /// This leaves G in `spare`, and the Hessian's diagonal in `stiffness`.
    pub fn hessian<'a, 'b>(
        &'a mut self,
        state: Parts<'a>,
        accuracy: Accuracy,
        [spare, stiffness]: [&mut PartsMut<'b>; 2],
    ) -> Hessian<'a> {
        let request = Request { accuracy: Accuracy::Exact, in_detail: false, for_results: false };
        let mut evaluation = Evaluation::new(self);
        let output =
            Output { gradient: spare, stiffness: Some(stiffness), evaluation: &mut evaluation };
        self.evaluate(state, request, output);
        Hessian { overlaps: evaluation.mu.clone(), hamiltonian: self, state, evaluation, accuracy }
    }
}

impl Hessian<'_> {
    /// out ← δG − μ δφ for δφ = `change`.
    pub fn apply(&mut self, change: Parts, out: &mut PartsMut) {
        self.product(change, out, false);
    }

    /// [`Self::apply`], which also gives the kinetic energy of `change` in the tail of each extent's spectrum.
    pub fn apply_and_watch(&mut self, change: Parts, out: &mut PartsMut) -> [f64; 3] {
        self.product(change, out, true)
    }

    fn product(&mut self, change: Parts, out: &mut PartsMut, is_watched: bool) -> [f64; 3] {
        let (state, mu, components) =
            (self.state, &self.evaluation.mu, self.hamiltonian.components());
        let Hamiltonian { space, team, terms, planes, .. } = &mut *self.hamiltonian;
        terms.iter_mut().for_each(|term| term.prepare_change(team, [state, change], self.accuracy));
        let linear = Linear { is_watched, ..Linear::new(space, terms, *planes) };
        let (outer, slab) = (linear.outer(team, change, out), space.layout.slab);
        let partials = team.sweep(out.slabs(slab), 3, |scratch, index, mut out, tails| {
            let watch = linear.inner(scratch, index, change.slab(index, slab), &mut out);
            tails.copy_from_slice(&watch.tails);
            for chunk in chunks(out.lines()) {
                let mut room = &mut scratch.lines[..];
                let patch = patch(space, (state, components), (index, &chunk), &mut room);
                let [mut densities, values, mut field_change] =
                    [(); 3].map(|()| strips(&mut room, components, &chunk));
                let (change, mut out) = (change.within(patch.lines.clone()), out.within(chunk));
                multiply_parts(space.isa, 2.0, [patch.state, change], &mut densities);
                let variation = Variation { state: change, densities: densities.shared() };
                let mut field = MeanField { values, stiffness: None };
                field.values.clear();
                field_change.clear();
                for term in terms.iter() {
                    term.add_field(&patch, &mut field);
                    term.add_field_change(&patch, &variation, &mut field_change);
                    term.add_gradient_change(&patch, &variation, &mut out);
                }
                for part in 0..state.count() {
                    let (j, out) = (part / *planes, out.part_mut(part));
                    patch.add(-mu[j], change.part(part), out);
                    patch.add_product(1.0, field.values.shared().part(j), change.part(part), out);
                    patch.add_product(
                        1.0,
                        field_change.shared().part(j),
                        patch.state.part(part),
                        out,
                    );
                }
            }
        });
        let tails =
            [0, 1, 2].map(|at| space.layout.cell_volume() * (outer.tails[at] + partials.sum(at)));
        self.hamiltonian.add_slopes(change, out, None);
        tails
    }

    /// Makes `field` tangent to the constraints.
    pub fn project(&mut self, field: &mut PartsMut) {
        let Hamiltonian { space, constraints, planes, .. } = &*self.hamiltonian;
        for (j, overlap) in self.overlaps.iter_mut().enumerate() {
            *overlap = space.inner(self.state, field.shared(), j * planes..(j + 1) * planes);
        }
        constraints.project(&self.evaluation.norms, &mut self.overlaps);
        for part in 0..field.count() {
            let (along, phi) = (self.overlaps[part / planes], self.state.part(part));
            dispatch!(space.isa, |simd| add_scaled(simd, -along, phi, field.part_mut(part)));
        }
    }
}
