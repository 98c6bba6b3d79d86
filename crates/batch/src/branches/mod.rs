//! Scans over several minima.
//!
//! A few points of a batch are searched. One task then draws the *chart*: it carries their minima
//! along the line, until it knows which branch is lowest at every point and where branches cross.
//! From the chart come the tasks of the rows, each of which is solved on that branch alone.

mod bends;
mod between;
mod chart;
mod crossing;
mod knot;
mod probe;
mod row;
mod stretches;

pub use probe::Probe;
pub use stretches::Bearing;

use crate::Refusal;
use crate::graph::{self, Legacy, Point, Recipe, Slot, Task};
use crate::model::{self, Model};
use chart::Chart;
use nadir_kernel::{LocalMinimum, Method};
use std::ops::Range;
use std::sync::Arc;

/// The searches that a line begins with cut it into this many parts,
const SEARCHED_PARTS: u64 = 4;
/// and the first knots into this many.
const KNOTTED_PARTS: u64 = 12;
/// The most minima that a search gives, and that are carried on from a knot.
const CARRIED: usize = 4;
/// Two states within this distance, on neighbouring knots, lie on one branch.
const NEAR: f64 = 0.1;

/// The minima of one point, lowest first.
#[derive(Clone)]
pub struct Finding {
    pub minima: Vec<LocalMinimum>,
    /// How many starts competed.
    pub starts: u32,
}

/// The last valid point of a batch, with the chart that ends there if there is one.
pub struct Edge {
    point: Arc<Point>,
    chart: Option<Slot>,
}

/// A valid point of a chart.
struct Member {
    point: Arc<Point>,
    /// The value of the last scanned name.
    value: f64,
    /// Its place in the batch; none for the [`Edge`] of the batch before.
    row: Option<usize>,
}

impl Member {
    fn new(point: &Arc<Point>, row: Option<usize>) -> Option<Self> {
        let value =
            point.job.scanned.iter().last()?.1.number().filter(|value| value.is_finite())?;
        Some(Self { point: point.clone(), value, row })
    }

    fn model(&self) -> &Model {
        self.point.model.as_ref().expect("a member is valid")
    }
}

/// A batch that is charted.
pub struct Line {
    points: Vec<Arc<Point>>,
    /// The points that may have several minima, all between them, and one more on either side.
    members: Vec<Member>,
    /// Whether their values only rise or only fall.
    is_ordered: bool,
    /// Whether the first member's minima come from the chart before.
    inherits: bool,
    pub wanted: Range<usize>,
}

/// The tasks of a batch that is to be charted, with the most states that they hold at a time.
/// `edge` links the batches of a line.
pub fn tasks(
    points: &[Arc<Point>],
    wanted: &Range<usize>,
    edge: &mut Option<Edge>,
) -> Option<(Vec<Task>, u64)> {
    let (first, last) = (points.first()?.place, points.last()?.place);
    let before = edge.take().filter(|_| !first.position.is_multiple_of(first.line));
    let Some(end) = points.iter().rfind(|point| point.model.is_ok()) else {
        *edge = before;
        return None;
    };
    let goes_on = !(last.position + 1).is_multiple_of(last.line);
    *edge = goes_on.then(|| Edge { point: end.clone(), chart: None });
    let line = Arc::new(Line::new(points, wanted.clone(), before.as_ref())?);

    let task = |member: &Member, recipe, inputs, output| Task {
        point: member.point.clone(),
        recipe,
        inputs,
        output,
        gives: None,
        due: 0,
    };
    let (mut tasks, mut inputs) = (Vec::new(), Vec::new());
    for at in line.anchors() {
        let inherited = before.as_ref().and_then(|edge| edge.chart.clone());
        inputs.push(inherited.filter(|_| at == 0 && line.inherits).unwrap_or_else(|| {
            let slot = Slot::default();
            tasks.push(task(&line.members[at], Recipe::Search, Vec::new(), Some(slot.clone())));
            slot
        }));
    }
    let reaches_end = line.members.last().is_some_and(|last| Arc::ptr_eq(&last.point, end));
    let output =
        edge.as_mut().filter(|_| reaches_end).map(|edge| edge.chart.insert(Slot::default()));
    let most_states = graph::most_states(line.members[0].model());
    let searched = CARRIED * (inputs.len() + 2);
    let held = searched + 2 * most_states.min(CARRIED * line.members.len());
    tasks.push(task(&line.members[1], Recipe::Chart(line.clone()), inputs, output.cloned()));
    Some((tasks, held as u64))
}

/// Whether the minima of one point can serve another.
fn are_akin(one: &Model, other: &Model) -> bool {
    let axis = |axis: &nadir_kernel::Axis| (axis.points, axis.boundary);
    let [ours, theirs] = [one, other].map(|model| &model.problem);
    one.params == other.params
        && theirs.start.is_empty()
        && ours.grid.iter().map(axis).eq(theirs.grid.iter().map(axis))
        && ours.components.len() == theirs.components.len()
        && (ours.omega.is_some(), ours.spin.is_some())
            == (theirs.omega.is_some(), theirs.spin.is_some())
}

impl Line {
    fn new(points: &[Arc<Point>], wanted: Range<usize>, before: Option<&Edge>) -> Option<Self> {
        let valid = points.iter().enumerate().filter(|(_, point)| point.model.is_ok());
        let own = valid.map(|(row, point)| Member::new(point, Some(row)));
        let edge = before.map(|edge| Member::new(&edge.point, None));
        let mut members: Vec<Member> = edge.into_iter().chain(own).collect::<Option<_>>()?;
        let has_rivals = |member: &Member| !member.model().problem.has_unique_minimum();
        let first = members.iter().position(has_rivals)?.saturating_sub(1);
        members.truncate(members.iter().rposition(has_rivals)? + 2);
        members.drain(..first);

        let (leader, job) = (members[0].model(), &members[0].point.job);
        let is_complex = leader.problem.is_complex();
        let suits = |member: &Member| {
            are_akin(leader, member.model())
                && member.model().problem.is_complex() == is_complex
                && !model::is_independent(&member.point.job)
        };
        let is_charted = leader.params.method == Method::Cg
            && graph::most_states(leader) >= 3
            && members.iter().all(suits)
            && !members.iter().all(|other| graph::differ_in_start_at_most(job, &other.point.job));
        let is_ordered = members.is_sorted_by(|a, b| a.value < b.value)
            || members.is_sorted_by(|a, b| a.value > b.value);
        let inherits = members[0].row.is_none() && before.is_some_and(|edge| edge.chart.is_some());
        is_charted.then(|| Self { points: points.to_vec(), members, is_ordered, inherits, wanted })
    }

    /// The ends, and the members that cut the whole line, of which this batch may be a piece, into
    /// about so many `parts`.
    fn cuts(&self, parts: u64) -> Vec<usize> {
        let (gaps, line) = (self.members.len() as u64 - 1, self.points[0].place.line.max(2) - 1);
        let own = if self.is_ordered { (parts * gaps).div_ceil(line).min(gaps) } else { gaps };
        (0..=own).map(|part| ((part * gaps + own / 2) / own) as usize).collect()
    }

    /// The members whose minima the chart begins with.
    fn anchors(&self) -> Vec<usize> {
        self.cuts(SEARCHED_PARTS)
    }

    /// Charts the line from the `findings` at its anchors. Returns the tasks of the wanted rows, and
    /// what the next batch inherits.
    pub fn chart<'a>(
        &'a self,
        findings: &[Slot],
        probe: Probe<'a>,
    ) -> Result<(Vec<Task>, Legacy), Refusal> {
        let findings = findings.iter().map(|slot| slot.get()?.finding.as_ref());
        let Some(mut chart) = Chart::new(self, probe, self.anchors().into_iter().zip(findings))?
        else {
            return Ok((self.uncharted(), Legacy::default()));
        };
        chart.complete()?;
        chart.align()?;
        let rows = Vec::from_iter(self.members.iter().filter_map(|member| member.row));
        let mut nodes = graph::nodes(&self.points, rows[0]..rows[rows.len() - 1] + 1).0;
        stretches::assign(&mut chart, &mut nodes)?;
        let legacy = Legacy { finding: chart.last_finding(), ..Legacy::default() };
        Ok((graph::tasks(&self.points, &nodes, self.wanted.clone()), legacy))
    }

    /// The tasks of the wanted rows if there is no chart.
    pub fn uncharted(&self) -> Vec<Task> {
        graph::independent(&self.points, self.wanted.clone()).0
    }
}
