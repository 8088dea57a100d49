//! A study's figures. `summary.json` is these types, and every other output is a view of them.
//!
//! Keys may be added, with a default for older files; none may change or go. `docs/results.md`
//! describes each.

mod lifetime;
mod policy;
mod study;

pub use lifetime::{AliveShare, Lifetime, Restarts};
pub use policy::{
    Bits, BoundRatio, Comparison, Energy, Interval, LengthSummary, PolicySummary, UserSummary,
};
pub use study::{PrecisionReached, Summary, SweepPoint};
