//! What a transmission takes and what it delivers: its air time, the SINR that it needs, and
//! whether it arrives. Planners, bounds and the engine all ask here.

use std::f64::consts::LN_2;

use super::math::{exp_m1, ln_1p};
use super::radio::{Radio, Rate};

/// A transmission arrives if it comes this close to its demand or its threshold. Planners solve for
/// the very limit, and rounding must not lose their packets.
const ENOUGH: f64 = 1.0 - 1e-9;

/// A rate, and the SINR that it needs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Mode {
    pub rate_bps: f64,
    pub sinr: f64,
}

/// Some bits to send.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Load {
    pub bits: f64,
    /// `bits · ln 2 / W`. At Shannon's rate, sending them takes this divided by `ln(1 + SINR)`.
    pub shannon_s: f64,
}

/// What the receiver gets of a transmission.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reception {
    /// What the channel carried.
    pub bits: f64,
    pub delivered: bool,
}

/// The uplink of one run: the scenario's radio under its policy's rate model.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Link {
    rate: Rate,
    mode: Mode,
    bandwidth_hz: f64,
    interference_scale: f64,
}

impl Link {
    pub fn new(radio: &Radio, rate: Rate) -> Self {
        Self {
            rate,
            mode: Mode {
                rate_bps: radio.constant_rate.0,
                sinr: radio.threshold(),
            },
            bandwidth_hz: radio.bandwidth.0,
            interference_scale: radio.interference_scale.0,
        }
    }

    /// The link of every rate model that a policy could use with this radio.
    pub fn all(radio: &Radio) -> [Self; 2] {
        [
            Self::new(radio, Rate::Continuous),
            Self::new(radio, Rate::Constant),
        ]
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// Whether a sender can lower its power by sending for longer. That decides which algorithm
    /// finds a slot, and nothing else should depend on it.
    #[inline]
    pub fn trades_time_for_power(&self) -> bool {
        self.rate == Rate::Continuous
    }

    /// The radio's constant rate.
    #[inline]
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// The factor on interference in the SINR.
    #[inline]
    pub fn interference_scale(&self) -> f64 {
        self.interference_scale
    }

    #[inline]
    pub fn load(&self, bits: f64) -> Load {
        Load {
            bits,
            shannon_s: bits * LN_2 / self.bandwidth_hz,
        }
    }

    /// The least time in which the load is sent at this SINR; infinite if it cannot be.
    #[inline]
    pub fn least_air_time_s(&self, load: Load, sinr: f64) -> f64 {
        match self.rate {
            Rate::Continuous if sinr > 0.0 => load.shannon_s / ln_1p(sinr),
            Rate::Constant if sinr >= self.mode.sinr => load.bits / self.mode.rate_bps,
            Rate::Continuous | Rate::Constant => f64::INFINITY,
        }
    }

    /// How long a member of a slot of `slot_s` is on the air. It is longer than the slot if the
    /// load does not fit.
    #[inline]
    pub fn air_time_s(&self, load: Load, slot_s: f64) -> f64 {
        match self.rate {
            Rate::Continuous => slot_s,
            Rate::Constant => load.bits / self.mode.rate_bps,
        }
    }

    /// The SINR at which the load arrives in a slot of `slot_s` that it fits in.
    #[inline]
    pub fn needed_sinr(&self, load: Load, slot_s: f64) -> f64 {
        match self.rate {
            Rate::Continuous => exp_m1(load.shannon_s / slot_s),
            Rate::Constant => self.mode.sinr,
        }
    }

    /// The most bits that fit in a slot, whatever the SINR.
    #[inline]
    pub fn most_bits(&self, slot_s: f64) -> f64 {
        match self.rate {
            Rate::Continuous => f64::INFINITY,
            Rate::Constant => self.mode.rate_bps * slot_s,
        }
    }

    /// The rate that the channel carries at this SINR.
    #[inline]
    pub fn rate_bps(&self, sinr: f64) -> f64 {
        match self.rate {
            Rate::Continuous => self.bandwidth_hz * ln_1p(sinr) / LN_2,
            Rate::Constant if sinr >= self.mode.sinr * ENOUGH => self.mode.rate_bps,
            Rate::Constant => 0.0,
        }
    }

    /// What becomes of a load that is on the air for its whole air time, at the true SINR.
    #[inline]
    pub fn receive(&self, load: Load, air_time_s: f64, sinr: f64) -> Reception {
        let rate_bps = self.rate_bps(sinr);
        let bits = match self.rate {
            Rate::Constant if rate_bps > 0.0 => load.bits,
            Rate::Continuous | Rate::Constant => air_time_s * rate_bps,
        };
        Reception {
            bits,
            delivered: bits >= load.bits * ENOUGH,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(rate: Rate) -> Link {
        let mode = Mode {
            rate_bps: 5e4,
            sinr: 5.0,
        };
        Link {
            rate,
            mode,
            bandwidth_hz: 1e6,
            interference_scale: 1.0,
        }
    }

    #[test]
    fn times_and_sinrs_are_those_of_shannon_and_of_the_mode() {
        let shannon = link(Rate::Continuous);
        let load = shannon.load(1000.0);
        assert!((shannon.least_air_time_s(load, 3.0) / 5e-4 - 1.0).abs() < 1e-14);
        assert!((shannon.needed_sinr(load, 2.5e-4) / 15.0 - 1.0).abs() < 1e-14);
        assert_eq!(shannon.least_air_time_s(load, 0.0), f64::INFINITY);

        let constant = link(Rate::Constant);
        assert_eq!(constant.least_air_time_s(load, 5.0), 0.02);
        assert_eq!(constant.least_air_time_s(load, 4.9), f64::INFINITY);
        assert_eq!(constant.air_time_s(load, 1.0), 0.02);
        assert_eq!(constant.most_bits(0.1), 5000.0);
    }

    #[test]
    fn a_load_arrives_at_the_sinr_that_it_needs_and_not_below() {
        for link in [link(Rate::Continuous), link(Rate::Constant)] {
            let load = link.load(1000.0);
            let air_time_s = link.air_time_s(load, 0.03);
            let sinr = link.needed_sinr(load, 0.03);
            assert!(link.receive(load, air_time_s, sinr).delivered);
            assert!(
                !link
                    .receive(load, air_time_s, sinr * (1.0 - 1e-6))
                    .delivered
            );
            assert!(link.least_air_time_s(load, sinr) <= air_time_s * (1.0 + 1e-12));
        }
    }
}
