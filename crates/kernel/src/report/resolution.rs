//! The warning `under-resolved`.

use super::warnings::axis_names;
use super::{Subject, Survey};
use crate::api::Kinetic;

/// The kinetic energy in the spectrum's tail, as a share of [`Subject::scale`], above which the
/// grid is too coarse.
const TAIL_LIMIT: f64 = 2e-6;
/// The same for the error from kinks, steps and walls, which only falls as a power of h.
const ROUGHNESS_LIMIT: f64 = 1e-5;
/// That limit under finite differences, which have an error of order h² anyway.
const ROUGHNESS_LIMIT_OF_DIFFERENCES: f64 = 1e-4;

impl Subject<'_> {
    /// The advice of `under-resolved`. It quotes no error: with the place of a step between two
    /// points, or of the cloud on a coarse grid, the true one varies a thousandfold.
    pub(super) fn under_resolved(&self, survey: &Survey) -> Option<String> {
        let (layout, scale, tail) =
            (&self.state.space.layout, self.scale(), self.evaluation.tail_energy());
        let along = |has: &dyn Fn(usize) -> bool| {
            Some(axis_names(layout, has)).filter(|names| !names.is_empty())
        };
        let limit = match self.hamiltonian.terms.kinetic.symbol().dispersion.kind {
            Kinetic::Spectral => tail.max(ROUGHNESS_LIMIT * scale),
            _ => tail.max(ROUGHNESS_LIMIT_OF_DIFFERENCES * scale),
        };
        if let Some(axes) = along(&|at| layout.extents[at].axis.points == 1) {
            return Some(format!(
                "one point along {axes} cannot show how the state varies there; raise `points`, or leave the \
                 axis out"
            ));
        }
        if let Some(axes) = along(&|at| self.roughness_error(survey, at, limit) > limit) {
            return Some(format!(
                "the potential has a kink or a step along {axes} within the cloud, so the energy converges slowly; \
                 smooth it over a few cells, or raise `points` there"
            ));
        }
        if let Some(axes) = along(&|at| self.wall_error(at) > limit) {
            return Some(format!(
                "the potential has a slope at a Neumann wall along {axes}, so the energy's error falls only as the \
                 square of the spacing; raise `points` there"
            ));
        }
        let is_coarse = |at: usize| self.evaluation.tails[at] >= tail / 10.0;
        (tail > TAIL_LIMIT * scale).then(|| {
            format!(
                "the state's spectrum has not decayed at the highest wavenumbers along {}; raise `points` there",
                axis_names(layout, is_coarse)
            )
        })
    }
}
