//! Finds the lowest of several minima.
//!
//! All starts descend on the coarsest grid that resolves them. The best few then climb to the
//! requested grid, where their energies are compared again.

use crate::ladder::Ladder;
use crate::level::Level;
use crate::run::Run;
use crate::snapshot::Snapshot;
use crate::{Params, Search, start};

/// The distinct minima that are kept.
pub const FINALISTS: usize = 4;
/// The most iterations that one start gets on one grid.
const STEPS_A_START: u64 = 3000;
/// These three are shares of [`Level::energy_scale`]: the residual at which a start has settled,
const SETTLED: f64 = 2e-6;
/// the difference within which two energies are the same,
const SAME: f64 = 1e-6;
/// and the spectral tail up to which a grid can rank starts.
const RESOLVED: f64 = 1e-4;

/// The starts that reached a minimum.
#[derive(Clone, Copy)]
struct Starts {
    count: u32,
    /// The earliest. Its state stands for the others, since early starts are the most symmetric.
    first: u32,
}

struct Minimum {
    /// Infinite for a state that collapsed or is not finite.
    energy: f64,
    /// How far off the energy may be on a coarse grid.
    doubt: f64,
    settled: bool,
    starts: Starts,
    state: Snapshot,
}

/// Distinct minima, lowest first.
#[derive(Default)]
struct Ranking(Vec<Minimum>);

impl Ranking {
    /// Enters the state of `level`.
    fn enter(&mut self, level: &mut Level, settled: bool, starts: Starts) {
        level.evaluate();
        let is_sound = level.energies().total().is_finite() && !level.has_collapsed();
        let energy = if is_sound { level.energies().total() } else { f64::INFINITY };
        let same = SAME * level.energy_scale();
        if let Some(known) = self.0.iter_mut().find(|known| (known.energy - energy).abs() <= same) {
            known.starts.count += starts.count;
            if (settled, known.starts.first) > (known.settled, starts.first) {
                (known.settled, known.starts.first, known.state) =
                    (settled, starts.first, level.snapshot());
            }
            return;
        }
        let rank = self.0.partition_point(|known| known.energy <= energy);
        if rank < FINALISTS {
            let (doubt, state) = (level.tail_energy(), level.snapshot());
            self.0.insert(rank, Minimum { energy, doubt, settled, starts, state });
            self.0.truncate(FINALISTS);
        }
    }

    fn next_energy(&self) -> Option<f64> {
        self.0
            .iter()
            .skip(1)
            .find(|minimum| minimum.settled)
            .map(|minimum| minimum.energy)
            .filter(|energy| energy.is_finite())
    }
}

fn settle(level: &mut Level, run: &mut Run, params: &Params) -> bool {
    level.evaluate();
    let limit = STEPS_A_START.min(params.max_steps / 2);
    // The scale of a rough start is too large, so the target is set again once it has relaxed.
    let relaxed = level.approach(run, 1e-3 * level.residual_scale(), limit);
    level.center_free_cloud();
    if is_too_coarse(level) && relaxed && level.blueprint.is_coarse() {
        return false;
    }
    level.approach(run, params.tolerance.max(SETTLED * level.residual_scale()), limit)
}

fn is_too_coarse(level: &mut Level) -> bool {
    level.evaluate();
    let tail = level.tail_energy();
    tail.is_nan() || tail > RESOLVED * level.energy_scale() || level.has_collapsed()
}

impl Ladder {
    /// Leaves the best of the starts on the requested grid, nearly converged.
    pub fn search(&mut self, coarsest: usize, run: &mut Run, params: &Params) -> Search {
        let wanted = params.starts.unwrap_or_else(|| start::default_count(&self.levels[0]));
        let (mut rung, mut tried, mut ranking) = (coarsest, 0, Ranking::default());
        // Half of the steps are saved for finishing the best.
        while tried == 0 || (tried < wanted && run.steps < run.max_steps / 2) {
            let level = &mut self.levels[rung];
            level.start_competing(tried, params.seed);
            let settled = settle(level, run, params);
            if rung > 0 && is_too_coarse(level) && run.steps < run.max_steps / 2 {
                (rung, tried, ranking) = (rung - 1, 0, Ranking::default());
            } else {
                ranking.enter(level, settled, Starts { count: 1, first: tried });
                tried += 1;
            }
        }
        if rung > 0 {
            ranking = self.rank_again(rung, ranking, run, params);
        }
        self.levels[0].blend(&[(1.0, &ranking.0[0].state)]);

        Search {
            starts: tried,
            starts_at_lowest: ranking.0[0].starts.count,
            next_energy: ranking.next_energy(),
        }
    }

    /// Takes the minima found on `rung` to the requested grid, until the next distinct one is known
    /// and the others are too high to overtake.
    fn rank_again(
        &mut self,
        rung: usize,
        coarse: Ranking,
        run: &mut Run,
        params: &Params,
    ) -> Ranking {
        let mut ranking = Ranking::default();
        let lowest = coarse.0[0].energy + coarse.0[0].doubt;
        for minimum in coarse.0 {
            let is_decided =
                ranking.next_energy().is_some() && minimum.energy - minimum.doubt > lowest;
            if !ranking.0.is_empty() && (is_decided || run.steps >= run.max_steps / 2) {
                break;
            }
            self.levels[rung].blend(&[(1.0, &minimum.state)]);
            // Every other rung is enough: they shrink gently.
            let mut from = rung;
            for to in (0..rung.saturating_sub(1).max(1)).step_by(2).rev() {
                self.transfer(from, to);
                let settled = settle(&mut self.levels[to], run, params);
                if to == 0 {
                    ranking.enter(&mut self.levels[0], settled, minimum.starts);
                }
                from = to;
            }
        }
        ranking
    }
}
