//! The Hessian as a dense matrix, by differences of Hφ as the formulas give it.

use crate::case::{Case, Field, positions};
use nadir_kernel::{Axis, Boundary, Dipoles, Kinetic};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

type Matrix<T> = Vec<Vec<T>>;

fn matrix<T>(n: usize, entry: impl Fn(usize, usize) -> T) -> Matrix<T> {
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// The operator along one axis that multiplies each wave by `symbol` of its wavenumber.
fn operator(axis: &Axis, symbol: impl Fn(f64) -> f64) -> Matrix<Complex64> {
    let (n, h) = (axis.points, axis.spacing());
    let term = |m: usize, a: usize, b: usize| {
        let wall = |m: usize, wave: fn(f64) -> f64| {
            let at = |i: usize| wave(PI * m as f64 * (i as f64 + 0.5) / n as f64);
            let weight = if m.is_multiple_of(n) { 1.0 } else { 2.0 };
            Complex64::from(weight * symbol(PI * m as f64 / (axis.max - axis.min)) * at(a) * at(b))
        };
        match axis.boundary {
            Boundary::Neumann => wall(m, f64::cos),
            Boundary::Dirichlet => wall(m + 1, f64::sin),
            _ => {
                let k = TAU / (axis.max - axis.min)
                    * (m as f64 - if 2 * m > n { n as f64 } else { 0.0 });
                let value = if 2 * m == n { (symbol(k) + symbol(-k)) / 2.0 } else { symbol(k) };
                value * Complex64::cis(k * h * (a as f64 - b as f64))
            }
        }
    };
    matrix(n, |a, b| (0..n).map(|m| term(m, a, b)).sum::<Complex64>() / n as f64)
}

/// The potential of dipoles on a line at each distance in cells, from its symbol by Simpson's rule.
fn dipolar_kernel(axis: &Axis, dipoles: Dipoles) -> Vec<f64> {
    let length = dipoles.frozen_length.unwrap();
    let along = dipoles.axis[0].powi(2) / dot(&dipoles.axis, &dipoles.axis);
    let symbol = |k: f64| {
        // s eˢ E₁(s) = ∫ s e⁻ᵗ/(s + t) dt, over t = eʸ.
        let (s, times) =
            ((k * length).powi(2) / 2.0, (-200..20).map(|i| (f64::from(i) / 5.0).exp()));
        let g: f64 = times.map(|t| s * t * (-t).exp() / (s + t) / 5.0).sum();
        dipoles.strength * (3.0 * (along * g + (1.0 - along) / 2.0 * (1.0 - g)) - 1.0)
    };
    let weighted = |i: u32| {
        let (k, weight) = (PI / axis.spacing() * f64::from(i) / 4000.0, f64::from(2 + 2 * (i % 2)));
        (k, symbol(k) * if i.is_multiple_of(4000) { 1.0 } else { weight } / 12000.0)
    };
    let samples: Vec<_> = (0..=4000).map(weighted).collect();
    let at =
        |i: usize| samples.iter().map(|(k, w)| w * (k * i as f64 * axis.spacing()).cos()).sum();
    (0..axis.points).map(at).collect()
}

struct Model<'a> {
    case: &'a Case,
    kinetic: Vec<Matrix<Complex64>>,
    momentum: Vec<Matrix<Complex64>>,
    dipolar: Option<Vec<f64>>,
}

impl Model<'_> {
    fn along(&self, axis: usize, operator: &Matrix<Complex64>, phi: &Field) -> Field {
        let (n, stride): (_, usize) =
            (operator.len(), self.case.shape()[axis + 1..].iter().product());
        let value = |at: usize| {
            let i = at / stride % n;
            (0..n).map(|j| operator[i][j] * phi[at - i * stride + j * stride]).sum()
        };
        (0..phi.len()).map(value).collect()
    }

    /// Hφ
    fn gradient(&self, state: &[Field]) -> Vec<Field> {
        let (problem, n) = (&self.case.problem, state.len());
        let all = |operators: &[Matrix<Complex64>]| -> Vec<Vec<Field>> {
            let of = |(a, operator)| state.iter().map(|phi| self.along(a, operator, phi)).collect();
            operators.iter().enumerate().map(of).collect()
        };
        let (kinetic, momentum) = (all(&self.kinetic), all(&self.momentum));
        let column =
            |field: &[Field], at: usize| -> Field { field.iter().map(|phi| phi[at]).collect() };
        let mut out = vec![Vec::new(); n];
        for (at, [x, y, _]) in positions(&problem.grid).into_iter().enumerate() {
            let phi = column(state, at);
            let weighted = |weight: &dyn Fn(usize) -> f64| -> f64 {
                (0..n).map(|k| weight(k) * phi[k].norm_sqr()).sum()
            };
            for j in 0..n {
                let mut field =
                    self.case.potentials[j][at] + weighted(&|k| problem.beta[j * n + k]);
                if let Some(power) = problem.power {
                    let weight = |k: usize| problem.components[k].power_weight;
                    field += power.gamma * weight(j) * weighted(&weight).powf(power.exponent / 2.0);
                }
                if let Some(kernel) = &self.dipolar {
                    let densities =
                        state.iter().flat_map(|phi| phi.iter().map(|z| z.norm_sqr()).enumerate());
                    field += densities.map(|(i, rho)| kernel[i.abs_diff(at)] * rho).sum::<f64>();
                }
                let mut sum = field * phi[j] - problem.rabi.unwrap_or(0.0) * spin(0, &phi, j);
                sum += kinetic.iter().map(|k| k[j][at]).sum::<Complex64>()
                    / problem.components[j].mass;
                if let Some(omega) = problem.omega {
                    sum -= omega * (x * momentum[1][j][at] - y * momentum[0][j][at]);
                }
                for (kappa, moved) in problem.spin_orbit.iter().flatten().zip(&momentum) {
                    let pauli = if n == 2 { 2.0 } else { 1.0 };
                    (0..3).for_each(|b| sum += pauli * kappa[b] * spin(b, &column(moved, at), j));
                }
                if let Some(terms) = problem.spin {
                    let m = f64::from(terms.f) - j as f64;
                    sum += (terms.quadratic_zeeman * m - terms.linear_zeeman) * m * phi[j];
                    for b in 0..3 {
                        let mean: f64 = (0..n).map(|k| (phi[k].conj() * spin(b, &phi, k)).re).sum();
                        sum += terms.exchange * mean * spin(b, &phi, j);
                    }
                    let partner =
                        |k: usize| (-1.0_f64).powi(k as i32) * phi[n - 1 - k] / 5.0_f64.sqrt();
                    let singlet: Complex64 = (0..n).map(|k| phi[k] * partner(k)).sum();
                    sum += terms.singlet * singlet * partner(j).conj();
                }
                out[j].push(sum);
            }
        }
        out
    }
}

/// Entry `j` of the spin matrix along `axis` times `phi`.
fn spin(axis: usize, phi: &[Complex64], j: usize) -> Complex64 {
    let n = phi.len();
    let raised =
        phi.get(j + 1).map_or(Complex64::ZERO, |z| z * (((j + 1) * (n - 1 - j)) as f64).sqrt());
    let lowered = if j == 0 { Complex64::ZERO } else { phi[j - 1] * ((j * (n - j)) as f64).sqrt() };
    match axis {
        0 => (raised + lowered) / 2.0,
        1 => (raised - lowered) / (2.0 * Complex64::I),
        _ => ((n - 1) as f64 / 2.0 - j as f64) * phi[j],
    }
}

/// Acts on the real and the imaginary part of each point in turn.
pub struct Hessian(Matrix<f64>);

impl Hessian {
    pub fn new(case: &Case, state: &[Field], mu: &[f64]) -> Self {
        let grid = &case.problem.grid;
        let kinetic = |axis: &Axis| match (case.params.kinetic, axis.spacing()) {
            (Kinetic::Fd, h) => operator(axis, |k| 2.0 * ((k * h / 2.0).sin() / h).powi(2)),
            _ => operator(axis, |k| k * k / 2.0),
        };
        let model = Model {
            case,
            kinetic: grid.iter().map(kinetic).collect(),
            momentum: grid.iter().map(|axis| operator(axis, |k| k)).collect(),
            dipolar: case.problem.dipoles.map(|dipoles| dipolar_kernel(&grid[0], dipoles)),
        };
        let (points, step) = (state[0].len(), 1e-5);
        let flat: Vec<f64> = state.iter().flatten().flat_map(|z| [z.re, z.im]).collect();
        let row = |at: usize| -> Vec<f64> {
            let [ahead, behind] = [step, -step].map(|step| {
                let mut moved = state.to_vec();
                moved[at / 2 / points][at / 2 % points] += step * Complex64::I.powi(at as i32 % 2);
                model.gradient(&moved).concat()
            });
            let changes = ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * step));
            let mut row: Vec<f64> = changes.flat_map(|z| [z.re, z.im]).collect();
            row[at] -= mu[at / 2 / points];
            // No mode changes the norm, and under attraction that change alone has a negative curvature.
            row.iter_mut().zip(&flat).for_each(|(entry, x)| *entry += 20.0 * flat[at] * x);
            row
        };
        Self((0..2 * points * state.len()).map(row).collect())
    }

    pub fn apply(&self, x: &[Complex64]) -> Field {
        let x: Vec<f64> = x.iter().flat_map(|z| [z.re, z.im]).collect();
        self.0.chunks(2).map(|rows| Complex64::new(dot(&rows[0], &x), dot(&rows[1], &x))).collect()
    }

    /// All frequencies, with those of the phases. With A = LLᵀ, each square is twice an eigenvalue of
    /// (iL)ᵀA(iL).
    pub fn frequencies(&self) -> Vec<f64> {
        let n = self.0.len();
        let mut root = matrix(n, |_, _| 0.0);
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let rest = self.0[i][j] - dot(&root[i][..j], &root[j][..j]);
            root[i][j] = if i == j { (rest + 2e-8).sqrt() } else { rest / root[j][j] };
        }
        assert!(root[n - 1][n - 1] > 0.0, "the state is no minimum");
        let turned = matrix(n, |j, i| root[i ^ 1][j] * if i % 2 == 0 { -1.0 } else { 1.0 });
        let images = matrix(n, |j, i| dot(&self.0[i], &turned[j]));
        let squares = eigenvalues(matrix(n, |i, j| dot(&turned[i], &images[j])));
        squares.iter().step_by(2).map(|square| square.max(0.0).sqrt()).collect()
    }
}

/// Of a symmetric matrix, ascending: Householder's reduction, then bisection.
fn eigenvalues(mut a: Matrix<f64>) -> Vec<f64> {
    let (n, mut beside) = (a.len(), vec![0.0]);
    for k in 1..n {
        let mut v = a[k - 1][k..].to_vec();
        beside.push(dot(&v, &v));
        v[0] += beside[k].sqrt().copysign(v[0]);
        let scale = 2.0 / dot(&v, &v).max(f64::MIN_POSITIVE);
        let p: Vec<f64> = a[k..].iter().map(|row| scale * dot(&row[k..], &v)).collect();
        let along = scale * dot(&p, &v) / 2.0;
        let w: Vec<f64> = p.iter().zip(&v).map(|(p, v)| p - along * v).collect();
        for (i, row) in a[k..].iter_mut().enumerate() {
            row[k..].iter_mut().enumerate().for_each(|(j, x)| *x -= v[i] * w[j] + w[i] * v[j]);
        }
    }
    let count_below = |x: f64| {
        let pivots = (0..n).scan(1.0, |pivot, i| {
            *pivot = a[i][i] - x - beside[i] / *pivot;
            Some(*pivot)
        });
        pivots.filter(|pivot| *pivot < 0.0).count()
    };
    let nth = |rank: usize| {
        let halve = |(low, high): (f64, f64), _| match (low + high) / 2.0 {
            middle if count_below(middle) > rank => (low, middle),
            middle => (middle, high),
        };
        (0..70).fold((-1.0, 1e7), halve).0
    };
    (0..n).map(nth).collect()
}
