//! A grid: where its points lie, its transforms, its inner product, and the states on it.

pub mod convolution;
pub mod layout;
mod product;
pub mod resample;
mod sample;
mod shear;
mod snapshot;
mod state;
pub mod symbol;
pub mod transform;

pub use product::Weights;
pub use snapshot::Snapshot;
pub use state::State;

use crate::api::Error;
use crate::machine::memory::{Buffer, Parts};
use crate::machine::simd::Isa;
use layout::Layout;
use transform::Transforms;

pub struct Space {
    pub isa: Isa,
    pub layout: Layout,
    pub transforms: Transforms,
    multiplicities: Option<Buffer>,
}

impl Space {
    pub fn new(isa: Isa, layout: &Layout) -> Result<Self, Error> {
        let mut multiplicities = layout.is_folded().then(|| Buffer::new(layout.len)).transpose()?;
        if let Some(field) = &mut multiplicities {
            layout.fill_multiplicities(field);
        }
        Ok(Self {
            isa,
            layout: layout.clone(),
            transforms: Transforms::new(layout),
            multiplicities,
        })
    }

    /// The weights of the points from slab `index` on.
    pub fn weights(&self, index: usize) -> Weights<'_> {
        Weights(self.multiplicities.as_deref()).from(index * self.layout.slab)
    }

    /// The inner product Re ∫ x* y of two whole fields, over the given `parts`.
    pub fn inner(&self, x: Parts, y: Parts, parts: std::ops::Range<usize>) -> f64 {
        let sum = |part| self.weights(0).dot(self.isa, x.part(part), y.part(part));
        self.layout.cell_volume() * parts.map(sum).sum::<f64>()
    }
}
