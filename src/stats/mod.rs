//! Streaming summaries, intervals and survival curves.
//!
//! Frames of one run depend on each other, and so do users of one network. The replication is the unit of
//! every interval: each leaves an [`Outcome`], and a [`Tally`] of those gives the [`Summary`].

mod distribution;
mod interval;
mod outcome;
mod recorder;
mod summary;
mod survival;
mod tally;
#[cfg(test)]
mod tests;
mod verdict;

pub use interval::Estimate;
pub use outcome::Outcome;
pub use recorder::Recorder;
pub use summary::{BoundRatio, PolicySummary, Summary, SweepPoint};
pub use survival::Survival;
pub use tally::Tally;
