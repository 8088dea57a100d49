//! A scenario's radio. [`super::link`] has what it can send.

use std::f64::consts::LN_2;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

use super::antennas::peak_gain;
use super::math::ln_1p;
use super::mode_table::{Band, ModeTable, with_plain_list};
use super::packet_errors::Errors;
use crate::syntax::{Verbatim, is_default};
use crate::units::{
    Angle, AntennaGain, Bits, BitsPerSecond, Hertz, Ratio, Seconds, Watts, WattsPerHertz, from_db,
};

/// How a transmission's rate is set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Rate {
    /// Everyone sends for the whole slot, at the Shannon rate of its SINR.
    #[default]
    Continuous,
    /// Each sends at `radio.constant_rate` until its data is out, and must reach the SINR
    /// threshold.
    Constant,
    /// Each sends in one of its radio's modes. Every policy does so in a scenario that has modes,
    /// whatever rate model it asks for.
    Modes,
}

/// Whether HAPs radiate while they receive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Duplex {
    /// They radiate all the time, and suffer self-interference.
    #[default]
    Full,
    /// No HAP radiates while any slot is on the air. There is no self-interference, and nobody
    /// harvests RF during a slot.
    Half,
}

/// What is left of a HAP's own radiation in its receiver.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum SelfInterference {
    Relative(Ratio),
    Fixed(Watts),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Radio {
    pub bandwidth: Hertz,
    pub noise_density: WattsPerHertz,
    pub hap_power: Watts,
    pub self_interference: SelfInterference,
    pub max_power: Watts,
    pub constant_rate: BitsPerSecond,
    /// The SINR that the constant rate needs; Shannon's if left out.
    pub sinr_threshold: Option<Ratio>,
    #[serde(default = "one")]
    pub interference_scale: Ratio,
    #[serde(default, skip_serializing_if = "is_default")]
    pub hap_antenna_gain: AntennaGain,
    #[serde(default, skip_serializing_if = "is_default")]
    pub user_antenna_gain: AntennaGain,
    #[serde(default, skip_serializing_if = "is_default")]
    pub duplex: Duplex,
    /// A name with any options; `Constant` if it is left out.
    #[serde(
        default,
        serialize_with = "as_string",
        skip_serializing_if = "is_default"
    )]
    pub charger: Option<Verbatim>,
    /// Of each HAP, for energy only; 1 if it is left out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub antennas: Option<u32>,
    /// The standard deviation of each antenna's phase in a beam.
    #[serde(default, skip_serializing_if = "is_default")]
    pub phase_error: Angle,
    #[serde(default, skip_serializing_if = "is_default")]
    pub max_eirp: Option<Watts>,
    /// The fields from here on describe a real radio. A device type may have its own.
    #[serde(
        default,
        serialize_with = "with_plain_list",
        skip_serializing_if = "is_default"
    )]
    pub modes: Option<ModeTable>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub errors: Option<Errors>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub target_error: Option<Ratio>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub header: Option<Bits>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub preamble: Option<Seconds>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub power_levels: Option<Vec<Watts>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub duty_cycle: Option<Ratio>,
    /// How long a user listens for each.
    #[serde(default, skip_serializing_if = "is_default")]
    pub schedule: Option<Seconds>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub acknowledgement: Option<Seconds>,
}

fn one() -> Ratio {
    Ratio(1.0)
}

#[expect(clippy::ref_option, reason = "serde passes the field by reference")]
fn as_string<S: serde::Serializer>(text: &Option<Verbatim>, output: S) -> Result<S::Ok, S::Error> {
    text.as_ref().map(|text| &text.0).serialize(output)
}

impl Radio {
    pub fn antenna_count(&self) -> usize {
        self.antennas.unwrap_or(1) as usize
    }

    /// The power at which a HAP reaches `max_eirp` with this beam, or with none.
    #[inline]
    pub fn most_power_for_eirp_w(&self, beam: Option<&[Complex<f64>]>) -> f64 {
        let Some(most) = self.max_eirp else {
            return f64::INFINITY;
        };
        most.0 / (from_db(self.hap_antenna_gain.0) * beam.map_or(1.0, peak_gain))
    }

    /// What a HAP radiates at its limit, with no beam.
    pub fn full_power_w(&self) -> f64 {
        self.hap_power.0.min(self.most_power_for_eirp_w(None))
    }

    pub fn thermal_noise_w(&self) -> f64 {
        self.noise_density.0 * self.bandwidth.0
    }

    /// Thermal noise plus self-interference, at a HAP that radiates `hap_power_w`.
    pub fn noise_w(&self, hap_power_w: f64) -> f64 {
        self.thermal_noise_w()
            + match self.self_interference {
                SelfInterference::Relative(share) => share.0 * hap_power_w,
                SelfInterference::Fixed(power) => power.0,
            }
    }

    /// The SINR that the constant rate needs.
    pub fn threshold(&self) -> f64 {
        match self.sinr_threshold {
            Some(threshold) => threshold.0,
            None => self.band().shannon_sinr(self.constant_rate.0),
        }
    }

    pub fn band(&self) -> Band {
        Band {
            width_hz: self.bandwidth.0,
            thermal_noise_w: self.thermal_noise_w(),
        }
    }

    /// The capacity of the channel at this SINR.
    pub fn shannon_rate_bps(&self, sinr: f64) -> f64 {
        self.bandwidth.0 * ln_1p(sinr) / LN_2
    }
}
