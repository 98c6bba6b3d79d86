//! Pictures of states, against the closed forms from which the states were sampled.

use super::*;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

fn width(svg: &str) -> f64 {
    attribute(svg, "width").parse().unwrap()
}

#[test]
fn a_coarse_profile_is_drawn_smooth() {
    let mut outcome = on_grid(&[(6.0, 20)]);
    add_field(&mut outcome, "state", &[1], |_, [x, ..]| [gaussian([x - 0.3, 0.0, 0.0])]);
    add_field(&mut outcome, "potential", &[1], |_, [x, ..]| [x * x / 2.0]);
    let picture = svg(&[], &stream([outcome]));
    let density = |x: f64| (-(x - 0.3).powi(2)).exp();
    Panel::with(&picture, "density").assert_curve(COLORS[0], "1.8", 2e-3, density);
}

#[test]
fn a_cigar_gets_its_line_density() {
    let mut outcome = in_lab(on_grid(&[(5.0, 16), (5.0, 16), (150.0, 24)]));
    add_field(&mut outcome, "state", &[1], |_, [x, y, z]| [gaussian([x, y, z / 30.0])]);
    let picture = svg(&[], &stream([outcome]));
    assert_eq!(maps(&picture), 3);
    // 1000 atoms over units of 2 µm, and π from the two other axes.
    let wanted = |z: f64| 500.0 * PI * (-(z / 60.0).powi(2)).exp();
    Panel::with(&picture, "line density (µm⁻¹)").assert_curve(COLORS[0], "1.8", 2.0, wanted);
}

#[test]
fn every_shape_of_cloud_fits_a_notebook() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..8 {
        let sizes = [0; 3].map(|_| 10_f64.powf(2.0 * random.f64().powi(3)));
        let axes = sizes.map(|size| (4.0 * size, 8));
        let mut outcome = in_lab(on_grid(&axes[..random.usize(2..=3)]));
        let wave_number = f64::from(random.bool());
        add_field(&mut outcome, "state", &[random.usize(1..=3)], |_, position| {
            let scaled = [0, 1, 2].map(|axis| position[axis] / sizes[axis]);
            let (sin, cos) = (wave_number * scaled[0]).sin_cos();
            [cos, sin].map(|part| 1e-4 * part * gaussian(scaled))
        });
        assert!(width(&svg(&[], &stream([outcome]))) <= 960.0, "{sizes:?}");
    }
    assert!(width(&svg(&["--column", "energy"].repeat(5), &points(0..3, 3))) <= 960.0);
}

/// Spin 1, whose direction at each position has the polar angle and the azimuth that `angles` gives.
fn spinor(axes: &[(f64, usize)], angles: impl Fn([f64; 3]) -> (f64, f64)) -> Outcome {
    let mut outcome = on_grid(axes);
    outcome.settings.set("spin", Value::Int(1));
    add_field(&mut outcome, "state", &[3], |k, position| {
        let (polar, azimuth) = angles(position);
        let size = [1.0 + polar.cos(), polar.sin() / FRAC_1_SQRT_2, 1.0 - polar.cos()][k] / 2.0;
        let (sin, cos) = (k as f64 * azimuth).sin_cos();
        [cos, sin].map(|part| part * size * gaussian(position))
    });
    outcome
}

#[test]
fn a_spin_helix_is_drawn_as_three_curves() {
    let picture = svg(&[], &stream([spinor(&[(6.0, 48)], |[x, ..]| (1.0, 2.0 * x))]));
    assert_labels(&picture, &["m = +1", "m = 0", "m = −1", "F_x", "F_z"]);
    let (panel, (across, along)) = (Panel::with(&picture, "spin per atom"), 1_f64.sin_cos());
    panel.assert_curve(COLORS[0], "1.8", 0.01, |x| across * (2.0 * x).cos());
    panel.assert_curve(COLORS[1], "1.8", 0.01, |x| across * (2.0 * x).sin());
    panel.assert_curve(COLORS[2], "1.3", 0.01, |_| along);
}

#[test]
fn the_arrows_of_a_skyrmion_point_outwards() {
    let skyrmion = spinor(&[(4.0, 32); 2], |[x, y, _]| (x.hypot(y), y.atan2(x)));
    let picture = svg(&[], &stream([skyrmion]));
    assert_labels(&picture, &["m = −1", "F_z per atom", "arrows: F_x, F_y"]);
    // The arrows are the last strokes before the frame of the last colour bar: a shaft and a head.
    let texture = picture.rsplit("<image").nth(1).unwrap();
    let shafts = Vec::from_iter(texture.lines().map(points_of).filter(|line| line.len() == 2));
    let [left, top, side] =
        ["x", "y", "width"].map(|name| attribute(texture, name).parse::<f64>().unwrap());
    assert!(shafts.len() > 50);
    for shaft in shafts {
        let (x, y) = (shaft[0].0 - left - side / 2.0, shaft[0].1 - top - side / 2.0);
        let (right, down) = (shaft[1].0 - shaft[0].0, shaft[1].1 - shaft[0].1);
        assert!(x * right + y * down > 0.99 * x.hypot(y) * right.hypot(down));
    }
}

#[test]
fn spin_orbit_coupling_names_the_components_and_an_empty_one_has_no_phase() {
    let mut outcome = on_grid(&[(4.0, 16); 2]);
    outcome.settings.set("spin_orbit_xz", Value::Float(1.0));
    add_field(&mut outcome, "state", &[2], |k, at| [[gaussian(at), 1e-9 * (5.0 * at[0]).sin()][k]]);
    let picture = svg(&[], &stream([outcome]));
    assert_labels(&picture, &["m = +1/2", "m = −1/2 (empty)", "σ_z per atom"]);
    assert_eq!(maps(&picture), 3);
}
