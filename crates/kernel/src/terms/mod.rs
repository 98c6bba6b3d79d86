//! The terms of the energy, one to a file.
//!
//! The kinetic, rotation and Rabi terms are quadratic in φ, and [`Linear`] applies their sum L.
//! The potential, contact, dipolar and power terms depend on the densities alone. Each adds to the
//! mean field U in Hφ = Lφ + Uφ, and to the sums from which the line search knows the energy.

pub mod contact;
pub mod dipolar;
mod dipolar_kernel;
pub mod kinetic;
mod linear;
pub mod power;
pub mod rabi;
pub mod rotation;

pub use linear::Linear;
