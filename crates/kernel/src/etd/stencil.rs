//! The convolution along one axis.
//!
//! There, e^(τΔ_h/2) has the weights wⱼ = e^(−a) Iⱼ(a), a = τ/h². They sum to 1, so
//! Kₐφ = Σ_{j>0} (wⱼ/τ)(2φᵢ − φᵢ₊ⱼ − φᵢ₋ⱼ), which loses no digits at small τ. The sum is cut where
//! the rest is below rounding.

use crate::Boundary;
use crate::layout::Extent;
use crate::simd::{Isa, Lanes, Line, Vector, WIDTH, dispatch, flat};

/// The radii that are compiled, each unrolled so that its window stays in registers.
const RADII: [usize; 7] = [2, 4, 6, 8, 10, 14, 24];
pub const WIDEST: usize = 24;
/// The most outputs that share one window.
pub const BLOCK: usize = 8;
/// The lines of halo on each side of a row.
pub const HALO: usize = WIDEST / WIDTH;

pub struct Stencil {
    pub radius: usize,
    /// The factor of φᵢ, then that of φᵢ₊ⱼ + φᵢ₋ⱼ.
    weights: [f64; WIDEST + 1],
    /// The stored point that holds each point from −radius on.
    pub sources: Vec<usize>,
}

pub enum Job<'a> {
    /// Convolves across the `stride`-line stretches of `input`; `out` holds those from `first`.
    Across { input: &'a [Line], stride: usize, first: usize, add: bool, out: &'a mut [Line] },
    /// Convolves along rows with halos, and adds to the rows of `out`, `stride` apart.
    Along { padded: &'a [Line], row: usize, stride: usize, out: &'a mut [Line] },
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
        Some(Self { radius, weights, sources: points.map(source).collect() })
    }

    pub fn run(&self, isa: Isa, job: Job) {
        match self.radius {
            2 => self.run_unrolled::<2, { BLOCK + 4 }>(isa, job),
            4 => self.run_unrolled::<4, { BLOCK + 8 }>(isa, job),
            6 => self.run_unrolled::<6, { BLOCK + 12 }>(isa, job),
            8 => self.run_unrolled::<8, { BLOCK + 16 }>(isa, job),
            10 => self.run_unrolled::<10, { BLOCK + 20 }>(isa, job),
            14 => self.run_unrolled::<14, { BLOCK + 28 }>(isa, job),
            _ => self.run_unrolled::<WIDEST, { BLOCK + 2 * WIDEST }>(isa, job),
        }
    }

    /// `N` is the length of a window: a block and twice the radius `R`.
    fn run_unrolled<const R: usize, const N: usize>(&self, isa: Isa, job: Job) {
        match job {
            Job::Across { input, stride, first, add, out } => {
                dispatch!(isa, |simd| self.across::<_, R, N>(
                    simd,
                    (input, stride),
                    first,
                    add,
                    out
                ));
            }
            Job::Along { padded, row, stride, out } => {
                let rows = padded.chunks_exact(row + 2 * HALO).zip(out.chunks_mut(stride));
                dispatch!(isa, |simd| for (padded, out) in rows {
                    self.along::<_, R>(simd, &flat(padded)[WIDEST - R..], &mut out[..row]);
                });
            }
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

    #[inline(always)]
    fn across<S: Lanes, const R: usize, const N: usize>(
        &self,
        simd: S,
        input: (&[Line], usize),
        first: usize,
        add: bool,
        out: &mut [Line],
    ) {
        let (stride, block) = (input.1, if S::REGISTER_COUNT >= 32 { BLOCK } else { BLOCK / 2 });
        let whole = out.len() / stride / block * block;
        let (blocks, rest) = out.split_at_mut(whole * stride);
        for (i, out) in blocks.chunks_exact_mut(block * stride).enumerate() {
            if block == BLOCK {
                self.across_block::<S, R, N, BLOCK>(simd, input, first + i * block, add, out);
            } else {
                self.across_block::<S, R, N, { BLOCK / 2 }>(
                    simd,
                    input,
                    first + i * block,
                    add,
                    out,
                );
            }
        }
        for (i, out) in rest.chunks_exact_mut(stride).enumerate() {
            self.across_block::<S, R, N, 1>(simd, input, first + whole + i, add, out);
        }
    }

    /// Every view has one length, so the loop is free of bounds checks. With one between the
    /// stores, the compiler would finish the sums one after another, each waiting on itself.
    #[inline(always)]
    fn across_block<S: Lanes, const R: usize, const N: usize, const B: usize>(
        &self,
        simd: S,
        (input, stride): (&[Line], usize),
        first: usize,
        add: bool,
        mut out: &mut [Line],
    ) {
        let n = stride * S::PER_LINE;
        let mut stretches = [simd.view(input, n); N];
        for (stretch, source) in stretches.iter_mut().zip(&self.sources[first..][..B + 2 * R]) {
            *stretch = simd.view(&input[source * stride..], n);
        }
        let mut outs: [_; B] = std::array::from_fn(
            #[inline(always)]
            |_| simd.view_mut(out.split_off_mut(..stride).expect("B stretches"), n),
        );
        for i in 0..n {
            let (at, mut sums) = (
                #[inline(always)]
                |j: usize| stretches[j].get(i),
                [simd.splat(0.0); B],
            );
            if add {
                for (sum, out) in sums.iter_mut().zip(&outs) {
                    *sum = out.get(i);
                }
            }
            unrolled!(j in [24, 23, 22, 21, 20, 19, 18, 17, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0]
                => self.tap::<S, R>(simd, j, 1, &at, &mut sums));
            for (&sum, out) in sums.iter().zip(&mut outs) {
                out.set(i, sum);
            }
        }
    }

    /// `values` begins `R` points before the row.
    #[inline(always)]
    fn along<S: Lanes, const R: usize>(&self, simd: S, values: &[f64], out: &mut [Line]) {
        let lines = (4 * S::F64_LANES).div_ceil(WIDTH);
        let whole = out.len() / lines * lines;
        let (blocks, rest) = out.split_at_mut(whole);
        for (i, out) in blocks.chunks_exact_mut(lines).enumerate() {
            self.along_block::<S, R>(simd, &values[i * lines * WIDTH..], out);
        }
        for (i, out) in (whole..).zip(rest.chunks_exact_mut(1)) {
            self.along_block::<S, R>(simd, &values[i * WIDTH..], out);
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
