//! What the user is told about a chosen grid.

use super::landmarks::Landmark;
use crate::document::Fault;
use crate::expr::Expr;
use crate::input::scaled;
use crate::recipe::Recipe;
use nadir_format::Axis;

/// h/k_B in nK/Hz.
const NANOKELVIN_PER_HERTZ: f64 = 0.047_992_430_7;

/// The advice of the warning on each row whose well leaks.
pub const LEAK: &str = "the potential falls away beyond this well, outside the box, so the state is only a \
                        local minimum; a deeper well holds it for longer";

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
    let depths = landmarks.iter().filter_map(|mark| Some((mark.estimate.depth()?, &mark.point)));
    let (depth, point) = depths.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "the potential falls away beyond a well whose depth is about {}{}; the box holds the \
         metastable cloud in that well",
        amount(recipe, depth, point),
        recipe.scan.describe(point)
    ))
}

/// The refusal where nothing holds the cloud, with the `depth` of a well that it overfills.
pub fn unconfined(recipe: &Recipe, point: &[f64], depth: Option<f64>) -> Fault {
    let cause = match depth {
        Some(depth) => {
            format!(": it spills from a well whose depth is about {}", amount(recipe, depth, point))
        }
        None => ", nor does attraction bind all of it".to_owned(),
    };
    let mend = "deepen the trap or change the interaction, or else give `box` under [grid]";
    Fault::new(
        "potential",
        format!("does not confine the cloud{cause}, so no box can be chosen; {mend}"),
    )
}

/// The refusal where a cloud with no trap collapses.
pub fn collapse() -> Fault {
    let reason = "cannot be chosen: the attraction collapses the free cloud; weaken it, or add a repulsive \
                  term (`gamma` or `lhy`)";
    Fault::new("grid", reason)
}

/// An `energy` in the user's units.
fn amount(recipe: &Recipe, energy: f64, point: &[f64]) -> String {
    match recipe.lab.as_ref().map(|lab| energy * lab.energy_hz.value(point)) {
        Some(hertz) => format!("{} Hz ({} nK)", rough(hertz), rough(hertz * NANOKELVIN_PER_HERTZ)),
        None => rough(energy).to_string(),
    }
}

/// `value` to two digits.
fn rough(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
