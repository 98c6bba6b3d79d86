//! Finds the lowest branch at every point of a line, from the minima at a few *knots*.

use super::bends::Bends;
use super::knot::{BACK, Fate, Interval, Knot, Link, ON, error_of};
use super::probe::{STIRRED, TO_REST};
use super::{CARRIED, Finding, KNOTTED_PARTS, Line, NEAR, Probe};
use crate::Refusal;
use crate::graph::ANCHOR_BYTES;
use crate::memory;
use crate::solver::SAME_ENERGY;
use nadir_kernel::{CoarseGrid, Effort, LocalMinimum};

/// A search speaks for the knots whose winners lie within this distance, summed along the line.
const REACH: f64 = 0.3;
/// The place where a branch loses a mirror is narrowed down to this many points.
const FOLDING_WIDTH: usize = 6;
/// The winner's lead over branches that nobody has found, as a share of the energy scale, and the
/// least lead that is counted on.
const UNKNOWN_LEAD: f64 = 0.05;
const LEAST_LEAD: f64 = 2e-3;

pub struct Chart<'a> {
    pub line: &'a Line,
    pub probe: Probe<'a>,
    pub grid: CoarseGrid,
    /// In the order of the line.
    pub knots: Vec<Knot>,
    /// The entry of the first knot on which the last row of the batch before lies.
    pub inherited: Option<usize>,
}

impl<'a> Chart<'a> {
    /// Begins with the `findings` at some members. There is no chart if they hold no minimum.
    pub fn new<'b>(
        line: &'a Line,
        probe: Probe<'a>,
        findings: impl Iterator<Item = (usize, Option<&'b Finding>)>,
    ) -> Result<Option<Self>, Refusal> {
        let findings: Vec<_> = findings.filter_map(|(at, finding)| Some((at, finding?))).collect();
        let minima = findings.iter().flat_map(|(_, finding)| &finding.minima);
        let Some(grid) = minima.map(LocalMinimum::grid).reduce(CoarseGrid::join) else {
            return Ok(None);
        };
        let models = line.members.iter().map(|member| member.model());
        let grid = models.fold(grid, |grid, model| grid.fit_for(&model.problem, &model.params));
        let mut chart = Self { line, probe, grid, knots: Vec::new(), inherited: None };

        let anchors = line.anchors();
        let (gaps, first_knots) = (anchors.len() - 1, line.cuts(KNOTTED_PARTS).len() - 1);
        let parts = first_knots.div_ceil(gaps);
        let between = |pair: &[usize]| {
            let (from, width) = (pair[0], pair[1] - pair[0]);
            (0..=parts).map(move |part| from + part * width / parts)
        };
        let mut places: Vec<usize> = anchors.windows(2).flat_map(between).collect();
        places.dedup();
        chart.knots = places.into_iter().map(Knot::new).collect();
        for (at, finding) in findings {
            let first = chart.adopt(chart.knots.partition_point(|knot| knot.at < at), finding)?;
            if at == 0 && line.inherits {
                chart.inherited = first;
            }
        }
        Ok(Some(chart))
    }

    /// Between knot `k` and the next.
    pub fn interval(&self, k: usize) -> Interval<'_> {
        Interval([&self.knots[k], &self.knots[k + 1]])
    }

    fn visit(&mut self, k: usize) -> Result<(), Refusal> {
        let at = self.knots[k].at;
        self.probe.load(self.line.members[at].model(), Some(at))
    }

    /// Enters what a search found at knot `k`. Says which entry its lowest is.
    fn adopt(&mut self, k: usize, finding: &Finding) -> Result<Option<usize>, Refusal> {
        self.visit(k)?;
        let (knot, mut first) = (&mut self.knots[k], None);
        knot.starts = Some(finding.starts);
        for found in &finding.minima {
            let minimum = match found.grid() == self.grid {
                true => Some(found.clone()),
                false => self.probe.carry(found, self.grid, against(knot))?,
            };
            if let Some(minimum) = minimum {
                let entry = knot.enter(minimum, &mut self.probe)?;
                knot.entries[entry].starts += found.starts;
                first = first.or(Some(entry));
            }
        }
        Ok(first)
    }

    /// Goes on until each interval is smooth and uncontested, or holds no point.
    pub fn complete(&mut self) -> Result<(), Refusal> {
        let bends = Bends::new(self.line);
        loop {
            while self.sweep()? {}
            if !(self.subdivide() || self.search(&bends)?) {
                return Ok(());
            }
        }
    }

    /// Carries minima on, and then back. Says whether there were any.
    fn sweep(&mut self) -> Result<bool, Refusal> {
        let last = self.knots.len() - 1;
        let mut has_carried = false;
        for (k, side) in (0..last).map(|k| (k, ON)).chain((1..=last).rev().map(|k| (k, BACK))) {
            for (rank, entry) in self.knots[k].ranking().into_iter().enumerate() {
                if matches!(self.knots[k].entries[entry].fates[side], Fate::Unknown) {
                    let link = if rank < CARRIED { self.follow(k, entry, side)? } else { None };
                    self.knots[k].entries[entry].fates[side] =
                        link.map_or(Fate::Dropped, Fate::Linked);
                    has_carried = true;
                }
            }
        }
        Ok(has_carried)
    }

    /// Takes `entry` of knot `k` to the neighbour on `side`.
    fn follow(&mut self, k: usize, entry: usize, side: usize) -> Result<Option<Link>, Refusal> {
        let next = if side == ON { k + 1 } else { k - 1 };
        self.visit(next)?;
        let (here, there) = (&self.knots[k], &self.knots[next]);
        let from = here.entries[entry].minimum.clone();
        let bound = self.probe.energy_of(&from)?;
        if let Some((to, distance)) = there.nearest(&from, NEAR)
            && let known = &there.entries[to].minimum
            && bound >= known.energy - from.resolution
            && (known.has_settled || here.gap(entry) > 0.0)
        {
            return Ok(Some(Link { to, distance, bound }));
        }
        // A loser is left behind once it draws away from the winner, by more than it could relax.
        let leader = here.winner().and_then(|winner| winner.link(side)).zip(there.winner());
        if let Some((link, lowest)) = leader
            && bound - link.bound >= here.gap(entry)
            && bound - link.bound > 2.0 * (link.bound - lowest.minimum.energy)
        {
            return Ok(None);
        }
        memory::probe(from.bytes())?;
        let effort = if here.gap(entry) == 0.0 { STIRRED } else { against(there) };
        let mut carried = self.probe.carry(&from, self.grid, effort)?;
        let takes_over = |own: &mut LocalMinimum| !effort.is_stirred && own.energy < effort.leader;
        if let Some(winner) =
            carried.take_if(|own| takes_over(own) && there.nearest(own, NEAR).is_none())
        {
            carried = self.probe.carry(&winner, self.grid, STIRRED)?;
        }
        let Some(minimum) = carried else { return Ok(None) };
        let distance = from.distance(&minimum);
        let to = self.knots[next].enter(minimum, &mut self.probe)?;
        Ok(Some(Link { to, distance, bound }))
    }

    /// Adds a knot to each interval that is in doubt, while memory allows. Says whether it did.
    fn subdivide(&mut self) -> bool {
        let count = self.knots.len();
        let has_room = self.has_room();
        for k in (0..count - 1).rev().filter(|_| has_room) {
            if let Some(offset) = cut(self.interval(k)) {
                self.insert(k, self.knots[k].at + offset);
            }
        }
        self.knots.len() > count
    }

    fn has_room(&self) -> bool {
        let entries = self.knots.iter().flat_map(|knot| &knot.entries);
        entries.map(|entry| entry.minimum.bytes()).sum::<u64>() <= ANCHOR_BYTES / 2
    }

    /// Puts a knot on member `at`, after knot `k`. Whatever may win there is carried to it.
    fn insert(&mut self, k: usize, at: usize) {
        let interval = self.interval(k);
        let matters = |end: usize| {
            let knot = interval.0[end];
            let matters = |entry| knot.gap(entry) == 0.0 || interval.may_win(end, entry);
            Vec::from_iter((0..knot.entries.len()).map(matters))
        };
        for (end, matters) in [0, 1].map(matters).into_iter().enumerate() {
            for (entry, matters) in self.knots[k + end].entries.iter_mut().zip(matters) {
                entry.fates[1 - end] = if matters { Fate::Unknown } else { Fate::Dropped };
            }
        }
        self.knots.insert(k + 1, Knot::new(at));
    }

    /// Searches at one more knot if one needs it, and says so.
    fn search(&mut self, bends: &Bends) -> Result<bool, Refusal> {
        let known = self.bare_crossing().or_else(|| self.remotest());
        let Some(k) = known.or_else(|| self.knot_on_a_bend(bends)) else { return Ok(false) };
        self.visit(k)?;
        let finding = self.probe.search()?;
        self.adopt(k, &finding).map(|_| true)
    }

    /// A knot where the problem strays so far from the line between two searches that another branch
    /// could make up the winner's lead. It is added if need be.
    fn knot_on_a_bend(&mut self, bends: &Bends) -> Option<usize> {
        let searched = Vec::from_iter(self.knots.iter().filter(|knot| knot.starts.is_some()));
        let at = searched.array_windows().find_map(|ends: &[&Knot; 2]| {
            let components = &self.line.members[ends[0].at].model().problem.components;
            let norm: f64 = components.iter().map(|component| component.norm).sum();
            let scale = ends.iter().find_map(|end| end.winner())?.minimum.resolution / SAME_ENERGY;
            let leads = ends.iter().filter_map(|end| Some(end.gap(*end.ranking().get(1)?)));
            let lead = leads.fold(UNKNOWN_LEAD * scale, f64::min).max(LEAST_LEAD * scale);
            let (at, bend) = bends.widest(ends.map(|end| end.at), scale / norm)?;
            (bend * norm > lead).then_some(at)
        })?;
        let k = self.knots.partition_point(|knot| knot.at < at);
        if self.knots[k].at != at {
            self.has_room().then(|| self.insert(k - 1, at))?;
        }
        Some(k)
    }

    /// A knot beside a change of branch that no search has looked at. The lowest energy has a kink
    /// there, so if an unknown branch wins anywhere nearby, it wins there.
    fn bare_crossing(&self) -> Option<usize> {
        (0..self.knots.len() - 1).find(|&k| {
            let interval = self.interval(k);
            interval.0.iter().all(|knot| knot.starts.is_none() && knot.winner().is_some())
                && interval.gaps() != [Some(0.0); 2]
                && !interval.is_smooth()
        })
    }

    /// The knot that is farthest beyond the reach of all searches.
    fn remotest(&self) -> Option<usize> {
        let start = |knot: &Knot| if knot.starts.is_some() { 0.0 } else { f64::INFINITY };
        let mut distances: Vec<f64> = self.knots.iter().map(start).collect();
        let intervals = 0..self.knots.len() - 1;
        for k in intervals.clone().chain(intervals.rev()) {
            let length = self.interval(k).moves()[0];
            distances[k + 1] = distances[k + 1].min(distances[k] + length);
            distances[k] = distances[k].min(distances[k + 1] + length);
        }
        let remote = |&k: &usize| distances[k] > REACH && self.knots[k].winner().is_some();
        (0..distances.len()).filter(remote).max_by(|&a, &b| distances[a].total_cmp(&distances[b]))
    }

    /// Gives the winners along a branch one mirror image and one angle, as searches do not.
    pub fn align(&mut self) -> Result<(), Refusal> {
        for k in 1..self.knots.len() {
            let interval = self.interval(k - 1);
            let [Some(from), Some(old)] = interval.0.map(Knot::winner) else { continue };
            if interval.is_smooth() && from.minimum.distance(&old.minimum) > NEAR {
                let (from, old) = (from.minimum.clone(), old.minimum.clone());
                self.visit(k)?;
                let carried = self.probe.carry(&from, self.grid, STIRRED)?;
                if let Some(copy) = carried.filter(|carried| carried.is_copy_of(&old)) {
                    self.knots[k].replace_winner(copy);
                }
            }
        }
        Ok(())
    }

    /// The minima at the last member.
    pub fn last_finding(&self) -> Option<Finding> {
        let knot = self.knots.last()?;
        let minimum = |entry: usize| LocalMinimum::clone(&knot.entries[entry].minimum);
        let minima = knot.ranking().into_iter().take(CARRIED).map(minimum).collect();
        Some(Finding { minima, starts: knot.starts? })
    }
}

/// A descent that ends once it is clear that it loses at `knot`.
fn against(knot: &Knot) -> Effort {
    let leader = knot.winner().map(|winner| winner.minimum.energy + error_of(&winner.minimum));
    Effort { leader: leader.unwrap_or(f64::INFINITY), ..TO_REST }
}

/// How many points from its beginning `interval` needs another knot, if it does.
fn cut(interval: Interval) -> Option<usize> {
    let (width, winners) = (interval.width(), interval.0.map(Knot::winner));
    let [first, last] = winners.map(|winner| Some(winner?.minimum.folding));
    let refolds = width > FOLDING_WIDTH && first.zip(last).is_some_and(|(a, b)| a != b);
    let is_clear = interval.is_smooth() && !interval.is_contested() && !refolds;
    if width == 1 || is_clear || winners.iter().all(Option::is_none) {
        return None;
    }
    let share = match interval.gaps() {
        [Some(on), Some(back)] if on > 0.0 && back > 0.0 => back / (on + back),
        _ => 0.5,
    };
    Some(((share * width as f64).round() as usize).clamp(1, width - 1))
}
