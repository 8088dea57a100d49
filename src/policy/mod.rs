//! Scheduling policies: the trait, the view that they get, and the built-in ones.
//!
//! A policy proposes and the engine decides. At a frame's start, and after every slot or wait, the
//! engine calls [`Policy::decide`] with a read-only [`View`]. It then works out SINR, bits and
//! energy from the true channel. A slot that breaks a rule stops the study with an error; one that
//! is merely unwise runs and fails. Each user gets one transmission per frame.

mod adaptive;
mod aloha;
mod charger;
mod crsa;
mod external;
mod factory;
#[doc(hidden)]
pub mod fields;
mod fixed_mode;
mod fixed_power;
mod frugal;

mod htt;
mod limits;
mod max_age;
mod mcns;
#[cfg(test)]
mod mode_tests;
mod optimal;
mod paper;
mod plan;
mod psa;
mod registry;
mod round_robin;

mod search;

mod send_at;
mod spread;
#[cfg(test)]
mod tests;
mod throughput;
mod view;

pub use crate::model::radio::{Duplex, Rate};
pub use crate::power::Slot;
pub use crate::state::State;
#[doc(hidden)]
pub use charger::message as charger_message;
pub use charger::{Charger, ChargerView, Charging, Constant as ConstantCharger, OnDemand};
pub(crate) use charger::{ChargerChoice, EnergyRecord};
pub(crate) use factory::Instance;
pub use factory::Setup;
/// The complex numbers of channels and beams.
pub use nalgebra::Complex;

pub(crate) use limits::Limits;
pub use psa::Psa;
pub(crate) use registry::{Choice, Network, split_options};
pub use registry::{Definition, Need, Registry, scheduler};

pub use view::{FadeMargins, Hardware, Snapshot, View};
pub(crate) use view::{Feedback, FrameStage};

/// A scheduler. One is made for each replication, so it may keep state from frame to frame.
pub trait Policy {
    /// What to do next.
    fn decide(&mut self, view: &View) -> Decision;

    /// The rate model of this policy's slots. It is asked once, before the first frame.
    fn rate(&self) -> Rate {
        Rate::Continuous
    }

    /// What the policy remembers between two frames, so that a stopped study can go on from the
    /// middle of a replication. A policy that remembers nothing returns no bytes. With `None`, the
    /// default, `--resume` starts the replication again.
    ///
    /// # Errors
    /// A message that stops the study.
    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }

    /// Gives a new policy what [`Self::save_state`] returned. Its next decision is the first of a
    /// frame.
    ///
    /// # Errors
    /// A message that stops the study.
    fn restore_state(&mut self, _state: &[u8]) -> Result<(), String> {
        Ok(())
    }
}

/// Implements [`Policy::save_state`] and [`Policy::restore_state`] for the named fields, which are
/// those that outlast a frame. Their types must implement serde's `Serialize` and `Deserialize`.
///
/// ```
/// use wpcn_sim::policy::{Decision, Policy, View, remembers};
///
/// /// Serves one user in each frame, each in its turn.
/// struct OneAtATime {
///     next: usize,
/// }
///
/// impl Policy for OneAtATime {
///     remembers!(next);
///
///     fn decide(&mut self, view: &View) -> Decision {
///         if !view.is_frame_start() {
///             return Decision::EndFrame;
///         }
///         let user = self.next;
///         self.next = (user + 1) % view.user_count();
///         view.earliest_finish(&[user]).into()
///     }
/// }
///
/// let saved = OneAtATime { next: 7 }.save_state()?.unwrap();
/// let mut resumed = OneAtATime { next: 0 };
/// resumed.restore_state(&saved)?;
/// assert_eq!(resumed.next, 7);
/// # Ok::<(), String>(())
/// ```
#[macro_export]
macro_rules! remembers {
    () => {
        fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
            Ok(Some(Vec::new()))
        }
    };
    ($($field:ident),+) => {
        fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
            let saved = $crate::policy::State::save(|state| { $(state.field(&mut self.$field);)+ });
            Ok(Some(saved))
        }

        fn restore_state(&mut self, saved: &[u8]) -> Result<(), String> {
            $crate::policy::State::restore(saved, |state| { $(state.field(&mut self.$field);)+ })
        }
    };
}
#[doc(inline)]
pub use remembers;

/// A policy's answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Decision {
    /// Wait until the slot's start, then send it.
    Send(Slot),
    /// Let the users charge until this offset of the frame, then ask again.
    WaitUntil(f64),
    /// Set these users' demand aside for the rest of the frame, so that they are no longer pending,
    /// then ask again. A policy that only chooses who sends can leave the slots to another in this
    /// way.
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
