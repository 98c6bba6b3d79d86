//! Applies L, the kinetic operator and any drift, one axis at a time.
//!
//! Each bundle is transformed, multiplied and transformed back while it is in cache. The outer
//! axis takes a sweep of its own; the others run slab by slab, inside the caller's sweep.

use crate::machine::memory::{Parts, PartsMut};
use crate::machine::passes::set_sum;
use crate::machine::simd::{Lanes, Line, Pair, dispatch, flat_mut};
use crate::machine::team::{Bundle, Scratch, Team};
use crate::space::Space;
use crate::space::layout::{LAST, OUTER};
use crate::space::symbol::Symbol;
use crate::space::transform::{Basis, Complex, Pass, Row, Site, Transforms};
use crate::terms::{Drift, Terms};

#[derive(Clone, Copy)]
pub struct Linear<'a> {
    pub space: &'a Space,
    pub symbol: &'a Symbol,
    pub masses: &'a [f64],
    pub planes: usize,
    pub drift: Option<&'a Drift>,
    /// Whether to add up a [`Watch`].
    pub is_watched: bool,
}

/// Sums over the modes, not yet times the cell volume.
#[derive(Default)]
pub struct Watch {
    /// The kinetic energy in the tail of each extent's spectrum.
    pub tails: [f64; 3],
    /// The energy of the drift at unit rate.
    pub drift: f64,
}

impl<'a> Linear<'a> {
    pub fn new(space: &'a Space, terms: &'a Terms, planes: usize) -> Self {
        let (symbol, masses) = (terms.kinetic.symbol(), &terms.kinetic.masses[..]);
        let drift = terms.iter().find_map(|term| term.drift());
        Self { space, symbol, masses, planes, drift, is_watched: false }
    }
}

impl Linear<'_> {
    /// Begins target ← L source.
    pub fn outer(&self, team: &mut Team, source: Parts, target: &mut PartsMut) -> Watch {
        let Transforms::Bundled(bases) = &self.space.transforms else { return Watch::default() };
        self.with_pass(&bases[OUTER], OUTER, |pass| {
            let partials = pass.along_outer(&self.space.layout, team, Some(source), target);
            Watch { tails: [partials.sum(0), 0.0, 0.0], drift: partials.sum(1) }
        })
    }

    /// Finishes target ← L source on slab `index`.
    pub fn inner(
        &self,
        scratch: &mut Scratch,
        index: usize,
        source: Parts,
        target: &mut PartsMut,
    ) -> Watch {
        let (isa, layout, mut watch) = (self.space.isa, &self.space.layout, Watch::default());
        match &self.space.transforms {
            Transforms::Row(row) => {
                watch.tails[LAST] = self.along_row(row, &mut scratch.bundle, source, target)
            }
            Transforms::Bundled(bases) => {
                for at in layout.inner_axes() {
                    let input = self.smoothed(source, target.shared(), &mut scratch.lines);
                    let [tail, drift] = self.with_pass(&bases[at], at, |pass| {
                        let bundle = (isa, &mut scratch.bundle);
                        pass.within_slab((layout, at), bundle, index, Some(input), target)
                    });
                    (watch.tails[at], watch.drift) = (tail, watch.drift + drift);
                }
            }
        }
        for part in 0..target.count() {
            dispatch!(isa, |simd| layout.clear_padding(simd, target.part_mut(part)));
        }
        watch
    }

    /// target ← ∂ source along the periodic, whole `axis`.
    pub fn differentiate(
        &self,
        team: &mut Team,
        axis: usize,
        source: Parts,
        target: &mut PartsMut,
    ) {
        let Space { isa, ref layout, ref transforms, .. } = *self.space;
        let at = layout.axes[axis];
        let (momenta, n) = (&self.symbol.momenta[at], layout.shape[at]);
        let work = |bundle: &mut Bundle, _: Site, _: &mut [f64]| {
            let Transforms::Bundled(bases) = transforms else { return };
            bases[at].diagonalize(isa, bundle);
            dispatch!(isa, |simd| times_i_k(simd, momenta, &mut bundle.pairs));
            bases[at].undiagonalize(isa, bundle);
        };
        let slots = match transforms {
            Transforms::Bundled(bases) => &bases[at].point_slots[..],
            Transforms::Row(_) => &[],
        };
        let pass = Pass { gather: slots, scatter: slots, add: false, complex: false, work: &work };
        if at == OUTER {
            pass.along_outer(layout, team, Some(source), target);
        }
        team.sweep(target.slabs(layout.slab), 0, |Scratch { bundle, .. }, index, mut slab, _| {
            let source = source.slab(index, layout.slab);
            if let Transforms::Row(row) = transforms {
                slab.copy_from(source);
                for part in 0..slab.count() {
                    let modes = flat_mut(slab.part_mut(part));
                    row.analyze(bundle, modes);
                    // Cosines and sines change places.
                    modes[1..n].reverse();
                    modes.iter_mut().zip(momenta).for_each(|(mode, k)| *mode *= k / n as f64);
                    row.synthesize(bundle, modes);
                }
            } else if at != OUTER {
                pass.within_slab((layout, at), (isa, bundle), index, Some(source), &mut slab);
            }
            for part in 0..slab.count() {
                dispatch!(isa, |simd| layout.clear_padding(simd, slab.part_mut(part)));
            }
        });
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
            dispatch!(self.space.isa, |simd| set_sum(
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
        1.0 / (self.masses[part / self.planes] * points as f64)
    }

    fn with_pass<T>(&self, basis: &Basis, at: usize, run: impl FnOnce(Pass) -> T) -> T {
        let acts =
            |drift: &&Drift| !drift.levers[at].is_empty() && (drift.rate != 0.0 || self.is_watched);
        let (isa, drift) = (self.space.isa, self.drift.filter(acts));
        let (symbol, momenta) = (&self.symbol.by_slot[at][..], &self.symbol.momenta[at][..]);
        let work = |bundle: &mut Bundle, site: Site, sums: &mut [f64]| {
            let scale = self.scale(at, site.part);
            if drift.is_none() && !self.is_watched && basis.try_filter(isa, bundle, scale, symbol) {
                return;
            }
            basis.diagonalize(isa, bundle);
            let pairs = &mut bundle.pairs[..];
            // With the 1/n that the transforms leave out.
            let levers =
                drift.map(|drift| drift.levers[at][site.index].0.map(|x| x / symbol.len() as f64));
            if self.is_watched {
                let (tail, weights) =
                    (self.symbol.tails[at].iter().copied(), site.multiplicities(self.space));
                sums[0] += scale * dispatch!(isa, |simd| expectation(simd, tail, &weights, pairs));
                if let Some(levers) = levers {
                    let weights =
                        weights.map(|line| Line(std::array::from_fn(|i| line.0[i] * levers[i])));
                    let modes = momenta.iter().copied().enumerate();
                    sums[1] += dispatch!(isa, |simd| expectation(simd, modes, &weights, pairs));
                }
            }
            match drift.zip(levers) {
                None => dispatch!(isa, |simd| multiply(simd, (scale, symbol), None, pairs)),
                Some((drift, levers)) => {
                    let twist = Some((momenta, &Line(levers.map(|lever| lever * drift.rate))));
                    dispatch!(isa, |simd| multiply(simd, (scale, symbol), twist, pairs));
                }
            }
            basis.undiagonalize(isa, bundle);
        };
        let slots = &basis.point_slots[..];
        run(Pass {
            gather: slots,
            scatter: slots,
            add: at != OUTER,
            complex: drift.is_some(),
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
            if self.is_watched {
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

/// Multiplies each slot by ik/n.
#[inline(always)]
fn times_i_k<S: Lanes>(simd: S, momenta: &[f64], pairs: &mut [Pair]) {
    for (pair, k) in pairs.iter_mut().zip(momenta) {
        for piece in 0..S::PER_LINE {
            let Complex { re, im } = Complex::load(simd, pair, piece);
            Complex { re: -im, im: re }
                .scaled(simd.splat(k / momenta.len() as f64))
                .store(pair, piece);
        }
    }
}

/// The weighted sum of |z|² times the value that each of the `modes` gives with its slot.
#[inline(always)]
fn expectation<S: Lanes>(
    simd: S,
    modes: impl Iterator<Item = (usize, f64)>,
    weights: &Pair,
    pairs: &[Pair],
) -> f64 {
    let mut sum = simd.splat(0.0);
    for (slot, value) in modes {
        for piece in 0..S::PER_LINE {
            let z = Complex::load(simd, &pairs[slot], piece);
            let weight = Complex::load(simd, weights, piece);
            let square = (weight.re * z.re * z.re).plus(weight.im * z.im, z.im);
            sum = sum.plus(simd.splat(value), square);
        }
    }
    sum.total()
}
