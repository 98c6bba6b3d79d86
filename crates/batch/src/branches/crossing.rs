//! Whether the state jumps between two neighbouring points, and at which value.

use super::NEAR;
use super::chart::Chart;
use super::knot::ON;
use super::probe::TO_REST;
use crate::Refusal;
use nadir_kernel::{Effort, LocalMinimum};
use std::f64::consts::SQRT_2;

/// The most problems that are tried between two points.
const TRIALS: usize = 16;
/// The last step of the secant is at most this share of the way between them.
const LAST_STEP: f64 = 1e-3;
/// A gap of so many times the resolution is too wide to be closed with the slope of a coarse grid.
const FINE_SLOPE: f64 = 20.0;
/// A change is gradual if neither half of the way holds more than this share of it.
const EVEN: f64 = 0.6;
/// At a continuous transition the energy is flat, but not between states as far apart as this.
const JUMP: f64 = 0.5;

/// A descent whose energy is good to about 1e-9 of its scale.
const EXACT: Effort = Effort { residual: 2e-6, ..TO_REST };
/// One that leaves even the faint saddle just beyond a continuous transition.
const THOROUGH: Effort = Effort { is_stirred: true, residual: 1e-7, ..TO_REST };

/// A value, and how far the first branch lies above the second there.
type Gap = [f64; 2];

/// The slope through the last two `gaps`.
fn slope(gaps: &[Gap]) -> Option<f64> {
    let [.., [x0, y0], [x1, y1]] = *gaps else { return None };
    Some((y1 - y0) / (x1 - x0)).filter(|slope| slope.is_normal())
}

fn root(gaps: &[Gap]) -> Option<f64> {
    slope(gaps).zip(gaps.last()).map(|(slope, [value, gap])| value - gap / slope)
}

impl Chart<'_> {
    /// The value at which the branch of the row at knot `k` and that of the row after it have equal
    /// energy, or else the value at which one gives way to the other. There is none if they are one.
    pub fn transition(&mut self, k: usize) -> Result<Option<f64>, Refusal> {
        let interval = self.interval(k);
        let [here, there] = interval.0;
        let (Some(&winner), Some(after)) = (here.ranking().first(), there.winner()) else {
            return Ok(None);
        };
        let values = interval.0.map(|knot| self.line.members[knot.at].value);
        // The batch before is written, even if this one has found something lower at its end.
        let before = self.inherited.filter(|_| k == 0).unwrap_or(winner);
        if interval.width() > 1 || values[0] == values[1] {
            return Ok(None);
        }
        if before != winner {
            let entry = &here.entries[before];
            let joins = entry.link(ON).is_some_and(|link| there.gap(link.to) == 0.0);
            let is_near = entry.minimum.distance(&after.minimum) <= NEAR;
            let is_continuous = is_near || (joins && here.gap(before) == 0.0);
            return Ok((!is_continuous).then_some(values[0]));
        }
        if interval.is_smooth() {
            return Ok(None);
        }
        let [on, back] = interval.gaps().map(|gap| gap.filter(|&gap| gap > 0.0));
        let gaps = [back.map(|gap| [values[0], -gap]), on.map(|gap| [values[1], gap])];
        let states =
            [&here.entries[before], after].map(|entry| LocalMinimum::clone(&entry.minimum));
        let (at, spans) = (here.at, interval.moves());
        self.narrow(at, values, states, gaps.into_iter().flatten().collect(), spans)
    }

    /// Closes in on the change from one of `states` to the other. They win at the two `ends`, and
    /// move by `least_span` and `span` on the way across. It bisects until both exist at once, and
    /// then follows the secant of their `gaps`.
    fn narrow(
        &mut self,
        member: usize,
        mut ends: [f64; 2],
        mut states: [LocalMinimum; 2],
        mut gaps: Vec<Gap>,
        [mut least_span, mut span]: [f64; 2],
    ) -> Result<Option<f64>, Refusal> {
        let (low, high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let (last_step, mut trusts_secant) = (LAST_STEP * (high - low), true);
        let effort = if gaps.len() == 2 { TO_REST } else { THOROUGH };
        for _ in 0..TRIALS {
            let (least, most) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
            let is_inside = |value: &f64| (least - last_step..=most + last_step).contains(value);
            let guess = root(&gaps).filter(is_inside).filter(|_| trusts_secant);
            let value = guess.map_or(least.midpoint(most), |value| value.clamp(least, most));
            let Some(model) = self.line.between(member, value) else { break };
            self.probe.load(&model, None)?;
            let mut carry = |end: usize| self.probe.carry(&states[end], self.grid, effort);
            let (end, state) = match [carry(0)?, carry(1)?] {
                [None, None] => break,
                // A fully polarised state cannot be carried, but its neighbours can come to it.
                [Some(state), None] if state.distance(&states[1]) <= NEAR => return Ok(None),
                [None, Some(state)] if state.distance(&states[0]) <= NEAR => return Ok(None),
                [Some(state), None] => (0, state),
                [None, Some(state)] => (1, state),
                [Some(first), Some(second)] => {
                    let moves = [states[0].distance(&first), states[1].distance(&second)];
                    let (gap, farther) = (first.energy - second.energy, moves[0].max(moves[1]));
                    // Mirror images that have come here each on its own branch are the crossing itself.
                    let are_copies =
                        first.is_copy_of(&second) && (gaps.is_empty() || farther > NEAR);
                    if !are_copies && first.distance(&second) > NEAR {
                        gaps.retain(|known| known[0] != value);
                        gaps.push([value, gap]);
                        if let Some(slope) = slope(&gaps).filter(|s| (gap / s).abs() <= last_step) {
                            let pair = [&first, &second];
                            return self.polish(member, value, slope, pair, [low, high]).map(Some);
                        }
                        (ends[usize::from(gap > 0.0)], states) = (value, [first, second]);
                        trusts_secant = guess.is_none() || (least < value && value < most);
                        continue;
                    }
                    // Where the two halves fall short of the whole way, the state jumps right here:
                    // the problem has a further symmetry, as a spinor has in no field.
                    let shortfall = least_span - moves[0] - moves[1];
                    if first.distance(&second).min(shortfall) > JUMP && shortfall.is_finite() {
                        return Ok(Some(value));
                    }
                    if farther <= NEAR || (gaps.is_empty() && farther <= EVEN * span.min(SQRT_2)) {
                        return Ok(None);
                    }
                    (least_span, span) = (farther, farther);
                    if moves[0] < moves[1] { (0, first) } else { (1, second) }
                }
            };
            (ends[end], states[end], trusts_secant) = (value, state, false);
        }
        // Two branches that lie side by side, and only come to count as one, do not cross.
        let is_slight = |[_, gap]: &Gap| gap.abs() <= 2.0 * states[0].resolution;
        if gaps.len() > TRIALS / 2 && gaps.iter().all(is_slight) {
            return Ok(None);
        }
        Ok(Some(ends[0].midpoint(ends[1])))
    }

    /// Moves a crossing from `value`, where the probe is and the gap of the `pair` has the
    /// `coarse_slope`, to where the requested grid has it.
    fn polish(
        &mut self,
        member: usize,
        mut value: f64,
        coarse_slope: f64,
        pair: [&LocalMinimum; 2],
        [low, high]: [f64; 2],
    ) -> Result<f64, Refusal> {
        let mut gaps = Vec::new();
        loop {
            let gap = self.probe.sharpen(pair[0], EXACT)? - self.probe.sharpen(pair[1], EXACT)?;
            gaps.push([value, gap]);
            let step = gap / slope(&gaps).unwrap_or(coarse_slope);
            value = (value - step).clamp(low, high);
            let goes_on = gaps.len() == 1 && gap.abs() > FINE_SLOPE * pair[0].resolution;
            match goes_on.then(|| self.line.between(member, value)).flatten() {
                Some(model) => self.probe.load(&model, None)?,
                None => return Ok(value),
            }
        }
    }
}
