//! What a term sees of a state: one chunk at a time, with the arithmetic that it needs on it.
//!
//! Each operation is a vectorised loop over lines that lie in the first-level cache, so a term is
//! plain code that knows nothing of instruction sets, threads or folding.

use crate::machine::memory::{Parts, PartsMut};
use crate::machine::passes::{CHUNK, add_scaled, gather_product};
use crate::machine::simd::{Isa, Lanes, Line, dispatch};
use crate::space::Weights;
use std::ops::{Deref, DerefMut, Range};

pub struct Patch<'a> {
    pub isa: Isa,
    /// Its lines in a whole field.
    pub lines: Range<usize>,
    pub weights: Weights<'a>,
    /// φ
    pub state: Parts<'a>,
    /// ρⱼ
    pub densities: Parts<'a>,
}

/// A change of the state on a patch.
pub struct Variation<'a> {
    /// δφ
    pub state: Parts<'a>,
    /// δρⱼ = 2 Re φⱼ* δφⱼ
    pub densities: Parts<'a>,
}

/// One real number for each point of a patch, on the stack.
pub struct Strip {
    lines: [Line; CHUNK],
    len: usize,
}

impl Deref for Strip {
    type Target = [Line];

    fn deref(&self) -> &[Line] {
        &self.lines[..self.len]
    }
}

impl DerefMut for Strip {
    fn deref_mut(&mut self) -> &mut [Line] {
        &mut self.lines[..self.len]
    }
}

impl Patch<'_> {
    pub fn components(&self) -> usize {
        self.densities.count()
    }

    /// The parts of a component.
    pub fn planes(&self) -> usize {
        self.state.count() / self.components()
    }

    /// The patch's stretch of a whole field.
    pub fn of<'f>(&self, field: &'f [Line]) -> &'f [Line] {
        &field[self.lines.clone()]
    }

    #[inline(always)]
    pub fn zeros(&self) -> Strip {
        Strip { lines: [Line::ZERO; CHUNK], len: self.lines.len() }
    }

    /// Σ weightⱼ · partⱼ
    #[inline(always)]
    pub fn combine(&self, weights: impl IntoIterator<Item = f64>, parts: Parts) -> Strip {
        let mut sum = self.zeros();
        for (j, weight) in (0..parts.count()).zip(weights) {
            self.add(weight, parts.part(j), &mut sum);
        }
        sum
    }

    /// out ← out + factor · x
    pub fn add(&self, factor: f64, x: &[Line], out: &mut [Line]) {
        dispatch!(self.isa, |simd| add_scaled(simd, factor, x, out));
    }

    /// out ← out + factor · x · y
    pub fn add_product(&self, factor: f64, x: &[Line], y: &[Line], out: &mut [Line]) {
        dispatch!(self.isa, |simd| gather_product(simd, false, factor, [x, y], out));
    }

    /// The weighted sum of x · y.
    pub fn dot(&self, x: &[Line], y: &[Line]) -> f64 {
        self.weights.dot(self.isa, x, y)
    }
}

/// The mean field Uⱼ of each component on a patch.
pub struct MeanField<'a> {
    pub values: PartsMut<'a>,
    /// What the Hessian's diagonal has beyond K + U − μ, if a preconditioner wants to know.
    pub stiffness: Option<PartsMut<'a>>,
}

impl MeanField<'_> {
    /// Adds factor · x to Uⱼ, and returns the weighted sum of that times ρⱼ.
    pub fn add(&mut self, patch: &Patch, j: usize, factor: f64, x: &[Line]) -> f64 {
        let (density, out) = (patch.densities.part(j), self.values.part_mut(j));
        dispatch!(patch.isa, |simd| add_and_weigh(simd, factor, x, (density, patch.weights), out))
    }

    /// Adds factor · x to the stiffness of component `j`. A rough value serves.
    pub fn stiffen(&mut self, patch: &Patch, j: usize, factor: f64, x: &[Line]) {
        if let Some(stiffness) = &mut self.stiffness {
            patch.add(factor, x, stiffness.part_mut(j));
        }
    }
}

#[inline(always)]
fn add_and_weigh<S: Lanes>(
    simd: S,
    factor: f64,
    x: &[Line],
    (density, weights): (&[Line], Weights),
    out: &mut [Line],
) -> f64 {
    let (n, factor) = (simd.count(out), simd.splat(factor));
    let (x, density, weights) = (simd.view(x, n), simd.view(density, n), weights.view(simd, n));
    // Two sums take turns, so that neither waits for itself.
    let (mut out, mut sums) = (simd.view_mut(out, n), [simd.splat(0.0); 2]);
    for i in 0..n {
        let field = factor * x.stream(i);
        out.set(i, out.get(i) + field);
        sums = [sums[1], sums[0].plus(field, density.get(i).weighted(&weights, i))];
    }
    (sums[0] + sums[1]).total()
}
