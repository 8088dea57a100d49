//! `radio.modes` as it is written: a list of modes, or the preset of a standard.
//!
//! `docs/radios.md` gives the source of each figure.

use std::f64::consts::LN_2;

use serde::{Deserialize, Serialize, Serializer};

use super::transceiver::{Chirp, Mode};
use crate::syntax::is_default;
use crate::units::{BitsPerSecond, Hertz, Ratio, Watts, from_db};

/// What the HAPs listen to.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    pub width_hz: f64,
    pub thermal_noise_w: f64,
}

impl Band {
    /// The SINR at which its capacity is this rate.
    pub fn shannon_sinr(self, rate_bps: f64) -> f64 {
        (rate_bps * LN_2 / self.width_hz).exp_m1()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModeFields {
    pub rate: BitsPerSecond,
    /// At most one of these two. Without either it needs Shannon's SINR.
    #[serde(skip_serializing_if = "is_default")]
    pub sinr: Option<Ratio>,
    #[serde(skip_serializing_if = "is_default")]
    pub sensitivity: Option<Watts>,
    #[serde(skip_serializing_if = "is_default")]
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum ModeTable {
    List(Vec<ModeFields>),
    Ieee802154,
    Ble,
    Lora {
        #[serde(default = "all_spreading_factors")]
        spreading_factors: Vec<u32>,
        /// The `c` of the code rate `4/(4 + c)`.
        #[serde(default = "least_redundancy")]
        redundancy: u32,
        #[serde(skip_serializing_if = "is_default")]
        bandwidth: Option<Hertz>,
    },
}

fn all_spreading_factors() -> Vec<u32> {
    (7..=12).collect()
}

fn least_redundancy() -> u32 {
    1
}

/// For `serialize_with`: a list is written as it was read, without a name.
pub fn with_plain_list<S: Serializer>(
    table: &Option<ModeTable>,
    output: S,
) -> Result<S::Ok, S::Error> {
    match table {
        Some(ModeTable::List(modes)) => modes.serialize(output),
        preset => preset.serialize(output),
    }
}

/// One mode of a standard.
struct Standard {
    name: &'static str,
    rate_bps: f64,
    sensitivity_dbm: f64,
    preamble_s: f64,
    header_bits: f64,
}

/// The preamble includes the start of frame delimiter, and the header is the length byte.
const IEEE_802_15_4: [Standard; 1] = [Standard {
    name: "O-QPSK",
    rate_bps: 250e3,
    sensitivity_dbm: -100.0,
    preamble_s: 160e-6,
    header_bits: 8.0,
}];

/// The preamble includes the access address and, when coded, the coding indicator and both
/// terminators. The header is that of the PDU, with its CRC.
const BLE: [Standard; 4] = [
    Standard {
        name: "2M",
        rate_bps: 2e6,
        sensitivity_dbm: -92.0,
        preamble_s: 24e-6,
        header_bits: 40.0,
    },
    Standard {
        name: "1M",
        rate_bps: 1e6,
        sensitivity_dbm: -95.0,
        preamble_s: 40e-6,
        header_bits: 40.0,
    },
    Standard {
        name: "coded S=2",
        rate_bps: 500e3,
        sensitivity_dbm: -99.0,
        preamble_s: 382e-6,
        header_bits: 40.0,
    },
    Standard {
        name: "coded S=8",
        rate_bps: 125e3,
        sensitivity_dbm: -103.0,
        preamble_s: 400e-6,
        header_bits: 40.0,
    },
];

const LORA_BANDWIDTH_HZ: f64 = 125e3;
const LORA_WIDEST_HZ: f64 = 500e3;
/// A gateway's, at that bandwidth and a spreading factor of 7, and what each further one gains.
const LORA_SENSITIVITY_DBM: f64 = -130.0;
const LORA_STEP_DB: f64 = 2.5;

fn sinr_at(sensitivity_dbm: f64, band: Band) -> f64 {
    from_db(sensitivity_dbm - 30.0) / band.thermal_noise_w
}

impl Standard {
    fn mode(&self, band: Band) -> Mode {
        Mode {
            name: self.name.to_owned(),
            rate_bps: self.rate_bps,
            sinr: sinr_at(self.sensitivity_dbm, band),
            preamble_s: self.preamble_s,
            header_bits: self.header_bits,
            chirp: None,
        }
    }
}

impl ModeFields {
    pub fn mode(&self, band: Band) -> Mode {
        let sinr = match (self.sinr, self.sensitivity) {
            (Some(sinr), _) => sinr.0,
            (None, Some(power)) => power.0 / band.thermal_noise_w,
            (None, None) => band.shannon_sinr(self.rate.0),
        };
        Mode {
            name: self.name.clone().unwrap_or_else(|| self.rate.to_string()),
            rate_bps: self.rate.0,
            sinr,
            ..Mode::default()
        }
    }
}

fn lora_mode(chirp: Chirp, band: Band) -> Mode {
    let sensitivity_dbm = LORA_SENSITIVITY_DBM - LORA_STEP_DB * (chirp.spreading_factor - 7.0);
    Mode {
        name: format!("SF{}", chirp.spreading_factor),
        rate_bps: chirp.rate_bps(),
        sinr: sinr_at(sensitivity_dbm, band) * chirp.bandwidth_hz / LORA_BANDWIDTH_HZ,
        chirp: Some(chirp),
        ..Mode::default()
    }
}

impl ModeTable {
    pub fn modes(&self, band: Band) -> Vec<Mode> {
        match self {
            Self::List(modes) => modes.iter().map(|fields| fields.mode(band)).collect(),
            Self::Ieee802154 => IEEE_802_15_4.iter().map(|own| own.mode(band)).collect(),
            Self::Ble => BLE.iter().map(|own| own.mode(band)).collect(),
            Self::Lora {
                spreading_factors,
                redundancy,
                ..
            } => {
                let chirp = |&factor: &u32| Chirp {
                    spreading_factor: factor.into(),
                    bandwidth_hz: self.bandwidth_hz(band),
                    redundancy: (*redundancy).into(),
                };
                let chirps = spreading_factors.iter().map(chirp);
                chirps.map(|chirp| lora_mode(chirp, band)).collect()
            }
        }
    }

    /// The bandwidth that its signals take.
    pub fn bandwidth_hz(&self, band: Band) -> f64 {
        match self {
            Self::List(_) => band.width_hz,
            Self::Ieee802154 | Self::Ble => 2e6,
            Self::Lora {
                bandwidth: Some(own),
                ..
            } => own.0,
            Self::Lora { .. } if band.width_hz <= LORA_WIDEST_HZ => band.width_hz,
            Self::Lora { .. } => LORA_BANDWIDTH_HZ,
        }
    }

    /// The largest payload that the standard allows, in bytes.
    pub fn most_bytes(&self) -> Option<f64> {
        match self {
            Self::List(_) => None,
            Self::Ieee802154 => Some(127.0),
            Self::Ble | Self::Lora { .. } => Some(255.0),
        }
    }
}
