//! Seeded random problems, each against one given grid that is far larger and finer than it needs.

use crate::{rows, solve, text, tools};
use fastrand::Rng;
use std::ops::Range;

#[derive(Debug, Clone, Copy)]
enum Kind {
    /// Two to four Gaussian wells, with or without a weak trap.
    Wells,
    /// A lattice, in 1D also of two colours, in a trap.
    Lattice,
    /// A harmonic or quartic trap with narrow bumps and dimples.
    Trap,
    /// Attraction in any of these.
    Soliton,
    /// Attraction with a repulsive power term, in a trap, in wells or in free space.
    Droplet,
    /// Two components with their own potentials and masses.
    Mixture,
}

const KINDS: [Kind; 6] =
    [Kind::Wells, Kind::Lattice, Kind::Trap, Kind::Soliton, Kind::Droplet, Kind::Mixture];

/// The half-width and the points of the given grid, by the number of axes.
const GIVEN: [(f64, usize); 3] = [(120.0, 16384), (20.0, 640), (12.0, 160)];

struct Draw {
    rng: Rng,
    dimensions: usize,
}

impl Draw {
    fn even(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.rng.f64()
    }

    /// Evenly in the logarithm, between bounds for each number of axes.
    fn size(&mut self, low: [f64; 3], high: [f64; 3]) -> f64 {
        self.even(low[self.dimensions - 1].ln(), high[self.dimensions - 1].ln()).exp()
    }

    fn sum(&mut self, mut term: impl FnMut(&mut Self, &str) -> String) -> String {
        let axes = ["x", "y", "z"].into_iter().take(self.dimensions);
        axes.map(|x| term(self, x)).collect::<Vec<_>>().join(" + ")
    }

    fn gaussian(&mut self, height: f64, within: f64, spread: f64) -> String {
        let squares = self.sum(|draw, x| format!("({x} - ({}))^2", draw.even(-within, within)));
        format!(" + ({height})*exp(-({squares})/{spread})")
    }

    fn wells(&mut self) -> String {
        let stiffness = self.size([1e-3; 3], [0.05; 3]) * f64::from(self.rng.bool());
        let mut potential = self.sum(|_, x| format!("{stiffness}*{x}^2"));
        for _ in 0..self.rng.usize(2..=4) {
            let (depth, spread) = (self.even(10.0, 30.0), self.size([0.05, 0.5, 1.0], [6.0; 3]));
            potential += &self.gaussian(-depth, [30.0, 9.0, 4.0][self.dimensions - 1], spread);
        }
        potential
    }

    fn lattice(&mut self) -> String {
        self.sum(|draw, x| {
            let (stiffness, centre) = (draw.size([0.05, 0.3, 0.5], [1.0; 3]), draw.even(-2.0, 2.0));
            let k = draw.size([1.0; 3], [7.0, 2.5, 1.6]);
            let depth = k * k / 2.0 * draw.size([0.3; 3], [15.0, 15.0, 6.0]);
            let second = depth / 5.0 * f64::from(draw.dimensions == 1 && draw.rng.bool());
            let (phase, ratio) = (draw.even(0.0, 3.0), draw.even(0.3, 1.7));
            format!(
                "{stiffness}*({x} - ({centre}))^2 + {depth}*sin({k}*{x} + {phase})^2 \
                 + {second}*sin({ratio}*{k}*{x})^2"
            )
        })
    }

    fn trap(&mut self) -> String {
        let mut potential = self.sum(|draw, x| {
            let (stiffness, centre) =
                (draw.size([0.05, 0.1, 0.3], [5.0, 5.0, 2.0]), draw.even(-1.0, 1.0));
            format!("{stiffness}*({x} - ({centre}))^{}", [2, 2, 2, 4][draw.rng.usize(..4)])
        });
        for _ in 0..self.rng.usize(..=2) {
            let height =
                self.size([0.3; 3], [30.0, 30.0, 10.0]) * if self.rng.bool() { 1.0 } else { -1.0 };
            let spread = self.size([0.003, 0.08, 0.4], [2.0; 3]);
            potential += &self.gaussian(height, 2.0, spread);
        }
        potential
    }

    fn model(&mut self, kind: Kind) -> String {
        let (choice, interacts) = (self.rng.usize(..3), f64::from(self.rng.usize(..4) > 0));
        let (potential, rest) = match kind {
            Kind::Wells => (self.wells(), (interacts * self.size([0.1; 3], [20.0; 3])).to_string()),
            Kind::Lattice => {
                (self.lattice(), (interacts * self.size([0.1; 3], [300.0; 3])).to_string())
            }
            Kind::Trap => (self.trap(), (interacts * self.size([0.1; 3], [2e3; 3])).to_string()),
            Kind::Soliton => {
                let potential = [Self::wells, Self::lattice, Self::trap][choice](self);
                (potential, (-self.size([0.3; 3], [10.0, 4.0, 1.5])).to_string())
            }
            Kind::Droplet => {
                let potential = [Self::wells, Self::trap, |_: &mut Self| "0".into()][choice](self);
                let norm = self.size([0.5, 10.0, 100.0], [40.0, 150.0, 300.0]);
                (potential, format!("-3\ngamma = 2.5\nnorms = [{norm}]"))
            }
            Kind::Mixture => {
                let (shape, most) =
                    [(Self::wells as fn(&mut Self) -> _, 10.0), (Self::trap, 200.0)][choice.min(1)];
                let (first, second, g) = (shape(self), shape(self), self.size([0.5; 3], [most; 3]));
                let [between, other, mass] =
                    [self.even(-0.5, 1.6) * g, self.even(0.6, 1.4) * g, self.even(0.4, 3.0)];
                return format!(
                    "potential = [{first:?}, {second:?}]\nbeta = [[{g}, {between}], [{between}, {other}]]\nmasses = [1, {mass}]"
                );
            }
        };
        format!("potential = {potential:?}\nbeta = {rest}")
    }
}

#[derive(Debug, Default)]
struct Tally {
    /// Silent, and within the aim.
    right: u32,
    /// Refused, and on the given grid the cloud is indeed not bound.
    refused: u32,
    /// Below the given grid's energy by more than any grid errs: there the search missed a minimum.
    lower: u32,
    /// All others.
    wrong: Vec<String>,
    /// The largest error of the right ones, over the aim.
    worst: f64,
}

fn judge(kind: Kind, dimensions: usize, seeds: Range<u64>) -> Tally {
    let (mut tally, (half_width, points)) = (Tally::default(), GIVEN[dimensions - 1]);
    for seed in seeds {
        let rng = Rng::with_seed(1000 * seed + 10 * kind as u64 + dimensions as u64);
        let model = Draw { rng, dimensions }.model(kind);
        let problem = format!("[model]\ndimensions = {dimensions}\n{model}\n");
        let ends = vec![[-half_width, half_width]; dimensions];
        let given = &rows(&format!("{problem}[grid]\nbox = {ends:?}\npoints = {points}"))[0];
        let packed = tools(&["pack", "-"], &problem);
        let notes = text(&packed.stderr);
        if !packed.status.success() {
            let is_unbound = ["mu", "mu_1", "mu_2"].iter().any(|mu| given[mu].as_f64() > Some(0.0));
            match is_unbound && notes.contains("does not confine") {
                true => tally.refused += 1,
                false => tally.wrong.push(format!("{problem}{notes}")),
            }
            continue;
        }
        let row = &solve(&packed)[0];
        let [energy, wanted] = [row, given].map(|row| row["energy"].as_f64().unwrap_or(f64::NAN));
        let error = (energy - wanted) / (1e-9 * wanted.abs()).max(1e-8);
        let warnings = row["warnings"].as_array().unwrap();
        let is_silent = row["status"] == "converged"
            && notes.lines().count() == 1
            && warnings.iter().all(|warning| warning == "metastable");
        if is_silent && error.abs() <= 1.0 {
            (tally.right, tally.worst) = (tally.right + 1, tally.worst.max(error.abs()));
        } else if is_silent
            && error < -1e4
            && !matches!(kind, Kind::Wells | Kind::Lattice | Kind::Trap)
        {
            tally.lower += 1;
        } else {
            tally.wrong.push(format!("{problem}{notes}{energy} for {wanted}, {warnings:?}"));
        }
    }
    tally
}

#[test]
fn random_problems_meet_the_aim() {
    let plane = [(Kind::Wells, 2, 2), (Kind::Trap, 2, 2)];
    for (kind, dimensions, count) in KINDS.map(|kind| (kind, 1, 5)).into_iter().chain(plane) {
        let tally = judge(kind, dimensions, 0..count);
        assert!(tally.wrong.is_empty() && tally.right > 0, "{}", tally.wrong.join("\n\n"));
    }
}

#[test]
#[ignore = "takes minutes; see docs/grids.md"]
fn calibration_of_automatic_grids() {
    let mut wrong = Vec::new();
    let plain = [Kind::Wells, Kind::Lattice, Kind::Trap];
    for (dimensions, kinds, count) in [(1, &KINDS[..], 25), (2, &plain[..], 6), (3, &plain[..], 1)]
    {
        for &kind in kinds {
            let Tally { right, refused, lower, wrong: others, worst } =
                judge(kind, dimensions, 100..100 + count);
            println!(
                "| {kind:?} | {dimensions}D | {right} | {refused} | {lower} | {} | {worst:.2} |",
                others.len()
            );
            wrong.extend(others);
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}
