//! Kinks and steps in the potential, and its slope at a Neumann wall.
//!
//! The grid samples such a potential with an error of order h² or h, far above what the state's
//! spectrum shows. With D = δ²/4, the sum Σ ρ|DⁿV| falls quickly with n for a smooth V. At a kink or
//! a step it stays the same, at about three times that error.

use super::gas::{face, moved};
use super::{Subject, Survey};
use crate::api::Boundary;
use crate::machine::simd::flat;

/// The sums after this many applications of D and after one fewer are compared,
const ORDER: usize = 6;
/// and the potential is rough if the last one keeps this share.
const KEPT: f64 = 0.87;
/// A step that costs the error e leaves about e² hm/(10 n) in the spectrum's tail, where n is the
/// line density at it. This stands for the 10, with a margin.
const TAIL_MARGIN: f64 = 1000.0;
/// δ⁸ at the first point of a function that is mirrored at the wall. It is −5h for x, and 0 for
/// even powers up to the sixth.
const MIRRORED_DIFFERENCE: [f64; 5] = [14.0, -28.0, 20.0, -7.0, 1.0];

impl Subject<'_> {
    /// An estimate of the energy error from kinks and steps along extent `at`, or 0 if the spectrum
    /// shows it to be below `limit`. It is the mean over lines that part the cloud evenly.
    pub(super) fn roughness_error(&self, survey: &Survey, at: usize, limit: f64) -> f64 {
        let layout = &self.state.space.layout;
        let axis = &layout.extents[at].axis;
        let peak = survey.marginals[at].iter().copied().fold(0.0, f64::max);
        let stiffness = self.hamiltonian.constraints.total_norm() * peak
            / (axis.spacing().powi(2) * self.hamiltonian.terms.kinetic.lightest_mass());
        if TAIL_MARGIN * self.evaluation.tails[at] * stiffness < limit * limit {
            return 0.0;
        }
        // An even count keeps the lines off the middle, where a cone has its harmless tip.
        let places = |other: usize| -> Vec<usize> {
            let points = layout.extents[other].axis.points;
            let count = if other == at || points == 1 { 1 } else { 2 * (points / 32).clamp(2, 8) };
            (0..count).map(|i| survey.quantile(other, (i as f64 + 0.5) / count as f64)).collect()
        };
        let (first, second) = ((at + 1) % 3, (at + 2) % 3);
        let (rows, columns) = (places(first), places(second));
        let (mut error, mut line, mut room) = (0.0, Vec::new(), Vec::new());
        for (&a, &b) in rows.iter().flat_map(|a| columns.iter().map(move |b| (a, b))) {
            let index = moved(moved([0; 3], first, a), second, b);
            let start = layout.offset(index);
            let stride = layout.offset(moved(index, at, 1.min(axis.points - 1))) - start;
            line.clear();
            line.extend((0..axis.points).map(|i| start + stride * layout.extents[at].home(i)));
            for j in 0..self.state.components {
                error += self.roughness_on(&line, j, &mut room);
            }
        }
        // A very high step only moves a wall by a part of a cell.
        (error / (rows.len() * columns.len()) as f64).min(4.0 * self.scale() / axis.points as f64)
    }

    fn roughness_on(&self, line: &[usize], j: usize, differences: &mut Vec<f64>) -> f64 {
        let (potential, density) =
            (flat(self.hamiltonian.terms.potential.of(j)), self.state.density_of(j));
        if line.len() <= 2 * ORDER {
            return 0.0;
        }
        differences.clear();
        differences.extend(line.iter().map(|&at| potential[at]));
        for _ in 1..ORDER {
            for i in 2..differences.len() {
                differences[i - 2] =
                    (differences[i - 2] - 2.0 * differences[i - 1] + differences[i]) / 4.0;
            }
            differences.truncate(differences.len() - 2);
        }
        let [mut before, mut after, mut total] = [0.0; 3];
        for ([left, here, right], &at) in differences.array_windows().zip(&line[ORDER..]) {
            let density = density(at);
            before += density * here.abs();
            after += density * (left - 2.0 * here + right).abs() / 4.0;
            total += density;
        }
        let ends = line[..ORDER].iter().chain(&line[line.len() - ORDER..]);
        total += ends.map(|&at| density(at)).sum::<f64>();
        if after > KEPT * before { after / total * self.evaluation.norms[j] / 3.0 } else { 0.0 }
    }

    /// The energy error from the potential's slope at the Neumann walls of extent `at`. The cosine
    /// basis mirrors that into a kink, and the sum over the points misses h² ρ V′/24 at each wall.
    pub(super) fn wall_error(&self, at: usize) -> f64 {
        let layout = &self.state.space.layout;
        let (axis, reach) = (&layout.extents[at].axis, MIRRORED_DIFFERENCE.len());
        if axis.boundary != Boundary::Neumann || axis.points < reach {
            return 0.0;
        }
        let mut sum = 0.0;
        for j in 0..self.state.components {
            let (potential, density) =
                (flat(self.hamiltonian.terms.potential.of(j)), self.state.density_of(j));
            for end in [0, axis.points - 1] {
                for index in face(layout, at, end) {
                    let inwards = |i: usize| layout.offset(moved(index, at, end.abs_diff(i)));
                    let weights = MIRRORED_DIFFERENCE.iter().enumerate();
                    let difference: f64 = weights.map(|(i, w)| w * potential[inwards(i)]).sum();
                    let copies = layout.extents.iter().zip(index).map(|(e, i)| e.multiplicity(i));
                    sum += copies.product::<f64>() * density(inwards(0)) * difference;
                }
            }
        }
        (sum * layout.cell_volume() / (5.0 * 24.0)).abs()
    }
}
