//! The energy along the search curve, from its sums.
//!
//! With p⊥ = p − aφ the part of p that is tangent to the sphere, the curve is φ + t p⊥, scaled to
//! its norm: a great circle for each constraint. The measured norm of φ enters the scaling, so
//! rounding cannot make the norm drift.

use super::sums::{Named, Sums};
use crate::model::Model;
use crate::terms::power;
use crate::triple::{Triple, dot};

#[derive(Debug, Clone, Copy, Default)]
pub struct Energies {
    /// ⟨φ, Lφ⟩: the kinetic, rotation and Rabi energies.
    pub linear: f64,
    pub potential: f64,
    pub contact: f64,
    pub dipolar: f64,
    pub power: f64,
}

impl Energies {
    pub fn total(&self) -> f64 {
        self.linear + self.potential + self.contact + self.dipolar + self.power
    }

    /// A bound on the rounding error of [`Self::total`].
    pub fn rounding(&self) -> f64 {
        let parts = [self.linear, self.potential, self.contact, self.dipolar, self.power];
        1e-13 * parts.iter().map(|part| part.abs()).sum::<f64>()
    }
}

pub struct Curve {
    pub sums: Sums,
    /// ∫ U Xⱼₐ for the power term's field U at the present point.
    pub power: Vec<Triple>,
    /// (cⱼ, sⱼ) at the present point.
    pub mixing: Vec<[f64; 2]>,
    q: Vec<Triple>,
    /// dq/dt
    velocity: Vec<Triple>,
    /// ⟨φⱼ, (Hφ)ⱼ⟩
    expectations: Vec<f64>,
    pub energies: Energies,
    /// dE/dt
    pub slope: f64,
    pub mu: Vec<f64>,
    pub norms: Vec<f64>,
    /// The largest ‖p⊥‖/‖φ‖ of any constraint: the angle turned is atan(t · speed).
    pub speed: f64,
}

impl Curve {
    pub fn new(components: usize, dipolar: bool) -> Self {
        let (triples, numbers) = (vec![[0.0; 3]; components], vec![0.0; components]);
        Self {
            sums: Sums::new(components, dipolar),
            power: triples.clone(),
            mixing: vec![[0.0; 2]; components],
            q: triples.clone(),
            velocity: triples,
            expectations: numbers.clone(),
            energies: Energies::default(),
            slope: 0.0,
            mu: numbers.clone(),
            norms: numbers,
            speed: 0.0,
        }
    }

    /// Finds the mixing at `t`.
    pub fn place(&mut self, model: &Model, t: f64) {
        let sums = Named::new(model.components(), self.sums.flat_mut());
        self.speed = 0.0;
        for j in 0..model.components() {
            let group = model.group_of(j);
            let [own, mixed, square] =
                [0, 1, 2].map(|a| sums.norm[group.clone()].iter().map(|x| x[a]).sum::<f64>());
            let along = mixed / own;
            let tangent = (square - along * mixed).max(0.0);
            let length = own + t * t * tangent;
            let scale = (model.norms[group].iter().sum::<f64>() / length).sqrt();
            let scale_rate = -scale * t * tangent / length;
            let (c, s) = ((1.0 - t * along) * scale, t * scale);
            let (dc, ds) = ((1.0 - t * along) * scale_rate - along * scale, scale + t * scale_rate);
            self.mixing[j] = [c, s];
            self.q[j] = [c * c, 2.0 * c * s, s * s];
            self.velocity[j] = [2.0 * c * dc, 2.0 * (dc * s + c * ds), 2.0 * s * ds];
            self.speed = self.speed.max((tangent / own).sqrt());
        }
    }

    /// Finds the energies, their slope and the chemical potentials at the present point.
    pub fn measure(&mut self, model: &Model) {
        let sums = Named::new(model.components(), self.sums.flat_mut());
        let (mut energies, mut slope) = (Energies::default(), 0.0);
        for (j, &q) in self.q.iter().enumerate() {
            let (contact, dipolar) =
                (sums.contact.times(j, &self.q), sums.dipolar.times(j, &self.q));
            energies.linear += dot(q, sums.linear[j]);
            energies.potential += dot(q, sums.potential[j]);
            energies.contact += dot(q, contact) / 2.0;
            energies.dipolar += dot(q, dipolar) / 2.0;
            let power = model.power.map_or([0.0; 3], |term| {
                energies.power += power::energy(term, dot(q, self.power[j]));
                self.power[j]
            });
            // ∂E/∂q. The density is linear in q, so q · ∂E/∂q is ⟨φ, Hφ⟩.
            let gradient = [0, 1, 2].map(|a| {
                sums.linear[j][a] + sums.potential[j][a] + contact[a] + dipolar[a] + power[a]
            });
            slope += dot(self.velocity[j], gradient);
            self.expectations[j] = dot(q, gradient);
            self.norms[j] = dot(q, sums.norm[j]);
        }
        for (j, mu) in self.mu.iter_mut().enumerate() {
            let total = |values: &[f64]| values[model.group_of(j)].iter().sum::<f64>();
            *mu = total(&self.expectations) / total(&self.norms);
        }
        (self.energies, self.slope) = (energies, slope);
    }
}
