//! Instruction sets, chosen at run time, and the cache line that fields are made of.
//!
//! Only code inlined into [`dispatch!`] is vectorised, so every function that takes a `simd`
//! argument, and every closure inside one, is `#[inline(always)]`.

mod native;
mod vector;

use native::Native;
pub(crate) use vector::{Lanes, Vector, View, ViewMut};

use crate::api::SimdLevel;
use bytemuck::{Pod, Zeroable};

/// The doubles in a [`Line`].
pub const WIDTH: usize = 8;

/// One cache line: a whole number of vectors on every instruction set.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [f64; WIDTH]);

impl Line {
    pub const ZERO: Self = Self([0.0; WIDTH]);
}

/// The real and imaginary parts of eight complex numbers.
pub type Pair = [Line; 2];

/// A line in single precision.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Narrow([f32; WIDTH]);

impl Narrow {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn new(line: &Line) -> Self {
        let mut narrow = Self::ZERO;
        for lane in 0..WIDTH {
            narrow.0[lane] = line.0[lane] as f32;
        }
        narrow
    }

    #[inline(always)]
    pub fn widened(&self) -> Line {
        let mut line = Line::ZERO;
        for lane in 0..WIDTH {
            line.0[lane] = f64::from(self.0[lane]);
        }
        line
    }
}

#[inline(always)]
pub fn flat(lines: &[Line]) -> &[f64] {
    bytemuck::cast_slice(lines)
}

#[inline(always)]
pub fn flat_mut(lines: &mut [Line]) -> &mut [f64] {
    bytemuck::cast_slice_mut(lines)
}

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable(pulp::Scalar),
}

impl Isa {
    pub fn new(level: SimdLevel) -> Option<Self> {
        use SimdLevel::{Auto, Avx2, Avx512, Neon, Scalar};
        match level {
            Auto => [Avx512, Avx2, Neon, Scalar].into_iter().find_map(Self::new),
            #[cfg(target_arch = "x86_64")]
            Avx512 => pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2 => pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            Neon => pulp::aarch64::Neon::try_new().map(Self::Neon),
            Scalar => Some(Self::Portable(pulp::Scalar)),
            _ => None,
        }
    }
}

impl SimdLevel {
    /// Whether this processor has the level.
    pub fn is_available(self) -> bool {
        Isa::new(self).is_some()
    }
}

/// The bound makes `body` a plain `FnOnce`. Any other closure would be called through a shim that
/// is compiled without the instruction set.
#[inline(always)]
pub fn vectorize<T>(simd: impl pulp::Simd, body: impl FnOnce() -> T) -> T {
    simd.vectorize(body)
}

/// `dispatch!(isa, |simd| body)` compiles `body` once for each instruction set and runs the one
/// for `isa`. It stands in for a generic closure, which Rust lacks.
macro_rules! dispatch {
    ($isa:expr, |$simd:ident| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::machine::simd::Isa::Avx512($simd) => $crate::machine::simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::machine::simd::Isa::Avx2($simd) => $crate::machine::simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            $crate::machine::simd::Isa::Neon($simd) => $crate::machine::simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            $crate::machine::simd::Isa::Portable($simd) => $crate::machine::simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use dispatch;

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Every instruction set that this processor has.
    pub fn every_isa() -> impl Iterator<Item = Isa> {
        use SimdLevel::{Avx2, Avx512, Neon, Scalar};
        [Avx512, Avx2, Neon, Scalar].into_iter().filter_map(Isa::new)
    }

    #[test]
    fn a_transpose_swaps_rows_and_lanes() {
        let rows = std::array::from_fn(|i| Line(std::array::from_fn(|j| (10 * i + j) as f64)));
        for isa in every_isa() {
            for (j, column) in dispatch!(isa, |simd| simd.transpose(rows)).iter().enumerate() {
                assert_eq!(column.0, rows.map(|row| row.0[j]), "{isa:?}");
            }
        }
    }

    #[test]
    fn the_rough_root_has_five_digits_at_any_size() {
        for (isa, step) in every_isa().flat_map(|isa| (-400..400).map(move |step| (isa, step))) {
            let value = 4.7_f64.powi(step);
            let root = dispatch!(isa, |simd| simd.splat(value).rough_inverse_root().largest());
            assert!((root * value.sqrt() - 1.0).abs() < 1e-5, "{value} on {isa:?}");
        }
    }
}
