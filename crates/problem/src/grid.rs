//! `[grid]`, as far as the file gives it.

use crate::document::{Checked, Data, Fault, Item};
use crate::expr::Expr;
use crate::fields::{Stored, scope_with_coordinates};
use crate::reader::{Reader, Rule};
use crate::units::{self, Dimension};
use nadir_format::{Axis, Boundary, MAX_POINTS};

/// The box and the points, where they are known. Lengths are in the solver's unit.
pub struct Layout {
    pub boundaries: Vec<Boundary>,
    pub ends: Option<Vec<[Expr; 2]>>,
    pub points: Option<Vec<Expr>>,
}

/// The pairs of `box`, which in 1D may be written without the outer brackets.
fn pairs(item: &Item) -> Checked<Vec<&[Item]>> {
    let is_flat = item.entries().iter().all(|entry| !matches!(entry.data, Data::List(_)));
    let pairs: Vec<_> = if is_flat {
        vec![item.entries()]
    } else {
        item.entries().iter().map(Item::entries).collect()
    };
    if pairs.iter().any(|pair| pair.len() != 2) {
        return Err(
            item.fault("must hold one pair of ends for each axis, such as [[-8, 8], [-4, 4]]")
        );
    }
    Ok(pairs)
}

/// The number of axes: as stated, or else as many as the potential uses.
pub fn dimensions(reader: &mut Reader) -> Checked<usize> {
    let mut stated: Vec<(&Item, usize)> = Vec::new();
    for item in
        ["atoms", "model"].map(|section| reader.item(section, "dimensions")).into_iter().flatten()
    {
        stated.push((item, reader.fixed_count(item)? as usize));
    }
    if let Some(item) = reader.item("grid", "box") {
        stated.push((item, pairs(item)?.len()));
    }
    if let Some(item @ Item { data: Data::List(points), .. }) = reader.item("grid", "points") {
        stated.push((item, points.len()));
    }
    if let Some(&(first, count)) = stated.first() {
        if !(1..=3).contains(&count) {
            return Err(first.fault(format!("gives {count} axes, but a problem has 1, 2 or 3")));
        }
        return match stated.iter().find(|(_, other)| *other != count) {
            Some((item, other)) => Err(item.fault(format!(
                "is for {other}D, but `{}` is for {count}D; make them agree",
                first.key
            ))),
            None => Ok(count),
        };
    }
    if reader.has_section("atoms") {
        return Ok(3);
    }
    let scope = scope_with_coordinates(reader, &1.0.into());
    let mut used = 0;
    for entry in reader.item("model", "potential").map_or(&[][..], Item::entries) {
        used = used.max(units::plain(entry, &scope)?.dimensions());
    }
    match used {
        0 => Err(Fault::new(
            "dimensions",
            "is missing; set it under [model], or give `box` under [grid]",
        )),
        used => Ok(used),
    }
}

impl Layout {
    /// Reads `[grid]`. With `[atoms]` the box is in µm, and `length_um` is the solver's unit.
    pub fn read(
        reader: &mut Reader,
        dimensions: usize,
        length_um: Option<&Expr>,
        files: &[Stored],
    ) -> Checked<Self> {
        let mut layout =
            Self { boundaries: vec![Boundary::Periodic; dimensions], ends: None, points: None };
        if let Some(item) = reader.item("grid", "boundary") {
            for (boundary, entry) in
                layout.boundaries.iter_mut().zip(item.one_each(dimensions, "axis")?)
            {
                *boundary = match entry.choice(&["periodic", "neumann", "dirichlet"])? {
                    "neumann" => Boundary::Neumann,
                    "dirichlet" => Boundary::Dirichlet,
                    _ => Boundary::Periodic,
                };
            }
        }
        if let Some(item) = reader.item("grid", "box") {
            let mut end =
                |item: &Item| match item.text().ok().and_then(|text| Dimension::Length.split(text))
                {
                    Some(_) if length_um.is_some() => {
                        reader.measured_entry(item, Dimension::Length, Rule::FINITE)
                    }
                    _ => reader.entry(item, Rule::FINITE),
                };
            let ends = pairs(item)?.into_iter().map(|pair| Ok([end(&pair[0])?, end(&pair[1])?]));
            layout.ends = Some(ends.collect::<Checked<_>>()?);
        }
        if let Some(points) = reader.scanned_key("points", Rule::COUNT)? {
            layout.points = Some(vec![points; dimensions]);
        } else if let Some(item) = reader.item("grid", "points") {
            let entries = item.one_each(dimensions, "axis")?.into_iter();
            layout.points = Some(
                entries.map(|entry| reader.entry(entry, Rule::COUNT)).collect::<Checked<_>>()?,
            );
        }
        files.iter().try_for_each(|stored| layout.complete_from(stored))?;
        if layout.ends.is_none()
            && layout.boundaries.iter().any(|&boundary| boundary != Boundary::Periodic)
        {
            return Err(Fault::new("boundary", "has walls, so `box` must say where they stand"));
        }
        if let Some(unit) = length_um {
            layout
                .ends
                .iter_mut()
                .flatten()
                .flatten()
                .for_each(|end| *end = end.clone() / unit.clone());
        }
        Ok(layout)
    }

    /// Takes what is missing from a file whose values fit one grid only.
    fn complete_from(&mut self, stored: &Stored) -> Checked<()> {
        if self.ends.is_some() && self.points.is_some() {
            return Ok(());
        }
        let points =
            stored.file.points(self.boundaries.len()).map_err(|error| stored.fault(error))?;
        let Some(points) = points else { return Ok(()) };
        self.points.get_or_insert_with(|| points.iter().map(|&n| (n as f64).into()).collect());
        if self.ends.is_none() {
            let grid = stored.file.own_grid(&self.boundaries);
            self.fill(&grid.ok_or_else(|| {
                stored.fault("it holds no coordinates; give its `box` under [grid]")
            })?);
        }
        Ok(())
    }

    /// Takes what is missing from `grid`.
    pub fn fill(&mut self, grid: &[Axis]) {
        self.ends.get_or_insert_with(|| {
            grid.iter().map(|axis| [axis.min.into(), axis.max.into()]).collect()
        });
        self.points
            .get_or_insert_with(|| grid.iter().map(|axis| (axis.points as f64).into()).collect());
    }

    /// The grid at `point` of the scan. A small one stands in for what is still missing.
    pub fn at(&self, point: &[f64]) -> Checked<Vec<Axis>> {
        let axis = |(a, &boundary): (usize, &Boundary)| {
            let [min, max] = self
                .ends
                .as_ref()
                .map_or([-1.0, 1.0], |ends| ends[a].each_ref().map(|end| end.value(point)));
            let points = self.points.as_ref().map_or(16.0, |points| points[a].value(point));
            if (max - min).is_finite() && min < max {
                Ok(Axis::new(min, max, points as usize, boundary))
            } else {
                Err(Fault::new(
                    "box",
                    "must have each lower end below its upper end, as in [-8, 8]",
                ))
            }
        };
        let grid: Vec<Axis> =
            self.boundaries.iter().enumerate().map(axis).collect::<Checked<_>>()?;
        let size: f64 = grid.iter().map(|axis| axis.points as f64).product();
        if size > MAX_POINTS as f64 {
            let gibibytes = 8.0 * size / f64::from(1 << 30);
            let reason = format!(
                "makes {size:e} grid points, {gibibytes:.0} GiB of memory for each field; the limit is {MAX_POINTS} points, so use fewer"
            );
            return Err(Fault::new("points", reason));
        }
        Ok(grid)
    }
}
