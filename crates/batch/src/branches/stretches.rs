//! From a chart to the recipes of its rows.
//!
//! A *stretch* is a run of rows on one branch with the same mirrors. Its middle row, the *root*,
//! starts from the chart; its ends start from the root, and all others are interpolated. So all
//! share one mirror image and one angle.

use super::chart::Chart;
use super::knot::{Interval, Knot, error_of};
use crate::Refusal;
use crate::graph::{self, Node, Recipe};
use crate::interpolation;
use crate::outcome::{ONE_START, Starts};
use nadir_kernel::{CoarseGrid, LocalMinimum};
use std::sync::Arc;

/// The most that the state changes along a stretch.
const LONGEST: f64 = 0.5;

/// What the chart knows of one row.
#[derive(Clone)]
pub struct Bearing {
    /// The winners at the knots on either side, the nearer first.
    pub winners: [Arc<LocalMinimum>; 2],
    pub is_knot: bool,
    pub grid: CoarseGrid,
    /// What the tangents at those knots allow its energy to be.
    pub ceiling: f64,
    /// With the next energy counted from the row's own.
    pub starts: Starts,
    pub transition: Option<f64>,
}

impl Bearing {
    /// The error of an energy that comes from the chart.
    pub fn slack(&self) -> f64 {
        self.winners.iter().map(|winner| error_of(winner) + winner.resolution).sum()
    }

    /// At the share `t` of the way along `interval`.
    fn new(interval: Interval, t: f64, grid: CoarseGrid) -> Option<Self> {
        let [first, last] = [interval.0[0].winner()?, interval.0[1].winner()?];
        let along = |a: f64, b: f64| (1.0 - t) * a + t * b;
        let lead = |knot: &Knot| {
            let mut losers = knot.ranking().into_iter().skip(1);
            let next = losers.find(|&entry| knot.entries[entry].minimum.has_settled);
            next.map_or(f64::NAN, |next| knot.gap(next))
        };
        let mut starts =
            Starts { next_energy: along(lead(interval.0[0]), lead(interval.0[1])), ..ONE_START };
        if let Some(tried) = interval.0[0].starts.filter(|_| t == 0.0) {
            // A winner that no start reached was carried here.
            starts.tried = tried + u32::from(first.starts == 0);
            starts.at_lowest = first.starts.max(1);
        }
        let mut winners = [first.minimum.clone(), last.minimum.clone()];
        winners.rotate_left(usize::from(t > 0.5));
        Some(Self {
            winners,
            is_knot: t == 0.0,
            grid,
            ceiling: along(first.minimum.energy, last.minimum.energy) + interval.bulge(t),
            starts,
            transition: None,
        })
    }
}

/// The rows of a stretch: their places in the batch, their values and their bearings.
type Stretch = Vec<(usize, f64, Bearing)>;

/// Gives the rows of `chart` their recipes. Those for which it knows no branch are searched.
pub fn assign(chart: &mut Chart, nodes: &mut [Node]) -> Result<(), Refusal> {
    let line = chart.line;
    let (mut stretch, mut length, mut transition) = (Stretch::new(), 0.0, None);
    for k in 0..chart.knots.len() {
        let knot = &chart.knots[k];
        let onward = (k + 1 < chart.knots.len()).then(|| chart.interval(k));
        let smooth = onward.filter(|onward| onward.is_smooth() && line.is_ordered);
        let end = onward.map_or(knot.at + 1, |onward| onward.0[1].at);
        for (at, member) in line.members.iter().enumerate().take(end).skip(knot.at) {
            let Some(row) = member.row else { continue };
            let bearing = match at == knot.at {
                true => Bearing::new(Interval([knot; 2]), 0.0, chart.grid),
                false => smooth.filter(|smooth| !smooth.is_contested()).and_then(|smooth| {
                    let [from, to] = [knot.at, end].map(|at| line.members[at].value);
                    Bearing::new(smooth, (member.value - from) / (to - from), chart.grid)
                }),
            };
            let folding = bearing.as_ref().map(|bearing| bearing.winners[0].folding);
            if length > LONGEST || stretch.last().map(|last| last.2.winners[0].folding) != folding {
                interpolate(std::mem::take(&mut stretch), chart, nodes);
                length = 0.0;
            }
            let transition = transition.take();
            stretch.extend(bearing.map(|own| (row, member.value, Bearing { transition, ..own })));
            length += smooth.map_or(f64::INFINITY, |own| own.moves()[0] / own.width() as f64);
        }
        let is_wanted = |row: usize| line.wanted.contains(&row);
        if line.members.get(end).and_then(|next| next.row).is_some_and(is_wanted) {
            transition = chart.transition(k)?;
        }
    }
    interpolate(stretch, chart, nodes);
    Ok(())
}

fn interpolate(stretch: Stretch, chart: &Chart, nodes: &mut [Node]) {
    let rows: Vec<usize> = stretch.iter().map(|row| row.0).collect();
    let coordinates = interpolation::even_scale(stretch.iter().map(|row| row.1).collect());
    let most_anchors = graph::most_states(chart.line.members[0].model());
    let roles = interpolation::roles(&coordinates, most_anchors);
    let first_level = Vec::from_iter((0..rows.len()).filter(|&i| roles[i].stencil.is_empty()));
    let Some(&root) = first_level.get(first_level.len() / 2) else { return };
    for (i, ((point, _, bearing), role)) in stretch.into_iter().zip(roles).enumerate() {
        let offsets = role.stencil.iter().map(|&anchor| coordinates[anchor] - coordinates[i]);
        let recipe = Recipe::Branch { offsets: offsets.collect(), rank: role.rank, bearing };
        let needs = role.stencil.into_iter().chain((i != root).then_some(root));
        nodes[point] = Node { point, recipe, needs: needs.map(|i| rows[i]).collect() };
    }
}
