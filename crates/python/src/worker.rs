//! The thread that solves. It never touches Python: the caller's thread stays free for signals,
//! runs the user's functions itself, and cancels a run by no longer listening.

use nadir_batch::{Event, Options, Workbench};
use nadir_format::Outcome;
use nadir_problem::{ErrorKind, Problem, Samples, Source};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, SendError, SyncSender, TrySendError, sync_channel};
use std::time::Duration;
use std::{io, process, thread};

/// How long a worker waits for another order before it ends, and frees its plan.
const PATIENCE: Duration = Duration::from_secs(2);
/// As a main thread has, for deeply nested expressions.
const STACK_BYTES: usize = 8 << 20;

pub type Reply = SyncSender<Result<Samples, String>>;

/// What a run tells its caller.
pub enum Message {
    Notices(Vec<String>),
    /// What is being done, and how many results the run will give; 0 while that is unknown.
    Progress(String, u64),
    Call {
        number: usize,
        coordinates: Vec<Vec<f64>>,
        reply: Reply,
    },
    Result(Box<Outcome>),
    /// The last message, with the last result, so that a lone job wakes its caller once.
    End(Option<Box<Outcome>>),
    Failed(Failure),
}

pub struct Failure {
    /// `problem`, `memory`, `missing`, `unreadable` or `bug`.
    pub kind: &'static str,
    pub key: Option<String>,
    pub message: String,
}

impl From<nadir_problem::Error> for Failure {
    fn from(error: nadir_problem::Error) -> Self {
        let kind = match error.kind {
            ErrorKind::Memory => "memory",
            ErrorKind::Io(io::ErrorKind::NotFound) => "missing",
            ErrorKind::Io(_) => "unreadable",
            _ => "problem",
        };
        Self { kind, message: error.to_string(), key: error.key }
    }
}

impl From<nadir_batch::Error> for Failure {
    fn from(error: nadir_batch::Error) -> Self {
        let message = error.to_string();
        let kind = match error {
            nadir_batch::Error::Memory { .. } => "memory",
            nadir_batch::Error::Input(cause) => match cause.downcast::<nadir_problem::Error>() {
                Ok(cause) => return (*cause).into(),
                Err(_) => "bug",
            },
            _ => "bug",
        };
        Self { kind, key: None, message }
    }
}

pub struct Order {
    pub source: Result<Source, nadir_problem::Error>,
    pub options: Options,
    /// Whether a scan of several points is a mistake.
    pub is_lone: bool,
    pub caller: SyncSender<Message>,
}

impl Order {
    /// Gives the last result, and sends all before it.
    fn fill(self, bench: &mut Workbench) -> Result<Option<Box<Outcome>>, Failure> {
        let Self { source, options, is_lone, caller } = self;
        // Progress is dropped where the caller is busy, so that it never holds up a solve.
        let is_heard = |text, count| {
            let sent = caller.try_send(Message::Progress(text, count));
            !matches!(sent, Err(TrySendError::Disconnected(_)))
        };
        let problem = Problem::with_progress(source?, &options, |pilot| {
            match is_heard(pilot.to_string(), 0) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        let count = problem.count();
        if is_lone && count > 1 {
            let message = format!("`scan` has {count} points, but `solve` gives one; call `scan`");
            return Err(Failure { kind: "problem", key: Some("scan".into()), message });
        }
        if !problem.notices().is_empty() {
            caller.send(Message::Notices(problem.notices().to_vec())).ok();
        }
        let (mut last, gone) = (None, io::ErrorKind::Interrupted);
        bench.solve_stream(problem.batches(), &options, |event| {
            match event {
                Event::Results { outcomes, .. } => {
                    for outcome in outcomes.into_iter().map(Box::new) {
                        match outcome.index + 1 == count {
                            true => last = Some(outcome),
                            false => caller.send(Message::Result(outcome)).map_err(|_| gone)?,
                        }
                    }
                }
                Event::Solving { steps, measure, tolerance, .. } => {
                    let text = format!("step {steps}, at {measure:.1e} of {tolerance:.0e}");
                    is_heard(text, count).then_some(()).ok_or(gone)?;
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(last)
    }
}

/// The way to a worker, which ends when this is dropped.
pub struct Worker {
    process: u32,
    orders: SyncSender<Order>,
}

thread_local! {
    /// The worker that filled this thread's last order, and so holds its plan.
    static RESTING: Cell<Option<Worker>> = const { Cell::new(None) };
}

impl Worker {
    /// Hands `order` to the resting worker if it is still there, and else to a new one.
    pub fn take_on(mut order: Order) -> io::Result<Self> {
        match RESTING.take() {
            Some(worker) if worker.is_here() => match worker.orders.send(order) {
                Ok(()) => return Ok(worker),
                Err(SendError(returned)) => order = returned,
            },
            // Its channel may have been locked at the fork, so not even a drop may touch it.
            foreign => std::mem::forget(foreign),
        }
        // Without a buffer, an order is either taken or returned, also as patience runs out.
        let (orders, inbox) = sync_channel(0);
        let builder = thread::Builder::new().name("nadir".into()).stack_size(STACK_BYTES);
        builder.spawn(move || serve(order, &inbox))?;
        Ok(Self { process: process::id(), orders })
    }

    /// Whether its thread is one of this process, and not one that a fork has left behind.
    pub fn is_here(&self) -> bool {
        self.process == process::id()
    }

    /// Keeps it for this thread's next order. It must have sent its last message.
    pub fn rest(self) {
        RESTING.set(Some(self));
    }
}

fn serve(first: Order, inbox: &Receiver<Order>) {
    let mut bench = Workbench::default();
    let later = std::iter::from_fn(|| inbox.recv_timeout(PATIENCE).ok());
    for order in std::iter::once(first).chain(later) {
        let caller = order.caller.clone();
        let filled = crate::guarded(|| order.fill(&mut bench)).unwrap_or_else(|message| {
            bench = Workbench::default();
            Err(Failure { kind: "bug", key: None, message })
        });
        caller.send(filled.map_or_else(Message::Failed, Message::End)).ok();
    }
}
