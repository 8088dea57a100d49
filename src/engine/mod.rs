//! The clock, the event queue, and the life cycle of frames and slots, for one policy on one
//! network.
//!
//! Time is a frame and an offset in it. Energy is computed from offsets and durations only, so a
//! slot is as exact after a simulated year as in frame 0. [`EventKind`] gives the order of
//! simultaneous events. Each frame leaves a [`FrameLog`], the same whether or not anyone reads it.

mod misses;
mod queue;
mod records;
mod referee;
mod run;
#[cfg(test)]
mod tests;

pub use records::{Balance, Cause, Event, EventKind, FrameLog};
pub use run::Run;
