//! With dipoles: single droplets, and arrays of them across the dipoles.

use super::smooth::gather_droplet;
use super::{Cloud, Family, Level, cloud_of, droplets, is_free_along, signed};
use crate::api::Problem;
use crate::hamiltonian::Hamiltonian;
use crate::machine::triple::{Triple, dot, unit};
use fastrand::Rng;
use std::f64::consts::TAU;

struct Arrays {
    /// The direction along which droplets are long. It is zero if that is a frozen axis.
    axis: Triple,
    /// Whether the dipoles can outweigh the contact repulsion, and something else stops the collapse.
    forms_droplets: bool,
    /// Whether nothing but the dipoles holds the cloud.
    is_free: bool,
    deepest: Triple,
    wavenumber: f64,
}

pub fn of(problem: &Problem, hamiltonian: &Hamiltonian) -> Option<Box<dyn Family>> {
    let (dipoles, dimensions) =
        (problem.dipoles.filter(|dipoles| dipoles.strength != 0.0)?, problem.grid.len());
    let within = [0, 1, 2]
        .map(|a| if a < dimensions && dimensions > 1 { unit(dipoles.axis)[a] } else { 0.0 });
    Some(Box::new(Arrays {
        axis: if dot(within, within) > 0.1 { unit(within) } else { [0.0; 3] },
        forms_droplets: !hamiltonian.collapse.is_unbounded
            && (hamiltonian.collapse.attracts || dimensions < 3),
        is_free: (0..dimensions).all(|axis| is_free_along(hamiltonian, axis)),
        deepest: droplets::deepest_point(hamiltonian),
        wavenumber: droplets::wavenumber(hamiltonian),
    }))
}

impl Arrays {
    fn gather(&self, level: &mut Level, aspect: f64) {
        gather_droplet(
            level,
            self.deepest,
            self.axis.map(|part| 1.0 + (aspect - 1.0) * part * part),
        );
    }

    /// Breaks the cloud into a triangular array of columns along the dipoles, with one of its rows
    /// along the cloud. That row has `droplets` of them, and lies `aside` rows from the middle.
    fn modulate(&self, level: &mut Level, cloud: &Cloud, droplets: f64, aside: f64) {
        let long = cloud.longest_across(self.axis);
        let normal = if self.axis == [0.0; 3] { [0.0, 0.0, 1.0] } else { self.axis };
        let across = [0, 1, 2].map(|a| {
            normal[(a + 1) % 3] * long[(a + 2) % 3] - normal[(a + 2) % 3] * long[(a + 1) % 3]
        });
        // n droplets in a row with the cloud's variance: σ² = spacing² (n² − 1)/12.
        let spacing = cloud.width_along(long) * (12.0 / (droplets * droplets - 1.0)).sqrt();
        let shift = (droplets - 1.0) / 2.0;
        for j in 0..level.state.components {
            level.state.multiply(j, |position| {
                let offset = [0, 1, 2].map(|a| (position[a] - cloud.center[a]) / spacing);
                let (u, v) = (
                    TAU * (dot(offset, long) + shift),
                    TAU * (dot(offset, across) / 3.0_f64.sqrt() + aside / 2.0),
                );
                let cos = v.cos();
                (1.2 * cos * (u.cos() + cos)).exp()
            });
        }
    }
}

impl Family for Arrays {
    fn counts(&self) -> [u32; 2] {
        if self.forms_droplets { [11, 0] } else { [2, 0] }
    }

    /// In a trap, the grid follows the cloud as that contracts. A free droplet would evaporate first.
    /// It is longer along the dipoles, and less bound than the most attractive shape.
    fn wavenumbers(&self) -> [f64; 3] {
        self.axis.map(|part| f64::from(self.is_free) * self.wavenumber * (0.7 - 0.5 * part * part))
    }

    fn pattern(&self, level: &mut Level, cloud: &Cloud, variant: u32, random: &mut Rng) {
        let mut cloud = cloud;
        let gathered;
        if self.forms_droplets && self.is_free {
            // With no trap, the smooth cloud is the whole box.
            self.gather(level, 5.0);
            gathered = cloud_of(level);
            cloud = &gathered;
        }
        match (self.forms_droplets, variant) {
            (true, 0) => self.gather(level, if self.is_free { 8.0 } else { 4.0 }),
            (true, 1..8) => self.modulate(level, cloud, f64::from(variant + 1), 0.0),
            (true, 8..11) => self.modulate(level, cloud, f64::from(variant - 6), 0.5),
            (false, 0..4) => self.modulate(level, cloud, f64::from(variant + 2), 0.0),
            _ => self.modulate(level, cloud, 2.0 + 7.0 * random.f64().powi(2), signed(random)),
        }
    }

    fn vary(&self, _: &mut Level, _: &Cloud, _: u32, _: &mut Rng) {}
}
