//! Patterns that break the symmetry of a smooth cloud.

use super::Cloud;
use crate::level::Level;
use crate::simd::flat_mut;
use crate::triple::{dot, unit};
use fastrand::Rng;
use num_complex::Complex64;
use std::f64::consts::TAU;

impl Cloud {
    /// The offset of `position` from the centre, in standard deviations.
    fn reduced(&self, position: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|a| {
            if self.widths[a] > 0.0 { (position[a] - self.center[a]) / self.widths[a] } else { 0.0 }
        })
    }

    fn width_along(&self, direction: [f64; 3]) -> f64 {
        (0..3).map(|a| (direction[a] * self.widths[a]).powi(2)).sum::<f64>().sqrt()
    }

    /// Of the three axes with their part along `normal` taken out, that along which the cloud is longest.
    fn longest_across(&self, normal: [f64; 3]) -> [f64; 3] {
        let flattened = |a: usize| [0, 1, 2].map(|b| f64::from(a == b) - normal[a] * normal[b]);
        let directions = [2, 1, 0].map(flattened).into_iter();
        unit(
            directions
                .max_by(|&a, &b| self.width_along(a).total_cmp(&self.width_along(b)))
                .unwrap_or([1.0, 0.0, 0.0]),
        )
    }
}

impl Level {
    /// Breaks the cloud into a triangular array of columns along the dipoles, with one of its rows
    /// along the cloud. Each `variant` puts another count of droplets on that row.
    pub(super) fn modulate(&mut self, cloud: &Cloud, axis: [f64; 3], variant: u32) {
        let axis = unit(axis);
        let long = cloud.longest_across(axis);
        let across = [0, 1, 2]
            .map(|a| axis[(a + 1) % 3] * long[(a + 2) % 3] - axis[(a + 2) % 3] * long[(a + 1) % 3]);
        let droplets = f64::from(variant + 2);
        // n droplets in a row with the cloud's variance: σ² = spacing² (n² − 1)/12.
        let spacing = cloud.width_along(long) * (12.0 / (droplets * droplets - 1.0)).sqrt();
        let shift = (droplets - 1.0) / 2.0;
        for j in 0..self.model.components() {
            self.multiply(j, |position| {
                let offset = [0, 1, 2].map(|a| (position[a] - cloud.center[a]) / spacing);
                let (u, v) =
                    (TAU * (dot(offset, long) + shift), TAU * dot(offset, across) / 3.0_f64.sqrt());
                (0.6 * ((u + v).cos() + (u - v).cos() + (2.0 * v).cos())).exp()
            });
        }
    }

    /// Parts the components: side by side, as core and shells, or as a sandwich, in either order;
    /// then along random directions in random orders.
    pub(super) fn separate(&mut self, cloud: &Cloud, variant: u32, random: &mut Rng) {
        let (components, dimensions) = (self.model.components(), self.model.dimensions);
        let mut order: Vec<usize> = (0..components).collect();
        let mut direction = cloud.longest_across([0.0; 3]);
        if variant >= 6 {
            random.shuffle(&mut order);
            direction =
                unit([0, 1, 2].map(|a| if a < dimensions { random.f64() - 0.5 } else { 0.0 }));
        } else if variant % 2 == 1 {
            order.reverse();
        }
        // Each coordinate runs from about 0 to 1 across the cloud.
        let coordinate = |position: [f64; 3]| {
            let offset = cloud.reduced(position);
            match variant {
                2 | 3 => dot(offset, offset).sqrt() / (dimensions as f64 + 3.0).sqrt(),
                4 | 5 => dot(offset, direction).abs() / 1.7,
                _ => 0.5 + dot(offset, direction) / 3.4,
            }
        };
        let mut filled = 0.0;
        for j in order {
            let share = self.model.norms[j] / self.model.total_norm();
            let (middle, width) = (filled + share / 2.0, 0.1 + share / 2.0);
            self.multiply(j, |position| {
                1e-2 + (-((coordinate(position).clamp(0.0, 1.0) - middle) / width).powi(2)).exp()
            });
            filled += share;
        }
    }

    /// Multiplies each component by 1 + `size` times a few random waves about as long as the
    /// cloud. In a complex state the waves are complex, and so carry angular momentum.
    pub(super) fn ripple(&mut self, size: f64, random: &mut Rng) {
        const WAVES: usize = 6;
        let (cloud, layout) = (self.cloud(), &self.space.layout);
        let mut state = self.fields.split().state;
        for j in 0..self.model.components() {
            // Each wave is a product of one factor for each axis.
            let waves = [(); WAVES].map(|()| {
                let mut factors = [0, 1, 2].map(|at| vec![Complex64::ONE; layout.shape[at]]);
                for (a, &at) in layout.axes.iter().enumerate() {
                    let (axis, turn) = (&layout.extents[at].axis, TAU * random.f64());
                    let wanted =
                        3.0 * (2.0 * random.f64() - 1.0) / cloud.widths[a].max(axis.spacing());
                    let k = (wanted * axis.length() / TAU).round() * TAU / axis.length();
                    for (i, factor) in factors[at].iter_mut().enumerate() {
                        *factor = Complex64::cis(k * axis.coordinate(i) + turn);
                    }
                }
                factors
            });
            let factor = |[a, b, c]: [usize; 3]| {
                1.0 + size / (WAVES as f64).sqrt()
                    * waves.iter().map(|w| w[0][a] * w[1][b] * w[2][c]).sum::<Complex64>()
            };
            if self.model.planes == 1 {
                let values = flat_mut(state.part_mut(j));
                layout.for_each_point(|index, at| values[at] *= factor(index).re);
                continue;
            }
            let [re, im] = state.several_mut(2 * j).map(flat_mut);
            layout.for_each_point(|index, at| {
                Complex64 { re: re[at], im: im[at] } =
                    Complex64::new(re[at], im[at]) * factor(index);
            });
        }
        self.forget();
    }
}
