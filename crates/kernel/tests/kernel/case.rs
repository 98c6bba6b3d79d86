//! A problem and its settings, with the samples that the naive implementation needs.

use nadir_kernel::{
    Axis, Boundary, Component, Dipoles, Factor, Info, Kinetic, Params, Plan, Power, Problem,
    Profile, Resources, Start,
};
use num_complex::Complex64;
use std::{fmt, sync::Arc};

pub type Point = [f64; 3];
/// One component in C order.
pub type Field = Vec<Complex64>;

pub const BOUNDARIES: [Boundary; 3] = [Boundary::Periodic, Boundary::Neumann, Boundary::Dirichlet];

/// A box from −`half` to `half` on every axis.
pub fn walled(half: f64, shape: &[usize], boundary: Boundary) -> Vec<Axis> {
    shape.iter().map(|&points| Axis::new(-half, half, points, boundary)).collect()
}

pub fn periodic(half: f64, shape: &[usize]) -> Vec<Axis> {
    walled(half, shape, Boundary::Periodic)
}

/// A centred periodic box with its own half length on each axis.
pub fn uneven(axes: &[(f64, usize)]) -> Vec<Axis> {
    axes.iter().flat_map(|&(half, points)| periodic(half, &[points])).collect()
}

pub fn trap([x, y, z]: Point) -> f64 {
    (x * x + y * y + z * z) / 2.0
}

/// The round trap with a bump that breaks every symmetry.
pub fn stirred([x, y, z]: Point) -> f64 {
    trap([x, y, z]) + 4.0 * (-2.0 * trap([x - 1.0, y - 0.5, z - 0.25])).exp()
}

pub fn gaussian(r: Point) -> f64 {
    (-trap(r)).exp()
}

/// One value for each axis of every grid point, in C order; absent axes have 0.
pub fn tabulate(grid: &[Axis], value: impl Fn(&Axis, usize) -> f64) -> Vec<Point> {
    grid.iter().enumerate().fold(vec![[0.0; 3]], |points, (at, axis)| {
        let mut refined = Vec::new();
        for mut point in points {
            for i in 0..axis.points {
                point[at] = value(axis, i);
                refined.push(point);
            }
        }
        refined
    })
}

pub fn positions(grid: &[Axis]) -> Vec<Point> {
    tabulate(grid, Axis::coordinate)
}

pub fn between(rng: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

#[derive(Clone)]
pub struct Case {
    pub problem: Problem,
    pub params: Params,
    pub potentials: Vec<Vec<f64>>,
    pub start: Vec<Field>,
}

impl Case {
    /// One component, to be solved by `cg` with no start.
    pub fn new(grid: &[Axis], potential: impl FnMut(Point) -> f64, beta: f64) -> Self {
        let mut problem = Problem::new(grid, Profile::default(), beta);
        problem.components.clear();
        let empty = Self { problem, params: Params::cg(), potentials: vec![], start: vec![] };
        empty.component(potential, 1.0, 1.0)
    }

    fn profile(&self, values: Vec<f64>) -> Profile {
        Profile::default().plus(1.0, vec![Factor::new(&self.shape(), Arc::new(values))])
    }

    pub fn shape(&self) -> Vec<usize> {
        self.problem.grid.iter().map(|axis| axis.points).collect()
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// Adds a component; [`Case::coupled`] must follow.
    pub fn component(mut self, potential: impl FnMut(Point) -> f64, mass: f64, norm: f64) -> Self {
        let values: Vec<f64> = positions(&self.problem.grid).into_iter().map(potential).collect();
        let mut component = Component::new(self.profile(values.clone()));
        (component.mass, component.norm) = (mass, norm);
        self.problem.components.push(component);
        self.potentials.push(values);
        self
    }

    /// Sets the matrix β, and leaves the first component what the others leave of the norm 1.
    pub fn coupled(mut self, beta: &[f64]) -> Self {
        let others: f64 = self.problem.components[1..].iter().map(|c| c.norm).sum();
        self.problem.components[0].norm = 1.0 - others;
        self.problem.beta = beta.to_vec();
        self
    }

    /// Adds the start of the next component.
    pub fn starting<T: Into<Complex64>>(self, mut state: impl FnMut(Point) -> T) -> Self {
        let mut start = self.start.clone();
        start.push(positions(&self.problem.grid).into_iter().map(|r| state(r).into()).collect());
        self.starting_at(start)
    }

    /// Replaces all starts. One with no imaginary part is given as real.
    pub fn starting_at(mut self, start: Vec<Field>) -> Self {
        let split = |field: &Field| {
            let part = |of: fn(&Complex64) -> f64| self.profile(field.iter().map(of).collect());
            Start::new(part(|z| z.re), field.iter().any(|z| z.im != 0.0).then(|| part(|z| z.im)))
        };
        self.problem.start = start.iter().map(split).collect();
        self.start = start;
        self
    }

    pub fn rotating(self, omega: f64) -> Self {
        self.with(|case| case.problem.omega = Some(omega))
    }

    pub fn dipolar(self, strength: f64, axis: Point) -> Self {
        self.with(|case| case.problem.dipoles = Some(Dipoles::new(strength, axis)))
    }

    pub fn power(self, gamma: f64, exponent: f64) -> Self {
        self.with(|case| case.problem.power = Some(Power::new(gamma, exponent)))
    }

    pub fn rabi(self, rabi: f64) -> Self {
        self.with(|case| case.problem.rabi = Some(rabi))
    }

    pub fn etd(self, tau: f64) -> Self {
        self.with(|case| case.params = Params::etd(tau))
    }

    pub fn fd(self) -> Self {
        self.with(|case| case.params.kinetic = Kinetic::Fd)
    }

    /// `cg` on the scheme's operator.
    pub fn etd_symbol(self, tau: f64) -> Self {
        self.with(|case| (case.params.kinetic, case.params.tau) = (Kinetic::Etd, Some(tau)))
    }

    pub fn tolerance(self, tolerance: f64) -> Self {
        self.with(|case| case.params.tolerance = tolerance)
    }

    pub fn max_steps(self, steps: u64) -> Self {
        self.with(|case| case.params.max_steps = steps)
    }

    pub fn starts(self, count: u32) -> Self {
        self.with(|case| case.params.starts = Some(count))
    }

    pub fn plan_on(&self, resources: Resources) -> Plan {
        Plan::new(&self.problem, &self.params, resources).unwrap()
    }

    pub fn plan(&self) -> Plan {
        self.plan_on(Resources::default())
    }

    pub fn state(&self, plan: &Plan) -> Vec<Field> {
        let values: Field = match plan.is_complex() {
            true => plan.state().chunks(2).map(|z| Complex64::new(z[0], z[1])).collect(),
            false => plan.state().into_iter().map(Complex64::from).collect(),
        };
        values.chunks(self.potentials[0].len()).map(<[_]>::to_vec).collect()
    }

    pub fn solve(&self) -> (Info, Vec<Field>) {
        let mut plan = self.plan();
        (plan.solve(), self.state(&plan))
    }

    /// The observables of the start itself.
    pub fn evaluate(&self) -> (Info, Vec<Field>) {
        self.clone().max_steps(0).solve()
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Problem { grid, beta, omega, dipoles, power, rabi, start, .. } = &self.problem;
        let Params { method, kinetic, tau, stabilizer, etd_operator, .. } = &self.params;
        for axis in grid {
            write!(f, "{} {:?} on [{}, {}], ", axis.points, axis.boundary, axis.min, axis.max)?;
        }
        let start = start.first().map(|start| if start.im.is_some() { "complex" } else { "real" });
        write!(f, "β {beta:?}, Ω {omega:?}, {dipoles:?}, {power:?}, Rabi {rabi:?}, ")?;
        write!(f, "start {start:?}, {method:?} {kinetic:?} {etd_operator:?}, ")?;
        write!(f, "τ {tau:?}, A {stabilizer:?}")
    }
}
