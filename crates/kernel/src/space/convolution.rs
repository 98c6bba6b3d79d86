//! The convolution of a real field with a kernel that is given by its symbol.
//!
//! On a grid padded to twice the box it is one in free space. Only the inner axes are padded in
//! memory; the outer one is padded in the bundle, so no line that holds only padding is transformed.
//! A kernel that is even along every axis is diagonal in the real modes. Any other takes the field
//! as a complex one, at twice the cost.

use super::layout::{Extent, LAST, Layout, MIDDLE, OUTER};
use super::transform::{Basis, Complex, Pass, Site, Toward, Transforms, next_fast};
use crate::api::Error;
use crate::machine::memory::{Buffer, PartsMut};
use crate::machine::passes::add_scaled;
use crate::machine::simd::{Isa, Lanes, Line, Pair, WIDTH, dispatch, flat, flat_mut};
use crate::machine::team::{Bundle, Room, Team};

/// The fewest points of padding: a kernel that is cut off at the grid's wavenumbers is this wide.
const LEAST_PADDING: usize = 16;

/// All that fixes a convolution's memory.
#[derive(Clone, PartialEq)]
pub struct Geometry {
    /// The field's own layout.
    source: Layout,
    /// The layout that is periodic for the kernel.
    pub period: Layout,
    /// That of the field between the sweeps: `period`, but with the source's outer axis.
    work: Layout,
    is_even: bool,
}

impl Geometry {
    /// With `is_even`, the kernel is so along each axis alone. It always is along a folded one,
    /// which must have an even count of points.
    pub fn new(source: &Layout, is_padded: bool, is_even: bool) -> Self {
        let mut grid = source.grid();
        for axis in grid.iter_mut().filter(|_| is_padded) {
            let points = next_fast(axis.points + axis.points.max(LEAST_PADDING), WIDTH);
            (axis.max, axis.points) = (axis.min + points as f64 * axis.spacing(), points);
        }
        let period = Layout::new(&grid, source.folded(), 1);
        if grid.len() > 1 {
            grid[0] = source.extents[OUTER].axis;
        }
        Self {
            source: source.clone(),
            period,
            work: Layout::new(&grid, source.folded(), 1),
            is_even,
        }
    }

    /// The modes of the outer axis for which the symbol is stored.
    fn outer_modes(&self) -> usize {
        let outer = &self.period.extents[OUTER];
        if self.is_even { outer.axis.points / 2 + 1 } else { outer.stored() }
    }

    fn planes(&self) -> usize {
        2 - usize::from(self.is_even)
    }

    fn works_in_place(&self) -> bool {
        self.is_even && self.work == self.source
    }

    /// The lines of the symbol and of the padded field.
    pub fn lines(&self) -> [usize; 2] {
        let work = if self.works_in_place() { 0 } else { self.planes() * self.work.len };
        [self.outer_modes() * self.work.sheet, work]
    }

    /// Where the source's points begin along extent `at`. A folded axis keeps its middle.
    fn first(&self, at: usize) -> usize {
        if self.source.extents[at].folded {
            self.period.shape[at] - self.source.shape[at]
        } else {
            0
        }
    }

    /// The end of a folded axis stands for one point. Padded, it has an image at the other end, and
    /// the two share its value.
    fn share(&self, at: usize, i: usize) -> f64 {
        if i == 0 && self.first(at) > 0 { 0.5 } else { 1.0 }
    }
}

pub struct Convolution {
    pub geometry: Geometry,
    transforms: Transforms,
    /// For each line of a sheet, the modes of the outer axis; over the count of points.
    symbol: Buffer,
    work: Buffer,
}

impl Convolution {
    /// A convolution whose symbol is zero so far.
    pub fn new(geometry: Geometry) -> Result<Self, Error> {
        let [symbol, work] = geometry.lines().map(Buffer::new);
        Ok(Self {
            transforms: Transforms::new(&geometry.period),
            symbol: symbol?,
            work: work?,
            geometry,
        })
    }

    pub fn room(&self) -> Room {
        self.transforms.room(&self.geometry.work)
    }

    /// Adds `products` to the symbol: each is a factor, and a table over all modes of each extent.
    pub fn add_products(&mut self, isa: Isa, products: &[(f64, [&[f64]; 3])]) {
        let Geometry { period, work, .. } = &self.geometry;
        let (modes, points) = (self.geometry.outer_modes(), period.points() as f64);
        let columns = self.symbol.chunks_exact_mut(modes).take(work.shape[MIDDLE] * work.row);
        dispatch!(isa, |simd| for (column, symbol) in columns.enumerate() {
            let (j, first) = (column / work.row, column % work.row * WIDTH);
            for (factor, [outer, middle, last]) in products {
                let mut inner = Line::ZERO;
                for (inner, last) in inner.0.iter_mut().zip(&last[first..work.shape[LAST]]) {
                    *inner = factor / points * middle[j] * last;
                }
                for (line, &outer) in symbol.iter_mut().zip(*outer) {
                    add_scaled(simd, outer, &[inner], std::slice::from_mut(line));
                }
            }
        });
    }

    /// Convolves `field` in place.
    pub fn apply(&mut self, team: &mut Team, field: &mut [Line]) {
        let Self { geometry, transforms, symbol, work } = self;
        let (isa, layout) = (team.isa, &geometry.work);
        let (mut work, mut field) = match geometry.works_in_place() {
            true => (PartsMut::new(field, layout.len), None),
            false => (PartsMut::new(work, layout.len), Some(field)),
        };
        let source_slab = layout.slab / layout.sheet * geometry.source.sheet;
        let inner = |bundle: &mut Bundle, toward: Toward, slab: &mut PartsMut| match &*transforms {
            Transforms::Bundled(bases) if !geometry.is_even => {
                for at in layout.inner_axes() {
                    complex_pass((isa, bundle), (layout, at), &bases[at], toward, slab);
                }
            }
            _ => transforms.inner(layout, (isa, bundle), toward, slab),
        };
        team.sweep(work.slabs(layout.slab), 0, |scratch, index, mut slab, _| {
            if let Some(field) = &field {
                slab.clear();
                geometry.pad(&field[index * source_slab..], index, slab.part_mut(0));
            }
            inner(&mut scratch.bundle, Toward::Modes, &mut slab);
        });
        match &*transforms {
            Transforms::Bundled(bases) => geometry.filter(team, &bases[OUTER], symbol, &mut work),
            Transforms::Row(_) => {
                let modes = flat_mut(work.part_mut(0)).iter_mut();
                modes.zip(flat(symbol)).for_each(|(mode, symbol)| *mode *= symbol);
            }
        }
        let mut targets = field.as_mut().map(|field| field.chunks_mut(source_slab));
        let slabs = work.slabs(layout.slab);
        let slabs = slabs.map(|slab| (slab, targets.as_mut().and_then(Iterator::next)));
        team.sweep(slabs, 0, |scratch, _, (mut slab, target), _| {
            inner(&mut scratch.bundle, Toward::Points, &mut slab);
            if let Some(target) = target {
                geometry.cut(slab.shared().part(0), target);
            }
        });
    }
}

impl Geometry {
    /// The sheet, the middle index and the two places in flat slabs of each row of `sheets` sheets.
    fn rows(&self, sheets: usize) -> impl Iterator<Item = ([usize; 2], [usize; 2])> {
        let Self { source, work, .. } = self;
        (0..sheets).flat_map(move |i| {
            (0..source.shape[MIDDLE]).map(move |j| {
                let padded = (i * work.sheet + (j + self.first(MIDDLE)) * work.row) * WIDTH;
                ([i, j], [(i * source.sheet + j * source.row) * WIDTH, padded + self.first(LAST)])
            })
        })
    }

    /// Copies the sheets of slab `index` into the cleared `slab`.
    fn pad(&self, field: &[Line], index: usize, slab: &mut [Line]) {
        let points = self.source.shape[LAST];
        for ([i, j], [from, to]) in self.rows(slab.len() / self.work.sheet) {
            let row = &mut flat_mut(slab)[to..][..points];
            row.copy_from_slice(&flat(field)[from..][..points]);
            row[0] *= self.share(LAST, 0);
            let share = self.share(OUTER, index + i) * self.share(MIDDLE, j);
            if share != 1.0 {
                row.iter_mut().for_each(|value| *value *= share);
            }
        }
    }

    fn cut(&self, slab: &[Line], field: &mut [Line]) {
        let points = self.source.shape[LAST];
        for (_, [to, from]) in self.rows(slab.len() / self.work.sheet) {
            flat_mut(field)[to..][..points].copy_from_slice(&flat(slab)[from..][..points]);
        }
    }

    /// Pads and transforms along the outer axis, multiplies by the symbol, and goes back.
    fn filter(&self, team: &mut Team, basis: &Basis, symbol: &[Line], field: &mut PartsMut) {
        let (isa, extent, modes) = (team.isa, &self.period.extents[OUTER], self.outer_modes());
        let used = self.first(OUTER)..self.first(OUTER) + self.source.shape[OUTER];
        let is_real = self.is_even || extent.folded;
        let work = |bundle: &mut Bundle, site: Site, _: &mut [f64]| {
            for padding in [0..used.start, used.end..extent.stored()] {
                bundle.pairs[padding].fill([Line::ZERO; 2]);
            }
            if is_real {
                basis.analyze(isa, bundle)
            } else {
                basis.diagonalize(isa, bundle)
            }
            let second = (site.index + usize::from(self.is_even)).min(self.work.sheet - 1);
            let symbols = [site.index, second].map(|column| &symbol[column * modes..][..modes]);
            dispatch!(isa, |simd| multiply(simd, (extent, basis), symbols, &mut bundle.pairs));
            if is_real { basis.synthesize(isa, bundle) } else { basis.undiagonalize(isa, bundle) }
        };
        let slots = &basis.point_slots[used.clone()];
        let pass =
            Pass { gather: slots, scatter: slots, add: false, complex: !self.is_even, work: &work };
        pass.along_outer(&self.work, team, None, field);
    }
}

/// Where the symbol ends at the Nyquist mode, the modes beyond it mirror those before.
#[inline(always)]
fn multiply<S: Lanes>(
    simd: S,
    (extent, basis): (&Extent, &Basis),
    [first, second]: [&[Line]; 2],
    pairs: &mut [Pair],
) {
    for (j, &slot) in basis.mode_slots.iter().enumerate() {
        let (j, pair) =
            (if j < first.len() { j } else { extent.axis.points - j }, &mut pairs[slot as usize]);
        for piece in 0..S::PER_LINE {
            let Complex { re, im } = Complex::load(simd, pair, piece);
            let (first, second) = (simd.load(&first[j], piece), simd.load(&second[j], piece));
            Complex { re: re * first, im: im * second }.store(pair, piece);
        }
    }
}

/// The plain Fourier transform of a complex slab along extent `at`.
fn complex_pass(
    (isa, bundle): (Isa, &mut Bundle),
    (layout, at): (&Layout, usize),
    basis: &Basis,
    toward: Toward,
    slab: &mut PartsMut,
) {
    let work = |bundle: &mut Bundle, _: Site, _: &mut [f64]| match toward {
        Toward::Modes => basis.diagonalize(isa, bundle),
        Toward::Points if layout.extents[at].folded => basis.synthesize(isa, bundle),
        Toward::Points => basis.undiagonalize(isa, bundle),
    };
    let (gather, scatter) = basis.slots(toward);
    let pass = Pass { gather, scatter, add: false, complex: true, work: &work };
    pass.within_slab((layout, at), (isa, bundle), 0, None, slab);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::{Axis, Boundary};
    use crate::machine::simd::tests::every_isa;
    use crate::space::state::tests::sampled;
    use crate::space::transform::wavenumber;

    /// The symbol e^(−k²/2) (1 + `skew` kₓk_y) widens a Gaussian, and adds −`skew` ∂ₓ∂_y of that.
    fn check(shape: &[usize], folded: [bool; 3], skew: f64) {
        let axis = |&points: &usize| Axis::new(-4.5, 4.5, points, Boundary::Periodic);
        let grid: Vec<Axis> = shape.iter().map(axis).collect();
        let squared = |[x, y, z]: [f64; 3]| x * x + y * y + z * z;
        for isa in every_isa() {
            let mut state = sampled(isa, &grid, folded, |r| (-squared(r)).exp());
            let layout = state.space.layout.clone();
            let mut convolution =
                Convolution::new(Geometry::new(&layout, true, skew == 0.0)).unwrap();
            let table = |at: usize, power: i32| -> Vec<f64> {
                let extent = &convolution.geometry.period.extents[at];
                let k = (0..extent.axis.points).map(|j| wavenumber(extent, j));
                k.map(|k| k.powi(power) * (-k * k / 2.0).exp()).collect()
            };
            let even = [0, 1, 2].map(|at| table(at, 0));
            let odd =
                [0, 1, 2].map(|at| table(at, layout.axes.iter().take(2).any(|&a| a == at).into()));
            let products = [(1.0, &even), (skew, &odd)];
            convolution
                .add_products(isa, &products.map(|(f, t)| (f, t.each_ref().map(|t| &t[..]))));
            let mut team = Team::new(isa, 1);
            team.reserve(convolution.room()).unwrap();
            convolution.apply(&mut team, state.parts_mut().part_mut(0));
            layout.for_each_point(|index, at| {
                let r @ [x, y, _] = layout.position(index);
                let widened = (-squared(r) / 3.0).exp() / 3.0_f64.sqrt().powi(shape.len() as i32);
                let error = state.value_of(0)(at).re - widened * (1.0 - skew * 4.0 / 9.0 * x * y);
                assert!(error.abs() < 1e-9, "{error} at {r:?} of {shape:?} {folded:?} on {isa:?}");
            });
        }
    }

    #[test]
    fn a_gaussian_is_widened_with_no_image() {
        check(&[31], [false; 3], 0.0);
        for skew in [0.0, 0.7] {
            check(&[26, 29], [false; 3], skew);
            check(&[25, 27, 26], [false; 3], skew);
            check(&[25, 27, 26], [false, false, true], skew);
        }
        check(&[26, 28], [true, false, false], 0.0);
        check(&[26, 28, 24], [true; 3], 0.0);
    }
}
