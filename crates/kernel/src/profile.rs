//! Real functions on a grid, as sums of products of sampled factors.

use crate::Axis;
use std::sync::Arc;

/// Samples in C order. Along each axis it has the grid's points, or 1 where it does not vary.
#[derive(Debug, Clone)]
pub struct Factor {
    shape: Vec<usize>,
    values: Arc<Vec<f64>>,
}

impl Factor {
    /// A factor of `shape`. Planning checks it against the grid and the count of `values`.
    pub fn new(shape: &[usize], values: Arc<Vec<f64>>) -> Self {
        Self { shape: shape.to_vec(), values }
    }
}

/// A potential or a start: a sum of coefficients times products of [`Factor`]s. The default is 0.
///
/// A trap is thus three short arrays and not a whole field, and clones share their samples.
#[derive(Debug, Clone, Default)]
pub struct Profile {
    terms: Vec<(f64, Vec<Factor>)>,
}

impl Profile {
    /// Samples `function` of [x, y, z] at every point of `grid`. Absent axes are 0.
    pub fn from_fn(grid: &[Axis], mut function: impl FnMut([f64; 3]) -> f64) -> Self {
        let shape: Vec<usize> = grid.iter().map(|axis| axis.points).collect();
        let sample = |mut index: usize| {
            let mut position = [0.0; 3];
            for (axis, x) in grid.iter().zip(&mut position).rev() {
                *x = axis.coordinate(index % axis.points);
                index /= axis.points;
            }
            function(position)
        };
        let values = (0..shape.iter().product()).map(sample).collect();
        Self::default().plus(1.0, vec![Factor::new(&shape, Arc::new(values))])
    }

    /// Adds `coefficient` times the product of `factors`; with no factor, a constant.
    #[must_use]
    pub fn plus(mut self, coefficient: f64, factors: Vec<Factor>) -> Self {
        self.terms.push((coefficient, factors));
        self
    }
}
