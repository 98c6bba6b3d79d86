//! The phases that the energy leaves free.

use crate::hamiltonian::Hamiltonian;
use crate::machine::memory::Parts;
use crate::space::Space;
use num_complex::Complex64;
use std::f64::consts::TAU;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gauge {
    /// Each component has its own phase.
    Separate,
    /// Component j can turn by a + bj: a common phase, and a rotation of the spin about z.
    Staggered,
    /// All share one phase.
    Common,
}

/// ∫ xⱼ* yⱼ of each component, without the volume of a cell.
pub fn overlaps(space: &Space, planes: usize, [x, y]: [Parts; 2]) -> Vec<Complex64> {
    let dot = |a: usize, b: usize| space.weights(0).dot(space.isa, x.part(a), y.part(b));
    let overlap = |re: usize| match (planes, re + 1) {
        (1, _) => dot(re, re).into(),
        (_, im) => Complex64::new(dot(re, re) + dot(im, im), dot(re, im) - dot(im, re)),
    };
    (0..x.count()).step_by(planes).map(overlap).collect()
}

fn direction(z: Complex64) -> Complex64 {
    if z.norm() > 0.0 { z / z.norm() } else { Complex64::ONE }
}

impl Gauge {
    pub fn of(hamiltonian: &Hamiltonian) -> Self {
        let character = &hamiltonian.character;
        match (character.exchanges_atoms, character.conserves_magnetization) {
            (false, _) => Self::Separate,
            (true, true) => Self::Staggered,
            (true, false) => Self::Common,
        }
    }

    /// The free phase factors that bring the components of x nearest to those of y, given their
    /// [`overlaps`].
    pub fn turns(self, overlaps: &[Complex64]) -> Vec<Complex64> {
        let stagger = |b: f64| (0..overlaps.len()).map(move |j| Complex64::cis(b * j as f64));
        let total = |b: f64| stagger(-b).zip(overlaps).map(|(turn, o)| turn * o).sum::<Complex64>();
        let mut fullest: Vec<usize> = (0..overlaps.len()).collect();
        fullest.sort_by(|&p, &q| overlaps[q].norm().total_cmp(&overlaps[p].norm()));
        let b = match (self, &fullest[..]) {
            (Self::Separate, _) => return overlaps.iter().copied().map(direction).collect(),
            // The two fullest components fix b, but for a multiple of 2π/(q − p).
            (Self::Staggered, &[p, q, ..]) => {
                let angle = (overlaps[q] * overlaps[p].conj()).arg();
                let choice = |k: usize| (angle + TAU * k as f64) / (q as f64 - p as f64);
                let fits = |a: &f64, b: &f64| total(*a).norm().total_cmp(&total(*b).norm());
                (0..p.abs_diff(q)).map(choice).max_by(fits).unwrap_or(0.0)
            }
            _ => 0.0,
        };
        stagger(b).map(|turn| turn * direction(total(b))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_spinor_is_turned_back_whichever_components_are_empty() {
        let mut random = fastrand::Rng::with_seed(1);
        for filled in 1..32 {
            let (a, b) = (TAU * random.f64(), TAU * random.f64());
            let size = |j: u32| f64::from(filled >> j & 1) * (1.0 + f64::from(j * j % 7));
            let overlap = |j: u32| Complex64::from_polar(size(j), a + b * f64::from(j));
            let overlaps: Vec<_> = (0..5).map(overlap).collect();
            for gauge in [Gauge::Staggered, Gauge::Separate] {
                for (turn, overlap) in gauge.turns(&overlaps).iter().zip(&overlaps) {
                    assert!((turn.conj() * overlap - overlap.norm()).norm() < 1e-12);
                }
            }
        }
    }
}
