//! Whether the box cuts the cloud off, and what that costs in energy.

use super::{Subject, Survey};
use crate::api::Boundary;
use crate::machine::simd::flat;

impl Subject<'_> {
    /// An estimate of the energy error that the ends of extent `at` cause, if it exceeds `limit`
    /// and the cloud is not meant to reach them.
    pub(super) fn edge_error(&self, survey: &Survey, at: usize, limit: f64) -> Option<f64> {
        let (layout, marginal) = (&self.state.space.layout, &survey.marginals[at]);
        let (axis, n) = (&layout.extents[at].axis, marginal.len());
        // Dirichlet walls often stand in for infinity, but Neumann walls are always meant.
        if axis.boundary == Boundary::Neumann {
            return None;
        }
        let end = if marginal[0] >= marginal[n - 1] { 0 } else { n - 1 };
        let (h, [mean, square]) = (axis.spacing(), survey.moments(layout, at));
        let line_density = marginal[end] * self.hamiltonian.constraints.total_norm() / h;
        let width = (square - mean * mean).max(h * h).sqrt();
        // A tail A e^(−κx) meets its image at the end: the density there is 4A², or (Aκh)² half a
        // cell from a Dirichlet wall, and the energy shifts by about 2κA²/m.
        let error = |decay: f64, mass: f64| match axis.boundary {
            Boundary::Dirichlet => 2.0 * line_density / (decay * h * h * mass),
            _ => decay * line_density / (2.0 * mass),
        };
        let lightest = self.hamiltonian.terms.kinetic.lightest_mass();
        if n < 4 || error(1.0 / width, lightest).max(error(4.0 / h, lightest)) <= limit {
            return None;
        }

        let (j, potential) = self.potential_through_edge(at, end);
        let (mass, barrier) =
            (self.hamiltonian.terms.kinetic.masses[j], potential[end] - self.evaluation.mu[j]);
        let decay = (2.0 * mass * barrier.max(0.0)).sqrt().clamp(1.0 / width, 4.0 / h);
        let peak = marginal.iter().copied().fold(0.0, f64::max);
        let is_localised = match axis.boundary {
            Boundary::Dirichlet => barrier > 0.0,
            _ => marginal[end] < 0.5 * peak,
        };
        let confines = match classify(&potential, axis.is_periodic()) {
            Shape::Trap => true,
            Shape::Flat => {
                is_localised
                    && (self.hamiltonian.collapse.attracts || self.hamiltonian.drift_rate() != 0.0)
            }
            Shape::LoneFeature => barrier > 0.0,
            Shape::Filled => false,
        };
        Some(error(decay, mass)).filter(|&error| confines && error > limit)
    }

    /// The component that is densest on the face `end` of extent `at`, and its potential along the
    /// line through that densest point.
    fn potential_through_edge(&self, at: usize, end: usize) -> (usize, Vec<f64>) {
        let layout = &self.state.space.layout;
        let (first, second) = ((at + 1) % 3, (at + 2) % 3);
        let mut densest = (f64::NEG_INFINITY, 0, [0; 3]);
        for j in 0..self.state.components {
            let density = self.state.density_of(j);
            for place in 0..layout.shape[first] * layout.shape[second] {
                let mut index = [end; 3];
                (index[first], index[second]) =
                    (place / layout.shape[second], place % layout.shape[second]);
                if density(layout.offset(index)) > densest.0 {
                    densest = (density(layout.offset(index)), j, index);
                }
            }
        }
        let (_, j, mut index) = densest;
        let value = |i: usize| {
            index[at] = i;
            flat(self.hamiltonian.terms.potential.of(j))[layout.offset(index)]
        };
        (j, (0..layout.extents[at].axis.points).map(value).collect())
    }
}

/// What a potential looks like along one axis.
enum Shape {
    /// It would go on rising beyond the box.
    Trap,
    /// It does not vary.
    Flat,
    /// It is level at the ends, with one well or barrier between.
    LoneFeature,
    /// It is periodic, or leans on a wall.
    Filled,
}

fn classify(potential: &[f64], periodic: bool) -> Shape {
    let n = potential.len();
    let (least, greatest) =
        potential.iter().fold((potential[0], potential[0]), |(a, b), &v| (a.min(v), b.max(v)));
    let range = greatest - least;
    if range <= 1e-12 * greatest.abs() {
        return Shape::Flat;
    }
    let at = |i: usize| potential[i % n];
    let repeats = |period: usize| (0..n).all(|i| (at(i) - at(i + period)).abs() <= 1e-9 * range);
    if (1..=n / 2).any(|period| n.is_multiple_of(period) && repeats(period)) {
        return Shape::Filled;
    }
    let rim = (n / 16).max(1);
    if (n - rim..=n + rim).all(|i| (at(i) - at(0)).abs() <= 1e-4 * range) {
        return Shape::LoneFeature;
    }
    // Joined end to end, a periodic potential is as smooth at the seam as beside it. High
    // differences show the kink of a trap even where a lattice rides on it.
    let order = if n >= 32 { 8 } else { 2 };
    let mut differences = potential.to_vec();
    for _ in 0..order / 2 {
        differences = (0..n)
            .map(|i| differences[(i + n - 1) % n] - 2.0 * differences[i] + differences[(i + 1) % n])
            .collect();
    }
    let largest = |points: std::ops::Range<usize>| {
        points.map(|i| differences[i % n].abs()).fold(0.0, f64::max)
    };
    let (seam, reach) = (largest(n - order / 2..n + order / 2), (order / 2 + rim + 2).min(n / 2));
    let beside = largest(order / 2..reach).max(largest(n - reach..n - order / 2));
    let is_smooth = seam <= 3.0 * beside + 1e-10 * range;
    // Walls that hold a cloud on a slope are meant; a well that rises towards both is cut off.
    let leans_on_wall = !periodic && potential[0].min(potential[n - 1]) <= least + 1e-3 * range;
    if is_smooth || leans_on_wall { Shape::Filled } else { Shape::Trap }
}
