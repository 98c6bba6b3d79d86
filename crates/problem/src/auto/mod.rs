//! Automatic grids: an estimate from the physics, corrected and verified by pilot solves at the
//! landmarks of the scan, and one grid that covers what they all need.

mod estimate;
mod pilot;
mod span;
mod tails;

use crate::document::{Checked, Fault};
use crate::expr::Expr;
use crate::input::scaled;
use crate::pilots::Pilots;
use crate::recipe::Recipe;
use nadir_format::{Axis, Value};
use pilot::{Finding, Need};
use span::{Span, fast_size};

/// How often the way from a point with a ground state to one without is halved.
const BISECTIONS: usize = 3;
/// The most points an axis gets for the sake of finite differences, by the number of axes.
const MAX_FINITE_DIFFERENCE_POINTS: [usize; 3] = [8192, 512, 96];

/// Chooses the missing box or points of `recipe`, and returns what the user should be told.
pub(super) fn complete(recipe: &mut Recipe, pilots: &mut Pilots) -> Checked<Vec<String>> {
    let (needs, mut notices) = survey(recipe, pilots)?;
    let reference = &needs[0].0;
    let mut grid = recipe.layout.at(reference)?;
    for (a, axis) in grid.iter_mut().enumerate() {
        let spans = needs.iter().map(|(_, need)| need.spans[a]);
        let all = spans.clone().reduce(Span::union).unwrap_or(needs[0].1.spans[a]);
        if recipe.layout.ends.is_none() {
            (axis.min, axis.max) = (all.min, all.max);
        }
        if recipe.layout.points.is_none() {
            let most = spans.map(Span::points).max().filter(|_| recipe.layout.ends.is_some());
            axis.points = most.unwrap_or(all.points());
        }
    }
    let settings = recipe.settings.at(reference);
    let is = |key, name: &str| settings.get(key) == Some(&Value::Text(name.to_owned()));
    if recipe.layout.points.is_none()
        && (is("method", "etd") || is("kinetic", "etd") || is("kinetic", "fd"))
    {
        notices.extend(refine_for_finite_differences(&mut grid, &needs));
    }
    notices.insert(0, describe(recipe, &grid, reference));
    recipe.layout.fill(&grid);
    Ok(notices)
}

/// A point of the scan and what it needs.
type Surveyed = (Vec<f64>, Need);

/// The needs of the scan's landmarks, at least one, and notices about those that are not met.
/// Where a landmark has no ground state, points on the way to it stand in for it.
fn survey(recipe: &mut Recipe, pilots: &mut Pilots) -> Checked<(Vec<Surveyed>, Vec<String>)> {
    let marks = recipe.scan.landmarks();
    let mut findings: Vec<(Vec<f64>, Finding)> = Vec::new();
    let mut is_served = |mark: &[f64]| {
        let point = recipe.scan.point_between(mark);
        let known = findings.iter().position(|(known, _)| *known == point).unwrap_or_else(|| {
            let finding = pilot::find(recipe, &point, pilots);
            findings.push((point, finding));
            findings.len() - 1
        });
        matches!(findings[known].1, Finding::Served(_))
    };
    let (served, failed): (Vec<_>, Vec<_>) = marks.into_iter().partition(|mark| is_served(mark));
    for mut bad in failed {
        let Some(mut good) = served.first().cloned() else { break };
        for _ in 0..BISECTIONS {
            let middle: Vec<f64> = good.iter().zip(&bad).map(|(a, b)| (a + b) / 2.0).collect();
            if is_served(&middle) { good = middle } else { bad = middle }
        }
    }

    let (mut needs, mut fallback, mut fault, mut doubt) = (Vec::new(), None, None, None);
    for (point, finding) in findings {
        let place = recipe.scan.describe(&point);
        match finding {
            Finding::Served(need) => {
                doubt = doubt.or(need.doubt.as_ref().map(|doubt| format!("{doubt}{place}")));
                needs.push((point, need));
            }
            Finding::Collapses(need) => fallback = fallback.or(Some((point, need))),
            Finding::Refused(why) => {
                fault = fault.or(Some(Fault { reason: why.reason + &place, ..why }))
            }
        }
    }
    if needs.is_empty() {
        needs.extend(fallback);
    }
    match fault {
        Some(fault) if needs.is_empty() => Err(fault),
        _ => {
            let unserved =
                fault.map(|fault| format!("the grid does not serve the whole scan: {fault}"));
            Ok((needs, doubt.into_iter().chain(unserved).collect()))
        }
    }
}

/// Finite differences lower the energy by h²⟨k⁴⟩/24m along each axis. Refines `grid` against that
/// as far as is affordable, and says what remains.
fn refine_for_finite_differences(grid: &mut [Axis], needs: &[Surveyed]) -> Option<String> {
    let (most, share) = (MAX_FINITE_DIFFERENCE_POINTS[grid.len() - 1], 1e-8 / grid.len() as f64);
    let mut error = 0.0;
    for (a, axis) in grid.iter_mut().enumerate() {
        let per_h2 = needs
            .iter()
            .filter_map(|(_, need)| need.error_per_h2.get(a).copied())
            .fold(0.0, f64::max);
        let wanted = (axis.max - axis.min) * (per_h2 / share).sqrt();
        axis.points = axis.points.max(fast_size(wanted.min(most as f64)));
        error += per_h2 * axis.spacing().powi(2);
    }
    (error > 2e-8).then(|| {
        format!(
            "finite differences on this grid leave an error of about {error:.0e} in the energy; give more `points`, \
             or use method = \"cg\" with its spectral default"
        )
    })
}

/// What was chosen, as it would be written under `[grid]` for the scan's `point`.
fn describe(recipe: &Recipe, grid: &[Axis], point: &[f64]) -> String {
    let length_um = recipe.lab.as_ref().map(|lab| &lab.length_um);
    let mut chosen = Vec::new();
    if recipe.layout.ends.is_none() {
        let shown = scaled(grid, length_um.map_or(1.0, |length| length.value(point)));
        let pairs: Vec<_> = shown
            .iter()
            .map(|axis| format!("[{}, {}]", axis.min as f32, axis.max as f32))
            .collect();
        let unit = match length_um.map(Expr::constant) {
            None => String::new(),
            Some(Some(_)) => " (µm)".to_owned(),
            Some(None) => format!(
                " µm{}, which scales with the oscillator length of x through the scan",
                recipe.scan.describe(point)
            ),
        };
        chosen.push(format!("box = [{}]{unit}", pairs.join(", ")));
    }
    if recipe.layout.points.is_none() {
        chosen.push(format!("points = {:?}", crate::input::points_of(grid)));
    }
    format!("chose the grid: {}", chosen.join(", "))
}
