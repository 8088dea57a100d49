//! One point of a study, and what it is run with.

use std::ops::Range;
use std::sync::Arc;

use super::shard::Shard;
use super::threads::Threads;
use crate::import::gains::Recording;
use crate::scenario::{Scenario, TraceLevel};

pub struct Job<'a> {
    pub scenario: &'a Scenario,
    /// A trace's channels, to use wherever it has them.
    pub traced: Option<&'a Arc<Recording>>,
    pub shard: Shard,
    pub threads: &'a Threads,
    /// Told of frames done.
    pub progress: &'a (dyn Fn(u64) + Sync),
    /// Told of frames that were not foreseen (positive) or turn out to be done already (negative).
    pub replan: &'a (dyn Fn(i64) + Sync),
    /// Told of what a resumed study keeps, and what it must do again.
    pub tell: &'a (dyn Fn(String) + Sync),
}

impl Job<'_> {
    /// Its shard's replications, before any that a target precision adds.
    pub fn replications(&self) -> Range<u32> {
        self.shard.of(self.scenario.spec.replications)
    }

    /// Whether it writes a trace.
    pub fn is_traced(&self) -> bool {
        self.scenario.spec.trace != TraceLevel::Off
    }
}
