//! The convolution along one axis.
//!
//! There, e^(τΔ_h/2) has the weights wⱼ = e^(−a) Iⱼ(a), a = τ/h². They sum to 1, so
//! Kₐφ = Σ_{j>0} (wⱼ/τ)(2φᵢ − φᵢ₊ⱼ − φᵢ₋ⱼ), which loses no digits at small τ. The sum is cut where
//! the rest is below rounding.

use crate::api::Boundary;
use crate::machine::simd::{Isa, Lanes, Line, Vector, ViewMut, WIDTH, dispatch, flat};
use crate::space::layout::Extent;
use std::ops::Range;

/// The radii that are compiled, each unrolled so that its window stays in registers.
const RADII: [usize; 7] = [2, 4, 6, 8, 10, 14, 24];
pub const WIDEST: usize = 24;
/// The most outputs that share one window.
pub const BLOCK: usize = 8;
/// The lines of halo on each side of a row.
pub const HALO: usize = WIDEST / WIDTH;

pub struct Stencil {
    pub tau: f64,
    pub radius: usize,
    /// The factor of φᵢ, then that of φᵢ₊ⱼ + φᵢ₋ⱼ.
    weights: [f64; WIDEST + 1],
    /// The stored point that holds each point from −radius on.
    pub sources: Vec<usize>,
}

/// A convolution across the stretches of `input`, which are `len` lines long and `stride` apart.
pub struct Across<'a> {
    pub input: &'a [Line],
    pub stride: usize,
    pub len: usize,
    /// The first stretch that `out` holds.
    pub first: usize,
    /// Whether K input is added to `out`.
    pub add: bool,
    pub out: &'a mut [Line],
    /// Rows with halos, which get (1 − τK) input for the next axis.
    pub smoothed: Option<&'a mut [Line]>,
}

/// Repeats `body` for each `j`. The compiler would not unroll so long a loop.
macro_rules! unrolled {
    ($j:ident in [$($value:literal),*] => $body:expr) => {
        $({ let $j: usize = $value; $body })*
    };
}

/// e^(−a) Iⱼ(a), from its power series.
fn heat_weight(a: f64, j: usize) -> f64 {
    let mut term = (1..=j).fold((-a).exp(), |term, i| term * a / (2.0 * i as f64));
    let mut sum = 0.0;
    for m in 1..40 {
        sum += term;
        term *= a * a / (4.0 * (m * (m + j)) as f64);
    }
    sum
}

/// The radius that an axis needs, if one is wide enough. A sine basis would need signs.
pub fn radius(extent: &Extent, tau: f64) -> Option<usize> {
    let a = tau / extent.axis.spacing().powi(2);
    let suffices =
        |&radius: &usize| heat_weight(a, radius + 1) <= f64::EPSILON / 4.0 * heat_weight(a, 1);
    (a < 8.0 && extent.axis.boundary != Boundary::Dirichlet)
        .then(|| RADII.into_iter().find(suffices))?
}

impl Stencil {
    pub fn new(extent: &Extent, tau: f64) -> Option<Self> {
        let (radius, n) = (radius(extent, tau)?, extent.axis.points as isize);
        let a = tau / extent.axis.spacing().powi(2);
        let mut weights = [0.0; WIDEST + 1];
        for j in (1..=radius).rev() {
            weights[j] = -heat_weight(a, j) / tau;
            weights[0] -= 2.0 * weights[j];
        }
        let source = |i: isize| match extent.axis.boundary {
            Boundary::Periodic => extent.home(i.rem_euclid(n) as usize),
            _ => i.rem_euclid(2 * n).min((-1 - i).rem_euclid(2 * n)) as usize,
        };
        let points = -(radius as isize)..(extent.stored() + radius) as isize;
        Some(Self { tau, radius, weights, sources: points.map(source).collect() })
    }

    pub fn across(&self, isa: Isa, job: Across) {
        match self.radius {
            2 => dispatch!(isa, |simd| self.across_blocks::<_, 2, { BLOCK + 4 }>(simd, job)),
            4 => dispatch!(isa, |simd| self.across_blocks::<_, 4, { BLOCK + 8 }>(simd, job)),
            6 => dispatch!(isa, |simd| self.across_blocks::<_, 6, { BLOCK + 12 }>(simd, job)),
            8 => dispatch!(isa, |simd| self.across_blocks::<_, 8, { BLOCK + 16 }>(simd, job)),
            10 => dispatch!(isa, |simd| self.across_blocks::<_, 10, { BLOCK + 20 }>(simd, job)),
            14 => dispatch!(isa, |simd| self.across_blocks::<_, 14, { BLOCK + 28 }>(simd, job)),
            _ => dispatch!(isa, |simd| self
                .across_blocks::<_, WIDEST, { BLOCK + 2 * WIDEST }>(simd, job)),
        }
    }

    /// Adds K of each `padded` row of `len` lines to the rows of `out`, which lie `stride` apart.
    pub fn along(&self, isa: Isa, padded: &[Line], len: usize, out: &mut [Line], stride: usize) {
        let rows = padded
            .chunks_exact(len + 2 * HALO)
            .zip(out.chunks_mut(stride).map(|out| &mut out[..len]));
        match self.radius {
            2 => dispatch!(isa, |simd| self.along_rows::<_, 2>(simd, rows)),
            4 => dispatch!(isa, |simd| self.along_rows::<_, 4>(simd, rows)),
            6 => dispatch!(isa, |simd| self.along_rows::<_, 6>(simd, rows)),
            8 => dispatch!(isa, |simd| self.along_rows::<_, 8>(simd, rows)),
            10 => dispatch!(isa, |simd| self.along_rows::<_, 10>(simd, rows)),
            14 => dispatch!(isa, |simd| self.along_rows::<_, 14>(simd, rows)),
            _ => dispatch!(isa, |simd| self.along_rows::<_, WIDEST>(simd, rows)),
        }
    }

    /// Adds tap `j` to each of `sums`, of which sum b is centred on `at(b · step + R)`.
    #[inline(always)]
    fn tap<S: Lanes, const R: usize>(
        &self,
        simd: S,
        j: usize,
        step: usize,
        at: &impl Fn(usize) -> Vector<S>,
        sums: &mut [Vector<S>],
    ) {
        if j <= R {
            let weight = simd.splat(self.weights[j]);
            for (b, sum) in sums.iter_mut().enumerate() {
                let middle = b * step + R;
                *sum = sum.plus(
                    weight,
                    if j == 0 { at(middle) } else { at(middle - j) + at(middle + j) },
                );
            }
        }
    }

    /// `N` is the length of a window: a block and twice the radius `R`.
    #[inline(always)]
    fn across_blocks<S: Lanes, const R: usize, const N: usize>(&self, simd: S, mut job: Across) {
        while !job.out.is_empty() {
            match job.out.len() / job.stride {
                BLOCK.. if S::REGISTER_COUNT >= 32 => {
                    self.across_block::<S, R, N, BLOCK>(simd, &mut job)
                }
                4.. if S::REGISTER_COUNT < 32 => self.across_block::<S, R, N, 4>(simd, &mut job),
                _ => self.across_block::<S, R, N, 1>(simd, &mut job),
            }
        }
    }

    /// Takes `B` stretches off the job. Every view has one length, so the loop is free of bounds
    /// checks and branches between its stores. With one, the compiler would finish the sums one
    /// after another, each waiting on itself.
    #[inline(always)]
    fn across_block<S: Lanes, const R: usize, const N: usize, const B: usize>(
        &self,
        simd: S,
        job: &mut Across,
    ) {
        let (n, stride, padded) = (job.len * S::PER_LINE, job.stride, job.len + 2 * HALO);
        let mut stretches = [simd.view(job.input, n); N];
        let sources = &self.sources[job.first..][..B + 2 * R];
        unrolled!(eight in [0, 8, 16, 24, 32, 40, 48] => for j in eight..(eight + 8).min(B + 2 * R) {
            stretches[j] = simd.view(&job.input[sources[j] * stride..], n);
        });
        job.first += B;
        let mut outs = take_views::<S, B>(simd, &mut job.out, 0..stride, n);
        let mut smoothed = None;
        if let Some(rows) = &mut job.smoothed {
            smoothed = Some(take_views::<S, B>(simd, rows, HALO..padded, n));
        }
        let (add, tau) = (job.add, simd.splat(self.tau));
        for i in 0..n {
            let (at, mut sums) = (
                #[inline(always)]
                |j: usize| stretches[j].get(i),
                [simd.splat(0.0); B],
            );
            unrolled!(j in [24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]
                => self.tap::<S, R>(simd, j, 1, &at, &mut sums));
            if let Some(rows) = &mut smoothed {
                for (b, row) in rows.iter_mut().enumerate() {
                    row.set(i, at(b + R).minus(tau, sums[b]));
                }
            }
            if add {
                for (sum, out) in sums.iter_mut().zip(&outs) {
                    *sum += out.get(i);
                }
            }
            for (&sum, out) in sums.iter().zip(&mut outs) {
                out.set(i, sum);
            }
        }
    }

    #[inline(always)]
    fn along_rows<'a, S: Lanes, const R: usize>(
        &self,
        simd: S,
        rows: impl Iterator<Item = (&'a [Line], &'a mut [Line])>,
    ) {
        let lines = if S::REGISTER_COUNT >= 32 { BLOCK } else { BLOCK / 2 }.div_ceil(S::PER_LINE);
        for (padded, out) in rows {
            let (values, whole) = (&flat(padded)[WIDEST - R..], out.len() / lines * lines);
            let (blocks, rest) = out.split_at_mut(whole);
            for (i, out) in blocks.chunks_exact_mut(lines).enumerate() {
                self.along_block::<S, R>(simd, &values[i * lines * WIDTH..], out);
            }
            for (i, out) in (whole..).zip(rest.chunks_exact_mut(1)) {
                self.along_block::<S, R>(simd, &values[i * WIDTH..], out);
            }
        }
    }

    /// Unaligned loads bound the speed here, so taps that can share them stand together: those
    /// whose j are equal or opposite modulo 8.
    #[inline(always)]
    fn along_block<S: Lanes, const R: usize>(&self, simd: S, values: &[f64], out: &mut [Line]) {
        let (n, values) = (simd.count(out), &values[..out.len() * WIDTH + 2 * R]);
        let (mut out, mut sums) = (simd.view_mut(out, n), [simd.splat(0.0); BLOCK]);
        let (at, sums) = (
            #[inline(always)]
            |j: usize| simd.load_at(values, j),
            &mut sums[..n],
        );
        for (b, sum) in sums.iter_mut().enumerate() {
            *sum = out.get(b);
        }
        unrolled!(j in [24, 16, 8, 0, 20, 12, 4, 22, 18, 14, 10, 6, 2, 21, 19, 13, 11, 5, 3, 23, 17, 15, 9, 7, 1]
            => self.tap::<S, R>(simd, j, S::F64_LANES, &at, sums));
        for (b, &sum) in sums.iter().enumerate() {
            out.set(b, sum);
        }
    }
}

/// Takes `B` pieces of `within.end` lines off `lines`, and views `n` vectors from `within.start` of each.
#[inline(always)]
fn take_views<'a, S: Lanes, const B: usize>(
    simd: S,
    lines: &mut &'a mut [Line],
    within: Range<usize>,
    n: usize,
) -> [ViewMut<'a, S>; B] {
    let mut views = std::array::from_fn(
        #[inline(always)]
        |_| simd.view_mut(&mut [], 0),
    );
    for view in &mut views {
        let piece = lines.split_off_mut(..within.end).expect("a whole block");
        *view = simd.view_mut(&mut piece[within.start..], n);
    }
    views
}
