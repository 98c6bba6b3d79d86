//! The tasks that wait for a thread, and the results that wait for their turn.

use crate::Error;
use crate::graph::Task;
use crate::intake::{Demand, Work};
use nadir_format::Outcome;
use std::collections::{BTreeMap, VecDeque};

/// For each thread: the tasks, and the bytes of their arrays, beyond which reading pauses.
const READ_AHEAD: (usize, u64) = (512, 8 << 20);
/// For each thread: the bytes of results that may wait behind a slow point or a slow receiver.
const RESULT_WINDOW: u64 = 16 << 20;

/// A task that a thread has taken.
pub struct Turn {
    pub task: Task,
    pub demand: Demand,
    /// Whether no other task runs or could, so that this one may spread over the threads.
    pub lone: bool,
}

/// Tasks stand in the order in which their results are due, each after those that it needs.
#[derive(Default)]
pub struct Queue {
    /// How many threads take tasks.
    pub threads: usize,
    tasks: VecDeque<(Task, Demand)>,
    /// The results whose tasks will come of those.
    heirs: u64,
    job_bytes: u64,
    running: usize,
    running_alone: bool,
    /// Results by their number in this run.
    results: BTreeMap<u64, Outcome>,
    promised: u64,
    delivered: u64,
    delivering: bool,
    pub expected: u64,
    /// How the input ended, once it has.
    pub end: Option<Result<(), Error>>,
}

impl Queue {
    pub fn add(&mut self, read: Result<Option<Work>, Error>) {
        if self.end.is_some() {
            return;
        }
        let Ok(Some(Work { tasks, demand, expected })) = read else {
            self.end = Some(read.map(drop));
            return;
        };
        let first = self.promised;
        for mut task in tasks {
            task.due += first;
            task.gives = task.gives.map(|number| first + number);
            self.promised += u64::from(task.gives.is_some()) + task.heirs();
            self.heirs += task.heirs();
            self.job_bytes += demand.job_bytes;
            self.tasks.push_back((task, demand));
        }
        self.expected = expected;
    }

    pub fn has_room(&self) -> bool {
        let (tasks, bytes) = READ_AHEAD;
        self.tasks.len() + (self.heirs as usize) < tasks * self.threads
            && self.job_bytes < bytes * self.threads as u64
    }

    /// Whether the run has had more than one task.
    pub fn is_plural(&self) -> bool {
        self.promised > 1 || !self.tasks.is_empty()
    }

    pub fn is_drained(&self) -> bool {
        self.tasks.is_empty() && self.running == 0 && self.delivered == self.promised
    }

    /// The position of the first task that may start now.
    pub fn startable(&self) -> Option<usize> {
        if self.running_alone {
            return None;
        }
        for (position, (task, demand)) in self.tasks.iter().enumerate() {
            let lead = task.due.saturating_sub(self.delivered);
            if demand.alone {
                return (position == 0 && self.running == 0 && lead == 0).then_some(0);
            }
            let lead_a_thread = lead / self.threads as u64;
            if lead_a_thread >= 2 && lead_a_thread >= RESULT_WINDOW / demand.result_bytes {
                return None;
            }
            if task.is_ready() {
                return Some(position);
            }
        }
        None
    }

    pub fn take(&mut self) -> Option<Turn> {
        let (task, demand) = self.tasks.remove(self.startable()?)?;
        self.heirs -= task.heirs();
        self.running += 1;
        self.running_alone = demand.alone;
        // While the next task waits for this one's state, as along a branch, it is lone too.
        let lone = demand.alone || (self.running == 1 && self.startable().is_none());
        Some(Turn { task, demand, lone })
    }

    pub fn finish(&mut self, demand: Demand, result: Option<(u64, Outcome)>) {
        self.running -= 1;
        self.running_alone = false;
        self.job_bytes -= demand.job_bytes;
        self.results.extend(result.filter(|&(number, _)| number < self.promised));
    }

    /// Queues the `tasks` that came of one which was due at number `first`.
    pub fn add_heirs(&mut self, tasks: Vec<Task>, first: u64, demand: Demand) {
        // The arrays were counted with the task that they came of.
        let demand = Demand { job_bytes: 0, ..demand };
        for mut task in tasks {
            task.due += first;
            task.gives = task.gives.map(|number| first + number);
            if task.due < self.promised {
                let place = self.tasks.partition_point(|(other, _)| other.due <= task.due);
                self.tasks.insert(place, (task, demand));
            }
        }
    }

    /// Ends the run with `fault` once the results before number `end` are delivered.
    pub fn cut(&mut self, end: u64, fault: Error) {
        if end <= self.promised {
            self.promised = end;
            self.tasks.retain(|(task, _)| task.due < end);
            self.results.split_off(&end);
            self.end = Some(Err(fault));
        }
    }

    /// The results that are next in order, unless another thread is delivering. The caller then
    /// calls [`Self::end_delivery`] and asks again.
    pub fn begin_delivery(&mut self) -> Option<Vec<Outcome>> {
        if self.delivering {
            return None;
        }
        let next = (self.delivered..).map_while(|number| self.results.remove(&number));
        let outcomes: Vec<Outcome> = next.collect();
        self.delivering = !outcomes.is_empty();
        self.delivering.then_some(outcomes)
    }

    pub fn end_delivery(&mut self, count: usize) {
        self.delivered += count as u64;
        self.delivering = false;
    }
}
