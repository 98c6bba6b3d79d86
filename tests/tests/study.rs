//! `study` against closed forms and known orders, and the pages that show it, run as written.

use nadir_tests::{binaries, command, root};
use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

const OSCILLATOR: &str = "[grid]\nbox = [[-8, 8]]\npoints = [256]\n[model]\npotential = 'x^2/2'\n";
const LATTICE: &str = include_str!("../../data/paper-1d.toml");
const FINITE_DIFFERENCES: &str = "[solver]\nkinetic = 'fd'\ntolerance = 1e-11\n";

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

fn study(problem: &str, flags: &str) -> Output {
    let args: Vec<_> = ["study", "-"].into_iter().chain(flags.split_whitespace()).collect();
    nadir_tests::run("nadir-tools", &args, problem.as_bytes())
}

/// The columns of a CSV table.
struct Table(HashMap<String, Vec<String>>);

impl Table {
    fn parse(csv: &[u8]) -> Self {
        let lines: Vec<Vec<_>> = text(csv).lines().map(|line| line.split(',').collect()).collect();
        let column = |at: usize| lines[1..].iter().map(|line| line[at].to_owned()).collect();
        Self(lines[0].iter().enumerate().map(|(at, name)| (name.to_string(), column(at))).collect())
    }

    #[track_caller]
    fn of(problem: &str, flags: &str) -> Self {
        let output = study(problem, &format!("{flags} --csv"));
        assert!(output.status.success(), "{flags}: {}", text(&output.stderr));
        Self::parse(&output.stdout)
    }

    /// The cells of a column that are not empty.
    fn numbers(&self, name: &str) -> Vec<f64> {
        let cells = self.0[name].iter().filter(|cell| !cell.is_empty());
        cells.map(|cell| cell.parse().unwrap()).collect()
    }

    #[track_caller]
    fn shows_order(&self, order: f64) {
        for name in ["l2_order", "linf_order"] {
            let orders = self.numbers(name);
            assert_eq!(orders.len() + 2, self.0[name].len(), "{:?}", self.0);
            assert!(orders.iter().all(|seen| (seen - order).abs() < 0.06), "{name}: {orders:?}");
        }
    }
}

/// To first order K = k²/2 − ck⁴, with c = h²/24 for differences and τ/8 for the scheme. That moves
/// the oscillator's state by c (3/√2 |2⟩/2 − √6/2 |4⟩/4), whose norm is c √(39/32).
#[test]
fn errors_match_perturbation_theory() {
    let per_c = (39.0_f64 / 32.0).sqrt();
    let table = Table::of(&format!("{OSCILLATOR}{FINITE_DIFFERENCES}"), "--points 256 --levels 3");
    for (h, error) in table.numbers("h").iter().zip(table.numbers("l2_error")) {
        assert!((error / (per_c * 0.75 * h * h / 24.0) - 1.0).abs() < 5e-3, "{h}: {error}");
    }
    let table = Table::of(OSCILLATOR, "--refine tau --tau 2^-10 --levels 3 --points 1024");
    assert_eq!(table.numbers("tau"), [1024.0, 2048.0, 4096.0].map(f64::recip));
    for (tau, error) in table.numbers("tau").iter().zip(table.numbers("l2_error")) {
        assert!((error / (per_c * 0.5 * tau / 8.0) - 1.0).abs() < 5e-3, "{tau}: {error}");
    }
}

#[test]
fn the_scheme_is_of_first_order_in_tau_and_second_in_h() {
    Table::of(LATTICE, "--refine tau --points 512 --levels 4").shows_order(1.0);
    Table::of(LATTICE, "--points 256 --levels 4").shows_order(2.0);
    let complex = LATTICE.replace("[solver]", "phase = 'sin(pi*x/8)'\n[solver]");
    let table = Table::of(&complex, "--refine tau --time 1/8 --tau 2^-13 --points 256 --levels 3");
    assert_eq!(table.numbers("steps"), [1024.0, 2048.0, 4096.0]);
    table.shows_order(1.0);
    Table::of(&complex, "--time 0.1 --points 512 --levels 3").shows_order(2.0);
}

#[test]
fn differences_are_of_second_order_with_walls_mixtures_and_rotation() {
    let walls = "[grid]\nbox = [[0, 2], [0, 1], [0, 1]]\npoints = [32, 24, 16]\n\
                 boundary = ['dirichlet', 'neumann', 'periodic']\n\
                 [model]\npotential = 'cos(pi*x) + cos(pi*y) + sin(2*pi*z)'\nbeta = 2\n";
    let table = Table::of(&format!("{walls}{FINITE_DIFFERENCES}"), "--levels 3");
    assert_eq!(table.0["points"], ["16 × 12 × 8", "32 × 24 × 16", "64 × 48 × 32"]);
    table.shows_order(2.0);
    // Each of these has mirror images as minima, and the second any phase too.
    let separated = format!("{OSCILLATOR}beta = [[20, 40], [40, 20]]\n{FINITE_DIFFERENCES}");
    Table::of(&separated, "--points 256 --levels 4").shows_order(2.0);
    let turning = "[grid]\nbox = [[-7, 7], [-7, 7]]\npoints = [64, 64]\n\
                   [model]\npotential = '(x^2 + 2*y^2)/2'\nbeta = 5\nomega = 0.3\n\
                   [solver]\nkinetic = 'fd'\nstarts = 2\n";
    Table::of(turning, "--points 64 --levels 3").shows_order(2.0);
}

#[test]
fn a_table_of_values_is_thinned_and_never_interpolated() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("v.txt");
    let value = |i| format!("{}\n", (f64::from(i) / 16.0 - 8.0).powi(2) / 2.0);
    fs::write(&file, (0..256).map(value).collect::<String>()).unwrap();
    let formula = format!("{OSCILLATOR}{FINITE_DIFFERENCES}");
    let stored = formula.replace("potential = 'x^2/2'", &format!("potential_file = {file:?}"));
    let errors = Table::of(&stored, "--levels 3").numbers("l2_error");
    let wanted = Table::of(&formula, "--levels 3 --points 64").numbers("l2_error");
    assert_eq!(errors.len(), 2);
    assert!(errors.iter().zip(wanted).all(|(error, wanted)| (error - wanted).abs() < 1e-10));
    Table::of(&stored, "--refine tau --tau 1/256 --levels 3").shows_order(1.0);
    refuses(&stored, "--points 256", "values on 256 points only");
    refuses(&stored.replace("[model]", "boundary = 'neumann'\n[model]"), "", "periodic axes");
}

#[test]
fn doubtful_runs_are_marked_and_give_no_order() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("rates.svg");
    let flags = format!("--refine tau --tau 1/32 --points 256 --csv -o {}", picture.display());
    let output = study(&format!("{LATTICE}max_steps = 1400\n"), &flags);
    assert_eq!(output.status.code(), Some(3));
    let table = Table::parse(&output.stdout);
    assert_eq!(table.0["doubts"][3..], ["max-steps", "max-steps"]);
    assert_eq!((table.numbers("l2_error").len(), table.numbers("l2_order").len()), (2, 1));
    assert!(text(&output.stderr).contains("max-steps (tau = 1/256)"));
    assert!(fs::read_to_string(picture).unwrap().contains("did not converge"));

    let table = Table::of(OSCILLATOR, "--points 16 --levels 5");
    assert_eq!([&table.0["doubts"][0], &table.0["doubts"][3]], ["under-resolved", "at-tolerance"]);
    assert_eq!(table.0["l2_order"][3], "");

    // The domain walls start a quarter of a cell from where the coarsest grid pins them.
    let ring = "[grid]\nbox = [[0, 10]]\npoints = [64]\n[model]\nbeta = [[100, 205], [205, 100]]\n\
                [start]\nstate = ['1.1 + sin(pi*x/5 + 0.025)', '1.1 - sin(pi*x/5 + 0.025)']\n";
    let table = Table::of(ring, "--points 64 --levels 3");
    assert_eq!([&table.0["doubts"][0], &table.0["l2_order"][1]], ["drifted", ""]);
}

#[test]
fn histories_tell_stable_from_unstable() {
    let table = Table::of(LATTICE, "--tau 1/4 --stabilizer 10,45,50,auto --steps 600");
    assert_eq!(table.0["status"], ["max-steps", "converged", "converged", "converged"]);
    // With A = 45, only the very first step raises the energy.
    for (run, rises) in [true, true, false, false].into_iter().enumerate() {
        assert_eq!(table.numbers("largest_rise")[run] > 1e-10, rises);
        assert_eq!(table.0["doubts"][run].contains("energy-increased"), rises);
    }
    let fixed = format!("{LATTICE}stabilizer = 10\nmax_steps = 600\n");
    assert_eq!(study(&fixed, "--tau 1/4,1/8").status.code(), Some(3));
    let automatic = Table::of(&fixed, "--tau 1/4 --stabilizer auto --steps 600");
    assert_eq!(automatic.0["energy"], table.0["energy"][3..]);
}

#[track_caller]
fn refuses(problem: &str, flags: &str, cause: &str) {
    let output = study(problem, flags);
    assert_eq!((output.status.code(), text(&output.stdout)), (Some(1), ""), "{flags}");
    assert!(text(&output.stderr).contains(cause), "{flags}: {}", text(&output.stderr));
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    for (flags, cause) in [
        ("--refine x", "give h or tau"),
        ("--levels 1", "--levels must be"),
        ("--tau 0", "positive number"),
        ("--stabilizer 1,-1", "`auto` or a number"),
        ("--points 8,8", "1D"),
        ("--points 1e9", "`points`"),
        ("--refine tau --tau 1,2", "the flags of one"),
        ("--time 1", "give --tau"),
        ("--time 1 --tau 0.1", "[start]"),
        ("--index 1", "no [scan]"),
        ("-o rates.pdf", ".png or .svg"),
        ("--paper figures", "its own problems"),
    ] {
        refuses(OSCILLATOR, flags, cause);
    }
    refuses(LATTICE, "--time 0.0125", "no whole number of steps");
    refuses(&format!("{OSCILLATOR}[scan]\nbeta = [1, 2]\n"), "", "--index, 0 to 1");
    refuses(&format!("{OSCILLATOR}gamma = 1\n"), "--refine tau", "`gamma` is not supported");
}

fn is_png(path: &Path) -> bool {
    fs::read(path).is_ok_and(|bytes| bytes.starts_with(b"\x89PNG"))
}

#[test]
fn one_command_redraws_the_paper_outside_the_checkout() {
    let folder = tempfile::tempdir().unwrap();
    let mut redraw = command("nadir-tools");
    let output = redraw.args(["study", "--paper", "new"]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    for name in ["energy-1d.png", "energy-2d.png", "rates-1d.png", "rates-2d.png"] {
        assert!(is_png(&folder.path().join("new").join(name)), "{name}");
        assert!(is_png(&root().join("docs/figures").join(name)), "{name}");
    }
    let studies = text(&output.stdout).split("$ ").filter(|study| study.contains("--refine"));
    let last_order = |study: &str| -> f64 {
        let row = study.trim_end().lines().nth_back(1).unwrap();
        row.split_whitespace().nth_back(2).unwrap().parse().unwrap()
    };
    assert_eq!(studies.map(last_order).collect::<Vec<_>>(), [1.0, 2.0, 1.0, 2.0]);
}

/// A `toml` block goes to the end of the file named last before it, an `sh` block is run, and each
/// line of a `text` block, up to its "…", must begin a line that the last commands printed.
fn follow(page: &str, folder: &Path) {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let folders = [binaries().to_owned()].into_iter().chain(std::env::split_paths(&inherited));
    let path = std::env::join_paths(folders).unwrap();
    let parts: Vec<_> = page.split("```").collect();
    let mut printed = String::new();
    for pair in parts.chunks_exact(2) {
        match pair[1].split_once('\n').unwrap() {
            ("toml", lines) => {
                let name = pair[0].rsplit('`').find(|word| word.ends_with(".toml")).unwrap();
                let old = fs::read_to_string(folder.join(name)).unwrap_or_default();
                fs::write(folder.join(name), old + lines).unwrap();
            }
            ("sh", script) => {
                let mut shell = Command::new("bash");
                shell.args(["-e", "-o", "pipefail", "-c", script]).env("PATH", &path);
                let output = shell.current_dir(folder).output().unwrap();
                assert!(output.status.success(), "{script}{}", text(&output.stderr));
                printed = text(&output.stdout).to_owned();
            }
            ("text", lines) => {
                for line in lines.lines().map(|line| line.trim_end_matches('…')) {
                    assert!(printed.lines().any(|own| own.starts_with(line)), "{line}\n{printed}");
                }
            }
            (kind, _) => panic!("a block of the unknown kind {kind:?}"),
        }
    }
}

#[test]
fn the_tutorial_runs_as_written_and_finds_the_phase_boundary() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    follow(&fs::read_to_string(root().join("docs/tutorial.md")).unwrap(), folder);
    for name in ["trap.png", "rubidium.png", "number.png", "phases.png", "lattice.png"] {
        assert!(is_png(&folder.join(name)), "{name}");
    }
    assert_eq!(Table::parse(&fs::read(folder.join("number.csv")).unwrap()).0["mu_hz"].len(), 5);

    let results = fs::read(folder.join("vortices.results")).unwrap();
    let table = Table::parse(&nadir_tests::run("nadir-tools", &["table"], &results).stdout);
    let (vortices, crossings) = (table.numbers("vortices"), &table.0["transition"]);
    let crossing = |row: usize| crossings[row].parse::<f64>().ok().filter(|value| !value.is_nan());
    assert_eq!(vortices.len(), 1125);
    for row in (0..1125).filter(|row| row % 75 > 0) {
        assert_eq!(crossing(row).is_some(), vortices[row] != vortices[row - 1], "row {row}");
    }
    assert!((1050..1125).find_map(crossing).is_some_and(|first| (first - 0.42298).abs() < 1e-5));
}
