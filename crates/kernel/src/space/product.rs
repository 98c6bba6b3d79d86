//! The inner product. On a folded grid a stored point stands for its mirror images too, so every
//! sum over points takes its [`Weights`], and only a [`super::Space`] hands those out.

use crate::machine::simd::{Isa, Lanes, Line, View, dispatch, flat};

/// How many points of the whole grid each stored point stands for, from some line on.
#[derive(Clone, Copy)]
pub struct Weights<'a>(pub(super) Option<&'a [Line]>);

impl<'a> Weights<'a> {
    /// The same from `line` lines further on.
    #[inline(always)]
    pub fn from(self, line: usize) -> Self {
        Self(self.0.map(|weights| &weights[line..]))
    }

    /// The weight at place `at` of a flat field.
    pub fn at(self, at: usize) -> f64 {
        self.0.map_or(1.0, |weights| flat(weights)[at])
    }

    /// The first `count` vectors, for [`crate::machine::simd::Vector::weighted`] in a fused pass.
    #[inline(always)]
    pub fn view<S: Lanes>(self, simd: S, count: usize) -> Option<View<'a, S>> {
        simd.view_some(self.0, count)
    }

    /// The weighted sum of x · y.
    pub fn dot(self, isa: Isa, x: &[Line], y: &[Line]) -> f64 {
        dispatch!(isa, |simd| self.dots(simd, [x], [y]))[0][0]
    }

    /// The weighted sum of f · x².
    pub fn expectation(self, isa: Isa, f: &[Line], x: &[Line]) -> f64 {
        dispatch!(isa, |simd| {
            let n = simd.count(x);
            let (f, x, weights) = (simd.view(f, n), simd.view(x, n), self.view(simd, n));
            let mut sum = simd.splat(0.0);
            for i in 0..n {
                sum = sum.plus(f.get(i) * x.get(i), x.get(i).weighted(&weights, i));
            }
            sum.total()
        })
    }

    /// The weighted sum of xₐ · y_b for every a and b.
    #[inline(always)]
    pub fn dots<S: Lanes, const N: usize>(
        self,
        simd: S,
        x: [&[Line]; N],
        y: [&[Line]; N],
    ) -> [[f64; N]; N] {
        let n = simd.count(x[0]);
        let weights = self.view(simd, n);
        let (mut xs, mut ys) = ([simd.view(x[0], n); N], [simd.view(y[0], n); N]);
        for a in 1..N {
            (xs[a], ys[a]) = (simd.view(x[a], n), simd.view(y[a], n));
        }
        let mut sums = [[simd.splat(0.0); N]; N];
        for i in 0..n {
            for (sums, x) in sums.iter_mut().zip(&xs) {
                let x = x.get(i).weighted(&weights, i);
                for (sum, y) in sums.iter_mut().zip(&ys) {
                    *sum = sum.plus(x, y.get(i));
                }
            }
        }
        let mut totals = [[0.0; N]; N];
        for (total, sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *total = sum.total();
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use crate::api::{Axis, Boundary};
    use crate::machine::simd::tests::every_isa;
    use crate::space::state::tests::sampled;

    #[test]
    fn folding_changes_no_integral() {
        let grid = [30, 33, 28].map(|points| Axis::new(-6.0, 6.0, points, Boundary::Periodic));
        let gaussian = |[x, y, z]: [f64; 3]| (-(x * x + y * y + z * z) / 2.0).exp();
        for isa in every_isa() {
            for folds in 0..8 {
                let state = sampled(isa, &grid, [0, 1, 2].map(|a| folds >> a & 1 == 1), gaussian);
                assert!((state.norm(0) - std::f64::consts::PI.powf(1.5)).abs() < 1e-12);
            }
        }
    }
}
