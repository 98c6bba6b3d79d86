//! Fast transforms between points and the modes in which the kinetic operator is diagonal.

mod basis;
mod butterfly;
mod fft;
mod row;
mod sweep;

pub use basis::{Basis, wavenumber};
pub use butterfly::Complex;
pub use fft::{Fft, is_fast, next_fast};
pub use row::Row;
pub use sweep::{COLUMNS_A_TASK, Pass, Place, Site, Work};

use crate::layout::{LAST, Layout, OUTER};
use crate::memory::PartsMut;
use crate::simd::{Isa, Line, dispatch, flat_mut};
use crate::team::Team;
use num_complex::Complex64;

/// The real and imaginary parts of eight complex numbers.
pub type Pair = [Line; 2];

/// Eight complex lines, or sixteen real ones, gathered so that each lane holds a line.
pub struct Bundle {
    pub pairs: Vec<Pair>,
    /// Room for the transforms that take one line at a time.
    pub spectrum: Vec<Complex64>,
}

impl Bundle {
    pub fn new(pairs: usize, spectrum: usize) -> Self {
        Self { pairs: vec![[Line::ZERO; 2]; pairs], spectrum: vec![Complex64::ZERO; spectrum] }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Toward {
    Modes,
    Points,
}

/// The transforms of a grid. Modes are stored as points are, with mode j in the place of point j.
pub enum Transforms {
    Row(Row),
    Bundled(Box<[Basis; 3]>),
}

impl Transforms {
    pub fn new(layout: &Layout) -> Self {
        match layout.dimensions() {
            1 => Self::Row(Row::new(&layout.extents[LAST])),
            _ => Self::Bundled(Box::new(layout.extents.map(Basis::new))),
        }
    }

    /// Scratch for these transforms, with at least `pairs` pairs.
    pub fn bundle(&self, pairs: usize) -> Bundle {
        match self {
            Self::Row(row) => Bundle::new(pairs, row.scratch_len()),
            Self::Bundled(bases) => {
                let ffts = bases.iter().map(|basis| &basis.fft);
                let longest = ffts.clone().map(Fft::len).fold(pairs, usize::max);
                Bundle::new(longest, ffts.map(Fft::scratch_len).fold(0, usize::max))
            }
        }
    }

    /// Transforms a slab along every axis but the outer one.
    pub fn inner(
        &self,
        layout: &Layout,
        (isa, bundle): (Isa, &mut Bundle),
        toward: Toward,
        slab: &mut PartsMut,
    ) {
        for part in 0..slab.count() {
            let lines = slab.part_mut(part);
            match (self, toward) {
                (Self::Row(row), Toward::Modes) => row.analyze(bundle, flat_mut(lines)),
                (Self::Row(row), Toward::Points) => row.synthesize(bundle, flat_mut(lines)),
                (Self::Bundled(bases), _) => {
                    let mut part = PartsMut::new(lines, lines.len());
                    for at in layout.inner_axes() {
                        with_pass(&bases[at], isa, toward, |pass| {
                            pass.within_slab((layout, at), (isa, bundle), 0, None, &mut part);
                        });
                    }
                }
            }
            if toward == Toward::Points {
                dispatch!(isa, |simd| layout.clear_padding(simd, lines));
            }
        }
    }

    /// Transforms a field along every axis.
    pub fn whole(&self, layout: &Layout, team: &mut Team, toward: Toward, field: &mut PartsMut) {
        let isa = team.isa;
        if let Self::Bundled(bases) = self {
            with_pass(&bases[OUTER], isa, toward, |pass| {
                pass.along_outer(layout, team, None, field);
            });
        }
        team.sweep(field.slabs(layout.slab), 0, |scratch, _, mut slab, _| {
            self.inner(layout, (isa, &mut scratch.bundle), toward, &mut slab);
        });
    }
}

/// Calls `run` with the pass that takes `basis` in place toward modes or points.
fn with_pass(basis: &Basis, isa: Isa, toward: Toward, run: impl FnOnce(Pass)) {
    let (points, modes) = (&basis.point_slots[..], &basis.mode_slots[..]);
    let (gather, scatter, work): (_, _, Work) = match toward {
        Toward::Modes => (points, modes, &|bundle, _, _| basis.analyze(isa, bundle)),
        Toward::Points => (modes, points, &|bundle, _, _| basis.synthesize(isa, bundle)),
    };
    run(Pass { gather, scatter, add: false, complex: false, work });
}
