//! The same ground states from NumPy, SciPy and XMDS2, each on one thread.

use crate::pair::{Pair, median, seconds};
use crate::problems::Trap;
use crate::process::{Jobs, finish};
use crate::{figure, row, table};
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

/// What a solver reached, and in how many seconds.
pub struct Answer {
    pub seconds: f64,
    pub energy: f64,
    pub mu: f64,
}

pub fn peer_file(name: &str) -> PathBuf {
    nadir_tests::root().join("benches/peers").join(name)
}

/// Reads the line `answer SECONDS ENERGY MU` that every peer prints.
pub fn answer(command: &mut Command) -> Option<Answer> {
    let output =
        command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    let line = text.lines().find_map(|line| line.trim().strip_prefix("answer "))?;
    let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().ok()).collect::<Option<_>>()?;
    let [seconds, energy, mu] = numbers.try_into().ok()?;
    Some(Answer { seconds, energy, mu })
}

fn of_three(mut run: impl FnMut() -> Option<Answer>) -> Option<Answer> {
    let answers = [run()?, run()?, run()?];
    let seconds = median(answers.iter().map(|answer| answer.seconds));
    Some(Answer { seconds, ..answers[0] })
}

fn nadir(trap: Trap, rest: &str) -> Answer {
    let (seconds, results) = Jobs::pack(&trap.file("", rest)).solve(1, "auto");
    let [energy, mu] =
        ["energy", "mu"].map(|name| results[0].columns.number(name).expect("a column"));
    Answer { seconds, energy, mu }
}

fn python(method: &str, trap: Trap) -> Option<Answer> {
    let mut python = Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
    python.arg(peer_file("numpy_solvers.py")).arg(method);
    answer(
        python
            .args([trap.dimensions, trap.points, usize::from(trap.stirred)].map(|n| n.to_string())),
    )
}

/// XMDS2 on a round trap, with the longest stable step and just enough steps for 1e-8 of the energy.
fn xmds(trap: Trap) -> Option<Answer> {
    let (step, steps, mu) = match trap.dimensions {
        2 => (0.055, 33, (trap.beta() / std::f64::consts::PI).sqrt()),
        _ => (0.035, 71, (15.0 * trap.beta() / (4.0 * std::f64::consts::PI)).powf(0.4) / 2.0),
    };
    let axes = &["x", "y", "z"][..trap.dimensions];
    let each = |pattern: &str, glue: &str| {
        axes.iter().map(|axis| pattern.replace('@', axis)).collect::<Vec<_>>().join(glue)
    };
    let dimension = format!(r#"<dimension name="@" lattice="{}" domain="(-8, 8)"/>"#, trap.points);
    let blanks = [
        ("DIMENSIONS", each(&dimension, "")),
        ("POINT_BASIS", each("@", " ")),
        ("WAVE_BASIS", each("k@", " ")),
        ("R_SQUARED", each("@*@", " + ")),
        ("K_SQUARED", each("k@*k@", " + ")),
        ("BETA", trap.beta().to_string()),
        ("FIRST_MU", mu.to_string()),
        ("STEP", step.to_string()),
        ("STEPS", steps.to_string()),
    ];
    let template = std::fs::read_to_string(peer_file("trap.xmds")).ok()?;
    let script = blanks
        .iter()
        .fold(template, |script, (name, text)| script.replace(&format!("{{{name}}}"), text));
    let folder = TempDir::new().ok()?;
    std::fs::write(folder.path().join("trap.xmds"), script).ok()?;
    Command::new("xmds2")
        .arg("trap.xmds")
        .current_dir(&folder)
        .output()
        .ok()?
        .status
        .success()
        .then_some(())?;

    let mut simulation = Command::new(folder.path().join("trap"));
    // The first run plans its transforms patiently and saves the plans; it is not timed.
    finish(simulation.current_dir(&folder));
    of_three(|| {
        let mut found = None;
        let seconds = seconds(|| found = answer(&mut simulation));
        found.map(|found| Answer { seconds, ..found })
    })
}

pub fn compare() {
    table(
        "Beside the peers, one thread",
        &["trap", "solver", "pairs", "over nadir cg", "error of E", "error of μ"],
    );
    for trap in [Trap::new(2, 256), Trap::new(3, 64)]
        .into_iter()
        .flat_map(|trap| [trap, Trap { stirred: false, ..trap }])
    {
        let mut pair = Pair::new(&trap.shape());
        let exact = nadir(trap, "[solver]\ntolerance = 1e-12");
        let own = of_three(|| Some(nadir(trap, ""))).expect("nadir runs");
        let mut report = |solver: &str, answer: Option<&Answer>| {
            let mut cells = vec![
                format!("{} {}", if trap.stirred { "stirred" } else { "round" }, trap.name()),
                solver.to_owned(),
            ];
            cells.extend(answer.map_or(["did not run", "", "", ""].map(str::to_owned), |answer| {
                [
                    figure(pair.cost(41, || answer.seconds)),
                    figure(answer.seconds / own.seconds),
                    format!("{:.0e}", (answer.energy - exact.energy).abs()),
                    format!("{:.0e}", (answer.mu - exact.mu).abs()),
                ]
            }));
            row(&cells);
        };
        report("nadir cg", Some(&own));
        report("NumPy/SciPy preconditioned CG", of_three(|| python("cg", trap)).as_ref());
        if !trap.stirred {
            report("XMDS2", xmds(trap).as_ref());
        }
        if trap.dimensions == 2 {
            let scheme = format!(
                "[start]\nstate = \"exp(-{}/2)\"\n[solver]\nmethod = \"etd\"\ntau = 0.001",
                trap.squared([0.0; 3])
            );
            report("nadir etd, τ = 0.001", Some(&nadir(trap, &scheme)));
            report("NumPy etd, τ = 0.001", python("etd", trap).as_ref());
        }
    }
}
