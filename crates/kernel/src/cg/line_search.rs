//! Finds the first minimum of the energy along the search curve.
//!
//! It looks for the zero of the slope: near convergence, differences of energies drown in rounding.

use crate::level::Level;
use crate::simd::dispatch;
use crate::terms::power;

/// The tangent of the largest angle of a step. With attraction it is small, so that a step does
/// not leap over the barrier between a metastable state and collapse.
const WIDEST_TURN: f64 = 1.0;
const WIDEST_TURN_WITH_ATTRACTION: f64 = 0.15;
const MAX_TRIALS: usize = 60;

impl Level {
    /// Sets the curve to the point `t`. Without a direction, that must be 0.
    pub(super) fn move_along_curve(&mut self, t: f64, has_direction: bool) {
        let (curve, model, space) = (&mut self.descent.curve, &self.model, &self.space);
        curve.place(model, t);
        if let Some(term) = model.power {
            let (isa, layout, fields) = (self.team.isa, &space.layout, self.fields.split());
            let state = fields.state.shared();
            let direction = if has_direction { fields.direction.shared() } else { state };
            let mixing = &curve.mixing[..];
            let partials =
                self.team.sweep(0..layout.slab_count(), 3 * mixing.len(), |_, index, _, sums| {
                    let slabs = [state, direction].map(|field| field.slab(index, layout.slab));
                    let sums = sums.as_chunks_mut().0;
                    dispatch!(isa, |simd| power::add_sums(
                        simd,
                        (model, term),
                        mixing,
                        slabs,
                        space.weights(index),
                        sums
                    ));
                });
            partials.sum_into(layout.cell_volume(), curve.power.as_flattened_mut());
        }
        curve.measure(model);
    }

    /// Leaves the curve at a minimum, or at 0 if the direction does not descend, and says which.
    pub(super) fn search_line(&mut self) -> bool {
        self.move_along_curve(0.0, true);
        let (start, first_slope) = (self.descent.curve.energies, self.descent.curve.slope);
        let turn = if self.may_collapse { WIDEST_TURN_WITH_ATTRACTION } else { WIDEST_TURN };
        let farthest = turn / self.descent.curve.speed;
        if !(first_slope < 0.0 && farthest.is_finite()) {
            return false;
        }
        // A trial is a few multiplications, but with the power term it is a sweep.
        let flat_enough = -first_slope * if self.model.power.is_some() { 1e-2 } else { 1e-6 };
        let (mut downhill, mut beyond) = ((0.0, first_slope), f64::INFINITY);
        let (mut last, mut t) = (downhill, self.descent.last_length.min(farthest));
        for _ in 0..MAX_TRIALS {
            self.move_along_curve(t, true);
            let slope = self.descent.curve.slope;
            let is_lower = self.energies().total() <= start.total() + start.rounding();
            if is_lower && (slope.abs() <= flat_enough || (slope < 0.0 && t == farthest)) {
                self.descent.last_length = t;
                return true;
            }
            if is_lower && slope < 0.0 {
                downhill = (t, slope);
            } else {
                beyond = t;
            }
            let secant = t - slope * (t - last.0) / (slope - last.1);
            last = (t, slope);
            t = match (secant > downhill.0 && secant < beyond, beyond.is_finite()) {
                (true, true) => secant,
                (true, false) => secant.min(4.0 * t).min(farthest),
                (false, true) => (downhill.0 + beyond) / 2.0,
                (false, false) => (4.0 * t).min(farthest),
            };
            if beyond - downhill.0 <= 1e-3 * downhill.0 {
                break;
            }
        }
        self.move_along_curve(downhill.0, true);
        downhill.0 > 0.0
    }
}
