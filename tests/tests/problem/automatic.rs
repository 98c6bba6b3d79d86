//! Automatic grids, against closed forms and against generous grids.

use crate::{assert_refused, assert_sound, rows, solve, text, tools};
use std::f64::consts::PI;

#[test]
fn closed_forms_are_met_without_a_grid() {
    for (model, energy) in [
        ("potential = \"x^2/2\"", 0.5),
        ("potential = \"(x - 300)^2/2 - 7\"", -6.5),
        ("potential = \"(0.01*x)^2/2\"", 0.005),
        ("potential = \"((x - 3)^2 + 900*(y + 1)^2)/2\"", 15.5),
        ("potential = \"(x^2 + 4*y^2 + z^2/16)/2\"", 1.625),
        // Pöschl–Teller wells, V = −λ(λ + 1) sech²x / 2, have E = −λ²/2.
        ("potential = \"-3*sech(x)^2\"", -2.0),
        ("potential = \"-0.055*sech(x)^2\"", -0.005),
        // A soliton has E = −β²/24.
        ("dimensions = 1\nbeta = -4", -2.0 / 3.0),
        ("dimensions = 1\nbeta = -0.3", -0.00375),
        ("potential = \"(x^2 + 2.25*y^2)/2\"\nomega = 0.6", 1.241_937_632_650_972),
    ] {
        assert_sound(&rows(&format!("[model]\n{model}"))[0], "energy", energy, 1e-8);
    }
}

#[test]
fn hard_problems_agree_with_a_generous_grid() {
    for (model, grid) in [
        ("potential = \"x^2/2\"\nbeta = 1e5", "box = [[-64, 64]]\npoints = 4096"),
        (
            "potential = \"x^2/2 + 200*sin(4*pi*x)^2\"\nbeta = 50",
            "box = [[-12, 12]]\npoints = 4096",
        ),
        (
            "potential = \"x^2/2 + 30*exp(-(x - 0.37)^2/0.0004)\"\nbeta = 50",
            "box = [[-12, 12]]\npoints = 4096",
        ),
        (
            "potential = \"(x^2 - 100)^2/400 + 0.05*x\"\nbeta = 20",
            "box = [[-24, 24]]\npoints = 512",
        ),
        (
            "potential = \"(x^2 + y^2)/2 + 40*exp(-x^2 - y^2)\"\nbeta = 900",
            "box = [[-12, 12], [-12, 12]]\npoints = 192",
        ),
        (
            "potential = [\"x^2/2\", \"(x - 2)^2/2\"]\nbeta = [[100, 60], [60, 80]]\nmasses = [1, 5]",
            "box = [[-16, 16]]\npoints = 1024",
        ),
    ] {
        let wanted =
            rows(&format!("[model]\n{model}\n[grid]\n{grid}"))[0]["energy"].as_f64().unwrap();
        assert_sound(
            &rows(&format!("[model]\n{model}"))[0],
            "energy",
            wanted,
            1e-8 * (wanted / 10.0).max(1.0),
        );
    }
}

#[test]
fn only_what_is_missing_is_chosen_and_reported() {
    let packed = tools(&["pack", "-"], "[grid]\nbox = [[0, 1]]\nboundary = \"dirichlet\"");
    assert_eq!(text(&packed.stderr), "note: chose the grid: points = [16]\n");
    assert_sound(&solve(&packed)[0], "energy", PI * PI / 2.0, 1e-10);
    let packed = tools(&["pack", "-"], "[grid]\npoints = [100]\n[model]\npotential = \"x^2/2\"");
    assert!(text(&packed.stderr).contains("box = [[-") && !text(&packed.stderr).contains("points"));
    assert_sound(&solve(&packed)[0], "energy", 0.5, 1e-8);
}

#[test]
fn one_grid_serves_the_extremes_of_a_scan() {
    let problem = "[parameters]\nw = 1\nc = 0\n[model]\npotential = \"w^2*(x - c)^2/2\"\n[scan]\nw = [1, 20, 0.1]\nc = [-5, 30]";
    for row in rows(problem) {
        assert_sound(&row, "energy", row["w"].as_f64().unwrap() / 2.0, 1e-8);
    }
}

#[test]
fn a_collapse_spoils_neither_the_grid_nor_the_other_points() {
    let rows = rows("[model]\npotential = \"(x^2 + y^2)/2\"\n[scan]\nbeta = [1, -8, 2]");
    assert_eq!(rows[1]["status"], "collapsed");
    assert_sound(&rows[2], "energy", 1.146_728_486_685, 1e-8);
}

#[test]
fn what_cannot_be_chosen_is_said() {
    for model in [
        "dimensions = 1\nbeta = 1",
        "potential = \"x\"",
        "potential = \"sin(x)^2 + sin(y)^2\"\nbeta = 1",
        "potential = \"x^2/2 + y^2/2\"\nomega = 1.1",
        "potential = \"x^2\"\ndimensions = 2",
    ] {
        assert_refused(
            &tools(&["pack", "-"], &format!("[model]\n{model}")),
            &["does not confine", "`box`"],
        );
    }
    let cramped = rows("[grid]\nbox = [[-2, 2]]\n[model]\npotential = \"x^2/2\"");
    assert_eq!(cramped[0]["warnings"][0], "box-too-small");
    let step = tools(&["pack", "-"], "[model]\npotential = \"50*(abs(x) > 1.234)\"");
    assert!(step.status.success() && text(&step.stderr).contains("could not be confirmed"));
    let scheme =
        tools(&["pack", "-"], "[model]\npotential = \"(x^2 + y^2)/2\"\n[solver]\nkinetic = \"fd\"");
    assert!(text(&scheme.stderr).contains("finite differences"));
}
