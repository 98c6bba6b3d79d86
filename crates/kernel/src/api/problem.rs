//! The model: what is minimised, apart from how.

use crate::api::{Axis, Profile};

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
    /// The weight wⱼ of its density in the [`Power`] term.
    pub power_weight: f64,
}

impl Component {
    /// A component of mass 1 and norm 1 in `potential`.
    pub fn new(potential: Profile) -> Self {
        Self { potential, mass: 1.0, norm: 1.0, power_weight: 1.0 }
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
    /// In 1D and 2D, the oscillator length of the Gaussian in which the other axes are frozen.
    pub frozen_length: Option<f64>,
}

impl Dipoles {
    /// Dipoles of `strength` along `axis`.
    pub fn new(strength: f64, axis: [f64; 3]) -> Self {
        Self { strength, axis, frozen_length: None }
    }
}

/// The term 2γ/(p + 2) ∫ (Σ wⱼρⱼ)^(p/2 + 1).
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

/// Makes the 2F + 1 components the states m = F, …, −F of a spin. Their norms then only fix their
/// sum, and every entry of β is c₀.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Spin {
    /// F: 1 or 2.
    pub f: u32,
    /// c₁ of (c₁/2) ∫ |F|².
    pub exchange: f64,
    /// For spin 2, c₂ of (c₂/2) ∫ |A|², with the singlet amplitude A.
    pub singlet: f64,
    /// p of −p ∫ F_z.
    pub linear_zeeman: f64,
    /// q of q Σₘ m² ‖φₘ‖₂².
    pub quadratic_zeeman: f64,
    /// The value at which ∫ F_z is held, unless it is free.
    pub magnetization: Option<f64>,
}

impl Spin {
    /// Spin `f`, with no term that depends on it.
    pub fn new(f: u32) -> Self {
        let (linear_zeeman, quadratic_zeeman) = (0.0, 0.0);
        Self {
            f,
            exchange: 0.0,
            singlet: 0.0,
            linear_zeeman,
            quadratic_zeeman,
            magnetization: None,
        }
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
    /// With `spin`, the term is −Ω_R ∫ Fₓ.
    pub rabi: Option<f64>,
    /// The spin of the components.
    pub spin: Option<Spin>,
    /// κ_ab of Σ κ_ab ∫ φ† (−i∂_a) S_b φ, where S is F with `spin`, and the Pauli matrices for two
    /// components. With it, only the sum of the norms is fixed.
    pub spin_orbit: Option<[[f64; 3]; 3]>,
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
            spin: None,
            spin_orbit: None,
            start: Vec::new(),
        }
    }
}
