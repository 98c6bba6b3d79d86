//! What one run leaves for the next, so that a loop of lone jobs costs no more than a stream of them.

use crate::schedule::solve_at;
use crate::solver::Solver;
use crate::{Error, Event, Kept, Options};
use nadir_format::Batch;
use rayon::ThreadPool;
use std::io;
use std::sync::{Mutex, OnceLock};

/// The pool, and the one plan, for problems that run over slabs.
pub type Slabs = OnceLock<(Option<ThreadPool>, Mutex<Solver>)>;

/// Keeps plans, their memory and their threads from one run to the next, until it is dropped. That
/// changes no bit of any result. A forked process must make its own.
#[derive(Default)]
pub struct Workbench(Option<(Options, Solver, Slabs)>);

impl Workbench {
    /// As [`solve_stream`](crate::solve_stream), with no results kept from an earlier run.
    pub fn solve_stream<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &mut self,
        batches: impl Iterator<Item = Result<Batch, E>> + Send + 'static,
        options: &Options,
        receiver: impl FnMut(Event) -> io::Result<()> + Send,
    ) -> Result<(), Error> {
        solve_at(self, batches, options, Kept::default(), receiver)
    }

    /// The calling thread's solver and the slabs: those of the last run, if it had these `options`.
    pub(crate) fn under(&mut self, options: Options) -> (&mut Solver, &Slabs) {
        self.0.take_if(|(last, ..)| *last != options);
        let fresh = || (options, Solver::new(options, 1), Slabs::new());
        let (_, own, slabs) = self.0.get_or_insert_with(fresh);
        (own, slabs)
    }
}
