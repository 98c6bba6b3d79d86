//! The numbers of `[model]` and all of `[solver]`.

use crate::atoms::Lab;
use crate::document::{Checked, Data, Fault, Item};
use crate::expr::Expr;
use crate::reader::{Reader, Rule};
use nadir_format::{Entries, Value};

/// A value that may change through the scan.
pub enum Setting {
    Fixed(Value),
    Number(Expr),
    Count(Expr),
    List(Vec<Expr>),
}

/// Named values that may change through the scan.
#[derive(Default)]
pub struct Settings(Vec<(String, Setting)>);

impl Settings {
    pub fn push(&mut self, name: &str, setting: Setting) {
        self.0.push((name.to_owned(), setting));
    }

    pub fn number(&mut self, name: &str, number: Expr) {
        self.push(name, Setting::Number(number));
    }

    pub fn text(&mut self, name: &str, text: &str) {
        self.push(name, Setting::Fixed(Value::Text(text.to_owned())));
    }

    fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(known, _)| known == name)
    }

    /// The values at `point` of the scan.
    pub fn at(&self, point: &[f64]) -> Entries {
        let mut entries = Entries::default();
        for (name, setting) in &self.0 {
            let value = match setting {
                Setting::Fixed(value) => value.clone(),
                Setting::Number(number) => Value::Float(number.value(point)),
                Setting::Count(count) => Value::Int(count.value(point) as i64),
                Setting::List(list) => {
                    Value::Floats(list.iter().map(|entry| entry.value(point)).collect())
                }
            };
            entries.set(name, value);
        }
        entries
    }

    /// Reads `beta`, `norms` and `masses`, and returns the number of components.
    pub fn read_components(&mut self, reader: &mut Reader) -> Checked<usize> {
        let components = match reader.item("model", "beta") {
            Some(beta) if matches!(beta.data, Data::List(_)) => self.read_matrix(reader, beta)?,
            _ => {
                self.number(
                    "beta",
                    reader.number("model", "beta", Rule::FINITE)?.unwrap_or(0.0.into()),
                );
                1
            }
        };
        for key in ["norms", "masses"] {
            let Some(item) = reader.item("model", key) else { continue };
            let entries = item.one_each(components, "row of the matrix `beta`")?.into_iter();
            let list =
                entries.map(|entry| reader.entry(entry, Rule::POSITIVE)).collect::<Checked<_>>()?;
            self.push(key, Setting::List(list));
        }
        Ok(components)
    }

    fn read_matrix(&mut self, reader: &mut Reader, beta: &Item) -> Checked<usize> {
        let rows = beta.entries();
        let is_row =
            |row: &Item| matches!(&row.data, Data::List(entries) if entries.len() == rows.len());
        if rows.is_empty() || !rows.iter().all(is_row) {
            return Err(beta.fault("must be a number, or for a mixture a square matrix such as [[100, 60], [60, 80]]; to try several values, use [scan]"));
        }
        if reader.is_scanned("beta") {
            return Err(Fault::new(
                "beta",
                "is a matrix; write its entries with a parameter, as in [[100, \"g\"], [\"g\", 80]], and scan that",
            ));
        }
        let entries =
            rows.iter().flat_map(Item::entries).map(|entry| reader.entry(entry, Rule::FINITE));
        let mut matrix: Vec<Expr> = entries.collect::<Checked<_>>()?;
        self.push(
            "beta",
            if rows.len() == 1 { Setting::Number(matrix.remove(0)) } else { Setting::List(matrix) },
        );
        Ok(rows.len())
    }

    /// Reads rotation, dipoles, the power term and the Rabi coupling.
    pub fn read_terms(&mut self, reader: &mut Reader, lab: Option<&Lab>) -> Checked<()> {
        if let Some(omega) = reader.number("model", "omega", Rule::FINITE)? {
            self.number("omega", omega / lab.map_or(1.0.into(), |lab| lab.energy_hz.clone()));
        }
        for key in ["dipolar", "gamma", "gamma_power", "rabi"] {
            let rule = if key == "gamma_power" { Rule::POSITIVE } else { Rule::FINITE };
            if let Some(number) = reader.number("model", key, rule)? {
                self.number(key, number);
            }
        }
        for (key, term) in [("gamma_power", "gamma"), ("dipole_axis", "dipolar")] {
            if !self.has(term) {
                reader.forbid(
                    "model",
                    &[key],
                    &format!("has no effect without `{term}`; add that, or remove this"),
                )?;
            }
        }
        if let Some(item) = reader.item("model", "dipole_axis") {
            let direction = match item.entries() {
                entries @ [_, _, _] => entries
                    .iter()
                    .map(|entry| reader.entry(entry, Rule::FINITE))
                    .collect::<Checked<_>>()?,
                _ => {
                    let named = item.choice(&crate::expr::AXES).map_err(|_| {
                        item.fault(
                            "must be a direction such as [0, 0, 1], or \"x\", \"y\" or \"z\"",
                        )
                    })?;
                    crate::expr::AXES.map(|axis| f64::from(axis == named).into()).to_vec()
                }
            };
            self.push("dipole_axis", Setting::List(direction));
        }
        Ok(())
    }

    /// Reads `[solver]`, and refuses the keys that its method would ignore.
    pub fn read_solver(&mut self, reader: &mut Reader) -> Checked<()> {
        let choice =
            |key, names| reader.item("solver", key).map(|item| item.choice(names)).transpose();
        let method = choice("method", &["cg", "etd"])?.unwrap_or("cg");
        let kinetic = choice("kinetic", &["spectral", "fd", "etd"])?;
        check_method(reader, method, kinetic)?;
        self.text("method", method);
        if let Some(kinetic) = kinetic {
            self.text("kinetic", kinetic);
        }
        if let Some(tau) = reader.number("solver", "tau", Rule::POSITIVE)? {
            self.number("tau", tau);
        }
        let is_auto =
            reader.item("solver", "stabilizer").is_some_and(|item| item.choice(&["auto"]).is_ok());
        if (!is_auto || reader.is_scanned("stabilizer"))
            && let Some(stabilizer) = reader.number("solver", "stabilizer", Rule::NOT_NEGATIVE)?
        {
            self.number("stabilizer", stabilizer);
        }
        self.number(
            "tolerance",
            reader.number("solver", "tolerance", Rule::NOT_NEGATIVE)?.unwrap_or(1e-8.into()),
        );
        self.push(
            "max_steps",
            Setting::Count(
                reader.number("solver", "max_steps", Rule::WHOLE)?.unwrap_or(1e6.into()),
            ),
        );
        for (key, rule) in [("starts", Rule::COUNT), ("seed", Rule::WHOLE)] {
            if let Some(count) = reader.number("solver", key, rule)? {
                self.push(key, Setting::Count(count));
            }
        }
        for key in ["follow", "symmetry"] {
            if let Some(item) = reader.item("solver", key) {
                self.push(key, Setting::Fixed(Value::Bool(item.switch()?)));
            }
        }
        Ok(())
    }
}

fn check_method(reader: &Reader, method: &str, kinetic: Option<&str>) -> Checked<()> {
    if method == "etd" {
        let cg_only = "has no effect with method = \"etd\"; remove it, or use method = \"cg\"";
        reader.forbid("solver", &["starts", "seed"], cg_only)?;
        if kinetic.is_some_and(|kinetic| kinetic != "etd") {
            return Err(Fault::new("kinetic", cg_only));
        }
        if reader.item("solver", "follow").map_or(Ok(false), Item::switch)? {
            return Err(Fault::new("follow", cg_only));
        }
    } else {
        let etd_only =
            "has no effect with method = \"cg\", the default; remove it, or use method = \"etd\"";
        reader.forbid(
            "solver",
            if kinetic == Some("etd") { &["stabilizer"] } else { &["tau", "stabilizer"] },
            etd_only,
        )?;
    }
    if (method == "etd" || kinetic == Some("etd")) && !reader.has("solver", "tau") {
        let key = if method == "etd" { "method" } else { "kinetic" };
        return Err(Fault::new(key, "= \"etd\" needs a time step `tau`, such as tau = 0.001"));
    }
    Ok(())
}
