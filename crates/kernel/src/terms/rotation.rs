//! E = −Ω ∫ φ* L_z φ, with L_z = x p_y − y pₓ.
//!
//! Along x the term is Ωy · pₓ and along y it is −Ωx · p_y: a lever that is constant on each line
//! times a symbol. It therefore rides on the kinetic term's transforms and needs none of its own.

use super::kinetic::Dispersion;
use crate::layout::{LAST, MIDDLE, OUTER};
use crate::level::Space;
use crate::simd::{Line, WIDTH, flat_mut};
use crate::transform::{Site, Transforms, wavenumber};

#[derive(Default)]
struct Along {
    /// The symbol of p, by slot.
    momenta: Vec<f64>,
    /// y or −x for the lines of each [`Site`].
    levers: Vec<Line>,
}

pub struct Rotation([Along; 3]);

impl Rotation {
    pub fn new(space: &Space, dispersion: &Dispersion) -> Self {
        let layout = &space.layout;
        let mut along = [(); 3].map(|()| Along::default());
        let Transforms::Bundled(bases) = &space.transforms else { return Self(along) };
        let y_axis = layout.axes[1];
        for at in [OUTER, y_axis] {
            let extent = &layout.extents[at];
            // The Nyquist mode is its own mirror image, so an odd symbol must vanish there.
            let momentum = |j: usize| {
                if 2 * j == extent.axis.points {
                    0.0
                } else {
                    dispersion.momentum(at, wavenumber(extent, j))
                }
            };
            along[at].momenta =
                bases[at].by_slot(&(0..extent.axis.points).map(momentum).collect::<Vec<_>>());
        }

        along[OUTER].levers = vec![Line::ZERO; layout.sheet];
        for (at, lever) in flat_mut(&mut along[OUTER].levers).iter_mut().enumerate() {
            *lever = layout.position([0, at / (layout.row * WIDTH), at % (layout.row * WIDTH)])[1];
        }
        let minus_x = |i: usize| -layout.position([i, 0, 0])[0];
        let sheets = layout.shape[OUTER];
        if y_axis == MIDDLE {
            along[MIDDLE].levers = (0..sheets).map(|i| Line([minus_x(i); WIDTH])).collect();
        } else {
            let group = |first: usize| Line(std::array::from_fn(|lane| minus_x(first + lane)));
            along[LAST].levers = (0..sheets).step_by(WIDTH).map(group).collect();
        }
        Self(along)
    }

    pub fn acts_along(&self, at: usize) -> bool {
        !self.0[at].levers.is_empty()
    }

    /// The momenta and the levers, whose product is the symbol of −L_z on the lines of `site`.
    pub fn twist(&self, at: usize, site: Site) -> (&[f64], &Line) {
        (&self.0[at].momenta, &self.0[at].levers[site.index])
    }
}
