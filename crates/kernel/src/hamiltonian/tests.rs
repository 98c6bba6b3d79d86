//! Every term's gradient and Hessian are the derivatives of its energy, and its character is true.

use super::{Evaluation, Hamiltonian};
use crate::api::*;
use crate::machine::simd::Isa;
use crate::machine::simd::tests::every_isa;
use crate::machine::team::Team;
use crate::space::layout::Layout;
use crate::space::symbol::Dispersion;
use crate::space::{Space, State};
use crate::terms::{Accuracy, OPTIONAL, Terms};
use fastrand::Rng;
use num_complex::Complex64;
use std::sync::Arc;

/// Each term alone or with the fewest others, in each number of dimensions that it is allowed in.
fn problems() -> Vec<Problem> {
    type Change = fn(&mut Problem);
    let changes: [(usize, Change); 12] = [
        (1, |_| ()),
        (3, |problem| problem.beta = vec![9.0, -2.0, 4.0, -2.0, 7.0, 1.0, 4.0, 1.0, 3.0]),
        (2, |problem| problem.omega = Some(0.7)),
        (1, |problem| problem.dipoles = Some(Dipoles::new(5.0, [0.0, 0.0, 1.0]))),
        (2, |problem| problem.dipoles = Some(Dipoles::new(-5.0, [0.6, -0.9, 0.0]))),
        (2, |problem| problem.power = Some(Power::new(8.0, 3.0))),
        (1, |problem| problem.power = Some(Power::new(-3.0, 1.3))),
        (2, |problem| problem.rabi = Some(-1.5)),
        (2, |problem| problem.spin_orbit = Some([[0.3, -0.5, 0.9]; 3])),
        (3, |problem| {
            problem.spin = Some(Spin { exchange: -4.0, linear_zeeman: 0.3, ..Spin::new(1) })
        }),
        (5, |problem| {
            problem.spin = Some(Spin { singlet: 9.0, quadratic_zeeman: 0.4, ..Spin::new(2) })
        }),
        (5, |problem| {
            problem.spin = Some(Spin { exchange: 3.0, ..Spin::new(2) });
            (problem.rabi, problem.spin_orbit) =
                (Some(0.8), Some([[0.0, 0.7, 0.2], [0.0; 3], [0.0; 3]]));
        }),
    ];
    let mut problems = Vec::new();
    for (shape, (components, change)) in [&[22][..], &[10, 18], &[6, 4, 10]]
        .iter()
        .flat_map(|shape| changes.map(|change| (shape, change)))
    {
        let grid: Vec<_> =
            shape.iter().map(|&n| Axis::new(-2.0, 2.0, n, Boundary::Periodic)).collect();
        let mut problem = Problem::new(&grid, Profile::default(), 0.0);
        let component = |j: usize| {
            let potential = Profile::from_fn(&grid, |[x, y, z]| j as f64 * x * x + y * y * z * z);
            Component {
                mass: 1.0 + 0.3 * j as f64,
                power_weight: 0.5 + j as f64,
                ..Component::new(potential)
            }
        };
        problem.components = (0..components).map(component).collect();
        problem.beta = vec![1.0; components * components];
        change(&mut problem);
        if let Some(dipoles) = problem.dipoles.as_mut().filter(|_| grid.len() < 3) {
            dipoles.frozen_length = Some(0.6);
        }
        problem.spin_orbit.iter_mut().for_each(|kappa| kappa[grid.len()..].fill([0.0; 3]));
        if Terms::new(&problem).iter().all(|term| term.check(&problem).is_ok()) {
            problems.push(problem);
        }
    }
    problems
}

struct Bench {
    hamiltonian: Hamiltonian,
    random: Rng,
}

impl Bench {
    fn new(problem: &Problem, isa: Isa, planes: usize, folded: [bool; 3]) -> Self {
        let space = Arc::new(Space::new(isa, &Layout::new(&problem.grid, folded, 1)).unwrap());
        let grid = (space, Dispersion::new(Kinetic::Spectral, None, &problem.grid));
        let hamiltonian = Hamiltonian::new(problem, grid, planes, Team::new(isa, 1)).unwrap();
        Self { hamiltonian, random: Rng::with_seed(7) }
    }

    fn blank(&self) -> State {
        let Hamiltonian { space, planes, .. } = &self.hamiltonian;
        State::new(space.clone(), self.hamiltonian.components(), *planes).unwrap()
    }

    /// Noise about `mean`, which vanishes on the faces of the box.
    fn noise(&mut self, mean: f64) -> State {
        let (mut state, axes) = (self.blank(), self.hamiltonian.space.layout.axes);
        for j in 0..state.components {
            state.map(j, |index, _, _| {
                let value = Complex64::new(mean + self.random.f64() - 0.5, self.random.f64() - 0.5);
                value * f64::from(axes.iter().all(|&at| index[at] > 0))
            });
        }
        state
    }

    fn sum(&self, x: &State, factor: f64, y: &State) -> State {
        let mut sum = self.blank();
        sum.blend(&[(1.0, &x.snapshot()), (factor, &y.snapshot())]);
        sum
    }

    fn inner(&self, x: &State, y: &State) -> f64 {
        self.hamiltonian.space.inner(x.parts(), y.parts(), 0..self.hamiltonian.parts())
    }

    /// x + μy
    fn with_mu(&self, mut x: State, mu: &[f64], y: &State) -> State {
        (0..x.components).for_each(|j| x.map(j, |_, at, value| value + mu[j] * y.value_of(j)(at)));
        x
    }

    fn gradient(&mut self, state: &State) -> (Evaluation, State) {
        let mut residual = self.blank();
        let evaluation = self.hamiltonian.inspect(state.parts(), &mut residual.parts_mut(), false);
        let gradient = self.with_mu(residual, &evaluation.mu, state);
        (evaluation, gradient)
    }

    fn gradient_change(&mut self, state: &State, change: &State) -> State {
        let mut out = self.blank();
        let mut spare = crate::machine::memory::Fields::new(
            state.space.layout.len,
            [self.hamiltonian.parts(), state.components],
        )
        .unwrap();
        let mut hessian =
            self.hamiltonian.hessian(state.parts(), Accuracy::Exact, spare.split().each_mut());
        hessian.apply(change.parts(), &mut out.parts_mut());
        let mu = hessian.evaluation.mu;
        self.with_mu(out, &mu, change)
    }
}

/// Every problem, real where it can be and complex, whole and folded as far as it can be.
fn for_each_bench(mut check: impl FnMut(&Problem, Bench, &str)) {
    let isas: Vec<Isa> = every_isa().collect();
    for (index, problem) in problems().iter().enumerate() {
        let character = Terms::new(problem).character();
        let folds = [0, 1, 2].map(|a| character.mirrors[a] && problem.grid.len() > 1);
        for planes in 1 + usize::from(character.is_complex)..=2 {
            for (folded, &isa) in
                [[false; 3], folds].into_iter().flat_map(|f| isas.iter().map(move |isa| (f, isa)))
            {
                let name = format!(
                    "`{}` in problem {index}, {planes} planes, {folded:?}, {isa:?}",
                    character.key
                );
                check(problem, Bench::new(problem, isa, planes, folded), &name);
            }
        }
    }
}

#[test]
fn every_term_has_a_problem_here() {
    let problems = problems();
    for (index, of) in OPTIONAL.iter().enumerate() {
        assert!(problems.iter().any(|problem| of(problem).is_some()), "term {index} is not tested");
    }
}

#[test]
fn gradient_and_hessian_are_the_derivatives_of_the_energy() {
    const STEP: f64 = 1e-5;
    for_each_bench(|_, mut bench, name| {
        let [state, change, other] = [1.0, 0.0, 0.1].map(|mean| bench.noise(mean));
        let (_, gradient) = bench.gradient(&state);
        let [ahead, behind] =
            [STEP, -STEP].map(|step| bench.gradient(&bench.sum(&state, step, &change)));
        let slope = (ahead.0.energy() - behind.0.energy()) / (2.0 * STEP);
        let error = slope - 2.0 * bench.inner(&gradient, &change);
        assert!(
            error.abs() < 1e-8 * (1.0 + slope.abs()),
            "the gradient of {name} is off by {error}"
        );

        let product = bench.gradient_change(&state, &change);
        let error = bench.sum(&product, -0.5 / STEP, &bench.sum(&ahead.1, -1.0, &behind.1));
        let error = (bench.inner(&error, &error) / bench.inner(&product, &product)).sqrt();
        assert!(error < 1e-8, "the Hessian of {name} is off by {error}");

        let other_product = bench.gradient_change(&state, &other);
        let (left, right) = (bench.inner(&other, &product), bench.inner(&other_product, &change));
        assert!((left - right).abs() < 1e-10 * (1.0 + left.abs()), "the Hessian of {name} is skew");
    });
}

#[test]
fn folding_and_removing_nodes_do_what_the_character_promises() {
    for_each_bench(|problem, mut bench, name| {
        let mut state = bench.noise(0.2);
        let (evaluation, _) = bench.gradient(&state);
        let mut whole = Bench::new(problem, state.space.isa, state.planes, [false; 3]);
        let mut unfolded = whole.blank();
        unfolded.blend(&[(1.0, &state.snapshot())]);
        let (expected, _) = whole.gradient(&unfolded);
        for (seen, expected) in evaluation
            .energies
            .iter()
            .zip(&expected.energies)
            .chain([(&evaluation.drift, &expected.drift)])
        {
            assert!(
                (seen - expected).abs() < 1e-11 * (1.0 + expected.abs()),
                "{seen} for {expected}: {name}"
            );
        }
        let character = bench.hamiltonian.character;
        if character.is_nodeless {
            (0..state.components)
                .for_each(|j| state.map(j, |_, _, z| (character.sign_of(j) * z.norm()).into()));
            let (nodeless, _) = bench.gradient(&state);
            let pairs = nodeless.energies.iter().zip(&evaluation.energies).skip(Terms::POTENTIAL);
            assert!(pairs.into_iter().all(|(new, old)| *new <= old + 1e-11 * old.abs()), "{name}");
        }
    });
}
