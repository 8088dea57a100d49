//! The chance that a packet is lost, against its SINR.

use std::f64::consts::{LN_2, SQRT_2};

use serde::{Deserialize, Deserializer, Serialize};

use crate::units::{Dimension, Ratio, Watts, parse};

/// What a table of errors was measured against.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Strength {
    Sinr(Ratio),
    Received(Watts),
}

impl Strength {
    /// A received power counts against thermal noise alone, as in a measurement on a bench.
    pub fn sinr(self, thermal_noise_w: f64) -> f64 {
        match self {
            Self::Sinr(sinr) => sinr.0,
            Self::Received(power) => power.0 / thermal_noise_w,
        }
    }
}

impl<'de> Deserialize<'de> for Strength {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        match (
            parse(&text, Dimension::Ratio),
            parse(&text, Dimension::Power),
        ) {
            (Ok(sinr), _) if sinr > 0.0 => Ok(Self::Sinr(Ratio(sinr))),
            (_, Ok(power_w)) if power_w > 0.0 => Ok(Self::Received(Watts(power_w))),
            _ => Err(serde::de::Error::custom(format!(
                "found `{text}`; expected an SINR, such as \"3 dB\", or a received power, such as \
                 \"-97 dBm\""
            ))),
        }
    }
}

/// `radio.errors`, as it is written.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Errors {
    Threshold,
    /// IEEE 802.15.4 at 2.4 GHz.
    Oqpsk,
    /// Non-coherent binary FSK.
    Fsk,
    /// The normal approximation for the best code of the packet's length.
    FiniteBlockLength,
    /// Measured losses, by rising strength.
    Table {
        points: Vec<(Strength, Ratio)>,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub enum ErrorCurve {
    Oqpsk,
    Fsk,
    FiniteBlockLength,
    /// Rising SINRs, each with its loss. The loss is linear in dB between them. It is 1 below the
    /// first, and holds above the last.
    Table(Vec<(f64, f64)>),
}

/// What the curves need to know of a packet.
#[derive(Debug, Clone, Copy)]
pub struct Codeword {
    /// With its header.
    pub bits: f64,
    /// Its rate over the bandwidth.
    pub bits_per_use: f64,
    /// Its air time times the bandwidth.
    pub uses: f64,
}

/// IEEE 802.15.4-2006, annex E.
pub fn oqpsk_bit_error(sinr: f64) -> f64 {
    let mut sum = 0.0;
    // (−1)^k times 16 choose k, from k = 1.
    let mut coefficient = -16.0;
    for k in 2..=16 {
        let k = f64::from(k);
        coefficient *= -(17.0 - k) / k;
        sum += coefficient * (20.0 * sinr * (1.0 / k - 1.0)).exp();
    }
    (sum / 30.0).clamp(0.0, 0.5)
}

fn packet_loss(bit_error: f64, bits: f64) -> f64 {
    -(bits * (-bit_error).ln_1p()).exp_m1()
}

/// Polyanskiy, Poor and Verdú (2010), for `uses` of a complex channel.
fn finite_block_loss(bits: f64, uses: f64, sinr: f64) -> f64 {
    let spare_nats = uses * sinr.ln_1p() - bits * LN_2;
    let dispersion = -(-2.0 * sinr.ln_1p()).exp_m1();
    0.5 * libm::erfc(spare_nats / (uses * dispersion).sqrt() / SQRT_2)
}

fn measured_loss(points: &[(f64, f64)], sinr: f64) -> f64 {
    match points.partition_point(|&(known, _)| known <= sinr) {
        0 => 1.0,
        next if next == points.len() => points[next - 1].1,
        next => {
            let (low, low_loss) = points[next - 1];
            let (high, high_loss) = points[next];
            low_loss + (high_loss - low_loss) * (sinr / low).ln() / (high / low).ln()
        }
    }
}

impl ErrorCurve {
    /// Whether it tells modes apart by itself.
    pub fn depends_on_rate(&self) -> bool {
        matches!(self, Self::Fsk | Self::FiniteBlockLength)
    }

    pub fn loss(&self, packet: Codeword, sinr: f64) -> f64 {
        // Guessing gets a few bits right, but a receiver finds no packet where there is no signal.
        if sinr <= 0.0 {
            return 1.0;
        }
        match self {
            Self::Oqpsk => packet_loss(oqpsk_bit_error(sinr), packet.bits),
            Self::Fsk => packet_loss(0.5 * (-0.5 * sinr / packet.bits_per_use).exp(), packet.bits),
            Self::FiniteBlockLength => finite_block_loss(packet.bits, packet.uses, sinr),
            Self::Table(points) => measured_loss(points, sinr),
        }
    }
}
