//! Discrete Fourier transforms of a few points, one independent transform in each lane.

use super::Pair;
use crate::machine::simd::{Lanes, Vector};
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::{Add, Sub};

#[derive(Clone, Copy)]
pub struct Complex<S: Lanes> {
    pub re: Vector<S>,
    pub im: Vector<S>,
}

impl<S: Lanes> Complex<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { re: simd.splat(0.0), im: simd.splat(0.0) }
    }

    #[inline(always)]
    pub fn load(simd: S, pair: &Pair, piece: usize) -> Self {
        Self { re: simd.load(&pair[0], piece), im: simd.load(&pair[1], piece) }
    }

    #[inline(always)]
    pub fn store(self, pair: &mut Pair, piece: usize) {
        self.re.store(&mut pair[0], piece);
        self.im.store(&mut pair[1], piece);
    }

    /// Swapping the parts before and after a forward transform makes it an inverse one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    #[inline(always)]
    pub fn scaled(self, factor: Vector<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// self + factor · other
    #[inline(always)]
    pub fn plus(self, factor: Vector<S>, other: Self) -> Self {
        Self { re: self.re.plus(factor, other.re), im: self.im.plus(factor, other.im) }
    }

    /// self · (re + i im)
    #[inline(always)]
    pub fn times(self, re: Vector<S>, im: Vector<S>) -> Self {
        Self { re: (self.re * re).minus(self.im, im), im: (self.re * im).plus(self.im, re) }
    }

    /// self − i · other and self + i · other
    #[inline(always)]
    pub fn turned(self, other: Self) -> (Self, Self) {
        (
            Self { re: self.re + other.im, im: self.im - other.re },
            Self { re: self.re - other.im, im: self.im + other.re },
        )
    }
}

impl<S: Lanes> Add for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Lanes> Sub for Complex<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// X_k = Σ x_j e^(−2πijk/R), for R = 2, 4, 8 or odd. `roots[j]` is (cos, sin) of 2πj/R.
#[inline(always)]
pub fn butterfly<S: Lanes, const R: usize>(
    simd: S,
    x: &mut [Complex<S>; R],
    roots: &[[f64; 2]; R],
) {
    match &mut x[..] {
        [a, b] => (*a, *b) = (*a + *b, *a - *b),
        [a, b, c, d] => [*a, *b, *c, *d] = four(*a, *b, *c, *d),
        [a, b, c, d, e, f, g, h] => {
            let even = four(*a, *c, *e, *g);
            let odd = four(*b, *d, *f, *h);
            let (plus, minus) = (simd.splat(FRAC_1_SQRT_2), simd.splat(-FRAC_1_SQRT_2));
            // (1 − i) odd₁ and (1 + i) odd₃
            let first = odd[1].turned(odd[1]).0;
            let third = odd[3].turned(odd[3]).1;
            (*a, *e) = (even[0] + odd[0], even[0] - odd[0]);
            (*b, *f) = (even[1].plus(plus, first), even[1].plus(minus, first));
            (*c, *g) = even[2].turned(odd[2]);
            (*d, *h) = (even[3].plus(minus, third), even[3].plus(plus, third));
        }
        _ => odd(simd, x, roots),
    }
}

#[inline(always)]
fn four<S: Lanes>(a: Complex<S>, b: Complex<S>, c: Complex<S>, d: Complex<S>) -> [Complex<S>; 4] {
    let (first, third) = (a - c).turned(b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

/// X_k and X_(R−k) share a cosine sum over x_j + x_(R−j) and a sine sum over x_j − x_(R−j).
#[inline(always)]
fn odd<S: Lanes, const R: usize>(simd: S, x: &mut [Complex<S>; R], roots: &[[f64; 2]; R]) {
    let mut folded = *x;
    for j in 1..R / 2 + 1 {
        (folded[j], folded[R - j]) = (x[j] + x[R - j], x[j] - x[R - j]);
        x[0] = x[0] + folded[j];
    }
    for k in 1..R / 2 + 1 {
        let mut cosines = folded[0].plus(simd.splat(roots[k][0]), folded[1]);
        let mut sines = folded[R - 1].scaled(simd.splat(roots[k][1]));
        for j in 2..R / 2 + 1 {
            let [cos, sin] = roots[j * k % R];
            cosines = cosines.plus(simd.splat(cos), folded[j]);
            sines = sines.plus(simd.splat(sin), folded[R - j]);
        }
        (x[k], x[R - k]) = cosines.turned(sines);
    }
}
