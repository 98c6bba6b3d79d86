//! Potentials and starts, from expressions or files.

use crate::atoms::Lab;
use crate::document::{Checked, Data, Fault, Item};
use crate::expr::{AXES, Expr, Sampler, Scope, Unary};
use crate::input::{DataFile, Titles};
use crate::reader::Reader;
use crate::settings::Settings;
use crate::units;
use nadir_format::{Array, Axis, Field, Term};
use std::path::Path;

/// A key's expression of the coordinates.
struct Formula {
    /// The key and its place, for a fault that shows only on the grid.
    place: Fault,
    field: &'static str,
    component: usize,
    expr: Expr,
    sampler: Sampler,
}

/// A key's file, and its arrays on the last grid.
pub struct Stored {
    place: Fault,
    name: String,
    pub file: DataFile,
    /// The components that it serves.
    components: std::ops::Range<usize>,
    fitted: Option<Fitted>,
}

struct Fitted {
    grid: Vec<Axis>,
    length_unit: Option<f64>,
    /// Each array with its field and component.
    arrays: Vec<(&'static str, usize, Array)>,
}

impl Stored {
    /// `error`, at the key that names this file.
    pub fn fault(&self, error: impl std::fmt::Display) -> Fault {
        Fault { reason: format!("{:?}: {error:#}", self.name), ..self.place.clone() }
    }

    fn is_potential(&self) -> bool {
        self.place.key == "potential_file"
    }

    fn fit(&self, grid: &[Axis], length_unit: Option<f64>, components: usize) -> Checked<Fitted> {
        let titles = if self.is_potential() { Titles::POTENTIAL } else { Titles::START };
        let mut arrays = Vec::new();
        for component in self.components.clone() {
            let samples = self
                .file
                .on_grid(grid, length_unit, titles, component, components)
                .map_err(|error| self.fault(error))?;
            let is_zero = |part: &Vec<f64>| part.iter().all(|&value| value == 0.0);
            let im = samples.im.filter(|im| !is_zero(im));
            if self.is_potential() && im.is_some() {
                return Err(self.fault("it is complex, or has two columns of values; a potential is one real value a point"));
            } else if !self.is_potential() && im.is_none() && is_zero(&samples.re) {
                return Err(self.fault("it is 0 on the whole grid, so it cannot be normalised"));
            }
            let name = if self.is_potential() { "potential" } else { "start_re" };
            arrays.push((name, component, Array::new(samples.shape.clone(), samples.re)));
            arrays.extend(im.map(|im| ("start_im", component, Array::new(samples.shape, im))));
        }
        Ok(Fitted { grid: grid.to_vec(), length_unit, arrays })
    }
}

/// All fields of a problem.
pub struct Fields {
    components: usize,
    formulas: Vec<Formula>,
    pub files: Vec<Stored>,
    /// With `[atoms]`: the solver's units of length in µm and of energy in Hz.
    units: Option<[Expr; 2]>,
}

/// The parameters, and the coordinates in the file's unit of length.
pub fn scope_with_coordinates(reader: &Reader, length_unit: &Expr) -> Scope {
    let coordinate = |(axis, name): (usize, &&str)| {
        (name.to_string(), length_unit.clone() * Expr::coordinate(axis))
    };
    AXES.iter().enumerate().map(coordinate).chain(reader.scope.iter().cloned()).collect()
}

impl Fields {
    /// Reads the potentials and `[start]`, whose files lie relative to `folder`.
    pub fn read(
        reader: &mut Reader,
        folder: &Path,
        components: usize,
        lab: Option<&Lab>,
        notes: &mut Settings,
    ) -> Checked<Self> {
        let units = lab.map(|lab| [lab.length_um.clone(), lab.energy_hz.clone()]);
        let [length, energy] = units.clone().unwrap_or([1.0.into(), 1.0.into()]);
        let mut fields = Self { components, formulas: Vec::new(), files: Vec::new(), units };
        let scope = scope_with_coordinates(reader, &length);

        if let Some(lab) = lab {
            fields.add(Fault::new("trap", ""), "potential", 0, lab.trap());
        }
        if let Some(item) = reader.item("model", "potential_file") {
            reader.forbid("model", &["potential"], "cannot go with `potential_file`; keep one")?;
            fields.add_files(item, folder, None)?;
        }
        let potential =
            reader.item("model", "potential").or(reader.item("model", "potential_file"));
        for (component, entry) in fields.entries(potential)?.into_iter().enumerate() {
            if entry.key == "potential" {
                let expr = units::plain(entry, &scope)?;
                fields.add(
                    entry.fault(""),
                    "potential",
                    component,
                    if lab.is_some() { expr / energy.clone() } else { expr },
                );
            }
            let name = if components == 1 {
                "potential".into()
            } else {
                format!("potential_{}", component + 1)
            };
            notes.text(
                &name,
                &if let Data::Number(number) = entry.data {
                    number.to_string()
                } else {
                    entry.text()?.to_owned()
                },
            );
        }
        fields.read_start(reader, folder, &scope)?;
        Ok(fields)
    }

    fn read_start(&mut self, reader: &mut Reader, folder: &Path, scope: &Scope) -> Checked<()> {
        if let Some(item) = reader.item("start", "file") {
            reader.forbid("start", &["state", "phase"], "cannot go with `file`; keep one")?;
            let index =
                reader.item("start", "index").map(|index| reader.fixed_count(index)).transpose()?;
            return self.add_files(item, folder, index);
        }
        reader.forbid("start", &["index"], "picks a result from `file`, which is not given")?;
        let states = self.entries(reader.item("start", "state"))?;
        let phases = self.entries(reader.item("start", "phase"))?;
        if states.is_empty() {
            reader.forbid(
                "start",
                &["phase"],
                "needs an amplitude, such as state = \"exp(-(x^2 + y^2)/2)\"",
            )?;
        }
        for (component, entry) in states.into_iter().enumerate() {
            let state = units::plain(entry, scope)?;
            let Some(phase) = phases.get(component) else {
                self.add(entry.fault(""), "start_re", component, state);
                continue;
            };
            let angle = units::plain(phase, scope)?;
            for (field, part) in
                [("start_re", libm::cos as fn(f64) -> f64), ("start_im", libm::sin)]
            {
                let place = Fault { key: "state` with its `phase".into(), ..entry.fault("") };
                self.add(
                    place,
                    field,
                    component,
                    state.clone() * angle.clone().apply(Unary::Other(part)),
                );
            }
        }
        Ok(())
    }

    fn entries<'a>(&self, item: Option<&'a Item>) -> Checked<Vec<&'a Item>> {
        item.map_or(Ok(Vec::new()), |item| {
            item.one_each(self.components, "row of the matrix `beta`")
        })
    }

    fn add(&mut self, place: Fault, field: &'static str, component: usize, expr: Expr) {
        self.formulas.push(Formula { place, field, component, sampler: Sampler::new(&expr), expr });
    }

    fn add_files(&mut self, item: &Item, folder: &Path, index: Option<u64>) -> Checked<()> {
        let served = self.entries(Some(item))?.len() / item.entries().len();
        for (first, entry) in item.entries().iter().enumerate() {
            let name = entry.text()?.to_owned();
            let path = folder.join(&name);
            let file = DataFile::read(&path, index, self.units.is_some())
                .map_err(|error| entry.fault(format!("{path:?}: {error:#}")))?;
            let stored = Stored {
                place: entry.fault(""),
                name,
                file,
                components: first..first + served,
                fitted: None,
            };
            if stored.is_potential() && matches!(stored.file, DataFile::State { .. }) {
                return Err(stored.fault("it is a result stream, which can only be a start"));
            }
            self.files.push(stored);
        }
        Ok(())
    }

    /// Refuses a coordinate beyond the grid's `dimensions`.
    pub fn check_coordinates(&self, dimensions: usize) -> Checked<()> {
        let Some(Formula { place, expr, .. }) =
            self.formulas.iter().find(|f| f.expr.dimensions() > dimensions)
        else {
            return Ok(());
        };
        let reason = format!(
            "uses {}, but the problem is {dimensions}D; remove it, or add the axis",
            AXES[expr.dimensions() - 1]
        );
        Err(Fault { reason, ..place.clone() })
    }

    /// The potential of each component, without what files add.
    pub fn potentials(&self) -> Vec<Expr> {
        let of = |component| {
            let parts =
                self.formulas.iter().filter(|f| f.field == "potential" && f.component == component);
            parts.fold(Expr::from(0.0), |sum, part| sum + part.expr.clone())
        };
        (0..self.components).map(of).collect()
    }

    /// The fields on `grid` at `point` of the scan. Arrays that did not change are shared with
    /// the previous call's.
    pub fn at(&mut self, grid: &[Axis], point: &[f64]) -> Checked<Vec<Field>> {
        let units = self.units.as_ref().map(|units| units.each_ref().map(|unit| unit.value(point)));
        let (length_unit, energy_unit) =
            (units.map(|units| units[0]), units.map_or(1.0, |units| units[1]));
        let mut fields: Vec<Field> = Vec::new();
        let mut add = |name: &str, component: usize, terms: Vec<Term>| match fields
            .iter_mut()
            .find(|field| field.name == name && field.component as usize == component)
        {
            Some(field) => field.terms.extend(terms),
            None => fields.push(Field::new(name, component as u32, terms)),
        };
        for Formula { place, field, component, sampler, .. } in &mut self.formulas {
            let terms = sampler.terms(grid, point, length_unit.unwrap_or(1.0));
            add(field, *component, terms.map_err(|reason| Fault { reason, ..place.clone() })?);
        }
        for stored in &mut self.files {
            if !stored
                .fitted
                .as_ref()
                .is_some_and(|last| last.grid == grid && last.length_unit == length_unit)
            {
                stored.fitted = Some(stored.fit(grid, length_unit, self.components)?);
            }
            for (name, component, array) in stored.fitted.iter().flat_map(|fitted| &fitted.arrays) {
                let coefficient = if stored.is_potential() { 1.0 / energy_unit } else { 1.0 };
                add(name, *component, vec![Term::new(coefficient, vec![array.clone()])]);
            }
        }
        let is_zero = |start: &Field| {
            let mut parts = fields
                .iter()
                .filter(|part| part.name != "potential" && part.component == start.component);
            start.name == "start_re" && parts.all(|part| part.terms.is_empty())
        };
        if fields.iter().any(is_zero) {
            return Err(Fault::new("state", "is 0 on the whole grid, so it cannot be normalised"));
        }
        Ok(fields)
    }
}
