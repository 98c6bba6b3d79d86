//! Where each grid point lies in memory.
//!
//! Every grid is stored as three axes: outer, middle and last. A 2D grid has no middle axis and a
//! 1D grid only a last one. A *row* runs along the last axis and is padded with zeros to whole
//! lines; a *sheet* is all rows of one outer index; a *slab* is the few sheets that a thread
//! takes at a time. Slabs depend on the grid alone, so sums do not depend on the threads.

use crate::api::{Axis, Boundary};
use crate::machine::simd::{Lanes, Line, WIDTH, flat, flat_mut};

pub const OUTER: usize = 0;
pub const MIDDLE: usize = 1;
pub const LAST: usize = 2;

/// A slab has at least this many lines, so that handing it out costs little.
const SLAB_LINES: usize = 512;

/// An axis as it is stored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extent {
    pub axis: Axis,
    /// Whether point n − i of a periodic axis mirrors point i, and only the first half is kept.
    pub folded: bool,
}

impl Extent {
    pub fn stored(&self) -> usize {
        if self.folded { self.axis.points / 2 + 1 } else { self.axis.points }
    }

    /// The stored point that holds point `i`.
    pub fn home(&self, i: usize) -> usize {
        if self.folded { i.min(self.axis.points - i) } else { i }
    }

    /// How many points of the axis stored point `i` stands for.
    pub fn multiplicity(&self, i: usize) -> f64 {
        if self.folded && i > 0 && 2 * i != self.axis.points { 2.0 } else { 1.0 }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub extents: [Extent; 3],
    /// Which of the three extents are x, y and z.
    pub axes: &'static [usize],
    /// The stored points along each extent.
    pub shape: [usize; 3],
    /// The lines in a row.
    pub row: usize,
    /// The lines in a sheet.
    pub sheet: usize,
    /// The lines in a slab.
    pub slab: usize,
    /// The lines in a field.
    pub len: usize,
}

impl Layout {
    /// The layout of `grid` with its `folded` axes halved, in slabs of a multiple of `sheets`.
    pub fn new(grid: &[Axis], folded: [bool; 3], sheets: usize) -> Self {
        let axes = Self::axes_of(grid.len());
        let absent = Axis::new(0.0, 1.0, 1, Boundary::Periodic);
        let mut extents = [Extent { axis: absent, folded: false }; 3];
        for ((&at, &axis), folded) in axes.iter().zip(grid).zip(folded) {
            extents[at] = Extent { axis, folded };
        }
        let shape = extents.map(|extent| extent.stored());
        let row = shape[LAST].div_ceil(WIDTH);
        let filled = shape[MIDDLE] * row;
        // At a stride of a multiple of 1024 bytes, a column would crowd into a few cache sets.
        let sheet = filled + usize::from(grid.len() > 1 && filled.is_multiple_of(16));
        // Row transforms take 16 rows at a time.
        let group = sheets.max((2 * WIDTH).div_ceil(shape[MIDDLE]).next_power_of_two());
        let slab = SLAB_LINES.div_ceil(sheet).next_multiple_of(group).min(shape[OUTER]) * sheet;
        Self { extents, axes, shape, row, sheet, slab, len: shape[OUTER] * sheet }
    }

    /// Which of the three extents are x, y and z in `dimensions` dimensions.
    pub fn axes_of(dimensions: usize) -> &'static [usize] {
        match dimensions {
            1 => &[LAST],
            2 => &[OUTER, LAST],
            _ => &[OUTER, MIDDLE, LAST],
        }
    }

    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// The axes within a sheet. The last comes first, since it reads a slab in the order of memory.
    pub fn inner_axes(&self) -> impl Iterator<Item = usize> + use<> {
        self.axes.iter().rev().copied().filter(|&at| at != OUTER)
    }

    /// The axes x, y, z.
    pub fn grid(&self) -> Vec<Axis> {
        self.axes.iter().map(|&at| self.extents[at].axis).collect()
    }

    /// The points of the whole grid, folded or not.
    pub fn points(&self) -> usize {
        self.extents.iter().map(|extent| extent.axis.points).product()
    }

    /// The length of the box's longest side.
    pub fn longest_side(&self) -> f64 {
        self.axes.iter().map(|&at| self.extents[at].axis.length()).fold(0.0, f64::max)
    }

    pub fn cell_volume(&self) -> f64 {
        self.extents.iter().map(|extent| extent.axis.spacing()).product()
    }

    /// Whether x, y and z are folded.
    pub fn folded(&self) -> [bool; 3] {
        [0, 1, 2].map(|a| self.axes.get(a).is_some_and(|&at| self.extents[at].folded))
    }

    pub fn is_folded(&self) -> bool {
        self.extents.iter().any(|extent| extent.folded)
    }

    pub fn slab_count(&self) -> usize {
        self.len.div_ceil(self.slab)
    }

    /// The outer and middle index of every stored row, with its first line.
    pub fn rows(&self) -> impl Iterator<Item = ([usize; 2], usize)> + use<> {
        let (&Self { row, sheet, .. }, [outer, middle, _]) = (self, self.shape);
        (0..outer).flat_map(move |i| (0..middle).map(move |j| ([i, j], i * sheet + j * row)))
    }

    /// Where in a flat field the grid point `index` lies.
    pub fn offset(&self, index: [usize; 3]) -> usize {
        let [i, j, k] = [OUTER, MIDDLE, LAST].map(|at| self.extents[at].home(index[at]));
        (i * self.sheet + j * self.row) * WIDTH + k
    }

    /// The position [x, y, z] of the grid point `index`. Absent axes are 0.
    pub fn position(&self, index: [usize; 3]) -> [f64; 3] {
        let mut position = [0.0; 3];
        for (x, &at) in position.iter_mut().zip(self.axes) {
            *x = self.extents[at].axis.coordinate(index[at]);
        }
        position
    }

    /// The index of the grid point that is nearest to `position`.
    pub fn nearest(&self, position: [f64; 3]) -> [usize; 3] {
        let mut index = [0; 3];
        for (x, &at) in position.into_iter().zip(self.axes) {
            let axis = &self.extents[at].axis;
            index[at] =
                (((x - axis.coordinate(0)) / axis.spacing()).round() as usize).min(axis.points - 1);
        }
        index
    }

    /// Calls `visit` with the index of every stored point and its place in a flat field.
    pub fn for_each_point(&self, mut visit: impl FnMut([usize; 3], usize)) {
        for ([i, j], start) in self.rows() {
            for k in 0..self.shape[LAST] {
                visit([i, j, k], start * WIDTH + k);
            }
        }
    }

    /// Writes `field` on the whole grid, in C order, to every `stride`-th double of `out`.
    pub fn unpack(&self, field: &[Line], out: &mut [f64], stride: usize) {
        let [outer, middle, last] = self.extents.map(|extent| extent.axis.points);
        let stored = self.shape[LAST];
        for (row, out) in out.chunks_mut(last * stride).take(outer * middle).enumerate() {
            let values = &flat(field)[self.offset([row / middle, row % middle, 0])..][..stored];
            let mirrored = values[1..=last - stored].iter().rev();
            if stride == 1 && stored == last {
                out.copy_from_slice(values);
            } else {
                for (out, value) in
                    out.iter_mut().step_by(stride).zip(values.iter().chain(mirrored))
                {
                    *out = *value;
                }
            }
        }
    }

    /// The multiplicity of every stored point.
    pub fn fill_multiplicities(&self, field: &mut [Line]) {
        let [outer, middle, last] = &self.extents;
        for ([i, j], start) in self.rows() {
            let row = outer.multiplicity(i) * middle.multiplicity(j);
            for (k, out) in flat_mut(&mut field[start..])[..last.stored()].iter_mut().enumerate() {
                *out = row * last.multiplicity(k);
            }
        }
    }

    /// Zeroes the padding of whole sheets. Transforms leak rounding errors into it, and there a
    /// state would find room free of any potential.
    #[inline(always)]
    pub fn clear_padding<S: Lanes>(&self, simd: S, sheets: &mut [Line]) {
        let used = self.shape[LAST] % WIDTH;
        let mut mask = Line::ZERO;
        mask.0[..used].fill(f64::from_bits(u64::MAX));
        for sheet in sheets.chunks_exact_mut(self.sheet) {
            let (rows, spare) = sheet.split_at_mut(self.shape[MIDDLE] * self.row);
            if let Some(spare) = spare.first_mut() {
                *spare = Line::ZERO;
            }
            if used > 0 {
                for end in rows[self.row - 1..].iter_mut().step_by(self.row) {
                    for piece in 0..S::PER_LINE {
                        simd.load(end, piece).masked(simd.load(&mask, piece)).store(end, piece);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_point_has_one_home_and_the_weights_count_them() {
        let grid = [6, 7, 18].map(|points| Axis::new(-1.0, 1.0, points, Boundary::Periodic));
        for folds in 0..8 {
            let layout = Layout::new(&grid, [0, 1, 2].map(|a| folds >> a & 1 == 1), 1);
            let mut weights = vec![Line::ZERO; layout.len];
            layout.fill_multiplicities(&mut weights);
            for point in 0..layout.points() {
                flat_mut(&mut weights)[layout.offset([point / 126, point / 18 % 7, point % 18])] -=
                    1.0;
            }
            assert!(flat(&weights).iter().all(|&left| left == 0.0));
        }
    }
}
