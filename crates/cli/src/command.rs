//! `nadir`: a job stream in, a result stream out.

use crate::args::{self, Input, NamedShard, simd_level, thread_count};
use crate::session::Session;
use argh::FromArgs;
use nadir_batch::{Options, SimdLevel};
use nadir_format::JobReader;
use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

/// Computes ground states of Bose–Einstein condensates. Reads a job stream and writes a result
/// stream, in job order.
#[derive(FromArgs)]
#[argh(
    help_triggers("-h", "--help"),
    example = "nadir-tools pack scan.toml | nadir | nadir-tools table",
    note = "--version prints the version. The exit status is 0 if every job converged.",
    error_code(1, "bad input, usage or I/O"),
    error_code(3, "finished, but some job did not converge")
)]
struct Flags {
    /// the job stream, from `nadir-tools pack` (default: standard input)
    #[argh(positional)]
    jobs: Option<Input>,
    /// write the results to this file (default: standard output)
    #[argh(option, short = 'o', arg_name = "FILE", default = "\"-\".into()")]
    output: PathBuf,
    /// how many threads solve (default: all cores)
    #[argh(option, arg_name = "N", from_str_fn(thread_count))]
    threads: Option<usize>,
    /// leave the wave function out
    #[argh(switch)]
    no_state: bool,
    /// include the energy and the stopping measure at every step
    #[argh(switch)]
    history: bool,
    /// auto (default), avx512, avx2, neon or scalar
    #[argh(option, arg_name = "LEVEL", default = "SimdLevel::Auto", from_str_fn(simd_level))]
    simd: SimdLevel,
    /// with -o: keep the whole results in the file, and solve the rest
    #[argh(switch)]
    resume: bool,
    /// with -o: overwrite an existing file
    #[argh(switch)]
    force: bool,
    /// solve only share I (from 1) of N
    #[argh(option, arg_name = "I/N")]
    shard: Option<NamedShard>,
    /// print nothing but errors
    #[argh(switch, short = 'q')]
    quiet: bool,
}

fn run(flags: Flags) -> io::Result<ExitCode> {
    let Flags { jobs, output, threads, no_state, history, simd, resume, force, shard, quiet } =
        flags;
    let input = jobs.unwrap_or_default();
    if input.path().is_none() && io::stdin().is_terminal() {
        let usage = "no jobs; try `nadir-tools pack PROBLEM | nadir -o FILE`, or `nadir --help`";
        return Err(io::Error::other(usage));
    }
    let name = input.to_string();
    let source = input.open().map_err(|error| io::Error::other(format!("{name}: {error}")))?;
    let mut batches = JobReader::new(source).peekable();
    match batches.peek() {
        Some(Ok(_)) => {}
        Some(Err(error)) => return Err(io::Error::other(format!("{name}: {error}"))),
        None => return Err(io::Error::other(format!("{name} holds no job; did `pack` fail?"))),
    }
    let batches = batches.map(move |batch| batch.map_err(|error| format!("{name}: {error}")));

    let mut options = Options::default();
    (options.threads, options.simd) = (threads.unwrap_or(0), simd);
    (options.state, options.history) = (!no_state, history);
    let session = Session { options, shard, input, output: Some(output), force, resume, quiet };
    session.run(batches, |_| String::new())
}

/// Runs the command `line`, whose first word is the program.
pub fn main(line: Vec<OsString>) -> ExitCode {
    run(args::parse(line, env!("CARGO_PKG_VERSION"))).unwrap_or_else(|error| {
        crate::say(format_args!("nadir: {error}"));
        ExitCode::FAILURE
    })
}
