//! Scheduling policies: the trait, the view that they get, and the built-in ones.
//!
//! A policy proposes and the engine decides. At a frame's start, and after every slot or wait, the
//! engine calls [`Policy::decide`] with a read-only [`View`]. It then works out SINR, bits and energy from
//! the true channel. A slot that breaks a rule stops the study with an error; one that is merely unwise
//! runs and fails. Each user gets one transmission per frame.

mod adaptive;
mod crsa;
mod external;
mod factory;
mod fixed_power;
mod frugal;
mod hardware;
mod htt;
mod limits;
mod max_age;
mod mcns;
mod optimal;
mod paper;
mod plan;
mod psa;
mod registry;
mod round_robin;
mod scheduler;
mod search;
mod snapshot;
mod spread;
#[cfg(test)]
mod tests;
mod throughput;
mod view;

pub use crate::model::radio::{Duplex, Rate};
pub use crate::power::Slot;
pub(crate) use factory::Made;
pub use factory::Setup;
pub use hardware::Hardware;
pub(crate) use limits::Limits;
pub use psa::Psa;
pub use registry::Registry;
pub(crate) use registry::{Choice, Network};
pub use scheduler::scheduler;
pub use snapshot::Snapshot;
pub(crate) use view::Feedback;
pub use view::View;

/// A scheduler. One is made for each replication, so it may keep state from frame to frame.
pub trait Policy {
    /// What to do next.
    fn decide(&mut self, view: &View) -> Decision;

    /// The rate model of this policy's slots. It is asked once, before the first frame.
    fn rate(&self) -> Rate {
        Rate::Continuous
    }

    /// What the policy remembers between two frames, so that a stopped study can go on from the middle of a
    /// replication. A policy that remembers nothing returns no bytes. With `None`, the default, `--resume` starts the
    /// replication again.
    ///
    /// # Errors
    /// A message that stops the study.
    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }

    /// Gives a new policy what [`Self::save_state`] returned. Its next decision is the first of a frame.
    ///
    /// # Errors
    /// A message that stops the study.
    fn restore_state(&mut self, _state: &[u8]) -> Result<(), String> {
        Ok(())
    }
}

/// Implements [`Policy::save_state`] and [`Policy::restore_state`] for the fields that outlast a frame.
macro_rules! remembers {
    () => {
        fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
            Ok(Some(Vec::new()))
        }
    };
    ($($field:ident),+) => {
        fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
            Ok(Some($crate::state::State::save(|state| { $(state.keep(&mut self.$field);)+ })))
        }

        fn restore_state(&mut self, saved: &[u8]) -> Result<(), String> {
            $crate::state::State::restore(saved, |state| { $(state.keep(&mut self.$field);)+ })
        }
    };
}
use remembers;

/// A policy's answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Decision {
    /// Wait until the slot's start, then send it.
    Send(Slot),
    /// Let the users charge until this offset of the frame, then ask again.
    WaitUntil(f64),
    /// Set these users' demand aside for the rest of the frame, so that they are no longer pending, then ask again.
    /// A policy that only chooses who sends can leave the slots to another in this way.
    Withhold(Vec<usize>),
    /// Send nothing more in this frame. Demand that is left is missed.
    EndFrame,
    /// Stop the study with this message.
    Fail(String),
}

/// Sends the slot, or ends the frame if there is none.
impl From<Option<Slot>> for Decision {
    #[inline]
    fn from(slot: Option<Slot>) -> Self {
        slot.map_or(Self::EndFrame, Self::Send)
    }
}
