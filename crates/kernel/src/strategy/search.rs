//! Finds the lowest of several minima.
//!
//! The starts race on the coarsest grid that resolves them, folded along the mirrors that are hard
//! to break. The best few then climb to the requested grid, each folded along the mirrors that it
//! keeps, and their energies are compared again.

use super::ladder::Ladder;
use super::mirrors;
use super::outline::{Rung, fast_points};
use super::race::{Minimum, Ranking, SAME, Starts, settle};
use super::start::{self, Repertoire};
use crate::api::{Error, Params, Search};
use crate::solvers::Run;
use crate::space::State;

/// The spectral tail of an axis, as a share of the energy scale, up to which it can rank starts.
const RESOLVED: f64 = 5e-5;
/// The iterations after which a start shows whether the grid resolves it.
const FIRST_STEPS: u32 = 10;
/// The size of the push off a saddle, against that of the state.
const PUSH: f64 = 0.1;

/// A race in progress.
pub struct Course<'a, 'b> {
    pub ladder: &'a mut Ladder,
    pub run: &'a mut Run<'b>,
    /// Where the starts descend, and the minima lie. It moves up when a state needs that.
    pub rung: Rung,
    pub ranking: Ranking,
    /// States that have yet to settle on `rung`.
    waiting: Vec<Minimum>,
}

/// Leaves the best of the starts on the requested grid, nearly converged.
pub fn search(ladder: &mut Ladder, run: &mut Run) -> Result<Search, Error> {
    let mut repertoire = Repertoire::new(ladder)?;
    let mut course = Course::new(ladder, run, repertoire.first_rung);
    let starts = course.race(&mut repertoire)?;
    let finals = course.hold_finals()?;
    let best = &finals.minima[0];
    let top = Rung { folded: best.state.layout.folded(), ..ladder.outline().top };
    ladder.settle_on(top)?.state.blend(&[(1.0, &best.state)]);
    Ok(Search { starts, starts_at_lowest: best.starts.count, next_energy: finals.next_energy() })
}

impl<'a, 'b> Course<'a, 'b> {
    pub fn new(ladder: &'a mut Ladder, run: &'a mut Run<'b>, rung: Rung) -> Self {
        let ranking = Ranking::new(ladder.params.free_space);
        Self { ladder, run, rung, ranking, waiting: Vec::new() }
    }

    /// Enters the starts of `repertoire`, and returns how many.
    pub fn race(&mut self, repertoire: &mut Repertoire) -> Result<u32, Error> {
        let Params { starts, seed, .. } = self.ladder.params;
        let (wanted, mut tried) = (starts.unwrap_or(repertoire.default_count()), 0);
        while tried == 0 || (tried < wanted && self.run.may_search()) {
            let best = self.ranking.minima.first().filter(|best| best.energy.is_finite());
            let level = self.ladder.level(self.rung)?;
            repertoire.start(level, [tried, wanted], seed, best.map(|best| &best.state));
            tried += u32::from(self.enter(Starts { count: 1, first: tried })?);
        }
        Ok(tried)
    }

    /// Settles and ranks the state on the rung. If that let it collapse and the race has moved to a
    /// finer one, it returns false, and the start should be made again.
    pub fn enter(&mut self, starts: Starts) -> Result<bool, Error> {
        let is_ranked = self.run_one(starts, true)?;
        self.settle_waiting().map(|()| is_ranked)
    }

    /// Settles and ranks the state on the rung, on a finer one if it needs that. A state that the
    /// grid has let collapse is of no use there, so if it `is_new` it is dropped. Says if it was not.
    fn run_one(&mut self, starts: Starts, is_new: bool) -> Result<bool, Error> {
        let (tolerance, leader) = (self.ladder.params.tolerance, self.ranking.leader());
        let mut is_trial = leader == f64::INFINITY;
        loop {
            let level = self.ladder.level(self.rung)?;
            let mut has_settled = match is_trial {
                true => level.approach(self.run, tolerance, FIRST_STEPS),
                false => settle(level, self.run, leader, tolerance),
            };
            if !is_trial && start::center_free_cloud(level) {
                has_settled = settle(level, self.run, leader, tolerance);
            }
            let has_collapsed = level.evaluate().has_collapsed();
            if self.refine(leader, if is_trial { 10.0 } else { 1.0 })? {
                if is_new && has_collapsed {
                    return Ok(false);
                }
            } else if !std::mem::take(&mut is_trial) {
                self.ranking.enter(self.ladder.level(self.rung)?, has_settled, starts);
                return Ok(true);
            }
        }
    }

    fn settle_waiting(&mut self) -> Result<(), Error> {
        while !self.waiting.is_empty() {
            let minimum = self.waiting.remove(0);
            self.ladder.level(self.rung)?.state.blend(&[(1.0, &minimum.state)]);
            self.run_one(minimum.starts, false)?;
        }
        Ok(())
    }

    /// Moves to a finer grid if the state on the rung might beat `leader`, and its tails exceed
    /// `allowance` times their limit. Says whether it did.
    fn refine(&mut self, leader: f64, allowance: f64) -> Result<bool, Error> {
        let top = self.ladder.outline().top;
        let subject = self.ladder.level(self.rung)?.evaluate();
        let (evaluation, limit) = (subject.evaluation, RESOLVED * subject.scale());
        if evaluation.energy() - 10.0 * evaluation.tail_energy() > leader || !self.run.may_search()
        {
            return Ok(false);
        }
        let (mut finer, has_collapsed) = (self.rung, subject.has_collapsed());
        for (a, &at) in subject.state.space.layout.axes.iter().enumerate() {
            let excess = evaluation.tails[at] / limit;
            if has_collapsed || excess.is_nan() || excess > allowance {
                // A tail falls about tenfold for a fifth more points.
                let growth = if has_collapsed {
                    2.0
                } else {
                    (1.0 + 0.2 * excess.log10()).max(1.1).min(2.0)
                };
                finer.points[a] =
                    fast_points((growth * finer.points[a] as f64).ceil() as usize, top.points[a]);
            }
        }
        if 5 * finer.count() > 4 * top.count() {
            finer.points = top.points;
        }
        let moves = finer != self.rung;
        if moves {
            self.move_to(finer)?;
        }
        Ok(moves)
    }

    /// Carries the state on the rung, and all minima, to another rung. There they have to settle anew.
    fn move_to(&mut self, rung: Rung) -> Result<(), Error> {
        let own = self.ladder.level(self.rung)?.state.snapshot();
        self.waiting.splice(..0, self.ranking.minima.drain(..));
        for minimum in &mut self.waiting {
            self.ladder.level(self.rung)?.state.blend(&[(1.0, &minimum.state)]);
            minimum.state = self.ladder.transfer(self.rung, rung)?.state.snapshot();
        }
        self.ladder.level(self.rung)?.state.blend(&[(1.0, &own)]);
        self.ladder.transfer(self.rung, rung)?;
        self.ladder.release(std::mem::replace(&mut self.rung, rung));
        Ok(())
    }

    /// Takes the minima to the requested grid, until the next distinct one is known and the others
    /// are too high to overtake.
    pub fn hold_finals(mut self) -> Result<Ranking, Error> {
        let (mut finals, tolerance) =
            (Ranking::new(self.ladder.params.free_space), self.ladder.params.tolerance);
        let minima = std::mem::take(&mut self.ranking.minima);
        let lowest = minima[0].energy + minima[0].doubt;
        for minimum in minima {
            let is_decided =
                finals.next_energy().is_some() && minimum.energy - minimum.doubt > lowest;
            let is_hopeless =
                minimum.is_dispersed || minimum.energy.is_infinite() || !self.run.may_search();
            if !finals.minima.is_empty() && (is_decided || is_hopeless) {
                break;
            }
            let level = self.ladder.level(self.rung)?;
            level.state.blend(&[(1.0, &minimum.state)]);
            if !minimum.has_settled {
                settle(level, self.run, f64::INFINITY, tolerance);
            }
            let may_win = level.evaluate().evaluation.energy() - minimum.doubt
                < lowest + SAME * minimum.scale;
            let rung = self.choose_folding(may_win)?;
            let top = self.climb(rung)?;
            let level = self.ladder.level(top)?;
            let has_settled = settle(level, self.run, f64::INFINITY, tolerance);
            finals.enter(level, has_settled, minimum.starts);
        }
        Ok(finals)
    }

    /// Folds the state on the rung along the mirrors that it has, and returns the rung that it is
    /// then on. If it `may_win`, it must be a minimum on the whole grid too, or it unfolds and goes on.
    fn choose_folding(&mut self, may_win: bool) -> Result<Rung, Error> {
        let (mirrors, whole) = (self.ladder.outline().mirrors, self.rung.unfolded());
        let (tolerance, seed) = (self.ladder.params.tolerance, self.ladder.params.seed);
        let folded = mirrors::of(&self.ladder.level(self.rung)?.state, mirrors);
        let rung = Rung { folded, ..self.rung };
        let level = self.ladder.transfer(self.rung, rung)?;
        if rung == whole || !may_win {
            return Ok(rung);
        }
        settle(level, self.run, f64::INFINITY, tolerance);
        let level = self.ladder.transfer(rung, whole)?;
        // A mirror is trusted only if the state is stable beyond doubt.
        let slack = -mirrors::doubt(level);
        let Some(mut change) = mirrors::find_descent(level, self.run, Some(folded), (slack, seed))?
        else {
            return Ok(rung);
        };
        let norm = |state: &State| (0..state.components).map(|j| state.norm(j)).sum::<f64>();
        let size = PUSH * (norm(&level.state) / norm(&change)).sqrt();
        (0..change.components).for_each(|j| change.scale(j, size));
        level.state.blend(&[(1.0, &level.state.snapshot()), (1.0, &change.snapshot())]);
        settle(level, self.run, f64::INFINITY, tolerance);
        Ok(whole)
    }

    /// Carries the state on `rung` up to the requested points, and returns that rung.
    fn climb(&mut self, mut rung: Rung) -> Result<Rung, Error> {
        let top = Rung { points: self.ladder.outline().top.points, ..rung };
        let is_above = |other: &Rung| {
            other.count() > 2 * rung.count() && (0..3).all(|a| other.points[a] >= rung.points[a])
        };
        let between: Vec<Rung> =
            self.ladder.outline().blueprint.halvings(top).take_while(is_above).collect();
        for &finer in between.iter().rev() {
            let tolerance = self.ladder.params.tolerance;
            settle(self.ladder.transfer(rung, finer)?, self.run, f64::INFINITY, tolerance);
            rung = finer;
        }
        self.ladder.transfer(rung, top).map(|_| top)
    }
}
