//! Lets starts descend one after another, drops those that cannot catch up, and ranks the rest.

use super::level::Level;
use super::start;
use crate::hamiltonian::Evaluation;
use crate::solvers::Run;
use crate::space::Snapshot;

/// The distinct minima that are kept.
pub const KEPT: usize = 4;
/// Progress is judged over this many iterations.
const WINDOW: usize = 8;
/// These three are shares of the energy scale: the difference within which two energies are the same,
pub const SAME: f64 = 1e-6;
/// the fall over a window, and the residual, at which a start has settled.
const SETTLED_FALL: f64 = 3e-9;
const SETTLED_RESIDUAL: f64 = 1e-6;
/// Copies of a state along a valley have each part of their energy within so many tails.
const ALIKE: f64 = 5.0;
/// A start is dropped if this many more windows like its last would not take it to the leader.
const HOPE: f64 = 10.0;
/// In 1D, iterations cost little, and domain walls and solitons creep.
const HOPE_IN_1D: f64 = 100.0;
/// A start has also settled once its fall is this share of the energy in the grid's tail.
const UNSEEN: f64 = 1e-3;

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
    /// Those parts.
    energies: Vec<f64>,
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
    /// Whether the grid alone gives copies of one state different energies.
    pub has_valleys: bool,
}

/// How far a descent goes.
#[derive(Clone, Copy)]
pub struct Stint<'a> {
    /// It ends once it has joined one of these.
    pub known: Option<&'a Ranking>,
    /// It is dropped once it cannot hope to reach this energy.
    pub leader: f64,
    /// It pauses after so many iterations if it is in the lead, since later starts may overtake it.
    pub pause: u32,
    pub limit: u32,
    pub tolerance: f64,
}

/// Descends until the energy rests, and says so, or as far as `stint` lets it.
pub fn settle(level: &mut Level, run: &mut Run, stint: Stint) -> bool {
    let (mut energies, mut has_settled) = ([f64::INFINITY; WINDOW], false);
    let limit = u64::from(stint.limit).min(run.max_steps / 2);
    let hope = if level.state.space.layout.dimensions() == 1 { HOPE_IN_1D } else { HOPE };
    let moves = level.iterate_while(run, |level, count| {
        let (evaluation, scale) = (level.evaluation(), level.subject().scale());
        let energy = evaluation.energy();
        let fall =
            (std::mem::replace(&mut energies[count as usize % WINDOW], energy) - energy).abs();
        // The tail is that of the state at the beginning, so it may be far too large.
        let unseen = (UNSEEN * evaluation.tail_energy()).min(0.1 * SAME * scale);
        has_settled = fall <= unseen.max(SETTLED_FALL * scale)
            || evaluation.residual
                <= stint.tolerance.max(SETTLED_RESIDUAL * level.residual_scale());
        let has_joined = stint
            .known
            .is_some_and(|known| known.has_valleys && known.find(evaluation, scale).is_some());
        let has_hope = !has_joined && energy - hope * fall <= stint.leader + SAME * scale;
        let pauses = count >= stint.pause && energy < stint.leader;
        !has_settled && has_hope && !pauses && u64::from(count) < limit
    });
    has_settled || !moves
}

impl Ranking {
    pub fn new(in_free_space: bool) -> Self {
        Self { minima: Vec::new(), in_free_space, has_valleys: false }
    }

    /// The energy to beat.
    pub fn leader(&self) -> f64 {
        self.minima
            .first()
            .filter(|best| !best.is_dispersed)
            .map_or(f64::INFINITY, |best| best.energy)
    }

    /// The minimum that a state of this evaluation and `scale` has reached.
    fn find(&self, evaluation: &Evaluation, scale: f64) -> Option<usize> {
        self.minima.iter().position(|known| {
            let gap = (known.energy - evaluation.energy()).abs();
            let mut parts = known.energies.iter().zip(&evaluation.energies);
            gap <= SAME * scale
                || (self.has_valleys
                    && gap <= known.doubt
                    && parts.all(|(a, b)| (a - b).abs() <= ALIKE * known.doubt))
        })
    }

    /// Enters the state of `level`.
    pub fn enter(&mut self, level: &mut Level, has_settled: bool, starts: Starts) {
        let subject = level.evaluate();
        let (evaluation, scale) = (subject.evaluation, subject.scale());
        let is_sound = evaluation.energy().is_finite() && !subject.has_collapsed();
        let energy = if is_sound { evaluation.energy() } else { f64::INFINITY };
        if let Some(at) = self.find(evaluation, scale).filter(|_| is_sound) {
            let known = &mut self.minima[at];
            known.starts.count += starts.count;
            if (has_settled, known.starts.first) > (known.has_settled, starts.first) {
                (known.has_settled, known.starts.first) = (has_settled, starts.first);
                (known.energy, known.state) = (energy, subject.state.snapshot());
                known.energies.clone_from(&evaluation.energies);
                self.minima.sort_by(|a, b| {
                    a.is_dispersed.cmp(&b.is_dispersed).then(a.energy.total_cmp(&b.energy))
                });
            }
            return;
        }
        let is_dispersed = self.in_free_space && (!is_sound || start::fills_the_box(subject));
        let rank = self
            .minima
            .partition_point(|known| (known.is_dispersed, known.energy) <= (is_dispersed, energy));
        if rank < KEPT {
            self.minima.truncate(KEPT - 1);
            let energies = evaluation.energies.clone();
            let (doubt, state) = (evaluation.tail_energy(), subject.state.snapshot());
            self.minima.insert(
                rank,
                Minimum {
                    energy,
                    doubt,
                    scale,
                    energies,
                    has_settled,
                    is_dispersed,
                    starts,
                    state,
                },
            );
        }
    }

    pub fn next_energy(&self) -> Option<f64> {
        let mut others =
            self.minima.iter().skip(1).filter(|other| other.has_settled && !other.is_dispersed);
        others.next().map(|other| other.energy).filter(|energy| energy.is_finite())
    }
}
