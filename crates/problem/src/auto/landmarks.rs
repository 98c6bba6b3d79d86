//! The needs of the points that stand for a whole scan: its corners and its middle.

use super::estimate::Estimate;
use super::gas::Gas;
use super::modes;
use super::notices;
use super::pilot::Launcher;
use super::refine::{Need, Refinement};
use crate::document::{Checked, Fault};
use crate::pilots::Pilots;
use crate::recipe::Recipe;

/// How often the way from a point with a ground state to one without is halved.
const BISECTIONS: usize = 3;

/// A point of the scan and what it needs.
pub struct Landmark {
    pub point: Vec<f64>,
    pub estimate: Estimate,
    pub need: Need,
}

impl Landmark {
    fn new(recipe: &mut Recipe, point: &[f64], pilots: &mut Pilots) -> Checked<Self> {
        let outline = recipe.checked_outline(point)?;
        let potentials = recipe.fields.potentials();
        let gas = Gas::new(&outline.settings, potentials.len(), outline.grid.len());
        let ends = outline.grid.iter().map(|axis| [axis.min, axis.max]).collect();
        let given = recipe.layout.ends.is_some().then_some(ends);
        let mut estimate = Estimate::new(gas, potentials, point, given)
            .ok_or_else(|| notices::unconfined(recipe, point, None))?;
        recipe.fields.starts().iter().for_each(|start| estimate.hold_start(start, point));
        let mut need =
            Refinement::new(Launcher { recipe, point, estimate: &estimate, pilots }).run()?;
        if !need.collapses {
            let launcher = Launcher { recipe, point, estimate: &estimate, pilots };
            modes::serve(launcher, &outline.settings, &mut need)?;
        }
        Ok(Self { point: point.to_vec(), estimate, need })
    }
}

/// The landmarks that the grid must serve, at least one, and notices about what it will not.
/// Where a landmark has no ground state, points on the way to it stand in for it.
pub fn survey(recipe: &mut Recipe, pilots: &mut Pilots) -> Checked<(Vec<Landmark>, Vec<String>)> {
    let marks = recipe.scan.landmarks();
    let mut findings: Vec<(Vec<f64>, Checked<Landmark>)> = Vec::new();
    let mut is_served = |mark: &[f64]| {
        let point = recipe.scan.point_between(mark);
        let known = findings.iter().position(|(known, _)| *known == point).unwrap_or_else(|| {
            let finding = Landmark::new(recipe, &point, pilots);
            findings.push((point, finding));
            findings.len() - 1
        });
        findings[known].1.as_ref().is_ok_and(|landmark| !landmark.need.collapses)
    };
    let (served, failed): (Vec<_>, Vec<_>) = marks.into_iter().partition(|mark| is_served(mark));
    for mut bad in failed {
        let Some(mut good) = served.first().cloned() else { break };
        for _ in 0..BISECTIONS {
            let middle: Vec<f64> = good.iter().zip(&bad).map(|(a, b)| (a + b) / 2.0).collect();
            if is_served(&middle) { good = middle } else { bad = middle }
        }
    }

    let (mut landmarks, mut fallback, mut fault, mut doubt) = (Vec::new(), None, None, None);
    for (point, finding) in findings {
        let place = recipe.scan.describe(&point);
        match finding {
            Ok(landmark) if landmark.need.collapses => fallback = fallback.or(Some(landmark)),
            Ok(landmark) => {
                doubt =
                    doubt.or(landmark.need.doubt.as_ref().map(|doubt| format!("{doubt}{place}")));
                landmarks.push(landmark);
            }
            Err(why) => fault = fault.or(Some(Fault { reason: why.reason + &place, ..why })),
        }
    }
    if landmarks.is_empty() {
        landmarks.extend(fallback);
    }
    match fault {
        Some(fault) if landmarks.is_empty() => Err(fault),
        _ => {
            let unserved =
                fault.map(|fault| format!("the grid does not serve the whole scan: {fault}"));
            Ok((landmarks, doubt.into_iter().chain(unserved).collect()))
        }
    }
}
