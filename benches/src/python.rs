//! A Python loop of solves beside the same jobs in one process. `../python/loop.py` measures it.

use crate::{figure, row, table};
use nadir_tests::{binaries, root};
use std::process::Command;

pub fn loop_of_solves() {
    let python = || Command::new(std::env::var("PYTHON").unwrap_or("python3".to_owned()));
    let probe = python().args(["-c", "from nadir import solve"]).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        return eprintln!("the section `python` needs the package: `pip install .`");
    }
    let mut script = python();
    script.arg(root().join("benches/python/loop.py")).arg(binaries());
    let output = crate::process::finish(&mut script);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    table(
        "200 cold solves of 128² with their states, on one thread",
        &["potential", "Python loop, ms a solve", "one process, ms a solve", "ratio"],
    );
    for line in String::from_utf8_lossy(&output.stdout).lines() {
        let cell = |text: &str| text.parse().map_or(text.to_owned(), figure);
        row(&Vec::from_iter(line.split('\t').map(cell)));
    }
}
