//! The table that `run` prints.

use super::*;

const SCAN: &str = "[atoms]\nspecies = 'Rb87'\nnumber = 1000\nscattering_length = '100 a0'\n\
    trap = ['10 Hz', '500 Hz', '500 Hz']\ndimensions = 1\n\
    [grid]\nbox = [['-20 um', '20 um']]\npoints = [12]\n[scan]\n\
    scattering_length = ['1 a0', '100 a0']\ntrap_x = { from = '10 Hz', to = '20 Hz', count = 4 }\n";

fn table(columns: usize) -> String {
    let folder = Folder::new();
    let mut run = nadir_tests::command("nadir-tools");
    run.args(["run", &folder.file("scan.toml", SCAN.as_bytes())])
        .env("COLUMNS", columns.to_string());
    let output = run.output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout).to_owned()
}

#[test]
fn the_table_fits_the_terminal_and_keeps_every_warning() {
    let whole = table(1000);
    assert!(whole.contains("residual") && whole.contains("13.33333333"), "{whole}");
    assert!(whole.matches("under-resolved").count() > 0);
    for columns in [60, 80, 100, 120] {
        let shown = table(columns);
        assert!(shown.lines().all(|line| line.chars().count() <= columns), "{shown}");
        for kept in ["trap_x (Hz)", "energy_hz", "13.3333", "converged", "under-resolved", "box-"] {
            assert_eq!(shown.matches(kept).count(), whole.matches(kept).count(), "{shown}");
        }
    }
}
