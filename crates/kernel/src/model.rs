//! The numbers of a problem, without its grid and fields, and what follows from them alone.

use crate::{Dipoles, Power, Problem};
use std::ops::Range;

/// No 2D minimiser exists for β below this: minus half the squared norm of the Townes soliton.
const TOWNES_LIMIT: f64 = -5.850_448;

#[derive(Debug, Clone)]
pub struct Model {
    pub dimensions: usize,
    pub masses: Vec<f64>,
    pub norms: Vec<f64>,
    beta: Vec<f64>,
    pub omega: Option<f64>,
    pub dipoles: Option<Dipoles>,
    pub power: Option<Power>,
    pub rabi: Option<f64>,
    /// The real fields in a component: 1, or 2 if the state is complex.
    pub planes: usize,
}

impl Model {
    pub fn new(problem: &Problem) -> Self {
        let complex =
            problem.omega.is_some() || problem.start.iter().any(|start| start.im.is_some());
        Self {
            dimensions: problem.grid.len(),
            masses: problem.components.iter().map(|component| component.mass).collect(),
            norms: problem.components.iter().map(|component| component.norm).collect(),
            beta: problem.beta.clone(),
            omega: problem.omega,
            dipoles: problem.dipoles,
            power: problem.power,
            rabi: problem.rabi,
            planes: 1 + usize::from(complex),
        }
    }

    pub fn components(&self) -> usize {
        self.masses.len()
    }

    /// The real fields in the state.
    pub fn parts(&self) -> usize {
        self.components() * self.planes
    }

    pub fn parts_of(&self, component: usize) -> Range<usize> {
        component * self.planes..(component + 1) * self.planes
    }

    /// The components that share one constraint on their norms with `component`.
    pub fn group_of(&self, component: usize) -> Range<usize> {
        if self.rabi.is_some() { 0..self.components() } else { component..component + 1 }
    }

    pub fn total_norm(&self) -> f64 {
        self.norms.iter().sum()
    }

    pub fn beta(&self, j: usize, k: usize) -> f64 {
        self.beta[j * self.components() + k]
    }

    pub fn lightest_mass(&self) -> f64 {
        self.masses.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The sign of `component` in the relative phase that Rabi coupling favours.
    pub fn favoured_sign(&self, component: usize) -> f64 {
        if component == 1 && self.rabi.is_some_and(|rabi| rabi < 0.0) { -1.0 } else { 1.0 }
    }

    /// The rotation rate, or 0.
    pub fn rate(&self) -> f64 {
        self.omega.unwrap_or(0.0)
    }

    /// Σ βⱼₖ xⱼ xₖ.
    fn coupling_of(&self, x: &[f64]) -> f64 {
        let row =
            |j: usize| x[j] * x.iter().enumerate().map(|(k, x)| self.beta(j, k) * x).sum::<f64>();
        (0..x.len()).map(row).sum()
    }

    /// The least Σ βⱼₖ xⱼ xₖ over all shares x ≥ 0 that add up to 1. From each pure component,
    /// share moves between two components at a time, each time as far as is best.
    pub fn weakest_contact(&self) -> f64 {
        let n = self.components();
        let descend = |pure: usize| {
            let mut x = vec![0.0; n];
            x[pure] = 1.0;
            for (j, k) in (0..20 * n * n).map(|turn| (turn / n % n, turn % n)) {
                let slope: f64 = (0..n).map(|l| (self.beta(j, l) - self.beta(k, l)) * x[l]).sum();
                let curvature = self.beta(j, j) - 2.0 * self.beta(j, k) + self.beta(k, k);
                if slope < 0.0 {
                    let moved = if curvature > 0.0 { x[k].min(-slope / curvature) } else { x[k] };
                    x[j] += moved;
                    x[k] -= moved;
                }
            }
            self.coupling_of(&x)
        };
        if n == 1 { self.beta[0] } else { (0..n).map(descend).fold(f64::INFINITY, f64::min) }
    }

    /// The coefficient of ½∫ρ² that the most attractive narrow shape feels. The dipolar symbol
    /// ranges from −1 to 2, and a power term with p = 2 is a contact term.
    pub fn weakest_quartic(&self) -> f64 {
        let dipolar = self.dipoles.map_or(0.0, |d| (-d.strength).min(2.0 * d.strength));
        self.weakest_contact() + dipolar + self.quartic_power()
    }

    fn quartic_power(&self) -> f64 {
        self.power.filter(|power| power.exponent == 2.0).map_or(0.0, |power| power.gamma)
    }

    /// Whether some term pulls the cloud together.
    pub fn attracts(&self) -> bool {
        self.weakest_quartic() < 0.0 || self.power.is_some_and(|power| power.gamma < 0.0)
    }

    /// Whether shrinking a cloud to width w sends the energy to −∞. The kinetic energy grows as
    /// w⁻², the quartic terms as w^(−D), and the power term as w^(−Dp/2).
    pub fn is_unbounded(&self) -> bool {
        let dimensions = self.dimensions as f64;
        let quartic = self.weakest_quartic();
        let Power { gamma, exponent } =
            self.power.filter(|power| power.exponent != 2.0).unwrap_or(Power::new(0.0, 1.0));
        if gamma > 0.0 && exponent > 2.0 {
            return false;
        }
        if gamma < 0.0 && (exponent > 2.0 || quartic <= 0.0) {
            let growth = dimensions * exponent / 2.0;
            // At equal growth in 1D, the sextic soliton sets the limit γN²m = −3π²/8.
            let sextic = |(norm, mass): (&f64, &f64)| gamma * norm * norm * mass < -3.701_102;
            let critical = self.dimensions == 1 && self.norms.iter().zip(&self.masses).any(sextic);
            if growth > 2.0 || (growth == 2.0 && critical) {
                return true;
            }
        }
        match self.dimensions {
            1 => false,
            2 => self.is_beyond_townes_limit(),
            _ => quartic < 0.0,
        }
    }

    /// Whether one component, or all of them in one shape, attract more than the Townes soliton.
    fn is_beyond_townes_limit(&self) -> bool {
        let beyond = |norms: &[f64]| {
            let total: f64 = norms.iter().sum();
            let kinetic: f64 = norms.iter().zip(&self.masses).map(|(norm, mass)| norm / mass).sum();
            self.coupling_of(norms) + self.quartic_power() * total * total < TOWNES_LIMIT * kinetic
        };
        let n = self.components();
        let alone =
            |j: usize| (0..n).map(|k| if k == j { self.norms[k] } else { 0.0 }).collect::<Vec<_>>();
        beyond(&self.norms) || (0..n).any(|j| beyond(&alone(j)))
    }
}
