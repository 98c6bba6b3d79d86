//! The explicit, energy-stable scheme of Guo, Wang and Wang:
//!
//! ```text
//! λ = ⟨φ, Hφ⟩,   φ̃ = φ − (Hφ − λφ)/(1/τ + A),   φ' = φ̃/‖φ̃‖₂
//! ```
//!
//! One sweep finds g = Hφ with all its sums. Since ‖φ̃‖₂² = ‖φ‖₂² + ‖Hφ − λφ‖₂²/(1/τ + A)², these fix
//! φ' = aφ − bg, which the next sweep writes first. The field holds g less the last λ times φ, so that
//! the small residual is not the difference of two large sums.

mod convolution;
mod stencil;

pub use convolution::Convolution;

use crate::level::Level;
use crate::memory::{Parts, PartsMut};
use crate::run::Run;
use crate::simd::{Lanes, Line, dispatch};
use crate::team::Scratch;
use crate::terms::Linear;
use crate::{Params, Status, Step};

/// Adding and subtracting this rounds a far tail to zero before its powers become subnormal, which
/// many processors handle a hundred times more slowly.
const TAIL_FLOOR: f64 = 1e-55;
/// The least count of steps for which the measure must rest at the rounding floor to be stalled.
const PATIENCE: u64 = 200;

/// What the last sweep measured.
#[derive(Debug, Clone, Copy)]
pub struct Flow {
    /// ‖φ' − φ‖∞ of the step that led here.
    change: f64,
    /// The multiple of φ that was taken from Hφ.
    shift: f64,
    norm: f64,
    /// λ − shift
    lambda_excess: f64,
    residual_squared: f64,
    peak_density: f64,
    energy: f64,
    energy_rounding: f64,
}

impl Level {
    fn current_flow(&mut self) -> Flow {
        // The first λ is taken without a shift, and serves as the shift.
        self.flow.unwrap_or_else(|| {
            let lambda = self.advance_flow(None, 0.0).lambda_excess;
            self.advance_flow(None, lambda)
        })
    }

    /// One step. Also says whether it raised the modified energy beyond rounding.
    pub fn etd_step(&mut self, stabilizer: Option<f64>) -> (Step, bool) {
        let (before, tau) = (self.current_flow(), self.symbol.dispersion.tau);
        let [least, greatest] = self.potential_ranges[0];
        let automatic = 1.5 * self.model.beta(0, 0).abs() * before.peak_density
            + 0.5 * greatest.max(-least)
            + 1.0;
        let advance = 1.0 / (1.0 / tau + stabilizer.unwrap_or(automatic));
        let length = (before.norm + advance * advance * before.residual_squared).sqrt();
        let mixing = [(1.0 + advance * before.lambda_excess) / length, advance / length];
        let after = self.advance_flow(Some(mixing), before.shift + before.lambda_excess);
        self.descent.forget();
        let step = Step {
            energy: after.energy,
            measure: after.change / tau,
            points: self.space.layout.points(),
        };
        (step, after.energy > before.energy + before.energy_rounding)
    }

    /// Steps until the paper's stopping rule holds. Notes the first step that raises the energy.
    pub fn etd_solve(
        &mut self,
        run: &mut Run,
        params: &Params,
        first_rise: &mut Option<u64>,
    ) -> Status {
        let (mut least, mut least_at) = (f64::INFINITY, run.steps);
        while run.may_step() {
            let (step, rose) = self.etd_step(params.stabilizer);
            run.record(step);
            if rose {
                first_rise.get_or_insert(run.steps);
            }
            let flow = self.current_flow();
            if !(step.energy + step.measure + flow.residual_squared).is_finite() {
                return Status::Diverged;
            }
            if step.measure <= params.tolerance {
                return Status::Converged;
            }
            if step.measure < least {
                (least, least_at) = (step.measure, run.steps);
            }
            let floor = 1e3 * f64::EPSILON * flow.peak_density.sqrt() / self.symbol.dispersion.tau;
            if step.measure <= floor && run.steps - least_at > PATIENCE.max(least_at / 10) {
                return Status::Stalled;
            }
        }
        Status::MaxSteps
    }

    /// φ ← aφ − bg if `mixing` gives a and b, and then g ← (H − shift) φ.
    fn advance_flow(&mut self, mixing: Option<[f64; 2]>, shift: f64) -> Flow {
        let Self { space, model, team, symbol, convolution, .. } = self;
        let (isa, layout, fields) = (team.isa, &space.layout, self.fields.split());
        let (mut state, mut applied, beta) = (fields.state, fields.linear, model.beta(0, 0));
        let operator = Linear {
            isa,
            space,
            symbol,
            model,
            kinetic: 1.0,
            rotation: None,
            rabi: None,
            watch_tails: false,
        };
        let convolution = convolution.as_ref();
        let apply = |scratch: &mut Scratch,
                     index: usize,
                     state: Parts,
                     mut applied: PartsMut,
                     sums: &mut [f64]| {
            let slab = state.slab(index, layout.slab);
            match convolution {
                Some(convolution) => {
                    for part in 0..slab.count() {
                        convolution.apply(
                            (isa, layout),
                            state.part(part),
                            index,
                            applied.part_mut(part),
                            &mut scratch.lines,
                        );
                    }
                }
                None => drop(operator.inner(scratch, index, slab, &mut applied)),
            }
            let potential = fields.potential.shared().slab(index, layout.slab).part(0);
            let local = Local { beta, shift, potential, weights: space.weights(index) };
            sums.copy_from_slice(&match slab.count() {
                1 => dispatch!(isa, |simd| local.finish::<_, 1>(simd, slab, &mut applied)),
                _ => dispatch!(isa, |simd| local.finish::<_, 2>(simd, slab, &mut applied)),
            });
        };
        let update = |applied: Parts, mut state: PartsMut| match (mixing, state.count()) {
            (None, _) => 0.0,
            (Some(mixing), 1) => {
                dispatch!(isa, |simd| update::<_, 1>(simd, mixing, applied, &mut state))
            }
            (Some(mixing), _) => {
                dispatch!(isa, |simd| update::<_, 2>(simd, mixing, applied, &mut state))
            }
        };

        let mut change = 0.0_f64;
        let partials = if let Some(convolution) = convolution.filter(|_| !team.is_parallel()) {
            // One sweep does both: each slab is updated just before the first that reads it.
            team.sweep_alone(0..layout.slab_count(), 5, |scratch, index, _, sums| {
                for &ahead in convolution.first_read_by(index) {
                    let slab = update(
                        applied.shared().slab(ahead, layout.slab),
                        state.slab(ahead, layout.slab),
                    );
                    change = change.max(slab);
                }
                apply(scratch, index, state.shared(), applied.slab(index, layout.slab), sums);
            })
        } else {
            let updated = team.sweep(state.slabs(layout.slab), 1, |_, index, state, change| {
                change[0] = update(applied.shared().slab(index, layout.slab), state);
            });
            change = updated.max(0);
            if convolution.is_none() {
                operator.outer(team, state.shared(), &mut applied);
            }
            team.sweep(applied.slabs(layout.slab), 5, |scratch, index, applied, sums| {
                apply(scratch, index, state.shared(), applied, sums);
            })
        };
        let [norm, expectation, quartic, square] =
            [0, 1, 2, 3].map(|i| partials.sum(i) * layout.cell_volume());
        let (lambda_excess, interaction) =
            (expectation / norm, beta / 2.0 * quartic / (norm * norm));
        let depth = self.potential_ranges[0][0].min(0.0);
        let flow = Flow {
            change: change.sqrt(),
            shift,
            norm,
            lambda_excess,
            residual_squared: square - lambda_excess * expectation,
            peak_density: partials.max(4),
            energy: shift + lambda_excess - interaction,
            energy_rounding: 1e-12
                * ((shift + lambda_excess).abs() + 3.0 * interaction.abs() - depth)
                + 16.0 * f64::EPSILON * symbol.largest,
        };
        self.flow = Some(flow);
        flow
    }
}

/// Returns the largest |φ' − φ|² of a state of `P` parts.
#[inline(always)]
fn update<S: Lanes, const P: usize>(
    simd: S,
    [a, b]: [f64; 2],
    applied: Parts,
    state: &mut PartsMut,
) -> f64 {
    let (a, b, floor) = (simd.splat(a), simd.splat(b), simd.splat(TAIL_FLOOR));
    let n = simd.count(applied.part(0));
    let applied: [_; P] = std::array::from_fn(
        #[inline(always)]
        |part| simd.view(applied.part(part), n),
    );
    let mut state = state.several_mut::<P>(0).map(
        #[inline(always)]
        |part| simd.view_mut(part, n),
    );
    let mut largest = simd.splat(0.0);
    for i in 0..n {
        let mut change = simd.splat(0.0);
        for (phi, g) in state.iter_mut().zip(&applied) {
            let old = phi.stream(i);
            let new = floor.minus(b, g.stream(i)).plus(a, old) - floor;
            phi.set(i, new);
            change = change.plus(new - old, new - old);
        }
        largest = largest.max(change);
    }
    largest.largest()
}

/// The pointwise part of H on one slab.
struct Local<'a> {
    beta: f64,
    shift: f64,
    potential: &'a [Line],
    weights: Option<&'a [Line]>,
}

impl Local<'_> {
    /// Turns Kφ into g. Returns the sums of ρ, φ·g, ρ² and |g|², and the largest ρ.
    #[inline(always)]
    fn finish<S: Lanes, const P: usize>(
        &self,
        simd: S,
        state: Parts,
        applied: &mut PartsMut,
    ) -> [f64; 5] {
        let (n, beta, shift) =
            (simd.count(self.potential), simd.splat(self.beta), simd.splat(self.shift));
        let (potential, weights) = (simd.view(self.potential, n), simd.view_some(self.weights, n));
        let state: [_; P] = std::array::from_fn(
            #[inline(always)]
            |part| simd.view(state.part(part), n),
        );
        let mut applied = applied.several_mut::<P>(0).map(
            #[inline(always)]
            |part| simd.view_mut(part, n),
        );
        let [mut norm, mut expectation, mut quartic, mut square, mut peak] = [simd.splat(0.0); 5];
        for i in 0..n {
            let mut density = state[0].get(i) * state[0].get(i);
            for phi in &state[1..] {
                density = density.plus(phi.get(i), phi.get(i));
            }
            let field = (potential.stream(i) - shift).plus(beta, density);
            for (phi, applied) in state.iter().zip(&mut applied) {
                let g = applied.get(i).plus(field, phi.get(i));
                applied.set(i, g);
                expectation = expectation.plus(g.weighted(&weights, i), phi.get(i));
                square = square.plus(g.weighted(&weights, i), g);
            }
            norm += density.weighted(&weights, i);
            quartic = quartic.plus(density.weighted(&weights, i), density);
            peak = peak.max(density);
        }
        [norm.total(), expectation.total(), quartic.total(), square.total(), peak.largest()]
    }
}
