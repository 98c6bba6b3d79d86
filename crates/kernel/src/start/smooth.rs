//! Smooth starts: Thomas–Fermi and Gaussian clouds, and self-bound droplets.

use crate::Boundary;
use crate::cg::Energies;
use crate::layout::Layout;
use crate::level::Level;
use crate::simd::{Line, flat, flat_mut};
use std::f64::consts::PI;

/// A Thomas–Fermi cloud is taken if its kinetic energy is below this share of its interaction.
const THOMAS_FERMI_LIMIT: f64 = 0.5;
const MAX_WIDTHS: usize = 60;

impl Level {
    /// Fills the potential, less the centrifugal one of rotation at `rate`, with a smooth cloud.
    pub(super) fn fill_trap(&mut self, rate: f64) {
        let (model, components) = (self.model.clone(), 0..self.model.components());
        // The interaction times the norm that each component feels if all have one shape.
        let pressure =
            |j: usize| components.clone().map(|k| model.beta(j, k) * model.norms[k]).sum::<f64>();
        if components.clone().all(|j| pressure(j) > 0.0) {
            for j in components.clone() {
                let heights = self.heights(j, rate);
                let level = self.fermi_level(&heights, pressure(j));
                self.set_component(j, &heights, |height| (1.0 - height / level).max(0.0).sqrt());
            }
            self.evaluate();
            if self.energies().linear < THOMAS_FERMI_LIMIT * self.energies().contact {
                return;
            }
        }

        // e^(−V/ε) is the ground state of an oscillator for the right ε. Attraction is left out
        // of the choice, since it could make the narrowest look best.
        let heights: Vec<_> = components.clone().map(|j| self.heights(j, 0.0)).collect();
        let highest = heights
            .iter()
            .flat_map(|heights| flat(heights))
            .fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
        let fill = |level: &mut Self, step: usize| {
            let depth = highest * 0.4_f64.powi(step as i32);
            for j in components.clone() {
                level.set_component(j, &heights[j], |height| (-height / depth).exp());
            }
        };
        let repulsive =
            |e: &Energies| e.linear + e.potential + (e.contact + e.dipolar + e.power).max(0.0);
        let steps = if highest > f64::MIN_POSITIVE { MAX_WIDTHS } else { 1 };
        self.choose_width(steps, false, fill, repulsive);
    }

    /// Narrows the cloud to a droplet about `center`, perhaps `stretched` along a direction.
    pub(super) fn gather_droplet(&mut self, center: [f64; 3], stretched: Option<([f64; 3], f64)>) {
        let (wide, layout) = (self.snapshot(), self.space.layout.clone());
        let axes = layout.grid();
        let longest = layout.longest_side();
        let finest = axes.iter().map(|axis| axis.spacing()).fold(f64::INFINITY, f64::min);
        let (direction, aspect) = stretched.unwrap_or(([1.0, 0.0, 0.0], 1.0));
        let squeeze =
            (1.0 - 1.0 / (aspect * aspect)) / direction.iter().map(|d| d * d).sum::<f64>();
        let fill = |level: &mut Self, step: usize| {
            let width = longest / 2.0 * 0.7_f64.powi(step as i32);
            level.blend(&[(1.0, &wide)]);
            for j in 0..level.model.components() {
                level.multiply(j, |position| {
                    let offset = [0, 1, 2].map(|a| (position[a] - center[a]) / width);
                    let along: f64 = (0..3).map(|a| offset[a] * direction[a]).sum();
                    let squared =
                        offset.iter().map(|x| x * x).sum::<f64>() - squeeze * along * along;
                    (-squared.min(400.0) / 2.0).exp()
                });
            }
        };
        let steps = ((longest / finest).ln() / -0.7_f64.ln()) as usize;
        self.choose_width(steps.max(1), true, fill, Energies::total);
    }

    /// Tries ever narrower clouds, and keeps the first whose `cost` is a minimum. A droplet can lie
    /// beyond a barrier, so the cost `may_rise_first`; if it then never falls, the widest is kept.
    fn choose_width(
        &mut self,
        steps: usize,
        may_rise_first: bool,
        fill: impl Fn(&mut Self, usize),
        cost: impl Fn(&Energies) -> f64,
    ) {
        let (mut last, mut best, mut has_fallen) = (f64::INFINITY, 0, !may_rise_first);
        for step in 0..steps {
            fill(self, step);
            self.evaluate();
            let now = cost(self.energies());
            if step > 0 && now < last {
                (best, has_fallen) = (step, true);
            } else if step > 0 && has_fallen {
                break;
            }
            last = now;
        }
        fill(self, best);
    }

    /// The potential of component `j`, less the centrifugal one, above its least value.
    fn heights(&self, j: usize, rate: f64) -> Vec<Line> {
        let (layout, mut lines) = (&self.space.layout, self.fields.potential().part(j).to_vec());
        let (heights, mut least) = (flat_mut(&mut lines), self.potential_ranges[j][0]);
        if rate != 0.0 {
            least = f64::INFINITY;
            layout.for_each_point(|index, at| {
                let [x, y, _] = layout.position(index);
                heights[at] -= self.model.masses[j] * rate * rate * (x * x + y * y) / 2.0;
                least = least.min(heights[at]);
            });
        }
        layout.for_each_point(|_, at| heights[at] -= least);
        lines
    }

    /// The μ at which ∫ (μ − height)₊ is `pressure`. That is convex in μ, so Newton's method from
    /// above falls to it steadily.
    fn fermi_level(&self, heights: &[Line], pressure: f64) -> f64 {
        let (layout, heights, weights) =
            (&self.space.layout, flat(heights), self.space.weights(0).map(flat));
        let mut level = f64::INFINITY;
        loop {
            let (mut cells, mut filled) = (0.0, pressure / layout.cell_volume());
            layout.for_each_point(|_, at| {
                if heights[at] <= level {
                    let weight = weights.map_or(1.0, |weights| weights[at]);
                    cells += weight;
                    filled += weight * heights[at];
                }
            });
            let next = filled / cells;
            if next.is_nan() || next >= 0.99 * level {
                return next;
            }
            level = next;
        }
    }

    /// Sets component `j` to `shape` of the height, bent to zero at Dirichlet walls and normalised.
    fn set_component(&mut self, j: usize, heights: &[Line], shape: impl Fn(f64) -> f64) {
        let (layout, mut state) = (&self.space.layout, self.fields.split().state);
        let bends = layout.extents.map(|extent| {
            let n = extent.axis.points;
            let bend = |i: usize| match extent.axis.boundary {
                Boundary::Dirichlet => (PI * (i as f64 + 0.5) / n as f64).sin(),
                _ => 1.0,
            };
            (0..extent.stored()).map(bend).collect::<Vec<_>>()
        });
        self.model.parts_of(j).for_each(|part| state.part_mut(part).fill(Line::ZERO));
        let (values, heights) = (flat_mut(state.part_mut(j * self.model.planes)), flat(heights));
        layout.for_each_point(|[a, b, c], at| {
            values[at] = shape(heights[at]) * bends[0][a] * bends[1][b] * bends[2][c]
        });

        // Coupled components share their norm, so neither starts empty, and they start in the
        // relative phase that the coupling favours.
        let norm = self.model.norms[j]
            .max(self.model.rabi.map_or(0.0, |_| 0.05 * self.model.total_norm()));
        let sign = self.model.favoured_sign(j);
        self.scale_component(j, sign * (norm / self.norm(j)).sqrt());
    }

    /// The lowest point of the first potential; among equals, the nearest to the middle of the box.
    pub(super) fn deepest_point(&self) -> [f64; 3] {
        let (layout, potential) = (&self.space.layout, flat(self.fields.potential().part(0)));
        let [least, greatest] = self.potential_ranges[0];
        let mut nearest = (f64::INFINITY, [0; 3]);
        layout.for_each_point(|index, at| {
            if potential[at] <= least + 1e-12 * (greatest - least)
                && off_middle(layout, index) < nearest.0
            {
                nearest = (off_middle(layout, index), index);
            }
        });
        layout.position(nearest.1)
    }
}

fn off_middle(layout: &Layout, index: [usize; 3]) -> f64 {
    let squared = |at: usize| {
        let axis = &layout.extents[at].axis;
        (axis.coordinate(index[at]) - (axis.min + axis.max) / 2.0).powi(2)
    };
    layout.axes.iter().map(|&at| squared(at)).sum()
}
