//! The parts of a network that are the same in every replication.

use super::change::TimedChange;
use super::device::Devices;
use super::knowledge::Knowledge;
use super::radio::{Duplex, Radio, Rate};
use super::topology::Role;
use super::traffic::Traffic;

/// Everything about a network but its layout and its gains.
#[derive(Debug, Clone, PartialEq)]
pub struct System {
    pub radio: Radio,
    pub devices: Devices,
    /// What policies plan to leave at the end of a transmission.
    pub reserve_j: f64,
    pub traffic: Traffic,
    pub knowledge: Knowledge,
    pub changes: Vec<TimedChange>,
    pub roles: Vec<Role>,
    /// `None` for frames that run back to back.
    pub period_s: Option<f64>,
    /// How many frames a run has; `None` if it stands for a life without end.
    pub frame_count: Option<u32>,
    pub has_ambient: bool,
    /// False if all HAPs of all policies have one antenna, and radiate at full power.
    pub has_chargers: bool,
}

impl System {
    #[inline]
    pub fn has_ambient_source(&self, user: usize) -> bool {
        self.has_ambient && self.devices.users[user].ambient_factor > 0.0
    }

    /// The rate model of a policy that asks for this one.
    pub fn rate_for(&self, asked: Rate) -> Rate {
        if self.devices.have_modes() {
            Rate::Modes
        } else if asked == Rate::Modes {
            Rate::Constant
        } else {
            asked
        }
    }

    /// What a HAP hears besides its users, if it radiates at its limit whenever the duplex allows.
    pub fn noise_at_full_power_w(&self, hap: usize, duplex: Duplex) -> f64 {
        match duplex {
            Duplex::Half => self.radio.thermal_noise_w(),
            Duplex::Full => self.noise_w(hap, self.radio.full_power_w()),
        }
    }

    /// Noise plus self-interference at a HAP that radiates `hap_power_w` while it listens.
    pub fn noise_w(&self, hap: usize, hap_power_w: f64) -> f64 {
        match self.roles[hap] {
            Role::Receiver => self.radio.thermal_noise_w(),
            Role::Hap | Role::Beacon => self.radio.noise_w(hap_power_w),
        }
    }
}
