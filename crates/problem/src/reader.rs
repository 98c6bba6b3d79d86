//! Reads numeric keys as expressions of the scanned values, which is all that a scan needs of them.

use crate::document::{Checked, Fault, Item};
use crate::expr::{self, Expr, Scope};
use crate::keys;
use crate::scan::{Scan, Scanned};
use crate::units::{self, Dimension};
use nadir_batch::settings::Range;

/// What a number must be.
#[derive(Clone, Copy)]
pub struct Rule(fn(f64) -> bool, &'static str);

impl Rule {
    pub const FINITE: Self = Self(|_| true, "a finite number");
    pub const POSITIVE: Self = Self(|value| value > 0.0, "positive and finite");
    pub const NOT_NEGATIVE: Self = Self(|value| value >= 0.0, "finite and not negative");
    pub const UNIT_FREQUENCY: Self = Self(
        Self::POSITIVE.0,
        "positive along x, which sets the units (put a free axis on y or z, or leave out [atoms])",
    );
    pub const WHOLE: Self = Self(
        |value| (0.0..=9e15).contains(&value) && value.fract() == 0.0,
        "a whole number from 0 to 9e15",
    );
    pub const COUNT: Self =
        Self(|value| value >= 1.0 && Self::WHOLE.0(value), "a whole number from 1 to 9e15");

    pub fn of(range: Range) -> Self {
        match range {
            Range::Finite => Self::FINITE,
            Range::Positive => Self::POSITIVE,
            Range::NotNegative => Self::NOT_NEGATIVE,
        }
    }

    /// `value`, or what is wrong with it.
    pub fn check(self, value: f64) -> Result<f64, String> {
        if value.is_finite() && self.0(value) {
            Ok(value)
        } else {
            Err(format!("must be {}, but is {value:?}", self.1))
        }
    }
}

/// A rule on a number that changes through the scan.
pub struct Requirement {
    /// The key and its place; the reason is still to come.
    place: Fault,
    number: Expr,
    rule: Rule,
}

impl Requirement {
    pub fn check(&self, point: &[f64]) -> Checked<()> {
        let checked = self.rule.check(self.number.value(point));
        checked.map(drop).map_err(|reason| Fault { reason, ..self.place.clone() })
    }
}

pub struct Reader<'a> {
    root: &'a Item,
    scan: &'a Scan,
    /// The parameters.
    pub scope: Scope,
    pub requirements: Vec<Requirement>,
}

impl<'a> Reader<'a> {
    /// Reads `[parameters]`, each of which may use those above it.
    pub fn new(root: &'a Item, scan: &'a Scan) -> Checked<Self> {
        let mut reader = Self { root, scan, scope: Scope::new(), requirements: Vec::new() };
        for item in reader.section("parameters") {
            expr::check_name(&item.key)
                .map_err(|why| item.fault(format!("cannot name a parameter: {why}")))?;
            if let Some(home) = keys::section_of(&item.key).filter(|_| !root.mentions(&item.key)) {
                return Err(item.fault(format!(
                    "is a parameter that nothing uses; the key of this name belongs under [{home}]"
                )));
            }
            let written = reader.entry(item, Rule::FINITE)?;
            let index = scan.names.iter().position(|s| s.is_parameter && s.name == item.key);
            reader.scope.push((item.key.clone(), index.map_or(written, Expr::scanned)));
        }
        Ok(reader)
    }

    pub fn section(&self, name: &str) -> &'a [Item] {
        self.root.get(name).map_or(&[], Item::children)
    }

    pub fn has_section(&self, name: &str) -> bool {
        self.root.get(name).is_some()
    }

    pub fn item(&self, section: &str, key: &str) -> Option<&'a Item> {
        self.root.get(section)?.get(key)
    }

    fn scanned(&self, key: &str) -> Option<(usize, &'a Scanned)> {
        self.scan.names.iter().enumerate().find(|(_, s)| !s.is_parameter && s.name == key)
    }

    pub fn is_scanned(&self, key: &str) -> bool {
        self.scanned(key).is_some()
    }

    /// Whether the file sets or scans `key`.
    pub fn has(&self, section: &str, key: &str) -> bool {
        self.item(section, key).is_some() || self.is_scanned(key)
    }

    /// Refuses the first of `keys` that the file sets or scans.
    pub fn forbid(&self, section: &str, keys: &[&str], reason: &str) -> Checked<()> {
        keys.iter()
            .find(|key| self.has(section, key))
            .map_or(Ok(()), |key| Err(Fault::new(key, reason)))
    }

    /// Holds `number` to `rule`: now if it is constant, else at each point of the scan.
    pub fn require(&mut self, place: Fault, number: Expr, rule: Rule) -> Checked<Expr> {
        let requirement = Requirement { place, number: number.clone(), rule };
        match number.constant() {
            Some(_) => requirement.check(&[])?,
            None => self.requirements.push(requirement),
        }
        Ok(number)
    }

    /// The number that `item` gives.
    pub fn entry(&mut self, item: &Item, rule: Rule) -> Checked<Expr> {
        self.require(item.fault(""), units::plain(item, &self.scope)?, rule)
    }

    pub fn entries<'i>(
        &mut self,
        items: impl IntoIterator<Item = &'i Item>,
        rule: Rule,
    ) -> Checked<Vec<Expr>> {
        items.into_iter().map(|item| self.entry(item, rule)).collect()
    }

    /// What a key with an entry for each component has one for.
    pub fn component_word(&self) -> &'static str {
        if self.has_section("atoms") { "species" } else { "row of the matrix `beta`" }
    }

    /// The entries of a square matrix such as `example`, row by row.
    pub fn matrix_entries<'i>(&self, item: &'i Item, example: &str) -> Checked<Vec<&'i Item>> {
        let rows = item.entries();
        let is_row = |row: &Item| row.is_list() && row.entries().len() == rows.len();
        if rows.is_empty() || !rows.iter().all(is_row) {
            return Err(item.fault(format!(
                "must be a number, or for a mixture a square matrix such as {example}; to try several values, use [scan]"
            )));
        }
        if self.is_scanned(&item.key) {
            let reason = "is a matrix; write its entries with a parameter, as in [[100, \"g\"], [\"g\", 80]], and scan that";
            return Err(Fault::new(&item.key, reason));
        }
        Ok(rows.iter().flat_map(Item::entries).collect())
    }

    /// The quantity that `item` gives, in the base unit of `dimension`.
    pub fn measured_entry(
        &mut self,
        item: &Item,
        dimension: Dimension,
        rule: Rule,
    ) -> Checked<Expr> {
        let (amount, (_, size)) = units::quantity(item, dimension, &self.scope)?;
        Ok(self.require(item.fault(""), amount, rule)? * size)
    }

    /// The scan's values for `key` in their base unit, if it scans that key.
    pub fn scanned_key(&mut self, key: &str, rule: Rule) -> Checked<Option<Expr>> {
        let Some((index, scanned)) = self.scanned(key) else { return Ok(None) };
        let amount = self.require(Fault::new(key, ""), Expr::scanned(index), rule)?;
        Ok(Some(amount * scanned.unit.map_or(1.0, |(_, size)| size)))
    }

    /// The number `key`, from the scan or else from `section`.
    pub fn number(&mut self, section: &str, key: &str, rule: Rule) -> Checked<Option<Expr>> {
        if self.is_scanned(key) {
            return self.scanned_key(key, rule);
        }
        let dimension = Dimension::of(key).filter(|_| self.has_section("atoms"));
        let item = self.item(section, key);
        let read = |item| match dimension {
            Some(dimension) => self.measured_entry(item, dimension, rule),
            None => self.entry(item, rule),
        };
        item.map(read).transpose()
    }

    /// A whole number that cannot be scanned.
    pub fn fixed_count(&mut self, item: &Item) -> Checked<u64> {
        let count = self.entry(item, Rule::WHOLE)?.constant();
        count.map(|count| count as u64).ok_or_else(|| item.fault("cannot change through a scan"))
    }
}
