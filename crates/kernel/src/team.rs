//! Threads with their scratch, and sums that do not depend on how many there are.

use crate::simd::{Isa, Line};
use crate::transform::Bundle;
use std::sync::Mutex;

/// The most tasks that a thread takes at once.
const LONGEST_RUN: usize = 16;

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
        if !self.is_parallel() {
            return self.sweep_alone(tasks, width, job);
        }
        let (width, workers, count) = (width.max(1), self.workers.len(), tasks.len());
        let values = &mut self.partials[..count * width];
        values.fill(0.0);
        let queue = Mutex::new(tasks.zip(values.chunks_exact_mut(width)).enumerate());
        share(&mut self.workers, &|scratch| {
            // A thread's first run is its even share, so that sweep after sweep it finds the same
            // slabs in its own cache. Later runs shrink, so that the threads end together.
            let mut even_share = Some(count.div_ceil(workers));
            while let Some(mut queue) = queue.lock().ok().filter(|queue| queue.len() > 0) {
                let wanted = even_share.take().unwrap_or(queue.len().div_ceil(2 * workers));
                let mut run = [const { None }; LONGEST_RUN];
                run.iter_mut().take(wanted).for_each(|slot| *slot = queue.next());
                drop(queue);
                for (index, (task, partial)) in run.iter_mut().map_while(Option::take) {
                    job(scratch, index, task, partial);
                }
            }
        });
        drop(queue);
        Partials { values, width }
    }

    /// [`Self::sweep`] on this thread, in the order of the tasks.
    pub fn sweep_alone<T>(
        &mut self,
        tasks: impl ExactSizeIterator<Item = T>,
        width: usize,
        mut job: impl FnMut(&mut Scratch, usize, T, &mut [f64]),
    ) -> Partials<'_> {
        let width = width.max(1);
        let values = &mut self.partials[..tasks.len() * width];
        values.fill(0.0);
        for (index, (task, partial)) in tasks.zip(values.chunks_exact_mut(width)).enumerate() {
            job(&mut self.workers[0], index, task, partial);
        }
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
