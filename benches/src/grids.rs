//! What an automatic grid costs beside the solve that it serves.

use crate::pair::{median, seconds};
use crate::process::Jobs;
use crate::{figure, row, table};

const RUBIDIUM: &str =
    "[atoms]\nspecies = \"Rb87\"\nnumber = 1e5\nscattering_length = \"100.4 a0\"\n";
const DYSPROSIUM: &str = "[atoms]\nspecies = \"Dy164\"\ndipolar_length = \"132 a0\"\nlhy = true\n";

/// Each problem's name, the rounds that it is timed for, and its file in two parts.
const PROBLEMS: [(&str, usize, &str, &str); 12] = [
    ("1D trap", 9, "[model]\n", "potential = \"x^2/2\"\nbeta = 1254.8"),
    (
        "1D, two far wells",
        9,
        "[model]\n",
        "potential = \"-15*exp(-x^2/0.49) - 10.1*exp(-(x - 13.6)^2/4)\"\nbeta = 8.6",
    ),
    (
        "2D lattice in a trap",
        9,
        "[model]\n",
        "potential = \"(x^2 + y^2)/2 + 50*(sin(pi*x)^2 + sin(pi*y)^2)\"\nbeta = 100",
    ),
    (
        "2D immiscible mixture",
        5,
        "[model]\n",
        "potential = \"(x^2 + y^2)/2\"\nbeta = [[200, 260], [260, 180]]",
    ),
    ("2D vortex lattice", 3, "[model]\n", "potential = \"(x^2 + y^2)/2\"\nbeta = 500\nomega = 0.8"),
    ("3D trap", 9, RUBIDIUM, "trap = [\"50 Hz\", \"50 Hz\", \"100 Hz\"]"),
    ("cigar, 5 Hz by 2 kHz", 5, RUBIDIUM, "trap = [\"5 Hz\", \"2 kHz\", \"2 kHz\"]"),
    ("pancake, 10 Hz by 2 kHz", 5, RUBIDIUM, "trap = [\"10 Hz\", \"10 Hz\", \"2 kHz\"]"),
    (
        "crossed beams with gravity",
        5,
        RUBIDIUM,
        "[model]\npotential = \"-296000*exp(-2*(y^2 + z^2)/60^2) - 115000*exp(-2*(x^2 + y^2)/40^2) + 2136*z\"",
    ),
    ("free droplet", 3, "[model]\n", "dimensions = 3\nbeta = -3\ngamma = 2.5\nnorms = [500]"),
    ("free dipolar droplet", 1, DYSPROSIUM, "number = 1e4\nscattering_length = \"80 a0\""),
    (
        "supersolid",
        1,
        DYSPROSIUM,
        "number = 4e4\nscattering_length = \"95 a0\"\ntrap = [\"30 Hz\", \"60 Hz\", \"90 Hz\"]",
    ),
];

pub fn costs() {
    table(
        "Choosing a grid beside solving on it, whole processes on all cores",
        &["problem", "points", "`pack`, ms", "solve, ms", "ratio"],
    );
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for (name, rounds, head, rest) in PROBLEMS {
        let problem = format!("{head}{rest}\n");
        let (mut packs, mut solves, mut points) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..rounds {
            let mut jobs = None;
            packs.push(seconds(|| jobs = Some(Jobs::pack(&problem))));
            let (time, results) = jobs.expect("it was packed").solve(cores, "auto");
            solves.push(time);
            points = results[0].grid.iter().map(|axis| axis.points.to_string()).collect();
        }
        let [pack, solve] = [packs, solves].map(|times| 1e3 * median(times.into_iter()));
        row(&[
            name.to_owned(),
            points.join(" × "),
            figure(pack),
            figure(solve),
            figure(pack / solve),
        ]);
    }
}
