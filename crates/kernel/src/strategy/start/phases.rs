//! For a spinor: each phase of the uniform gas throughout the cloud, and domains of two of them.

use super::spinor::{Spinor, envelope, seed};
use super::{Cloud, Family, Level};
use crate::api::Problem;
use crate::hamiltonian::Hamiltonian;
use crate::machine::triple::dot;
use fastrand::Rng;

/// The size of the other components in a pattern, and in a variation.
const ADMIXTURE: f64 = 0.05;
const STIR: f64 = 0.5;
/// The most pairs of phases that are gone through.
const MOST_PAIRS: usize = 6;
/// Half the length of a cloud, and the thickness of a domain wall, in the cloud's widths.
const REACH: f64 = 1.7;
const WALL: f64 = 0.15;

#[derive(Clone, Copy)]
enum Arrangement {
    SideBySide,
    FirstInside,
    SecondInside,
}

const ARRANGEMENTS: [Arrangement; 3] =
    [Arrangement::SideBySide, Arrangement::FirstInside, Arrangement::SecondInside];

struct Phases {
    phases: Vec<Spinor>,
    /// Two phases that together have the fixed magnetisation, and the share of the first.
    pairs: Vec<([usize; 2], f64)>,
}

pub fn of(problem: &Problem, hamiltonian: &Hamiltonian) -> Option<Box<dyn Family>> {
    let (count, constraints) = (hamiltonian.components(), &hamiltonian.constraints);
    let is_polarized = (0..count).any(|j| constraints.bars(j));
    if problem.spin.is_none() || is_polarized || super::waves::are_favoured(problem) {
        return None;
    }
    let (phases, mut pairs) = (Spinor::phases(count), Vec::new());
    if let Some(mean) = constraints.polarization {
        let excess: Vec<f64> = phases.iter().map(|phase| phase.spin()[2] - mean).collect();
        for (a, b) in (0..phases.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            if excess[a] * excess[b] < -1e-3 {
                pairs.push(([a, b], excess[b] / (excess[b] - excess[a])));
            }
        }
        pairs.truncate(if count == 3 { 2 } else { MOST_PAIRS });
    }
    Some(Box::new(Phases { phases, pairs }))
}

impl Arrangement {
    /// How far `position` lies within the first phase, which has this `share` of the atoms.
    fn depth(self, cloud: &Cloud, share: f64) -> impl Fn([f64; 3]) -> f64 {
        let long = cloud.longest_across([0.0; 3]);
        let dimensions = cloud.widths.iter().filter(|&&width| width > 0.0).count().max(1) as f64;
        let radius = move |share: f64| REACH * dimensions.powf(0.25) * share.powf(1.0 / dimensions);
        let radii = [radius(share), radius(1.0 - share)];
        move |position| {
            let offset = cloud.reduced(position);
            match self {
                Self::SideBySide => REACH * (2.0 * share - 1.0) - dot(offset, long),
                Self::FirstInside => radii[0] - dot(offset, offset).sqrt(),
                Self::SecondInside => dot(offset, offset).sqrt() - radii[1],
            }
        }
    }
}

impl Phases {
    /// The two spinors of pattern `variant`, their arrangement, and the share of the first.
    fn choose(&self, variant: usize, random: &mut Rng) -> ([Spinor; 2], Arrangement, f64) {
        let Some(later) = variant.checked_sub(self.phases.len()) else {
            return ([variant; 2].map(|at| self.phases[at].clone()), Arrangement::SideBySide, 0.5);
        };
        if let Some(&(pair, share)) = self.pairs.get(later / ARRANGEMENTS.len()) {
            let arrangement = ARRANGEMENTS[later % ARRANGEMENTS.len()];
            return (pair.map(|at| self.phases[at].clone()), arrangement, share);
        }
        let spinors = [(); 2].map(|()| match random.bool() {
            true => self.phases[random.usize(..self.phases.len())].clone(),
            false => Spinor::random(self.phases[0].0.len(), random),
        });
        (spinors, ARRANGEMENTS[random.usize(..2)], 0.1 + 0.8 * random.f64())
    }
}

impl Family for Phases {
    fn counts(&self) -> [u32; 2] {
        [(self.phases.len() + ARRANGEMENTS.len() * self.pairs.len()) as u32, 1]
    }

    fn pattern(&self, level: &mut Level, cloud: &Cloud, variant: u32, random: &mut Rng) {
        let ([first, second], arrangement, share) = self.choose(variant as usize, random);
        let (depth, envelope) = (arrangement.depth(cloud, share), envelope(level));
        let space = level.state.space.clone();
        for j in 0..level.state.components {
            level.state.map(j, |index, at, _| {
                let x = depth(space.layout.position(index)) / WALL;
                let inside = 0.5 + 0.5 * x / (1.0 + x * x).sqrt();
                envelope[at] * (inside * first.0[j] + (1.0 - inside) * second.0[j])
            });
        }
        seed(level, ADMIXTURE, random);
    }

    fn vary(&self, level: &mut Level, _: &Cloud, _: u32, random: &mut Rng) {
        seed(level, STIR, random);
    }
}
