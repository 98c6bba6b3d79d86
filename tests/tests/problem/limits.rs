//! What `pack` and `run` do where memory is short, and with results that release 1 left.

use crate::tools;
#[cfg(target_os = "linux")]
use {
    crate::{assert_refused, text},
    std::process::{Command, Output},
};

/// `nadir-tools` with `args` on `problem`, with about 1 GB of addresses.
#[cfg(target_os = "linux")]
fn under_ulimit(args: &str, problem: &str) -> Output {
    let script = format!("ulimit -v 1000000; printf %s \"$1\" | \"$0\" {args} -");
    let binary = nadir_tests::binaries().join("nadir-tools");
    Command::new("bash").args(["-c", &script]).arg(binary).arg(problem).output().unwrap()
}

#[test]
#[cfg(target_os = "linux")]
fn samples_that_do_not_fit_in_memory_are_refused() {
    let cube = "[grid]\nbox = [[-6, 6], [-6, 6], [-6, 6]]\npoints = 640\n[model]\npotential = \"hypot(x, y, z)^2\"\n";
    for command in ["run", "pack"] {
        assert_refused(&under_ulimit(command, cube), &["`points` need", "memory"]);
    }
    // The point that fits is solved, and the other leaves no row that a resume would keep.
    let scan = under_ulimit("run", &format!("{cube}[scan]\npoints = [24, 640]"));
    assert_eq!(scan.status.code(), Some(1));
    assert!(text(&scan.stderr).contains("`points` need"), "{}", text(&scan.stderr));
    assert!(text(&scan.stdout).contains("converged") && !text(&scan.stdout).contains("invalid"));
}

#[test]
fn the_rows_of_a_scan_into_attraction_have_the_same_columns() {
    let problem = "[grid]\nbox = [[-8, 8]]\npoints = 64\n[model]\npotential = \"x^2/2\"\n[scan]\nbeta = [1, -1]";
    let rows = crate::rows(problem);
    assert!(rows.iter().all(|row| row["starts_tried"].as_u64() >= Some(1)), "{rows:?}");
    assert!(crate::rows(&problem.replace("-1]", "2]"))[0].get("starts_tried").is_none());
}

#[test]
fn problems_with_a_grid_pack_to_the_bytes_of_release_1() {
    let golden = nadir_tests::root().join("tests/golden/v1");
    let packed = tools(&["pack", golden.join("scan.toml").to_str().unwrap()], "");
    assert!(packed.stdout == std::fs::read(golden.join("scan.jobs")).unwrap());
}
