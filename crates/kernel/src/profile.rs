//! Real functions on a grid, as sums of products of sampled factors.

use crate::layout::{LAST, Layout};
use crate::resample::Interpolation;
use crate::simd::{Isa, Line, WIDTH, dispatch, flat_mut};
use crate::{Axis, Error};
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

    /// The extent along `axis`, and the distance between its samples.
    fn around(&self, axis: usize) -> (usize, usize) {
        (self.shape[axis], self.shape[axis + 1..].iter().product())
    }

    /// Whether point n − i along `axis` mirrors point i, to rounding in the sample itself.
    fn is_even(&self, axis: usize) -> bool {
        let (n, stride) = self.around(axis);
        let same = |(a, b): (&f64, &f64)| (a - b).abs() <= 4.0 * f64::EPSILON * a.abs();
        self.values.chunks_exact(n * stride).all(|block| {
            let at = |i: usize| &block[i * stride..][..stride];
            (1..n.div_ceil(2)).all(|i| at(i).iter().zip(at(n - i)).all(same))
        })
    }

    /// The samples along the last axis, or the one sample, at the given indices of the others.
    #[inline(always)]
    fn row(&self, index: [usize; 2]) -> &[f64] {
        let (&last, others) = self.shape.split_last().expect("a grid has an axis");
        let row = others.iter().zip(index).fold(0, |row, (&n, i)| row * n + i.min(n - 1));
        &self.values[row * last..][..last]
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

    pub(crate) fn check_shapes(&self, grid: &[Axis], key: &'static str) -> Result<(), Error> {
        let points: Vec<usize> = grid.iter().map(|axis| axis.points).collect();
        let misfit = self.factors().find(|Factor { shape, values }| {
            shape.len() != points.len()
                || shape.iter().zip(&points).any(|(&have, &need)| have != 1 && have != need)
                || shape.iter().product::<usize>() != values.len()
        });
        misfit.map_or(Ok(()), |Factor { shape, values }| {
            let count = values.len();
            let reason = format!(
                "has {count} values of shape {shape:?}, but the grid has {points:?}; sample it on the grid"
            );
            Err(Error::new(key, reason))
        })
    }

    fn factors(&self) -> impl Iterator<Item = &Factor> {
        self.terms.iter().flat_map(|(_, factors)| factors)
    }

    /// Whether every factor is even about the middle of the periodic `axis`.
    pub(crate) fn is_even(&self, axis: usize) -> bool {
        self.factors().all(|factor| factor.is_even(axis))
    }

    /// Whether both have the same coefficients and share all their samples.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let outline =
            |(coefficient, factors): &(f64, Vec<Factor>)| (coefficient.to_bits(), factors.len());
        let shared =
            |(a, b): (&Factor, &Factor)| Arc::ptr_eq(&a.values, &b.values) && a.shape == b.shape;
        self.terms.iter().map(outline).eq(other.terms.iter().map(outline))
            && self.factors().zip(other.factors()).all(shared)
    }

    /// The profile of grid `from`, interpolated onto grid `to` of the same box.
    pub(crate) fn resampled(&self, from: &[Axis], to: &[Axis]) -> Self {
        let mut profile = self.clone();
        for (axis, (from, to)) in from.iter().zip(to).enumerate().filter(|(_, (a, b))| a != b) {
            let interpolation = Interpolation::new(from, to);
            let factors = profile.terms.iter_mut().flat_map(|(_, factors)| factors);
            for factor in factors.filter(|factor| factor.shape[axis] > 1) {
                factor.values =
                    Arc::new(interpolation.apply(&factor.values, factor.around(axis).1));
                factor.shape[axis] = to.points;
            }
        }
        profile
    }

    /// Fills `field`, and returns its least and greatest value, or the position of a value that
    /// is not finite.
    pub(crate) fn sample(
        &self,
        isa: Isa,
        layout: &Layout,
        field: &mut [Line],
    ) -> Result<[f64; 2], [f64; 3]> {
        let points = layout.shape[LAST];
        let mut product = vec![0.0; points];
        // By column, so that the compiler vectorises them. Zero times a value is NaN unless it is finite.
        let (mut least, mut greatest) =
            (vec![f64::INFINITY; points], vec![f64::NEG_INFINITY; points]);
        let mut poison = vec![0.0; points];
        dispatch!(isa, |_simd| for (index, start) in layout.rows() {
            let row = &mut flat_mut(field)[start * WIDTH..][..points];
            self.sample_row(index, &mut product, row);
            let columns = least.iter_mut().zip(&mut greatest).zip(&mut poison);
            for (((least, greatest), poison), &value) in columns.zip(&*row) {
                *least = if value < *least { value } else { *least };
                *greatest = if value > *greatest { value } else { *greatest };
                *poison += 0.0 * value;
            }
        });
        if poison.iter().all(|&poison| poison == 0.0) {
            let least = least.into_iter().fold(f64::INFINITY, f64::min);
            return Ok([least, greatest.into_iter().fold(least, f64::max)]);
        }
        let mut position = None;
        layout.for_each_point(|index, at| {
            if !flat_mut(field)[at].is_finite() {
                position.get_or_insert(layout.position(index));
            }
        });
        Err(position.unwrap_or_default())
    }

    #[inline(always)]
    fn sample_row(&self, index: [usize; 2], product: &mut [f64], row: &mut [f64]) {
        row.fill(0.0);
        let mut constant = 0.0;
        for (coefficient, factors) in &self.terms {
            // The last varying factor is held back, so that a lone one is never copied.
            let (mut scale, mut held, mut multiplied) = (*coefficient, None::<&[f64]>, false);
            for factor in factors {
                match factor.row(index) {
                    [value] => scale *= value,
                    values => {
                        for (product, value) in product.iter_mut().zip(held.unwrap_or_default()) {
                            *product = if multiplied { *product * value } else { *value };
                        }
                        multiplied = held.replace(values).is_some();
                    }
                }
            }
            let Some(values) = held else {
                constant += scale;
                continue;
            };
            for ((out, value), product) in row.iter_mut().zip(values).zip(&*product) {
                *out += scale * if multiplied { value * product } else { *value };
            }
        }
        for out in row {
            *out += constant;
        }
    }
}
