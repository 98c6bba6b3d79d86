//! Brings a self-bound cloud to the middle of the box along the axes where nothing else places it.

use crate::level::Level;
use crate::simd::{flat, flat_mut};
use num_complex::Complex64;
use std::f64::consts::TAU;

impl Level {
    /// Whether moving the state by a cell along extent `at` leaves the energy as it is.
    pub(super) fn is_free_along(&self, at: usize) -> bool {
        let (layout, potential) = (&self.space.layout, self.fields.potential());
        let is_turned = self.model.rate() != 0.0 && layout.axes[..2].contains(&at);
        let mut is_level = layout.extents[at].axis.is_periodic() && !is_turned;
        for j in 0..potential.count() {
            let values = flat(potential.part(j));
            layout.for_each_point(|mut index, place| {
                index[at] = 0;
                is_level = is_level && values[place] == values[layout.offset(index)];
            });
        }
        is_level
    }

    /// Rolls the state by whole cells. Astride the box's edge it would be the same state, but its
    /// sizes and its centre would mean nothing; with dipoles, which see no periodic image, it would
    /// even gain a false energy from being cut in two.
    pub fn center_free_cloud(&mut self) {
        if !self.model.attracts() {
            return;
        }
        let (layout, survey) = (self.space.layout.clone(), self.survey(0.0));
        for &at in layout.axes {
            let (shares, n) = (survey.marginals[at].iter().enumerate(), layout.shape[at]);
            let mean: Complex64 = shares
                .map(|(i, share)| Complex64::from_polar(*share, TAU * (i as f64 / n as f64 - 0.5)))
                .sum();
            let cells = (mean.arg() / TAU * n as f64).round().rem_euclid(n as f64) as usize;
            if cells == 0 || mean.norm() < 1e-3 || !self.is_free_along(at) {
                continue;
            }
            let mut state = self.fields.split().state;
            for part in 0..state.count() {
                let values = flat_mut(state.part_mut(part));
                let old = values.to_vec();
                layout.for_each_point(|mut index, place| {
                    index[at] = (index[at] + cells) % n;
                    values[place] = old[layout.offset(index)];
                });
            }
            self.forget();
        }
    }
}
