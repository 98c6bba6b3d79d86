//! Applies L, the sum of the terms that are quadratic in φ, one axis at a time.
//!
//! Each bundle is transformed, multiplied and transformed back while it is in cache. The outer
//! axis takes a sweep of its own; the others run slab by slab, inside the caller's sweep.

use super::kinetic::Symbol;
use super::rabi;
use super::rotation::Rotation;
use crate::layout::{LAST, OUTER};
use crate::level::Space;
use crate::memory::{Parts, PartsMut};
use crate::model::Model;
use crate::passes::set_sum;
use crate::simd::{Isa, Lanes, Line, dispatch, flat_mut};
use crate::team::{Scratch, Team};
use crate::transform::{Basis, Bundle, Complex, Pair, Pass, Row, Site, Transforms};

#[derive(Clone, Copy)]
pub struct Linear<'a> {
    pub isa: Isa,
    pub space: &'a Space,
    pub symbol: &'a Symbol,
    pub model: &'a Model,
    /// The factor of the kinetic term: 1, or 0 to apply the others alone.
    pub kinetic: f64,
    /// The tables with the rate Ω.
    pub rotation: Option<(&'a Rotation, f64)>,
    pub rabi: Option<f64>,
    /// Whether to add up the kinetic energy in the tail of each axis's spectrum.
    pub watch_tails: bool,
}

impl Linear<'_> {
    /// Begins target ← L source. Returns the outer axis's tail, not yet times the cell volume.
    pub fn outer(&self, team: &mut Team, source: Parts, target: &mut PartsMut) -> f64 {
        let Transforms::Bundled(bases) = &self.space.transforms else { return 0.0 };
        self.with_pass(&bases[OUTER], OUTER, |pass| {
            pass.along_outer(&self.space.layout, team, Some(source), target).sum(0)
        })
    }

    /// Finishes target ← L source on slab `index`. Returns the tails of the other axes.
    pub fn inner(
        &self,
        scratch: &mut Scratch,
        index: usize,
        source: Parts,
        target: &mut PartsMut,
    ) -> [f64; 3] {
        let (isa, layout) = (self.isa, &self.space.layout);
        let mut tails = [0.0; 3];
        match &self.space.transforms {
            Transforms::Row(row) => {
                tails[LAST] = self.along_row(row, &mut scratch.bundle, source, target)
            }
            Transforms::Bundled(bases) => {
                for at in layout.inner_axes() {
                    let input = self.smoothed(source, target.shared(), &mut scratch.lines);
                    tails[at] = self.with_pass(&bases[at], at, |pass| {
                        pass.within_slab(
                            (layout, at),
                            (isa, &mut scratch.bundle),
                            index,
                            Some(input),
                            target,
                        )
                    });
                }
            }
        }
        for part in 0..target.count() {
            dispatch!(isa, |simd| layout.clear_padding(simd, target.part_mut(part)));
        }
        if let Some(rabi) = self.rabi {
            rabi::apply(isa, rabi, source, target);
        }
        tails
    }

    /// (1 − τK) source, given K source of the axes so far. Only the `etd` symbol has a τ.
    fn smoothed<'a>(&self, source: Parts<'a>, so_far: Parts, room: &'a mut [Line]) -> Parts<'a> {
        let tau = self.symbol.dispersion.tau;
        if tau == 0.0 {
            return source;
        }
        let lines = source.part(0).len();
        let room = &mut room[..source.count() * lines];
        for (part, out) in room.chunks_exact_mut(lines).enumerate() {
            dispatch!(self.isa, |simd| set_sum(
                simd,
                source.part(part),
                -tau,
                so_far.part(part),
                out
            ));
        }
        Parts::new(room, lines)
    }

    /// The factor of the symbol, with the 1/n that the transforms leave out.
    fn scale(&self, at: usize, part: usize) -> f64 {
        let points = self.space.layout.extents[at].axis.points;
        self.kinetic / (self.model.masses[part / self.model.planes] * points as f64)
    }

    fn with_pass<T>(&self, basis: &Basis, at: usize, run: impl FnOnce(Pass) -> T) -> T {
        let rotation = self.rotation.filter(|(rotation, _)| rotation.acts_along(at));
        let (isa, symbol) = (self.isa, &self.symbol.by_slot[at][..]);
        let work = |bundle: &mut Bundle, site: Site, tail: &mut f64| {
            let scale = self.scale(at, site.part);
            if rotation.is_none()
                && !self.watch_tails
                && basis.try_filter(isa, bundle, scale, symbol)
            {
                return;
            }
            basis.diagonalize(isa, bundle);
            let pairs = &mut bundle.pairs[..];
            if self.watch_tails {
                let (slots, weights) = (&self.symbol.tails[at], site.multiplicities(self.space));
                *tail += scale * dispatch!(isa, |simd| tail_energy(simd, slots, &weights, pairs));
            }
            match rotation {
                None => dispatch!(isa, |simd| multiply(simd, (scale, symbol), None, pairs)),
                Some((rotation, omega)) => {
                    let (momenta, levers) = rotation.twist(at, site);
                    let levers = Line(levers.0.map(|lever| lever * omega / symbol.len() as f64));
                    dispatch!(isa, |simd| multiply(
                        simd,
                        (scale, symbol),
                        Some((momenta, &levers)),
                        pairs
                    ));
                }
            }
            basis.undiagonalize(isa, bundle);
        };
        let slots = &basis.point_slots[..];
        run(Pass {
            gather: slots,
            scatter: slots,
            add: at != OUTER,
            complex: rotation.is_some(),
            work: &work,
        })
    }

    fn along_row(
        &self,
        row: &Row,
        bundle: &mut Bundle,
        source: Parts,
        target: &mut PartsMut,
    ) -> f64 {
        let mut tail = 0.0;
        for part in 0..source.count() {
            let (out, scale) = (target.part_mut(part), self.scale(LAST, part));
            out.copy_from_slice(source.part(part));
            let modes = flat_mut(out);
            row.analyze(bundle, modes);
            if self.watch_tails {
                let energies =
                    self.symbol.tails[LAST].iter().map(|&(j, energy)| energy * modes[j] * modes[j]);
                tail += scale * energies.sum::<f64>();
            }
            for (mode, symbol) in modes.iter_mut().zip(&self.symbol.by_slot[LAST]) {
                *mode *= scale * symbol;
            }
            row.synthesize(bundle, modes);
        }
        tail
    }
}

/// Multiplies slot k by scale · symbol_k + levers · momenta_k.
#[inline(always)]
fn multiply<S: Lanes>(
    simd: S,
    (scale, symbol): (f64, &[f64]),
    twist: Option<(&[f64], &Line)>,
    pairs: &mut [Pair],
) {
    for (slot, (pair, energy)) in pairs.iter_mut().zip(symbol).enumerate() {
        for piece in 0..S::PER_LINE {
            let mut factor = simd.splat(scale * energy);
            if let Some((momenta, levers)) = twist {
                factor = factor.plus(simd.splat(momenta[slot]), simd.load(levers, piece));
            }
            Complex::load(simd, pair, piece).scaled(factor).store(pair, piece);
        }
    }
}

#[inline(always)]
fn tail_energy<S: Lanes>(simd: S, tail: &[(usize, f64)], weights: &Pair, pairs: &[Pair]) -> f64 {
    let mut sum = simd.splat(0.0);
    for &(slot, energy) in tail {
        for piece in 0..S::PER_LINE {
            let z = Complex::load(simd, &pairs[slot], piece);
            let weight = Complex::load(simd, weights, piece);
            let square = (weight.re * z.re * z.re).plus(weight.im * z.im, z.im);
            sum = sum.plus(simd.splat(energy), square);
        }
    }
    sum.total()
}
