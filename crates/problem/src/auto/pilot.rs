//! The grid that one point needs. A pilot's grid grows until its state has died away in space and
//! in wavenumber. Its tails then give the least grid, on which a last pilot must find the same
//! energy and no warning.

use super::estimate::{Estimate, Medium};
use super::span::Span;
use super::tails::Tails;
use crate::document::{Checked, Fault};
use crate::expr::{self, Expr, Unary};
use crate::input::{Samples, points_of, resample};
use crate::pilots::Pilots;
use crate::recipe::Recipe;
use nadir_format::{Array, Axis, Boundary, Entries, Field, Outcome, Term, Value};

/// The density at the box's edge, over its peak.
const EDGE_DENSITY: f64 = 1e-11;
/// The energy in the wavenumbers that an axis leaves out.
const TAIL_ENERGY: f64 = 3e-10;
/// How closely the last two pilots must agree; relative to a tenth of an energy above 10.
const AGREEMENT: f64 = 4e-9;
/// The most points of a pilot, by the number of axes.
const MAX_POINTS: [f64; 3] = [262_144.0, 1.1e6, 4.2e6];
/// The same for a potential with a step or a kink, where more would buy little.
const MAX_ROUGH_POINTS: [f64; 3] = [65_536.0, 150_000.0, 900_000.0];
/// The most steps times points of a pilot with no earlier one to start from.
const MAX_WORK: usize = 200_000_000;
/// Above this wavenumber, rounding in k²φ/2 reaches the default tolerance.
const MAX_WAVENUMBER: f64 = 2500.0;
const MAX_ROUNDS: usize = 24;

/// What one point needs.
pub struct Need {
    pub spans: Vec<Span>,
    /// ⟨k⁴⟩/24m along each axis.
    pub error_per_h2: Vec<f64>,
    /// Why the accuracy could not be confirmed.
    pub doubt: Option<String>,
}

pub enum Finding {
    Served(Need),
    /// No grid holds a ground state; this one shows the collapse.
    Collapses(Need),
    Refused(Fault),
}

pub fn find(recipe: &mut Recipe, point: &[f64], pilots: &mut Pilots) -> Finding {
    Search::new(recipe, point, pilots).and_then(Search::run).unwrap_or_else(Finding::Refused)
}

fn unconfined() -> Fault {
    Fault::new(
        "potential",
        "does not confine the cloud, so no box can be chosen; give `box` under [grid]",
    )
}

/// A Gaussian in the middle of `grid`, a sixteenth as wide.
fn central_gaussian(grid: &[Axis]) -> Term {
    let factor = |(a, axis): (usize, &Axis)| {
        let from_middle = Expr::coordinate(a) + -(axis.min + axis.max) / 2.0;
        let exponent = (from_middle * (16.0 / (axis.max - axis.min))).pow(2.0) * -0.5;
        expr::sample(&exponent.apply(Unary::Exp), grid, &[])
    };
    Term::new(1.0, grid.iter().enumerate().map(factor).collect())
}

/// A finished pilot solve.
struct Pilot {
    outcome: Outcome,
    state: Samples,
}

impl Pilot {
    fn warns(&self, name: &str) -> bool {
        self.outcome.warnings.iter().any(|warning| warning.name == name)
    }

    fn tails(&self) -> Vec<Tails> {
        let parts: Vec<&[f64]> =
            std::iter::once(&self.state.re).chain(&self.state.im).map(Vec::as_slice).collect();
        (0..self.outcome.grid.len()).map(|a| Tails::new(&parts, &self.outcome.grid, a)).collect()
    }

    /// The state as a start on `grid`.
    fn start_on(&self, grid: &[Axis]) -> Vec<Field> {
        let size = self.state.re.len() / self.state.shape[0];
        let mut fields = Vec::new();
        for (name, part) in
            [("start_re", Some(&self.state.re)), ("start_im", self.state.im.as_ref())]
        {
            for (component, values) in (0..).zip(part.iter().flat_map(|part| part.chunks(size))) {
                let array = Array::new(
                    points_of(grid),
                    resample(values.to_vec(), &self.outcome.grid, grid),
                );
                fields.push(Field::new(name, component, vec![Term::new(1.0, vec![array])]));
            }
        }
        fields
    }

    /// How far the energies differ, if both are final and that is too far.
    fn disagreement(&self, other: &Self) -> Option<f64> {
        let energy = |pilot: &Self| {
            pilot.outcome.columns.number("energy").filter(|_| pilot.outcome.status != "max-steps")
        };
        let (a, b) = (energy(self)?, energy(other)?);
        Some((a - b).abs()).filter(|&gap| gap > AGREEMENT * (a.abs() / 10.0).max(1.0))
    }
}

struct Search<'a, 'w> {
    recipe: &'a mut Recipe,
    point: &'a [f64],
    pilots: &'a mut Pilots<'w>,
    masses: [f64; 2],
    estimate: Estimate,
    box_is_given: bool,
    /// How many times its first width a box may grow before the cloud counts as unconfined.
    max_growth: f64,
    /// The least wavenumber of each axis, which rises when a grid fails its check.
    floors: Vec<f64>,
    /// The edge density, which falls when a grid fails its check.
    edge_density: f64,
}

impl<'a, 'w> Search<'a, 'w> {
    fn new(recipe: &'a mut Recipe, point: &'a [f64], pilots: &'a mut Pilots<'w>) -> Checked<Self> {
        let outline = recipe.checked_outline(point)?;
        let box_is_given = recipe.layout.ends.is_some();
        let medium =
            Medium::new(recipe.fields.potentials(), &outline.settings, point, outline.grid.len());
        let estimate =
            medium.estimate(box_is_given.then_some(&outline.grid)).ok_or_else(unconfined)?;
        let is_likely_free = estimate.is_open && !medium.attracts;
        let max_growth = if is_likely_free { [200.0, 3.0, 1.5] } else { [200.0, 20.0, 6.0] }
            [outline.grid.len() - 1];
        let (masses, floors) = (medium.masses, estimate.structure.clone());
        Ok(Self {
            recipe,
            point,
            pilots,
            masses,
            estimate,
            box_is_given,
            max_growth,
            floors,
            edge_density: EDGE_DENSITY,
        })
    }

    fn run(mut self) -> Checked<Finding> {
        let first =
            self.estimate.spans.iter().zip(&self.floors).map(|(span, floor)| Span {
                wavenumber: span.wavenumber.max(1.2 * floor),
                ..*span
            });
        let first = self.affordable(first.collect());
        let (mut spans, mut last, mut gap, mut collapses) = (first.clone(), None, None, 0);
        for _ in 0..MAX_ROUNDS {
            let solved = self.solve(&spans, last.as_ref())?;
            let Some(pilot) = solved else {
                // A narrow but stable state also collapses on a grid that is too coarse for it.
                collapses += 1;
                if collapses == [8, 3, 2][spans.len() - 1] {
                    return Ok(Finding::Collapses(Need {
                        spans: first,
                        error_per_h2: Vec::new(),
                        doubt: None,
                    }));
                }
                spans = self.affordable(
                    spans.iter().map(|s| Span { wavenumber: 2.0 * s.wavenumber, ..*s }).collect(),
                );
                continue;
            };
            let tails = pilot.tails();
            if self.box_is_given && pilot.warns("box-too-small") && !pilot.warns("under-resolved") {
                // No number of points mends that, and the result will say so.
                return Ok(Finding::Served(self.need(spans, &tails, None)));
            }
            let (mut next, least): (Vec<Span>, Vec<Option<Span>>) =
                tails.iter().enumerate().map(|(a, tails)| self.judge(a, &pilot, tails)).unzip();
            if let Some(least) = least.into_iter().collect::<Option<Vec<Span>>>() {
                let check = self.solve(&least, Some(&pilot))?;
                gap = check.as_ref().and_then(|check| check.disagreement(&pilot));
                let warns = |name| check.as_ref().is_none_or(|check| check.warns(name));
                let (cramped, coarse) =
                    (warns("box-too-small") && !self.box_is_given, warns("under-resolved"));
                if gap.is_none() && !cramped && !coarse {
                    return Ok(Finding::Served(self.need(least, &tails, None)));
                }
                next = self.tighten(&least, cramped, coarse || gap.is_some());
            }
            let next = self.affordable(next);
            let is_stuck = self.grid(&next) == pilot.outcome.grid;
            (spans, last) = (next, Some(pilot));
            if is_stuck
                || spans
                    .iter()
                    .zip(&first)
                    .any(|(now, first)| now.width() > self.max_growth * first.width())
            {
                break;
            }
        }
        self.give_up(last.ok_or_else(unconfined)?, gap)
    }

    /// The next pilot's span along axis `a`, and the least span if this pilot shows it.
    fn judge(&self, a: usize, pilot: &Pilot, tails: &Tails) -> (Span, Option<Span>) {
        let now = Span::of(&pilot.outcome.grid[a]);
        let (mass, scale) = (self.masses[0], self.estimate.energy_scale);
        let allowed = TAIL_ENERGY * (10.0 * scale).min(1.0);
        let wavenumber =
            tails.bandwidth(allowed, |k| k * k / (2.0 * mass) + scale).max(self.floors[a]);
        let is_resolved = wavenumber <= 0.95 * now.wavenumber;
        let growth = if pilot.outcome.grid.len() == 3 { 1.3 } else { 1.5 };
        let mut next = Span {
            wavenumber: if is_resolved {
                now.wavenumber.min(1.5 * wavenumber)
            } else {
                growth * now.wavenumber
            },
            ..now
        };
        if self.box_is_given {
            return (next, is_resolved.then_some(Span { wavenumber, ..now }));
        }
        if self.estimate.is_open && pilot.warns("under-resolved") && !pilot.warns("box-too-small") {
            // A free cloud's first box is a guess, and its tails are still ringing: close in on its body.
            let [min, max] = tails.extent(1e-2);
            (next.min, next.max) = (now.min.max(2.0 * min - max), now.max.min(2.0 * max - min));
            return (next, None);
        }
        let level = if is_resolved {
            self.edge_density
        } else {
            tails.ringing().clamp(self.edge_density, 1e-4)
        };
        let [min, max] = tails.extent(level);
        let reach = |edge: f64| {
            if edge > level { now.width() * if edge > 1e-4 { 0.5 } else { 0.15 } } else { 0.0 }
        };
        let [below, above] = tails.edges().map(reach);
        if below + above > 0.0 {
            (next.min, next.max) = (now.min - below, now.max + above);
            return (next, None);
        }
        let margin = (max - min) * if is_resolved { 0.1 } else { 0.5 };
        (next.min, next.max) = (now.min.max(min - margin), now.max.min(max + margin));
        (next, is_resolved.then(|| Span { min, max, wavenumber }.rounded(self.estimate.even[a])))
    }

    /// Asks for more than `failed`, and returns a pilot that can show it.
    fn tighten(&mut self, failed: &[Span], cramped: bool, coarse: bool) -> Vec<Span> {
        if cramped {
            self.edge_density /= 30.0;
        }
        let margin = if self.box_is_given { 0.0 } else { 0.05 };
        let roomier = |(span, floor): (&Span, &mut f64)| {
            let had = Span::of(&span.axis(Boundary::Periodic)).wavenumber;
            if coarse {
                *floor = had * [1.6, 1.3, 1.1][failed.len() - 1];
            }
            let margin = margin * span.width();
            Span {
                min: span.min - margin,
                max: span.max + margin,
                wavenumber: 1.25 * had.max(*floor),
            }
        };
        failed.iter().zip(&mut self.floors).map(roomier).collect()
    }

    /// The best that can be said when the pilots may grow no more.
    fn give_up(&self, last: Pilot, gap: Option<f64>) -> Checked<Finding> {
        let tails = last.tails();
        // In a bare lattice the seam at the edge can repel a cloud that otherwise fills its box.
        let fills = |(tails, axis): (&Tails, &Axis)| {
            let ([min, max], [below, above]) = (tails.extent(1e-2), tails.edges());
            let is_wide = max - min > 0.8 * (axis.max - axis.min);
            below.max(above) > if is_wide { 1e-8 } else { 1e-4 }
        };
        if !self.box_is_given && tails.iter().zip(&last.outcome.grid).any(fills) {
            return Err(unconfined());
        }
        let seen = gap.map_or(String::new(), |gap| format!(" (it still changed by {gap:.0e})"));
        let doubt = format!(
            "the energy could not be confirmed to 1e-8 on a grid of moderate size{seen}; if the potential has a step or \
             a kink, also across a periodic edge, smooth it, or else compare runs with more `points`"
        );
        let spans = last.outcome.grid.iter().map(Span::of).collect();
        Ok(Finding::Served(self.need(
            spans,
            &tails,
            self.recipe.layout.points.is_none().then_some(doubt),
        )))
    }

    fn need(&self, mut spans: Vec<Span>, tails: &[Tails], doubt: Option<String>) -> Need {
        // In a round trap, vortices or domains may lie at another angle than the pilot's.
        if let ([x, y, ..], [first_x, first_y, ..]) = (&mut spans[..], &self.estimate.spans[..])
            && first_x == first_y
        {
            *x = x.union(*y);
            *y = *x;
        }
        let error_per_h2 =
            tails.iter().map(|tails| tails.fourth_moment() / (24.0 * self.masses[0])).collect();
        Need { spans, error_per_h2, doubt }
    }

    /// `spans` with round ends, and coarsened as far as the limits on a pilot demand.
    fn affordable(&self, mut spans: Vec<Span>) -> Vec<Span> {
        for ((span, first), &even) in
            spans.iter_mut().zip(&self.estimate.spans).zip(&self.estimate.even)
        {
            *span = if self.box_is_given { *span } else { span.rounded(even) };
            span.wavenumber = span.wavenumber.min(MAX_WAVENUMBER.max(4.0 * first.wavenumber));
        }
        let size = |spans: &[Span]| spans.iter().map(|span| span.points() as f64).product::<f64>();
        let mut most = MAX_POINTS[spans.len() - 1];
        if self.estimate.is_rough {
            most =
                most.min(MAX_ROUGH_POINTS[spans.len() - 1].max(2.0 * size(&self.estimate.spans)));
        }
        while size(&spans) > most {
            spans
                .iter_mut()
                .max_by_key(|span| span.points())
                .into_iter()
                .for_each(|span| span.wavenumber *= 0.95);
        }
        spans
    }

    fn grid(&self, spans: &[Span]) -> Vec<Axis> {
        spans
            .iter()
            .zip(&self.recipe.layout.boundaries)
            .map(|(span, &boundary)| span.axis(boundary))
            .collect()
    }

    /// Solves loosely with `cg` and the spectral symbol: the energy's error is the residual's square.
    /// `None` if the state collapses.
    fn solve(&mut self, spans: &[Span], start: Option<&Pilot>) -> Checked<Option<Pilot>> {
        let mut job = self.recipe.job_on(self.grid(spans), self.point)?;
        let (points, place) = (points_of(&job.grid), self.recipe.scan.describe(self.point));
        let mut settings = Entries::default();
        let of_method = ["method", "kinetic", "tau", "stabilizer", "follow"];
        job.settings
            .iter()
            .filter(|(name, _)| !of_method.contains(name))
            .for_each(|(name, value)| settings.set(name, value.clone()));
        settings.set("tolerance", Value::Float(1e-6 * self.estimate.energy_scale.clamp(1e-4, 1.0)));
        let steps = MAX_WORK / points.iter().product::<usize>();
        let steps =
            if start.is_some() { (steps / 4).clamp(150, 600) } else { steps.clamp(400, 20_000) };
        settings.set("max_steps", Value::Int(steps as i64));
        if self.estimate.is_open
            && start.is_none()
            && job.fields.iter().all(|field| field.name == "potential")
        {
            // From any other start, a free cloud can settle anywhere, even across the edge.
            let components = 0..self.recipe.fields.potentials().len() as u32;
            job.fields.extend(
                components.map(|j| Field::new("start_re", j, vec![central_gaussian(&job.grid)])),
            );
        }
        job.settings = settings;
        if let Some(pilot) = start {
            job.fields.retain(|field| field.name == "potential");
            job.fields.extend(pilot.start_on(&job.grid));
        }
        let mut outcome = self.pilots.solve(&job, &place)?;
        if outcome.status == "invalid" {
            return Err(Fault::new("grid", format!("cannot be chosen: {}", outcome.advice)));
        }
        let state = Samples::state_of(&outcome)
            .filter(|_| !["collapsed", "diverged"].contains(&outcome.status.as_str()));
        outcome.datasets.clear();
        Ok(state.map(|state| Pilot { outcome, state }))
    }
}
