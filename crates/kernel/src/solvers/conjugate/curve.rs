//! The energy along the search curve, from a few sums, and its first minimum.
//!
//! With p⊥ = p − aφ the part of p that is tangent to the sphere, the curve is φ + t p⊥, scaled to
//! its norm: a great circle. The measured norm of φ enters the scaling, so rounding cannot make the
//! norm drift.
//!
//! The state cφ + sp has the density ρ = Σₐ qₐXₐ, with q = (c², 2cs, s²) and X = (|φ|², Re φ*p, |p|²).
//! The norm and the quadratic energies are linear in q, and the interaction is quadratic in it.

use crate::hamiltonian::Evaluation;
use crate::machine::triple::{Triple, dot};
use crate::terms::Terms;

const MAX_TRIALS: usize = 60;

#[derive(Default)]
pub struct Curve {
    /// ∫ Xₐ; then ⟨φ, Kφ⟩, ⟨p, Kφ⟩ and ⟨p, Kp⟩; ∫ V Xₐ; and three rows of β ∫ Xₐ X_b.
    pub sums: [Triple; 6],
    /// The norm that the state must have.
    pub norm: f64,
    /// (c, s) at the present point.
    pub mixing: [f64; 2],
    /// dE/dt there.
    slope: f64,
    /// ‖p⊥‖/‖φ‖: the angle turned is atan(t · speed).
    speed: f64,
}

impl Curve {
    /// Finds the mixing, the energies and μ at `t`.
    pub fn move_to(&mut self, t: f64, evaluation: &mut Evaluation) {
        let [norms @ [own, mixed, square], kinetic, potential, contact @ ..] = self.sums;
        let along = mixed / own;
        let tangent = (square - along * mixed).max(0.0);
        let length = own + t * t * tangent;
        let scale = (self.norm / length).sqrt();
        let scale_rate = -scale * t * tangent / length;
        let (c, s) = ((1.0 - t * along) * scale, t * scale);
        let (dc, ds) = ((1.0 - t * along) * scale_rate - along * scale, scale + t * scale_rate);
        let q = [c * c, 2.0 * c * s, s * s];
        let velocity = [2.0 * c * dc, 2.0 * (dc * s + c * ds), 2.0 * s * ds];

        let contact = contact.map(|row| dot(row, q));
        evaluation.energies[Terms::KINETIC] = dot(q, kinetic);
        evaluation.energies[Terms::POTENTIAL] = dot(q, potential);
        evaluation.energies[Terms::CONTACT] = dot(q, contact) / 2.0;
        // ∂E/∂q. The density is linear in q, so q · ∂E/∂q is ⟨φ, Hφ⟩.
        let gradient = [0, 1, 2].map(|a| kinetic[a] + potential[a] + contact[a]);
        evaluation.norms[0] = dot(q, norms);
        evaluation.mu[0] = dot(q, gradient) / evaluation.norms[0];
        (self.mixing, self.slope, self.speed) =
            ([c, s], dot(velocity, gradient), (tangent / own).sqrt());
    }

    /// Moves to the first minimum within `turn` and returns its t, or stays at 0 if the direction
    /// does not descend. It looks for the zero of the slope: near convergence, differences of
    /// energies drown in rounding.
    pub fn search(&mut self, guess: f64, turn: f64, evaluation: &mut Evaluation) -> Option<f64> {
        self.move_to(0.0, evaluation);
        let (highest, first_slope) = (evaluation.energy() + evaluation.rounding(), self.slope);
        let farthest = turn / self.speed;
        if !(first_slope < 0.0 && farthest.is_finite()) {
            return None;
        }
        let (mut downhill, mut beyond) = (0.0, f64::INFINITY);
        let (mut last, mut t) = ((0.0, first_slope), guess.min(farthest));
        for _ in 0..MAX_TRIALS {
            self.move_to(t, evaluation);
            let (slope, is_lower) = (self.slope, evaluation.energy() <= highest);
            if is_lower && (slope.abs() <= -1e-6 * first_slope || (slope < 0.0 && t == farthest)) {
                return Some(t);
            }
            if is_lower && slope < 0.0 {
                downhill = t;
            } else {
                beyond = t;
            }
            let secant = t - slope * (t - last.0) / (slope - last.1);
            last = (t, slope);
            t = match (secant > downhill && secant < beyond, beyond.is_finite()) {
                (true, true) => secant,
                (true, false) => secant.min(4.0 * t).min(farthest),
                (false, true) => (downhill + beyond) / 2.0,
                (false, false) => (4.0 * t).min(farthest),
            };
            if beyond - downhill <= 1e-3 * downhill {
                break;
            }
        }
        self.move_to(downhill, evaluation);
        (downhill > 0.0).then_some(downhill)
    }
}
