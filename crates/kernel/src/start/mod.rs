//! Starts for problems that give none.
//!
//! Start 0 is a smooth cloud. Where the energy can have several minima, the later ones break its
//! symmetries in the ways that each term favours.

mod centring;
mod patterns;
mod smooth;
mod vortex_lattice;

use crate::level::Level;
use crate::model::Model;
use crate::simd::flat_mut;
use fastrand::Rng;

/// The relative size of the ripples that keep a start off symmetric saddles.
const RIPPLE: f64 = 1e-2;

/// Where a cloud is: the mean and the standard deviation of x, y and z.
pub struct Cloud {
    pub center: [f64; 3],
    pub widths: [f64; 3],
}

/// Whether the dipoles can outweigh the contact repulsion, and so break the cloud into droplets.
fn has_strong_dipoles(model: &Model) -> bool {
    model.dipoles.is_some_and(|dipoles| dipoles.strength != 0.0) && model.weakest_quartic() < 0.0
}

/// How many starts compete unless the user says otherwise.
pub fn default_count(level: &Level) -> u32 {
    let model = &level.model;
    let counts = [
        (model.rate() != 0.0, 16),
        (has_strong_dipoles(model), 12),
        (model.components() > 1, 8),
        (model.dipoles.is_some(), 3),
        (level.binds_itself(), 4),
    ];
    counts.into_iter().filter_map(|(applies, count)| applies.then_some(count)).fold(1, u32::max)
}

impl Level {
    /// Whether short-range attraction can hold a cloud together without collapsing it.
    fn binds_itself(&self) -> bool {
        let attracts = self.model.weakest_contact() < 0.0
            || self.model.power.is_some_and(|power| power.gamma < 0.0);
        attracts && !self.may_collapse
    }

    /// Sets the state to a smooth cloud or a droplet, normalised: the start where none competes.
    pub fn start_alone(&mut self) {
        self.fill_trap(0.0);
        if self.binds_itself() {
            self.gather_droplet(self.deepest_point(), None);
        }
        self.normalize();
    }

    /// Sets the state to competing start `index`. It is the same on every grid.
    pub fn start_competing(&mut self, index: u32, seed: u64) {
        let mut random =
            Rng::with_seed(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ u64::from(index));
        let spins = self.model.rate() != 0.0 && index > 0;
        self.fill_trap(if spins { self.model.rate() } else { 0.0 });
        let forms_droplets = has_strong_dipoles(&self.model) && !self.may_collapse;
        if let Some(dipoles) = self.model.dipoles.filter(|_| forms_droplets)
            && self.space.layout.axes.iter().all(|&at| self.is_free_along(at))
        {
            // With no trap, the smooth cloud would be the whole box.
            self.gather_droplet(self.deepest_point(), Some((dipoles.axis, 5.0)));
            if index == 0 && self.model.components() == 1 {
                return;
            }
        }
        let cloud = self.cloud();
        if self.binds_itself() && index != 1 {
            let mut center = self.deepest_point();
            for (a, &at) in self.space.layout.axes.iter().enumerate() {
                if index > 1 && !self.is_free_along(at) {
                    center[a] = cloud.center[a] + (3.0 * random.f64() - 1.5) * cloud.widths[a];
                }
            }
            self.gather_droplet(center, None);
            // A droplet breaks the symmetries itself, and ripples would only push it off centre.
            if index == 0 && self.model.components() == 1 {
                return;
            }
        }
        if let Some(dipoles) = self.model.dipoles.filter(|_| index > 0) {
            match (forms_droplets, index) {
                (true, 1 | 2) => {
                    let aspect = if index == 1 { 3.0 } else { 8.0 };
                    self.gather_droplet(self.deepest_point(), Some((dipoles.axis, aspect)));
                }
                (true, _) => self.modulate(&cloud, dipoles.axis, index - 3),
                (false, _) => self.modulate(&cloud, dipoles.axis, index - 1),
            }
        }
        if self.model.components() > 1 && index > 0 {
            self.separate(&cloud, index - 1, &mut random);
        }
        if spins {
            self.imprint_vortices(&cloud, index - 1, &mut random);
        }
        self.ripple(RIPPLE, &mut random);
    }

    /// Shakes a warm start a little, so that it leaves a branch that has become a saddle.
    pub fn shake(&mut self, seed: u64) {
        self.ripple(RIPPLE / 100.0, &mut Rng::with_seed(seed));
    }

    fn cloud(&self) -> Cloud {
        self.survey(0.0).cloud(&self.space.layout)
    }

    /// Multiplies component `j` by `factor` of the position.
    fn multiply(&mut self, j: usize, factor: impl Fn([f64; 3]) -> f64) {
        let (layout, mut state) = (&self.space.layout, self.fields.split().state);
        for part in self.model.parts_of(j) {
            let values = flat_mut(state.part_mut(part));
            layout.for_each_point(|index, at| {
                if values[at] != 0.0 {
                    values[at] *= factor(layout.position(index));
                }
            });
        }
        self.forget();
    }

    /// Replaces each component by its modulus, which never raises the energy without rotation.
    pub fn remove_nodes(&mut self) {
        let mut state = self.fields.split().state;
        for j in 0..self.model.components() {
            let sign = self.model.favoured_sign(j);
            if self.model.planes == 1 {
                flat_mut(state.part_mut(j))
                    .iter_mut()
                    .for_each(|value| *value = sign * value.abs());
                continue;
            }
            let [re, im] = state.several_mut(2 * j).map(flat_mut);
            for (re, im) in re.iter_mut().zip(im) {
                (*re, *im) = (sign * re.hypot(*im), 0.0);
            }
        }
        self.forget();
    }
}
