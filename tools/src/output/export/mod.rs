//! `export`: results as files for other programs, one module a format.

mod bundle;
mod csv;
mod hdf5;
mod matlab;
mod numpy;
mod quantity;
mod stack;
mod vtk;

use super::atomic::write_atomically;
use super::source::Sources;
use super::text::Doubts;
use anyhow::{Result, bail};
use argh::FromArgs;
use bundle::{Bundle, Collector};
use nadir::args::Input;
use nadir::durable::folder_of;
use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;

/// Convert a result, or a whole scan, for another program.
#[derive(FromArgs)]
#[argh(subcommand, name = "export")]
pub struct Export {
    /// the file to write: .npy, .npz, .h5, .mat, .vti or .csv
    #[argh(option, short = 'o', arg_name = "FILE")]
    output: PathBuf,
    /// take only the result with this index
    #[argh(option, arg_name = "I")]
    index: Option<u64>,
    /// result files (default: standard input)
    #[argh(positional)]
    results: Vec<Input>,
}

type Writer = fn(Bundle, &mut BufWriter<File>) -> Result<()>;

impl Export {
    pub fn run(self) -> Result<()> {
        let ending = self.output.extension().unwrap_or_default().to_ascii_lowercase();
        let write: Writer = match ending.to_str() {
            Some("npy") => numpy::write_npy,
            Some("npz") => numpy::write_npz,
            Some("h5" | "hdf5") => hdf5::write,
            Some("mat") => matlab::write,
            Some("vti") => vtk::write,
            Some("csv") => csv::write,
            _ => bail!(
                "{}: the ending names no format; use .npy, .npz, .h5, .mat, .vti or .csv",
                self.output.display()
            ),
        };
        let sources = Sources::new(self.results)?;
        sources.protect_from(&self.output)?;
        let mut doubts = Doubts::default();
        write_atomically(&self.output, |out| {
            let mut collector = Collector::new(folder_of(&self.output));
            sources.for_each(self.index, |outcome| {
                doubts.add(&outcome);
                collector.add(&outcome)
            })?;
            write(collector.finish(self.index.is_some()), out)
        })?;
        doubts.lines().for_each(|line| nadir::say(format_args!("warning: {line}")));
        Ok(())
    }
}
