//! A first grid from the potential alone: the region that a Thomas–Fermi cloud or the lowest
//! semiclassical level fills, with a margin and a spacing from the healing layer at its edge.

use super::span::Span;
use super::tails::Tails;
use crate::expr::{self, Binary, Expr};
use nadir_format::{Axis, Boundary, Entries, Value};
use std::f64::consts::PI;

/// The points an axis on which the potential is searched, by the number of axes.
const SEARCH_POINTS: [usize; 3] = [1024, 96, 32];
/// The half-width of the largest box that is searched.
const HORIZON: f64 = 16384.0;

/// The model as one component.
pub struct Medium {
    /// The least potential of any component, in the rotating frame.
    potential: Expr,
    point: Vec<f64>,
    dimensions: usize,
    beta: f64,
    /// What dipoles add to β in a droplet of their favoured shape.
    dipolar_attraction: f64,
    gamma: f64,
    power: f64,
    /// The lightest and the heaviest mass.
    pub masses: [f64; 2],
    /// Whether any interaction can bind a cloud.
    pub attracts: bool,
}

/// The first grid.
pub struct Estimate {
    pub spans: Vec<Span>,
    /// The wavenumbers that the potential's own structure asks for.
    pub structure: Vec<f64>,
    /// Whether the potential has a step or a kink, so that no grid converges fast.
    pub is_rough: bool,
    /// Whether the potential leaves the cloud free along some axis.
    pub is_open: bool,
    /// Whether the potential is even along each axis.
    pub even: Vec<bool>,
    /// μ − min V.
    pub energy_scale: f64,
}

impl Medium {
    pub fn new(
        potentials: Vec<Expr>,
        settings: &Entries,
        point: &[f64],
        dimensions: usize,
    ) -> Self {
        let n = potentials.len();
        let list = |key, default: f64, count| match settings.get(key) {
            Some(Value::Floats(list)) => list.clone(),
            other => vec![other.and_then(Value::number).unwrap_or(default); count],
        };
        let (norms, masses) = (list("norms", 1.0 / n as f64, n), list("masses", 1.0, n));
        let total: f64 = norms.iter().sum();
        let beta = list("beta", 0.0, n * n)
            .iter()
            .enumerate()
            .map(|(jk, beta)| beta * norms[jk / n] * norms[jk % n] / total)
            .sum();
        let masses = [
            masses.iter().copied().fold(f64::MAX, f64::min),
            masses.iter().copied().fold(0.0, f64::max),
        ];
        let centrifugal = -masses[1] * settings.number("omega").unwrap_or(0.0).powi(2) / 2.0;
        // Every axis gets a term, if only 0, so that samples fill the whole grid.
        let frame = (0..dimensions)
            .map(|a| Expr::coordinate(a).pow(2.0) * if a < 2 { centrifugal } else { 0.0 });
        let potential = frame.fold(Expr::fold(Binary::MIN, potentials), |sum, term| sum + term);
        let power = settings.number("gamma_power").unwrap_or(3.0);
        let gamma = settings.number("gamma").unwrap_or(0.0) * total.powf(power / 2.0);
        let dipolar = total * settings.number("dipolar").unwrap_or(0.0);
        let dipolar_attraction = 0.8 * (-dipolar).min(2.0 * dipolar);
        let attracts = beta < 0.0 || gamma < 0.0 || dipolar != 0.0;
        Self {
            potential,
            point: point.to_vec(),
            dimensions,
            beta,
            dipolar_attraction,
            gamma,
            power,
            masses,
            attracts,
        }
    }

    /// The potential, with +∞ where it is not a number.
    fn sample(&self, grid: &[Axis]) -> Vec<f64> {
        let values = expr::sample(&self.potential, grid, &self.point).values;
        values
            .iter()
            .map(|&value| if value.is_nan() { f64::INFINITY } else { value.max(-1e300) })
            .collect()
    }

    fn search_grid(&self, ends: &[[f64; 2]], boundary: Boundary) -> Vec<Axis> {
        ends.iter()
            .map(|&[min, max]| Axis::new(min, max, SEARCH_POINTS[self.dimensions - 1], boundary))
            .collect()
    }

    /// The lowest place that boxes of growing size show; `None` if the potential falls to the last.
    fn lowest_place(&self) -> Option<[f64; 3]> {
        let (mut lowest, mut place) = (f64::INFINITY, [0.0; 3]);
        let mut half_width = 1.0;
        while half_width <= HORIZON {
            let grid = self
                .search_grid(&vec![[-half_width, half_width]; self.dimensions], Boundary::Periodic);
            let shape = crate::input::points_of(&grid);
            let values = self.sample(&grid);
            let least = values.iter().copied().fold(f64::INFINITY, f64::min);
            if least + 1e-3 * (1.0 + least.abs()) < lowest {
                let places = (0..values.len())
                    .filter(|&i| values[i] == least)
                    .map(|i| expr::position(&grid, &shape, i));
                let distance = |place: &[f64; 3]| place.iter().map(|x| x * x).sum::<f64>();
                (lowest, place) =
                    (least, places.min_by(|a, b| distance(a).total_cmp(&distance(b)))?);
            }
            half_width *= 4.0;
        }
        place.iter().all(|x| x.abs() < 0.9 * HORIZON).then_some(place)
    }

    /// μ − min V: the larger of the Thomas–Fermi value and the level below which phase space holds
    /// half a state, which is the ground state of an oscillator. `heights` are V − min V.
    fn level(&self, heights: &[f64], cell: f64) -> f64 {
        let d = self.dimensions;
        let states = [1.0 / PI, 1.0 / (4.0 * PI), 1.0 / (6.0 * PI * PI)][d - 1];
        let filling = |depth: f64| {
            let ideal = 2.0 * states * (2.0 * self.masses[0] * depth).sqrt().powi(d as i32);
            let contact = if self.beta > 0.0 { depth / self.beta } else { f64::INFINITY };
            let higher = if self.gamma > 0.0 {
                (depth / self.gamma).powf(2.0 / self.power)
            } else {
                f64::INFINITY
            };
            ideal.min(contact).min(higher)
        };
        let (mut low, mut high) = (1e-12_f64, 1e12_f64);
        for _ in 0..14 {
            let level = (low * high).sqrt();
            let held: f64 =
                heights.iter().filter(|&&v| v < level).map(|v| filling(level - v)).sum();
            if held * cell < 1.0 { low = level } else { high = level }
        }
        high
    }

    /// The width σ of the Gaussian exp(−r²/2σ²) that attraction binds best, if it binds one.
    fn self_bound_width(&self) -> Option<f64> {
        let (d, q) = (self.dimensions as f64, self.power / 2.0);
        let energy = |sigma: f64| {
            let peak = (PI * sigma * sigma).powf(-d / 2.0);
            let higher = self.gamma * peak.powf(q) * (q + 1.0).powf(-1.0 - d / 2.0);
            d / (4.0 * self.masses[0] * sigma * sigma)
                + (self.beta + self.dipolar_attraction) / 2.0 * peak * 2_f64.powf(-d / 2.0)
                + higher
        };
        let widths: Vec<f64> = (-80..80).map(|i| 1.12_f64.powi(i)).collect();
        widths.windows(3).find(|w| energy(w[1]) < energy(w[0]).min(energy(w[2]))).map(|w| w[1])
    }

    /// The box that the cloud fills within `ends`, and its level.
    fn cloud(&self, ends: &[[f64; 2]]) -> (Vec<[f64; 2]>, f64) {
        let grid = self.search_grid(ends, Boundary::Neumann);
        let (shape, mut heights) = (crate::input::points_of(&grid), self.sample(&grid));
        let least = heights.iter().copied().fold(f64::MAX, f64::min);
        heights.iter_mut().for_each(|value| *value -= least);
        let level = self.level(&heights, grid.iter().map(Axis::spacing).product());
        let mut filled = vec![[f64::MAX, f64::MIN]; self.dimensions];
        for index in (0..heights.len()).filter(|&index| heights[index] < level) {
            for (([min, max], x), axis) in
                filled.iter_mut().zip(expr::position(&grid, &shape, index)).zip(&grid)
            {
                (*min, *max) =
                    (min.min(x - axis.spacing() / 2.0), max.max(x + axis.spacing() / 2.0));
            }
        }
        (if filled[0][0] < filled[0][1] { filled } else { ends.to_vec() }, level)
    }

    /// Moves the box of each axis that is not `held` until it frames the cloud. The error is an axis
    /// along which the cloud has no end.
    fn frame(&self, mut ends: Vec<[f64; 2]>, held: &[bool]) -> Result<(Vec<[f64; 2]>, f64), usize> {
        let mut rounds = 0;
        loop {
            let (filled, level) = self.cloud(&ends);
            let before = ends.clone();
            for a in (0..self.dimensions).filter(|&a| !held[a]) {
                let ([min, max], [low, high]) = (ends[a], filled[a]);
                let (width, size) = (max - min, high - low);
                let touches = [low - min, max - high].map(|gap| f64::from(gap < 0.01 * width));
                if width > HORIZON {
                    return Err(a);
                } else if touches != [0.0; 2] {
                    ends[a] = [min - touches[0] * width, max + touches[1] * width];
                } else if size < width / 4.0 {
                    ends[a] = [low - size / 2.0, high + size / 2.0];
                }
            }
            rounds += 1;
            if ends == before || rounds == 40 {
                return Ok((filled, level));
            }
        }
    }

    /// The first grid, within the `given` box if there is one. `None` if nothing can be bound.
    pub fn estimate(&self, given: Option<&[Axis]>) -> Option<Estimate> {
        let d = self.dimensions;
        let bound = self.self_bound_width();
        let around = |x: f64, half_width: f64| [x - half_width, x + half_width];
        let mut ends: Vec<[f64; 2]> = match given {
            Some(grid) => grid.iter().map(|axis| [axis.min, axis.max]).collect(),
            None => {
                self.lowest_place()?[..d].iter().map(|&x| around(x, 4.0 + 2.0 * x.abs())).collect()
            }
        };
        let mut held = vec![given.is_some(); d];
        let (filled, level) = loop {
            match self.frame(ends.clone(), &held) {
                Ok(cloud) => break cloud,
                Err(open) => {
                    ends[open] =
                        around((ends[open][0] + ends[open][1]) / 2.0, 10.0 * bound.unwrap_or(2.0));
                    held[open] = true;
                }
            }
        };
        let span = |a: usize| {
            // Where V rises with slope F the state falls off as an Airy function of length (2mF)^(−1/3).
            let slope = 4.0 * level / (filled[a][1] - filled[a][0]);
            let [wide, narrow] = self.masses.map(|mass| (2.0 * mass * slope).powf(-1.0 / 3.0));
            let [min, max] = if held[a] {
                ends[a]
            } else {
                [filled[a][0] - 6.5 * wide, filled[a][1] + 6.5 * wide]
            };
            Span {
                min,
                max,
                wavenumber: (5.5 / narrow).max(bound.map_or(0.0, |sigma| 8.0 / sigma)),
            }
        };
        let spans: Vec<Span> = (0..d).map(span).collect();
        let (structure, rough): (Vec<f64>, Vec<bool>) =
            (0..d).map(|a| self.structure(&spans, a, level)).unzip();
        // Mirrored in a wall, a sloping potential has a kink.
        let has_walls =
            given.unwrap_or_default().iter().any(|axis| axis.boundary != Boundary::Periodic);
        let (is_rough, is_open) =
            (has_walls || rough.contains(&true), given.is_none() && held.contains(&true));
        let even = (0..d).map(|a| self.is_even(&spans, a)).collect();
        Some(Estimate { spans, structure, is_rough, is_open, even, energy_scale: level })
    }

    /// The bandwidth along an axis of exp(−V/level), sampled finely. A pilot alone could step over
    /// a thin barrier, or land on every well of a lattice. With it, whether the spectrum falls
    /// only as a low power of k.
    fn structure(&self, spans: &[Span], along: usize, level: f64) -> (f64, bool) {
        let (fine, coarse) = [(16384, 1), (2048, 25), (1024, 9)][self.dimensions - 1];
        let axis = |(a, span): (usize, &Span)| {
            Axis::new(span.min, span.max, if a == along { fine } else { coarse }, Boundary::Neumann)
        };
        let mut grid: Vec<Axis> = spans.iter().enumerate().map(axis).collect();
        let mut values = self.sample(&grid);
        let least = values.iter().copied().fold(f64::MAX, f64::min);
        let stride: usize = grid[along + 1..].iter().map(|axis| axis.points).product();
        let window: Vec<f64> =
            (0..fine).map(|i| (PI * (i as f64 + 0.5) / fine as f64).sin().powi(4)).collect();
        for (index, value) in values.iter_mut().enumerate() {
            *value = window[index / stride % fine] * ((least - *value) / level).exp();
        }
        grid[along].boundary = Boundary::Periodic;
        // A ripple of V at k shifts the energy by its square over k²/2m.
        let weight = |k: f64| level / (1.0 + k * k / (2.0 * self.masses[1] * level));
        let tails = Tails::new(&[&values], &grid, along);
        let [bandwidth, finer] = [1e-7, 1e-10].map(|allowed| tails.bandwidth(allowed, weight));
        (bandwidth, finer > 2.5 * bandwidth || finer > 0.9 * PI / grid[along].spacing())
    }

    fn is_even(&self, spans: &[Span], along: usize) -> bool {
        let mut ends: Vec<[f64; 2]> = spans.iter().map(|span| [span.min, span.max]).collect();
        let reach = spans[along].max.max(-spans[along].min);
        ends[along] = [-reach, reach];
        let mut grid = self.search_grid(&ends, Boundary::Neumann);
        let values = self.sample(&grid);
        (grid[along].min, grid[along].max) = (reach, -reach);
        values
            .iter()
            .zip(self.sample(&grid))
            .all(|(&a, b)| a == b || (a - b).abs() <= 1e-12 * a.abs())
    }
}
