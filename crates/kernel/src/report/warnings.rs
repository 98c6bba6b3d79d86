//! The reasons to doubt a result. `docs/warnings.md` gives the evidence for each threshold.

use super::{Ending, Subject, Survey};
use crate::api::{Info, Status, Warning, WarningKind};
use crate::terms::Terms;

/// The estimated error, as a share of [`Subject::scale`], above which the box is too small.
const EDGE_LIMIT: f64 = 1e-6;
/// The kinetic energy in the spectrum's tail, as the same share, above which the grid is too coarse.
const TAIL_LIMIT: f64 = 2e-6;
/// The same for the error from kinks and steps in the potential, which only falls as a power of h.
const ROUGHNESS_LIMIT: f64 = 1e-4;
/// The share of the kinetic energy in the tail at which an attractive cloud has collapsed.
const COLLAPSED_TAIL: f64 = 0.05;
/// The same share in 2D beyond the Townes limit, where a lesser error can stop the collapse.
const CRITICAL_TAIL: f64 = 1e-4;
/// The incoherence above which a state has nodes.
const NODE_LIMIT: f64 = 1e-4;
/// The share of the kinetic energy that the `etd` symbol may miss.
const BIAS_LIMIT: f64 = 0.02;

const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

impl Subject<'_> {
    /// Whether attraction has shrunk the state to the grid scale.
    pub fn has_collapsed(&self) -> bool {
        let Self { hamiltonian, state, evaluation } = *self;
        let kinetic =
            evaluation.energies[Terms::KINETIC] - hamiltonian.drift_rate() * evaluation.drift;
        let is_critical = hamiltonian.collapse.is_unbounded && state.space.layout.dimensions() == 2;
        let limit = if is_critical { CRITICAL_TAIL } else { COLLAPSED_TAIL };
        // In a mixture, repulsion between components can hide the attraction within one.
        hamiltonian.collapse.attracts
            && evaluation.tail_energy() > limit * kinetic.max(1e-2 * self.scale())
            && (state.components > 1 || hamiltonian.interaction(evaluation) < 0.0)
    }

    /// Whether the state has nodes although the ground state has none. A grid that is too coarse
    /// makes the state ring, with about the weight of its spectrum's tail, and that does not count.
    pub fn has_needless_nodes(&self, survey: &Survey) -> bool {
        let ringing = 10.0 * self.evaluation.tail_energy()
            / (self.hamiltonian.terms.kinetic.symbol().largest
                * self.hamiltonian.constraints.total_norm());
        self.hamiltonian.character.is_nodeless
            && survey.incoherence > NODE_LIMIT.max(ringing.min(0.1))
    }

    pub(super) fn warnings(&self, info: &Info, survey: &Survey, ending: &Ending) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let mut warn = |kind, advice| warnings.push(Warning { kind, advice });
        if let Some(step) = ending.first_rise {
            let advice = format!(
                "the modified energy rose at step {step}, so the scheme is unstable; raise `stabilizer` or set it \
                 to \"auto\", or lower `tau`"
            );
            warn(WarningKind::EnergyIncreased, advice);
        }
        if matches!(info.status, Status::Diverged | Status::Collapsed) {
            return warnings;
        }
        let (layout, scale) = (&self.state.space.layout, self.scale());
        let bias = info.modified_energy.map_or(0.0, |modified| info.energy - modified);
        if bias > (BIAS_LIMIT * info.kinetic_energy).max(EDGE_LIMIT * scale) {
            let advice = format!(
                "at tau = {} the etd symbol misses {:.0}% of the kinetic energy, which distorts the state; lower \
                 `tau`, or use method = \"cg\" with its default symbol",
                self.hamiltonian.terms.kinetic.symbol().dispersion.tau,
                100.0 * bias / info.kinetic_energy
            );
            warn(WarningKind::TimeStepBias, advice);
        }

        let axes = || layout.axes.iter().zip(AXIS_NAMES);
        // The ringing of a coarse grid reaches the edge too, and a larger box would not mend that.
        let limit = |at: usize| (EDGE_LIMIT * scale).max(self.evaluation.tails[at]);
        let cut: Vec<_> = axes()
            .filter_map(|(&at, name)| Some((name, self.edge_error(survey, at, limit(at))?)))
            .collect();
        if !cut.is_empty() {
            let (names, errors): (Vec<_>, Vec<f64>) = cut.into_iter().unzip();
            let advice = format!(
                "the cloud reaches the edge of the box along {}, so the energy may be off by {:.0e} or more; widen \
                 `box` there{}",
                names.join(" and "),
                errors.iter().sum::<f64>(),
                if self.hamiltonian.drift_rate() == 0.0 {
                    ""
                } else {
                    ", and keep `omega` below the trap frequency"
                }
            );
            warn(WarningKind::BoxTooSmall, advice);
        }
        let rough = axes().map(|(&at, name)| (name, self.roughness_error(survey, at)));
        let mut rough = rough.filter(|&(_, error)| {
            error > (ROUGHNESS_LIMIT * scale).max(self.evaluation.tail_energy())
        });
        if let Some((_, name)) = axes().find(|&(&at, _)| layout.extents[at].axis.points == 1) {
            let advice = format!(
                "one point along {name} cannot show how the state varies there; raise `points`, or leave \
                 the axis out"
            );
            warn(WarningKind::UnderResolved, advice);
        } else if let Some((name, error)) = rough.next() {
            let advice = format!(
                "the potential has a kink or a step along {name} within the cloud, so the energy may be off by \
                 about {error:.0e}; smooth it, or raise `points` there"
            );
            warn(WarningKind::UnderResolved, advice);
        } else if self.evaluation.tail_energy() > TAIL_LIMIT * scale {
            let coarse = axes().filter(|&(&at, _)| {
                self.evaluation.tails[at] >= self.evaluation.tail_energy() / 10.0
            });
            let advice = format!(
                "the highest wavenumbers along {} hold an energy of {:.0e}, and the energy may be off by as much; \
                 raise `points` there",
                coarse.map(|(_, name)| name).collect::<Vec<_>>().join(" and "),
                self.evaluation.tail_energy()
            );
            warn(WarningKind::UnderResolved, advice);
        }

        if info.status != Status::MaxSteps && self.has_needless_nodes(survey) {
            let advice = "the state has nodes or a varying phase, and the ground state has none; leave `[start]` out, \
                          or give one that is positive everywhere";
            warn(WarningKind::ExcitedState, advice.to_owned());
        }
        if info.status != Status::MaxSteps && self.hamiltonian.collapse.is_unbounded {
            let advice = "attraction leaves this energy with no lower bound, so the state is only a local minimum; \
                          for a true ground state weaken the attraction, or add a repulsive `gamma`";
            warn(WarningKind::Metastable, advice.to_owned());
        }
        if ending.is_saddle {
            let advice = "the state is stationary, but some small change lowers its energy; leave `[start]` out, or \
                          give one that breaks its symmetry";
            warn(WarningKind::SaddlePoint, advice.to_owned());
        }
        warnings
    }
}
