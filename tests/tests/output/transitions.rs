//! Transitions on curves and heat maps.

use super::*;

/// Lines of `omega` from 0 to 1, on which a vortex enters at each of the `thresholds` for a `beta`.
fn scan(betas: u64, thresholds: impl Fn(f64) -> [f64; 2]) -> Vec<u8> {
    stream((0..21 * betas).map(|index| {
        let mut outcome = point(index, 21 * betas);
        let (beta, omega) = ((index / 21) as f64, (index % 21) as f64 / 20.0);
        outcome.scanned.set("beta", Value::Float(beta));
        outcome.scanned.set("omega", Value::Float(omega));
        let passed = Vec::from_iter(thresholds(beta).into_iter().filter(|&at| at <= omega));
        let energy = beta - passed.iter().map(|at| omega - at).sum::<f64>();
        outcome.columns.set("energy", Value::Float(energy));
        outcome.columns.set("vortices", Value::Int(passed.len() as i64));
        let crossed = passed.into_iter().find(|&at| at > omega - 0.05);
        outcome.columns.set("transition", Value::Float(crossed.unwrap_or(f64::NAN)));
        outcome
    }))
}

fn thresholds(beta: f64) -> [f64; 2] {
    [0.512 - 0.03 * beta, 0.923 - 0.04 * beta]
}

#[test]
fn a_lone_curve_has_a_line_at_each_transition() {
    let picture = svg(&["--at", "beta=2"], &scan(4, thresholds));
    assert_labels(&picture, &["transition"]);
    let lines = Panel::with(&picture, "energy").lines(INK, "1.3");
    assert_eq!(lines.len(), 3);
    for (line, wanted) in lines.iter().zip(thresholds(2.0)) {
        assert!(line.iter().all(|point| (point.0 - wanted).abs() < 1e-4), "{line:?}");
    }
}

#[test]
fn several_curves_carry_their_own_transitions() {
    let picture = svg(&["--lines"], &scan(3, thresholds));
    for (beta, color) in [0.0, 1.0, 2.0].into_iter().zip(COLORS) {
        let diamonds = Panel::with(&picture, "energy").lines(color, "1.6");
        assert_eq!(diamonds.len(), 2);
        // The first corner is the left one, and the second the upper.
        assert!((diamonds[0][1].0 - thresholds(beta)[0]).abs() < 1e-4);
        assert!((diamonds[0][0].1 - beta).abs() < 0.02);
    }
}

#[test]
fn a_heat_map_has_them_as_boundaries() {
    let picture = svg(&["--column", "vortices"], &scan(8, thresholds));
    let boundaries = Panel::with(&picture, "beta").lines(INK, "3.4");
    assert_eq!(boundaries.len(), 3);
    for (number, boundary) in boundaries[..2].iter().enumerate() {
        assert_eq!(boundary.len(), 10);
        for &(omega, beta) in boundary {
            assert!((omega - thresholds(beta.clamp(0.0, 7.0))[number]).abs() < 1e-4);
        }
    }
}

#[test]
fn none_is_marked_where_there_is_none_or_along_another_name() {
    assert!(!svg(&[], &scan(3, |_| [2.0; 2])).contains("transition"));
    assert!(!svg(&["--at", "omega=0.5"], &scan(3, thresholds)).contains("transition"));
}
