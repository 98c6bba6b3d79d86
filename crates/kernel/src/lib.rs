//! Ground states of Bose–Einstein condensates.
//!
//! Describe a [`Problem`], make a [`Plan`] once, then solve in the memory that the plan owns:
//!
//! ```
//! use nadir_kernel::{Axis, Boundary, Params, Plan, Problem, Profile, Resources, Status};
//!
//! let grid = [Axis::new(-8.0, 8.0, 64, Boundary::Periodic); 2];
//! let trap = Profile::from_fn(&grid, |[x, y, _]| (x * x + y * y) / 2.0);
//! let problem = Problem::new(&grid, trap, 0.0);
//!
//! let mut plan = Plan::new(&problem, &Params::cg(), Resources::default())?;
//! let info = plan.solve();
//! assert_eq!(info.status, Status::Converged);
//! assert!((info.energy - 1.0).abs() < 1e-12); // the oscillator's zero-point energy
//! # Ok::<(), nadir_kernel::Error>(())
//! ```
//!
//! A step allocates nothing, and every result is bit-identical for any number of threads.
//! `docs/methods.md` gives the conventions and the algorithms.

#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod cg;
mod check;
mod error;
mod etd;
mod grid;
mod info;
mod ladder;
mod layout;
mod level;
mod memory;
mod model;
mod params;
mod passes;
mod plan;
mod problem;
mod profile;
mod report;
mod resample;
mod run;
mod search;
mod simd;
mod snapshot;
mod solve;
mod start;
mod team;
mod terms;
mod transform;
mod triple;
mod wells;

pub use error::Error;
pub use grid::{Axis, Boundary};
pub use info::{Info, Search, Status, Step, Warning, WarningKind};
pub use params::{EtdOperator, Kinetic, Method, Params, Resources, SimdLevel};
pub use plan::Plan;
pub use problem::{Component, Dipoles, Power, Problem, Start};
pub use profile::{Factor, Profile};
pub use snapshot::Snapshot;
