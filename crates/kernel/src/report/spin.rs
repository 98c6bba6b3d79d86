//! The magnetisation of a spinor, or of two components with spin-orbit coupling.

use super::Subject;
use crate::api::Info;
use crate::terms::{projections, spin_matrix, spin_scale};
use num_complex::Complex64;

impl Subject<'_> {
    /// Enters both magnetisations, if `info` has the energy of a term with spin.
    pub(super) fn report_spin(&self, info: &mut Info) {
        if info.spin_energy.or(info.spin_orbit_energy).is_none() {
            return;
        }
        let (state, count) = (self.state, self.state.components);
        let along: f64 = projections(count).zip(&info.norms).map(|(m, norm)| m * norm).sum();
        // Fₓ + iF_y is twice the upper triangle of Fₓ.
        let upper = spin_matrix(count, [2.0, 0.0, 0.0]).filter(|(j, k, _)| j < k);
        let raising: Vec<_> =
            upper.map(|(j, k, entry)| (state.value_of(j), state.value_of(k), entry.re)).collect();
        let (layout, weights, mut across) = (&state.space.layout, state.space.weights(0), 0.0);
        layout.for_each_point(|_, at| {
            let terms = raising.iter().map(|(high, low, entry)| entry * high(at).conj() * low(at));
            across += weights.at(at) * terms.sum::<Complex64>().norm_sqr().sqrt();
        });
        info.magnetization = Some(spin_scale(count) * along);
        info.transverse_magnetization = Some(spin_scale(count) * layout.cell_volume() * across);
    }
}
