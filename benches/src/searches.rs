//! Whole searches among several minima.

use crate::pair::Pair;
use crate::peers::{answer, peer_file};
use crate::process::Jobs;
use crate::{figure, row, table};
use nadir_format::Outcome;
use std::process::Command;

const ROTATING_BALL: &str = r#"
grid = { box = [[-10, 10], [-10, 10], [-10, 10]], points = [64, 64, 64] }
model = { potential = "(x^2 + y^2 + z^2)/2", beta = 500, omega = 0.7 }
"#;

const SUPERSOLID: &str = r#"
[atoms]
species = "Dy164"
number = 40000
scattering_length = "95 a0"
dipolar_length = "132 a0"
trap = ["30 Hz", "60 Hz", "90 Hz"]
lhy = true
"#;

/// The examples, and a rotating trap in 3D, each with the energy that it must reach.
fn problems() -> [(&'static str, String, f64); 3] {
    let example = |name: &str| {
        std::fs::read_to_string(nadir_tests::root().join(format!("data/{name}.toml")))
            .expect("the example")
    };
    [
        ("vortex lattice", example("vortex-lattice"), 4.777_738_8),
        ("droplet array", example("droplet-array"), 23.512_291),
        ("rotating 3D trap", ROTATING_BALL.to_owned(), 4.484_01),
    ]
}

fn column(result: &Outcome, name: &str) -> f64 {
    result.columns.number(name).expect("a column")
}

fn shape(result: &Outcome) -> Vec<usize> {
    result.grid.iter().map(|axis| axis.points).collect()
}

pub fn costs() {
    table(
        "A whole search, on one thread",
        &["problem", "grid", "steps", "seconds", "pairs", "peak MB"],
    );
    for (name, problem, highest) in problems() {
        let jobs = Jobs::pack(&problem);
        let (seconds, results) = jobs.solve(1, "auto");
        assert!(column(&results[0], "energy") < highest, "the {name} is not the lowest");
        let shape = shape(&results[0]);
        row(&[
            name.to_owned(),
            name_of(&shape),
            column(&results[0], "steps").to_string(),
            figure(seconds),
            figure(Pair::new(&shape).cost(3, || jobs.seconds(1, "auto"))),
            figure(jobs.peak_bytes() / 1e6),
        ]);
    }

    // `pack` uses every core, so this counts processor time.
    let before = processor_seconds();
    let jobs = Jobs::pack(SUPERSOLID);
    let results = jobs.solve(1, "auto").1;
    let seconds = processor_seconds() - before;
    assert!(column(&results[0], "energy") < 18.585_396, "the supersolid is not the lowest");
    row(&[
        "supersolid, with `pack`; pairs of 128 × 72 × 80".to_owned(),
        name_of(&shape(&results[0])),
        column(&results[0], "steps").to_string(),
        figure(seconds),
        figure(Pair::new(&[128, 72, 80]).cost(9, || seconds)),
        figure(jobs.peak_bytes() / 1e6),
    ]);
}

/// Of the children that have ended, from Linux's count in hundredths.
fn processor_seconds() -> f64 {
    let status = std::fs::read_to_string("/proc/self/stat").expect("Linux");
    let fields = status.rsplit(')').next().expect("a name").split_whitespace().skip(13).take(2);
    fields.map(|ticks| ticks.parse::<f64>().expect("a count") / 100.0).sum()
}

fn name_of(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

pub fn beside_numpy() {
    let columns = ["problem", "seconds", "over nadir's whole search", "difference of E"];
    table("Preconditioned CG in NumPy, from one good start", &columns);
    for ((name, problem, _), kind) in problems().into_iter().zip(["vortices", "droplets"]) {
        let (seconds, results) = Jobs::pack(&problem).solve(1, "auto");
        let couplings = ["beta", "dipolar", "gamma"].map(|key| results[0].settings.number(key));
        let numbers =
            couplings.into_iter().flatten().chain(results[0].grid.iter().map(|axis| axis.max));
        let mut python = Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
        python
            .arg(peer_file("numpy_search.py"))
            .arg(kind)
            .args(numbers.map(|number| number.to_string()));
        let cells =
            answer(&mut python).map_or(["did not run", "", ""].map(str::to_owned), |peer| {
                let difference = format!("{:.0e}", peer.energy - column(&results[0], "energy"));
                [figure(peer.seconds), figure(peer.seconds / seconds), difference]
            });
        row(&[&[name.to_owned()], &cells[..]].concat());
    }
}
