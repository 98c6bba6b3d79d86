//! Whole `nadir --no-state` processes, from a packed job file to a pipe.

use crate::pair::seconds;
use nadir_format::{Outcome, ResultReader};
use nadir_tests::{binaries, command};
use std::process::{Command, Output};
use tempfile::TempDir;

pub struct Jobs {
    folder: TempDir,
    /// The status that every result must have. A fast wrong answer is no measurement.
    status: &'static str,
}

pub fn finish(command: &mut Command) -> Output {
    command.output().unwrap_or_else(|error| panic!("{command:?} does not start: {error}"))
}

impl Jobs {
    pub fn pack(problem: &str) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        std::fs::write(folder.path().join("problem.toml"), problem)
            .expect("the problem is written");
        let packed = finish(command("nadir-tools").current_dir(&folder).args([
            "pack",
            "problem.toml",
            "-o",
            "jobs",
        ]));
        assert!(packed.status.success(), "{}", String::from_utf8_lossy(&packed.stderr));
        Self { folder, status: "converged" }
    }

    pub fn ending_in(self, status: &'static str) -> Self {
        Self { status, ..self }
    }

    fn arguments(&self, command: &mut Command, threads: usize, simd: &str) {
        command.current_dir(&self.folder).args(["jobs", "--no-state", "--quiet", "--simd", simd]);
        command.args(["--threads", &threads.to_string()]);
    }

    fn results(&self, output: &Output) -> Vec<Outcome> {
        let results: Vec<_> = ResultReader::new(&output.stdout[..])
            .map(|result| result.expect("a whole result"))
            .collect();
        let is_sound =
            !results.is_empty() && results.iter().all(|result| result.status == self.status);
        assert!(is_sound, "not all {}: {}", self.status, String::from_utf8_lossy(&output.stderr));
        results
    }

    /// The seconds from start to exit, and the results.
    pub fn solve(&self, threads: usize, simd: &str) -> (f64, Vec<Outcome>) {
        let (mut nadir, mut output) = (command("nadir"), None);
        self.arguments(&mut nadir, threads, simd);
        let time = seconds(|| output = Some(finish(&mut nadir)));
        (time, self.results(&output.expect("it ran")))
    }

    pub fn seconds(&self, threads: usize, simd: &str) -> f64 {
        self.solve(threads, simd).0
    }

    /// The peak resident bytes on one thread, as GNU time reports them.
    pub fn peak_bytes(&self) -> f64 {
        let mut time = Command::new("time");
        time.args(["--format", "%M"]).arg(binaries().join("nadir"));
        self.arguments(&mut time, 1, "auto");
        let output = finish(&mut time);
        self.results(&output);
        let report = String::from_utf8_lossy(&output.stderr);
        1024.0
            * report
                .lines()
                .last()
                .and_then(|line| line.parse::<f64>().ok())
                .expect("GNU time prints kibibytes")
    }
}
