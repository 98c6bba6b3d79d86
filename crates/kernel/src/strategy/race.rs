//! Lets starts descend one after another, drops those that cannot catch up, and ranks the rest.

use super::level::Level;
use super::start;
use crate::solvers::Run;
use crate::space::Snapshot;

/// The distinct minima that are kept.
pub const KEPT: usize = 4;
/// The most iterations that one start gets on one grid.
const STEPS_A_START: u32 = 3000;
/// Progress is judged over this many iterations.
const WINDOW: usize = 8;
/// These three are shares of the energy scale: the difference within which two energies are the same,
pub const SAME: f64 = 1e-6;
/// the fall over a window, and the residual, at which a start has settled.
const SETTLED_FALL: f64 = 3e-9;
const SETTLED_RESIDUAL: f64 = 1e-6;
/// A start is dropped if this many more windows like its last would not take it to the leader.
const HOPE: f64 = 10.0;

/// The starts that reached a minimum.
#[derive(Clone, Copy)]
pub struct Starts {
    pub count: u32,
    /// The earliest. Its state stands for the others, since early starts are the most symmetric.
    pub first: u32,
}

pub struct Minimum {
    /// Infinite for a state that collapsed or is not finite.
    pub energy: f64,
    /// How far off the energy may be on a coarse grid.
    pub doubt: f64,
    /// The size of the energy's parts.
    pub scale: f64,
    pub has_settled: bool,
    /// Whether it is a gas that fills a box which stands for free space. That ranks last.
    pub is_dispersed: bool,
    pub starts: Starts,
    pub state: Snapshot,
}

/// Distinct minima, lowest first.
pub struct Ranking {
    pub minima: Vec<Minimum>,
    in_free_space: bool,
}

/// Descends until the energy rests, and says so, or until the start cannot hope to reach `leader`.
pub fn settle(level: &mut Level, run: &mut Run, leader: f64, tolerance: f64) -> bool {
    let (mut energies, mut has_settled) = ([f64::INFINITY; WINDOW], false);
    let limit = u64::from(STEPS_A_START).min(run.max_steps / 2);
    let moves = level.iterate_while(run, |level, count| {
        let (evaluation, scale) = (level.evaluation(), level.subject().scale());
        let energy = evaluation.energy();
        let fall =
            (std::mem::replace(&mut energies[count as usize % WINDOW], energy) - energy).abs();
        has_settled = fall <= SETTLED_FALL * scale
            || evaluation.residual <= tolerance.max(SETTLED_RESIDUAL * level.residual_scale());
        let has_hope = energy - HOPE * fall <= leader + SAME * scale;
        !has_settled && has_hope && u64::from(count) < limit
    });
    has_settled || !moves
}

impl Ranking {
    pub fn new(in_free_space: bool) -> Self {
        Self { minima: Vec::new(), in_free_space }
    }

    /// The energy to beat.
    pub fn leader(&self) -> f64 {
        self.minima
            .first()
            .filter(|best| !best.is_dispersed)
            .map_or(f64::INFINITY, |best| best.energy)
    }

    /// Enters the state of `level`.
    pub fn enter(&mut self, level: &mut Level, has_settled: bool, starts: Starts) {
        let subject = level.evaluate();
        let (evaluation, scale) = (subject.evaluation, subject.scale());
        let is_sound = evaluation.energy().is_finite() && !subject.has_collapsed();
        let energy = if is_sound { evaluation.energy() } else { f64::INFINITY };
        let is_same = |known: &&mut Minimum| (known.energy - energy).abs() <= SAME * scale;
        if let Some(known) = self.minima.iter_mut().find(is_same) {
            known.starts.count += starts.count;
            if (has_settled, known.starts.first) > (known.has_settled, starts.first) {
                (known.has_settled, known.starts.first) = (has_settled, starts.first);
                known.state = subject.state.snapshot();
            }
            return;
        }
        let is_dispersed = self.in_free_space && (!is_sound || start::fills_the_box(subject));
        let rank = self
            .minima
            .partition_point(|known| (known.is_dispersed, known.energy) <= (is_dispersed, energy));
        if rank < KEPT {
            self.minima.truncate(KEPT - 1);
            let (doubt, state) = (evaluation.tail_energy(), subject.state.snapshot());
            self.minima.insert(
                rank,
                Minimum { energy, doubt, scale, has_settled, is_dispersed, starts, state },
            );
        }
    }

    pub fn next_energy(&self) -> Option<f64> {
        let mut others =
            self.minima.iter().skip(1).filter(|other| other.has_settled && !other.is_dispersed);
        others.next().map(|other| other.energy).filter(|energy| energy.is_finite())
    }
}
