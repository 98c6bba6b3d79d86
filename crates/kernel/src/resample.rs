//! Moves potentials and states between grids of the same box.

use crate::Axis;
use crate::layout::{Extent, LAST, Layout, MIDDLE, OUTER};
use crate::level::Level;
use crate::simd::{Line, WIDTH, flat, flat_mut};
use crate::transform::Toward;

const STENCIL: usize = 8;

/// Local polynomial interpolation along one axis. A potential need be neither periodic nor smooth,
/// so it cannot be resampled by its spectrum.
pub struct Interpolation {
    from: usize,
    points: Vec<Stencil>,
}

enum Stencil {
    /// The new point is this old one.
    Same(usize),
    /// It lies just above point `below`, and `weights` apply from point `first`.
    Between { below: usize, first: usize, weights: Vec<f64> },
}

impl Interpolation {
    /// From the points of `from` to the fewer ones of `to`.
    pub fn new(from: &Axis, to: &Axis) -> Self {
        let (n, width) = (from.points, STENCIL.min(from.points));
        let stencil = |i: usize| {
            let at =
                (i as f64 + to.first_point()) * n as f64 / to.points as f64 - from.first_point();
            let below = at as usize;
            if at == below as f64 {
                return Stencil::Same(below);
            }
            let first = (below + 1).saturating_sub(width / 2).min(n - width);
            let nodes = (first..first + width).map(|node| node as f64);
            let lagrange = |own: f64| {
                nodes
                    .clone()
                    .filter(|&node| node != own)
                    .map(|node| (at - node) / (own - node))
                    .product()
            };
            Stencil::Between { below, first, weights: nodes.clone().map(lagrange).collect() }
        };
        Self { from: n, points: (0..to.points).map(stencil).collect() }
    }

    /// Interpolates an array whose samples along the axis lie `stride` apart.
    pub fn apply(&self, values: &[f64], stride: usize) -> Vec<f64> {
        let mut out = Vec::with_capacity(values.len() / self.from * self.points.len());
        for block in values.chunks_exact(self.from * stride) {
            for stencil in &self.points {
                match stencil {
                    Stencil::Same(i) => out.extend_from_slice(&block[i * stride..][..stride]),
                    Stencil::Between { below, first, weights } => {
                        out.extend((0..stride).map(|column| {
                            let at = |i: usize| block[i.min(self.from - 1) * stride + column];
                            let value =
                                weights.iter().enumerate().map(|(i, w)| w * at(first + i)).sum();
                            limited(
                                value,
                                [below.saturating_sub(1), *below, below + 1, below + 2].map(at),
                            )
                        }))
                    }
                }
            }
        }
        out
    }
}

/// Keeps `value` between its two neighbours, give or take the curvature on which both agree.
/// Beside a step the polynomial would otherwise dig a well that is not there.
fn limited(value: f64, [a, b, c, d]: [f64; 4]) -> f64 {
    let (left, right) = (a - 2.0 * b + c, b - 2.0 * c + d);
    let slack = if left * right > 0.0 { left.abs().min(right.abs()) / 2.0 } else { 0.0 };
    value.max(b.min(c) - slack).min(b.max(c) + slack)
}

/// Sets the state of `to` to the modes that it shares with the state of `from`, unnormalised.
pub fn transfer(from: &mut Level, to: &mut Level) {
    let source = from.fields.split();
    let mut modes = source.gradient;
    for part in 0..modes.count() {
        modes.part_mut(part).copy_from_slice(source.state.shared().part(part));
    }
    from.space.transforms.whole(&from.space.layout, &mut from.team, Toward::Modes, &mut modes);
    let mut state = to.fields.split().state;
    for part in 0..modes.count() {
        copy_modes(
            (&from.space.layout, modes.shared().part(part)),
            (&to.space.layout, state.part_mut(part)),
        );
    }
    to.space.transforms.whole(&to.space.layout, &mut to.team, Toward::Points, &mut state);
    to.forget();
}

fn copy_modes((from, source): (&Layout, &[Line]), (to, target): (&Layout, &mut [Line])) {
    let [outer, middle, last] =
        [OUTER, MIDDLE, LAST].map(|at| shared_modes(&from.extents[at], &to.extents[at]));
    target.fill(Line::ZERO);
    let (source, target, scale) = (flat(source), flat_mut(target), 1.0 / from.points() as f64);
    for &(old_i, new_i) in &outer {
        for &(old_j, new_j) in &middle {
            let old = &source[(old_i * from.sheet + old_j * from.row) * WIDTH..];
            let new = &mut target[(new_i * to.sheet + new_j * to.row) * WIDTH..];
            for &(old_k, new_k) in &last {
                new[new_k] = scale * old[old_k];
            }
        }
    }
}

/// The index on each of two axes of every mode that both have.
fn shared_modes(from: &Extent, to: &Extent) -> Vec<(usize, usize)> {
    let (old, new) = (from.axis.points, to.axis.points);
    if old == new || !from.axis.is_periodic() {
        return (0..from.stored().min(to.stored())).map(|j| (j, j)).collect();
    }
    let cosines = 0..old.min(new).div_ceil(2);
    let sines = cosines.clone().skip(1).filter(|_| !from.folded).map(|k| (old - k, new - k));
    cosines.map(|k| (k, k)).chain(sines).collect()
}
