//! The `etd` operator without a transform: a short convolution along each axis, chained as
//! K ← K + Kₐ(1 − τK).

use super::stencil::{BLOCK, HALO, Job, Stencil, WIDEST, radius};
use crate::layout::{LAST, Layout, MIDDLE, OUTER};
use crate::passes::set_sum;
use crate::simd::{Isa, Line, dispatch, flat_mut};
use crate::transform::is_fast;

/// Rows get their halos this many at a time, so that the stores have landed before they are read.
const ROWS: usize = 4;

pub struct Convolution {
    tau: f64,
    stencils: [Option<Stencil>; 3],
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
