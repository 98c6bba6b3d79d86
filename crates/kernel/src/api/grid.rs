//! The axes of a grid.

/// What happens at the ends of an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Points min + ih, and a Fourier basis.
    Periodic,
    /// Points min + (i + ½)h, and a cosine basis: zero slope at the walls.
    Neumann,
    /// Points min + (i + ½)h, and a sine basis: zero value at the walls.
    Dirichlet,
}

/// One axis. A grid is one to three of them: x, y, z, with x slowest in memory.
#[derive(Debug, Clone, Copy, PartialEq)]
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
        self.length() / self.points as f64
    }

    /// The position of point `i`. Mirror points of a centred box are exact negatives.
    pub fn coordinate(&self, i: usize) -> f64 {
        let from_middle = i as f64 + self.first_point() - self.points as f64 / 2.0;
        (self.min + self.max) / 2.0 + from_middle * self.spacing()
    }

    pub(crate) fn length(&self) -> f64 {
        self.max - self.min
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.boundary == Boundary::Periodic
    }

    /// The distance of point 0 from the lower end, in cells.
    pub(crate) fn first_point(&self) -> f64 {
        if self.is_periodic() { 0.0 } else { 0.5 }
    }
}
