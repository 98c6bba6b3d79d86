//! `pack`, `run` and `example`.

use crate::{assert_refused, assert_sound, rows, text, tools};
use std::io::{Read, Write};
use std::process::Stdio;

const OSCILLATOR: &str = "[parameters]\nw = 1\n[grid]\nbox = [[-8, 8]]\npoints = [64]\n[model]\npotential = \"(w*x)^2/2\"\n";

#[test]
fn every_example_is_listed_printed_and_packed() {
    let listed = tools(&["example"], "");
    let names: Vec<_> =
        text(&listed.stdout).lines().filter_map(|line| line.split(' ').next()).collect();
    let data = nadir_tests::root().join("data");
    assert_eq!(names.len(), data.read_dir().unwrap().count());
    for name in names {
        let printed = tools(&["example", name], "").stdout;
        assert_eq!(printed, std::fs::read(data.join(format!("{name}.toml"))).unwrap());
        assert!(tools(&["pack", "-"], text(&printed)).status.success(), "{name}");
    }
    assert_refused(&tools(&["example", "rubidum"], ""), &["did you mean `rubidium`"]);
}

#[test]
fn run_shows_one_result_and_keeps_what_the_pipe_gives() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out.bin");
    let args = ["run", "-", "-o", file.to_str().unwrap()];
    let shown = tools(&args, OSCILLATOR);
    assert!(shown.status.success());
    assert!(text(&shown.stdout).lines().any(|line| line.split_whitespace().eq(["energy", "0.5"])));
    let piped = nadir_tests::run("nadir", &[], &tools(&["pack", "-"], OSCILLATOR).stdout);
    assert_eq!(std::fs::read(&file).unwrap(), piped.stdout);
    assert_refused(&tools(&args, OSCILLATOR), &["--force"]);
    assert_refused(&tools(&["pack", "-", "-o", args[3]], OSCILLATOR), &["holds results"]);
}

#[test]
fn run_shows_a_scan_as_a_table_and_exits_with_3_if_a_point_fails() {
    let problem = OSCILLATOR.replace("(w*x)^2", "x^2/w") + "[scan]\nw = [1, 0, 0.25]";
    let shown = tools(&["run", "-"], &problem);
    let lines: Vec<Vec<_>> =
        text(&shown.stdout).lines().map(|line| line.split_whitespace().take(3).collect()).collect();
    assert_eq!(
        lines,
        [
            ["index", "w", "status"],
            ["0", "1", "converged"],
            ["1", "0", "invalid"],
            ["2", "0.25", "converged"]
        ]
    );
    assert_eq!(shown.status.code(), Some(3));
    assert!(text(&shown.stderr).contains("infinite at x = -8"));
}

#[test]
fn a_parameter_inside_the_potential_is_scanned() {
    let problem = OSCILLATOR.replace("(w*x)", "w^2*(x - sin(w))")
        + "[scan]\nw = { from = 1, to = 2, count = 40 }";
    let rows = rows(&problem);
    assert_eq!(rows.len(), 40);
    for row in &rows {
        let w = row["w"].as_f64().unwrap();
        assert_sound(row, "energy", w / 2.0, 1e-10);
        assert_sound(row, "center_x", w.sin(), 1e-7);
    }
}

#[test]
fn scanning_a_coefficient_sends_the_grid_once() {
    let size = |count: usize| {
        let grid = "[parameters]\nd = 1\n[grid]\nbox = [[-8, 8], [-8, 8]]\npoints = 256\n";
        let scan = format!(
            "[model]\npotential = \"x^2 + d*cos(x*y)\"\n[scan]\nd = {{ from = -1, to = 1, count = {count} }}"
        );
        tools(&["pack", "-"], &(grid.to_owned() + &scan)).stdout.len()
    };
    let field = 8 * 256 * 256;
    assert!(size(1) > field && size(601) < 2 * field);
}

#[test]
fn an_endless_scan_streams_and_ends_quietly_on_a_closed_pipe() {
    let mut command = nadir_tests::command("nadir-tools");
    command.args(["pack", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    write!(
        child.stdin.take().unwrap(),
        "{OSCILLATOR}[scan]\nbeta = {{ from = 0, to = 1, count = 1e12 }}"
    )
    .unwrap();
    child.stdout.take().unwrap().read_exact(&mut vec![0; 1 << 20]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stderr.is_empty());
}

#[test]
fn pack_refuses_what_is_no_problem_and_never_overwrites_one() {
    assert_refused(&tools(&["pack", "missing.toml"], ""), &["cannot read missing.toml"]);
    assert_refused(&tools(&["pack", "-"], "# nothing"), &["holds no problem"]);
    let huge = "[grid]\nbox = [[0, 1], [0, 1], [0, 1]]\npoints = 100000";
    assert_refused(&tools(&["pack", "-"], huge), &["line 3", "`points`", "GiB"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, OSCILLATOR).unwrap();
    let name = file.path().to_str().unwrap();
    assert_refused(&tools(&["pack", name, "-o", name], ""), &["problem file itself"]);
}

#[test]
fn every_problem_in_the_reference_page_packs() {
    let page = std::fs::read_to_string(nadir_tests::root().join("docs/problem-file.md")).unwrap();
    let blocks: Vec<_> =
        page.split("```toml").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(blocks.len() >= 3);
    for block in blocks {
        let packed = tools(&["pack", "-"], block);
        assert!(packed.status.success(), "{}", text(&packed.stderr));
    }
}

#[test]
fn habits_from_other_notations_get_their_mend() {
    for (potential, mend) in
        [("r^2/2", "hypot(x, y)"), ("exp(i*x)", "`phase`"), ("x.^2", "x^2 for x.^2")]
    {
        let problem = format!("[model]\npotential = \"{potential}\"");
        assert_refused(&tools(&["pack", "-"], &problem), &[mend]);
    }
}
