//! The real eigenbasis of one axis, from one complex FFT for sixteen real lines.
//!
//! With Z the FFT of z = a + ib, the sums Z_k + Z_−k and i(Z_k − Z_−k) hold the cosine and sine
//! coefficients of a in their real parts and those of b in their imaginary parts. On a periodic
//! axis these are modes k and n − k. Between walls the points are first sorted into even ones
//! rising and odd ones falling (Makhoul), and a rotation by πk/2n then gives the type II cosine
//! transform; the sine transform is that of the points with alternating signs, read backwards.
//! The modes are √n times orthonormal, so analysis followed by synthesis multiplies by n.

use super::butterfly::Complex;
use super::fft::{Fft, unit_root};
use super::{Bundle, Pair, Pass, Toward, Work};
use crate::api::Boundary;
use crate::machine::simd::{Isa, Lanes, dispatch};
use crate::space::layout::Extent;
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

/// The slots of frequencies k and n − k, and the (cos, sin) that mixes them, over √2.
struct Couple {
    slots: [usize; 2],
    turn: [f64; 2],
}

pub struct Basis {
    extent: Extent,
    pub fft: Fft,
    /// The slot of each stored point.
    pub point_slots: Vec<u32>,
    /// The slot of each stored mode.
    pub mode_slots: Vec<u32>,
    couples: Vec<Couple>,
}

/// The wavenumber of mode `j`. On a periodic axis the upper half is negative.
pub fn wavenumber(extent: &Extent, j: usize) -> f64 {
    let (points, length) = (extent.axis.points, extent.axis.length());
    match extent.axis.boundary {
        Boundary::Periodic if 2 * j > points => -TAU * (points - j) as f64 / length,
        Boundary::Periodic => TAU * j as f64 / length,
        Boundary::Neumann => PI * j as f64 / length,
        Boundary::Dirichlet => PI * (j + 1) as f64 / length,
    }
}

/// Where point `i` enters the FFT.
pub fn point_slot(extent: &Extent, i: usize) -> usize {
    match (extent.axis.is_periodic(), i % 2) {
        (true, _) => i,
        (false, 0) => i / 2,
        (false, _) => extent.axis.points - 1 - i / 2,
    }
}

/// The frequency of the FFT that yields mode `j`.
pub fn frequency(extent: &Extent, j: usize) -> usize {
    if extent.axis.boundary == Boundary::Dirichlet { extent.axis.points - 1 - j } else { j }
}

/// (cos, sin) of the rotation of frequency `k`.
pub fn turn(extent: &Extent, k: usize) -> [f64; 2] {
    if extent.axis.is_periodic() { [1.0, 0.0] } else { unit_root(k, 4 * extent.axis.points) }
}

impl Basis {
    pub fn new(extent: Extent) -> Self {
        let (n, stored) = (extent.axis.points, extent.stored());
        let fft = Fft::new(n);
        let couple = |k| Couple {
            slots: [fft.slot(k), fft.slot(n - k)],
            turn: turn(&extent, k).map(|part| part * FRAC_1_SQRT_2),
        };
        Self {
            extent,
            point_slots: (0..stored).map(|i| point_slot(&extent, i) as u32).collect(),
            mode_slots: (0..stored).map(|j| fft.slot(frequency(&extent, j)) as u32).collect(),
            couples: (1..n.div_ceil(2)).map(couple).collect(),
            fft,
        }
    }

    /// Lays a table over all n modes out by slot.
    pub fn by_slot(&self, by_mode: &[f64]) -> Vec<f64> {
        let mut table = vec![0.0; by_mode.len()];
        for (j, &value) in by_mode.iter().enumerate() {
            table[self.fft.slot(frequency(&self.extent, j))] = value;
        }
        table
    }

    /// The slots to gather into and to scatter from.
    pub fn slots(&self, toward: Toward) -> (&[u32], &[u32]) {
        match toward {
            Toward::Modes => (&self.point_slots, &self.mode_slots),
            Toward::Points => (&self.mode_slots, &self.point_slots),
        }
    }

    /// Calls `run` with the pass that takes the axis in place toward modes or points.
    pub fn with_pass(&self, isa: Isa, toward: Toward, run: impl FnOnce(Pass)) {
        let (gather, scatter) = self.slots(toward);
        let work: Work = match toward {
            Toward::Modes => &|bundle, _, _| self.analyze(isa, bundle),
            Toward::Points => &|bundle, _, _| self.synthesize(isa, bundle),
        };
        run(Pass { gather, scatter, add: false, complex: false, work });
    }

    /// Points to modes.
    pub fn analyze(&self, isa: Isa, bundle: &mut Bundle) {
        self.diagonalize(isa, bundle);
        if self.extent.axis.is_periodic() && !self.extent.folded {
            dispatch!(isa, |simd| self.mix(simd, &mut bundle.pairs));
        }
    }

    /// Modes to points.
    pub fn synthesize(&self, isa: Isa, bundle: &mut Bundle) {
        if self.extent.folded {
            dispatch!(isa, |_simd| for &Couple { slots: [low, high], .. } in &self.couples {
                bundle.pairs[high] = bundle.pairs[low];
            });
        } else if self.extent.axis.is_periodic() {
            dispatch!(isa, |simd| self.unmix(simd, &mut bundle.pairs));
        }
        self.undiagonalize(isa, bundle);
    }

    /// Points to n slots in which the kinetic operator is diagonal: modes between walls, and
    /// plain complex frequencies on a periodic axis, where a and b need not be told apart.
    pub fn diagonalize(&self, isa: Isa, bundle: &mut Bundle) {
        self.unfold(isa, bundle);
        self.alternate(isa, bundle);
        self.fft.forward(isa, bundle);
        if !self.extent.axis.is_periodic() {
            dispatch!(isa, |simd| self.mix(simd, &mut bundle.pairs));
        }
    }

    /// Undoes [`Self::diagonalize`], times n.
    pub fn undiagonalize(&self, isa: Isa, bundle: &mut Bundle) {
        if !self.extent.axis.is_periodic() {
            dispatch!(isa, |simd| self.unmix(simd, &mut bundle.pairs));
        }
        self.fft.inverse(isa, bundle);
        self.alternate(isa, bundle);
    }

    /// On a periodic axis, applies `scale` times a real symbol in one go. Says whether it could.
    pub fn try_filter(&self, isa: Isa, bundle: &mut Bundle, scale: f64, symbol: &[f64]) -> bool {
        if self.extent.axis.is_periodic() {
            self.unfold(isa, bundle);
            self.fft.filter(isa, bundle, scale, symbol);
        }
        self.extent.axis.is_periodic()
    }

    /// Fills in the mirror images of a folded axis.
    fn unfold(&self, isa: Isa, bundle: &mut Bundle) {
        let n = self.fft.len();
        if self.extent.folded {
            dispatch!(isa, |_simd| for i in self.extent.stored()..n {
                bundle.pairs[i] = bundle.pairs[n - i];
            });
        }
    }

    /// Negates the odd points for the sine transform. They fill the upper half of the slots.
    fn alternate(&self, isa: Isa, bundle: &mut Bundle) {
        if self.extent.axis.boundary == Boundary::Dirichlet {
            let n = self.fft.len();
            let odd = bundle.pairs[n.div_ceil(2)..n].as_flattened_mut();
            dispatch!(isa, |simd| crate::machine::passes::scale(simd, -1.0, odd));
        }
    }

    #[inline(always)]
    fn mix<S: Lanes>(&self, simd: S, pairs: &mut [Pair]) {
        for &Couple { slots: [low, high], turn: [cos, sin] } in &self.couples {
            let (cos, sin) = (simd.splat(cos), simd.splat(sin));
            for piece in 0..S::PER_LINE {
                let up = Complex::load(simd, &pairs[low], piece);
                let down = Complex::load(simd, &pairs[high], piece);
                let sum = up + down;
                let skew = Complex { re: down.im - up.im, im: up.re - down.re };
                sum.scaled(cos).plus(-sin, skew).store(&mut pairs[low], piece);
                sum.scaled(sin).plus(cos, skew).store(&mut pairs[high], piece);
            }
        }
    }

    #[inline(always)]
    fn unmix<S: Lanes>(&self, simd: S, pairs: &mut [Pair]) {
        for &Couple { slots: [low, high], turn: [cos, sin] } in &self.couples {
            let (cos, sin) = (simd.splat(cos), simd.splat(sin));
            for piece in 0..S::PER_LINE {
                let first = Complex::load(simd, &pairs[low], piece);
                let second = Complex::load(simd, &pairs[high], piece);
                let sum = first.scaled(cos).plus(sin, second);
                let (up, down) = sum.turned(second.scaled(cos).plus(-sin, first));
                up.store(&mut pairs[low], piece);
                down.store(&mut pairs[high], piece);
            }
        }
    }
}
