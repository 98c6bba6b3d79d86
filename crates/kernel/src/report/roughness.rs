//! Kinks and steps in the potential.
//!
//! The grid samples such a potential with an error of order h² or h, far above what the state's
//! spectrum shows. With D = δ²/4, the sum Σ ρ|DⁿV| falls quickly with n for a smooth V. At a kink or
//! a step it stays the same, at about three times that error.

use super::{Subject, Survey};
use crate::machine::simd::flat;

/// The sums after this many applications of D and after half as many are compared.
const ORDER: usize = 6;

impl Subject<'_> {
    /// An estimate of the energy error from kinks and steps along extent `at`. It is the median over
    /// three lines through the cloud, so that the harmless tip of a cone does not count.
    pub(super) fn roughness_error(&self, survey: &Survey, at: usize) -> f64 {
        let layout = &self.state.space.layout;
        let error_at = |share: f64| {
            let mut index =
                [0, 1, 2].map(|other| if other == at { 0 } else { survey.quantile(other, share) });
            let place = |i: usize| {
                index[at] = i;
                layout.offset(index)
            };
            let line: Vec<usize> = (0..layout.extents[at].axis.points).map(place).collect();
            (0..self.state.components).map(|j| self.roughness_on(&line, j)).sum::<f64>()
        };
        let mut errors = if layout.dimensions() == 1 {
            [error_at(0.5); 3]
        } else {
            [0.3, 0.5, 0.7].map(error_at)
        };
        errors.sort_by(f64::total_cmp);
        // A very high step only moves a wall by a part of a cell.
        errors[1].min(4.0 * self.scale() / layout.extents[at].axis.points as f64)
    }

    fn roughness_on(&self, line: &[usize], j: usize) -> f64 {
        let (potential, density) =
            (flat(self.hamiltonian.terms.potential.of(j)), self.state.density_of(j));
        let mut differences: Vec<f64> = line.iter().map(|&at| potential[at]).collect();
        let densities: Vec<f64> = line.iter().map(|&at| density(at)).collect();
        let mut sums = [0.0; 2];
        for order in 1..=ORDER.min(line.len().saturating_sub(1) / 2) {
            for i in 2..differences.len() {
                differences[i - 2] =
                    (differences[i - 2] - 2.0 * differences[i - 1] + differences[i]) / 4.0;
            }
            differences.truncate(differences.len() - 2);
            if order % (ORDER / 2) == 0 {
                sums[order / ORDER] =
                    differences.iter().zip(&densities[order..]).map(|(d, rho)| d.abs() * rho).sum();
            }
        }
        let mean = sums[1] / densities.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        if sums[1] > 0.5 * sums[0] { mean * self.evaluation.norms[j] / 3.0 } else { 0.0 }
    }
}
