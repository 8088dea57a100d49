//! A study's figures as typed values.
//!
//! [`Results::summary`](crate::Results::summary) gives a [`Summary`], with a [`PolicySummary`] for
//! each policy and the verdict as a [`Judgement`]. The fields are the keys of `summary.json`, in SI
//! units. Shares run from 0 to 1, and an [`Estimate`] has a 95% interval over replications.
//!
//! A sweep has a [`SweepPoint`] for each combination of values. This is `examples/sweep.rs`:
//!
//! ```
#![doc = include_str!("../examples/sweep.rs")]
//! ```

pub use crate::stats::{
    AliveShare, Bits, BoundRatio, ChargerSummary, Comparison, Energy, Estimate, ForesightSummary,
    Interval, Judgement, Lead, LengthSummary, Lifetime, Margin, Measure, PolicySummary,
    PrecisionReached, Restarts, Ruling, Shortfall, Summary, Survival, SurvivalPoint, SweepPoint,
    UserSummary,
};
