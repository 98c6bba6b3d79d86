//! Takes the lines of one axis through a bundle: gather sixteen, work on them in cache, scatter.

use super::{Bundle, Pair};
use crate::machine::memory::{Parts, PartsMut};
use crate::machine::simd::{Isa, Lanes, Line, WIDTH, dispatch};
use crate::machine::team::{Partials, Team};
use crate::space::Space;
use crate::space::layout::{LAST, Layout, MIDDLE, OUTER};
use ndarray::{ArrayView3, ArrayViewMut3, Axis};

/// The columns of lines that a thread takes at a time along the outer axis.
pub const COLUMNS_A_TASK: usize = 8;

/// Which lines a bundle holds.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub part: usize,
    /// Along the outer axis, the first column of a sheet; along the middle axis, the sheet;
    /// along the last, the first row over eight.
    pub index: usize,
    /// Along the outer and middle axes, the first half's place in its row, in lines.
    pub column: usize,
    slab: usize,
    places: &'a [Place; 2],
}

impl Site<'_> {
    /// How many lines of the whole grid each line stands for.
    pub fn multiplicities(&self, space: &Space) -> Pair {
        let Some(weights) = space.weights(self.slab).0 else { return [Line([1.0; WIDTH]); 2] };
        // The first point of a line is its own mirror image, so it has the line's multiplicity.
        self.places.each_ref().map(|place| match *place {
            Place::Nowhere => Line::ZERO,
            Place::Column { start, .. } => weights[start],
            Place::Rows { starts, .. } => {
                Line(starts.map(|start| weights.get(start).map_or(0.0, |line| line.0[0])))
            }
        })
    }
}

/// What happens to a bundle between gather and scatter. It may add to two running sums.
pub type Work<'a> = &'a (dyn Fn(&mut Bundle, Site, &mut [f64]) + Sync);

pub struct Pass<'a> {
    /// The slot into which each stored index is gathered.
    pub gather: &'a [u32],
    /// The slot from which each stored index is scattered.
    pub scatter: &'a [u32],
    /// Whether the result is added to the target.
    pub add: bool,
    /// Whether a pair is the real and imaginary part of one line, and not two lines of one part.
    pub complex: bool,
    pub work: Work<'a>,
}

impl Pass<'_> {
    /// Calls `visit` with the (part, unit) of both halves of each bundle, among `units` units of
    /// eight lines. The last bundle of a part may have a unit beyond them.
    fn for_each_bundle(
        &self,
        parts: usize,
        units: usize,
        mut visit: impl FnMut([(usize, usize); 2]),
    ) {
        let (next_part, next_unit) = if self.complex { (1, 0) } else { (0, 1) };
        for part in (0..parts).step_by(1 + next_part) {
            for unit in (0..units).step_by(1 + next_unit) {
                visit([(part, unit), (part + next_part, unit + next_unit)]);
            }
        }
    }

    /// Runs along the outer axis, from `source` or else in place.
    pub fn along_outer<'t>(
        &self,
        layout: &Layout,
        team: &'t mut Team,
        source: Option<Parts>,
        target: &mut PartsMut,
    ) -> Partials<'t> {
        let (isa, parts) = (team.isa, target.count());
        let shape = (parts, layout.shape[OUTER], layout.sheet);
        let source = source.map(|whole| whole.0.into_shape_with_order(shape).expect("a field"));
        let target = target.0.view_mut().into_shape_with_order(shape).expect("a field");
        let (mut filled, _) = target.split_at(Axis(2), layout.shape[MIDDLE] * layout.row);
        let tasks = filled.axis_chunks_iter_mut(Axis(2), COLUMNS_A_TASK);
        team.sweep(tasks, 2, |scratch, task, mut block, sums| {
            let (first, bundle) = (task * COLUMNS_A_TASK, &mut scratch.bundle);
            self.for_each_bundle(parts, block.dim().2, |halves| {
                let from = match source {
                    Some(whole) => {
                        whole.split_at(Axis(2), first).1.split_at(Axis(2), block.dim().2).0
                    }
                    None => block.view(),
                };
                dispatch!(isa, |simd| self.gather_columns(simd, from, halves, &mut bundle.pairs));
                let places = &halves.map(|(_, column)| match first + column {
                    start if start < layout.sheet => Place::Column { start, stride: layout.sheet },
                    _ => Place::Nowhere,
                });
                let (part, index) = (halves[0].0, first + halves[0].1);
                let site = Site { part, index, column: index % layout.row, slab: 0, places };
                (self.work)(bundle, site, sums);
                let to = block.view_mut();
                dispatch!(isa, |simd| self.scatter_columns(simd, &bundle.pairs, halves, to));
            });
        })
    }

    /// Runs along the middle or last axis of slab `index`, from `source` or else in place.
    /// Returns the work's sums.
    pub fn within_slab(
        &self,
        (layout, at): (&Layout, usize),
        (isa, bundle): (Isa, &mut Bundle),
        index: usize,
        source: Option<Parts>,
        slab: &mut PartsMut,
    ) -> [f64; 2] {
        let (sheets, first_sheet) =
            (slab.lines() / layout.sheet, index * layout.slab / layout.sheet);
        let rows = sheets * layout.shape[MIDDLE];
        let units = if at == LAST { rows.div_ceil(WIDTH) } else { sheets * layout.row };
        let mut sums = [0.0; 2];
        self.for_each_bundle(slab.count(), units, |halves| {
            let places = halves.map(|(_, unit)| Place::new(layout, at, unit, sheets));
            for (half, place) in places.iter().enumerate() {
                let (part, pairs) = (halves[half].0, &mut bundle.pairs[..]);
                let from = source.map_or_else(|| slab.shared().part(part), |from| from.part(part));
                dispatch!(isa, |simd| place.gather(simd, from, self.gather, pairs, half));
            }
            let (part, unit) = halves[0];
            let along = if at == LAST {
                first_sheet / WIDTH + unit
            } else {
                first_sheet + unit / layout.row
            };
            (self.work)(
                bundle,
                Site {
                    part,
                    index: along,
                    column: unit % layout.row,
                    slab: index,
                    places: &places,
                },
                &mut sums,
            );
            for (half, place) in places.iter().enumerate() {
                let (to, pairs) = (slab.part_mut(halves[half].0), &bundle.pairs[..]);
                dispatch!(isa, |simd| place.scatter(
                    simd,
                    (pairs, half),
                    self.scatter,
                    self.add,
                    to
                ));
            }
        });
        sums
    }

    #[inline(always)]
    fn gather_columns<S: Lanes>(
        &self,
        simd: S,
        from: ArrayView3<Line>,
        halves: [(usize, usize); 2],
        pairs: &mut [Pair],
    ) {
        let [(part, column), (second_part, second_column)] = halves;
        let has_second = second_column < from.dim().2;
        for (i, &slot) in self.gather.iter().enumerate() {
            let second =
                if has_second { from[[second_part, i, second_column]] } else { Line::ZERO };
            pairs[slot as usize] = [from[[part, i, column]], second];
            simd.prefetch(&from[[part, i, column]], 2);
            simd.prefetch(&from[[part, i, column]], 3);
        }
    }

    #[inline(always)]
    fn scatter_columns<S: Lanes>(
        &self,
        simd: S,
        pairs: &[Pair],
        halves: [(usize, usize); 2],
        mut to: ArrayViewMut3<Line>,
    ) {
        let [(part, column), (second_part, second_column)] = halves;
        let has_second = second_column < to.dim().2;
        for (i, &slot) in self.scatter.iter().enumerate() {
            let [first, second] = &pairs[slot as usize];
            put(simd, first, self.add, &mut to[[part, i, column]]);
            simd.prefetch(&to[[part, i, column]], 2);
            simd.prefetch(&to[[part, i, column]], 3);
            if has_second {
                put(simd, second, self.add, &mut to[[second_part, i, second_column]]);
            }
        }
    }
}

#[inline(always)]
fn put<S: Lanes>(simd: S, line: &Line, add: bool, to: &mut Line) {
    for piece in 0..S::PER_LINE {
        let value = simd.load(line, piece);
        (if add { value + simd.load(to, piece) } else { value }).store(to, piece);
    }
}

/// Where in a slab the eight lines of half a bundle lie.
enum Place {
    /// Beyond the slab.
    Nowhere,
    /// Side by side in the lanes of every `stride`-th line from `start`.
    Column { start: usize, stride: usize },
    /// In the rows from these starts, of which the first `count` exist.
    Rows { starts: [usize; WIDTH], count: usize },
}

impl Place {
    fn new(layout: &Layout, at: usize, unit: usize, sheets: usize) -> Self {
        let &Layout { row, sheet, shape: [_, middle, _], .. } = layout;
        if at == MIDDLE {
            let start = unit / row * sheet + unit % row;
            return if unit < sheets * row {
                Self::Column { start, stride: row }
            } else {
                Self::Nowhere
            };
        }
        let first = unit * WIDTH;
        let (mut i, mut j) = (first / middle, first % middle);
        let starts = std::array::from_fn(|_| {
            let start = i * sheet + j * row;
            (i, j) = if j + 1 < middle { (i, j + 1) } else { (i + 1, 0) };
            start
        });
        match (sheets * middle).saturating_sub(first).min(WIDTH) {
            0 => Self::Nowhere,
            count => Self::Rows { starts, count },
        }
    }

    /// Copies index i of each line to `slots[i]` in `half` of `pairs`.
    #[inline(always)]
    fn gather<S: Lanes>(
        &self,
        simd: S,
        from: &[Line],
        slots: &[u32],
        pairs: &mut [Pair],
        half: usize,
    ) {
        let half = half % 2;
        match *self {
            Self::Nowhere => {
                for &slot in slots {
                    pairs[slot as usize][half] = Line::ZERO;
                }
            }
            Self::Column { start, stride } => {
                for (i, &slot) in slots.iter().enumerate() {
                    pairs[slot as usize][half] = from[start + i * stride];
                }
            }
            Self::Rows { starts, count } => {
                let ahead = 2 * WIDTH * (starts[1] - starts[0]);
                for (block, slots) in slots.chunks(WIDTH).enumerate() {
                    let mut rows = [Line::ZERO; WIDTH];
                    for (lane, row) in rows.iter_mut().enumerate() {
                        if lane < count {
                            *row = from[starts[lane] + block];
                            simd.prefetch(&from[starts[lane] + block], ahead);
                        }
                    }
                    let columns = simd.transpose(rows);
                    for (i, &column) in columns.iter().enumerate() {
                        if let Some(&slot) = slots.get(i) {
                            pairs[slot as usize][half] = column;
                        }
                    }
                }
            }
        }
    }

    /// Copies or adds `slots[i]` in `half` of `pairs` to index i of each line.
    #[inline(always)]
    fn scatter<S: Lanes>(
        &self,
        simd: S,
        (pairs, half): (&[Pair], usize),
        slots: &[u32],
        add: bool,
        to: &mut [Line],
    ) {
        let half = half % 2;
        match *self {
            Self::Nowhere => {}
            Self::Column { start, stride } => {
                for (i, &slot) in slots.iter().enumerate() {
                    put(simd, &pairs[slot as usize][half], add, &mut to[start + i * stride]);
                }
            }
            Self::Rows { starts, count } => {
                let ahead = 2 * WIDTH * (starts[1] - starts[0]);
                for (block, slots) in slots.chunks(WIDTH).enumerate() {
                    let mut columns = [Line::ZERO; WIDTH];
                    for (i, column) in columns.iter_mut().enumerate() {
                        if let Some(&slot) = slots.get(i) {
                            *column = pairs[slot as usize][half];
                        }
                    }
                    let rows = simd.transpose(columns);
                    for (lane, row) in rows.iter().enumerate() {
                        if lane < count {
                            put(simd, row, add, &mut to[starts[lane] + block]);
                            simd.prefetch(&to[starts[lane] + block], ahead);
                        }
                    }
                }
            }
        }
    }
}
