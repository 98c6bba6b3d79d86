//! How far a state lies from that of a finer run.

use crate::input::{Samples, resample};
use nadir_format::{Axis, Outcome};
use num_complex::Complex64;

/// Each component of the state of `outcome`, on `grid`.
pub fn components_on(outcome: &Outcome, grid: &[Axis]) -> Option<Vec<Vec<Complex64>>> {
    let Samples { shape, re, im, .. } = Samples::state_of(outcome)?;
    let size = re.len() / shape[0];
    let component = |j: usize| {
        let carry = |part: &[f64]| resample(part[j * size..][..size].to_vec(), &outcome.grid, grid);
        let im = im.as_deref().map(carry).unwrap_or_default();
        let parts = carry(&re).into_iter().zip(im.into_iter().chain(std::iter::repeat(0.0)));
        parts.map(|(re, im)| Complex64::new(re, im)).collect()
    };
    Some((0..shape[0]).map(component).collect())
}

/// The ℓ² and the ℓ∞ norm of `coarse` − `fine` over all components, on the coarse grid.
///
/// A stationary state is fixed only up to a constant phase in each component. With `free_phase`,
/// that of `fine` is turned to bring it closest.
pub fn between(coarse: &Outcome, fine: &Outcome, free_phase: bool) -> Option<[f64; 2]> {
    let grid = &coarse.grid;
    let (mut sum, mut largest) = (0.0, 0.0_f64);
    for (own, other) in components_on(coarse, grid)?.iter().zip(components_on(fine, grid)?) {
        let overlap: Complex64 = own.iter().zip(&other).map(|(a, b)| a * b.conj()).sum();
        let turn = Complex64::cis(if free_phase { overlap.arg() } else { 0.0 });
        for square in own.iter().zip(other).map(|(a, b)| (a - turn * b).norm_sqr()) {
            (sum, largest) = (sum + square, largest.max(square));
        }
    }
    let cell_volume: f64 = grid.iter().map(Axis::spacing).product();
    Some([(sum * cell_volume).sqrt(), largest.sqrt()])
}

#[cfg(test)]
mod tests {
    use super::*;
    use nadir_format::{Boundary, Dataset};
    use std::f64::consts::PI;

    /// The components sin(πx/2) × each of `factors`, between walls at 0 and 2.
    fn state(points: usize, factors: [Complex64; 2]) -> Outcome {
        let axis = Axis::new(0.0, 2.0, points, Boundary::Dirichlet);
        let component = |factor: Complex64| {
            (0..points).map(move |i| factor * (PI * axis.coordinate(i) / 2.0).sin())
        };
        let values = factors.into_iter().flat_map(component).flat_map(|z| [z.re, z.im]).collect();
        let mut outcome = Outcome::default();
        outcome.grid = vec![axis];
        outcome.datasets.push(Dataset::new("state", vec![2, points], true, values));
        outcome
    }

    #[test]
    fn norms_match_their_closed_forms_on_staggered_grids() {
        let coarse = state(15, [Complex64::ONE; 2]);
        let fine = state(30, [Complex64::from_polar(1.3, 2.0), Complex64::from(-0.6)]);
        let [l2, largest] = between(&coarse, &fine, true).unwrap();
        assert!((l2 - 0.5).abs() < 1e-13 && (largest - 0.4).abs() < 1e-13, "{l2} {largest}");
        let [l2, largest] = between(&coarse, &state(30, [Complex64::I; 2]), false).unwrap();
        assert!((l2 - 2.0).abs() < 1e-13 && (largest - 2_f64.sqrt()).abs() < 1e-13);
    }
}
