//! What a job holds: a grid, settings and sampled fields.

use crate::{Entries, MAX_POINTS};
use bincode::{Decode, Encode};
use std::sync::Arc;

/// What happens at the ends of an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub enum Boundary {
    /// Points min + ih.
    Periodic,
    /// Points min + (i + ½)h; zero slope at the walls.
    Neumann,
    /// Points min + (i + ½)h; zero value at the walls.
    Dirichlet,
}

/// One axis of a grid.
#[derive(Debug, Clone, Copy, PartialEq, Encode, Decode)]
#[non_exhaustive]
pub struct Axis {
    /// The lower end.
    pub min: f64,
    /// The upper end.
    pub max: f64,
    /// The number of points.
    pub points: usize,
    /// What happens at the ends.
    pub boundary: Boundary,
}

impl Axis {
    /// An axis of `points` points between `min` and `max`.
    pub fn new(min: f64, max: f64, points: usize, boundary: Boundary) -> Self {
        Self { min, max, points, boundary }
    }

    /// The spacing h = (max − min) / points.
    pub fn spacing(&self) -> f64 {
        (self.max - self.min) / self.points as f64
    }

    /// The position of point `i`. It is counted from the middle, so that mirror points of a
    /// centred box are exact negatives and an even function is sampled exactly even.
    pub fn coordinate(&self, i: usize) -> f64 {
        let shift = if self.boundary == Boundary::Periodic { 0.0 } else { 0.5 };
        let from_middle = i as f64 + shift - self.points as f64 / 2.0;
        (self.min + self.max) / 2.0 + from_middle * self.spacing()
    }
}

/// Checks that a grid or an array has one to three axes and a size within the limit.
pub(crate) fn count_points(shape: impl ExactSizeIterator<Item = usize>) -> Result<usize, String> {
    let axes = shape.len();
    let points = shape.fold(1_usize, usize::saturating_mul);
    if (1..=3).contains(&axes) && (1..=MAX_POINTS).contains(&(points as u64)) {
        return Ok(points);
    }
    Err(format!("{axes} axes with {points} points; 1 to 3 with 1 to {MAX_POINTS} are allowed"))
}

/// Samples in C order. Along each axis of the grid it has the grid's points, or 1 where it does
/// not vary. Clones share the samples, and a stream carries shared samples once.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The extent along each axis.
    pub shape: Vec<usize>,
    /// The samples.
    pub values: Arc<Vec<f64>>,
}

impl Array {
    /// An array of `values`, whose count is the product of `shape`.
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self { shape, values: Arc::new(values) }
    }
}

/// A coefficient times a product of arrays; with no array, a constant.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The coefficient.
    pub coefficient: f64,
    /// The arrays to multiply.
    pub factors: Vec<Array>,
}

impl Term {
    /// `coefficient` times the product of `factors`.
    pub fn new(coefficient: f64, factors: Vec<Array>) -> Self {
        Self { coefficient, factors }
    }
}

/// A named real function on the grid: the sum of its terms.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// `potential`, `start_re` or `start_im`.
    pub name: String,
    /// The component that it belongs to, from 0.
    pub component: u32,
    /// The terms to add.
    pub terms: Vec<Term>,
}

impl Field {
    /// The field `name` of `component`.
    pub fn new(name: &str, component: u32, terms: Vec<Term>) -> Self {
        Self { name: name.to_owned(), component, terms }
    }
}

/// One problem to solve.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Job {
    /// The axes x, y, z.
    pub grid: Vec<Axis>,
    /// The model and the solver's settings. A name that the solver does not know is refused.
    pub settings: Entries,
    /// The scanned names with this point's values, slowest first.
    pub scanned: Entries,
    /// Whatever else the result should carry, such as parameters and units.
    pub notes: Entries,
    /// Potentials and starts.
    pub fields: Vec<Field>,
}

/// Where a job stands in its scan. A lone job is a scan of one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub struct Place {
    /// A digest that tells this scan from others.
    pub scan: u64,
    /// The position in the scan, from 0.
    pub position: u64,
    /// The number of points in the scan.
    pub count: u64,
    /// The number of points along the fastest scanned name: the length of a line.
    pub line: u64,
}

impl Place {
    /// Point `position` of the `count` in `scan`, whose lines have `line` points.
    pub fn new(scan: u64, position: u64, count: u64, line: u64) -> Self {
        Self { scan, position, count, line }
    }
}

impl Default for Place {
    fn default() -> Self {
        Self::new(0, 0, 1, 1)
    }
}

/// Consecutive jobs on one line of a scan. They arrive together, so they can start from each
/// other's results although the solver never waits for a later record.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The place of the first job.
    pub first: Place,
    /// The jobs: 1 to 1024.
    pub jobs: Vec<Job>,
}

impl Batch {
    /// `jobs`, the first of which stands at `first`.
    pub fn new(first: Place, jobs: Vec<Job>) -> Self {
        Self { first, jobs }
    }
}
