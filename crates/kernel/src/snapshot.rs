//! Copies of a state, and starts blended from them.

use crate::layout::Layout;
use crate::level::Level;
use crate::memory::Parts;
use crate::passes::{add_scaled, chunks};
use crate::simd::{Line, dispatch, flat, flat_mut};

/// A copy of a state, from which neighbouring problems can start.
#[derive(Clone)]
pub struct Snapshot {
    layout: Layout,
    components: usize,
    lines: Vec<Line>,
}

impl Snapshot {
    fn parts(&self) -> Parts<'_> {
        Parts::new(&self.lines, self.layout.len)
    }

    fn planes(&self) -> usize {
        self.parts().count() / self.components
    }
}

impl Level {
    pub fn snapshot(&self) -> Snapshot {
        let (state, layout) = (self.fields.state(), self.space.layout.clone());
        let mut lines = Vec::with_capacity(state.count() * layout.len);
        (0..state.count()).for_each(|part| lines.extend_from_slice(state.part(part)));
        Snapshot { layout, components: self.model.components(), lines }
    }

    pub fn can_take(&self, snapshot: &Snapshot) -> bool {
        let axes = |layout: &Layout| layout.extents.map(|extent| extent.axis);
        axes(&snapshot.layout) == axes(&self.space.layout)
            && snapshot.components == self.model.components()
            && snapshot.planes() <= self.model.planes
    }

    /// Sets the state to Σ weight · snapshot, unnormalised.
    pub fn blend(&mut self, blend: &[(f64, &Snapshot)]) {
        let (isa, layout, planes) = (self.team.isa, &self.space.layout, self.model.planes);
        let mut state = self.fields.split().state;
        for part in 0..state.count() {
            let (j, plane, out) = (part / planes, part % planes, state.part_mut(part));
            let present = blend.iter().filter(|(_, snapshot)| plane < snapshot.planes());
            let terms = present.map(|&(weight, from)| {
                (weight, &from.layout, from.parts().part(j * from.planes() + plane))
            });
            let (alike, refolded): (Vec<_>, Vec<_>) =
                terms.partition(|(_, from, _)| from.extents == layout.extents);
            dispatch!(isa, |simd| for chunk in chunks(layout.len) {
                let out = &mut out[chunk.clone()];
                out.fill(Line::ZERO);
                for (weight, _, values) in &alike {
                    add_scaled(simd, *weight, &values[chunk.clone()], out);
                }
            });
            for (weight, from, values) in refolded {
                layout.for_each_point(|index, at| {
                    flat_mut(out)[at] += weight * flat(values)[from.offset(index)]
                });
            }
        }
        self.forget();
    }
}
