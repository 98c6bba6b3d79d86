//! `nadir-tools`: problem files, units, conversion, plots and studies.

pub mod output;

use argh::FromArgs;
use std::process::ExitCode;

/// Prepare problems for nadir, and read its results.
#[derive(FromArgs)]
struct Arguments {
    #[argh(subcommand)]
    command: Command,
}

#[derive(FromArgs)]
#[argh(subcommand)]
enum Command {
    Table(output::Table),
    Inspect(output::Inspect),
    Merge(output::Merge),
    Export(output::Export),
    Plot(output::Plot),
}

fn main() -> ExitCode {
    let done = match nadir::args::parse::<Arguments>(env!("CARGO_PKG_VERSION")).command {
        Command::Table(command) => command.run(),
        Command::Inspect(command) => command.run(),
        Command::Merge(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Plot(command) => command.run(),
    };
    let Err(error) = done else { return ExitCode::SUCCESS };
    let closed = |cause: &std::io::Error| cause.kind() == std::io::ErrorKind::BrokenPipe;
    if error.chain().filter_map(|cause| cause.downcast_ref()).any(closed) {
        return ExitCode::SUCCESS;
    }
    eprintln!("nadir-tools: {error:#}");
    ExitCode::FAILURE
}
