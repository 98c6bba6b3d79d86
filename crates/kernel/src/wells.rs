//! Wells that barely feel each other.
//!
//! Behind a high barrier the residual says little about how a state is shared out. These two
//! remedies give a better start where the minimum is unique; the descent then has the last word.

use crate::Boundary;
use crate::level::Level;
use crate::report::Survey;
use crate::simd::{flat, flat_mut};

/// Two values of the potential are alike within this share of its range.
const ALIKE: f64 = 1e-13;
/// A marginal lacks a symmetry if it departs from it by this share of its peak.
const UNEVEN: f64 = 1e-5;

/// A map of the points of one axis onto themselves.
#[derive(Clone, Copy)]
enum Symmetry {
    /// i → sum − i
    Mirror { sum: usize },
    /// i → i + period
    Shift { period: usize },
}

impl Symmetry {
    fn image(self, i: usize, n: usize) -> usize {
        match self {
            Self::Mirror { sum } => (sum - i) % n,
            Self::Shift { period } => (i + period) % n,
        }
    }

    /// How many applications lead back to the start.
    fn order(self, n: usize) -> usize {
        match self {
            Self::Mirror { .. } => 2,
            Self::Shift { period } => n / period,
        }
    }
}

impl Level {
    /// Averages the density over each mirror or shift that the potential has and the state lacks,
    /// and says whether there was one. The one ground state has them all.
    pub fn restore_symmetries(&mut self, survey: &Survey) -> bool {
        let (layout, mut restored) = (self.space.layout.clone(), false);
        for &at in layout.axes {
            let (marginal, axis) = (&survey.marginals[at], layout.extents[at].axis);
            let (n, peak) = (axis.points, marginal.iter().copied().fold(0.0, f64::max));
            let periods =
                (1..=n / 2).filter(|&period| axis.is_periodic() && n.is_multiple_of(period));
            let shift = periods
                .map(|period| Symmetry::Shift { period })
                .find(|&shift| self.potential_has(survey, at, shift));
            let mirror = Symmetry::Mirror { sum: n - usize::from(!axis.is_periodic()) };
            for symmetry in shift.into_iter().chain([mirror]) {
                let is_lacking = (0..n)
                    .any(|i| (marginal[i] - marginal[symmetry.image(i, n)]).abs() > UNEVEN * peak);
                if is_lacking && self.potential_has(survey, at, symmetry) {
                    self.average_over(at, symmetry);
                    restored = true;
                }
            }
        }
        restored
    }

    fn potential_has(&self, survey: &Survey, at: usize, symmetry: Symmetry) -> bool {
        let (layout, potential) = (&self.space.layout, flat(self.fields.potential().part(0)));
        let (n, [least, greatest]) = (layout.extents[at].axis.points, self.potential_ranges[0]);
        let holds_at = |mut index: [usize; 3]| {
            let own = potential[layout.offset(index)];
            index[at] = symmetry.image(index[at], n);
            (own - potential[layout.offset(index)]).abs() <= ALIKE * (greatest - least)
        };
        // A line through the cloud rules most out at once.
        let mut line =
            [0, 1, 2].map(|other| if other == at { 0 } else { survey.quantile(other, 0.5) });
        let mut holds = (0..n).all(|i| {
            line[at] = i;
            holds_at(line)
        });
        if holds {
            layout.for_each_point(|index, _| holds = holds && holds_at(index));
        }
        holds
    }

    fn average_over(&mut self, at: usize, symmetry: Symmetry) {
        self.remove_nodes();
        let (layout, mut state) = (&self.space.layout, self.fields.split().state);
        let (n, values) = (layout.extents[at].axis.points, flat_mut(state.part_mut(0)));
        let old = values.to_vec();
        layout.for_each_point(|mut index, place| {
            let next_density = |_| {
                index[at] = symmetry.image(index[at], n);
                old[layout.offset(index)].powi(2)
            };
            values[place] = ((0..symmetry.order(n)).map(next_density).sum::<f64>()
                / symmetry.order(n) as f64)
                .sqrt();
        });
    }

    /// The density below which a well could be unstable without the residual showing it.
    pub fn empty_density(&self, tolerance: f64) -> f64 {
        let volume = self.space.layout.cell_volume() * self.space.layout.points() as f64;
        (1e4 * tolerance).clamp(1e-4, 1e-2).powi(2) * self.model.total_norm() / volume
    }

    /// Puts a little density wherever V < μ and there is none, and says whether there was such a
    /// place. Behind a high barrier, a well that should be filled can stay empty while the residual
    /// is tiny. From the seed it fills up, or empties again if its own zero-point energy is too high.
    pub fn seed_empty_wells(&mut self, empty: f64) -> bool {
        let (layout, mu) = (self.space.layout.clone(), self.descent.curve.mu[0]);
        let by_wall = |index: [usize; 3]| {
            layout.extents.iter().zip(index).any(|(extent, i)| {
                let n = extent.axis.points;
                extent.axis.boundary == Boundary::Dirichlet && 16 * i.min(n - 1 - i) < n
            })
        };
        let mut places = Vec::new();
        {
            let (potential, density) = (flat(self.fields.potential().part(0)), self.density_of(0));
            layout.for_each_point(|index, at| {
                if potential[at] < mu && density(at) < empty && !by_wall(index) {
                    places.push((at, mu - potential[at]));
                }
            });
        }
        let Some(deepest) = places.iter().map(|&(_, depth)| depth).reduce(f64::max) else {
            return false;
        };
        self.remove_nodes();
        let mut state = self.fields.split().state;
        let values = flat_mut(state.part_mut(0));
        for (at, depth) in places {
            values[at] += 10.0 * empty.sqrt() * depth / deepest;
        }
        true
    }
}
