//! Streaming summaries, intervals, survival curves, and the verdict as data.
//!
//! Frames of one run depend on each other, and so do users of one network. The replication is the
//! unit of every interval: each leaves an [`Outcome`], and a [`Tally`] of those gives the
//! [`Summary`].

mod contest;
mod distribution;
mod estimator;
mod figures;
mod foresight;
mod gathered;
mod interval;
mod judgement;
mod measure;
mod outcome;
mod presence;
mod ratios;
mod reasons;
mod recent_frames;
mod recorder;
mod released_rate;
mod share;
mod summary;
mod sums;
mod survival;
mod tally;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use foresight::{ForesightSummary, Shortfall};
pub use interval::{Estimate, NEGLIGIBLE, Sample};
pub use judgement::{Judgement, Lead, Ruling};
pub use measure::{Margin, Measure};
pub use outcome::{ChargerSummary, Foreseen, Outcome, RunOutcome, UserOutcome};
pub use ratios::{RATIOS, obstacle_to_packet_interval, packets_in};
pub use recorder::Recorder;
pub use share::{Stakes, share};
pub use summary::{
    AliveShare, Bits, BoundRatio, Comparison, Energy, Interval, LengthSummary, Lifetime,
    PolicySummary, PrecisionReached, Restarts, Summary, SweepPoint, UserSummary,
};
pub use sums::Sums;
pub use survival::{Survival, SurvivalPoint};
pub use tally::Tally;
