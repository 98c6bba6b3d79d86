//! Copies of a state, and starts blended from them.

use super::layout::Layout;
use super::resample::Interpolation;
use super::{Space, State};
use crate::api::Axis;
use crate::machine::memory::Parts;
use crate::machine::passes::{add_scaled, chunks};
use crate::machine::simd::{Line, dispatch, flat, flat_mut};

/// A copy of a state, from which neighbouring problems can start.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) layout: Layout,
    components: usize,
    lines: Vec<Line>,
}

impl Snapshot {
    pub(crate) fn parts(&self) -> Parts<'_> {
        Parts::new(&self.lines, self.layout.len)
    }

    fn planes(&self) -> usize {
        self.parts().count() / self.components
    }

    /// The same values, point for point, on a `grid` that differs only in the ends of its box.
    pub fn stretched(&self, grid: &[Axis]) -> Option<Self> {
        let outline = |axis: &Axis| (axis.points, axis.boundary);
        self.layout
            .grid()
            .iter()
            .map(outline)
            .eq(grid.iter().map(outline))
            .then(|| Self { layout: Layout::new(grid, self.layout.folded(), 1), ..self.clone() })
    }

    /// The state interpolated onto a `grid` of as many axes. Beyond its own box it is zero.
    pub fn resampled(&self, grid: &[Axis]) -> Option<Self> {
        let from = self.layout.grid();
        if from.len() != grid.len() || !grid.iter().all(|a| a.points > 0 && a.spacing() > 0.0) {
            return None;
        }
        let layout = Layout::new(grid, [false; 3], 1);
        let mut lines = vec![Line::ZERO; self.parts().count() * layout.len];
        for (part, out) in lines.chunks_exact_mut(layout.len).enumerate() {
            let mut values = vec![0.0; self.layout.points()];
            self.layout.unpack(self.parts().part(part), &mut values, 1);
            for (a, (old, new)) in from.iter().zip(grid).enumerate().filter(|(_, (a, b))| a != b) {
                let stride = from[a + 1..].iter().map(|axis| axis.points).product();
                values = Interpolation::of_state(old, new).apply(&values, stride);
            }
            let mut values = values.into_iter();
            layout.for_each_point(|_, at| flat_mut(out)[at] = values.next().unwrap_or(0.0));
        }
        Some(Self { layout, components: self.components, lines })
    }
}

impl State {
    pub fn snapshot(&self) -> Snapshot {
        let (parts, layout) = (self.parts(), self.space.layout.clone());
        let mut lines = Vec::with_capacity(parts.count() * layout.len);
        (0..parts.count()).for_each(|part| lines.extend_from_slice(parts.part(part)));
        Snapshot { layout, components: self.components, lines }
    }

    pub fn can_take(&self, snapshot: &Snapshot) -> bool {
        let axes = |layout: &Layout| layout.extents.map(|extent| extent.axis);
        axes(&snapshot.layout) == axes(&self.space.layout)
            && snapshot.components == self.components
            && snapshot.planes() <= self.planes
    }

    /// Becomes Σ weight · snapshot, unnormalised.
    pub fn blend(&mut self, blend: &[(f64, &Snapshot)]) {
        let planes = self.planes;
        let (Space { isa, layout, .. }, mut parts) = self.edit();
        for part in 0..parts.count() {
            let (j, plane, out) = (part / planes, part % planes, parts.part_mut(part));
            let present = blend.iter().filter(|(_, snapshot)| plane < snapshot.planes());
            let terms = present.map(|&(weight, from)| {
                (weight, &from.layout, from.parts().part(j * from.planes() + plane))
            });
            let (alike, refolded): (Vec<_>, Vec<_>) =
                terms.partition(|(_, from, _)| from.extents == layout.extents);
            dispatch!(*isa, |simd| for chunk in chunks(layout.len) {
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
    }
}

#[cfg(test)]
mod tests {
    use crate::api::{Axis, Boundary};
    use crate::machine::simd::tests::every_isa;
    use crate::space::state::tests::sampled;

    #[test]
    fn a_cloud_is_carried_to_another_box() {
        let axis = |min, max, points| Axis::new(min, max, points, Boundary::Periodic);
        let (from, to) = ([axis(-7.0, 7.0, 90); 2], [axis(-9.0, 8.0, 50), axis(-4.0, 5.0, 77)]);
        let cloud = |[x, y, _]: [f64; 3]| (-(x * x + (y - 1.0).powi(2)) / 2.0).exp();
        let isa = every_isa().next().unwrap();
        let snapshot = sampled(isa, &from, [true, false, false], cloud).snapshot();
        let mut state = sampled(isa, &to, [false; 3], |_| 0.0);
        assert!(snapshot.stretched(&to).is_none() && snapshot.resampled(&to[..1]).is_none());
        state.blend(&[(1.0, &snapshot.resampled(&to).unwrap())]);
        let (layout, value) = (&state.space.layout, state.value_of(0));
        layout.for_each_point(|index, at| {
            assert!((value(at).re - cloud(layout.position(index))).abs() < 1e-6);
        });
    }
}
