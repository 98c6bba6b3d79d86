//! The commands that read streams, on made-up results whose every number is known.

mod export;
mod inspect;
mod merge;
mod modes;
mod picture;
mod plot;
mod states;
mod summary;
mod table;
mod transitions;

use nadir_format::{Axis, Boundary, Dataset, Outcome, Place, Value, write_result};
use picture::*;
use std::process::Output;

/// Point `index` of a scan of `count` over `beta`, with a 4 × 3 state of 100 index + 10 i + j.
fn point(index: u64, count: u64) -> Outcome {
    let mut outcome = Outcome::default();
    outcome.index = index;
    outcome.digest = index;
    outcome.place = Place::new(7, index, count, count);
    outcome.grid = vec![
        Axis::new(-2.0, 2.0, 4, Boundary::Periodic),
        Axis::new(0.0, 3.0, 3, Boundary::Dirichlet),
    ];
    outcome.status = "converged".into();
    outcome.scanned.set("beta", Value::Float(index as f64));
    outcome.columns.set("steps", Value::Int(5));
    outcome.columns.set("energy", Value::Float(index as f64 + 0.5));
    let values = (0..12).map(|at| (100 * index + 10 * (at / 3) + at % 3) as f64).collect();
    outcome.datasets.push(Dataset::new("state", vec![1, 4, 3], false, values));
    outcome
}

/// A lone result on periodic axes (half their length, and their points), without datasets.
fn on_grid(axes: &[(f64, usize)]) -> Outcome {
    let mut outcome = point(0, 1);
    let axis = |&(end, points): &(f64, usize)| Axis::new(-end, end, points, Boundary::Periodic);
    (outcome.grid, outcome.scanned) = (axes.iter().map(axis).collect(), Default::default());
    outcome.datasets.clear();
    outcome
}

/// Adds the dataset `name`, with `leading` axes before the grid's. `value` gets the number of the
/// field along those, and the position; it gives a real part, or that and an imaginary part.
fn add_field<const PARTS: usize>(
    outcome: &mut Outcome,
    name: &str,
    leading: &[usize],
    value: impl Fn(usize, [f64; 3]) -> [f64; PARTS],
) {
    let shape =
        Vec::from_iter(leading.iter().copied().chain(outcome.grid.iter().map(|a| a.points)));
    let values = (0..shape.iter().product()).flat_map(|mut rest: usize| {
        let mut position = [0.0; 3];
        for (axis, place) in outcome.grid.iter().zip(&mut position).rev() {
            (*place, rest) = (axis.coordinate(rest % axis.points), rest / axis.points);
        }
        value(rest, position)
    });
    let values = values.collect();
    outcome.datasets.push(Dataset::new(name, shape, PARTS == 2, values));
}

fn gaussian([x, y, z]: [f64; 3]) -> f64 {
    (-(x * x + y * y + z * z) / 2.0).exp()
}

/// Gives `outcome` units of 2 µm and 50 Hz, and 1000 atoms.
fn in_lab(mut outcome: Outcome) -> Outcome {
    for (note, value) in [("unit_length_um", 2.0), ("unit_energy_hz", 50.0), ("atom_number", 1e3)] {
        outcome.notes.set(note, Value::Float(value));
    }
    outcome
}

fn stream(outcomes: impl IntoIterator<Item = Outcome>) -> Vec<u8> {
    let mut bytes = Vec::new();
    outcomes.into_iter().for_each(|outcome| write_result(&mut bytes, &outcome).unwrap());
    bytes
}

fn points(indices: impl IntoIterator<Item = u64>, count: u64) -> Vec<u8> {
    stream(indices.into_iter().map(|index| point(index, count)))
}

fn tools(args: &[&str], input: &[u8]) -> Output {
    nadir_tests::run("nadir-tools", args, input)
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

#[track_caller]
fn succeeds(args: &[&str], input: &[u8]) -> Output {
    let output = tools(args, input);
    assert!(output.status.success(), "{args:?}: {}", text(&output.stderr));
    output
}

/// Expects exit status 1 and a message that holds all `words`.
#[track_caller]
fn fails(args: &[&str], input: &[u8], words: &[&str]) -> Output {
    let output = tools(args, input);
    let message = text(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{args:?}: {message}");
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} in: {message}");
    output
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn file(&self, name: &str, bytes: &[u8]) -> String {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    fn files(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }
}

#[test]
fn empty_input_fails_every_command() {
    let folder = Folder::new();
    let (array, picture) = (folder.path("a.npz"), folder.path("a.png"));
    let commands: [&[&str]; 6] = [
        &["table"],
        &["table", "--json", "-"],
        &["inspect"],
        &["merge"],
        &["export", "-o", &array],
        &["plot", "-o", &picture],
    ];
    for args in commands {
        fails(args, b"", &["standard input", "empty"]);
    }
    assert_eq!(folder.files(), 0);
}

#[test]
fn no_command_writes_over_its_input() {
    let folder = Folder::new();
    let bytes = points(0..2, 2);
    for (args, name) in
        [(&["export"][..], "a.npy"), (&["plot"], "a.png"), (&["merge", "--force"], "a")]
    {
        let (path, link) = (folder.file(name, &bytes), folder.path(&format!("link-{name}")));
        std::fs::hard_link(&path, &link).unwrap();
        fails(&[args, &["-o", &path, &link]].concat(), b"", &["also an input"]);
        let mut redirected = nadir_tests::command("nadir-tools");
        redirected.args(args).args(["-o", &path]).stdin(std::fs::File::open(&path).unwrap());
        assert!(text(&redirected.output().unwrap().stderr).contains("also an input"));
        assert_eq!(std::fs::read(&path).unwrap(), bytes);
    }
}
