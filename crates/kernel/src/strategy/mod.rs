//! How a ground state is found: from which starts, on which grids, and with which remedies.

mod branch;
mod descent;
mod glide;
mod ladder;
mod level;
mod mirrors;
mod outline;
mod race;
mod search;
mod solve;
mod spectrum;
pub mod start;
mod valleys;
mod wells;

pub use branch::{CoarseGrid, Effort, Folding, LocalMinimum};
pub use ladder::Ladder;
pub use outline::{Outline, planes};
pub use race::SAME;
pub use solve::Origin;
pub use spectrum::Findings;
