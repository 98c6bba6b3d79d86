//! How a function on a grid falls off along one axis, in space and in wavenumber.

use nadir_format::{Axis, Boundary};
use realfft::RealFftPlanner;
use std::f64::consts::PI;

/// |f|² and its spectrum, summed over the other axes. Each sums to 1.
pub struct Tails {
    axis: Axis,
    density: Vec<f64>,
    /// By |k|, from 0 to π/h.
    power: Vec<f64>,
}

impl Tails {
    /// `parts` hold whole copies of `grid`: components, and real and imaginary parts.
    pub fn new(parts: &[&[f64]], grid: &[Axis], along: usize) -> Self {
        let axis = grid[along];
        let (n, stride) =
            (axis.points, grid[along + 1..].iter().map(|axis| axis.points).product::<usize>());
        // Mirrored in a wall, a line is periodic and smooth.
        let length = if axis.boundary == Boundary::Periodic { n } else { 2 * n };
        let sign = if axis.boundary == Boundary::Dirichlet { -1.0 } else { 1.0 };
        let transform = RealFftPlanner::new().plan_fft_forward(length);
        let (mut line, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
        let mut scratch = transform.make_scratch_vec();
        let (mut density, mut power) = (vec![0.0; n], vec![0.0; spectrum.len()]);
        for slab in parts.iter().flat_map(|part| part.chunks(n * stride)) {
            for first in 0..stride {
                for (i, &value) in slab[first..].iter().step_by(stride).enumerate() {
                    line[i] = value;
                    density[i] += value * value;
                }
                (n..length).for_each(|i| line[i] = sign * line[length - 1 - i]);
                transform
                    .process_with_scratch(&mut line, &mut spectrum, &mut scratch)
                    .expect("the plan made its buffers");
                power.iter_mut().zip(&spectrum).for_each(|(sum, mode)| *sum += mode.norm_sqr());
            }
        }
        // Every mode but the constant one stands for both k and −k.
        power[0] /= 2.0;
        for values in [&mut density, &mut power] {
            let total = values.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            values.iter_mut().for_each(|value| *value /= total);
        }
        Self { axis, density, power }
    }

    fn wavenumber(&self, mode: usize) -> f64 {
        PI / self.axis.spacing() * mode as f64 / (self.power.len() - 1) as f64
    }

    fn peak(&self) -> f64 {
        self.density.iter().copied().fold(f64::MIN_POSITIVE, f64::max)
    }

    /// The density at the lower and the upper end, over its peak.
    pub fn edges(&self) -> [f64; 2] {
        [self.density[0], self.density[self.axis.points - 1]].map(|edge| edge / self.peak())
    }

    /// The stretch outside of which the density stays below `level` times its peak.
    pub fn extent(&self, level: f64) -> [f64; 2] {
        let floor = level * self.peak();
        let first = self.density.iter().position(|&value| value > floor).unwrap_or(0);
        let last = self.density.iter().rposition(|&value| value > floor).unwrap_or(0);
        let h = self.axis.spacing();
        [self.axis.coordinate(first) - h, self.axis.coordinate(last) + h]
    }

    /// The wavenumber beyond which the spectrum, with `weight` for each k, sums to under `allowed`.
    pub fn bandwidth(&self, allowed: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let mut tail = 0.0;
        let last = (0..self.power.len()).rfind(|&mode| {
            tail += self.power[mode] * weight(self.wavenumber(mode));
            tail > allowed
        });
        self.wavenumber(last.unwrap_or(0) + 1)
    }

    /// The share of the top tenth of the spectrum. A state rings at about this level everywhere.
    pub fn ringing(&self) -> f64 {
        self.power[self.power.len() * 9 / 10..].iter().sum()
    }

    /// ⟨k⁴⟩.
    pub fn fourth_moment(&self) -> f64 {
        self.power
            .iter()
            .enumerate()
            .map(|(mode, power)| power * self.wavenumber(mode).powi(4))
            .sum()
    }
}
