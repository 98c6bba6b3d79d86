//! What the user is told about a chosen grid.

use super::landmarks::Landmark;
use crate::expr::Expr;
use crate::input::scaled;
use crate::recipe::Recipe;
use nadir_format::Axis;

/// h/k_B in nK/Hz.
const NANOKELVIN_PER_HERTZ: f64 = 0.047_992_430_7;

/// What was chosen, as it would be written under `[grid]` for the scan's `point`.
pub fn choice(recipe: &Recipe, grid: &[Axis], point: &[f64]) -> String {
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

/// The depth of the shallowest well beyond which the potential falls away, if there is one.
pub fn depth(recipe: &Recipe, landmarks: &[Landmark]) -> Option<String> {
    let depths = landmarks.iter().flat_map(|Landmark { point, estimate, .. }| {
        let unit = recipe.lab.as_ref().map_or(1.0, |lab| lab.energy_hz.value(point));
        let depths = estimate.sites.iter().filter_map(|site| site.depth());
        depths.map(move |depth| (depth * unit, point))
    });
    let (depth, point) = depths.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let amount = match recipe.lab {
        Some(_) => format!("{} Hz ({} nK)", rough(depth), rough(depth * NANOKELVIN_PER_HERTZ)),
        None => rough(depth).to_string(),
    };
    Some(format!(
        "the potential falls away beyond a well whose depth is about {amount}{}; the box holds the \
         metastable cloud in that well",
        recipe.scan.describe(point)
    ))
}

/// `value` to two digits.
fn rough(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
