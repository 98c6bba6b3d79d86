//! E = Σⱼ ∫ |∇φⱼ|²/(2mⱼ), with Gⱼ = Kφⱼ/mⱼ for the chosen symbol K.
//!
//! Every problem has it, and its transforms carry the other terms, so the Hamiltonian applies it.

use super::{Character, Placement, Term};
use crate::api::{Error, Info, Kinetic, Problem, is_positive, require};
use crate::space::symbol::{Dispersion, Symbol};
use std::any::Any;

pub struct KineticEnergy {
    pub masses: Vec<f64>,
    /// The solver's symbol and, if that is the `etd` one, the `fd` one that results are given in.
    symbols: Vec<Symbol>,
}

impl KineticEnergy {
    pub fn new(problem: &Problem) -> Self {
        let masses = problem.components.iter().map(|component| component.mass).collect();
        Self { masses, symbols: Vec::new() }
    }

    pub fn symbol(&self) -> &Symbol {
        &self.symbols[0]
    }

    /// The symbol of the results, if it is not the solver's.
    pub fn reporting_symbol(&self) -> Option<&Symbol> {
        self.symbols.get(1)
    }

    pub fn lightest_mass(&self) -> f64 {
        self.masses.iter().copied().fold(f64::INFINITY, f64::min)
    }
}

impl Term for KineticEnergy {
    fn character(&self) -> Character {
        Character { is_plain: true, ..Character::of_densities("masses", 0.0) }
    }

    fn check(&self, _: &Problem) -> Result<(), Error> {
        require(self.masses.iter().all(|&mass| is_positive(mass)), "masses", "must be positive")
    }

    fn place(&mut self, on: &mut Placement, old: Option<Box<dyn Any>>) -> Result<(), Error> {
        self.symbols = match old.and_then(|old| old.downcast::<Self>().ok()) {
            Some(old) => old.symbols,
            None => {
                let differences = Dispersion { kind: Kinetic::Fd, tau: 0.0, ..on.dispersion };
                let reporting = (on.dispersion.kind == Kinetic::Etd).then_some(differences);
                let both = [on.dispersion].into_iter().chain(reporting);
                both.map(|dispersion| Symbol::new(on.space, dispersion)).collect()
            }
        };
        Ok(())
    }

    fn report(&self, energy: f64, info: &mut Info) {
        info.kinetic_energy = energy;
    }
}
