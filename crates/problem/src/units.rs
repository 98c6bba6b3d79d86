//! Numbers with units, as people spell them.

use crate::constants::{BOHR_UM, DALTON_KG, ENERGY_UNITS, LENGTH_UNITS, Unit};
use crate::document::{Checked, Data, Fault, Item};
use crate::expr::{self, Expr, Measured, Powers, Scope};
use nadir_batch::settings::{InLab, Setting};
use std::f64::consts::TAU;

/// Units that can end a value, but are no names in expressions.
#[rustfmt::skip]
const MORE_FREQUENCIES: &[Unit] = &[
    ("hertz", 1.0), ("rad/s", 1.0 / TAU), ("rad/sec", 1.0 / TAU), ("rad s^-1", 1.0 / TAU),
    ("rad s⁻¹", 1.0 / TAU), ("krad/s", 1e3 / TAU), ("rad/ms", 1e3 / TAU),
];
#[rustfmt::skip]
const MORE_LENGTHS: &[Unit] = &[
    ("a_0", BOHR_UM), ("aB", BOHR_UM), ("a_B", BOHR_UM), ("bohr", BOHR_UM), ("micron", 1.0),
    ("microns", 1.0), ("m", 1e6),
];
const MASSES: &[Unit] = &[("u", 1.0), ("amu", 1.0), ("Da", 1.0), ("kg", 1.0 / DALTON_KG)];

/// A kind of quantity. Its base unit is Hz, µm or u. An energy E is also the frequency E/h.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dimension {
    Energy,
    Length,
    Mass,
}

impl Dimension {
    pub const ALL: [Self; 3] = [Self::Energy, Self::Length, Self::Mass];

    /// The dimension of an `[atoms]` problem's `key`, if that must have a unit.
    pub fn of(key: &str) -> Option<Self> {
        match key {
            "trap_x" | "trap_y" | "trap_z" => Some(Self::Energy),
            "scattering_length" | "dipolar_length" => Some(Self::Length),
            "mass" => Some(Self::Mass),
            _ => (Setting::named(key)?.in_lab == InLab::Energy).then_some(Self::Energy),
        }
    }

    pub fn powers(self) -> Powers {
        match self {
            Self::Energy => Powers::ENERGY,
            Self::Length => Powers::LENGTH,
            Self::Mass => Powers::MASS,
        }
    }

    pub fn base_unit(self) -> Unit {
        match self {
            Self::Energy => ("Hz", 1.0),
            Self::Length => ("µm", 1.0),
            Self::Mass => ("u", 1.0),
        }
    }

    fn units(self) -> impl Iterator<Item = Unit> {
        let (named, more) = match self {
            Self::Energy => (ENERGY_UNITS, MORE_FREQUENCIES),
            Self::Length => (LENGTH_UNITS, MORE_LENGTHS),
            Self::Mass => (MASSES, &[][..]),
        };
        named.iter().chain(more).copied()
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Energy => "write \"50 Hz\" or \"0.05 kHz\" for ω/2π, or \"314 rad/s\" for ω",
            Self::Length => "write it as \"100 a0\", \"5.3 nm\" or \"2 um\"",
            Self::Mass => "write it as \"86.909 u\" or \"1.443e-25 kg\"",
        }
    }

    /// The text before the unit with which `text` ends, and that unit. Case matters only where it
    /// tells units apart.
    pub fn split(self, text: &str) -> Option<(&str, Unit)> {
        let text = text.trim_end();
        let ending = |same: fn(&str, &str) -> bool| {
            self.units().find_map(|unit| {
                let (amount, name) =
                    text.split_at_checked(text.len().checked_sub(unit.0.len())?)?;
                let stands_alone = !amount.ends_with(|c: char| c.is_alphabetic() || c == '_');
                (same(name, unit.0) && stands_alone).then_some((amount, unit))
            })
        };
        ending(|a, b| a == b)
            .or_else(|| ending(|a, b| a.eq_ignore_ascii_case(b) && !b.starts_with(['m', 'M', 'J'])))
    }

    /// The unit that `text` is.
    pub fn unit(self, text: &str) -> Option<Unit> {
        self.split(text.trim()).filter(|(amount, _)| amount.is_empty()).map(|(_, unit)| unit)
    }
}

/// A number, or an expression in quotes, with whatever units it has.
fn measured(item: &Item, scope: &Scope) -> Checked<Measured> {
    match &item.data {
        Data::Number(number) => Ok(Measured::new(*number, Powers::BARE)),
        Data::Text(text) => expression(item, 0, text, scope),
        _ => Err(item.fault("must be a number, or an expression in quotes")),
    }
}

/// `text`, which begins at byte `start` of `item`'s own.
fn expression(item: &Item, start: usize, text: &str, scope: &Scope) -> Checked<Measured> {
    expr::parse(text, scope).map_err(|error| {
        item.fault_within(start + error.offset, format!("cannot be read: {}", error.reason))
    })
}

/// A value of any dimension, such as a parameter's.
pub fn any(item: &Item, scope: &Scope) -> Checked<Measured> {
    let whole = measured(item, scope);
    let text = item.text().ok().filter(|_| scope.has_units()).unwrap_or_default();
    let ending = Dimension::ALL.into_iter().find_map(|d| Some((d, d.split(text)?.0)));
    let as_for_a_key = |dimension: Dimension| {
        let (amount, (_, size)) = quantity(item, dimension, scope)?;
        Ok(Measured::new(amount * size, dimension.powers()))
    };
    match (whole, ending) {
        (Ok(whole), Some((Dimension::Energy, amount)))
            if whole.powers.has_unit && without_two_pi(amount).is_some() =>
        {
            as_for_a_key(Dimension::Energy)
        }
        (Err(fault), Some((dimension, _))) => as_for_a_key(dimension).or(Err(fault)),
        (whole, _) => whole,
    }
}

/// A value whose units, if it has any, are like `wanted`.
pub fn like(item: &Item, wanted: Powers, scope: &Scope) -> Checked<Expr> {
    let Measured { expr, powers } = any(item, scope)?;
    powers.check(wanted).map_err(|why| item.fault(format!("has the wrong units: {why}")))?;
    Ok(expr)
}

/// A value without units.
pub fn plain(item: &Item, scope: &Scope) -> Checked<Expr> {
    like(item, Powers::PURE, scope)
}

/// The amount of `item` in the unit that it names, and that unit. It ends with the unit, or is an
/// expression that has the `dimension`.
pub fn quantity(item: &Item, dimension: Dimension, scope: &Scope) -> Checked<(Expr, Unit)> {
    if matches!(item.data, Data::Number(0.0)) {
        // That is the same in every unit.
        return Ok((0.0.into(), dimension.base_unit()));
    }
    let split = item.text().ok().and_then(|text| dimension.split(text));
    let mut fault = item.fault(format!("needs a known unit; {}", dimension.advice()));
    if let Some((written, unit)) = split {
        match amount(item, written, dimension, unit, scope) {
            Ok(amount) if !amount.powers.has_unit => return Ok((amount.expr, unit)),
            Ok(_) => {}
            Err(why) if has_pi(written) => return Err(why),
            Err(why) => fault = why,
        }
    }
    match measured(item, scope) {
        Ok(_) if dimension == Dimension::Energy && item.text().is_ok_and(has_pi_as_factor) => {
            Err(pi_beside_hertz(item))
        }
        Ok(Measured { expr, powers }) if powers.has_unit && powers.is_like(dimension.powers()) => {
            Ok((expr, dimension.base_unit()))
        }
        Ok(Measured { powers, .. }) if powers.has_unit => Err(item.fault(format!(
            "has the wrong units: {} stands where {} belongs; {}",
            powers.describe(),
            dimension.powers().describe(),
            dimension.advice()
        ))),
        _ => Err(fault),
    }
}

/// The unit and its size, if `text` of this `value` is a number times a unit, as `0.1 nK/um` is.
pub fn compound(text: &str, value: f64, scope: &Scope) -> Option<(String, f64)> {
    let (amount, unit) = text.trim().split_once([' ', '*'])?;
    let (amount, unit) = (amount.parse::<f64>().ok()?, unit.trim_start_matches([' ', '*']));
    let size = expr::parse(&format!("1 {unit}"), scope).ok()?.expr.value(&[]);
    let is_product = size.is_normal() && (amount * size - value).abs() <= 1e-14 * value.abs();
    (is_product && unit.starts_with(char::is_alphabetic)).then(|| (unit.to_owned(), size))
}

/// The amount that is `written` before `unit`.
fn amount(
    item: &Item,
    written: &str,
    dimension: Dimension,
    unit: Unit,
    scope: &Scope,
) -> Checked<Measured> {
    let written = written.trim_end().trim_end_matches(['*', '×', '·']);
    let mut amount = written;
    if dimension == Dimension::Energy && unit.0.ends_with('z') {
        amount = without_two_pi(written).unwrap_or(written);
        if has_pi(amount) {
            return Err(pi_beside_hertz(item));
        }
    }
    expression(item, written.len() - amount.len(), amount, scope)
}

fn has_pi(text: &str) -> bool {
    text.contains('π') || text.split(|c: char| !c.is_alphabetic()).any(|word| word == "pi")
}

/// Whether π stands outside the arguments of all functions.
fn has_pi_as_factor(text: &str) -> bool {
    let (mut depth, mut outside) = (0, String::new());
    for letter in text.chars() {
        match letter {
            '(' if depth > 0 || outside.ends_with(char::is_alphanumeric) => depth += 1,
            ')' if depth > 0 => depth -= 1,
            _ if depth == 0 => outside.push(letter),
            _ => {}
        }
    }
    has_pi(&outside)
}

fn pi_beside_hertz(item: &Item) -> Fault {
    item.fault(format!("has π beside Hz, which is ambiguous; {}", Dimension::Energy.advice()))
}

/// Papers write ω = 2π × 50 Hz for a frequency of 50 Hz.
fn without_two_pi(text: &str) -> Option<&str> {
    let times = |c: char| c.is_whitespace() || "*×·⋅".contains(c);
    let rest = text.trim_start().strip_prefix('2')?.trim_start_matches(times);
    let rest = rest.strip_prefix('π').or_else(|| rest.strip_prefix("pi"))?;
    let amount = rest.trim_start_matches(times);
    (amount.len() < rest.len()).then(|| amount.strip_prefix("x ").unwrap_or(amount))
}
