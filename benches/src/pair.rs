//! The unit of time: one FFTW real forward and inverse transform, planned with `FFTW_MEASURE`.

use fftw::array::AlignedVec;
use fftw::plan::{C2RPlan, C2RPlan64, R2CPlan, R2CPlan64};
use fftw::types::{Flag, c64};
use std::time::Instant;

/// Pairs are timed this many points at a time, and never so many that the values overflow.
const POINTS_A_BURST: usize = 1 << 21;
const MOST_A_BURST: usize = 32;

pub struct Pair {
    forward: R2CPlan64,
    inverse: C2RPlan64,
    real: AlignedVec<f64>,
    spectrum: AlignedVec<c64>,
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

impl Pair {
    pub fn new(shape: &[usize]) -> Self {
        let (points, last) = (shape.iter().product::<usize>(), shape[shape.len() - 1]);
        Self {
            forward: R2CPlan::aligned(shape, Flag::MEASURE).expect("FFTW plans"),
            inverse: C2RPlan::aligned(shape, Flag::MEASURE).expect("FFTW plans"),
            real: AlignedVec::new(points),
            spectrum: AlignedVec::new(points / last * (last / 2 + 1)),
        }
    }

    /// The time of one pair, with its arrays already in cache as far as they fit.
    pub fn seconds(&mut self) -> f64 {
        for (i, value) in self.real.iter_mut().enumerate() {
            *value = 1e-100 * (i % 17) as f64;
        }
        let count = (POINTS_A_BURST / self.real.len()).clamp(1, MOST_A_BURST);
        let mut one = || {
            self.forward.r2c(&mut self.real, &mut self.spectrum).expect("the sizes fit");
            self.inverse.c2r(&mut self.spectrum, &mut self.real).expect("the sizes fit");
        };
        one();
        seconds(|| (0..count).for_each(|_| one())) / count as f64
    }

    /// The median over `rounds` of the seconds that `work` reports, each over a pair timed just
    /// before it, so that a machine whose speed drifts does not bend the ratio.
    pub fn cost(&mut self, rounds: usize, mut work: impl FnMut() -> f64) -> f64 {
        median((0..rounds).map(|_| {
            let pair = self.seconds();
            work() / pair
        }))
    }
}
