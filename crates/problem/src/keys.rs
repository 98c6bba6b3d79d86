//! The sections and keys that a problem file may hold.

use crate::document::{Checked, Data, Item};
use crate::suggest::{choices, did_you_mean};

const SECTIONS: [&str; 7] = ["parameters", "grid", "model", "atoms", "start", "solver", "scan"];

#[rustfmt::skip]
const KEYS: [(&str, &[&str]); 5] = [
    ("grid", &["box", "points", "boundary"]),
    ("model", &[
        "potential", "potential_file", "beta", "dimensions", "omega", "dipolar", "dipole_axis",
        "gamma", "gamma_power", "norms", "masses", "rabi",
    ]),
    ("atoms", &[
        "species", "mass", "number", "scattering_length", "trap", "dimensions", "dipolar_length",
        "lhy",
    ]),
    ("start", &["state", "phase", "file", "index"]),
    ("solver", &[
        "method", "kinetic", "tau", "stabilizer", "tolerance", "max_steps", "follow", "starts",
        "seed", "symmetry",
    ]),
];

/// The keys that a scan can name. `trap_x`, `trap_y` and `trap_z` are the entries of `trap`.
#[rustfmt::skip]
pub const SCANNABLE: [&str; 20] = [
    "beta", "omega", "dipolar", "gamma", "gamma_power", "rabi", "points", "tau", "stabilizer",
    "tolerance", "max_steps", "starts", "seed", "mass", "number", "scattering_length",
    "dipolar_length", "trap_x", "trap_y", "trap_z",
];

/// The keys whose values are whole numbers.
pub const COUNTS: [&str; 4] = ["points", "max_steps", "starts", "seed"];

/// The section in which `key` belongs.
pub fn section_of(key: &str) -> Option<&'static str> {
    let key = if ["trap_x", "trap_y", "trap_z"].contains(&key) { "trap" } else { key };
    KEYS.iter().find_map(|(section, keys)| keys.contains(&key).then_some(*section))
}

/// Refuses the first unknown section or key.
pub fn check(root: &Item) -> Checked<()> {
    for section in root.children() {
        let name = section.key.as_str();
        match (&section.data, SECTIONS.contains(&name), section_of(name)) {
            (Data::Table(_), true, _) => {}
            (_, true, _) => {
                return Err(section.fault(format!("is a section; write [{name}] above its keys")));
            }
            (_, _, Some(home)) => return Err(section.fault(format!("belongs under [{home}]"))),
            _ => return Err(section.fault(format!("is no section; {}", choices(name, &SECTIONS)))),
        }
        let Some((_, known)) = KEYS.iter().find(|(known, _)| *known == name) else { continue };
        if let Some(item) =
            section.children().iter().find(|item| !known.contains(&item.key.as_str()))
        {
            return Err(
                item.fault(format!("is no key of [{name}]; {}", mend(&item.key, name, known)))
            );
        }
    }
    Ok(())
}

fn mend(key: &str, section: &str, known: &[&str]) -> String {
    let elsewhere = |(home, keys): &(&str, &[&str])| {
        Some(format!("{} It belongs under [{home}]", did_you_mean(key, keys.iter().copied())?))
    };
    match section_of(key).filter(|&home| home != section) {
        Some(home) => format!("it belongs under [{home}]"),
        None => did_you_mean(key, known.iter().copied())
            .or_else(|| KEYS.iter().find_map(elsewhere))
            .unwrap_or_else(|| choices(key, known)),
    }
}
