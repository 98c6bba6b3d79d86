//! The wavenumbers that the potential's own structure asks for. A pilot alone could step over a
//! thin barrier, or land on every well of a lattice.

use super::aim;
use super::landscape::{Landscape, Place, contains, scattered};
use super::tails::{Marginals, Tail};
use nadir_format::{Axis, Boundary};
use std::f64::consts::PI;

/// The samples on a line, by the number of axes. A line that looks rough gets `CLOSER` times as many.
const SAMPLES: [usize; 3] = [4096, 1024, 512];
const CLOSER: [usize; 3] = [16, 8, 8];
/// The most lines through wells and the expression's centres, and the lines placed at random.
const AIMED_LINES: usize = 12;
const SCATTERED_LINES: [usize; 3] = [0, 6, 4];

#[derive(Clone, Copy, Default)]
pub struct Texture {
    /// With this wavenumber, a pilot sees all that matters.
    pub visible: f64,
    /// With this one, nothing is left out.
    pub resolved: f64,
    /// Whether the potential has a step or a kink, so that no grid converges fast.
    pub is_rough: bool,
}

impl Texture {
    /// On lines along `axis` within `ends`. With one of `energies` for each axis, exp(−V/energy)
    /// stands in for the state.
    pub fn new(
        landscape: &Landscape,
        ends: &[[f64; 2]],
        axis: usize,
        energies: &[f64],
        wells: &[Place],
    ) -> Self {
        let (d, energy) = (ends.len(), energies[axis]);
        let mut lines: Vec<Place> = Vec::new();
        for mut place in wells.iter().take(AIMED_LINES / 2).copied().chain(landscape.centres()) {
            place[axis] = ends[axis][0];
            if lines.len() < AIMED_LINES && contains(ends, place) && !lines.contains(&place) {
                lines.push(place);
            }
        }
        let inner: Vec<_> =
            ends.iter().map(|[min, max]| [0.8 * min + 0.2 * max, 0.2 * min + 0.8 * max]).collect();
        lines.extend(scattered(&inner).skip(1).take(SCATTERED_LINES[d - 1]));

        let judge = |samples: usize| {
            let line = Axis::new(ends[axis][0], ends[axis][1], samples, Boundary::Periodic);
            let tail = spectrum(landscape, &lines, axis, line, energies);
            let [coarse, visible, resolved] =
                [1e4, 1e2, 0.1].map(|share| tail.reach(share * aim(energy)));
            // Beside a kink the tail falls as k⁻⁵, and beside a step as k⁻³, without end.
            let is_cut_short = resolved > 0.5 * PI / line.spacing();
            let is_rough =
                is_cut_short || (tail.least() > 1e-10 * aim(energy) && resolved > 2.8 * visible);
            Self { visible: if is_rough { coarse } else { visible }, resolved, is_rough }
        };
        let texture = judge(SAMPLES[d - 1]);
        if texture.is_rough { judge(CLOSER[d - 1] * SAMPLES[d - 1]) } else { texture }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            visible: self.visible.max(other.visible),
            resolved: self.resolved.max(other.resolved),
            is_rough: self.is_rough || other.is_rough,
        }
    }
}

fn spectrum(
    landscape: &Landscape,
    lines: &[Place],
    axis: usize,
    line: Axis,
    energies: &[f64],
) -> Tail {
    let n = line.points;
    let sample = |(mut place, i): (Place, usize)| {
        place[axis] = line.coordinate(i) + line.spacing() / 2.0;
        landscape.at(place)
    };
    let mut values: Vec<f64> =
        lines.iter().flat_map(|&place| (0..n).map(move |i| (place, i))).map(sample).collect();
    let least = |values: &[f64]| values.iter().copied().fold(f64::MAX, f64::min);
    let (bottom, energy) = (least(&values), energies[axis]);
    let across = energies.iter().copied().fold(0.0, f64::max);
    let window: Vec<f64> =
        (0..n).map(|i| (PI * (i as f64 + 0.5) / n as f64).sin().powi(4)).collect();
    for values in values.chunks_mut(n) {
        let floor = least(values);
        for (value, window) in values.iter_mut().zip(&window) {
            *value = window * ((bottom - floor) / across + (floor - *value) / energy).exp();
        }
    }
    // A ripple of V at k shifts the energy by its square over k²/2m.
    let weight = |k: f64| energy / (1.0 + k * k / (2.0 * landscape.mass * energy));
    Marginals::new(&[&values], &[line], 0).spectrum(weight)
}
