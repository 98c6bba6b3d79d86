//! What is asked of a Bogoliubov spectrum.

/// The lowest Bogoliubov modes, which [`crate::Plan::find_modes`] finds after a solve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// How many, from 1 to [`Self::MOST_MODES`].
    pub modes: usize,
    /// The bound on the error of each frequency, as a share of the highest.
    pub tolerance: f64,
}

impl Spectrum {
    /// The most modes that can be asked for.
    pub const MOST_MODES: usize = 200;

    /// So many `modes`, to a tolerance of 1e-6.
    pub fn new(modes: usize) -> Self {
        Self { modes, tolerance: 1e-6 }
    }
}
