//! Runs the replications of one point on threads, and keeps its files: checkpoints, resume, shards and replay.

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
mod parked;
pub mod partial;
mod pipeline;
mod point;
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
