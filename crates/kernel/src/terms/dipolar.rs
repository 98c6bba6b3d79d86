//! E = (d/2) ∫ (U ∗ ρ) ρ of the total density ρ, with the mean field d U ∗ ρ.
//!
//! The convolution runs on a grid padded to twice the box, and transforms no line that holds only
//! padding: x first, then for each kₓ a plane that stays in cache. The line search needs U ∗ B and
//! U ∗ C of two real densities, and gets both as the convolution of B + iC.

use super::dipolar_kernel;
use crate::cg::{Densities, Quartic};
use crate::layout::{LAST, Layout, MIDDLE, OUTER};
use crate::memory::{Buffer, Parts, PartsMut};
use crate::model::Model;
use crate::passes::{add_scaled, dots, gather_product, scale};
use crate::simd::{Isa, Lanes, Line, WIDTH, dispatch};
use crate::team::{Scratch, Team};
use crate::transform::{COLUMNS_A_TASK, Complex, Fft, Pair, Place, next_fast};
use crate::{Axis, Error};
use ndarray::{ArrayView3, ArrayViewMut3};
use std::ops::Range;

pub struct Dipolar {
    convolution: Convolution,
    /// For each component, U ∗ |φ|², U ∗ Re φ*p and U ∗ |p|², for unit strength.
    fields: Buffer,
}

struct Convolution {
    ffts: [Fft; 3],
    /// By slot of kₓ, group of eight slots of k_y, and slot of k_z; over the count of points.
    symbol: Buffer,
    /// The real and the imaginary part after the transform along x, a sheet for each slot.
    spectrum: Buffer,
    /// 0, 1, 2, …: a row enters its transform in order.
    in_order: Vec<u32>,
}

fn padded_shape(layout: &Layout) -> [usize; 3] {
    layout.shape.map(|points| next_fast(2 * points - 1, WIDTH))
}

fn grid_of(layout: &Layout) -> [Axis; 3] {
    layout.extents.map(|extent| extent.axis)
}

impl Dipolar {
    pub fn new(layout: &Layout, components: usize, axis: [f64; 3]) -> Result<Self, Error> {
        let padded = padded_shape(layout);
        let ffts = padded.map(Fft::new);
        let table = dipolar_kernel::symbol(&grid_of(layout), padded, axis);
        let mut symbol = Buffer::new(table.len() / WIDTH)?;
        let (lines, scale) = (&mut *symbol, 1.0 / table.len() as f64);
        let last_slots: Vec<usize> = (0..padded[LAST]).map(|k| ffts[LAST].slot(k)).collect();
        for (row, values) in table.chunks_exact(padded[LAST]).enumerate() {
            let slot = ffts[OUTER].slot(row / padded[MIDDLE]) * padded[MIDDLE]
                + ffts[MIDDLE].slot(row % padded[MIDDLE]);
            for (value, last) in values.iter().zip(&last_slots) {
                lines[slot / WIDTH * padded[LAST] + last].0[slot % WIDTH] = scale * value.re;
            }
        }
        let spectrum = Buffer::new(2 * padded[OUTER] * layout.sheet)?;
        let in_order = (0..layout.shape[LAST] as u32).collect();
        let convolution = Convolution { ffts, symbol, spectrum, in_order };
        Ok(Self { convolution, fields: Buffer::new(3 * components * layout.len)? })
    }

    /// The pairs of a bundle, the lines of scratch, and the tasks of a sweep that this term needs.
    pub fn room(layout: &Layout) -> (usize, usize, usize) {
        let padded = padded_shape(layout);
        (padded.into_iter().fold(0, usize::max), 2 * padded[MIDDLE] * layout.row, padded[OUTER])
    }

    /// The bytes held, and those that making the symbol takes besides.
    pub fn bytes(layout: &Layout, components: usize) -> f64 {
        let padded = padded_shape(layout);
        let points = |shape: [usize; 3]| shape.iter().map(|&n| n as f64).product::<f64>();
        let roomy = dipolar_kernel::roomy_shape(&grid_of(layout), padded);
        let lines = 2 * padded[OUTER] * layout.sheet + 3 * components * layout.len;
        24.0 * points(padded)
            + 64.0 * lines as f64
            + if roomy == padded { 0.0 } else { 16.0 * points(roomy) }
    }

    pub fn fields(&mut self, layout: &Layout) -> PartsMut<'_> {
        PartsMut::new(&mut self.fields, layout.len)
    }

    /// Renews U ∗ |φ|², or with a `direction` p the other two fields.
    pub fn convolve(
        &mut self,
        layout: &Layout,
        team: &mut Team,
        model: &Model,
        state: Parts,
        direction: Option<Parts>,
    ) {
        let isa = team.isa;
        for (j, fields) in self.fields.chunks_exact_mut(3 * layout.len).enumerate() {
            let first = usize::from(direction.is_some()) * layout.len;
            let mut pair = PartsMut::new(&mut fields[first..][..2 * layout.len], layout.len);
            team.sweep(pair.slabs(layout.slab), 0, |_, index, mut slab, _| {
                let [re, im] = slab.several_mut(0);
                for (plane, part) in model.parts_of(j).enumerate() {
                    let phi = state.slab(index, layout.slab).part(part);
                    let p = direction.map(|p| p.slab(index, layout.slab).part(part));
                    dispatch!(isa, |simd| gather_product(
                        simd,
                        plane == 0,
                        phi,
                        p.unwrap_or(phi),
                        re
                    ));
                    match p {
                        Some(p) => {
                            dispatch!(isa, |simd| gather_product(simd, plane == 0, p, p, im))
                        }
                        None => im.fill(Line::ZERO),
                    }
                }
            });
            self.convolution.apply(layout, team, &mut fields[first..][..2 * layout.len]);
        }
    }
}

impl Convolution {
    /// Convolves the complex field whose real and imaginary parts fill `field`.
    fn apply(&mut self, layout: &Layout, team: &mut Team, field: &mut [Line]) {
        let Self { ffts, symbol, spectrum, in_order } = self;
        let isa = team.isa;
        along_x(layout, team, field, spectrum, &|scratch| {
            ffts[OUTER].forward(isa, &mut scratch.bundle)
        });
        let mut planes = PartsMut::new(spectrum, ffts[OUTER].len() * layout.sheet);
        let symbols = symbol.chunks_exact(symbol.len() / ffts[OUTER].len());
        team.sweep(
            planes.slabs(layout.sheet).zip(symbols),
            0,
            |scratch, _, (mut plane, symbol), _| {
                filter_plane(isa, layout, (ffts, in_order), symbol, scratch, plane.several_mut(0));
            },
        );
        along_x(layout, team, spectrum, field, &|scratch| {
            ffts[OUTER].inverse(isa, &mut scratch.bundle)
        });
    }
}

/// Gathers each column of `from`, pads it to the length of `to` or cuts it after `transform`.
fn along_x(
    layout: &Layout,
    team: &mut Team,
    from: &[Line],
    to: &mut [Line],
    transform: &(dyn Fn(&mut Scratch) + Sync),
) {
    let shape = |lines: usize| (2, lines / (2 * layout.sheet), layout.sheet);
    let from = ArrayView3::from_shape(shape(from.len()), from).expect("two fields");
    let to = ArrayViewMut3::from_shape(shape(to.len()), to).expect("two fields");
    let (isa, given, wanted) = (team.isa, from.dim().1, to.dim().1);
    let (mut filled, _) = to.split_at(ndarray::Axis(2), layout.shape[MIDDLE] * layout.row);
    team.sweep(
        filled.axis_chunks_iter_mut(ndarray::Axis(2), COLUMNS_A_TASK),
        0,
        |scratch, task, mut block, _| {
            for column in 0..block.dim().2 {
                let (source, pairs) =
                    (task * COLUMNS_A_TASK + column, &mut scratch.bundle.pairs[..]);
                dispatch!(isa, |_simd| for (i, pair) in pairs[..given].iter_mut().enumerate() {
                    *pair = [from[[0, i, source]], from[[1, i, source]]];
                });
                pairs[given..wanted.max(given)].fill([Line::ZERO; 2]);
                transform(scratch);
                dispatch!(isa, |_simd| for (i, pair) in
                    scratch.bundle.pairs[..wanted].iter().enumerate()
                {
                    (block[[0, i, column]], block[[1, i, column]]) = (pair[0], pair[1]);
                });
            }
        },
    );
}

/// Transforms one plane along y and z, multiplies it by its `symbol`, and transforms it back.
fn filter_plane(
    isa: Isa,
    layout: &Layout,
    (ffts, in_order): (&[Fft; 3], &[u32]),
    symbol: &[Line],
    scratch: &mut Scratch,
    [re, im]: [&mut [Line]; 2],
) {
    let (row, [_, rows, points]) = (layout.row, layout.shape);
    let (tall, long) = (ffts[MIDDLE].len(), ffts[LAST].len());
    let bundle = &mut scratch.bundle;
    let (tall_re, tall_im) = scratch.lines[..2 * tall * row].split_at_mut(tall * row);
    for column in 0..row {
        dispatch!(isa, |_simd| get_column([re, im], (column, row), &mut bundle.pairs[..rows]));
        bundle.pairs[rows..tall].fill([Line::ZERO; 2]);
        ffts[MIDDLE].forward(isa, bundle);
        dispatch!(isa, |_simd| put_column(
            &bundle.pairs[..tall],
            (column, row),
            [tall_re, tall_im]
        ));
    }
    for (group, symbol) in symbol.chunks_exact(long).enumerate() {
        let place = Place::Rows {
            starts: std::array::from_fn(|lane| (group * WIDTH + lane) * row),
            count: WIDTH,
        };
        for (half, from) in [&*tall_re, &*tall_im].into_iter().enumerate() {
            dispatch!(isa, |simd| place.gather(simd, from, in_order, &mut bundle.pairs, half));
        }
        bundle.pairs[points..long].fill([Line::ZERO; 2]);
        ffts[LAST].forward(isa, bundle);
        dispatch!(isa, |simd| multiply(simd, symbol, &mut bundle.pairs));
        ffts[LAST].inverse(isa, bundle);
        for (half, to) in [&mut *tall_re, &mut *tall_im].into_iter().enumerate() {
            dispatch!(isa, |simd| place.scatter(simd, (&bundle.pairs, half), in_order, false, to));
        }
    }
    for column in 0..row {
        dispatch!(isa, |_simd| get_column(
            [tall_re, tall_im],
            (column, row),
            &mut bundle.pairs[..tall]
        ));
        ffts[MIDDLE].inverse(isa, bundle);
        dispatch!(isa, |_simd| put_column(&bundle.pairs[..rows], (column, row), [re, im]));
    }
}

#[inline(always)]
fn get_column([re, im]: [&[Line]; 2], (column, stride): (usize, usize), pairs: &mut [Pair]) {
    for (i, pair) in pairs.iter_mut().enumerate() {
        *pair = [re[i * stride + column], im[i * stride + column]];
    }
}

#[inline(always)]
fn put_column(pairs: &[Pair], (column, stride): (usize, usize), [re, im]: [&mut [Line]; 2]) {
    for (i, pair) in pairs.iter().enumerate() {
        (re[i * stride + column], im[i * stride + column]) = (pair[0], pair[1]);
    }
}

#[inline(always)]
fn multiply<S: Lanes>(simd: S, symbol: &[Line], pairs: &mut [Pair]) {
    for (pair, factor) in pairs.iter_mut().zip(symbol) {
        for piece in 0..S::PER_LINE {
            Complex::load(simd, pair, piece).scaled(simd.load(factor, piece)).store(pair, piece);
        }
    }
}

/// Adds d ∫ Xⱼₐ (U ∗ X_kb) for the first `T` densities of each component.
#[inline(always)]
pub fn add_sums<S: Lanes, const T: usize>(
    simd: S,
    strength: f64,
    densities: &Densities,
    (fields, chunk): (Parts, &Range<usize>),
    sums: &mut Quartic,
) {
    for k in 0..fields.count() / 3 {
        let convolved = std::array::from_fn(|b| &fields.part(3 * k + b)[chunk.clone()]);
        for j in k..fields.count() / 3 {
            sums.add_symmetric(
                j,
                k,
                strength,
                dots::<S, T>(simd, densities.of(j), convolved, None),
            );
        }
    }
}

/// Carries U ∗ |φⱼ|² along to the state cφⱼ + spⱼ.
#[inline(always)]
pub fn advance<S: Lanes>(simd: S, [c, s]: [f64; 2], [own, mixed, square]: [&mut [Line]; 3]) {
    scale(simd, c * c, own);
    if s != 0.0 {
        add_scaled(simd, 2.0 * c * s, mixed, own);
        add_scaled(simd, s * s, square, own);
    }
}
