//! `[atoms]`, against values that were computed independently.

use crate::{assert_refused, assert_sound, rows, text, tools};

fn atoms(species: &str, number: f64, length: f64, [x, y, z]: [u32; 3]) -> String {
    format!(
        "[atoms]\nspecies = \"{species}\"\nnumber = {number}\nscattering_length = \"{length} a0\"\n\
         trap = [\"{x} Hz\", \"{y} Hz\", \"{z} Hz\"]\n"
    )
}

#[test]
fn rubidium_in_three_and_two_dimensions() {
    let round = &rows(&atoms("Rb87", 1e5, 100.4, [50, 50, 100]))[0];
    assert_sound(round, "mu_hz", 1020.6297, 0.01);
    assert_sound(round, "rms_x_um", 3.670623, 4e-5);
    let flat = &rows(&(atoms("Rb87", 5e3, 100.4, [20, 20, 2000]) + "dimensions = 2"))[0];
    assert_sound(flat, "mu_hz", 266.37743, 0.003);
}

#[test]
fn dysprosium_with_dipoles_and_fluctuations() {
    let problem =
        atoms("Dy164", 1e4, 120.0, [60, 60, 90]) + "dipolar_length = \"130.8 a0\"\nlhy = true";
    assert_sound(&rows(&problem)[0], "mu_hz", 595.06315, 0.006);
}

#[test]
fn a_box_that_changes_through_a_scan_is_not_announced_as_fixed() {
    let note = |scan: &str| {
        let problem = atoms("Rb87", 100.0, 100.0, [10, 9000, 9000]) + "dimensions = 1\n" + scan;
        text(&tools(&["pack", "-"], &problem).stderr).to_owned()
    };
    let varying = note("[scan]\ntrap_x = [\"2 Hz\", \"40 Hz\"]");
    assert!(varying.contains("µm (at trap_x = 40), which scales"), "{varying}");
    assert!(note("[scan]\nnumber = [10, 100]").contains("(µm), points"));
}

#[test]
fn a_free_axis_is_refused_only_if_nothing_holds_the_cloud() {
    let packed = tools(&["pack", "-"], &atoms("Rb87", 100.0, 100.0, [0, 90, 90]));
    assert_refused(&packed, &["does not confine", "`box`"]);
}

/// A force F shifts an oscillator by F/mω² and lowers it by half of F times that.
#[test]
fn an_added_potential_is_in_hertz_over_micrometres() {
    let problem = atoms("Na23", 1.0, 0.0, [40, 900, 900])
        + "dimensions = 1\n[model]\npotential = \"7 - 10*x\"";
    let stiffness =
        3.817_541e-26 * (std::f64::consts::TAU * 40.0).powi(2) * 1e-12 / 6.626_070_15e-34;
    let row = &rows(&problem)[0];
    assert_sound(row, "center_x_um", 10.0 / stiffness, 1e-5);
    assert_sound(row, "energy_hz", 20.0 + 7.0 - 50.0 / stiffness, 1e-4);
}
