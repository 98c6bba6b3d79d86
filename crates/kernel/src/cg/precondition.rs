//! The preconditioner z = w α(α + K)⁻¹ w r, and the new direction.
//!
//! The Hessian is about K + W, with W = U − μ + 2βρ. Its inverse is modelled by the product of a
//! factor that is diagonal in the modes and two factors w = (α + W)^(−½) that are diagonal in space.

use crate::layout::OUTER;
use crate::level::Level;
use crate::simd::{Lanes, Line, Vector, dispatch, flat};
use crate::terms::kinetic::Symbol;
use crate::transform::{Bundle, Complex, Pair, Pass, Site, Toward, Transforms};

/// The factors of the two estimates of α. Within a factor of two they matter little.
const OF_HEIGHT: f64 = 1.2;
const OF_MEAN: f64 = 0.4;

/// w as a function of the local mean field and density.
#[derive(Clone, Copy)]
pub struct Weighting {
    shift: f64,
    stiffness: f64,
}

impl Weighting {
    pub fn new(shift: f64, beta: f64) -> Self {
        Self { shift, stiffness: 2.0 * beta.max(0.0) }
    }

    /// w where U − μ is `excess`.
    #[inline(always)]
    pub fn at<S: Lanes>(&self, simd: S, excess: Vector<S>, density: Vector<S>) -> Vector<S> {
        let curvature = excess.plus(simd.splat(self.stiffness), density).max(simd.splat(0.0));
        (simd.splat(self.shift) + curvature).rough_inverse_root()
    }
}

impl Level {
    /// α is about the height of μ above the potential's floor, kept positive under attraction.
    /// Where K and W are both large the model is too stiff by their lesser over α, and where both
    /// are small by α over that height, so steep potentials call for the geometric mean.
    pub(super) fn choose_shifts(&mut self) {
        let kinetic = self.energies().linear.abs() / self.model.total_norm();
        let least = self.least_energy();
        for (j, shift) in self.descent.shifts.iter_mut().enumerate() {
            let ([floor, ceiling], mass) = (self.potential_ranges[j], self.model.masses[j]);
            let height = (self.descent.curve.mu[j] - floor).abs().max(kinetic).max(least / mass);
            let steepness = (ceiling - floor).min(self.symbol.largest / mass);
            *shift = (OF_HEIGHT * height).max(OF_MEAN * (height * steepness).sqrt());
        }
    }

    /// Applies α(α + K)⁻¹ to the gradient field, which is in modes along the inner axes and stays
    /// so. Returns ⟨r, z⟩ over the cell volume, by Parseval's identity.
    pub(super) fn precondition(&mut self) -> f64 {
        let Self { space, model, team, symbol, descent, .. } = self;
        let (isa, layout, mut gradient) = (team.isa, &space.layout, self.fields.split().gradient);
        let filter = |part: usize| {
            let shift = descent.shifts[part / model.planes] * model.masses[part / model.planes];
            Filter { symbol, shift, scale: shift / layout.points() as f64 }
        };
        let Transforms::Bundled(bases) = &space.transforms else {
            return (0..model.parts())
                .map(|part| {
                    dispatch!(isa, |simd| filter(part).on_row(simd, gradient.part_mut(part)))
                })
                .sum();
        };
        let basis = &bases[OUTER];
        let work = |bundle: &mut Bundle, site: Site, sum: &mut f64| {
            let columns = [site.index, (site.index + 1).min(layout.sheet - 1)];
            basis.analyze(isa, bundle);
            let modes = basis.mode_slots.iter().enumerate();
            let modes = modes.map(|(j, &slot)| {
                (slot as usize, symbol.outer[j], layout.extents[OUTER].multiplicity(j))
            });
            let sums = dispatch!(isa, |simd| filter(site.part).on_bundle(
                simd,
                modes,
                columns,
                &mut bundle.pairs
            ));
            let weights = site.multiplicities(space);
            *sum += flat(&sums)
                .iter()
                .zip(flat(&weights))
                .map(|(sum, weight)| sum * weight)
                .sum::<f64>();
            basis.synthesize(isa, bundle);
        };
        let slots = &basis.point_slots[..];
        let pass = Pass { gather: slots, scatter: slots, add: false, complex: false, work: &work };
        pass.along_outer(layout, team, None, &mut gradient).sum(0)
    }

    /// Finishes z, and sets p ← memory · p − z.
    pub(super) fn turn(&mut self, memory: f64) {
        let (isa, space, mut fields) = (self.team.isa, &self.space, self.fields.split());
        let (layout, weights) = (&space.layout, fields.linear_direction.shared());
        let slabs = fields.gradient.slabs(layout.slab).zip(fields.direction.slabs(layout.slab));
        self.team.sweep(slabs, 0, |scratch, index, (mut gradient, mut direction), _| {
            space.transforms.inner(
                layout,
                (isa, &mut scratch.bundle),
                Toward::Points,
                &mut gradient,
            );
            for part in 0..gradient.count() {
                let w = weights.slab(index, layout.slab).part(part);
                let (z, p) = (gradient.part_mut(part), direction.part_mut(part));
                dispatch!(isa, |simd| turn(simd, memory, w, z, p));
            }
        });
    }
}

#[inline(always)]
fn turn<S: Lanes>(simd: S, memory: f64, w: &[Line], z: &mut [Line], p: &mut [Line]) {
    let n = simd.count(w);
    let (w, mut z, mut p) = (simd.view(w, n), simd.view_mut(z, n), simd.view_mut(p, n));
    for i in 0..n {
        let gradient = w.stream(i) * z.get(i);
        z.set(i, gradient);
        p.set(
            i,
            if memory > 0.0 {
                (-gradient).plus(simd.splat(memory), p.stream(i))
            } else {
                -gradient
            },
        );
    }
}

/// Multiplies each mode by scale/(shift + its symbol), and sums the products of old and new.
struct Filter<'a> {
    symbol: &'a Symbol,
    shift: f64,
    scale: f64,
}

impl Filter<'_> {
    #[inline(always)]
    fn on_row<S: Lanes>(&self, simd: S, modes: &mut [Line]) -> f64 {
        let n = simd.count(modes);
        let (symbol, mut modes) = (simd.view(&self.symbol.inner, n), simd.view_mut(modes, n));
        let mut sum = simd.splat(0.0);
        for i in 0..n {
            let filtered =
                simd.splat(self.scale) * modes.get(i) / (simd.splat(self.shift) + symbol.get(i));
            sum = sum.plus(filtered, modes.get(i));
            modes.set(i, filtered);
        }
        sum.total()
    }

    /// `modes` gives the slot, the symbol and the multiplicity of each mode of the outer axis.
    #[inline(always)]
    fn on_bundle<S: Lanes>(
        &self,
        simd: S,
        modes: impl Iterator<Item = (usize, f64, f64)> + Clone,
        columns: [usize; 2],
        pairs: &mut [Pair],
    ) -> Pair {
        let (inner, tau) =
            (columns.map(|column| self.symbol.inner[column]), self.symbol.dispersion.tau);
        let mut sums = [Line::ZERO; 2];
        for piece in 0..S::PER_LINE {
            let (inner, mut sum) = (Complex::load(simd, &inner, piece), Complex::zero(simd));
            for (slot, outer, multiplicity) in modes.clone() {
                let base = simd.splat(self.shift + outer);
                let divisor =
                    Complex { re: base, im: base }.plus(simd.splat(1.0 - tau * outer), inner);
                // One division serves both halves.
                let both = simd.splat(self.scale) / (divisor.re * divisor.im);
                let old = Complex::load(simd, &pairs[slot], piece);
                let new = Complex { re: old.re * divisor.im, im: old.im * divisor.re }.scaled(both);
                sum = sum.plus(
                    simd.splat(multiplicity),
                    Complex { re: old.re * new.re, im: old.im * new.im },
                );
                new.store(&mut pairs[slot], piece);
            }
            sum.store(&mut sums, piece);
        }
        sums
    }
}
