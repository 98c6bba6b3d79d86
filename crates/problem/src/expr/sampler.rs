//! Turns an expression into a job's terms at each point of a scan, and keeps the arrays that do not
//! change. A kept array has the same address, so the stream carries it once.

use super::separate::separate;
use super::{AXES, Expr, between, position, sample};
use nadir_batch::Refusal;
use nadir_format::{Array, Axis, Term};

/// While the factors above 1 multiply to less than this, no product overflows, and what is lost
/// where another factor underflows stays below 1e-200.
const MAX_GAIN: f64 = 1e100;

/// What may be missed between the points without a look at the state, in a box of width 20 or less.
/// Energies fall as the square of a wider one.
const NEGLIGIBLE_ENERGY: f64 = 1e-6;

struct Sampled {
    grid: Vec<Axis>,
    point: Vec<f64>,
    array: Array,
    /// The largest magnitude; infinite if any value is not finite.
    peak: f64,
    /// How far the expression strays from its samples between the points, and its average there.
    discrepancy: Option<f64>,
    averaged: Option<Array>,
}

struct Factor {
    expr: Expr,
    last: Option<Sampled>,
}

impl Factor {
    fn new(expr: Expr) -> Self {
        Self { expr, last: None }
    }

    fn at(&mut self, grid: &[Axis], point: &[f64]) -> &mut Sampled {
        let expr = &self.expr;
        self.last.take_if(|last| {
            let changed = |i: usize| expr.uses_scanned(i) && last.point[i] != point[i];
            last.grid != grid || (0..point.len()).any(changed)
        });
        self.last.get_or_insert_with(|| {
            let array = sample(expr, grid, point);
            let size = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
            let peak = array.values.iter().map(size).fold(0.0, f64::max);
            Sampled {
                grid: grid.to_vec(),
                point: point.to_vec(),
                array,
                peak,
                discrepancy: None,
                averaged: None,
            }
        })
    }
}

/// The terms by which `coefficient` times `factors` differs from its samples, on average over each
/// cell of `grid`; none if that is `negligible`.
fn missed(
    coefficient: f64,
    factors: &mut [Factor],
    grid: &[Axis],
    point: &[f64],
    negligible: f64,
) -> Result<Vec<Term>, Refusal> {
    // Between its samples a factor can be larger by its discrepancy, however small those are.
    let mut bounds = Vec::new();
    for factor in factors.iter_mut() {
        let expr = factor.expr.clone();
        let Sampled { array, peak, discrepancy, .. } = factor.at(grid, point);
        let found = || between::discrepancy(&expr, grid, point, array);
        bounds.push([*peak, *discrepancy.get_or_insert_with(found)]);
    }
    let size: f64 = bounds.iter().map(|[peak, discrepancy]| peak + discrepancy).product();
    let (mut own, mut averaged, mut differs) = (Vec::new(), Vec::new(), false);
    for (factor, [peak, discrepancy]) in factors.iter_mut().zip(bounds) {
        let expr = factor.expr.clone();
        let Sampled { array, averaged: average, .. } = factor.at(grid, point);
        let share = discrepancy / (peak + discrepancy) - 1e-13;
        let strays = coefficient.abs() * size * share > negligible;
        if strays && average.is_none() {
            nadir_batch::require_memory(6 * 8 * array.values.len() as u64)?;
            *average = Some(between::averaged(&expr, grid, point, array));
        }
        differs |= strays;
        own.push(array.clone());
        averaged.push(average.as_ref().filter(|_| strays).unwrap_or(array).clone());
    }
    Ok(if differs {
        vec![Term::new(coefficient, averaged), Term::new(-coefficient, own)]
    } else {
        Vec::new()
    })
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
        let array = array.clone();
        if let Some(failure) = self.whole.expr.failure(grid, point) {
            return Err(failure);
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

    /// What [`Self::terms`] misses between the points of `grid`, as [`between`] defines it.
    pub fn missed(&mut self, grid: &[Axis], point: &[f64]) -> Result<Vec<Term>, Refusal> {
        let width = grid.iter().map(|axis| axis.max - axis.min).fold(20.0, f64::max);
        let negligible = NEGLIGIBLE_ENERGY * (20.0 / width).powi(2);
        if self.separated(grid, point).is_none() {
            return missed(1.0, std::slice::from_mut(&mut self.whole), grid, point, negligible);
        }
        let mut terms = Vec::new();
        for (coefficient, factors) in &mut self.terms {
            terms.extend(missed(coefficient.value(point), factors, grid, point, negligible)?);
        }
        Ok(terms)
    }

    /// About the memory that its arrays take on `grid`. One that a scan changes is there thrice: for
    /// the job that is being solved, the next one, and the first.
    pub fn bytes_on(&self, grid: &[Axis]) -> u64 {
        let bytes = |Factor { expr, .. }: &Factor| {
            let used = grid.iter().enumerate().filter(|(a, _)| expr.axes >> a & 1 == 1);
            let copies = if expr.scanned == 0 { 1 } else { 3 };
            used.map(|(_, axis)| axis.points as u64).fold(8 * copies, u64::saturating_mul)
        };
        self.terms.iter().flat_map(|(_, factors)| factors).map(bytes).fold(0, u64::saturating_add)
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
