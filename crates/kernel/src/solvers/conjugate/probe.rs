//! The sweep that applies K and measures the sums of the [`super::Curve`].

use super::Conjugate;
use crate::hamiltonian::{Hamiltonian, Linear};
use crate::machine::memory::Parts;
use crate::machine::passes::{CHUNK, chunks};
use crate::machine::simd::{Lanes, Line, dispatch};
use crate::machine::triple::Triple;
use crate::space::layout::OUTER;
use crate::space::{State, Weights};

/// The curve's, and the three tails.
pub const SUMS: usize = 21;

/// One slab of every field that the sums read. Without a direction, p and Kp repeat φ and Kφ.
struct Slab<'a> {
    potential: &'a [Line],
    /// φ, p, Kφ and Kp
    fields: [Parts<'a>; 4],
    weights: Weights<'a>,
}

impl Conjugate {
    /// With `T` = 1, finds Kφ and the sums of φ alone. With `T` = 3, finds Kp and all sums.
    pub(super) fn probe<const T: usize>(&mut self, hamiltonian: &mut Hamiltonian, state: &State) {
        let beta = hamiltonian.plain_beta();
        let Hamiltonian { space, team, terms, planes, constraints, .. } = hamiltonian;
        let (isa, layout, state) = (space.isa, &space.layout, state.parts());
        let [mut linear, _, direction, mut linear_direction] = self.fields.split();
        let (source, target, known) = match T {
            1 => (state, &mut linear, None),
            _ => (direction.shared(), &mut linear_direction, Some(linear.shared())),
        };
        let operator = Linear { is_watched: T == 1, ..Linear::new(space, terms, *planes) };
        let outer = operator.outer(team, source, target);
        let partials =
            team.sweep(target.slabs(layout.slab), SUMS, |scratch, index, mut target, sums| {
                let cut = |field| Parts::slab(&field, index, layout.slab);
                let (sums, tails) = sums.as_chunks_mut().0.split_at_mut(6);
                tails[0] = operator.inner(scratch, index, cut(source), &mut target).tails;
                let target = target.shared();
                let slab = Slab {
                    potential: &terms.potential.of(0)[index * layout.slab..][..target.lines()],
                    fields: [cut(state), cut(source), known.map(cut).unwrap_or(target), target],
                    weights: space.weights(index),
                };
                let room = &mut scratch.lines.as_chunks_mut().0.as_chunks_mut().0[0];
                dispatch!(isa, |simd| slab.add_sums::<_, T>(simd, room, sums));
            });
        let (volume, (quadratic, quartic)) =
            (layout.cell_volume(), self.curve.sums.split_at_mut(3));
        partials.sum_into(0, volume, quadratic.as_flattened_mut());
        partials.sum_into(9, volume * beta, quartic.as_flattened_mut());
        self.curve.norm = constraints.norms[0];
        if T == 1 {
            partials.sum_into(18, volume, &mut self.evaluation.tails);
            self.evaluation.tails[OUTER] = volume * outer.tails[OUTER];
        }
    }
}

impl Slab<'_> {
    #[inline(always)]
    fn add_sums<S: Lanes, const T: usize>(
        &self,
        simd: S,
        densities: &mut [[Line; CHUNK]; 3],
        sums: &mut [Triple],
    ) {
        let (quadratic, quartic) = sums.split_at_mut(3);
        for chunk in chunks(self.potential.len()) {
            let (weights, [phi, p, l_phi, l_p]) = (self.weights.from(chunk.start), &self.fields);
            for part in 0..phi.count() {
                let inputs = [
                    phi.part(part),
                    p.part(part),
                    l_phi.part(part),
                    l_p.part(part),
                    self.potential,
                ];
                let inputs = inputs.map(|input| &input[chunk.clone()]);
                let found = quadratic_sums::<S, T>(simd, inputs, weights, part == 0, densities);
                for (sum, found) in quadratic.iter_mut().zip(found) {
                    *sum = [0, 1, 2].map(|a| sum[a] + found[a]);
                }
            }
            let densities: [_; T] = std::array::from_fn(|a| &densities[a][..chunk.len()]);
            for (sums, found) in quartic.iter_mut().zip(weights.dots(simd, densities, densities)) {
                sums.iter_mut().zip(found).for_each(|(sum, found)| *sum += found);
            }
        }
    }
}

/// One part's share of the norm, kinetic and potential sums. It sets the densities if it is the
/// `first` part, and otherwise adds to them.
#[inline(always)]
fn quadratic_sums<S: Lanes, const T: usize>(
    simd: S,
    [phi, p, l_phi, l_p, potential]: [&[Line]; 5],
    weights: Weights,
    first: bool,
    [own, mixed, square]: &mut [[Line; CHUNK]; 3],
) -> [Triple; 3] {
    let n = simd.count(phi);
    let (phi, p, l_phi, l_p) =
        (simd.view(phi, n), simd.view(p, n), simd.view(l_phi, n), simd.view(l_p, n));
    let (potential, weights) = (simd.view(potential, n), weights.view(simd, n));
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
