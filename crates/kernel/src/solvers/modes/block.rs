//! Many complex fields in one buffer, and the products of such blocks.
//!
//! A sweep takes a short run of lines from all its fields at once, so each is read from memory once.

use crate::api::Error;
use crate::machine::memory::{Buffer, Parts, PartsMut};
use crate::machine::passes::CHUNK;
use crate::machine::simd::{Isa, Lanes, Line, dispatch};
use crate::machine::team::{Room, Team};
use crate::space::Space;
use std::array::from_fn;
use std::ops::Range;

/// The fields that one pass holds in registers, from each side of a product.
const TILE: usize = 4;
/// The lines that are summed before the lanes are added up.
const RUN: usize = 2 * CHUNK;
/// A task has at least so many lines, and a sum at most so many tasks.
const TASK_LINES: usize = 4 * RUN;
const MOST_TASKS: usize = 32;
/// Fields lie this many lines more than a multiple of twice [`RUN`] apart, which spreads their runs
/// over the sets of the caches.
const SKEW: usize = RUN + 8;

pub struct Block {
    memory: Buffer,
    /// The lines of a part, of a field, and from one field to the next.
    len: usize,
    size: usize,
    stride: usize,
}

impl Block {
    pub fn new(len: usize, parts: usize, fields: usize) -> Result<Self, Error> {
        let (size, stride) = (len * parts, Self::stride(len * parts));
        Ok(Self { memory: Buffer::new(stride.saturating_mul(fields))?, len, size, stride })
    }

    /// The lines that a field of `size` lines takes.
    pub fn stride(size: usize) -> usize {
        if size < 2 * RUN { size } else { size.next_multiple_of(2 * RUN) + SKEW }
    }

    pub fn field(&self, at: usize) -> Parts<'_> {
        Parts::new(&self.memory[at * self.stride..][..self.size], self.len)
    }

    pub fn field_mut(&mut self, at: usize) -> PartsMut<'_> {
        PartsMut::new(&mut self.memory[at * self.stride..][..self.size], self.len)
    }

    /// Distinct fields.
    pub fn several_mut<const N: usize>(&mut self, fields: [usize; N]) -> [PartsMut<'_>; N] {
        let ranges = fields.map(|at| at * self.stride..at * self.stride + self.size);
        let fields = self.memory.get_disjoint_mut(ranges).expect("distinct fields");
        fields.map(|lines| PartsMut::new(lines, self.len))
    }

    /// Each field as one row, with its parts end to end.
    pub fn rows(&self) -> Parts<'_> {
        Parts::new(&self.memory, self.stride)
    }

    /// Runs `job` on every chunk of all rows. It is told the chunk's part and its lines within that,
    /// and gets a thread's room.
    pub fn edit(
        &mut self,
        team: &mut Team,
        job: impl Fn(usize, Range<usize>, PartsMut, &mut [Line]) + Sync,
    ) {
        let (len, mut rows) = (self.len, PartsMut::new(&mut self.memory, self.stride));
        let mut rows = rows.within(0..self.size);
        let task = task_lines(len);
        team.sweep(rows.slabs(task), 0, |scratch, index, mut rows, _| {
            let mut done = 0;
            while done < rows.lines() {
                let (part, start) = ((index * task + done) / len, (index * task + done) % len);
                let count = CHUNK.min(len - start).min(rows.lines() - done);
                job(
                    part,
                    start..start + count,
                    rows.within(done..done + count),
                    &mut scratch.lines,
                );
                done += count;
            }
        });
    }
}

fn task_lines(len: usize) -> usize {
    len.div_ceil(MOST_TASKS).next_multiple_of(TASK_LINES)
}

/// What a team needs for sweeps that give so many `sums`, or combine into so many `outputs`.
pub fn room(len: usize, parts: usize, sums: usize, outputs: usize) -> Room {
    let partials = len.div_ceil(task_lines(len)) * sums.max(parts);
    Room { lines: outputs * CHUNK, partials, ..Room::default() }
}

/// The real (0) or imaginary (1) planes of some fields of a block.
#[derive(Clone, Copy)]
pub struct Planes<'a> {
    pub block: &'a Block,
    pub fields: &'a [usize],
    pub plane: usize,
}

impl Planes<'_> {
    /// `lines` of `component` in [`TILE`] fields from `first` on. The last field fills up the tile.
    fn tile(&self, first: usize, component: usize, lines: &Range<usize>) -> [&[Line]; TILE] {
        let Block { memory, len, stride, .. } = self.block;
        let (memory, start) = (&**memory, (2 * component + self.plane) * len);
        from_fn(|i| {
            let field = self.fields[(first + i).min(self.fields.len() - 1)];
            &memory[field * stride + start..][lines.clone()]
        })
    }
}

/// The matrix of ∫ leftᵢ · rightⱼ.
pub struct Product<'a> {
    pub left: Planes<'a>,
    pub right: Planes<'a>,
    /// Whether only the entries with i ≤ j are wanted.
    pub is_upper: bool,
}

/// Sets each of the `matrices` to its product, one column j after another. All have one shape.
pub fn multiply(space: &Space, team: &mut Team, products: &[Product], matrices: &mut [Vec<f64>]) {
    let (left, right) = (products[0].left, products[0].right);
    let (rows, columns, len) = (left.fields.len(), right.fields.len(), space.layout.len);
    let (components, task) = (left.block.size / len / 2, task_lines(len));
    let width = products.len() * rows * columns;
    let partials = team.sweep((0..len).step_by(task), width, |_, _, start, sums| {
        let end = len.min(start + task);
        for component in 0..components {
            for lines in (start..end).step_by(RUN).map(|first| first..end.min(first + RUN)) {
                for (product, sums) in products.iter().zip(sums.chunks_exact_mut(rows * columns)) {
                    product.add(space, component, &lines, sums);
                }
            }
        }
    });
    for (at, matrix) in matrices.iter_mut().enumerate().take(products.len()) {
        let matrix = &mut matrix[..rows * columns];
        partials.sum_into(at * rows * columns, space.layout.cell_volume(), matrix);
    }
}

impl Product<'_> {
    fn add(&self, space: &Space, component: usize, lines: &Range<usize>, sums: &mut [f64]) {
        let (rows, columns) = (self.left.fields.len(), self.right.fields.len());
        let weights = space.weights(0).from(lines.start);
        for j in (0..columns).step_by(TILE) {
            let right = self.right.tile(j, component, lines);
            for i in (0..if self.is_upper { j + 1 } else { rows }).step_by(TILE) {
                let left = self.left.tile(i, component, lines);
                let tile = dispatch!(space.isa, |simd| weights.dots(simd, right, left));
                for (column, dots) in sums[j * rows..].chunks_exact_mut(rows).zip(tile) {
                    column[i..].iter_mut().zip(dots).for_each(|(sum, dot)| *sum += dot);
                }
            }
        }
    }
}

/// Adds Σᵢ weight(i, j) · (row `fields[i]` of `rows`) to row j of `out`.
pub fn combine(
    isa: Isa,
    (rows, fields): (Parts, &[usize]),
    weight: impl Fn(usize, usize) -> f64,
    out: &mut PartsMut,
) {
    let sources = |i: usize| from_fn(|a| rows.part(fields[(i + a).min(fields.len() - 1)]));
    let weights =
        |i: usize, j: usize| from_fn(|a| if i + a < fields.len() { weight(i + a, j) } else { 0.0 });
    let tiled = out.count() / TILE * TILE;
    for j in (0..tiled).step_by(TILE).chain(tiled..out.count()) {
        for i in (0..fields.len()).step_by(TILE) {
            if j < tiled {
                add::<TILE>(isa, sources(i), from_fn(|b| weights(i, j + b)), out.several_mut(j));
            } else {
                add(isa, sources(i), [weights(i, j)], [out.part_mut(j)]);
            }
        }
    }
}

#[inline(never)]
fn add<const N: usize>(
    isa: Isa,
    sources: [&[Line]; TILE],
    weights: [[f64; TILE]; N],
    targets: [&mut [Line]; N],
) {
    dispatch!(isa, |simd| add_tile(simd, sources, weights, targets));
}

#[inline(always)]
fn add_tile<S: Lanes, const N: usize>(
    simd: S,
    [a, b, c, d]: [&[Line]; TILE],
    weights: [[f64; TILE]; N],
    mut targets: [&mut [Line]; N],
) {
    let n = simd.count(a);
    let (a, b, c, d) = (simd.view(a, n), simd.view(b, n), simd.view(c, n), simd.view(d, n));
    for i in 0..n {
        let sources = [a.get(i), b.get(i), c.get(i), d.get(i)];
        for (target, weights) in targets.iter_mut().zip(&weights) {
            let mut target = simd.view_mut(target, n);
            let mut sum = target.get(i);
            for (&source, &weight) in sources.iter().zip(weights) {
                sum = sum.plus(simd.splat(weight), source);
            }
            target.set(i, sum);
        }
    }
}

/// ∫ x · y of the real planes and of the imaginary ones.
pub fn plane_dots(space: &Space, team: &mut Team, x: Parts, y: Parts) -> [f64; 2] {
    let (len, task) = (space.layout.len, task_lines(space.layout.len));
    let partials = team.sweep((0..len).step_by(task), 2, |_, _, start, sums| {
        let [x, y] = [x, y].map(|field| field.within(start..len.min(start + task)));
        for part in 0..x.count() {
            sums[part % 2] +=
                space.weights(0).from(start).dot(space.isa, x.part(part), y.part(part));
        }
    });
    [0, 1].map(|plane| space.layout.cell_volume() * partials.sum(plane))
}
