//! The formulas as they are written, with dense transforms. Nothing here comes from the kernel.

use crate::case::{Case, Field, Point, positions, tabulate};
use nadir_kernel::{Axis, Boundary, Dipoles, Kinetic};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

fn wavenumber(axis: &Axis, j: usize) -> f64 {
    let (length, n) = (axis.max - axis.min, axis.points);
    match axis.boundary {
        Boundary::Periodic if 2 * j > n => TAU * (j as f64 - n as f64) / length,
        Boundary::Periodic => TAU * j as f64 / length,
        Boundary::Neumann => PI * j as f64 / length,
        _ => PI * (j + 1) as f64 / length,
    }
}

/// The orthonormal Fourier, cosine or sine modes, one a row.
fn modes(axis: &Axis) -> Vec<Field> {
    let n = axis.points;
    let turn = |m: usize| Complex64::cis(TAU * m as f64 / (4 * n) as f64);
    let roots: Field = (0..4 * n).map(turn).collect();
    let mode = |j: usize| {
        let sample = |i: usize| match axis.boundary {
            Boundary::Periodic => roots[4 * i * j % (4 * n)],
            Boundary::Neumann => roots[(2 * i + 1) * j % (4 * n)].re.into(),
            _ => roots[(2 * i + 1) * (j + 1) % (4 * n)].im.into(),
        };
        let values: Field = (0..n).map(sample).collect();
        let length = values.iter().map(|z| z.norm_sqr()).sum::<f64>().sqrt();
        values.iter().map(|z| z / length).collect()
    };
    (0..n).map(mode).collect()
}

struct Basis {
    modes: Vec<Vec<Field>>,
    wavevectors: Vec<Point>,
}

impl Basis {
    fn new(grid: &[Axis]) -> Self {
        Self { modes: grid.iter().map(modes).collect(), wavevectors: tabulate(grid, wavenumber) }
    }

    /// Transforms the last axis and makes it the first, until all are back in their places.
    fn transform(&self, field: &Field, inverse: bool) -> Field {
        self.modes.iter().rev().fold(field.clone(), |field, modes| {
            let n = modes.len();
            let mut out = Vec::with_capacity(field.len());
            for (j, mode) in modes.iter().enumerate() {
                let entry = |i: usize| if inverse { modes[i][j] } else { mode[i].conj() };
                let row: Field = (0..n).map(entry).collect();
                let product = |line: &[Complex64]| -> Complex64 {
                    row.iter().zip(line).map(|(a, b)| a * b).sum()
                };
                out.extend(field.chunks(n).map(product));
            }
            out
        })
    }

    fn apply(&self, field: &Field, symbol: impl Fn(Point) -> f64) -> Field {
        let spectrum = self.transform(field, false);
        let scaled = spectrum.iter().zip(&self.wavevectors).map(|(z, &k)| z * symbol(k));
        self.transform(&scaled.collect(), true)
    }
}

fn dot(a: Point, b: Point) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// U ∗ ρ with U cut off at the box's shortest side, on a periodic grid of twice the box. It is
/// exact for a resolved cloud that fits in a ball of that diameter.
fn dipolar_potential(grid: &[Axis], density: &[f64], dipoles: Dipoles) -> Vec<f64> {
    let double = |a: &Axis| Axis::new(a.min, 2.0 * a.max - a.min, 2 * a.points, a.boundary);
    let padded: Vec<Axis> = grid.iter().map(double).collect();
    let reach = grid.iter().map(|axis| axis.max - axis.min).fold(f64::INFINITY, f64::min);
    let outside = tabulate(&padded, |axis, i| f64::from(2 * i >= axis.points));
    let inside: Vec<usize> = (0..outside.len()).filter(|&at| outside[at] == [0.0; 3]).collect();
    let mut field = vec![Complex64::ZERO; outside.len()];
    inside.iter().zip(density).for_each(|(&at, &rho)| field[at].re = rho);
    let potential = Basis::new(&padded).apply(&field, |k| {
        let (q, axis) = (dot(k, k).sqrt() * reach, dipoles.axis);
        let angular = 3.0 * dot(k, axis).powi(2) / (dot(k, k) * dot(axis, axis)) - 1.0;
        if q == 0.0 { 0.0 } else { angular * (1.0 + 3.0 * (q.cos() - q.sin() / q) / (q * q)) }
    });
    inside.iter().map(|&at| dipoles.strength * potential[at].re).collect()
}

pub fn total_density(state: &[Field]) -> Vec<f64> {
    (0..state[0].len()).map(|at| state.iter().map(|phi| phi[at].norm_sqr()).sum()).collect()
}

/// a + factor · b.
pub fn plus(a: &[Field], factor: f64, b: &[Field]) -> Vec<Field> {
    let add = |(a, b): (&Field, &Field)| a.iter().zip(b).map(|(a, b)| a + factor * b).collect();
    a.iter().zip(b).map(add).collect()
}

#[derive(Default)]
pub struct Evaluation {
    pub kinetic: f64,
    pub potential: f64,
    pub interaction: f64,
    pub angular_momentum: f64,
    pub rotation: f64,
    pub dipolar: f64,
    pub gamma: f64,
    pub rabi: f64,
    /// ⟨φⱼ, (Hφ)ⱼ⟩ / ‖φⱼ‖², or with Rabi coupling the same over both components.
    pub mu: Vec<f64>,
    /// Hφ − μφ.
    pub gradient: Vec<Field>,
    pub residual: f64,
}

impl Evaluation {
    pub fn energy(&self) -> f64 {
        let further = self.rotation + self.dipolar + self.gamma + self.rabi;
        self.kinetic + self.potential + self.interaction + further
    }
}

pub struct Naive<'a> {
    case: &'a Case,
    basis: Basis,
    pub cell: f64,
}

impl<'a> Naive<'a> {
    pub fn new(case: &'a Case) -> Self {
        let grid = &case.problem.grid;
        let cell = grid.iter().map(|axis| (axis.max - axis.min) / axis.points as f64).product();
        Self { case, basis: Basis::new(grid), cell }
    }

    /// Re ∫ a* b.
    pub fn inner(&self, a: &Field, b: &Field) -> f64 {
        self.cell * a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum::<f64>()
    }

    pub fn norm(&self, state: &[Field]) -> f64 {
        state.iter().map(|phi| self.inner(phi, phi)).sum::<f64>().sqrt()
    }

    /// Scales each component to its norm or, with Rabi coupling, both to the sum.
    pub fn normalised(&self, state: &[Field]) -> Vec<Field> {
        let problem = &self.case.problem;
        let total: f64 = problem.components.iter().map(|component| component.norm).sum();
        let scale = |(j, phi): (usize, &Field)| {
            let factor = match problem.rabi {
                Some(_) => total.sqrt() / self.norm(state),
                None => (problem.components[j].norm / self.inner(phi, phi)).sqrt(),
            };
            phi.iter().map(|z| z * factor).collect()
        };
        state.iter().enumerate().map(scale).collect()
    }

    pub fn kinetic(&self, phi: &Field, kinetic: Kinetic) -> Field {
        self.basis.apply(phi, |k| {
            let along = |(axis, k): (&Axis, f64)| {
                2.0 * ((k * axis.spacing() / 2.0).sin() / axis.spacing()).powi(2)
            };
            let s: f64 = self.case.problem.grid.iter().zip(k).map(along).sum();
            match (kinetic, self.case.params.tau) {
                (Kinetic::Etd, Some(tau)) => -(-tau * s).exp_m1() / tau,
                (Kinetic::Fd, _) => s,
                _ => dot(k, k) / 2.0,
            }
        })
    }

    /// L_z φ = (x p_y − y pₓ) φ. The Nyquist mode has no momentum.
    fn angular(&self, phi: &Field) -> Field {
        let grid = &self.case.problem.grid;
        let [px, py] = [0, 1].map(|at| {
            let is_nyquist = |k: f64| (k * grid[at].spacing() - PI).abs() < 1e-9;
            self.basis.apply(phi, |k| if is_nyquist(k[at]) { 0.0 } else { k[at] })
        });
        positions(grid).iter().enumerate().map(|(at, [x, y, _])| x * py[at] - y * px[at]).collect()
    }

    pub fn evaluate(&self, state: &[Field], kinetic: Kinetic) -> Evaluation {
        let (problem, n) = (&self.case.problem, state.len());
        let density = total_density(state);
        let dipolar = problem.dipoles.map(|d| dipolar_potential(&problem.grid, &density, d));
        let (mut out, mut applied) = (Evaluation::default(), Vec::new());
        for (j, phi) in state.iter().enumerate() {
            let mut sum = vec![Complex64::ZERO; phi.len()];
            // Adds a term to Hφ, and gives its expectation value.
            let mut add = |term: &dyn Fn(usize) -> Complex64| {
                let term: Field = (0..phi.len()).map(term).collect();
                sum.iter_mut().zip(&term).for_each(|(sum, z)| *sum += z);
                self.inner(phi, &term)
            };
            let moved = self.kinetic(phi, kinetic);
            out.kinetic += add(&|at| moved[at] / problem.components[j].mass);
            out.potential += add(&|at| self.case.potentials[j][at] * phi[at]);
            for (beta, other) in problem.beta[j * n..].iter().zip(state) {
                out.interaction += add(&|at| beta * other[at].norm_sqr() * phi[at]) / 2.0;
            }
            if let Some(omega) = problem.omega {
                let turned = self.angular(phi);
                out.angular_momentum += self.inner(phi, &turned);
                out.rotation += add(&|at| -omega * turned[at]);
            }
            if let Some(potential) = &dipolar {
                out.dipolar += add(&|at| potential[at] * phi[at]) / 2.0;
            }
            if let Some((gamma, p)) = problem.power.map(|power| (power.gamma, power.exponent)) {
                out.gamma +=
                    add(&|at| gamma * density[at].powf(p / 2.0) * phi[at]) * 2.0 / (p + 2.0);
            }
            if let Some(rabi) = problem.rabi {
                out.rabi += add(&|at| -rabi / 2.0 * state[1 - j][at]);
            }
            applied.push(sum);
        }
        for j in 0..n {
            let pooled = if problem.rabi.is_some() { 0..n } else { j..j + 1 };
            let expectation: f64 = pooled.clone().map(|k| self.inner(&state[k], &applied[k])).sum();
            out.mu.push(expectation / self.norm(&state[pooled]).powi(2));
            out.gradient.extend(plus(&applied[j..=j], -out.mu[j], &state[j..=j]));
        }
        out.residual = self.norm(&out.gradient);
        out
    }

    /// The paper's A.
    pub fn stabilizer(&self, state: &[Field]) -> f64 {
        let density = total_density(state).into_iter().fold(0.0, f64::max);
        let automatic = 1.5 * self.case.problem.beta[0].abs() * density + self.height() / 2.0 + 1.0;
        self.case.params.stabilizer.unwrap_or(automatic)
    }

    /// ‖V‖∞.
    pub fn height(&self) -> f64 {
        self.case.potentials[0].iter().fold(0.0, |most, v| v.abs().max(most))
    }

    /// The paper's φ̃ = φ − (Hφ − λφ) / (1/τ + A).
    pub fn predictor(&self, state: &[Field]) -> Vec<Field> {
        let rate = 1.0 / self.case.params.tau.unwrap() + self.stabilizer(state);
        plus(state, -1.0 / rate, &self.evaluate(state, Kinetic::Etd).gradient)
    }
}
