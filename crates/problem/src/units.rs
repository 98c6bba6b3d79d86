//! Numbers with units, as people spell them.

use crate::document::{Checked, Data, Item};
use crate::expr::{self, Expr, Scope};
use nadir_batch::settings::{InLab, Setting};
use std::f64::consts::TAU;

/// CODATA 2022: the Bohr radius in µm and the dalton in kg.
const BOHR_UM: f64 = 5.291_772_105_44e-5;
pub const DALTON_KG: f64 = 1.660_539_068_92e-27;

/// A kind of quantity. Its base unit is Hz, µm or u.
#[derive(Clone, Copy, PartialEq)]
pub enum Dimension {
    Frequency,
    Length,
    Mass,
}

/// A unit's name and its size in the base unit.
pub type Unit = (&'static str, f64);

impl Dimension {
    /// The dimension of an `[atoms]` problem's `key`.
    pub fn of(key: &str) -> Option<Self> {
        match key {
            _ if Setting::named(key).is_some_and(|row| row.in_lab == InLab::Energy) => {
                Some(Self::Frequency)
            }
            "trap_x" | "trap_y" | "trap_z" => Some(Self::Frequency),
            "scattering_length" | "dipolar_length" => Some(Self::Length),
            "mass" => Some(Self::Mass),
            _ => None,
        }
    }

    #[rustfmt::skip]
    fn units(self) -> &'static [Unit] {
        match self {
            Self::Frequency => &[
                ("Hz", 1.0), ("hertz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("mHz", 1e-3),
                ("rad/s", 1.0 / TAU), ("rad/sec", 1.0 / TAU), ("rad s^-1", 1.0 / TAU),
                ("rad s⁻¹", 1.0 / TAU), ("krad/s", 1e3 / TAU), ("rad/ms", 1e3 / TAU),
            ],
            Self::Length => &[
                ("a0", BOHR_UM), ("a_0", BOHR_UM), ("a₀", BOHR_UM), ("aB", BOHR_UM),
                ("a_B", BOHR_UM), ("bohr", BOHR_UM), ("pm", 1e-6), ("Å", 1e-4), ("nm", 1e-3),
                ("um", 1.0), ("µm", 1.0), ("μm", 1.0), ("micron", 1.0), ("microns", 1.0),
                ("mm", 1e3), ("cm", 1e4), ("m", 1e6),
            ],
            Self::Mass => &[("u", 1.0), ("amu", 1.0), ("Da", 1.0), ("kg", 1.0 / DALTON_KG)],
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Frequency => "write \"50 Hz\" or \"0.05 kHz\" for ω/2π, or \"314 rad/s\" for ω",
            Self::Length => "write it as \"100 a0\", \"5.3 nm\" or \"2 um\"",
            Self::Mass => "write it as \"86.909 u\" or \"1.443e-25 kg\"",
        }
    }

    /// The text before the unit with which `text` ends, and that unit. Case matters only where it
    /// tells units apart.
    pub fn split(self, text: &str) -> Option<(&str, Unit)> {
        let text = text.trim_end();
        let ending = |same: fn(&str, &str) -> bool| {
            self.units().iter().find_map(|&unit| {
                let (amount, name) =
                    text.split_at_checked(text.len().checked_sub(unit.0.len())?)?;
                let stands_alone = !amount.ends_with(|c: char| c.is_alphabetic() || c == '_');
                (same(name, unit.0) && stands_alone).then_some((amount, unit))
            })
        };
        ending(|a, b| a == b)
            .or_else(|| ending(|a, b| a.eq_ignore_ascii_case(b) && !b.starts_with(['m', 'M'])))
    }
}

/// A number, or an expression in quotes.
pub fn plain(item: &Item, scope: &Scope) -> Checked<Expr> {
    match &item.data {
        Data::Number(number) => Ok((*number).into()),
        Data::Text(text) => expression(item, 0, text, scope),
        _ => Err(item.fault("must be a number, or an expression in quotes")),
    }
}

/// `text`, which begins at byte `start` of `item`'s own.
fn expression(item: &Item, start: usize, text: &str, scope: &Scope) -> Checked<Expr> {
    expr::parse(text, scope).map_err(|error| {
        item.fault_within(start + error.offset, format!("cannot be read: {}", error.reason))
    })
}

/// The amount of `item` in the unit that it names, and that unit.
pub fn quantity(item: &Item, dimension: Dimension, scope: &Scope) -> Checked<(Expr, Unit)> {
    let split = item.text().ok().and_then(|text| dimension.split(text));
    let (written, unit) =
        split.ok_or_else(|| item.fault(format!("needs a known unit; {}", dimension.advice())))?;
    let written = written.trim_end().trim_end_matches(['*', '×', '·']);
    let mut amount = written;
    if dimension == Dimension::Frequency && !unit.0.contains("rad") {
        amount = without_two_pi(written).unwrap_or(written);
        if amount.contains('π')
            || amount.split(|c: char| !c.is_alphabetic()).any(|word| word == "pi")
        {
            return Err(
                item.fault(format!("has π beside Hz, which is ambiguous; {}", dimension.advice()))
            );
        }
    }
    Ok((expression(item, written.len() - amount.len(), amount, scope)?, unit))
}

/// Papers write ω = 2π × 50 Hz for a frequency of 50 Hz.
fn without_two_pi(text: &str) -> Option<&str> {
    let times = |c: char| c.is_whitespace() || "*×·⋅".contains(c);
    let rest = text.trim_start().strip_prefix('2')?.trim_start_matches(times);
    let rest = rest.strip_prefix('π').or_else(|| rest.strip_prefix("pi"))?;
    let amount = rest.trim_start_matches(times);
    (amount.len() < rest.len()).then(|| amount.strip_prefix("x ").unwrap_or(amount))
}
