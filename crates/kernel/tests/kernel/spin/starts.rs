//! The default starts against eight times as many, on seeded random problems.

use super::{coupled, pair, raman, spin, spinor};
use crate::case::{Case, between, periodic, stirred, trap};
use crate::expect::converged;
use fastrand::Rng;

const KINDS: [&str; 6] = ["spin 1", "spin 2", "Raman", "Raman, spin 1", "spin 1 in 2D", "Rashba"];

fn random_problem(kind: usize, random: &mut Rng) -> Case {
    let (line, plane) = (periodic(12.0, &[160]), periodic(7.0, &[48, 48]));
    let (potential, is_fixed) = ([trap, stirred][random.usize(..2)], random.bool());
    let mut draw = |low, high| between(random, low, high);
    let beta = if kind == 5 { draw(1.0, 40.0) } else { draw(20.0, 200.0) };
    let f = if kind == 1 { 2 } else { 1 };
    let couplings = [draw(-0.1, 0.1) * beta, f64::from(f - 1) * draw(-0.5, 0.5) * beta];
    let fixed = is_fixed.then_some(f64::from(f) * draw(0.0, 1.0));
    let (fields, kappa) = ([draw(-0.5, 0.5), draw(-0.5, 1.0)], draw(0.5, 2.0));
    let (mutual, rabi) = (beta * draw(0.3, 1.5), kappa * kappa * draw(0.0, 2.5));
    match kind {
        0 | 1 => spinor(&line, potential, beta, spin(f, couplings, fields, fixed)),
        2 => raman(pair(&line, potential, [beta, mutual]), kappa).rabi(rabi),
        3 => raman(spinor(&line, potential, beta, spin(1, couplings, fields, None)), kappa)
            .rabi(rabi / 2.0),
        4 => spinor(&plane, potential, beta, spin(1, couplings, fields, fixed)),
        _ => coupled(pair(&plane, potential, [beta, mutual]), [kappa, 0.0, 0.0], [0.0, kappa, 0.0]),
    }
}

/// The share of the energy scale by which the default search loses, for each of `count` problems.
fn losses(kind: usize, count: usize) -> Vec<f64> {
    let mut random = Rng::with_seed(100 + kind as u64);
    let loss = |_| {
        let case = random_problem(kind, &mut random).tolerance(1e-6);
        let (own, _) = converged(&case);
        let wider = case.starts(8 * own.search.unwrap().starts).with(|case| case.params.seed += 1);
        (own.energy - converged(&wider).0.energy) / own.energy_scale
    };
    (0..count).map(loss).collect()
}

#[test]
fn the_default_starts_find_what_eight_times_as_many_find() {
    for (kind, count) in [6, 3, 3, 2, 2, 1].into_iter().enumerate() {
        let losses = losses(kind, count);
        assert!(losses.iter().all(|&loss| loss < 2e-6), "{}: {losses:?}", KINDS[kind]);
    }
}

#[test]
#[ignore = "prints the table of docs/spin.md"]
fn count_the_losses() {
    for (kind, count) in [40, 20, 20, 20, 10, 6].into_iter().enumerate() {
        let losses = losses(kind, count);
        let lost = losses.iter().filter(|&&loss| loss >= 2e-6).count();
        let worst = losses.iter().copied().fold(0.0, f64::max);
        println!("| {} | {count} | {lost} | {worst:.0e} |", KINDS[kind]);
        assert!(4 * lost <= count);
    }
}
