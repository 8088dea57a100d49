//! Packets: how they arrive, and where they wait.

use std::collections::VecDeque;

use rand::RngExt;
use rand_distr::Poisson;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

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
    /// What the user can send in its share of its cell's frame with the energy that it has, and at least one.
    AsMuchAsFits,
}

const AS_MUCH_AS_FITS: &str = "AsMuchAsFits";

impl<'de> Deserialize<'de> for PerFrame {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        match split_number(&text) {
            _ if text.eq_ignore_ascii_case(AS_MUCH_AS_FITS) => Ok(Self::AsMuchAsFits),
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

    pub fn weight(&self, user: usize) -> f64 {
        self.weight
            .as_ref()
            .map_or(1.0, |weights| weights.of(user).0)
    }
}

/// Where a user's bits went, and how late: `offered = delivered + dropped + queued`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    pub offered_bits: f64,
    pub delivered_bits: f64,
    pub dropped_bits: f64,
    /// Delivered bits times their delay.
    pub delay_bit_s: f64,
    /// The integral over time of the age of the newest delivered packet.
    pub age_s2: f64,
}

impl std::ops::AddAssign for Flow {
    fn add_assign(&mut self, other: Self) {
        self.offered_bits += other.offered_bits;
        self.delivered_bits += other.delivered_bits;
        self.dropped_bits += other.dropped_bits;
        self.delay_bit_s += other.delay_bit_s;
        self.age_s2 += other.age_s2;
    }
}

/// Packets of one size that arrived together.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Burst {
    arrived_s: f64,
    packets: u32,
    packet_bits: f64,
}

/// One user's packets, oldest first.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Backlog {
    bursts: VecDeque<Burst>,
    queued_bits: f64,
    /// How many of the oldest packets make up this frame's demand.
    due_packets: u64,
    /// A limit on [`PerFrame::AsMuchAsFits`] that a miss halves and a delivery raises. What fits alone may not fit beside
    /// other cells' users, or may cost more than the policy will spend.
    pub window: Option<u64>,
    /// When the newest delivered packet arrived.
    pub newest_delivered_s: f64,
}

impl Backlog {
    pub fn queued_bits(&self) -> f64 {
        self.queued_bits
    }

    /// Takes in a frame's arrivals, dropping those that do not fit, and returns the frame's demand.
    #[inline]
    pub fn arrive(
        &mut self,
        rule: Undelivered,
        start_s: f64,
        packets: u32,
        packet_bits: f64,
        flow: &mut Flow,
    ) -> f64 {
        flow.offered_bits += f64::from(packets) * packet_bits;
        let Undelivered::Queue { buffer, batch } = rule else {
            self.queued_bits = f64::from(packets) * packet_bits;
            return self.queued_bits;
        };
        let room = (buffer.0 * (1.0 + 1e-12) - self.queued_bits) / packet_bits;
        let kept = packets.min(room as u32);
        flow.dropped_bits += f64::from(packets - kept) * packet_bits;
        if kept > 0 && packet_bits > 0.0 {
            self.bursts.push_back(Burst {
                arrived_s: start_s,
                packets: kept,
                packet_bits,
            });
            self.queued_bits += f64::from(kept) * packet_bits;
        }
        self.make_due(if let Some(PerFrame::Packets(most)) = batch {
            most.into()
        } else {
            u64::MAX
        })
    }

    /// The size of the oldest `packets` in the queue.
    pub fn oldest_bits(&self, mut packets: u64) -> f64 {
        if packets == u64::MAX {
            return self.queued_bits;
        }
        let portion = |burst: &Burst| {
            let taken = u64::from(burst.packets).min(packets);
            packets -= taken;
            (taken > 0).then_some(taken as f64 * burst.packet_bits)
        };
        self.bursts
            .iter()
            .map_while(portion)
            .fold(0.0, |sum, bits| sum + bits)
    }

    /// Makes the oldest `packets` this frame's demand, and returns it.
    pub fn make_due(&mut self, packets: u64) -> f64 {
        self.due_packets = packets;
        self.oldest_bits(packets)
    }

    /// Closes a frame that began at `start_s`. Its demand got through at the offset `delivered_s`, or not at all.
    #[inline]
    pub fn close(
        &mut self,
        rule: Undelivered,
        start_s: f64,
        length_s: f64,
        delivered_s: Option<f64>,
        flow: &mut Flow,
    ) {
        let stale_s = delivered_s.unwrap_or(length_s);
        flow.age_s2 += stale_s * (start_s - self.newest_delivered_s + 0.5 * stale_s);
        match (rule, delivered_s) {
            (Undelivered::Drop, None) => flow.dropped_bits += std::mem::take(&mut self.queued_bits),
            (Undelivered::Drop, Some(offset_s)) => {
                self.hand_over(self.queued_bits, start_s, offset_s, flow)
            }
            (Undelivered::Queue { .. }, None) if self.queued_bits > 0.0 => {
                self.window = Some(self.due_packets / 2)
            }
            (Undelivered::Queue { .. }, None) => {}
            (Undelivered::Queue { .. }, Some(offset_s)) => {
                self.send_oldest(start_s, offset_s, flow)
            }
        }
        flow.age_s2 +=
            (length_s - stale_s) * (start_s - self.newest_delivered_s + 0.5 * (stale_s + length_s));
    }

    fn send_oldest(&mut self, start_s: f64, offset_s: f64, flow: &mut Flow) {
        self.window = self
            .window
            .map(|most| most.max(1).saturating_add(1 + most / 4));
        let mut left = self.due_packets;
        while let Some(burst) = self.bursts.front_mut().filter(|_| left > 0) {
            let taken = u64::from(burst.packets).min(left) as u32;
            left -= u64::from(taken);
            burst.packets -= taken;
            let Burst {
                arrived_s,
                packets,
                packet_bits,
            } = *burst;
            self.hand_over(
                f64::from(taken) * packet_bits,
                arrived_s,
                start_s - arrived_s + offset_s,
                flow,
            );
            if packets == 0 {
                self.bursts.pop_front();
            }
        }
        if self.bursts.is_empty() {
            self.queued_bits = 0.0;
        }
    }

    fn hand_over(&mut self, bits: f64, arrived_s: f64, delay_s: f64, flow: &mut Flow) {
        flow.delivered_bits += bits;
        flow.delay_bit_s += bits * delay_s;
        self.queued_bits -= bits;
        self.newest_delivered_s = arrived_s;
    }
}
