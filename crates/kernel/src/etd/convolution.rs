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

/// The radii that are compiled, each unrolled so that its window stays in registers.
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
                stencil
                    .run(isa, Job::Across { input: field, stride: sheet, first, add: false, out });
            }
            None => out.fill(Line::ZERO),
        }
        if let Some(stencil) = &self.stencils[MIDDLE] {
            for (own, out) in own.chunks_exact(sheet).zip(out.chunks_exact_mut(sheet)) {
                dispatch!(isa, |simd| set_sum(simd, own, -self.tau, out, room));
                let rows_out = &mut out[..rows * row];
                stencil.run(
                    isa,
                    Job::Across { input: room, stride: row, first: 0, add: true, out: rows_out },
                );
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
            stencil.run(isa, Job::Along { padded: room, row, stride, out });
        }
    }
}

enum Job<'a> {
    /// Convolves across the `stride`-line stretches of `input`; `out` holds those from `first`.
    Across { input: &'a [Line], stride: usize, first: usize, add: bool, out: &'a mut [Line] },
    /// Convolves along rows with halos, and adds to the rows of `out`, `stride` apart.
    Along { padded: &'a [Line], row: usize, stride: usize, out: &'a mut [Line] },
}

impl Stencil {
    fn run(&self, isa: Isa, job: Job) {
        match self.radius {
            2 => self.run_unrolled::<2>(isa, job),
            4 => self.run_unrolled::<4>(isa, job),
            6 => self.run_unrolled::<6>(isa, job),
            8 => self.run_unrolled::<8>(isa, job),
            10 => self.run_unrolled::<10>(isa, job),
            14 => self.run_unrolled::<14>(isa, job),
            _ => self.run_unrolled::<WIDEST>(isa, job),
        }
    }

    fn run_unrolled<const R: usize>(&self, isa: Isa, job: Job) {
        match job {
            Job::Across { input, stride, first, add, out } => {
                dispatch!(isa, |simd| self.across::<_, R>(simd, (input, stride), first, add, out));
            }
            Job::Along { padded, row, stride, out } => {
                let rows = padded.chunks_exact(row + 2 * HALO).zip(out.chunks_mut(stride));
                dispatch!(isa, |simd| for (padded, out) in rows {
                    self.along::<_, R>(simd, flat(padded), &mut out[..row]);
                });
            }
        }
    }

    /// Sets each of `sums` to the stencil about `at(b · step + R)`.
    #[inline(always)]
    fn window<S: Lanes, const R: usize>(
        &self,
        simd: S,
        step: usize,
        at: impl Fn(usize) -> Vector<S>,
        sums: &mut [Vector<S>],
    ) {
        for j in (1..R + 1).rev() {
            let weight = simd.splat(self.weights[j]);
            for (b, sum) in sums.iter_mut().enumerate() {
                let pair = at(b * step + R - j) + at(b * step + R + j);
                *sum = if j == R { weight * pair } else { sum.plus(weight, pair) };
            }
        }
        for (b, sum) in sums.iter_mut().enumerate() {
            *sum = sum.plus(simd.splat(self.weights[0]), at(b * step + R));
        }
    }

    #[inline(always)]
    fn across<S: Lanes, const R: usize>(
        &self,
        simd: S,
        (input, stride): (&[Line], usize),
        first: usize,
        add: bool,
        out: &mut [Line],
    ) {
        let (n, block) =
            (stride * S::PER_LINE, if S::REGISTER_COUNT >= 32 { BLOCK } else { BLOCK / 2 });
        for (group, out) in out.chunks_mut(block * stride).enumerate() {
            let sources = &self.sources[first + group * block..][..block + 2 * R];
            let mut stretches = [simd.view(input, n); BLOCK + 2 * WIDEST];
            for (stretch, &source) in stretches.iter_mut().zip(sources) {
                *stretch = simd.view(&input[source * stride..], n);
            }
            let (count, total) = (out.len() / stride, simd.count(out));
            let mut out = simd.view_mut(out, total);
            for i in 0..n {
                let mut sums = [simd.splat(0.0); BLOCK];
                self.window::<S, R>(
                    simd,
                    1,
                    #[inline(always)]
                    |j| stretches[j].get(i),
                    &mut sums[..block],
                );
                for (b, &sum) in sums[..block].iter().enumerate() {
                    if b < count {
                        out.set(b * n + i, if add { out.get(b * n + i) + sum } else { sum });
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn along<S: Lanes, const R: usize>(&self, simd: S, padded: &[f64], out: &mut [Line]) {
        let (n, lanes) = (simd.count(out), S::F64_LANES);
        let (padded, mut out) = (&padded[WIDEST - R..], simd.view_mut(out, n));
        let whole = n - n % 4;
        for i in (0..whole).step_by(4) {
            let (values, mut sums) =
                (&padded[i * lanes..][..4 * lanes + 2 * R], [simd.splat(0.0); 4]);
            self.window::<S, R>(
                simd,
                lanes,
                #[inline(always)]
                |j| simd.load_at(values, j),
                &mut sums,
            );
            for (b, sum) in sums.into_iter().enumerate() {
                out.set(i + b, out.get(i + b) + sum);
            }
        }
        for i in whole..n {
            let (values, mut sums) = (&padded[i * lanes..][..lanes + 2 * R], [simd.splat(0.0)]);
            self.window::<S, R>(
                simd,
                lanes,
                #[inline(always)]
                |j| simd.load_at(values, j),
                &mut sums,
            );
            out.set(i, out.get(i) + sums[0]);
        }
    }
}
