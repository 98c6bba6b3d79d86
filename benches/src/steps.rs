//! Single steps of the kernel, timed in this process.

use crate::pair::{Pair, seconds};
use crate::problems::{Trap, begin_comparison, compare};
use crate::{figure, row, table};
use nadir_kernel::{Boundary, Component, Dipoles, Params, Plan, Power, Problem, Resources};

/// The seconds of one step, from a burst of `count` after one that fills the caches.
pub fn step_seconds(plan: &mut Plan, count: usize) -> f64 {
    plan.step();
    seconds(|| (0..count).for_each(|_| assert!(plan.step().energy.is_finite()))) / count as f64
}

pub fn etd() {
    begin_comparison("One etd step, in pairs");
    for (trap, tau, burst) in [
        (Trap::new(2, 256), 0.001, 30),
        (Trap::new(3, 128), 0.001, 2),
        (Trap::new(2, 256), 0.25, 10),
    ] {
        let mut pair = Pair::new(&trap.shape());
        compare(&format!("{}, τ = {tau}", trap.name()), trap, |trap, (level, _)| {
            let mut plan = Plan::new(&trap.problem(), &Params::etd(tau), Resources::new(1, level))
                .expect("a plan");
            pair.cost(41, || step_seconds(&mut plan, burst))
        });
    }
}

/// A problem pays only for the terms that it has.
pub fn terms() {
    table("One cg iteration on the stirred 64³ trap, in pairs", &["terms", "pairs"]);
    let trap = Trap::new(3, 64);
    type Change = fn(&mut Problem);
    let variants: [(&str, Change); 6] = [
        ("none: the plain real problem", |_| ()),
        ("Dirichlet walls", |problem| {
            problem.grid.iter_mut().for_each(|axis| axis.boundary = Boundary::Dirichlet)
        }),
        ("Lee–Huang–Yang", |problem| problem.power = Some(Power::new(100.0, 3.0))),
        ("rotation (complex)", |problem| problem.omega = Some(0.3)),
        ("two components", |problem| {
            problem.components.push(Component::new(problem.components[0].potential.clone()));
            problem.start.push(problem.start[0].clone());
            problem.beta = vec![200.0, 100.0, 100.0, 150.0];
        }),
        ("dipoles", |problem| problem.dipoles = Some(Dipoles::new(100.0, [0.0, 0.0, 1.0]))),
    ];
    let mut pair = Pair::new(&trap.shape());
    for (name, add) in variants {
        let mut problem = trap.problem();
        add(&mut problem);
        let mut plan = Plan::new(&problem, &Params::cg(), Resources::default()).expect("a plan");
        row(&[name.to_owned(), figure(pair.cost(9, || step_seconds(&mut plan, 2)))]);
    }
}
