//! Command lines: argh, with the four habits that it lacks.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::exit;
use std::{convert::Infallible, fmt, str::FromStr};

/// Stands for a bare `-`, which argh takes for a flag. No argument can hold a NUL.
const DASH: &str = "\0";

/// Parses a command `line`, with `-`, `--key=value`, `-h` and `--version`. It exits with 0 after
/// printing the help or `version`, a number such as `0.1.0`, and with 1 on misuse.
pub fn parse<T: argh::TopLevelCommand>(line: Vec<OsString>, version: &str) -> T {
    let mut given = line.into_iter();
    let program = PathBuf::from(given.next().unwrap_or_default());
    let program = program.file_stem().unwrap_or_default().to_string_lossy();
    let misuse = |message: &str| -> ! {
        crate::say(format_args!("{program}: {message}\nSee `{program} --help`."));
        exit(1)
    };
    let answer = |text: &str| -> ! {
        writeln!(io::stdout(), "{text}").ok();
        exit(0)
    };

    let mut words: Vec<String> = Vec::new();
    let mut flags_ended = false;
    for word in given {
        let Some(word) = word.to_str() else {
            misuse(&format!("{} is not UTF-8; rename the file", word.display()))
        };
        let names_output = words.last().is_some_and(|last| last == "-o" || last == "--output");
        match (word, word.split_once('=')) {
            _ if flags_ended || names_output => words.push(word.into()),
            ("-", _) => words.push(DASH.into()),
            ("-h", _) => words.push("--help".into()),
            ("-V" | "--version", _) => answer(&format!("{program} {version}")),
            (_, Some((key, value))) if key.starts_with("--") || key == "-o" => {
                words.extend([key.into(), value.into()]);
            }
            _ => words.push(word.into()),
        }
        flags_ended |= word == "--";
    }
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    T::from_args(&[&program], &words).unwrap_or_else(|early| match early.status {
        Ok(()) => answer(early.output.trim_end()),
        Err(()) => misuse(early.output.replace(DASH, "-").trim_end()),
    })
}

/// A file to read, or standard input for `-` and by default.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Input(Option<PathBuf>);

impl Input {
    /// The file; `None` for standard input.
    pub fn path(&self) -> Option<&Path> {
        self.0.as_deref()
    }

    /// Opens it, buffered. An error does not name the file: `Display` does.
    pub fn open(&self) -> io::Result<BufReader<Box<dyn Read + Send>>> {
        let source: Box<dyn Read + Send> = match &self.0 {
            Some(path) => Box::new(File::open(path)?),
            None => Box::new(io::stdin()),
        };
        Ok(BufReader::with_capacity(1 << 16, source))
    }
}

impl FromStr for Input {
    type Err = Infallible;

    fn from_str(word: &str) -> Result<Self, Infallible> {
        Ok(Self((word != DASH && word != "-").then(|| word.into())))
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(path) => path.display().fmt(f),
            None => f.write_str("standard input"),
        }
    }
}

/// The value of `--shard`, with its spelling.
#[derive(Debug, Clone)]
pub struct NamedShard {
    pub shard: nadir_batch::Shard,
    pub name: String,
}

impl FromStr for NamedShard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(Self { shard: text.parse()?, name: text.split_whitespace().collect() })
    }
}

/// Parses `--simd`, and refuses a level that this processor lacks.
pub fn simd_level(name: &str) -> Result<nadir_batch::SimdLevel, String> {
    use nadir_batch::SimdLevel::{Auto, Avx2, Avx512, Neon, Scalar};
    let levels =
        [("auto", Auto), ("avx512", Avx512), ("avx2", Avx2), ("neon", Neon), ("scalar", Scalar)];
    let available = levels.iter().filter(|(_, level)| level.is_available());
    let found = available.clone().find(|(known, _)| name.eq_ignore_ascii_case(known));
    found.map(|&(_, level)| level).ok_or_else(|| {
        let names: Vec<&str> = available.map(|&(name, _)| name).collect();
        format!("this processor has no such level; choose from {}", names.join(", "))
    })
}

/// Parses `--threads`.
pub fn thread_count(text: &str) -> Result<usize, String> {
    let count = text.parse().ok().filter(|count| (1..=4096).contains(count));
    count.ok_or_else(|| "give a whole number from 1 to 4096, or leave it out for all cores".into())
}
