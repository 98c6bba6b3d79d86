//! The symbols of −Δ/2 and of −i∂, as a table for each axis.
//!
//! The `spectral` and `fd` operators are sums Kₓ + K_y + K_z of operators along single axes. The
//! `etd` operator is (1 − Π(1 − τKₐ))/τ, which is built up as K ← K + Kₐ(1 − τK): in this form no
//! two nearly equal fields are subtracted.

use crate::api::{Axis, Kinetic};
use crate::machine::simd::{Line, WIDTH, flat_mut};
use crate::space::Space;
use crate::space::layout::{LAST, Layout, MIDDLE, OUTER};
use crate::space::transform::{Transforms, wavenumber};

/// The share of an axis's wavenumbers that counts as the tail of the spectrum.
const TAIL: f64 = 0.125;

/// Which symbol, as a function of the wavenumber.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dispersion {
    pub kind: Kinetic,
    /// τ for the `etd` symbol, and otherwise 0.
    pub tau: f64,
    /// The spacings of the requested grid. Coarser grids keep them, and so solve the same problem.
    pub spacings: [f64; 3],
}

impl Dispersion {
    pub fn new(kind: Kinetic, tau: Option<f64>, grid: &[Axis]) -> Self {
        let mut spacings = [1.0; 3];
        for (&at, axis) in Layout::axes_of(grid.len()).iter().zip(grid) {
            spacings[at] = axis.spacing();
        }
        Self { kind, tau: tau.filter(|_| kind == Kinetic::Etd).unwrap_or(0.0), spacings }
    }

    fn energy(&self, at: usize, k: f64) -> f64 {
        let h = self.spacings[at];
        let differences = || 2.0 * ((k * h / 2.0).sin() / h).powi(2);
        match self.kind {
            Kinetic::Spectral => k * k / 2.0,
            Kinetic::Fd => differences(),
            Kinetic::Etd => -(-self.tau * differences()).exp_m1() / self.tau,
        }
    }

    /// The symbol of −i∂ that goes with this one.
    fn momentum(&self, at: usize, k: f64) -> f64 {
        let h = self.spacings[at];
        if self.kind == Kinetic::Spectral { k } else { (k * h).sin() / h }
    }

    /// The symbol of two axes together.
    fn combine(&self, a: f64, b: f64) -> f64 {
        a + b * (1.0 - self.tau * a)
    }
}

/// The tables of a [`Dispersion`] on one grid, for unit mass.
pub struct Symbol {
    pub dispersion: Dispersion,
    /// Along each axis, by slot; in 1D, by mode.
    pub by_slot: [Vec<f64>; 3],
    /// The symbol of −i∂ in the same order, along periodic axes.
    pub momenta: [Vec<f64>; 3],
    /// Along each axis, the slots of the tail with their k²/2.
    pub tails: [Vec<(usize, f64)>; 3],
    /// Along the outer axis, by mode.
    pub outer: Vec<f64>,
    /// Of the other axes together, for every mode of a sheet.
    pub inner: Vec<Line>,
    pub largest: f64,
}

impl Symbol {
    pub fn new(space: &Space, dispersion: Dispersion) -> Self {
        let layout = &space.layout;
        let wavenumbers = layout.extents.map(|extent| {
            (0..extent.axis.points).map(|j| wavenumber(&extent, j).abs()).collect::<Vec<_>>()
        });
        let by_mode = [OUTER, MIDDLE, LAST].map(|at| {
            wavenumbers[at].iter().map(|&k| dispersion.energy(at, k)).collect::<Vec<_>>()
        });
        let in_slots = |at: usize, table: &[f64]| match &space.transforms {
            Transforms::Row(_) => table.to_vec(),
            Transforms::Bundled(bases) => bases[at].by_slot(table),
        };
        let greatest = |table: &[f64]| table.iter().copied().fold(0.0, f64::max);
        let tail = |at: usize| {
            // At least two wavenumbers, since symmetry can empty the highest; never the lowest.
            let (top, lowest) = (greatest(&wavenumbers[at]), wavenumbers[at][0]);
            let step = wavenumbers[at].get(1).map_or(0.0, |second| second - lowest);
            let from = (top * (1.0 - TAIL)).min(top - 1.5 * step).max(lowest);
            let slots = in_slots(at, &wavenumbers[at]).into_iter().enumerate();
            slots.filter(|&(_, k)| k > from).map(|(slot, k)| (slot, k * k / 2.0)).collect()
        };

        let momenta = |at: usize| {
            let extent = &layout.extents[at];
            // The Nyquist mode is its own mirror image, so an odd symbol must vanish there.
            let momentum = |j: usize| match 2 * j == extent.axis.points {
                true => 0.0,
                false => dispersion.momentum(at, wavenumber(extent, j)),
            };
            in_slots(at, &(0..extent.axis.points).map(momentum).collect::<Vec<_>>())
        };

        let mut inner = vec![Line::ZERO; layout.sheet];
        let rows = flat_mut(&mut inner).chunks_exact_mut(layout.row * WIDTH);
        for (row, &middle) in rows.zip(&by_mode[MIDDLE][..layout.shape[MIDDLE]]) {
            for (out, &last) in row.iter_mut().zip(&by_mode[LAST][..layout.shape[LAST]]) {
                *out = dispersion.combine(middle, last);
            }
        }
        Self {
            dispersion,
            by_slot: [OUTER, MIDDLE, LAST].map(|at| in_slots(at, &by_mode[at])),
            momenta: [OUTER, MIDDLE, LAST].map(momenta),
            tails: [OUTER, MIDDLE, LAST].map(tail),
            largest: by_mode
                .iter()
                .fold(0.0, |sum, table| dispersion.combine(sum, greatest(table))),
            outer: by_mode[OUTER].clone(),
            inner,
        }
    }
}
