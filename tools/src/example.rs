//! `example`: the problem files of `data/`, built into the binary.

use crate::suggest::choices;
use anyhow::{Context, Result};
use argh::FromArgs;
use std::io::{self, Write};

/// Each name with its file, whose first line is a comment that describes it.
const EXAMPLES: [(&str, &str); 8] = [
    ("paper-1d", include_str!("../data/paper-1d.toml")),
    ("paper-2d", include_str!("../data/paper-2d.toml")),
    ("trap-3d", include_str!("../data/trap-3d.toml")),
    ("rubidium", include_str!("../data/rubidium.toml")),
    ("beta-scan", include_str!("../data/beta-scan.toml")),
    ("vortex-lattice", include_str!("../data/vortex-lattice.toml")),
    ("droplet-array", include_str!("../data/droplet-array.toml")),
    ("immiscible-mixture", include_str!("../data/immiscible-mixture.toml")),
];

/// Print a built-in problem file, or list them.
#[derive(FromArgs)]
#[argh(subcommand, name = "example", help_triggers("-h", "--help"))]
pub struct Example {
    /// which one (default: list them)
    #[argh(positional)]
    name: Option<String>,
}

impl Example {
    pub fn run(self) -> Result<()> {
        let mut out = io::stdout().lock();
        let Some(name) = self.name else {
            for (name, text) in EXAMPLES {
                writeln!(
                    out,
                    "{name:20}{}",
                    text.lines().next().unwrap_or_default().trim_start_matches("# ")
                )?;
            }
            return Ok(());
        };
        let found = EXAMPLES.iter().find(|(known, _)| *known == name.trim_end_matches(".toml"));
        let mend = || choices(&name, &EXAMPLES.map(|(known, _)| known));
        let (_, text) =
            found.with_context(|| format!("there is no example {name:?}; {}", mend()))?;
        Ok(out.write_all(text.as_bytes())?)
    }
}
