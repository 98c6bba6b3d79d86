//! Puts a profile on a grid.

use super::layout::{LAST, Layout};
use super::resample::Interpolation;
use crate::api::{Axis, Error, Factor, Profile};
use crate::machine::simd::{Isa, Line, WIDTH, dispatch, flat_mut};
use std::sync::Arc;

impl Factor {
    /// The samples along the last axis, or the one sample, at the given indices of the others.
    #[inline(always)]
    fn row(&self, index: [usize; 2]) -> &[f64] {
        let (&last, others) = self.shape.split_last().expect("a grid has an axis");
        let row = others.iter().zip(index).fold(0, |row, (&n, i)| row * n + i.min(n - 1));
        &self.values[row * last..][..last]
    }
}

impl Profile {
    /// The profile of grid `from`, interpolated onto grid `to` of the same box.
    pub(crate) fn resampled(&self, from: &[Axis], to: &[Axis]) -> Self {
        let mut profile = self.clone();
        for (axis, (from, to)) in from.iter().zip(to).enumerate().filter(|(_, (a, b))| a != b) {
            let interpolation = Interpolation::of_potential(from, to);
            let factors = profile.terms.iter_mut().flat_map(|(_, factors)| factors);
            for factor in factors.filter(|factor| factor.shape[axis] > 1) {
                factor.values =
                    Arc::new(interpolation.apply(&factor.values, factor.around(axis).1));
                factor.shape[axis] = to.points;
            }
        }
        profile
    }

    /// A profile that has the same integral with every field on `layout`, and is even along each
    /// folded axis.
    pub(crate) fn folded(&self, layout: &Layout) -> Self {
        let mut profile = self.clone();
        for axis in (0..3).filter(|&axis| layout.folded()[axis] && !self.is_even(axis)) {
            profile.terms.iter_mut().for_each(|(coefficient, _)| *coefficient /= 2.0);
            let mut images = profile.terms.clone();
            for factor in images.iter_mut().flat_map(|(_, factors)| factors) {
                let (n, stride) = factor.around(axis);
                let blocks = factor.values.chunks_exact(n * stride);
                let rows = blocks.flat_map(|block| {
                    (0..n).map(move |i| &block[(n - i) % n * stride..][..stride])
                });
                factor.values = Arc::new(rows.flatten().copied().collect());
            }
            profile.terms.extend(images);
        }
        profile
    }

    /// Fills `field`, and returns its least and greatest value, or refuses `key` for a value
    /// that is not finite.
    pub(crate) fn sample(
        &self,
        key: &'static str,
        (isa, layout): (Isa, &Layout),
        field: &mut [Line],
    ) -> Result<[f64; 2], Error> {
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
        // This finds the place.
        self.for_each_row(key, (isa, layout), |_, _| ()).map(|()| [f64::NAN; 2])
    }

    /// Shows `visit` the first line and the samples of each row in turn, so that no field is needed.
    /// It refuses `key` at the first value that is not finite.
    pub(crate) fn for_each_row(
        &self,
        key: &'static str,
        (isa, layout): (Isa, &Layout),
        mut visit: impl FnMut(usize, &[Line]),
    ) -> Result<(), Error> {
        let points = layout.shape[LAST];
        let (mut product, mut lines) =
            (vec![0.0; points], vec![Line::ZERO; points.div_ceil(WIDTH)]);
        for (index @ [i, j], start) in layout.rows() {
            let row = &mut flat_mut(&mut lines)[..points];
            let is_finite = dispatch!(isa, |_simd| {
                self.sample_row(index, &mut product, row);
                row.iter().fold(true, |all, value| all & value.is_finite())
            });
            if !is_finite {
                let k = row.iter().take_while(|value| value.is_finite()).count();
                let position = &layout.position([i, j, k])[..layout.dimensions()];
                let mend = "soften it there, or shift the grid";
                let reason = format!("is not finite at the grid point {position:?}; {mend}");
                return Err(Error::new(key, reason));
            }
            visit(start, &lines);
        }
        Ok(())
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
