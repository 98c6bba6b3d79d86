//! Any trap, and several species, against the formulas in SI units.

use crate::*;
use nadir_format::Value;
use std::f64::consts::{PI, TAU};

const HBAR: f64 = 1.054_571_817_6e-34;
const BOHR: f64 = 5.291_772_105e-11;
const MASSES: [f64; 2] = [1.443_160_897e-25, 3.817_541_0e-26];
const LENGTHS: [f64; 4] = [100.0, 30.0, 30.0, 55.0];
const MIXTURE: &str = r#"[grid]
box = [[2, 4], [0, 2], [0, 2]]
points = 1
[atoms]
species = ["Rb87", "Na23"]
number = [3000, 1000]
scattering_length = [["100 a0", "30 a0"], ["30 a0", "55 a0"]]
trap = [["20 Hz", "1 kHz", "2 kHz"], ["30 Hz", "3 kHz", "5 kHz"]]
"#;

fn list(job: &Job, key: &str) -> Vec<f64> {
    let Some(Value::Floats(list)) = job.settings.get(key) else { panic!("no list {key}") };
    list.clone()
}

/// gⱼₖ in J m³.
fn coupling(jk: usize) -> f64 {
    TAU * HBAR * HBAR * LENGTHS[jk] * BOHR * (1.0 / MASSES[jk / 2] + 1.0 / MASSES[jk % 2])
}

#[test]
fn each_species_has_its_mass_its_trap_and_its_couplings() {
    let (length, energy) = ((HBAR / (MASSES[0] * TAU * 20.0)).sqrt(), HBAR * TAU * 20.0);
    let whole = job(&format!(
        "{MIXTURE}[model]\npotential = \"weight*x\"\n[parameters]\nweight = \"gravity\""
    ));
    let beta = |jk| 4000.0 * coupling(jk) / (energy * length.powi(3));
    assert_near(&list(&whole, "beta"), &[0, 1, 2, 3].map(beta), 1e-7);
    assert_near(&list(&whole, "norms"), &[0.75, 0.25], 0.0);
    assert_near(&list(&whole, "masses"), &[1.0, MASSES[1] / MASSES[0]], 1e-7);
    for (j, frequency) in [20.0, 30.0].into_iter().enumerate() {
        let joules = MASSES[j] * ((TAU * frequency * 2e-6_f64).powi(2) / 2.0 + 9.806_65 * 2e-6);
        assert_near(&potential(&whole, j as u32), &[joules / (TAU * HBAR)], 1e-7);
    }

    // Two Gaussians of widths a and b overlap by 1/√(π (a² + b²)).
    let flat = job(&MIXTURE.replace(", [0, 2]]", "]"));
    let square = |j: usize| HBAR / (MASSES[j] * TAU * [2e3, 5e3][j]);
    let reduced = |jk| beta(jk) * length / (PI * (square(jk / 2) + square(jk % 2))).sqrt();
    assert_near(&list(&flat, "beta"), &[0, 1, 2, 3].map(reduced), 1e-7);
}

#[test]
fn the_power_term_is_petrovs() {
    let (length, energy) = ((HBAR / (MASSES[0] * TAU * 20.0)).sqrt(), HBAR * TAU * 20.0);
    let job = job(&format!("{MIXTURE}lhy = true"));
    let (weights, rho) = (list(&job, "gamma_weights"), [0.3, 0.8]);
    let found = 0.4
        * job.settings.number("gamma").unwrap()
        * (weights[0] * rho[0] + weights[1] * rho[1]).powf(2.5);
    let n = rho.map(|rho| 4000.0 * rho / length.powi(3));
    let sum = coupling(0) * n[0] + (MASSES[1] / MASSES[0]).powf(0.6) * coupling(3) * n[1];
    let density = 8.0 / (15.0 * PI * PI) * (MASSES[0] / (HBAR * HBAR)).powf(1.5) * sum.powf(2.5);
    assert_near(&[found / (density * length.powi(3) / (4000.0 * energy))], &[1.0], 1e-7);
}

#[test]
fn frozen_dipoles_keep_their_share_of_the_contact_term() {
    let job = job(&format!("{TUBE}dipolar_length = \"40 a0\"\n[grid]\nbox = [[0, 1]]\npoints = 8"));
    let [beta, dipolar, width] =
        ["beta", "dipolar", "frozen_length"].map(|key| job.settings.number(key).unwrap());
    assert_near(
        &[dipolar / beta, width],
        &[0.4, (HBAR / (MASSES[0] * TAU * 9e3)).sqrt() * 1e6],
        1e-8,
    );
}

#[test]
fn without_a_trap_along_x_the_unit_is_a_micrometre() {
    let free = "[atoms]\nspecies = \"Rb87\"\nnumber = 1\nscattering_length = \"0 a0\"\n\
                [grid]\nbox = [[0, 2], [0, 2], [0, 2]]\npoints = 8\nboundary = \"dirichlet\"\n";
    let outcome = solve(&job(free));
    assert_eq!(outcome.notes.number("unit_length_um"), Some(1.0));
    let hertz = column(&outcome, "energy") * outcome.notes.number("unit_energy_hz").unwrap();
    assert_near(&[hertz], &[3.0 * TAU * HBAR / (8.0 * MASSES[0] * 4e-12)], 1e-8);

    let scan = jobs(read(source(&format!("{free}[scan]\ntrap_x = [\"0 Hz\", \"100 Hz\"]"))));
    let corner = MASSES[0] * (TAU * 100.0 * 0.125e-6_f64).powi(2) / (2.0 * TAU * HBAR);
    assert_near(&[potential(&scan[0], 0)[0], potential(&scan[1], 0)[0]], &[0.0, corner], 1e-8);
}

#[test]
fn what_is_not_supported_is_refused() {
    for (old, new, words) in [
        ("[\"30 a0\", \"55", "[\"31 a0\", \"55", "symmetric"),
        ("[3000, 1000]", "[1, 2, 3]", "one for each species"),
        ("[[\"100 a0\", \"30 a0\"], [\"30 a0\", \"55 a0\"]]", "\"9 a0\"", "must be a matrix"),
        ("number", "dipolar_length = \"9 a0\"\nnumber", "one species only"),
        ("[atoms]", "[scan]\nnumber = [1]\n[atoms]", "is a list"),
        ("[atoms]", "[scan]\ntrap_z = [\"1 Hz\"]\n[atoms]", "every species"),
        ("[atoms]", "[model]\nnorms = 1\n[atoms]", "follows from [atoms]"),
    ] {
        assert_refused(read(source(&MIXTURE.replace(old, new))), words);
    }
    let oval = TUBE.replace("\"9 kHz\"]", "\"8 kHz\"]") + "dipolar_length = \"9 a0\"";
    assert_refused(read(source(&oval)), "two different widths");
    assert_refused(read(source(&TUBE.replace("trap", "#"))), "lacks `trap`");
}
