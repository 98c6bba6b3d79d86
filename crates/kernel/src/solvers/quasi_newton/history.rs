//! The numbers of the two-loop recursion of L-BFGS.
//!
//! Pair k is a direction sₖ of about unit norm, in slot k mod `PAIRS`, and the change yₖ of the
//! residual for a unit step along it, in slot k mod (`PAIRS` + 1). The extra slot holds the residual
//! from which the next change will be counted. Every product sᵢ · yₖ is a difference of two overlaps
//! of sᵢ with a residual, so the two loops need no pass over the fields.

use std::ops::Range;

/// The pairs that are remembered. Twice as many take as many steps, and a tenth more time.
pub const PAIRS: usize = 2;

pub struct History {
    /// The pairs that were ever made.
    count: usize,
    /// sᵢ · r at the present state, by slot.
    pub overlaps: [f64; PAIRS],
    /// sᵢ · yₖ for i ≤ k, by the slots of sᵢ and sₖ.
    products: [[f64; PAIRS]; PAIRS],
    /// yₖ over what its slot holds.
    units: [f64; PAIRS + 1],
    /// The last pair, if its slot still holds the old residual.
    open: Option<Open>,
    /// ‖r‖, which is the unit of the stored residual.
    residual: f64,
    /// Of the first loop, by slot.
    alphas: [f64; PAIRS],
    /// The factor of the preconditioner in the first guess of the inverse Hessian.
    gain: f64,
}

/// Slot `slot` is to become r · `factor` less itself.
#[derive(Clone, Copy)]
pub struct Open {
    pub slot: usize,
    pub factor: f64,
    /// Then r gains this multiple of the slot.
    pub onward: f64,
}

/// q = r − Σ `weights`ₖ · slot k; and the `next` slot is to keep r · `factor`.
pub struct Reduction {
    pub open: Option<Open>,
    pub weights: [f64; PAIRS + 1],
    pub next: usize,
    pub factor: f64,
    /// Whether the slots hold what an earlier descent left.
    pub is_first: bool,
}

/// The next direction is s = `gain` · Pq + Σ `weights`ᵢ sᵢ, in slot `next`.
pub struct Combination {
    pub gain: f64,
    pub weights: [f64; PAIRS],
    pub next: usize,
    pub is_first: bool,
    /// The step along it that the recursion proposes.
    pub length: f64,
    /// s · r
    pub slope: f64,
}

impl Default for History {
    fn default() -> Self {
        Self {
            count: 0,
            overlaps: [0.0; PAIRS],
            products: [[0.0; PAIRS]; PAIRS],
            units: [0.0; PAIRS + 1],
            open: None,
            residual: 0.0,
            alphas: [0.0; PAIRS],
            gain: 1.0,
        }
    }
}

impl History {
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn next_step(&self) -> usize {
        self.count % PAIRS
    }

    fn pairs(&self) -> Range<usize> {
        self.count.saturating_sub(PAIRS)..self.count
    }

    fn product(&self, i: usize, k: usize) -> f64 {
        self.products[i % PAIRS][k % PAIRS]
    }

    /// 1/(sₖ · yₖ). A pair along which the energy is not convex is left out.
    fn inverse_curvature(&self, k: usize) -> f64 {
        if self.product(k, k) > 0.0 { 1.0 / self.product(k, k) } else { 0.0 }
    }

    /// The pair that has yet to be completed, if any.
    pub fn close(&mut self) -> Option<Open> {
        self.open.take()
    }

    /// The slot of the last step, and how much further along it the slope would vanish.
    pub fn shortfall(&self) -> Option<(usize, f64)> {
        let slot = self.open.map(|_| (self.count - 1) % PAIRS)?;
        Some((slot, -self.overlaps[slot] * self.inverse_curvature(self.count - 1)))
    }

    /// Takes the state to lie `further` along the last step, and its residual to be linear there.
    pub fn extend(&mut self, further: f64) {
        let step = (self.count - 1) % PAIRS;
        (0..PAIRS).for_each(|slot| self.overlaps[slot] += further * self.products[slot][step]);
        self.open.iter_mut().for_each(|open| open.onward = further * self.units[open.slot]);
    }

    /// The first loop, for a residual of that norm.
    pub fn reduce(&mut self, residual: f64) -> Reduction {
        let mut weights = [0.0; PAIRS + 1];
        for i in self.pairs().rev() {
            let later = (i + 1..self.count).map(|k| self.alphas[k % PAIRS] * self.product(i, k));
            let alpha = self.inverse_curvature(i) * (self.overlaps[i % PAIRS] - later.sum::<f64>());
            self.alphas[i % PAIRS] = alpha;
            weights[i % (PAIRS + 1)] = alpha * self.units[i % (PAIRS + 1)];
        }
        self.residual = residual;
        let (next, is_first) = (self.count % (PAIRS + 1), self.is_empty());
        Reduction { open: self.close(), weights, next, factor: 1.0 / residual, is_first }
    }

    /// The second loop, from the `overlaps` of Pq with each slot of the changes.
    pub fn combine(&self, overlaps: [f64; PAIRS + 1]) -> Combination {
        let mut weights = [0.0; PAIRS];
        let mut descent = self.gain * self.residual * overlaps[self.count % (PAIRS + 1)];
        for k in self.pairs() {
            let slot = k % (PAIRS + 1);
            let earlier = (self.pairs().start..k).map(|i| weights[i % PAIRS] * self.product(i, k));
            let overlap = self.gain * self.units[slot] * overlaps[slot] + earlier.sum::<f64>();
            weights[k % PAIRS] = self.alphas[k % PAIRS] - self.inverse_curvature(k) * overlap;
            descent += weights[k % PAIRS] * self.overlaps[k % PAIRS];
        }
        let length = descent.abs() / self.residual;
        Combination {
            gain: -self.gain / length,
            weights: weights.map(|weight| -weight / length),
            next: self.next_step(),
            is_first: self.is_empty(),
            length,
            slope: -descent / length,
        }
    }

    /// Records a step of `length` along `direction`, after which the residual has these `overlaps`.
    pub fn accept(&mut self, direction: &Combination, length: f64, overlaps: [f64; PAIRS]) {
        let (step, change) = (self.next_step(), self.count % (PAIRS + 1));
        self.overlaps[step] = direction.slope;
        for ((products, new), old) in self.products.iter_mut().zip(overlaps).zip(self.overlaps) {
            products[step] = (new - old) / length;
        }
        self.units[change] = self.residual / length;
        self.open = Some(Open { slot: change, factor: 1.0 / self.residual, onward: 0.0 });
        // Where the best step was longer than the proposed one, so should the next be.
        let best = -direction.slope * self.inverse_curvature(self.count) / direction.length;
        if best > 0.0 {
            self.gain = (self.gain * best.clamp(0.25, 4.0).powf(0.25)).clamp(0.1, 10.0);
        }
        (self.overlaps, self.count) = (overlaps, self.count + 1);
    }
}
