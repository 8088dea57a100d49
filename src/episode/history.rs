//! What it takes to rebuild an episode: its state a few frames ago, and its decisions since.
//!
//! The engine can save its state only between frames, and that costs about as much as a frame. So
//! the state is saved now and then, and a copy takes the later decisions again.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::error::{Error, Result, refuse};
use crate::policy::{Decision, Rate, Slot};
use crate::state::{checksum_of, without_checksum};

/// Saving then adds about a twentieth to an episode's time, and a copy repeats fewer frames.
const FRAMES_BETWEEN_STATES: usize = 16;
/// A state with long queues or a long delay of knowledge is saved less often: so that on average
/// no more than this is written in a frame, for each user and for each link.
const BYTES_PER_USER: usize = 32;
const BYTES_PER_LINK: usize = 4;

/// What an episode starts from.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct EpisodeStart {
    pub seed: u64,
    pub replication: u32,
    /// Of the recorded gains, if there are any.
    pub block: u32,
    pub rate: Rate,
    /// Whether the caller sets the HAPs' powers before each frame, in place of the charger.
    pub asks_for_powers: bool,
}

/// Why an episode is over.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum EpisodeEnd {
    Died,
    OutOfFrames,
    Failed,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EpisodeHistory {
    pub start: EpisodeStart,
    /// The frame that `state` comes just before.
    pub frame: u32,
    /// The world's and the run's. Frame 0 needs none.
    pub state: Option<ByteBuf>,
    /// From the start of `frame` on.
    pub decisions: Vec<StoredMove>,
    pub end: Option<EpisodeEnd>,
}

impl EpisodeHistory {
    pub fn new(start: EpisodeStart) -> Self {
        Self {
            start,
            frame: 0,
            state: None,
            decisions: Vec::new(),
            end: None,
        }
    }

    /// Whether to save the state before this frame.
    pub fn is_state_due(&self, frame: u32, users: usize, cells: usize) -> bool {
        let frames_since = (frame - self.frame) as usize;
        let bytes_per_frame = users * (BYTES_PER_USER + cells * BYTES_PER_LINK);
        let state_bytes = self.state.as_ref().map_or(0, |state| state.len());
        frames_since >= FRAMES_BETWEEN_STATES && frames_since * bytes_per_frame >= state_bytes
    }

    pub fn set_state(&mut self, frame: u32, state: Vec<u8>) {
        self.frame = frame;
        self.state = Some(ByteBuf::from(state));
        self.decisions.clear();
    }

    /// `scenario` is a checksum of all else that the episode depends on.
    pub fn to_bytes(&self, scenario: u32) -> Vec<u8> {
        seal(&(scenario, self))
    }

    pub fn from_bytes(bytes: &[u8], scenario: u32) -> Result<Self> {
        let (saved_scenario, history): (u32, Self) = unseal(bytes)?;
        if saved_scenario != scenario {
            refuse!("this episode was saved with another scenario, or by another release");
        }
        Ok(history)
    }
}

/// The value in MessagePack, after a checksum.
pub fn seal(value: &impl Serialize) -> Vec<u8> {
    let body = rmp_serde::to_vec(value).expect("plain data has a MessagePack form");
    [&checksum_of(&body)[..], &body].concat()
}

pub fn unseal<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let damaged = || Error::Input("this saved episode is damaged, or of another release".into());
    let body = without_checksum(bytes).ok_or_else(damaged)?;
    rmp_serde::from_slice(body).map_err(|_| damaged())
}

/// What the caller has done, in a form that can be written out.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum StoredMove {
    Decision(#[serde(with = "DecisionForm")] Decision),
    /// Each HAP's share of its limit.
    Powers(Vec<f64>),
}

// The compiler checks these two against the types that they mirror.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Decision")]
enum DecisionForm {
    Send(#[serde(with = "SlotForm")] Slot),
    WaitUntil(f64),
    Withhold(Vec<usize>),
    EndFrame,
    Fail(String),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Slot")]
struct SlotForm {
    start_s: f64,
    duration_s: f64,

    senders: smallvec::SmallVec<[(usize, f64); 5]>,
    bits: Option<Box<[f64]>>,
    modes: Option<crate::power::NamedModes>,
}
