//! The `etd` operator without a transform: a short convolution along each axis, chained as
//! K ← K + Kₐ(1 − τK).

use super::stencil::{Across, BLOCK, HALO, Stencil, WIDEST, radius};
use crate::machine::passes::set_sum;
use crate::machine::simd::{Isa, Line, WIDTH, dispatch, flat_mut};
use crate::space::layout::{LAST, Layout, OUTER};
use crate::space::transform::is_fast;

pub struct Stencils {
    stencils: [Option<Stencil>; 3],
    /// For each slab, the slabs that it reads and no slab before it does.
    first_reads: Vec<Vec<usize>>,
}

impl Stencils {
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
        let (sheets, mut is_read) = (layout.slab / layout.sheet, vec![false; layout.slab_count()]);
        let first_reads = (0..layout.slab_count()).map(|index| {
            let sources = stencils[OUTER].as_ref().map_or(&[0][..], |stencil| {
                let from = &stencil.sources[index * sheets..];
                &from[..from.len().min(sheets + 2 * stencil.radius)]
            });
            let slabs = sources.iter().map(|sheet| sheet / sheets);
            slabs.filter(|&slab| !std::mem::replace(&mut is_read[slab], true)).collect()
        });
        Some(Self { first_reads: first_reads.collect(), stencils })
    }

    pub fn first_read_by(&self, slab: usize) -> &[usize] {
        &self.first_reads[slab]
    }

    /// The lines of scratch that it needs: a sheet in 3D, and a block of rows with their halos.
    pub fn room(layout: &Layout) -> usize {
        let rows = if layout.dimensions() == 1 { 1 } else { BLOCK };
        layout.sheet + rows * (layout.row + 2 * HALO)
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
        let (first, (smoothed, padded)) = (index * slab / sheet, room.split_at_mut(sheet));
        // The last two axes, a block of rows at a time.
        let mut rows_of = |stencil: &Stencil,
                           input: &[Line],
                           stride: usize,
                           first: usize,
                           add: bool,
                           out: &mut [Line]| {
            for (block, out) in out.chunks_mut(BLOCK * stride).enumerate() {
                let (first, smoothed) = (first + block * BLOCK, Some(&mut padded[..]));
                stencil.across(isa, Across { input, stride, len: row, first, add, out, smoothed });
                self.along_rows(isa, layout, padded, out, stride);
            }
        };
        match &self.stencils {
            [Some(outer), Some(middle), _] => {
                outer.across(
                    isa,
                    Across {
                        input: field,
                        stride: sheet,
                        len: rows * row,
                        first,
                        add: false,
                        out,
                        smoothed: None,
                    },
                );
                for (own, out) in
                    field[index * slab..].chunks_exact(sheet).zip(out.chunks_exact_mut(sheet))
                {
                    dispatch!(isa, |simd| set_sum(simd, own, -outer.tau, out, smoothed));
                    rows_of(middle, smoothed, row, 0, true, &mut out[..rows * row]);
                }
            }
            [Some(outer), None, _] => rows_of(outer, field, sheet, first, false, out),
            [None, ..] => {
                out.fill(Line::ZERO);
                padded[HALO..][..row].copy_from_slice(field);
                self.along_rows(isa, layout, padded, out, sheet);
            }
        }
        dispatch!(isa, |simd| layout.clear_padding(simd, out));
    }

    /// Fills the halos of the `padded` rows, and adds K_z of them to the rows of `out`.
    fn along_rows(
        &self,
        isa: Isa,
        layout: &Layout,
        padded: &mut [Line],
        out: &mut [Line],
        stride: usize,
    ) {
        let Some(stencil) = &self.stencils[LAST] else { return };
        let (row, points, radius) = (layout.row, layout.shape[LAST], stencil.radius);
        let (left, right) = (&stencil.sources[..radius], &stencil.sources[radius + points..]);
        let wraps_whole_lines = !layout.extents[LAST].folded
            && layout.extents[LAST].axis.is_periodic()
            && points % WIDTH == 0
            && row >= HALO;
        dispatch!(isa, |_simd| for padded in
            padded.chunks_exact_mut(row + 2 * HALO).take(out.len().div_ceil(stride))
        {
            if wraps_whole_lines {
                padded.copy_within(row..row + HALO, 0);
                padded.copy_within(HALO..2 * HALO, row + HALO);
                continue;
            }
            let (before, rest) = flat_mut(padded).split_at_mut(WIDEST);
            let (values, after) = rest.split_at_mut(points);
            for (halo, sources) in [(&mut before[WIDEST - radius..], left), (after, right)] {
                for (value, &source) in halo.iter_mut().zip(sources) {
                    *value = values[source];
                }
            }
        });
        stencil.along(isa, padded, row, out, stride);
    }
}
