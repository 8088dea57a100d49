//! Streaming summaries, intervals and survival curves.
//!
//! Frames of one run depend on each other, and so do users of one network. The replication is the unit of
//! every interval: each leaves an [`Outcome`], and a [`Tally`] of those gives the [`Summary`].

mod distribution;
mod foresight;
mod gathered;
mod interval;
mod judgement;
mod measures;
mod outcome;
mod presence;
mod recorder;
mod share;
mod summary;
mod sums;
mod survival;
mod tally;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use interval::Estimate;
pub use interval::NEGLIGIBLE;
pub use judgement::{Judgement, Lead, Measure, Ruling};
pub use outcome::{Foreseen, Outcome, RunOutcome, UserOutcome};
pub use recorder::Recorder;
pub use summary::{
    BoundRatio, Comparison, PolicySummary, PrecisionReached, Restarts, Summary, SweepPoint,
};
pub use survival::Survival;
pub use tally::Tally;
