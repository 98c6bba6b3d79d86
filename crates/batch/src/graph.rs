//! What each point of a batch starts from: tasks, and the states that pass between them.
//!
//! The graph depends on the batch's jobs alone. A shard or a resumed run takes the tasks that its
//! own points need, and so solves again any anchor that lies outside them.

use crate::branches::{Bearing, Finding, Line};
use crate::interpolation::{Kind, Rank};
use crate::model::Model;
use crate::outcome::Solution;
use crate::{Refusal, interpolation};
use nadir_format::{Field, Job, Place};
use nadir_kernel::{Method, ModeSeed, Snapshot};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

/// The most memory that the anchors of one batch hold.
pub const ANCHOR_BYTES: u64 = 1 << 28;

/// A job with all that identifies its result.
pub struct Point {
    pub job: Job,
    pub model: Result<Model, Refusal>,
    pub index: u64,
    pub place: Place,
    pub digest: u64,
}

/// What a task leaves for later ones. It is freed with the last task that needs it.
#[derive(Default)]
pub struct Legacy {
    /// The state to start from; none after a failure.
    pub state: Option<Arc<Snapshot>>,
    /// The modes to start from.
    pub mode_seed: Option<ModeSeed>,
    /// The solution of a [`Recipe::Candidate`], for its challenger to take.
    pub candidate: Mutex<Option<Solution>>,
    /// The minima of a [`Recipe::Search`], or those at the end of a [`Recipe::Chart`].
    pub finding: Option<Finding>,
}

pub type Slot = Arc<OnceLock<Legacy>>;

#[derive(Clone)]
pub enum Recipe {
    /// Start as the job says.
    Cold,
    /// Start from the inputs, which lie at `offsets` along the line.
    Interpolate { offsets: Vec<f64>, rank: Rank },
    /// Start as the job says, and leave the solution to a challenger.
    Candidate,
    /// Start from the second input, a neighbour, and keep the better of this and the first input.
    Challenge,
    /// Start from the input, if any: the last converged state of the line.
    Follow,
    /// Find the lowest minima, for a chart.
    Search,
    /// Chart the line from the inputs, and give the tasks of all its wanted rows.
    Chart(Arc<Line>),
    /// As `Interpolate`, on the branch of a chart.
    Branch { offsets: Vec<f64>, rank: Rank, bearing: Bearing },
}

pub struct Task {
    pub point: Arc<Point>,
    pub recipe: Recipe,
    pub inputs: Vec<Slot>,
    /// Absent if no task needs this one.
    pub output: Option<Slot>,
    /// The number, among the batch's wanted results, of the one that this task gives.
    pub gives: Option<u64>,
    /// The number of the first wanted result that waits for this task.
    pub due: u64,
}

impl Task {
    pub fn is_ready(&self) -> bool {
        self.inputs.iter().all(|slot| slot.get().is_some())
    }

    /// How many results the tasks that come of this one will give.
    pub fn heirs(&self) -> u64 {
        if let Recipe::Chart(line) = &self.recipe { line.wanted.len() as u64 } else { 0 }
    }
}

/// A task before it is chosen. Node i gives the result of point i; candidates come after those.
pub struct Node {
    pub point: usize,
    pub recipe: Recipe,
    pub needs: Vec<usize>,
}

/// How many states of `model` one batch may hold.
pub fn most_states(model: &Model) -> usize {
    (ANCHOR_BYTES / model.state_bytes().max(1)) as usize
}

/// The tasks for the `wanted` points of a batch that has no chart, and how many states they can hold
/// at a time.
pub fn independent(points: &[Arc<Point>], wanted: Range<usize>) -> (Vec<Task>, u64) {
    let (nodes, held_states) = nodes(points, 0..0);
    (tasks(points, &nodes, wanted), held_states)
}

/// The tasks for the `wanted` points, each after those that it needs.
pub fn tasks(points: &[Arc<Point>], nodes: &[Node], wanted: Range<usize>) -> Vec<Task> {
    let mut order = Vec::new();
    let mut seen = vec![false; nodes.len()];
    for point in wanted.clone() {
        visit(nodes, point, &mut seen, &mut |node| order.push((node, point - wanted.start)));
    }
    let mut slots: Vec<Option<Slot>> = vec![None; nodes.len()];
    for &need in order.iter().flat_map(|&(node, _)| &nodes[node].needs) {
        slots[need].get_or_insert_default();
    }
    let task = |(node, due): (usize, usize)| Task {
        point: points[nodes[node].point].clone(),
        recipe: nodes[node].recipe.clone(),
        inputs: nodes[node].needs.iter().filter_map(|&need| slots[need].clone()).collect(),
        output: slots[node].clone(),
        gives: wanted.contains(&node).then(|| (node - wanted.start) as u64),
        due: due as u64,
    };
    order.into_iter().map(task).collect()
}

/// The tasks that follow a branch up to the end of `wanted`. `last` links the batches of a line.
pub fn chain(points: &[Arc<Point>], wanted: Range<usize>, last: &mut Option<Slot>) -> Vec<Task> {
    let task = |(i, point): (usize, &Arc<Point>)| {
        let Place { position, line, .. } = point.place;
        let inputs = Vec::from_iter(last.take().filter(|_| !position.is_multiple_of(line)));
        *last = (!(position + 1).is_multiple_of(line)).then(Slot::default);
        let gives = i.checked_sub(wanted.start).map(|number| number as u64);
        let (point, output, due) = (point.clone(), last.clone(), gives.unwrap_or(0));
        Task { point, recipe: Recipe::Follow, inputs, output, gives, due }
    };
    points[..wanted.end].iter().enumerate().map(task).collect()
}

fn visit(nodes: &[Node], node: usize, seen: &mut [bool], emit: &mut impl FnMut(usize)) {
    if !std::mem::replace(&mut seen[node], true) {
        nodes[node].needs.iter().for_each(|&need| visit(nodes, need, seen, emit));
        emit(node);
    }
}

/// The recipes of all points but the `charted` ones, and how many states they can hold at a time.
pub fn nodes(points: &[Arc<Point>], charted: Range<usize>) -> (Vec<Node>, u64) {
    let cold = |point| Node { point, recipe: Recipe::Cold, needs: Vec::new() };
    let mut nodes: Vec<Node> = (0..points.len()).map(cold).collect();
    let valid = points.iter().enumerate().filter_map(|(i, p)| Some((i, p.model.as_ref().ok()?)));
    let valid: Vec<(usize, &Model)> = valid.filter(|(i, _)| !charted.contains(i)).collect();
    let [(leader, first), _, ..] = valid[..] else { return (nodes, 0) };
    // Whoever scans the start, the grid or a solver's setting wants to see its effect, not a
    // neighbour's.
    if valid[1..].iter().all(|&(i, _)| differ_in_start_at_most(&points[leader].job, &points[i].job))
    {
        return (nodes, 0);
    }
    let alike = |(_, model): &(usize, &Model)| {
        model.params == first.params
            && model.problem.grid == first.problem.grid
            && model.problem.components.len() == first.problem.components.len()
    };
    let most_states = most_states(first);
    if first.params.method != Method::Cg || most_states < 3 || !valid.iter().all(alike) {
        return (nodes, 0);
    }
    let (unique, others): (Vec<_>, Vec<_>) =
        valid.into_iter().partition(|(_, model)| model.problem.has_unique_minimum());
    let anchors = interpolate(&mut nodes, &unique, &coordinates(points, &unique), most_states);
    if others.len() < 2 {
        return (nodes, anchors);
    }
    compete(&mut nodes, &others);
    (nodes, anchors + 3)
}

pub fn differ_in_start_at_most(one: &Job, other: &Job) -> bool {
    let is_potential = |field: &&Field| field.name == "potential";
    let [ours, theirs] = [one, other].map(|job| job.fields.iter().filter(is_potential));
    one.settings == other.settings && ours.eq(theirs)
}

/// Where the `members` lie along the line, on a scale on which the state varies smoothly.
fn coordinates(points: &[Arc<Point>], members: &[(usize, &Model)]) -> Vec<f64> {
    let betas: Vec<f64> = members.iter().map(|(_, model)| model.problem.beta[0]).collect();
    if betas.iter().any(|&beta| beta != betas[0]) {
        // A cloud grows as a power of β once β is more than a few.
        return betas.iter().map(|beta| libm::log(beta + 5.0)).collect();
    }
    let scanned = |&(i, _): &(usize, &Model)| {
        points[i].job.scanned.iter().last()?.1.number().filter(|value| value.is_finite())
    };
    match members.iter().map(scanned).collect() {
        Some(values) => interpolation::even_scale(values),
        None => members.iter().map(|&(i, _)| i as f64).collect(),
    }
}

/// Starts the `members` from anchors among them, and counts those.
fn interpolate(
    nodes: &mut [Node],
    members: &[(usize, &Model)],
    coordinates: &[f64],
    most_anchors: usize,
) -> u64 {
    let roles = interpolation::roles(coordinates, most_anchors);
    let anchors = roles.iter().filter(|role| role.rank.kind != Kind::Plain).count();
    for ((role, &(point, _)), own) in roles.iter().zip(members).zip(coordinates) {
        let offsets = role.stencil.iter().map(|&anchor| coordinates[anchor] - own).collect();
        nodes[point].recipe = Recipe::Interpolate { offsets, rank: role.rank };
        nodes[point].needs = role.stencil.iter().map(|&anchor| members[anchor].0).collect();
    }
    anchors as u64
}

/// Challenges each member's cold solution with that of the one before it; the first takes the one
/// after it. No challenger waits for another, so a line still spreads over the cores.
fn compete(nodes: &mut Vec<Node>, members: &[(usize, &Model)]) {
    let first_candidate = nodes.len();
    for (k, &(point, _)) in members.iter().enumerate() {
        let neighbour = k.checked_sub(1).unwrap_or(1);
        let needs = vec![first_candidate + k, first_candidate + neighbour];
        nodes[point] = Node { point, recipe: Recipe::Challenge, needs };
        nodes.push(Node { point, recipe: Recipe::Candidate, needs: Vec::new() });
    }
}
