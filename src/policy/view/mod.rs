//! What a policy may look at. The questions that it may ask of power control are in `slots`.

mod hardware;
mod margins;
mod radio;
mod slots;
mod snapshot;

use std::cell::RefCell;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::battery::Ledger;
use crate::model::pauses::Bystander;
use crate::model::radio::{Duplex, Rate};
use crate::model::supply::Supply;
use crate::model::system::System;
use crate::power::{Frame, Solver};
pub use hardware::Hardware;
pub use margins::FadeMargins;
pub use snapshot::Snapshot;

/// What the HAPs know of a user's past.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Feedback {
    /// When its newest packet that an earlier frame delivered had arrived.
    pub newest_delivered_s: f64,
    /// Its transmissions in earlier frames, and those of them that arrived.
    pub sent: u32,
    pub arrived: u32,
    /// What it has drawn at the start of the present frame, for sensing and for the schedule.
    #[serde(skip)]
    pub overhead_j: f64,
}

/// How far a frame has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FrameStage {
    Start,
    /// The only decisions so far have withheld users.
    Withheld,
    /// It has had a slot or a wait.
    Underway,
}

/// A read-only picture of the present. Times are offsets in the frame, and all values are SI.
///
/// Users and cells are numbered from 0, and a method panics if it is given a number out of range.
///
/// Where users have different device types, a method that gives one value for all of them gives the
/// most cautious one. [`Self::hardware`] gives a user's own.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    pub(crate) frame: Frame<'a>,
    pub(crate) supply: &'a Supply,
    pub(crate) solver: &'a RefCell<Solver>,
    pub(crate) system: &'a Arc<System>,

    pub(crate) feedback: &'a [Feedback],
    pub(crate) cautious: &'a Hardware,
    pub(crate) frame_index: u32,
    pub(crate) frame_start_s: f64,
    pub(crate) now_s: f64,
    pub(crate) stage: FrameStage,
}

impl View<'_> {
    /// The frame's number, from 0.
    #[inline]
    pub fn frame(&self) -> u32 {
        self.frame_index
    }

    /// How many frames the run has. It is `None` while `size` follows a network beyond its run.
    pub fn frame_count(&self) -> Option<u32> {
        self.system.frame_count
    }

    /// Whether this is the frame's first decision. It is true once in each frame.
    pub fn is_frame_start(&self) -> bool {
        self.stage == FrameStage::Start
    }

    /// Whether the frame has had no slot and no wait yet. Unlike [`Self::is_frame_start`], this
    /// stays true after [`Decision::Withhold`](super::Decision::Withhold). A policy that plans its
    /// frame at this point also works inside another that withholds some users first.
    #[inline]
    pub fn is_before_schedule(&self) -> bool {
        self.stage != FrameStage::Underway
    }

    /// When the frame started, counted from the start of the run.
    pub fn frame_start_s(&self) -> f64 {
        self.frame_start_s
    }

    /// The present offset in the frame.
    #[inline]
    pub fn now_s(&self) -> f64 {
        self.now_s
    }

    /// The offset by which every slot must end, if frames are periodic.
    #[inline]
    pub fn deadline_s(&self) -> Option<f64> {
        Some(self.frame.deadline_s).filter(|deadline| deadline.is_finite())
    }

    /// The number of users.
    #[inline]
    pub fn user_count(&self) -> usize {
        self.frame.users.len()
    }

    /// The number of cells, and so of HAPs.
    pub fn cell_count(&self) -> usize {
        self.frame.cell_count()
    }

    /// The users that are alive and still have demand in this frame, in index order.
    #[inline]
    pub fn pending(&self) -> impl Iterator<Item = usize> + Clone {
        self.frame.pending()
    }

    /// The user's cell.
    #[inline]
    pub fn cell(&self, user: usize) -> usize {
        self.frame.users[user].cell
    }

    /// Whether the user is alive.
    #[inline]
    pub fn is_alive(&self, user: usize) -> bool {
        self.frame.users[user].alive
    }

    /// What the user has to send in this frame; 0 once it has had its transmission.
    #[inline]
    pub fn demand_bits(&self, user: usize) -> f64 {
        self.frame.users[user].pending_bits
    }

    /// The user's charge now. For a capacitor it is the energy above the voltage at which the
    /// device turns off, which is negative while the device is off and below that voltage.
    #[inline]
    pub fn battery_j(&self, user: usize) -> f64 {
        let state = &self.frame.users[user];
        let storage = &self.system.devices.users[user].storage;
        let extra = self.supply.extra(user);
        let extra_pauses = self.supply.pauses_for_slots() && !extra.corners().is_empty();
        if state.paused_w == 0.0 && !extra_pauses {
            return storage.level_at(&state.battery, extra, self.now_s, state.alive);
        }
        let bystander = Bystander {
            storage,
            is_on: state.alive,
            paused_w: state.paused_w,
            extra,
        };
        let mut battery = state.battery;
        let pauses = self.supply.pauses();
        pauses.settle(&bystander, &mut battery, self.now_s, &mut Ledger::default());
        battery.level_j
    }

    /// The user's age of information: the time since its newest packet that an earlier frame
    /// delivered had arrived.
    pub fn age_s(&self, user: usize) -> f64 {
        self.frame_start_s + self.now_s - self.feedback[user].newest_delivered_s
    }

    /// How many transmissions the user has made in earlier frames.
    #[inline]
    pub fn sent(&self, user: usize) -> u32 {
        self.feedback[user].sent
    }

    /// How many of those arrived.
    #[inline]
    pub fn arrived(&self, user: usize) -> u32 {
        self.feedback[user].arrived
    }

    /// The user's own power limit, draws and reserve.
    #[inline]
    pub fn hardware(&self, user: usize) -> Hardware {
        Hardware::of(&self.frame.users[user])
    }

    /// The most that the user's battery holds.
    #[inline]
    pub fn capacity_j(&self, user: usize) -> f64 {
        self.frame.users[user].battery.capacity_j
    }

    /// What the user harvests throughout this frame, with any ambient power. Where that depends on
    /// its voltage, this is the least that it can be in this frame.
    #[inline]
    pub fn harvest_w(&self, user: usize) -> f64 {
        self.frame.users[user].battery.harvest_w
    }

    /// Whether the user has a source besides RF, such as a solar cell.
    pub fn has_ambient_source(&self, user: usize) -> bool {
        self.system.has_ambient_source(user)
    }

    /// The uplink power gain as known, which may be stale or wrong. Towards the user's own HAP it
    /// is less the fade margin, and 0 if that HAP is dark.
    #[inline]
    pub fn gain(&self, user: usize, hap: usize) -> f64 {
        assert!(hap < self.cell_count(), "there is no HAP {hap}");
        let state = &self.frame.users[user];
        if hap == state.cell {
            state.own_gain
        } else {
            self.frame.gains.get(user, hap)
        }
    }

    /// Noise plus self-interference at a HAP.
    pub fn noise_w(&self, hap: usize) -> f64 {
        self.supply.noise_w()[hap]
    }

    /// The user's time alone at full power; infinite if it is out of reach.
    #[inline]
    pub fn min_time_s(&self, user: usize) -> f64 {
        self.frame.users[user].min_time_s
    }

    /// The limit on a user's transmit power.
    #[inline]
    pub fn max_power_w(&self) -> f64 {
        self.cautious.max_power_w()
    }

    /// The bandwidth.
    pub fn bandwidth_hz(&self) -> f64 {
        self.system.radio.bandwidth.0
    }

    /// The factor on interference in the SINR.
    pub fn interference_scale(&self) -> f64 {
        self.frame.link.interference_scale()
    }

    /// The rate of the constant rate model.
    pub fn constant_rate_bps(&self) -> f64 {
        self.system.radio.constant_rate.0
    }

    /// The SINR that the constant rate needs.
    pub fn sinr_threshold(&self) -> f64 {
        self.system.radio.threshold()
    }

    /// What a living user draws all the time, with the most that its storage leaks.
    pub fn idle_w(&self) -> f64 {
        self.cautious.idle_w()
    }

    /// What a user draws, on top of idling, while it radiates `power_w`.
    pub fn sending_w(&self, power_w: f64) -> f64 {
        self.cautious.sending_w(power_w)
    }

    /// The charge to leave at the end of a transmission, plus the energy of waking the radio for
    /// it.
    pub fn reserve_j(&self) -> f64 {
        self.cautious.reserve_j() + self.cautious.wake_j()
    }

    /// The rate model of the slots.
    pub fn rate(&self) -> Rate {
        self.frame.link.rate()
    }

    /// Whether HAPs radiate during slots.
    pub fn duplex(&self) -> Duplex {
        self.supply.duplex()
    }

    /// What the user harvests while a slot is on the air. Under half duplex that is only its
    /// ambient power.
    pub fn slot_harvest_w(&self, user: usize) -> f64 {
        self.harvest_w(user) - self.frame.users[user].paused_w
    }

    /// Whether users always have data. Each slot must then name its bits, with
    /// [`Slot::with_bits`](super::Slot::with_bits), and a demand only shows that the user has not
    /// yet had its transmission.
    pub fn is_saturated(&self) -> bool {
        self.system.traffic.is_saturated()
    }

    /// What one of the user's bits is worth in a weighted sum.
    pub fn weight(&self, user: usize) -> f64 {
        self.system.traffic.weight(user)
    }

    /// What is safe to assume of every user's hardware.
    pub fn cautious_hardware(&self) -> Hardware {
        *self.cautious
    }
}
