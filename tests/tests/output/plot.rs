use super::*;

fn with_state(components: usize, dimensions: usize, complex: bool) -> Outcome {
    let mut outcome = point(0, 1);
    outcome.grid = vec![Axis::new(-1.0, 1.0, 3, Boundary::Neumann); dimensions];
    let shape = [vec![components], vec![3; dimensions]].concat();
    let doubles = shape.iter().product::<usize>() * (1 + usize::from(complex));
    let values = (0..doubles).map(|at| 1.0 + (at % 5) as f64).collect();
    outcome.datasets = vec![Dataset::new("state", shape, complex, values)];
    outcome
}

#[test]
fn a_state_gets_the_panels_of_its_kind() {
    let kinds = [(1, 2, false, 1), (1, 2, true, 2), (2, 2, false, 2), (1, 3, false, 3)];
    for (components, dimensions, complex, panels) in kinds {
        assert_eq!(maps(&svg(&[], &stream([with_state(components, dimensions, complex)]))), panels);
    }
    assert_labels(&svg(&["--slices"], &stream([with_state(1, 3, false)])), &["z = 0", "density"]);
}

#[test]
fn a_profile_has_its_potential_its_units_and_its_doubts() {
    let mut outcome = with_state(1, 1, false);
    outcome.datasets.push(Dataset::new("potential", vec![1, 3], false, vec![1.0, 0.0, 1.0]));
    for note in ["unit_length_um", "unit_energy_hz", "atom_number"] {
        outcome.notes.set(note, Value::Float(100.0));
    }
    outcome.status = "stalled".into();
    let labels = ["x (µm)", "density (µm⁻¹)", "potential (Hz)", "−100", "stalled"];
    assert_labels(&svg(&[], &stream([outcome])), &labels);
}

#[test]
fn a_scan_marks_failures_and_escapes_names() {
    let scan = (0..4).map(|index| {
        let mut outcome = point(index, 4);
        outcome.scanned = Default::default();
        outcome.scanned.set("a<b", Value::Float(10_f64.powi(index as i32)));
        if index == 2 {
            outcome.status = "collapsed".into();
            outcome.columns.set("energy", Value::Float(-1e6));
        }
        outcome
    });
    // A logarithmic axis, and a scale that ignores the collapsed point's energy.
    assert_labels(&svg(&[], &stream(scan)), &["a&lt;b", "energy", "collapsed", "10", "100", "2.0"]);
}

#[test]
fn further_scanned_names_are_held() {
    let scan = stream((0..8).map(|index| {
        let mut outcome = point(index, 8);
        for (name, bit) in [("beta", 4), ("depth", 2), ("tilt", 1)] {
            outcome.scanned.set(name, Value::Float((index & bit) as f64));
        }
        outcome
    }));
    let map = svg(&[], &scan);
    assert_labels(&map, &["beta = 0", "depth", "tilt"]);
    assert_eq!(maps(&map), 1);
    assert_labels(&svg(&["--at", "depth=1.9", "--lines"], &scan), &["depth = 2", "beta = 4"]);
    assert_eq!(maps(&svg(&["--column", "steps", "--column", "energy"], &scan)), 2);
}

#[test]
fn a_history_names_its_grids_and_a_png_is_written() {
    let mut outcome = point(0, 1);
    let history =
        [("energy", [3.0, 2.0, 1.0]), ("measure", [1.0, 1e-4, 0.0]), ("points", [6.0, 12.0, 12.0])];
    for (name, values) in history {
        outcome.datasets.push(Dataset::new(
            &format!("history_{name}"),
            vec![3],
            false,
            values.into(),
        ));
    }
    let input = stream([outcome]);
    assert_labels(&svg(&["--history"], &input), &["step", "residual", "6 points", "12 points"]);
    let folder = Folder::new();
    succeeds(&["plot", "-o", &folder.path("a.png")], &input);
    assert!(std::fs::read(folder.path("a.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn what_cannot_be_drawn_is_refused_with_its_mend() {
    let folder = Folder::new();
    let plot = ["plot", "-o", &folder.path("a.png")];
    let (mut stateless, scan) = (point(0, 1), points(0..2, 2));
    stateless.datasets.clear();
    fails(&plot, &stream([stateless]), &["--no-state"]);
    let refusals: [(&[&str], _); 4] = [
        (&["--history"], "nadir --history"),
        (&["--column", "enrgy"], "steps, energy"),
        (&["--at", "depth=1"], "beta"),
        (&["--slices"], "--index"),
    ];
    for (flags, mend) in refusals {
        fails(&[&plot, flags].concat(), &scan, &[mend]);
    }
    fails(&["plot", "-o", &folder.path("a.pdf")], &scan, &[".png or .svg"]);
    assert_eq!(folder.files(), 0);
}

#[test]
fn axes_name_their_quantity_and_its_unit() {
    let scan = stream((0..3).map(|index| {
        let mut outcome = in_lab(point(index, 3));
        outcome.notes.set("scan_unit.beta", Value::Text("uK".into()));
        outcome.notes.set("observables", Value::Text("left_hz".into()));
        for name in ["mu_1", "rms_x_2", "left_hz"] {
            outcome.columns.set(name, Value::Float(index as f64));
        }
        outcome
    }));
    assert_labels(&svg(&[], &scan), &["energy (Hz)", "beta (µK)"]);
    let columns = ["mu_1_hz", "rms_x_2_um", "left_hz"].map(|name| ["--column", name]).concat();
    assert_labels(&svg(&columns, &scan), &["μ₁ (Hz)", "rms x₂ (µm)", "left_hz"]);
    assert_labels(&svg(&["--at", "beta=1 µK"], &scan), &["beta = 1 µK, E = 75 Hz"]);
    let folder = Folder::new();
    fails(
        &["plot", "-o", &folder.path("a.png"), "--at", "beta=1nK"],
        &scan,
        &["in µK, not in `nK`"],
    );
}

#[test]
fn holding_every_name_draws_that_state() {
    let mut scan = Vec::from_iter((0..6).rev().map(|index| {
        let mut outcome = point(index, 6);
        outcome.scanned.set("beta", Value::Float((index / 3) as f64));
        outcome.scanned.set("depth", Value::Float((index % 3) as f64));
        outcome
    }));
    let (holds, input) = (["--at", "depth=1.5", "--at", "beta=7"], stream(scan.clone()));
    assert!(svg(&holds, &input) == svg(&["--index", "4"], &input));
    assert_eq!(maps(&svg(&holds[..2], &input)), 0);
    assert_eq!(maps(&svg(&[&holds[..], &["--column", "energy"]].concat(), &input)), 0);
    scan.iter_mut().for_each(|outcome| outcome.datasets.clear());
    assert_labels(&svg(&holds, &stream(scan)), &["energy", "beta = 1"]);
}
