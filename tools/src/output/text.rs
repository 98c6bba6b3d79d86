//! Values as text, for people and for CSV and XML readers.

use nadir_format::Value;
use std::collections::BTreeMap;

/// A value that reads back exactly; a list has spaces between its numbers.
pub fn exact(value: &Value) -> String {
    match value {
        Value::Bool(switch) => switch.to_string(),
        Value::Int(count) => count.to_string(),
        Value::Float(number) => format!("{number:?}"),
        Value::Text(text) => text.clone(),
        Value::Floats(numbers) => {
            numbers.iter().map(|number| format!("{number:?}")).collect::<Vec<_>>().join(" ")
        }
        other => format!("{other:?}"),
    }
}

/// A number to six digits.
pub fn brief(number: f64) -> String {
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(number);
    format!("{rounded:?}").trim_end_matches(".0").to_owned()
}

/// Text that a spreadsheet will not take for a formula, nor a terminal for a command.
pub fn csv_text(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{guard}{}", nadir::escape_controls(text))
}

/// JSON on one line, with even those control characters escaped that it may hold raw.
pub fn json_line(value: &serde_json::Value) -> String {
    let mut line = String::new();
    for character in value.to_string().chars() {
        match character.is_control() {
            true => line += &format!("\\u{:04x}", u32::from(character)),
            false => line.push(character),
        }
    }
    line
}

/// A value as a cell of a CSV file.
pub fn csv_cell(value: &Value) -> String {
    match value {
        Value::Text(text) => csv_text(text),
        _ => exact(value),
    }
}

/// Text without the control characters that steer a terminal and that XML forbids.
pub fn printable(text: &str) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(forbidden, " ")
}

/// Text for an XML element or a double-quoted attribute.
pub fn xml(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// "1 result", "2 results".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Indices as "0-3, 7", in bounded memory: later ranges are only counted.
#[derive(Default)]
pub struct Indices {
    ranges: Vec<(u64, u64)>,
    count: u64,
    unlisted: u64,
}

impl Indices {
    const MOST_RANGES: usize = 20;

    /// Adds `from..to`.
    pub fn add(&mut self, from: u64, to: u64) {
        if from >= to {
            return;
        }
        self.count = self.count.saturating_add(to - from);
        let full = self.ranges.len() == Self::MOST_RANGES;
        match self.ranges.last_mut() {
            Some((_, end)) if *end == from => *end = to,
            _ if full => self.unlisted = self.unlisted.saturating_add(to - from),
            _ => self.ranges.push((from, to)),
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }
}

impl std::fmt::Display for Indices {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let spell = |&(from, to): &(u64, u64)| match to - from {
            1 => from.to_string(),
            _ => format!("{from}-{}", to - 1),
        };
        write!(f, "index {}", self.ranges.iter().map(spell).collect::<Vec<_>>().join(", "))?;
        if self.unlisted > 0 { write!(f, " and {} more", self.unlisted) } else { Ok(()) }
    }
}

/// The results that did not converge or carry a warning, by the name of their trouble.
#[derive(Default)]
pub struct Doubts(BTreeMap<String, Indices>);

impl Doubts {
    /// The status unless it is `converged`, and the warnings.
    pub fn of(outcome: &nadir_format::Outcome) -> impl Iterator<Item = &str> {
        let status = Some(outcome.status.as_str()).filter(|&status| status != "converged");
        status.into_iter().chain(outcome.warnings.iter().map(|warning| warning.name.as_str()))
    }

    pub fn add(&mut self, outcome: &nadir_format::Outcome) {
        for name in Self::of(outcome) {
            let indices = self.0.entry(printable(name)).or_default();
            indices.add(outcome.index, outcome.index.saturating_add(1));
        }
    }

    /// One line a trouble, such as "collapsed: 2 results (index 4-5)".
    pub fn lines(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(name, at)| format!("{name}: {} ({at})", counted(at.count, "result")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_bit_for_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        for number in (0..2000).map(|_| f64::from_bits(random.u64(..))).filter(|x| !x.is_nan()) {
            let back: f64 = csv_cell(&Value::Float(number)).parse().unwrap();
            assert_eq!(back.to_bits(), number.to_bits());
        }
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(csv_cell(&Value::Text("=1+1".into())), "'=1+1");
        assert_eq!(xml("a<b & \"c\"\u{1b}"), "a&lt;b &amp; &quot;c&quot; ");
    }

    #[test]
    fn indices_join_into_ranges_and_stay_short() {
        let mut indices = Indices::default();
        [(0, 2), (2, 4), (5, 5), (7, 8)].iter().for_each(|&(from, to)| indices.add(from, to));
        assert_eq!(indices.to_string(), "index 0-3, 7");
        (0..100).for_each(|i| indices.add(10 + 2 * i, 11 + 2 * i));
        assert!(indices.to_string().ends_with("44 and 82 more"));
        assert_eq!(indices.count(), 105);
    }
}
