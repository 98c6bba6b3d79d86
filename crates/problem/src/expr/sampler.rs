//! Turns an expression into a job's terms at each point of a scan, and keeps the arrays that do not
//! change. A kept array has the same address, so the stream carries it once.

use super::separate::separate;
use super::{AXES, Expr, position, sample};
use nadir_format::{Array, Axis, Term};

/// While the factors above 1 multiply to less than this, no product overflows, and what is lost
/// where another factor underflows stays below 1e-200.
const MAX_GAIN: f64 = 1e100;

struct Sampled {
    grid: Vec<Axis>,
    point: Vec<f64>,
    array: Array,
    /// The largest magnitude; infinite if any value is not finite.
    peak: f64,
}

struct Factor {
    expr: Expr,
    last: Option<Sampled>,
}

impl Factor {
    fn new(expr: Expr) -> Self {
        Self { expr, last: None }
    }

    fn at(&mut self, grid: &[Axis], point: &[f64]) -> &Sampled {
        let expr = &self.expr;
        self.last.take_if(|last| {
            let changed = |i: usize| expr.uses_scanned(i) && last.point[i] != point[i];
            last.grid != grid || (0..point.len()).any(changed)
        });
        self.last.get_or_insert_with(|| {
            let array = sample(expr, grid, point);
            let size = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
            let peak = array.values.iter().map(size).fold(0.0, f64::max);
            Sampled { grid: grid.to_vec(), point: point.to_vec(), array, peak }
        })
    }
}

/// One expression, ready to be sampled again and again.
pub struct Sampler {
    terms: Vec<(Expr, Vec<Factor>)>,
    /// The expression as written, for where its separated form is out of range.
    whole: Factor,
}

impl Sampler {
    /// Separates `expr`; nothing is sampled yet.
    pub fn new(expr: &Expr) -> Self {
        let terms = separate(expr).into_iter();
        let terms =
            terms.map(|t| (t.coefficient, t.factors.into_iter().map(Factor::new).collect()));
        Self { terms: terms.collect(), whole: Factor::new(expr.clone()) }
    }

    /// The terms on `grid` at `point` of the scan; none if the expression is plainly zero. The error
    /// names the first place where it is not finite, with coordinates multiplied by `length_unit`.
    pub fn terms(
        &mut self,
        grid: &[Axis],
        point: &[f64],
        length_unit: f64,
    ) -> Result<Vec<Term>, String> {
        if let Some(terms) = self.separated(grid, point) {
            return Ok(terms);
        }
        let Sampled { array, peak, .. } = self.whole.at(grid, point);
        if peak.is_finite() {
            return Ok(vec![Term::new(1.0, vec![array.clone()])]);
        }
        let index = array.values.iter().position(|value| !value.is_finite()).unwrap_or(0);
        let coordinates = AXES.iter().zip(position(grid, &array.shape, index)).take(grid.len());
        let place: Vec<_> =
            coordinates.map(|(name, x)| format!("{name} = {}", (x * length_unit) as f32)).collect();
        let what = if array.values[index].is_nan() { "not a number" } else { "infinite" };
        Err(format!(
            "is {what} at {}; it must be finite at every grid point, so soften it or guard it with if(…)",
            place.join(", ")
        ))
    }

    fn separated(&mut self, grid: &[Axis], point: &[f64]) -> Option<Vec<Term>> {
        let mut terms = Vec::with_capacity(self.terms.len());
        for (coefficient, factors) in &mut self.terms {
            let coefficient = Some(coefficient.value(point)).filter(|value| value.is_finite())?;
            let (mut gain, mut vanishes) = (coefficient.abs().max(1.0), false);
            let mut arrays = Vec::with_capacity(factors.len());
            for factor in factors.iter_mut() {
                let Sampled { array, peak, .. } = factor.at(grid, point);
                gain *= peak.max(1.0);
                vanishes |= *peak == 0.0;
                arrays.push(array.clone());
            }
            if gain > MAX_GAIN {
                return None;
            }
            // A term whose coefficient passes through 0 stays, so that its arrays are not sent again.
            if !vanishes && (coefficient != 0.0 || !arrays.is_empty()) {
                terms.push(Term::new(coefficient, arrays));
            }
        }
        Some(terms)
    }
}
