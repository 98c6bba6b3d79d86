//! The energy and its gradient G = Hφ.
//!
//! After the transforms of a slab, every term takes its turn on one chunk of it at a time, so
//! memory is read once however many terms there are.

use super::linear::{Linear, Watch};
use super::{Evaluation, Hamiltonian};
use crate::machine::memory::{Parts, PartsMut};
use crate::machine::passes::{CHUNK, add_scaled, chunks, gather_product};
use crate::machine::simd::{Isa, Lanes, Line, dispatch};
use crate::space::layout::OUTER;
use crate::space::{Space, Weights};
use crate::terms::{Accuracy, MeanField, Patch, Terms};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Request {
    pub accuracy: Accuracy,
    /// Whether the tails and the drift are wanted too.
    pub in_detail: bool,
    /// Whether the symbol is that of the results, where the solver has another.
    pub for_results: bool,
}

pub struct Output<'a, 'b> {
    pub gradient: &'a mut PartsMut<'b>,
    /// For each component, U and the rest of the Hessian's diagonal, for a preconditioner.
    pub stiffness: Option<&'a mut PartsMut<'b>>,
    /// All but its residual.
    pub evaluation: &'a mut Evaluation,
}

/// The sums of a slab: the energies, then ⟨φⱼ, Gⱼ⟩, the norms, and what the transforms watch.
pub(super) fn sums_a_slab(terms: &Terms, components: usize) -> usize {
    terms.count() + 2 * components + 4
}

/// Takes `count` strips of a chunk's length off a thread's `room`.
pub(super) fn strips<'a>(
    room: &mut &'a mut [Line],
    count: usize,
    chunk: &Range<usize>,
) -> PartsMut<'a> {
    let lines = room.split_off_mut(..count * CHUNK).expect("the room was reserved");
    PartsMut::new(&mut lines[..count * chunk.len()], chunk.len())
}

/// outⱼ ← factor · Σ x · y over the parts of component j.
pub(super) fn multiply_parts(isa: Isa, factor: f64, [x, y]: [Parts; 2], out: &mut PartsMut) {
    let planes = x.count() / out.count();
    for part in 0..x.count() {
        let (both, out) = ([x.part(part), y.part(part)], out.part_mut(part / planes));
        dispatch!(isa, |simd| gather_product(simd, part % planes == 0, factor, both, out));
    }
}

/// The patch of `state` on `chunk` of slab `index`, with its densities in `room`.
pub(super) fn patch<'a>(
    space: &'a Space,
    (state, components): (Parts<'a>, usize),
    (index, chunk): (usize, &Range<usize>),
    room: &mut &'a mut [Line],
) -> Patch<'a> {
    let start = index * space.layout.slab;
    let lines = start + chunk.start..start + chunk.end;
    let (state, mut densities) = (state.within(lines.clone()), strips(room, components, chunk));
    multiply_parts(space.isa, 1.0, [state; 2], &mut densities);
    let weights = space.weights(index).from(chunk.start);
    Patch { isa: space.isa, lines, weights, state, densities: densities.into_shared() }
}

impl Hamiltonian {
    pub fn evaluate(&mut self, state: Parts, request: Request, output: Output) {
        let Output { gradient, stiffness, evaluation } = output;
        let (components, volume) = (self.components(), self.space.layout.cell_volume());
        let Self { space, team, terms, planes, .. } = self;
        for (term, energy) in terms.iter_mut().zip(&mut evaluation.energies) {
            *energy = volume * term.prepare((space, team), state, request.accuracy);
        }
        let mut linear =
            Linear { is_watched: request.in_detail, ..Linear::new(space, terms, *planes) };
        if let Some(symbol) = terms.kinetic.reporting_symbol().filter(|_| request.for_results) {
            linear.symbol = symbol;
        }
        let outer = linear.outer(team, state, gradient);

        let (slab, count) = (space.layout.slab, terms.count());
        let mut stiffness = stiffness.map(|field| field.slabs(slab));
        let slabs =
            gradient.slabs(slab).map(|own| (own, stiffness.as_mut().and_then(Iterator::next)));
        let width = sums_a_slab(terms, components);
        let partials =
            team.sweep(slabs, width, |scratch, index, (mut gradient, mut stiffness), sums| {
                let Watch { tails, drift } =
                    linear.inner(scratch, index, state.slab(index, slab), &mut gradient);
                let (sums, watched) = sums.split_at_mut(width - 4);
                watched.copy_from_slice(&[tails[0], tails[1], tails[2], drift]);
                for chunk in chunks(gradient.lines()) {
                    let mut room = &mut scratch.lines[..];
                    let patch = patch(space, (state, components), (index, &chunk), &mut room);
                    let field = MeanField {
                        values: strips(&mut room, components, &chunk),
                        stiffness: stiffness.as_mut().map(|field| field.within(chunk.clone())),
                    };
                    add_pointwise(terms, &patch, field, gradient.within(chunk), sums);
                }
            });
        for (term, energy) in evaluation.energies.iter_mut().enumerate() {
            *energy += volume * partials.sum(term);
        }
        partials.sum_into(count, volume, &mut evaluation.mu);
        partials.sum_into(count + components, volume, &mut evaluation.norms);
        if request.in_detail {
            partials.sum_into(width - 4, volume, &mut evaluation.tails);
            evaluation.tails[OUTER] = volume * outer.tails[OUTER];
            evaluation.drift = volume * (outer.drift + partials.sum(width - 1));
        }
        self.add_slopes(state, gradient, Some(evaluation));
        self.constraints.project(&evaluation.norms, &mut evaluation.mu);
    }

    /// Adds the terms with a derivative of `source` to `target`, and their sums to `evaluation`.
    pub(super) fn add_slopes(
        &mut self,
        source: Parts,
        target: &mut PartsMut,
        mut evaluation: Option<&mut Evaluation>,
    ) {
        let components = self.components();
        let Self { space, team, terms, planes, slope, character, .. } = self;
        let (layout, count) = (&space.layout, terms.count());
        for axis in (0..3).filter(|&axis| character.derivatives[axis]) {
            let mut slope = PartsMut::new(slope, layout.len);
            Linear::new(space, terms, *planes).differentiate(team, axis, source, &mut slope);
            let slabs = target.slabs(layout.slab);
            let partials =
                team.sweep(slabs, count + components, |scratch, index, mut target, sums| {
                    for chunk in chunks(target.lines()) {
                        let mut room = &mut scratch.lines[..];
                        let patch = patch(space, (source, components), (index, &chunk), &mut room);
                        let mut added = strips(&mut room, source.count(), &chunk);
                        let wanting = terms.iter().enumerate();
                        for (at, term) in
                            wanting.filter(|(_, term)| term.character().derivatives[axis])
                        {
                            added.clear();
                            term.add_slope(
                                &patch,
                                axis,
                                slope.shared().within(patch.lines.clone()),
                                &mut added,
                            );
                            for part in 0..source.count() {
                                let added = added.shared().part(part);
                                patch.add(1.0, added, &mut target.part_mut(part)[chunk.clone()]);
                                let overlap = patch.dot(patch.state.part(part), added);
                                sums[at] += overlap;
                                sums[count + part / *planes] += overlap;
                            }
                        }
                    }
                });
            if let Some(Evaluation { energies, mu, .. }) = &mut evaluation {
                for (at, sum) in energies.iter_mut().chain(mu).enumerate() {
                    *sum += layout.cell_volume() * partials.sum(at);
                }
            }
        }
    }

    /// Evaluates in detail, with the residual, which is left in `spare`.
    pub fn inspect(&mut self, state: Parts, spare: &mut PartsMut, for_results: bool) -> Evaluation {
        let request = Request { accuracy: Accuracy::Exact, in_detail: true, for_results };
        let mut evaluation = Evaluation::new(self);
        self.evaluate(
            state,
            request,
            Output { gradient: spare, stiffness: None, evaluation: &mut evaluation },
        );
        for part in 0..state.count() {
            let (mu, out) = (evaluation.mu[part / self.planes], spare.part_mut(part));
            dispatch!(self.space.isa, |simd| add_scaled(simd, -mu, state.part(part), out));
        }
        evaluation.residual =
            self.space.inner(spare.shared(), spare.shared(), 0..state.count()).sqrt();
        evaluation
    }
}

/// Turns Lφ into G on one patch.
fn add_pointwise(
    terms: &Terms,
    patch: &Patch,
    mut field: MeanField,
    mut gradient: PartsMut,
    sums: &mut [f64],
) {
    let (energies, rest) = sums.split_at_mut(terms.count());
    let (overlaps, norms) = rest.split_at_mut(patch.components());
    field.values.clear();
    field.stiffness.iter_mut().for_each(PartsMut::clear);
    for (term, energy) in terms.iter().zip(&mut *energies) {
        *energy += term.add_field(patch, &mut field);
    }
    for part in 0..gradient.count() {
        energies[Terms::KINETIC] += patch.dot(patch.state.part(part), gradient.shared().part(part));
    }
    for (term, energy) in terms.iter().zip(&mut *energies) {
        *energy += term.add_gradient(patch, &mut gradient);
    }
    for part in 0..gradient.count() {
        let j = part / patch.planes();
        let (phi, mean, out) =
            (patch.state.part(part), field.values.shared().part(j), gradient.part_mut(part));
        let [overlap, norm] =
            dispatch!(patch.isa, |simd| add_field(simd, [phi, mean], patch.weights, out));
        overlaps[j] += overlap;
        norms[j] += norm;
    }
    if let Some(stiffness) = &mut field.stiffness {
        for j in 0..patch.components() {
            patch.add(1.0, field.values.shared().part(j), stiffness.part_mut(j));
        }
    }
}

/// G ← G + Uφ. Returns the sums of φ · G and of φ².
#[inline(always)]
fn add_field<S: Lanes>(
    simd: S,
    [phi, field]: [&[Line]; 2],
    weights: Weights,
    gradient: &mut [Line],
) -> [f64; 2] {
    let n = simd.count(phi);
    let (phi, field, weights) = (simd.view(phi, n), simd.view(field, n), weights.view(simd, n));
    let (mut gradient, mut overlap, mut norm) =
        (simd.view_mut(gradient, n), simd.splat(0.0), simd.splat(0.0));
    for i in 0..n {
        let (whole, weighted) =
            (gradient.get(i).plus(field.get(i), phi.get(i)), phi.get(i).weighted(&weights, i));
        gradient.set(i, whole);
        (overlap, norm) = (overlap.plus(weighted, whole), norm.plus(weighted, phi.get(i)));
    }
    [overlap.total(), norm.total()]
}
