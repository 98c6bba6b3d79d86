//! The energy and the equation of a spin on a periodic grid, with dense matrices and transforms.

use crate::case::{Case, Field};
use nadir_kernel::{Axis, Spin};
use num_complex::Complex64;
use std::f64::consts::TAU;

const I: Complex64 = Complex64::I;

#[derive(Default)]
pub struct Formulas {
    pub energy: f64,
    pub spin: f64,
    pub zeeman: f64,
    pub spin_orbit: f64,
    pub along: f64,
    pub across: f64,
    /// Hφ, by point and component.
    gradient: Vec<Field>,
    cell: f64,
}

impl Formulas {
    pub fn residual(&self, state: &[Field], mu: &[f64]) -> f64 {
        let square = |(at, gradient): (usize, &Field)| -> f64 {
            (0..mu.len()).map(|j| (gradient[j] - mu[j] * state[j][at]).norm_sqr()).sum()
        };
        (self.cell * self.gradient.iter().enumerate().map(square).sum::<f64>()).sqrt()
    }
}

/// (−i∂)^`power` of `field` along axis `a`. An odd power vanishes at the Nyquist wavenumber.
fn momentum(grid: &[Axis], a: usize, power: i32, field: &Field) -> Field {
    let (n, stride) =
        (grid[a].points, grid[a + 1..].iter().map(|axis| axis.points).product::<usize>());
    let weight = |distance: usize| -> Complex64 {
        let modes = (0..n).filter(|&j| power == 2 || 2 * j != n);
        let term = |j: usize| {
            let turns = j as f64 - if 2 * j > n { n as f64 } else { 0.0 };
            let k = TAU * turns / (grid[a].max - grid[a].min);
            k.powi(power) * Complex64::cis(TAU * turns * distance as f64 / n as f64) / n as f64
        };
        modes.map(term).sum()
    };
    let weights: Field = (0..n).map(weight).collect();
    let value = |at: usize| -> Complex64 {
        let own = at / stride % n;
        (0..n).map(|i| weights[(own + n - i) % n] * field[at - own * stride + i * stride]).sum()
    };
    (0..field.len()).map(value).collect()
}

/// Fₓφ, F_yφ and F_zφ.
fn spin_of(phi: &[Complex64]) -> [Field; 3] {
    let (count, root) = (phi.len(), 6_f64.sqrt());
    let ladder = match count {
        2 => vec![1.0],
        3 => vec![2_f64.sqrt(); 2],
        _ => vec![2.0, root, root, 2.0],
    };
    let raised = |j: usize| if j + 1 < count { ladder[j] * phi[j + 1] } else { 0.0.into() };
    let lowered = |j: usize| if j > 0 { ladder[j - 1] * phi[j - 1] } else { 0.0.into() };
    [
        (0..count).map(|j| (raised(j) + lowered(j)) / 2.0).collect(),
        (0..count).map(|j| (raised(j) - lowered(j)) / (2.0 * I)).collect(),
        (0..count).map(|j| ((count - 1) as f64 / 2.0 - j as f64) * phi[j]).collect(),
    ]
}

fn inner(a: &[Complex64], b: &[Complex64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum()
}

pub fn evaluate(case: &Case, state: &[Field]) -> Formulas {
    let (problem, count) = (&case.problem, state.len());
    let (grid, pauli) = (&problem.grid, if count == 2 { 2.0 } else { 1.0 });
    let Spin { exchange, singlet, linear_zeeman: p, quadratic_zeeman: q, .. } =
        problem.spin.unwrap_or(Spin::new(1));
    let [slopes, curvatures] = [1, 2].map(|power| -> Vec<Vec<Field>> {
        let along = |a| state.iter().map(|field| momentum(grid, a, power, field)).collect();
        (0..grid.len()).map(along).collect()
    });
    let cell: f64 = grid.iter().map(|axis| (axis.max - axis.min) / axis.points as f64).product();
    let mut sums = Formulas { cell, ..Formulas::default() };
    for at in 0..state[0].len() {
        let here = |fields: &[Field]| -> Field { fields.iter().map(|field| field[at]).collect() };
        let (phi, mut gradient) = (here(state), vec![Complex64::ZERO; count]);
        // Adds a term of this degree in the densities to Hφ, and returns its energy.
        let mut add = |degree: f64, term: &dyn Fn(usize) -> Complex64| {
            let term: Field = (0..count).map(term).collect();
            gradient.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
            let energy = cell * inner(&phi, &term) / degree;
            sums.energy += energy;
            energy
        };
        let turned = spin_of(&phi);
        let density = turned.each_ref().map(|turned| inner(&phi, turned));
        add(1.0, &|j| curvatures.iter().map(|fields| fields[j][at] / 2.0).sum());
        add(1.0, &|j| case.potentials[j][at] * phi[j] - problem.rabi.unwrap_or(0.0) * turned[0][j]);
        add(2.0, &|j| {
            (0..count).map(|k| problem.beta[j * count + k] * phi[k].norm_sqr() * phi[j]).sum()
        });
        sums.spin += add(2.0, &|j| (0..3).map(|a| exchange * density[a] * turned[a][j]).sum());
        if let [a, b, c, d, e] = phi[..] {
            let pairs = (2.0 * a * e - 2.0 * b * d + c * c) / 5.0;
            sums.spin += add(2.0, &|j| singlet * pairs * [e, -d, c, -b, a][j].conj());
        }
        sums.zeeman += add(1.0, &|j| q * spin_of(&turned[2])[2][j] - p * turned[2][j]);
        for (row, slopes) in problem.spin_orbit.iter().flatten().zip(&slopes) {
            let turned = spin_of(&here(slopes));
            sums.spin_orbit += add(1.0, &|j| (0..3).map(|b| pauli * row[b] * turned[b][j]).sum());
        }
        sums.along += cell * pauli * density[2];
        sums.across += cell * pauli * density[0].hypot(density[1]);
        sums.gradient.push(gradient);
    }
    sums
}
