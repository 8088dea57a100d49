//! Runs the replications of one point on threads, and looks after its files: checkpoints, resume,
//! shards and replay.
//!
//! # The order of results
//!
//! Nothing that is written depends on the number of threads, on timing, or on a stop and a resume:
//!
//! - The journal and the tally get outcomes in order of replication, so sums round alike.
//! - The trace gets rows in order of replication, then frame, then policy.
//! - A replication's rows come before its outcome, and a checkpoint after the rows that it counts.
//!
//! Workers only compute. One thread, the caller's, puts their messages in order (`orderer`) and
//! writes every file (`sink`).
//!
//! # Why the work is divided as it is
//!
//! - **Workers** each run a replication (`worker`). They take short ones in *blocks*, since each
//!   message wakes the orderer.
//! - **Spare threads** share the policies of one replication (`stretch`). Without them a study of
//!   one long replication would use one core.
//! - **Stretches** of frames let those threads meet every few milliseconds, and not after every
//!   frame (`pace`). They also let one policy's state stay in the cache for a while.
//! - **Parked rows** let a worker with a trace go on while an earlier replication is unfinished
//!   (`orderer`). They go to disk (`parked`) because memory must not grow with frames, and because
//!   otherwise only the earliest replication could have a checkpoint.
//!
//! A *lane* is one policy's run. A *stretch* is some frames in a row: their channels are drawn
//! once, and every lane goes through them before any goes on. Its length follows the measured time,
//! because a frame may take anything from microseconds to minutes. Workers come first, since they
//! seldom wait for each other. A thread helps with lanes only if it has no replication of its own.
//!
//! # Stopping and going on
//!
//! `claim` takes a folder, and `replaced` guards its earlier results. `resume` decides whether a
//! study may continue there, `revision` whether earlier outcomes are comparable, and `salvage`
//! which of them are sound.

mod cgroup;
pub mod checkpoint;
pub mod claim;
mod comparison;
mod coordination;
pub mod folder;
mod job;
pub mod journal;
mod lane;
mod lock;
pub mod memory;
pub mod merge;
mod orderer;
mod outlet;
mod pace;
mod parked;
pub mod partial;
mod pipeline;
mod point;
mod recorded_charging;
mod replaced;
mod replication;
pub mod resume;
mod revision;
mod salvage;
pub mod shard;
mod sink;
mod stretch;
#[cfg(test)]
mod tests;
mod threads;
pub mod verify;
pub mod what_if;
mod worker;
pub mod world;

pub use job::Job;
pub use point::{run_point, summarise};
pub use threads::Threads;
