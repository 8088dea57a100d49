//! A frame's totals, as the caller of an episode gets them.

use crate::engine::{EventKind, Run};

/// What one frame came to.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct FrameOutcome {
    /// The bits that arrived at its start.
    pub offered_bits: f64,
    /// The bits that got through.
    pub delivered_bits: f64,
    /// The users whose demand was delivered.
    pub served: u32,
    /// The users whose demand was not.
    pub missed: u32,
    /// The deaths in it.
    pub deaths: u32,
    /// The users alive at its end.
    pub alive: u32,
    /// The end of its last slot.
    pub schedule_length_s: f64,
    /// How long it lasted.
    pub duration_s: f64,
    /// The age of information, averaged over the users and over the frame; 0 if it took no time.
    pub age_s: f64,
    /// The energy that all HAPs radiated.
    pub radiated_j: f64,
}

impl FrameOutcome {
    pub(super) fn of_last_frame(run: &Run) -> Self {
        let log = run.log();
        let flow = run.frame_totals().flow;
        let deaths = log
            .deaths_and_restarts()
            .filter(|event| event.kind == EventKind::Death);
        let age_s = if log.duration_s > 0.0 {
            flow.age_s2 / (log.duration_s * log.openings.len() as f64)
        } else {
            0.0
        };
        Self {
            offered_bits: flow.offered_bits,
            delivered_bits: flow.delivered_bits,
            served: log.served,
            missed: log.misses.len() as u32,
            deaths: deaths.count() as u32,
            alive: log.alive,
            schedule_length_s: log.schedule_length_s,
            duration_s: log.duration_s,
            age_s,
            radiated_j: log.radiated_j,
        }
    }
}
