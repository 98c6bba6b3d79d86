//! A vector of doubles with operators, so that a pass reads as its formula.

use super::{Line, Native, WIDTH};
use bytemuck::{cast, cast_slice, cast_slice_mut};
use pulp::Simd;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

/// How many lines ahead a stream is prefetched.
const AHEAD: usize = 64;

#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    simd: S,
    raw: S::f64s,
}

/// Lines, read as vectors.
#[derive(Clone, Copy)]
pub struct View<'a, S: Simd> {
    simd: S,
    raw: &'a [S::f64s],
}

/// Lines, read and written as vectors.
pub struct ViewMut<'a, S: Simd> {
    simd: S,
    raw: &'a mut [S::f64s],
}

/// The ways to get a [`Vector`].
pub trait Lanes: Native {
    /// The vectors in a line.
    const PER_LINE: usize = WIDTH / Self::F64_LANES;

    #[inline(always)]
    fn splat(self, value: f64) -> Vector<Self> {
        Vector { simd: self, raw: self.splat_f64s(value) }
    }

    /// Vector `piece` of `line`.
    #[inline(always)]
    fn load(self, line: &Line, piece: usize) -> Vector<Self> {
        self.view(std::slice::from_ref(line), Self::PER_LINE).get(piece)
    }

    /// The vector that begins at `values[at]`, aligned or not.
    #[inline(always)]
    fn load_at(self, values: &[f64], at: usize) -> Vector<Self> {
        let bytes = cast_slice(&values[at..at + Self::F64_LANES]);
        Vector { simd: self, raw: bytemuck::pod_read_unaligned(bytes) }
    }

    /// The first `count` vectors. Views of one count share one bounds check.
    #[inline(always)]
    fn view(self, lines: &[Line], count: usize) -> View<'_, Self> {
        View { simd: self, raw: &cast_slice(lines)[..count] }
    }

    #[inline(always)]
    fn view_mut(self, lines: &mut [Line], count: usize) -> ViewMut<'_, Self> {
        ViewMut { simd: self, raw: &mut cast_slice_mut(lines)[..count] }
    }

    #[inline(always)]
    fn view_some(self, lines: Option<&[Line]>, count: usize) -> Option<View<'_, Self>> {
        Some(self.view(lines?, count))
    }

    /// The vectors in `lines`.
    #[inline(always)]
    fn count(self, lines: &[Line]) -> usize {
        lines.len() * Self::PER_LINE
    }
}

impl<S: Native> Lanes for S {}

impl<S: Native> View<'_, S> {
    /// [`Self::get`] on a field that is read from end to end. It asks for what comes next.
    #[inline(always)]
    pub fn stream(&self, i: usize) -> Vector<S> {
        self.simd.prefetch(&self.raw[i], AHEAD);
        self.get(i)
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> Vector<S> {
        Vector { simd: self.simd, raw: self.raw[i] }
    }
}

impl<S: Native> ViewMut<'_, S> {
    #[inline(always)]
    pub fn stream(&self, i: usize) -> Vector<S> {
        self.simd.prefetch(&self.raw[i], AHEAD);
        self.get(i)
    }

    #[inline(always)]
    pub fn get(&self, i: usize) -> Vector<S> {
        Vector { simd: self.simd, raw: self.raw[i] }
    }

    #[inline(always)]
    pub fn set(&mut self, i: usize, value: Vector<S>) {
        self.raw[i] = value.raw;
    }
}

impl<S: Native> Vector<S> {
    #[inline(always)]
    fn with(self, raw: S::f64s) -> Self {
        Self { simd: self.simd, raw }
    }

    #[inline(always)]
    pub fn store(self, line: &mut Line, piece: usize) {
        self.simd.view_mut(std::slice::from_mut(line), S::PER_LINE).set(piece, self);
    }

    /// self + a·b
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(a.raw, b.raw, self.raw))
    }

    /// self − a·b
    #[inline(always)]
    pub fn minus(self, a: Self, b: Self) -> Self {
        self.with(self.simd.negate_mul_add_e_f64s(a.raw, b.raw, self.raw))
    }

    /// Times the multiplicity of each point, where mirror symmetry has folded the grid.
    #[inline(always)]
    pub fn weighted(self, weights: &Option<View<'_, S>>, i: usize) -> Self {
        match weights {
            Some(weights) => self * weights.get(i),
            None => self,
        }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    /// The bits that `mask` has too.
    #[inline(always)]
    pub fn masked(self, mask: Self) -> Self {
        self.with(self.simd.and_f64s(self.raw, mask.raw))
    }

    /// 1/√self to five digits, for a positive self: the exponent is halved in integers, then come
    /// two Newton steps. A root and a division take several times as long.
    #[inline(always)]
    pub fn rough_inverse_root(self) -> Self {
        let simd = self.simd;
        // Only the upper half of each double takes part, so 32-bit shifts and differences serve.
        const UPPER: u64 = 0xFFFF_FFFF << 32;
        const BIAS: u64 = 0x5FE6_EB50 << 32;
        let mut root = self.with(if S::IS_SCALAR {
            cast(BIAS.wrapping_sub(cast::<_, u64>(self.raw) >> 1 & UPPER))
        } else {
            let upper = simd.and_u64s(cast(self.raw), simd.splat_u64s(UPPER));
            let halved = simd.wrapping_dyn_shr_u32s(cast(upper), simd.splat_u32s(1));
            cast(simd.sub_u32s(cast(simd.splat_u64s(BIAS)), halved))
        });
        let half = self * simd.splat(0.5);
        for _ in 0..2 {
            root = root * simd.splat(1.5).minus(half * root, root);
        }
        root
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.simd.reduce_max_f64s(self.raw)
    }
}

impl<S: Native> Add for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.with(self.simd.add_f64s(self.raw, other.raw))
    }
}

impl<S: Native> AddAssign for Vector<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Native> Sub for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.with(self.simd.sub_f64s(self.raw, other.raw))
    }
}

impl<S: Native> Mul for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.with(self.simd.mul_f64s(self.raw, other.raw))
    }
}

impl<S: Native> Div for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        self.with(self.simd.div_f64s(self.raw, other.raw))
    }
}

impl<S: Native> Neg for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.xor_f64s(self.raw, self.simd.splat_f64s(-0.0)))
    }
}
