//! Replications × policies × sweep points on threads; replay, resume and shards.

pub mod claim;
pub mod folder;
pub mod journal;
mod lock;
pub mod merge;
pub mod partial;
mod pipeline;
mod point;
mod replication;
pub mod resume;
pub mod shard;
mod sink;
mod threads;
pub mod verify;
pub mod what_if;
pub mod world;

pub use point::{Job, run_point, summarise};
pub use threads::Threads;
