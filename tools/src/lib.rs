//! `nadir-tools`: everything around the solver, from problem files to figures. It is a library
//! only so that the Python package can hold it, and no public interface.

#![doc(hidden)]

mod example;
mod output;
mod pack;
mod run;
mod spinner;
mod study;
mod summary;

pub use output::png_of;

use argh::FromArgs;
use nadir_problem::shared::{input, suggest};
use std::ffi::OsString;
use std::io;
use std::process::ExitCode;

/// Problem files, tables, conversion and plots for nadir, which computes ground states of
/// Bose–Einstein condensates.
#[derive(FromArgs)]
#[argh(
    help_triggers("-h", "--help", "help"),
    example = "nadir-tools example rubidium > problem.toml\nnadir-tools run problem.toml\nnadir-tools pack scan.toml | nadir | nadir-tools table",
    note = "--version prints the version."
)]
struct Tools {
    #[argh(subcommand)]
    command: Command,
}

#[derive(FromArgs)]
#[argh(subcommand)]
enum Command {
    Run(run::Run),
    Pack(pack::Pack),
    Example(example::Example),
    Table(output::Table),
    Export(output::Export),
    Plot(output::Plot),
    Study(study::Study),
    Inspect(output::Inspect),
    Merge(output::Merge),
}

impl Command {
    fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(command) => return command.run(),
            Self::Study(command) => return command.run(),
            Self::Pack(command) => command.run(),
            Self::Example(command) => command.run(),
            Self::Table(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Plot(command) => command.run(),
            Self::Inspect(command) => command.run(),
            Self::Merge(command) => command.run(),
        }?;
        Ok(ExitCode::SUCCESS)
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

/// Runs the command `line`, whose first word is the program.
pub fn main(line: Vec<OsString>) -> ExitCode {
    match nadir::args::parse::<Tools>(line, env!("CARGO_PKG_VERSION")).command.run() {
        Ok(status) => status,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            nadir::say(format_args!("nadir-tools: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
