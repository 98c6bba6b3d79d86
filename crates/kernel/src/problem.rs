//! The model: what is minimised, apart from how.

use crate::{Axis, Profile};

/// One component of the condensate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Component {
    /// Its potential Vⱼ.
    pub potential: Profile,
    /// Its mass mⱼ.
    pub mass: f64,
    /// Its ‖φⱼ‖₂².
    pub norm: f64,
}

impl Component {
    /// A component of mass 1 and norm 1 in `potential`.
    pub fn new(potential: Profile) -> Self {
        Self { potential, mass: 1.0, norm: 1.0 }
    }
}

/// The start of one component. It need not be normalised.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Start {
    /// The real part.
    pub re: Profile,
    /// The imaginary part; with one, the state is complex.
    pub im: Option<Profile>,
}

impl Start {
    /// The start `re` + i `im`.
    pub fn new(re: Profile, im: Option<Profile>) -> Self {
        Self { re, im }
    }

    pub(crate) fn profiles(&self) -> impl Iterator<Item = &Profile> + Clone {
        [&self.re].into_iter().chain(&self.im)
    }
}

/// The term (d/2) ∫ (U ∗ ρ) ρ of the total density ρ, with U = 3(1 − 3cos²θ)/(4πr³).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Dipoles {
    /// The strength d.
    pub strength: f64,
    /// The direction from which θ is counted, of any length.
    pub axis: [f64; 3],
}

impl Dipoles {
    /// Dipoles of `strength` along `axis`.
    pub fn new(strength: f64, axis: [f64; 3]) -> Self {
        Self { strength, axis }
    }
}

/// The term 2γ/(p + 2) ∫ ρ^(p/2 + 1) of the total density ρ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Power {
    /// The strength γ.
    pub gamma: f64,
    /// The power p; 3 is Lee–Huang–Yang.
    pub exponent: f64,
}

impl Power {
    /// The term of strength `gamma` and power `exponent`.
    pub fn new(gamma: f64, exponent: f64) -> Self {
        Self { gamma, exponent }
    }
}

/// E = Σⱼ ∫ |∇φⱼ|²/(2mⱼ) + Vⱼ|φⱼ|² + ½ Σⱼₖ βⱼₖ ∫ |φⱼ|²|φₖ|², plus the optional terms.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Problem {
    /// The axes x, y, z.
    pub grid: Vec<Axis>,
    /// The components, at least one.
    pub components: Vec<Component>,
    /// The symmetric matrix βⱼₖ, row by row.
    pub beta: Vec<f64>,
    /// The rate Ω of −Ω ∫ φ* L_z φ. With it, the state is complex.
    pub omega: Option<f64>,
    /// The dipolar term.
    pub dipoles: Option<Dipoles>,
    /// The power term.
    pub power: Option<Power>,
    /// The coupling Ω_R of −Ω_R Re ∫ φ₁* φ₂. With it, only the sum of the norms is fixed.
    pub rabi: Option<f64>,
    /// A start for each component, or none to let the solver choose.
    pub start: Vec<Start>,
}

impl Problem {
    /// One component in `potential`, with contact interaction `beta`.
    pub fn new(grid: &[Axis], potential: Profile, beta: f64) -> Self {
        Self {
            grid: grid.to_vec(),
            components: vec![Component::new(potential)],
            beta: vec![beta],
            omega: None,
            dipoles: None,
            power: None,
            rabi: None,
            start: Vec::new(),
        }
    }

    /// Whether the energy is convex in the density, so that there is one minimum and any start,
    /// warm or symmetric, leads to it.
    pub fn has_unique_minimum(&self) -> bool {
        self.components.len() == 1
            && self.beta.iter().all(|&beta| beta >= 0.0)
            && self.omega.is_none_or(|omega| omega == 0.0)
            && self.dipoles.is_none_or(|dipoles| dipoles.strength == 0.0)
            && self.power.is_none_or(|power| power.gamma >= 0.0)
    }
}
