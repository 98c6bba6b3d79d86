//! The traps that are timed.

use nadir_kernel::{Axis, Boundary, Problem, Profile, SimdLevel, Start};

/// The instruction sets that are compared, with their names for `--simd`.
pub fn levels() -> Vec<(SimdLevel, &'static str)> {
    let vectors =
        [(SimdLevel::Avx512, "avx512"), (SimdLevel::Avx2, "avx2"), (SimdLevel::Neon, "neon")];
    let found: Vec<_> = vectors.into_iter().filter(|(level, _)| level.is_available()).collect();
    if found.is_empty() { vec![(SimdLevel::Scalar, "scalar")] } else { found }
}

/// The columns of a table that sets stirred beside round on every instruction set.
pub fn begin_comparison(title: &str) {
    let columns = levels()
        .into_iter()
        .flat_map(|(_, name)| [format!("stirred, {name}"), format!("round, {name}")]);
    let columns: Vec<String> = ["work".to_owned()].into_iter().chain(columns).collect();
    crate::table(title, &columns.iter().map(String::as_str).collect::<Vec<_>>());
}

/// One row of such a table.
pub fn compare(work: &str, trap: Trap, mut cost: impl FnMut(Trap, (SimdLevel, &str)) -> f64) {
    let mut cells = vec![work.to_owned()];
    for level in levels() {
        cells.extend(
            [true, false].map(|stirred| crate::figure(cost(Trap { stirred, ..trap }, level))),
        );
    }
    crate::row(&cells);
}

/// The round trap, with β = 300 in 2D and 200 in 3D. The stirrer 4 exp(−|r − (1, ½, ¼)|²) breaks
/// every symmetry.
#[derive(Clone, Copy)]
pub struct Trap {
    pub dimensions: usize,
    pub points: usize,
    pub half_width: f64,
    pub stirred: bool,
}

const STIRRER: [f64; 3] = [1.0, 0.5, 0.25];

impl Trap {
    pub fn new(dimensions: usize, points: usize) -> Self {
        Self { dimensions, points, half_width: 8.0, stirred: true }
    }

    pub fn shape(&self) -> Vec<usize> {
        vec![self.points; self.dimensions]
    }

    pub fn name(&self) -> String {
        format!("{}{}", self.points, ["", "²", "³"][self.dimensions - 1])
    }

    pub fn beta(&self) -> f64 {
        if self.dimensions == 2 { 300.0 } else { 200.0 }
    }

    /// The problem with the paper's Gaussian start.
    pub fn problem(&self) -> Problem {
        let grid =
            vec![
                Axis::new(-self.half_width, self.half_width, self.points, Boundary::Periodic);
                self.dimensions
            ];
        let squared = |r: [f64; 3], from: [f64; 3]| {
            (0..self.dimensions).map(|a| (r[a] - from[a]).powi(2)).sum::<f64>()
        };
        let height = if self.stirred { 4.0 } else { 0.0 };
        let potential = Profile::from_fn(&grid, |r| {
            squared(r, [0.0; 3]) / 2.0 + height * (-squared(r, STIRRER)).exp()
        });
        let mut problem = Problem::new(&grid, potential, self.beta());
        problem.start = vec![Start::new(
            Profile::from_fn(&grid, |r| (-squared(r, [0.0; 3]) / 2.0).exp()),
            None,
        )];
        problem
    }

    /// |r − centre|² as an expression.
    pub fn squared(&self, center: [f64; 3]) -> String {
        let axes = ["x", "y", "z"].iter().zip(center).take(self.dimensions);
        let term = |(name, at): (&&str, f64)| {
            if at == 0.0 { format!("{name}^2") } else { format!("({name} - {at})^2") }
        };
        format!("({})", axes.map(term).collect::<Vec<_>>().join(" + "))
    }

    /// The problem file with no start, with `extra` added to the potential and `rest` appended.
    pub fn file(&self, extra: &str, rest: &str) -> String {
        let stirrer = if self.stirred {
            format!(" + 4*exp(-{})", self.squared(STIRRER))
        } else {
            String::new()
        };
        format!(
            "[grid]\nbox = {:?}\npoints = {:?}\n[model]\npotential = \"{}/2{stirrer}{extra}\"\nbeta = {}\n{rest}\n",
            vec![[-self.half_width, self.half_width]; self.dimensions],
            self.shape(),
            self.squared([0.0; 3]),
            self.beta(),
        )
    }
}
