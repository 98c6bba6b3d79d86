//! Spectra and modes, in pictures and in exports.

use super::*;

fn frequency(number: usize, beta: f64) -> f64 {
    number as f64 + beta * beta / 100.0
}

#[test]
fn a_scan_shows_all_its_frequencies_in_one_panel() {
    let scan = Vec::from_iter((0..9).map(|index| {
        let mut outcome = in_lab(point(index, 9));
        for number in 1..=3 {
            let value = Value::Float(frequency(number, index as f64));
            outcome.columns.set(&format!("frequency_{number}"), value);
        }
        outcome
    }));
    let input = stream(scan);
    let picture = svg(&[], &input);
    for (number, color) in (1..).zip(COLORS) {
        let wanted = |beta| 50.0 * frequency(number, beta);
        Panel::with(&picture, "frequency (Hz)").assert_curve(color, "1.8", 0.2, wanted);
    }
    let both = svg(&["--column", "frequency", "--column", "frequency_2_hz"], &input);
    assert_labels(&both, &["frequency", "mode 3", "frequency₂ (Hz)"]);
}

/// A Gaussian with the phase kx. Mode J has u = 2g and v = −g/2 with g = xᴶ |φ|, in the gauge of
/// the state and times `turn`, a complex number; so its c is 3 `turn` xᴶ |φ|².
fn with_modes(axes: &[(f64, usize)], wave_number: f64, turn: f64) -> Outcome {
    let mut outcome = on_grid(axes);
    outcome.columns.set("frequency_2", Value::Float(1.75));
    let polar = |size: f64, angle: f64| [size * angle.cos(), size * angle.sin()];
    add_field(&mut outcome, "state", &[1], |_, at| polar(gaussian(at), wave_number * at[0]));
    for (name, weight, sign) in [("mode_u", 2.0, 1.0), ("mode_v", -0.5, -1.0)] {
        add_field(&mut outcome, name, &[2, 1], |mode, at| {
            let size = weight * at[0].powi(mode as i32 + 1) * gaussian(at);
            polar(size, turn + sign * wave_number * at[0])
        });
    }
    outcome
}

#[test]
fn a_mode_is_drawn_as_its_change_of_the_density() {
    let change = |x: f64| 3.0 * x * x * (-x * x).exp();
    let picture = svg(&["--mode", "2"], &stream([with_modes(&[(6.0, 48)], 1.0, 0.0)]));
    assert_labels(&picture, &["mode 2, frequency = 1.75"]);
    Panel::with(&picture, "density change").assert_curve(COLORS[0], "1.8", 0.01, change);

    let picture = svg(&["--mode", "2"], &stream([with_modes(&[(6.0, 48)], 1.0, 1.0)]));
    let panel = Panel::with(&picture, "density change");
    panel.assert_curve(COLORS[0], "1.8", 0.01, |x| 1_f64.cos() * change(x));
    panel.assert_curve(COLORS[0], "1.3", 0.01, |x| 1_f64.sin() * change(x));

    for (dimensions, turn, panels) in [(2, 0.0, 1), (2, 1.0, 2), (3, 0.0, 3)] {
        let outcome = with_modes(&[(4.0, 16); 3][..dimensions], 0.0, turn);
        assert_eq!(maps(&svg(&["--mode", "1"], &stream([outcome]))), panels);
    }
}

#[test]
fn a_mode_that_is_not_there_is_refused() {
    let folder = Folder::new();
    let plot = ["plot", "-o", &folder.path("a.png"), "--mode"];
    let mut outcome = with_modes(&[(6.0, 8)], 0.0, 0.0);
    for number in ["0", "3"] {
        fails(&[&plot[..], &[number]].concat(), &stream([outcome.clone()]), &["2 modes"]);
    }
    let plot = [&plot[..], &["1"]].concat();
    fails(&plot, &points(0..1, 1), &["[spectrum]"]);
    fails(&plot, &points(0..2, 2), &["--index"]);
    outcome.datasets[1].shape = vec![1, 1, 16];
    fails(&plot, &stream([outcome]), &["modes do not fit"]);
}

#[test]
fn csv_holds_each_mode_with_its_density_change() {
    let folder = Folder::new();
    let path = folder.path("a.csv");
    succeeds(&["export", "-o", &path], &stream([with_modes(&[(3.0, 6)], 1.0, 0.5)]));
    let file = std::fs::read_to_string(path).unwrap();
    let lines: Vec<Vec<_>> = file.lines().map(|line| line.split(',').collect()).collect();
    let cell = |name: &str| -> f64 {
        lines[6][lines[0].iter().position(|known| *known == name).unwrap()].parse().unwrap()
    };
    assert_eq!(cell("x"), 2.0);
    for (name, wanted) in [
        ("mode_1_u_im", 4.0 * (-2_f64).exp() * 2.5_f64.sin()),
        ("mode_2_v_re", -2.0 * (-2_f64).exp() * 1.5_f64.cos()),
        ("mode_2_density_re", 12.0 * (-4_f64).exp() * 0.5_f64.cos()),
    ] {
        assert!((cell(name) - wanted).abs() < 1e-14, "{name}");
    }
}
