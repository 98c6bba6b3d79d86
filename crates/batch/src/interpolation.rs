//! Which points of a line are anchors, and how the others are interpolated from them.
//!
//! Anchors lie near the Chebyshev points cos(πj/m), which crowd towards the ends, where a stencil
//! is one-sided. Doubling m keeps the old anchors, so each level starts from those before it.

use std::f64::consts::PI;

/// The m of the first level, whose anchors start cold: a poor guess on the whole grid costs more
/// than the solver's own start on coarser ones.
const COLD_GAPS: usize = 2;
/// The m of the last level.
const MOST_GAPS: usize = 32;
/// The most anchors in a stencil.
const STENCIL: usize = 9;
/// The most that a stencil may amplify the errors of its anchors, Σ|weight|.
const MOST_GAIN: f64 = 6.0;

/// How one point of a line is solved.
#[derive(Debug, Clone, Default)]
pub struct Role {
    /// The anchors to start from, nearest first.
    pub stencil: Vec<usize>,
    /// For an anchor, its level, from 0.
    pub level: Option<u32>,
}

/// `values` or their logarithms, whichever are spread more evenly.
pub fn even_scale(values: Vec<f64>) -> Vec<f64> {
    let widest_gap = |values: &[f64]| {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let widest = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        widest / (sorted[sorted.len() - 1] - sorted[0])
    };
    if values.is_empty() || values.iter().any(|value| value * values[0] <= 0.0) {
        return values;
    }
    let logarithms: Vec<f64> = values.iter().map(|value| libm::log(value.abs())).collect();
    if widest_gap(&logarithms) < widest_gap(&values) { logarithms } else { values }
}

/// The roles of points at finite `coordinates`, which may repeat and come in any order.
pub fn roles(coordinates: &[f64], most_anchors: usize) -> Vec<Role> {
    let low = coordinates.iter().copied().fold(f64::INFINITY, f64::min);
    let high = coordinates.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let width = (high - low).max(f64::MIN_POSITIVE);
    let angle = |t: &f64| libm::acos((1.0 - 2.0 * ((t - low) / width)).clamp(-1.0, 1.0));
    let angles: Vec<f64> = coordinates.iter().map(angle).collect();
    let stencil = |point: usize, anchors: &[usize]| {
        let distance = |&anchor: &usize| (angles[anchor] - angles[point]).abs();
        let mut nearest = anchors.to_vec();
        nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.truncate(STENCIL);
        nearest
    };

    let mut roles = vec![Role::default(); coordinates.len()];
    let mut anchors: Vec<usize> = Vec::new();
    let (mut level, mut gaps) = (0, COLD_GAPS);
    while gaps <= MOST_GAPS && gaps < most_anchors.min(coordinates.len()) {
        let earlier = anchors.len();
        for target in (0..=gaps).map(|j| PI * j as f64 / gaps as f64) {
            let distance = |&point: &usize| (angles[point] - target).abs();
            let nearest = (0..angles.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let is_new = |&point: &usize| anchors.iter().all(|&old| angles[old] != angles[point]);
            if let Some(point) = nearest.filter(is_new) {
                let stencil = stencil(point, &anchors[..earlier]);
                roles[point] = Role { stencil, level: Some(level) };
                anchors.push(point);
            }
        }
        (level, gaps) = (level + 1, 2 * gaps);
    }
    for (point, role) in roles.iter_mut().enumerate().filter(|(_, role)| role.level.is_none()) {
        role.stencil = stencil(point, &anchors);
    }
    roles
}

/// Lagrange's weights at 0 for the first few of the distinct `offsets`: as many as keep the gain
/// small. There are none unless the offsets lie on both sides, since a state may change its nature
/// beyond the last anchor.
pub fn weights(offsets: &[f64]) -> Vec<f64> {
    if offsets.first() == Some(&0.0) {
        return vec![1.0];
    }
    let mut nodes = offsets;
    while nodes.iter().any(|&t| t < 0.0) && nodes.iter().any(|&t| t > 0.0) {
        let weight = |&own: &f64| {
            nodes.iter().filter(|&&other| other != own).map(|other| other / (other - own)).product()
        };
        let weights: Vec<f64> = nodes.iter().map(weight).collect();
        if weights.iter().map(|weight| weight.abs()).sum::<f64>() <= MOST_GAIN {
            return weights;
        }
        nodes = &nodes[..nodes.len() - 1];
    }
    Vec::new()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest error in `function` at the points that are no anchors.
    fn worst_error(coordinates: &[f64], function: fn(f64) -> f64) -> f64 {
        let roles = roles(coordinates, usize::MAX);
        let error = |(role, &t): (&Role, &f64)| {
            let offsets: Vec<f64> = role.stencil.iter().map(|&a| coordinates[a] - t).collect();
            let terms = weights(&offsets).into_iter().zip(&role.stencil);
            (terms.map(|(w, &a)| w * function(coordinates[a])).sum::<f64>() - function(t)).abs()
        };
        let others = roles.iter().zip(coordinates).filter(|(role, _)| role.level.is_none());
        others.map(error).fold(0.0, f64::max)
    }

    #[test]
    fn a_smooth_function_is_interpolated_in_any_order_and_with_repeats() {
        let mut coordinates: Vec<f64> = (0..250).map(|i| f64::from(i) / 249.0).collect();
        assert!(worst_error(&coordinates, f64::sin) < 1e-9);
        coordinates.extend_from_within(..100);
        fastrand::Rng::with_seed(1).shuffle(&mut coordinates);
        assert!(worst_error(&coordinates, f64::sin) < 1e-9);
        assert_eq!(worst_error(&[3.0; 9], f64::sin), 0.0);
    }

    #[test]
    fn weights_neither_extrapolate_nor_amplify() {
        assert_eq!(weights(&[-1.0, 3.0]), [0.75, 0.25]);
        assert!(weights(&[1.0, 2.0, 3.0]).is_empty());
        assert_eq!(weights(&[-1.0, 1.0, 1.0 + 1e-9]), [0.5, 0.5]);
    }

    #[test]
    fn anchors_stay_within_their_number_and_use_earlier_levels() {
        let mut random = fastrand::Rng::with_seed(2);
        for most in 0..40 {
            let wild: Vec<f64> = (0..200).map(|_| (40.0 * random.f64()).exp()).collect();
            for coordinates in [even_scale(wild.clone()), wild] {
                let roles = roles(&coordinates, most);
                assert!(roles.iter().filter(|role| role.level.is_some()).count() <= most);
                for Role { stencil, level } in &roles {
                    let earlier = |other: u32| level.is_none_or(|level| other < level);
                    assert!(stencil.iter().all(|&a| roles[a].level.is_some_and(earlier)));
                }
            }
        }
    }
}
