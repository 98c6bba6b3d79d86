//! A spin-1 trap beside PyGPE, and what an iteration costs for each component.

use crate::pair::{Pair, median};
use crate::peers::{answer, peer_file};
use crate::problems::Trap;
use crate::process::Jobs;
use crate::steps::step_seconds;
use crate::{figure, row, table};
use nadir_kernel::{Params, Plan, Problem, Resources, Spin};
use std::process::Command;

/// c₁ and q. The ground state has broken axisymmetry, and its components differ in shape.
const EXCHANGE: f64 = -10.0;
const QUADRATIC_ZEEMAN: f64 = 0.25;
/// How close PyGPE must come to the energy.
const ERROR: f64 = 1e-6;
/// PyGPE's steps: a fixed one whose bias is below that, which twice as long a one's is not; and the
/// first of those that are halved as the energy stalls.
const SCHEDULES: [(&str, f64); 2] = [("fixed", 0.006), ("halving", 0.05)];

pub fn section() {
    beside_pygpe();
    iterations();
}

fn beside_pygpe() {
    table(
        "A round spin-1 trap on 128², one thread",
        &["solver", "steps", "pairs", "over nadir", "error of E"],
    );
    let trap = Trap { stirred: false, ..Trap::new(2, 128) };
    let model =
        format!("spin = 1\nspin_exchange = {EXCHANGE}\nquadratic_zeeman = {QUADRATIC_ZEEMAN}");
    let [own, exact] = ["", "[solver]\ntolerance = 1e-11"]
        .map(|solver| Jobs::pack(&trap.file("", &format!("{model}\n{solver}"))));
    let column =
        |jobs: &Jobs, name| jobs.solve(1, "auto").1[0].columns.number(name).expect("a column");
    let (seconds, exact) =
        (median((0..9).map(|_| own.seconds(1, "auto"))), column(&exact, "energy"));
    let mut pair = Pair::new(&trap.shape());
    let mut report = |solver: &str, time: f64, energy: f64, steps: f64| {
        let (pairs, error) = (figure(pair.cost(41, || time)), (energy - exact).abs());
        let ratio = figure(time / seconds);
        row(&[solver.to_owned(), steps.to_string(), pairs, ratio, format!("{error:.0e}")]);
    };
    report("nadir, with its search", seconds, column(&own, "energy"), column(&own, "steps"));
    for (schedule, step) in SCHEDULES {
        let mut python = Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
        let numbers =
            [trap.points as f64, trap.beta(), EXCHANGE, QUADRATIC_ZEEMAN, exact, ERROR, step];
        python.arg(peer_file("pygpe_spinor.py")).args(numbers.map(|n| n.to_string())).arg(schedule);
        let solver = format!("PyGPE, {schedule} step of {step}");
        match answer(&mut python) {
            // This peer prints its steps in the place of μ.
            Some(answer) => report(&solver, answer.seconds, answer.energy, answer.mu),
            None => row(&[&solver, "did not run", "", "", ""].map(str::to_owned)),
        }
    }
}

fn add_spin(problem: &mut Problem, f: u32) {
    let mut spin = Spin::new(f);
    (spin.exchange, spin.quadratic_zeeman) = (EXCHANGE, QUADRATIC_ZEEMAN);
    spin.singlet = 10.0 * f64::from(f - 1);
    problem.spin = Some(spin);
}

fn add_rashba(problem: &mut Problem) {
    problem.spin_orbit = Some([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0; 3]]);
}

fn iterations() {
    table("One iteration on the stirred 128² trap, in pairs", &["terms", "in all", "a component"]);
    let trap = Trap::new(2, 128);
    type Change = fn(&mut Problem);
    let variants: [(&str, usize, Change); 5] = [
        ("spin 1 (real)", 3, |problem| add_spin(problem, 1)),
        ("spin 2", 5, |problem| add_spin(problem, 2)),
        ("two components, Raman", 2, |problem| {
            problem.spin_orbit = Some([[0.0, 0.0, 1.0], [0.0; 3], [0.0; 3]]);
        }),
        ("two components, Rashba", 2, add_rashba),
        ("spin 1, Rashba", 3, |problem| {
            add_spin(problem, 1);
            add_rashba(problem);
        }),
    ];
    let mut pair = Pair::new(&trap.shape());
    for (name, count, add) in variants {
        let mut problem = trap.problem();
        problem.components[0].norm /= count as f64;
        problem.components = vec![problem.components[0].clone(); count];
        (problem.beta, problem.start) = (vec![trap.beta(); count * count], Vec::new());
        add(&mut problem);
        let mut plan = Plan::new(&problem, &Params::cg(), Resources::default()).expect("a plan");
        let cost = pair.cost(7, || step_seconds(&mut plan, 2));
        row(&[name.to_owned(), figure(cost), figure(cost / count as f64)]);
    }
}
