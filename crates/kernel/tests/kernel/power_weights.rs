//! The weights of the power term, against closed forms.

use crate::case::{Case, between, gaussian, periodic, trap};
use crate::expect::{close, converged};
use fastrand::Rng;
use std::f64::consts::PI;

fn weighted(case: Case, weights: [f64; 2]) -> Case {
    case.with(|case| {
        for (component, weight) in case.problem.components.iter_mut().zip(weights) {
            component.power_weight = weight;
        }
    })
}

/// With W = Σ wⱼNⱼ and q = p/2 + 1, two clouds of the density e^(−r²) have
/// E = (γ/q) W^q π^(D(1 − q)/2) q^(−D/2), and each μⱼ gains ∂E/∂Nⱼ = q wⱼ E/W.
#[test]
fn two_gaussians() {
    let mut rng = Rng::with_seed(1);
    for (shape, exponent) in [(&[96][..], 3.0), (&[96], 1.4), (&[80, 80], 3.0), (&[80, 80], 4.0)] {
        let weights = [between(&mut rng, 0.0, 3.0), between(&mut rng, 0.0, 3.0)];
        let (gamma, second) = (between(&mut rng, -5.0, 5.0), between(&mut rng, 0.1, 0.9));
        let pair = Case::new(&periodic(8.0, shape), trap, 0.0).component(trap, 1.0, second);
        let pair = pair.coupled(&[0.0; 4]).starting(gaussian).starting(gaussian);
        let (info, _) = weighted(pair.power(gamma, exponent), weights).evaluate();

        let (q, half) = (exponent / 2.0 + 1.0, shape.len() as f64 / 2.0);
        let total = weights[0] * (1.0 - second) + weights[1] * second;
        let energy = gamma / q * total.powf(q) * PI.powf(half * (1.0 - q)) * q.powf(-half);
        close("the energy", info.gamma_energy.unwrap(), energy, 1e-11);
        for (mu, weight) in info.mu.iter().zip(weights) {
            close("mu", *mu, half + q * weight * energy / total, 1e-11);
        }
    }
}

/// At p = 2 the term is the contact interaction βⱼₖ = γ wⱼwₖ.
#[test]
fn a_square_is_a_contact_interaction() {
    let ([a, b], gamma) = ([0.4, 1.7], 20.0);
    let pair = Case::new(&periodic(10.0, &[128]), trap, 0.0).component(trap, 2.0, 0.3);
    let power = pair.clone().coupled(&[9.0, 0.0, 0.0, 9.0]).power(gamma, 2.0);
    let across = gamma * a * b;
    let contact = pair.coupled(&[9.0 + gamma * a * a, across, across, 9.0 + gamma * b * b]);
    let [seen, expected] = [weighted(power, [a, b]), contact].map(|case| converged(&case).0);
    close("the energy", seen.energy, expected.energy, 1e-11);
    close("mu", seen.mu[1], expected.mu[1], 1e-7);
}
