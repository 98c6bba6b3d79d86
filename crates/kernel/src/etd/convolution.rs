//! The `etd` operator without a transform.
//!
//! Along an axis, e^(τΔ_h/2) is the convolution with wⱼ = e^(−a) Iⱼ(a), a = τ/h². The weights sum to 1,
//! so Kₐφ = Σ_{j>0} (wⱼ/τ)(2φᵢ − φᵢ₊ⱼ − φᵢ₋ⱼ), which loses no digits at small τ. The sum is cut where
//! the rest is below rounding, and the axes are chained as K ← K + Kₐ(1 − τK).

use crate::Boundary;
use crate::layout::{Extent, LAST, Layout, MIDDLE, OUTER};
use crate::passes::set_sum;
use crate::simd::{Isa, Lanes, Line, Vector, WIDTH, dispatch, flat, flat_mut};
use crate::transform::is_fast;

/// The radii for which the pass along a row is unrolled.
const RADII: [usize; 7] = [2, 4, 6, 8, 10, 14, 24];
const WIDEST: usize = 24;
/// The most outputs that share one window.
const BLOCK: usize = 8;
/// The lines of halo on each side of a row.
const HALO: usize = WIDEST / WIDTH;
/// Rows get their halos this many at a time, so that the stores have landed before they are read.
const ROWS: usize = 4;

struct Stencil {
    radius: usize,
    /// The factor of φᵢ, then that of φᵢ₊ⱼ + φᵢ₋ⱼ.
    weights: [f64; WIDEST + 1],
    /// The stored point that holds each point from −radius on.
    sources: Vec<usize>,
}

pub struct Convolution {
    tau: f64,
    stencils: [Option<Stencil>; 3],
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
fn radius(extent: &Extent, tau: f64) -> Option<usize> {
    let a = tau / extent.axis.spacing().powi(2);
    let suffices =
        |&radius: &usize| heat_weight(a, radius + 1) <= f64::EPSILON / 4.0 * heat_weight(a, 1);
    (a < 8.0 && extent.axis.boundary != Boundary::Dirichlet)
        .then(|| RADII.into_iter().find(suffices))?
}

impl Stencil {
    fn new(extent: &Extent, tau: f64) -> Option<Self> {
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
        let points = -(radius as isize)..(extent.stored() + radius + BLOCK) as isize;
        Some(Self { radius, weights, sources: points.map(source).collect() })
    }
}

impl Convolution {
    /// The sheets of a slab should be a multiple of this.
    pub const SHEETS: usize = BLOCK;

    pub fn is_possible(layout: &Layout, tau: f64) -> bool {
        layout.axes.iter().all(|&at| radius(&layout.extents[at], tau).is_some())
    }

    /// Whether it takes fewer vector operations a point than transforms there and back.
    pub fn is_cheaper(layout: &Layout, tau: f64) -> bool {
        let saving = |&at: &usize| {
            let (extent, points) = (&layout.extents[at], layout.extents[at].axis.points);
            let slowness = if layout.dimensions() > 1 && is_fast(points) { 1.0 } else { 3.0 };
            Some(
                slowness * (4.0 * (points as f64).log2() + 12.0)
                    - (2 * radius(extent, tau)? + 4) as f64,
            )
        };
        layout.axes.iter().map(saving).sum::<Option<f64>>().is_some_and(|saving| saving > 0.0)
    }

    pub fn new(layout: &Layout, tau: f64) -> Option<Self> {
        let mut stencils = [None, None, None];
        for &at in layout.axes {
            stencils[at] = Some(Stencil::new(&layout.extents[at], tau)?);
        }
        Some(Self { tau, stencils })
    }

    /// The lines of scratch that it needs.
    pub fn room(layout: &Layout) -> usize {
        let rows = if layout.dimensions() == 1 { 1 } else { ROWS };
        layout.sheet.max(rows * (layout.row + 2 * HALO))
    }

    /// Sets `out` to slab `index` of K `field`.
    pub fn apply(
        &self,
        (isa, layout): (Isa, &Layout),
        field: &[Line],
        index: usize,
        out: &mut [Line],
        room: &mut [Line],
    ) {
        let &Layout { row, sheet, slab, shape: [_, rows, _], .. } = layout;
        let own = &field[index * slab..][..out.len()];
        match &self.stencils[OUTER] {
            Some(stencil) => {
                let first = index * slab / sheet;
                dispatch!(isa, |simd| stencil.across::<_, false>(simd, (field, sheet), first, out));
            }
            None => out.fill(Line::ZERO),
        }
        if let Some(stencil) = &self.stencils[MIDDLE] {
            for (own, out) in own.chunks_exact(sheet).zip(out.chunks_exact_mut(sheet)) {
                dispatch!(isa, |simd| set_sum(simd, own, -self.tau, out, room));
                let rows_out = &mut out[..rows * row];
                dispatch!(isa, |simd| stencil.across::<_, true>(simd, (room, row), 0, rows_out));
                self.along_rows(isa, layout, (&own[..rows * row], row), rows_out, room);
            }
        } else {
            self.along_rows(isa, layout, (own, sheet), out, room);
        }
        dispatch!(isa, |simd| layout.clear_padding(simd, out));
    }

    /// Adds K_z(φ − τ out) to `out`, whose rows lie `stride` apart.
    fn along_rows(
        &self,
        isa: Isa,
        layout: &Layout,
        (own, stride): (&[Line], usize),
        out: &mut [Line],
        room: &mut [Line],
    ) {
        let Some(stencil) = &self.stencils[LAST] else { return };
        let (row, points, radius) = (layout.row, layout.shape[LAST], stencil.radius);
        let (left, right) =
            (&stencil.sources[..radius], &stencil.sources[radius + points..][..radius]);
        for (own, out) in own.chunks(ROWS * stride).zip(out.chunks_mut(ROWS * stride)) {
            let rows = own
                .chunks(stride)
                .zip(out.chunks(stride))
                .zip(room.chunks_exact_mut(row + 2 * HALO));
            dispatch!(isa, |simd| for ((own, out), padded) in rows {
                set_sum(simd, &own[..row], -self.tau, out, &mut padded[HALO..]);
                let (before, rest) = flat_mut(padded).split_at_mut(WIDEST);
                let (values, after) = rest.split_at_mut(points);
                for (halo, sources) in [(&mut before[WIDEST - radius..], left), (after, right)] {
                    for (value, &source) in halo.iter_mut().zip(sources) {
                        *value = values[source];
                    }
                }
            });
            stencil.along_rows(isa, (room, row), (out, stride));
        }
    }
}

impl Stencil {
    /// Convolves across the `stride`-line stretches of `input`. `out` holds those from `first`.
    ///
    /// A block of outputs shares two windows in registers, which slide inwards tap by tap.
    #[inline(always)]
    fn across<S: Lanes, const ADD: bool>(
        &self,
        simd: S,
        (input, stride): (&[Line], usize),
        first: usize,
        out: &mut [Line],
    ) {
        let (n, block) =
            (stride * S::PER_LINE, if S::REGISTER_COUNT >= 32 { BLOCK } else { BLOCK / 2 });
        let (input, radius) = (simd.view(input, simd.count(input)), self.radius);
        for (group, out) in out.chunks_mut(block * stride).enumerate() {
            let mut starts = [0; BLOCK + 2 * WIDEST];
            for (start, source) in
                starts.iter_mut().zip(&self.sources[first + group * block..][..block + 2 * radius])
            {
                *start = source * n;
            }
            let (count, total) = (out.len() / stride, simd.count(out));
            let mut out = simd.view_mut(out, total);
            for i in 0..n {
                let [mut sums, mut below, mut above] = [[simd.splat(0.0); BLOCK]; 3];
                for b in 0..block {
                    (below[b], above[b]) =
                        (input.get(starts[b] + i), input.get(starts[b + 2 * radius] + i));
                }
                let entering = starts[block..block + radius]
                    .iter()
                    .zip(starts[radius..2 * radius].iter().rev());
                for (&weight, (low, high)) in self.weights[1..=radius].iter().rev().zip(entering) {
                    for b in 0..block {
                        sums[b] = sums[b].plus(simd.splat(weight), below[b] + above[b]);
                    }
                    for b in 1..block {
                        (below[b - 1], above[block - b]) = (below[b], above[block - b - 1]);
                    }
                    (below[block - 1], above[0]) = (input.get(low + i), input.get(high + i));
                }
                for b in 0..block {
                    let sum = sums[b].plus(simd.splat(self.weights[0]), below[b]);
                    if b < count {
                        out.set(b * n + i, if ADD { out.get(b * n + i) + sum } else { sum });
                    }
                }
            }
        }
    }

    /// Convolves along `padded` rows of `row` lines, and adds to the rows of `out`, `stride` apart.
    fn along_rows(&self, isa: Isa, padded: (&[Line], usize), out: (&mut [Line], usize)) {
        match self.radius {
            2 => dispatch!(isa, |simd| self.along::<_, 2>(simd, padded, out)),
            4 => dispatch!(isa, |simd| self.along::<_, 4>(simd, padded, out)),
            6 => dispatch!(isa, |simd| self.along::<_, 6>(simd, padded, out)),
            8 => dispatch!(isa, |simd| self.along::<_, 8>(simd, padded, out)),
            10 => dispatch!(isa, |simd| self.along::<_, 10>(simd, padded, out)),
            14 => dispatch!(isa, |simd| self.along::<_, 14>(simd, padded, out)),
            _ => dispatch!(isa, |simd| self.along::<_, WIDEST>(simd, padded, out)),
        }
    }

    #[inline(always)]
    fn along<S: Lanes, const R: usize>(
        &self,
        simd: S,
        (padded, row): (&[Line], usize),
        (out, stride): (&mut [Line], usize),
    ) {
        for (padded, out) in padded.chunks_exact(row + 2 * HALO).zip(out.chunks_mut(stride)) {
            let n = row * S::PER_LINE;
            let (padded, mut out) = (&flat(padded)[WIDEST - R..], simd.view_mut(out, n));
            let whole = n - n % 4;
            for i in (0..whole).step_by(4) {
                for (b, sum) in self
                    .window::<S, R, 4>(simd, &padded[i * S::F64_LANES..])
                    .into_iter()
                    .enumerate()
                {
                    out.set(i + b, out.get(i + b) + sum);
                }
            }
            for i in whole..n {
                out.set(
                    i,
                    out.get(i) + self.window::<S, R, 1>(simd, &padded[i * S::F64_LANES..])[0],
                );
            }
        }
    }

    /// The stencil on `B` consecutive vectors from `values[R]`. Unaligned loads bound its speed,
    /// so taps that can share them stand together: those whose j are equal or opposite modulo 8.
    #[inline(always)]
    fn window<S: Lanes, const R: usize, const B: usize>(
        &self,
        simd: S,
        values: &[f64],
    ) -> [Vector<S>; B] {
        let (values, mut sums) = (&values[..B * S::F64_LANES + 2 * R], [simd.splat(0.0); B]);
        for (b, sum) in sums.iter_mut().enumerate() {
            *sum = simd.splat(self.weights[0]) * simd.load_at(values, b * S::F64_LANES + R);
        }
        self.taps::<S, R, B>(simd, values, [8, 16, 24], &mut sums);
        self.taps::<S, R, B>(simd, values, [4, 12, 20], &mut sums);
        self.taps::<S, R, B>(simd, values, [2, 6, 10], &mut sums);
        self.taps::<S, R, B>(simd, values, [14, 18, 22], &mut sums);
        self.taps::<S, R, B>(simd, values, [3, 5, 11], &mut sums);
        self.taps::<S, R, B>(simd, values, [13, 19, 21], &mut sums);
        self.taps::<S, R, B>(simd, values, [1, 7, 9], &mut sums);
        self.taps::<S, R, B>(simd, values, [15, 17, 23], &mut sums);
        sums
    }

    #[inline(always)]
    fn taps<S: Lanes, const R: usize, const B: usize>(
        &self,
        simd: S,
        values: &[f64],
        taps: [usize; 3],
        sums: &mut [Vector<S>; B],
    ) {
        for (b, sum) in sums.iter_mut().enumerate() {
            let middle = b * S::F64_LANES + R;
            for j in taps {
                if j <= R {
                    let pair = simd.load_at(values, middle - j) + simd.load_at(values, middle + j);
                    *sum = sum.plus(simd.splat(self.weights[j]), pair);
                }
            }
        }
    }
}
