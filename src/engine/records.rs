//! What the engine reports.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::model::backlog::Flow;
use crate::model::battery::Ledger;
use crate::model::charging::Charging;
use crate::model::overheads::OverheadLedger;

/// The kinds of event. The numbers are those in a trace.
///
/// Events at the same instant happen in this order, and those of one kind by user index. So a
/// battery that touches zero as its transmission ends has not died, and one that empties as a
/// periodic frame ends lives or dies by the next frame's harvest. The policy is asked after all of
/// them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EventKind {
    FrameStart = 0,
    TransmissionEnd = 1,
    SlotEnd = 2,
    FrameEnd = 3,
    BatteryFull = 4,
    Death = 5,
    Restart = 6,
    SlotStart = 7,
}

impl EventKind {
    pub const ALL: [Self; 8] = [
        Self::FrameStart,
        Self::TransmissionEnd,
        Self::SlotEnd,
        Self::FrameEnd,
        Self::BatteryFull,
        Self::Death,
        Self::Restart,
        Self::SlotStart,
    ];
    pub const NAMES: [&str; 8] = [
        "frame_start",
        "transmission_end",
        "slot_end",
        "frame_end",
        "battery_full",
        "death",
        "restart",
        "slot_start",
    ];
}

/// Why a frame did not deliver a user's demand. The numbers are those in a trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Dead = 0,
    OutOfReach = 1,
    NoEnergy = 2,
    NoTime = 3,
    FailedOnAir = 4,
    PassedOver = 5,
    Collided = 6,
    DutyCycle = 7,
}

impl Cause {
    pub const NAMES: [&str; 8] = [
        "dead",
        "out_of_reach",
        "no_energy",
        "no_time",
        "failed_on_air",
        "passed_over",
        "collided",
        "duty_cycle",
    ];
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub offset_s: f64,
    pub kind: EventKind,
    pub user: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Transmission {
    pub slot: u32,
    pub user: u32,
    pub offset_s: f64,
    /// The time on the air, which a death cuts short.
    pub duration_s: f64,
    pub slot_duration_s: f64,
    pub power_w: f64,
    pub sinr: f64,
    pub bits: f64,
    pub delivered: bool,
    /// 0 unless its radio has several.
    pub mode: u32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Miss {
    pub user: u32,
    pub cause: Cause,
    pub bits: f64,
}

/// A user at a frame's start, before it senses or listens.
#[derive(Debug, Clone, Copy, Default)]
pub struct Opening {
    pub battery_j: f64,
    pub rf_input_w: f64,
    pub harvest_w: f64,
    pub demand_bits: f64,
    pub alive: bool,
}

/// One frame of one run.
#[derive(Debug, Clone, Default)]
pub struct FrameLog {
    pub frame: u32,
    pub start_s: f64,
    pub duration_s: f64,
    /// The end of the last slot.
    pub schedule_length_s: f64,
    /// The time that its slots took, without the waits between them.
    pub air_time_s: f64,
    /// By all HAPs.
    pub radiated_j: f64,
    pub charging: Charging,
    /// When the policy ended the frame, or the deadline did.
    pub closed_s: f64,
    pub served: u32,
    /// Users whose backlog was too large to send at once, though one packet of it was not.
    pub backlogged: u32,
    /// Users alive at the end.
    pub alive: u32,
    pub openings: Vec<Opening>,
    pub transmissions: Vec<Transmission>,
    pub misses: Vec<Miss>,
    /// In order, but without the `fills`.
    pub(super) events: Vec<Event>,
    /// Batteries that became full, in no order. That changes nothing, so only a trace needs them
    /// sorted.
    pub(super) fills: Vec<Event>,
    /// The lower bound on the schedule length, if one was asked for and everyone was served; or
    /// else 0.
    pub bound_s: f64,
}

/// A user's running totals.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    pub energy: Ledger,
    pub flow: Flow,
}

/// A user's account between frames.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Balance {
    pub totals: Totals,
    #[serde(default)]
    pub overheads: OverheadLedger,
    pub battery_j: f64,
    pub queued_bits: f64,
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.energy += other.energy;
        self.flow += other.flow;
    }
}

impl FrameLog {
    pub fn event_count(&self) -> usize {
        self.events.len() + self.fills.len()
    }

    /// All of its events, in order.
    pub fn events(&self) -> Vec<Event> {
        // The bits of an offset sort as the offset does, because it is not negative.
        let moment = |event: &Event| (event.offset_s.to_bits(), event.kind, event.user);
        let mut fills: SmallVec<[_; 32]> = SmallVec::from_slice(&self.fills);
        fills.sort_unstable_by_key(moment);
        let mut all = Vec::with_capacity(self.event_count());
        let mut later = &fills[..];
        for event in &self.events {
            while let [fill, rest @ ..] = later
                && (moment(fill) < moment(event) || event.kind == EventKind::FrameEnd)
            {
                all.push(*fill);
                later = rest;
            }
            all.push(*event);
        }
        all
    }

    #[inline]
    pub fn deaths_and_restarts(&self) -> impl Iterator<Item = &Event> {
        self.events
            .iter()
            .filter(|event| matches!(event.kind, EventKind::Death | EventKind::Restart))
    }

    /// Empties it for the next frame, and keeps its memory.
    pub(super) fn reopen(&mut self, frame: u32, start_s: f64) {
        self.frame = frame;
        self.start_s = start_s;
        self.schedule_length_s = 0.0;
        self.air_time_s = 0.0;
        self.served = 0;
        self.bound_s = 0.0;
        self.openings.clear();
        self.transmissions.clear();
        self.misses.clear();
        self.events.clear();
        self.fills.clear();
    }

    pub(super) fn with_room_for(users: usize) -> Self {
        Self {
            openings: Vec::with_capacity(users),
            transmissions: Vec::with_capacity(users),
            events: Vec::with_capacity(3 * users + 2),
            fills: Vec::with_capacity(users),
            ..Self::default()
        }
    }
}
