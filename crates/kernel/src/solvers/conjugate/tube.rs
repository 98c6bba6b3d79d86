//! The preconditioner along a tube: in 1D, and in a cigar whose cross-section χ is nearly fixed.
//!
//! There K and V nearly cancel for the changes χ·f(x), which are far softer than the usual model
//! lets one think, and so is the trade between weakly joined wells. But in finite differences their
//! Hessian is a tridiagonal matrix T, and χ · T⁻¹ ⟨χ, r⟩ costs less than a transform.

use crate::api::{Boundary, Error, Kinetic};
use crate::hamiltonian::{Evaluation, Hamiltonian};
use crate::machine::memory::{Buffer, Parts, PartsMut};
use crate::machine::simd::{Lanes, Line, WIDTH, dispatch, flat, flat_mut};
use crate::space::Space;
use crate::space::layout::{LAST, Layout, MIDDLE, OUTER};
use crate::terms::Terms;

/// A box holds a cigar if it is so many times longer than wide,
const ASPECT: f64 = 4.0;
/// and the cross-section is fixed while the interaction is below this multiple of the kinetic energy.
const WEAK: f64 = 4.0;
/// The least shift of T, as a share of the energy an atom.
const LEAST_SHIFT: f64 = 1e-4;

pub struct Tube {
    /// The long extent.
    at: usize,
    /// χ
    section: Buffer,
    /// Four arrays along the tube: the sums of χ² and of χ²W; and for each part that of χr, which
    /// becomes f. A point has a lane along the last extent, and otherwise a line.
    sums: Buffer,
    pivots: Buffer,
}

/// The lines of the arrays along and across extent `at` that hold line `k` of a row.
#[inline(always)]
fn places(layout: &Layout, at: usize, [i, j]: [usize; 2], k: usize) -> [usize; 2] {
    match at {
        OUTER => [i, j * layout.row + k],
        MIDDLE => [j, i * layout.row + k],
        _ => [k, i * layout.shape[MIDDLE] + j],
    }
}

impl Tube {
    /// If the box is long enough to hold one, and K is near its finite differences.
    pub fn new(layout: &Layout, kinetic: Kinetic) -> Result<Option<Self>, Error> {
        let length = |at: usize| layout.extents[at].axis.length();
        let is_long = |&&at: &&usize| {
            layout.axes.iter().all(|&other| other == at || length(at) >= ASPECT * length(other))
        };
        let Some(&at) = layout.axes.iter().find(is_long).filter(|_| kinetic != Kinetic::Etd) else {
            return Ok(None);
        };
        let last_row = [layout.shape[OUTER] - 1, layout.shape[MIDDLE] - 1];
        let [along, across] = places(layout, at, last_row, layout.row - 1).map(|last| last + 1);
        Ok(Some(Self {
            at,
            section: Buffer::new(across)?,
            sums: Buffer::new(4 * along)?,
            pivots: Buffer::new(along)?,
        }))
    }

    /// Takes the cross-section from `state`. Says whether that is fixed enough to be of use.
    pub fn fit(&mut self, space: &Space, evaluation: &Evaluation, state: Parts) -> bool {
        let layout = &space.layout;
        if layout.dimensions() == 1 {
            self.section.fill(Line([1.0; WIDTH]));
            return true;
        }
        self.section.fill(Line::ZERO);
        for part in (0..state.count()).map(|part| state.part(part)) {
            for (row, start) in layout.rows() {
                for (k, line) in part[start..][..layout.row].iter().enumerate() {
                    let sums = &mut self.section[places(layout, self.at, row, k)[1]].0;
                    sums.iter_mut().zip(line.0).for_each(|(sum, value)| *sum += value * value);
                }
            }
        }
        for line in self.section.iter_mut() {
            line.0 =
                if self.at == LAST { [line.0.iter().sum(); WIDTH] } else { line.0 }.map(f64::sqrt);
        }
        evaluation.energies[Terms::CONTACT].abs() < WEAK * evaluation.energies[Terms::KINETIC]
    }

    /// Finds f from φ and Kφ. Returns the sum of r · χf.
    pub fn solve(
        &mut self,
        hamiltonian: &Hamiltonian,
        evaluation: &Evaluation,
        fields: [Parts; 2],
    ) -> f64 {
        let (layout, planes) = (&hamiltonian.space.layout, hamiltonian.planes);
        let (extent, count) = (&layout.extents[self.at], layout.shape[self.at]);
        self.sums.fill(Line::ZERO);
        dispatch!(hamiltonian.space.isa, |simd| self.add_sums(
            simd,
            hamiltonian,
            evaluation.mu[0],
            fields
        ));
        let mut sums = PartsMut::new(&mut self.sums, self.pivots.len());
        let mut sums = sums.several_mut::<4>(0).map(flat_mut);
        for sums in sums.iter_mut().filter(|_| self.at != LAST) {
            (0..count).for_each(|i| sums[i] = sums[WIDTH * i..][..WIDTH].iter().sum());
        }

        let ([areas, diagonal, sides @ ..], pivots) =
            (&mut sums, &mut flat_mut(&mut self.pivots)[..count]);
        let inertia = 2.0 * hamiltonian.terms.kinetic.masses[0] * extent.axis.spacing().powi(2);
        let link = (1.0 + f64::from(extent.folded)) * areas[0] / inertia;
        // The link across a periodic seam is kept on the diagonal alone.
        let end = match extent.axis.boundary {
            Boundary::Periodic if !extent.folded => link,
            Boundary::Dirichlet => 2.0 * link,
            _ => 0.0,
        };
        let norm = evaluation.norms[0];
        let across =
            if layout.dimensions() == 1 { 0.0 } else { evaluation.energies[Terms::KINETIC] / norm };
        let energy = (hamiltonian.energy_scale(evaluation) / norm - 2.0 * across)
            .max(hamiltonian.least_energy());
        // Away from the minimum T need not be definite, so it is shifted until it is.
        let mut shift = LEAST_SHIFT * energy + 0.1 * evaluation.residual / norm.sqrt();
        let mut factorizes = |shift: f64| {
            (0..count).all(|i| {
                let [below, above] =
                    [i > 0, i + 1 < count].map(|is_inside| if is_inside { link } else { end });
                let eliminated = if i > 0 { link * link * pivots[i - 1] } else { 0.0 };
                pivots[i] =
                    1.0 / (below + above + diagonal[i] + (across + shift) * areas[i] - eliminated);
                pivots[i] > 0.0
            })
        };
        while !factorizes(shift) && shift.is_normal() {
            shift *= 4.0;
        }
        let mut gain = 0.0;
        for f in &mut sides[..planes] {
            (1..count).for_each(|i| f[i] += link * pivots[i - 1] * f[i - 1]);
            gain += f.iter().zip(&*pivots).map(|(f, pivot)| f * f * pivot).sum::<f64>();
            f[count..].fill(0.0);
            let mut next = 0.0;
            for (f, pivot) in f.iter_mut().zip(&*pivots).rev() {
                next = pivot * (*f + link * next);
                *f = next;
            }
        }
        gain
    }

    #[inline(always)]
    fn add_sums<S: Lanes>(
        &mut self,
        simd: S,
        hamiltonian: &Hamiltonian,
        mu: f64,
        [state, linear]: [Parts; 2],
    ) {
        let (space, beta) = (&hamiltonian.space, hamiltonian.plain_beta());
        let (layout, along, last) = (&space.layout, self.pivots.len(), state.count() - 1);
        let (n, potential) = (layout.row * S::PER_LINE, hamiltonian.terms.potential.of(0));
        let fields =
            [state.part(0), linear.part(0), state.part(last), linear.part(last), potential];
        for (row, start) in layout.rows() {
            let mut views = [simd.view(&potential[start..], n); 5];
            for (view, field) in views.iter_mut().zip(fields) {
                *view = simd.view(&field[start..], n);
            }
            let ([re, k_re, im, k_im, potential], weights) =
                (views, space.weights(0).from(start).view(simd, n));
            for i in 0..n {
                let ([line, across], piece) =
                    (places(layout, self.at, row, i / S::PER_LINE), i % S::PER_LINE);
                let (re, im) = (re.get(i), simd.splat(last as f64) * im.get(i));
                let density = (re * re).plus(im, im);
                let excess = (potential.get(i) - simd.splat(mu)).plus(simd.splat(beta), density);
                let stiffness = excess.plus(simd.splat(2.0 * beta.max(0.0)), density);
                let section = simd.load(&self.section[across], piece);
                let values = [
                    section,
                    section * stiffness,
                    k_re.get(i).plus(excess, re),
                    k_im.get(i).plus(excess, im),
                ];
                for (array, value) in values.into_iter().enumerate() {
                    let sum = &mut self.sums[array * along + line];
                    simd.load(sum, piece)
                        .plus(section.weighted(&weights, i), value)
                        .store(sum, piece);
                }
            }
        }
    }

    /// Adds χf to slab `index` of z, and takes it from the direction.
    pub fn add(&self, space: &Space, index: usize, [z, direction]: [&mut PartsMut; 2]) {
        let layout = &space.layout;
        let (first, rows) =
            (index * layout.slab / layout.sheet, z.lines() / layout.sheet * layout.shape[MIDDLE]);
        for (part, f) in
            self.sums.chunks_exact(self.pivots.len()).skip(2).take(z.count()).enumerate()
        {
            let (z, direction) = (z.part_mut(part), direction.part_mut(part));
            dispatch!(space.isa, |_simd| for ([i, j], start) in layout.rows().take(rows) {
                for k in 0..layout.row {
                    let [along, across] = places(layout, self.at, [first + i, j], k);
                    let f = if self.at == LAST { f[along].0 } else { [flat(f)[along]; WIDTH] };
                    let (z, direction, section) =
                        (&mut z[start + k].0, &mut direction[start + k].0, self.section[across].0);
                    for lane in 0..WIDTH {
                        z[lane] += section[lane] * f[lane];
                        direction[lane] -= section[lane] * f[lane];
                    }
                }
            });
        }
    }
}
