//! A scenario's traffic: how packets arrive, and what becomes of those that are not delivered.

use rand::RngExt;
use rand_distr::Poisson;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::change::{Change, TimedChange};
use super::per_user::PerUser;
use super::random::Rng;
use crate::error::excerpt;
use crate::units::{Bits, Ratio, split_number};

/// How many packets a user gets at a frame's start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Arrivals {
    #[default]
    Fixed,
    Bernoulli(Ratio),
    Poisson(f64),
    /// A user always has data, and each slot names the bits that it carries.
    Saturated,
}

impl Arrivals {
    pub fn mean(self) -> f64 {
        match self {
            Self::Fixed | Self::Saturated => 1.0,
            Self::Bernoulli(Ratio(mean)) | Self::Poisson(mean) => mean,
        }
    }

    pub fn draw(self, streams: &mut [Rng], packets: &mut [u32]) {
        let users = packets.iter_mut().zip(streams);
        match self {
            Self::Fixed => packets.fill(1),
            Self::Saturated => packets.fill(0),
            Self::Bernoulli(chance) => {
                for (count, rng) in users {
                    *count = (rng.random::<f64>() < chance.0).into();
                }
            }
            Self::Poisson(mean) => match Poisson::new(mean) {
                Ok(poisson) => {
                    for (count, rng) in users {
                        *count = rng.sample(poisson) as u32;
                    }
                }
                Err(_) => packets.fill(0),
            },
        }
    }
}

/// What becomes of data that its frame does not deliver.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Undelivered {
    #[default]
    Drop,
    Queue {
        buffer: Bits,
        /// All that is queued, if left out.
        batch: Option<PerFrame>,
    },
}

/// The most packets that a user sends in a frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PerFrame {
    Packets(u32),
    /// What the user can send in its share of its cell's frame with the energy that it has, and at
    /// least one.
    AsMuchAsFits,
}

/// An entry of a queue takes 24 bytes in a list that doubles as it grows. A checkpoint holds two
/// more copies for a moment, of about 55 bytes each.
const QUEUE_ENTRY_BYTES: f64 = 160.0;

const AS_MUCH_AS_FITS: &str = "AsMuchAsFits";

impl<'de> Deserialize<'de> for PerFrame {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        if text.eq_ignore_ascii_case(AS_MUCH_AS_FITS) {
            return Ok(Self::AsMuchAsFits);
        }
        match split_number(&text) {
            Some((count, unit)) if unit.is_empty() && f64::from(count as u32) == count => {
                Ok(Self::Packets(count as u32))
            }
            _ => Err(serde::de::Error::custom(format!(
                "found `{}`; expected a whole number of packets, or {AS_MUCH_AS_FITS}",
                excerpt(&text)
            ))),
        }
    }
}

impl Serialize for PerFrame {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Packets(count) => output.serialize_u32(count),
            Self::AsMuchAsFits => output.serialize_unit_variant("PerFrame", 1, AS_MUCH_AS_FITS),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Traffic {
    /// The size of a packet.
    pub demand: PerUser<Bits>,
    #[serde(default)]
    pub arrivals: Arrivals,
    #[serde(default)]
    pub undelivered: Undelivered,
    /// What a user's bit is worth in a weighted sum; 1 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weight: Option<PerUser<Ratio>>,
}

impl Traffic {
    #[inline]
    pub fn is_saturated(&self) -> bool {
        self.arrivals == Arrivals::Saturated
    }

    /// The most memory that one user's queue takes under one policy, which it does if the user is
    /// on but is never served.
    pub fn most_queue_bytes(
        &self,
        user: usize,
        frames: u32,
        is_periodic: bool,
        changes: &[TimedChange],
    ) -> f64 {
        let Undelivered::Queue { buffer, .. } = self.undelivered else {
            return 0.0;
        };
        let mut sizes_bits = vec![self.demand.of(user).0];
        for timed in changes {
            if let Change::Demand { demand, .. } = timed.change {
                sizes_bits.push(demand.0);
            }
        }
        sizes_bits.retain(|&bits| bits > 0.0);
        let smallest_bits = sizes_bits.iter().copied().fold(f64::INFINITY, f64::min);
        let largest_bits = sizes_bits.iter().copied().fold(0.0, f64::max);

        let mut entries = f64::from(frames) * self.arrivals.mean().min(1.0);
        if is_periodic && self.arrivals == Arrivals::Fixed {
            // Regular arrivals share an entry until the buffer is full and drops some of them.
            entries = (entries - buffer.0 / largest_bits).max(0.0) + sizes_bits.len() as f64;
        }
        QUEUE_ENTRY_BYTES * entries.min(buffer.0 / smallest_bits)
    }

    pub fn weight(&self, user: usize) -> f64 {
        self.weight
            .as_ref()
            .map_or(1.0, |weights| weights.of(user).0)
    }
}
