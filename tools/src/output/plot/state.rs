//! Pictures of one state: curves in 1D, maps in 2D, and three views in 3D.

use crate::output::chart::{Figure, GREY, Map, Palette, Panel, Ruler, Series, series_color};
use crate::output::cloud::{AXES, Cloud, Plane, peak};
use crate::output::row::Lab;
use crate::output::text::brief;
use anyhow::{Result, bail, ensure};
use nadir_format::Outcome;
use num_complex::Complex64;
use std::f64::consts::PI;

/// Below this part of the peak density the phase is noise, and is left blank.
const PHASE_FLOOR: f64 = 1e-3;
/// The part of the peak density at which a logarithmic scale ends.
const LOG_FLOOR: f64 = 1e-12;

pub fn figure(outcome: &Outcome, slices: bool, log: bool) -> Result<Figure> {
    let Outcome { index, status, advice, .. } = outcome;
    let Some(cloud) = Cloud::of(outcome) else {
        ensure!(status != "invalid", "index {index} is invalid, so it has no state: {advice}");
        bail!("the result with index {index} holds no state; solve it without --no-state");
    };
    ensure!(
        cloud.state.values.iter().all(|value| value.is_finite()),
        "the state of index {index} is not finite ({status}), so there is nothing to draw: {advice}"
    );
    let view = View { outcome, cloud, lab: Lab::of(outcome), log };
    let (panels, rows) = match cloud.grid.len() {
        1 => (view.curves(), 1),
        _ => {
            let of_component = |component| view.maps(component, slices);
            ((0..cloud.components()).flat_map(of_component).collect(), cloud.components())
        }
    };
    // A row a component, unless each has one panel; four views make a square.
    let columns = match panels.len() / rows {
        1 => 3,
        4 if rows == 1 => 2,
        views => views,
    };
    Ok(Figure { panels, columns, ..super::headed(outcome) })
}

struct View<'a> {
    outcome: &'a Outcome,
    cloud: Cloud<'a>,
    lab: Option<Lab>,
    log: bool,
}

impl View<'_> {
    fn length_unit(&self) -> f64 {
        self.lab.map_or(1.0, |lab| lab.length_um)
    }

    fn axis(&self, axis: usize) -> Ruler {
        let label = format!("{}{}", AXES[axis], if self.lab.is_some() { " (µm)" } else { "" });
        let (axis, unit) = (self.cloud.grid[axis], self.length_unit());
        Ruler::linear(label).between(axis.min * unit, axis.max * unit)
    }

    /// The factor and the ruler for a density over `dimensions` axes that peaks at `top`.
    fn density_scale(&self, dimensions: usize, top: f64) -> (f64, Ruler) {
        let name = if dimensions < self.cloud.grid.len() { "column density" } else { "density" };
        let (factor, label) = match self.lab {
            Some(lab) => {
                let power = ["⁻¹", "⁻²", "⁻³"][dimensions - 1];
                (lab.density(dimensions), format!("{name} (µm{power})"))
            }
            None => (1.0, name.to_owned()),
        };
        let floor = if self.log { LOG_FLOOR * top * factor } else { 0.0 };
        (factor, Ruler { log: self.log, ..Ruler::linear(label).between(floor, top * factor) })
    }

    /// "component 2" in a mixture.
    fn name(&self, component: usize) -> Option<String> {
        (self.cloud.components() > 1).then(|| format!("component {}", component + 1))
    }

    fn densities(&self, component: usize) -> impl Iterator<Item = f64> {
        (0..self.cloud.points()).map(move |point| self.cloud.amplitude(component, point).norm_sqr())
    }

    /// The phase is worth a panel unless it is the same wherever there are atoms.
    fn has_phase(&self, component: usize) -> bool {
        let top = self.cloud.amplitude(component, self.densest(component));
        let differs = |z: Complex64| {
            z.norm_sqr() > PHASE_FLOOR * top.norm_sqr() && (z * top.conj()).arg().abs() > 1e-2
        };
        (0..self.cloud.points()).any(|point| differs(self.cloud.amplitude(component, point)))
    }

    /// The densest point; among nearly equal ones, that nearest to the middle of the grid.
    fn densest(&self, component: usize) -> usize {
        let top = self.densities(component).fold(0.0, f64::max);
        let from_middle = |point: usize| -> usize {
            let axes = self.cloud.grid.iter().enumerate();
            axes.map(|(a, axis)| self.cloud.index_along(a, point).abs_diff(axis.points / 2).pow(2))
                .sum()
        };
        let dense = self.densities(component).enumerate().filter(|&(_, n)| n >= 0.999 * top);
        dense.map(|(point, _)| point).min_by_key(|&point| from_middle(point)).unwrap_or(0)
    }

    fn curves(&self) -> Vec<Panel> {
        let count = self.cloud.components();
        let along = |values: &mut dyn Iterator<Item = f64>| -> Vec<_> {
            let position = |point| self.cloud.grid[0].coordinate(point) * self.length_unit();
            values.enumerate().map(|(point, value)| (position(point), value)).collect()
        };
        let top = (0..count).flat_map(|c| self.densities(c)).fold(0.0, f64::max);
        let (factor, y) = self.density_scale(1, top * if self.log { 3.0 } else { 1.08 });
        let mut density = Panel { x: self.axis(0), y, ..Panel::default() };
        let y = Ruler::linear("phase (rad)").between(-1.1 * PI, 1.1 * PI);
        let mut phase = Panel { x: self.axis(0), y, ..Panel::default() };
        let (potentials, right) = self.potentials(top);
        density.right = right;
        for (component, values) in potentials.iter().enumerate() {
            let (label, color) = match potentials.len() {
                1 => ("potential".to_owned(), GREY),
                _ => (format!("potential {}", component + 1), series_color(component, count)),
            };
            let curve = Series::line(label, along(&mut values.iter().copied()), color).dashed();
            density.series.push(Series { on_right: true, ..curve });
        }
        for component in 0..count {
            let color = series_color(component, count);
            let label = self.name(component).unwrap_or_else(|| "density".to_owned());
            let curve = along(&mut self.densities(component).map(|value| value * factor));
            density.series.push(Series::line(label, curve, color));
            if self.has_phase(component) {
                let angle = |point| visible_phase(self.cloud.amplitude(component, point), top);
                let curve = along(&mut (0..self.cloud.points()).map(angle));
                phase.series.push(Series::line(
                    self.name(component).unwrap_or_default(),
                    curve,
                    color,
                ));
            }
        }
        [density, phase].into_iter().filter(|panel| !panel.series.is_empty()).collect()
    }

    /// The distinct potentials in 1D, and an axis that fits them to where the atoms are.
    fn potentials(&self, top: f64) -> (Vec<Vec<f64>>, Option<Ruler>) {
        let fits = |v: &&nadir_format::Dataset| v.shape == self.cloud.state.shape && !v.complex;
        let Some(potential) = self.outcome.dataset("potential").filter(fits) else {
            return (Vec::new(), None);
        };
        let (unit, label) =
            self.lab.map_or((1.0, "potential"), |lab| (lab.energy_hz, "potential (Hz)"));
        let values: Vec<_> = potential.values.iter().map(|value| value * unit).collect();
        let densities = (0..self.cloud.components()).flat_map(|c| self.densities(c));
        let inhabited = values.iter().zip(densities).filter(|&(_, density)| density > 1e-4 * top);
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let highest = values.iter().copied().fold(low, f64::max);
        let reached = inhabited.map(|(&value, _)| value).fold(low, f64::max);
        if highest == low {
            return (Vec::new(), None);
        }
        let shown =
            if reached > low { (highest - low).min(2.0 * (reached - low)) } else { highest - low };
        let mut curves: Vec<_> = values.chunks(self.cloud.points()).map(<[f64]>::to_vec).collect();
        if curves.iter().all(|curve| *curve == curves[0]) {
            curves.truncate(1);
        }
        (curves, Some(Ruler::linear(label).between(low, low + 1.08 * shown)))
    }

    fn maps(&self, component: usize, slices: bool) -> Vec<Panel> {
        let (cloud, densest) = (self.cloud, self.densest(component));
        let dimensions = cloud.grid.len();
        // Where the plane of `axes` through the densest point begins, and what it is called.
        let slice = |axes: [usize; 2]| {
            let sight = 3 - axes[0] - axes[1];
            let Some(axis) = cloud.grid.get(sight) else { return (0, None) };
            let level = cloud.index_along(sight, densest);
            let position = brief(axis.coordinate(level) * self.length_unit());
            let unit = if self.lab.is_some() { " µm" } else { "" };
            (level * cloud.stride(sight), Some(format!("{} = {position}{unit}", AXES[sight])))
        };
        let mut panels = Vec::new();
        for &axes in &[[0, 1], [0, 2], [1, 2]][..if dimensions == 3 { 3 } else { 1 }] {
            let (plane, per, place) = if slices || dimensions == 2 {
                let (corner, place) = slice(axes);
                let density = |point| cloud.amplitude(component, point).norm_sqr();
                (cloud.plane(axes, corner, density), dimensions, place)
            } else {
                let place = format!("along {}", AXES[3 - axes[0] - axes[1]]);
                (cloud.column_density(component..component + 1, axes), 2, Some(place))
            };
            panels.push(self.map_panel(component, axes, place, self.density_map(plane, per)));
        }
        if (0..cloud.components()).any(|any| self.has_phase(any)) {
            let (corner, place) = slice([0, 1]);
            let top = cloud.amplitude(component, densest).norm_sqr();
            let plane = cloud.plane([0, 1], corner, |point| cloud.amplitude(component, point));
            let unit = self.length_unit();
            let value = Box::new(move |x, y| visible_phase(plane.at(x / unit, y / unit), top));
            let bar = Ruler::linear("phase (rad)").between(-PI, PI);
            let map = Map { value, bar, palette: Palette::Cyclic };
            panels.push(self.map_panel(component, [0, 1], place, map));
        }
        panels
    }

    fn density_map(&self, mut plane: Plane<f64>, dimensions: usize) -> Map {
        let top = peak(&plane.values);
        let (factor, bar) = self.density_scale(dimensions, top);
        let (unit, log) = (self.length_unit(), self.log);
        if log {
            // The logarithm is what is smooth in the tails.
            plane.values.iter_mut().for_each(|n| *n = n.max(1e-3 * LOG_FLOOR * top).ln());
        }
        let value = Box::new(move |x: f64, y: f64| {
            let value = plane.at(x / unit, y / unit);
            factor * if log { value.exp() } else { value }
        });
        Map { value, bar, palette: Palette::Inferno }
    }

    fn map_panel(
        &self,
        component: usize,
        axes: [usize; 2],
        place: Option<String>,
        map: Map,
    ) -> Panel {
        let title = self.name(component).into_iter().chain(place).collect::<Vec<_>>().join(", ");
        let [x, y] = axes.map(|axis| self.axis(axis));
        let [width, height] =
            axes.map(|axis| self.cloud.grid[axis].max - self.cloud.grid[axis].min);
        Panel { title, x, y, map: Some(map), aspect: Some(width / height), ..Panel::default() }
    }
}

fn visible_phase(amplitude: Complex64, top: f64) -> f64 {
    if amplitude.norm_sqr() > PHASE_FLOOR * top { amplitude.arg() } else { f64::NAN }
}
