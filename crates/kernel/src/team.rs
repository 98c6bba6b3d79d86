//! Threads with their scratch, and sums that do not depend on how many there are.

use crate::simd::{Isa, Line};
use crate::transform::Bundle;
use std::sync::Mutex;

/// What one thread works in.
pub struct Scratch {
    pub bundle: Bundle,
    pub lines: Vec<Line>,
}

pub struct Team {
    pub isa: Isa,
    workers: Vec<Scratch>,
    partials: Vec<f64>,
}

/// The numbers that each task of a sweep left, in the order of the tasks.
pub struct Partials<'a> {
    values: &'a [f64],
    width: usize,
}

impl Team {
    /// A team with room for `partials` numbers from one sweep.
    pub fn new(isa: Isa, workers: Vec<Scratch>, partials: usize) -> Self {
        Self { isa, workers, partials: vec![0.0; partials] }
    }

    pub fn is_parallel(&self) -> bool {
        self.workers.len() > 1
    }

    /// Runs `job` on every task, with the task's index and `width` zeroed numbers of its own.
    pub fn sweep<T>(
        &mut self,
        tasks: impl ExactSizeIterator<Item = T> + Send,
        width: usize,
        job: impl Fn(&mut Scratch, usize, T, &mut [f64]) + Sync,
    ) -> Partials<'_> {
        let width = width.max(1);
        let values = &mut self.partials[..tasks.len() * width];
        values.fill(0.0);
        let queue = Mutex::new(tasks.zip(values.chunks_exact_mut(width)).enumerate());
        let next = || queue.lock().ok()?.next();
        share(&mut self.workers, &|scratch| {
            while let Some((index, (task, partial))) = next() {
                job(scratch, index, task, partial);
            }
        });
        drop(queue);
        Partials { values, width }
    }
}

/// Runs `work` on every worker. Inside a pool, `join` allocates nothing.
fn share(workers: &mut [Scratch], work: &(dyn Fn(&mut Scratch) + Sync)) {
    if let [only] = workers {
        work(only);
    } else {
        let (left, right) = workers.split_at_mut(workers.len() / 2);
        rayon::join(|| share(left, work), || share(right, work));
    }
}

impl Partials<'_> {
    fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.values.chunks_exact(self.width).map(move |task| task[index])
    }

    pub fn sum(&self, index: usize) -> f64 {
        self.column(index).sum()
    }

    pub fn max(&self, index: usize) -> f64 {
        self.column(index).fold(f64::NEG_INFINITY, f64::max)
    }

    /// Sets `totals` to `scale` times the sums.
    pub fn sum_into(&self, scale: f64, totals: &mut [f64]) {
        for (index, total) in totals.iter_mut().enumerate() {
            *total = scale * self.sum(index);
        }
    }
}
