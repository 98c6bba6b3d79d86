//! The keys of spin: their scans, their laboratory units and their refusals.

use crate::*;
use std::f64::consts::{PI, TAU};

const GRID: &str = "[grid]\nbox = [[-8, 8]]\npoints = 64\n";
const SPINOR: &str = "[model]\npotential = \"x^2/2\"\nspin = 1\nbeta = 20\nspin_exchange = 2\n";
const RUBIDIUM: &str = "[grid]\nbox = [[-4, 4], [-4, 4], [-4, 4]]\npoints = 8\n\
    [atoms]\nspecies = \"Rb87\"\nnumber = 1000\ntrap = [\"50 Hz\", \"60 Hz\", \"70 Hz\"]\n\
    scattering_length = [\"4 nm\", \"5 nm\", \"7 nm\"]\n[model]\nspin = 2\n";

#[test]
fn an_entry_of_spin_orbit_is_scanned_in_either_spelling() {
    let model =
        "[model]\npotential = \"x^2/2\"\nbeta = [[0, 0], [0, 0]]\nspin_orbit = { xy = 3 }\n";
    for line in ["spin_orbit.xy = [1, 2]", "spin_orbit_xy = { from = 1, to = 2, count = 2 }"] {
        let jobs = jobs(read(source(&format!("{GRID}{model}[scan]\n{line}"))));
        let energies: Vec<f64> = jobs.iter().map(|job| column(&solve(job), "energy")).collect();
        assert_near(&energies, &[0.5 - 0.5, 0.5 - 2.0], 1e-9);
    }
}

#[test]
fn a_spinor_has_its_columns() {
    let outcome = solve(&job(&format!("{GRID}{SPINOR}magnetization = -1\nlinear_zeeman = 3")));
    let names = ["norm_3", "magnetization", "transverse_magnetization", "zeeman_energy"];
    assert_near(&names.map(|name| column(&outcome, name)), &[1.0, -1.0, 0.0, 3.0], 1e-12);
    let [spin, contact] = ["spin_energy", "interaction_energy"].map(|name| column(&outcome, name));
    assert_near(&[spin / contact], &[0.1], 1e-12);
}

#[test]
fn laboratory_numbers_become_the_couplings() {
    let fields = "linear_zeeman = \"1 kHz\"\nquadratic_zeeman = \"5 Hz\"\n\
                  spin_orbit = { xz = \"recoil(800 nm) * 800 nm / pi\" }";
    let job = job(&format!("{RUBIDIUM}{fields}"));
    let (hbar, mass) = (1.054_571_817_6e-34, 1.443_160_897e-25);
    let length = f64::sqrt(hbar / (mass * TAU * 50.0));
    let [g0, g2, g4] = [4e-9, 5e-9, 7e-9].map(|a| 4.0 * PI * 1000.0 * a / length);
    let couplings = [4.0 * g2 + 3.0 * g4, g4 - g2, 7.0 * g0 - 10.0 * g2 + 3.0 * g4];
    let of = |job: &Job, keys: [&str; 3]| keys.map(|key| job.settings.number(key).unwrap());
    let names = ["beta", "spin_exchange", "singlet"];
    assert_near(&of(&job, names), &couplings.map(|c| c / 7.0), 1e-7);
    // The recoil speed ħk/m is kℓ in the solver's units.
    let fields = of(&job, ["linear_zeeman", "quadratic_zeeman", "spin_orbit_xz"]);
    assert_near(&fields, &[20.0, 0.1, TAU / 800e-9 * length], 1e-7);
    assert_eq!(potential(&job, 4), potential(&job, 0));

    let one = crate::job(&RUBIDIUM.replace(", \"7 nm\"", "").replace("spin = 2", "spin = 1"));
    let found = of(&one, ["beta", "spin_exchange", "spin"]);
    assert_near(&found, &[(g0 + 2.0 * g2) / 3.0, (g2 - g0) / 3.0, 1.0], 1e-7);
}

#[test]
fn mistakes_are_refused_with_their_mend() {
    for (old, new, words) in [
        ("spin = 1", "spin = 0.5", "must be 1 or 2"),
        ("spin = 1", "", "no effect without `spin`"),
        ("beta = 20", "beta = [[1, 2], [2, 1]]", "one number"),
        ("beta", "norms = 1\nbeta", "give `magnetization`"),
        ("beta", "singlet = 1\nbeta", "is for spin = 2"),
        ("beta", "spin_orbit = 2\nbeta", "must be a table"),
        ("beta", "spin_orbit = { xw = 2 }\nbeta", "is no entry of `spin_orbit`"),
        ("beta", "spin_orbit = { yz = 2 }\nbeta", "an axis that the grid lacks"),
        ("\"x^2/2\"", "[0, 0]", "each state of the spin"),
        ("[model]", "[scan]\nspin = [1, 2]\n[model]", "cannot be scanned"),
    ] {
        assert_refused(read(source(&format!("{GRID}{}", SPINOR.replace(old, new)))), words);
    }
    for (old, new, words) in [
        (", \"7 nm\"", "", "a0, a2 and a4"),
        ("number", "dipolar_length = \"1 nm\"\nnumber", "would turn with the spin"),
        ("spin = 2", "spin = 2\nspin_exchange = 1", "follows from [atoms]"),
        ("spin = 2", "spin = 2\nspin_orbit = { xz = \"1 kHz\" }", "units"),
    ] {
        assert_refused(read(source(&RUBIDIUM.replace(old, new))), words);
    }
}

#[test]
fn a_start_may_leave_some_components_of_a_spinor_empty() {
    let polar = format!("{GRID}{SPINOR}quadratic_zeeman = 1\n[start]\nstate = [0, 'exp(-x^2)', 0]");
    assert_near(&[column(&solve(&job(&polar)), "norm_2")], &[1.0], 1e-12);
    assert_refused(read(source(&polar.replace("'exp(-x^2)'", "0"))), "is 0 on the whole grid");
}
