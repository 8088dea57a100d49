//! One user's packets between their arrival and their delivery, and the account of its bits.
//!
//! A packet's delay needs the time at which it arrived, so a queue keeps those times. Arrivals that
//! repeat in every period share one entry, and so do all those of a user that is dead for good.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::traffic::{PerFrame, Undelivered};
use crate::syntax::is_default;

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

/// What a backlog needs to know of the present frame.
#[derive(Debug, Clone, Copy)]
pub struct QueueFrame {
    pub rule: Undelivered,
    pub start_s: f64,
    /// `None` for frames that run back to back.
    pub period_s: Option<f64>,
}

/// Packets of one size that arrived together.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Burst {
    arrived_s: f64,
    packets: u32,
    packet_bits: f64,
    /// The number of following frames in which the same packets arrived again.
    #[serde(default, skip_serializing_if = "is_default")]
    repeats: u32,
}

impl Burst {
    /// The start of the frame that is `frames` after its own, exactly as the engine computes it.
    fn later_start_s(&self, frames: u32, period_s: f64) -> f64 {
        ((self.arrived_s / period_s).round() + f64::from(frames)) * period_s
    }

    fn is_repeated_by(&self, next: &Self, period_s: f64) -> bool {
        self.packets == next.packets
            && self.packet_bits == next.packet_bits
            && self.later_start_s(self.repeats + 1, period_s) == next.arrived_s
    }
}

/// One user's packets, oldest first.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Backlog {
    bursts: VecDeque<Burst>,
    queued_bits: f64,
    /// How many of the oldest packets make up this frame's demand.
    due_packets: u64,
    /// A limit on [`PerFrame::AsMuchAsFits`] that a miss halves and a delivery raises. What fits
    /// alone may not fit beside other cells' users, or may cost more than the policy will spend.
    pub window: Option<u64>,
    /// When the newest delivered packet arrived.
    pub newest_delivered_s: f64,
    /// Whether its user will never send again, so that no delay will be needed.
    #[serde(default, skip_serializing_if = "is_default")]
    is_abandoned: bool,
}

/// As a count of packets: all that are queued.
const ALL: u64 = u64::MAX;

impl Backlog {
    pub fn queued_bits(&self) -> f64 {
        self.queued_bits
    }

    /// Call when its user dies for good.
    pub fn abandon(&mut self) {
        self.is_abandoned = true;
    }

    /// Takes in a frame's arrivals, dropping those that do not fit, and returns the frame's demand.
    #[inline]
    pub fn arrive(
        &mut self,
        frame: &QueueFrame,
        packets: u32,
        packet_bits: f64,
        flow: &mut Flow,
    ) -> f64 {
        flow.offered_bits += f64::from(packets) * packet_bits;
        let Undelivered::Queue { buffer, batch } = frame.rule else {
            self.queued_bits = f64::from(packets) * packet_bits;
            return self.queued_bits;
        };
        self.enqueue(frame, packets, packet_bits, buffer.0, flow);
        match batch {
            Some(PerFrame::Packets(most)) => self.make_due(most.into()),
            Some(PerFrame::AsMuchAsFits) | None => self.make_due(ALL),
        }
    }

    #[inline(never)]
    fn enqueue(
        &mut self,
        frame: &QueueFrame,
        packets: u32,
        packet_bits: f64,
        buffer_bits: f64,
        flow: &mut Flow,
    ) {
        // The slack lets the last packet in, whichever way the sum has rounded.
        let room = (buffer_bits * (1.0 + 1e-12) - self.queued_bits) / packet_bits;
        let kept = packets.min(room as u32);
        flow.dropped_bits += f64::from(packets - kept) * packet_bits;
        if kept > 0 && packet_bits > 0.0 {
            let burst = Burst {
                arrived_s: frame.start_s,
                packets: kept,
                packet_bits,
                repeats: 0,
            };
            self.push(burst, frame.period_s);
            self.queued_bits += f64::from(kept) * packet_bits;
        }
    }

    fn push(&mut self, burst: Burst, period_s: Option<f64>) {
        if let Some(last) = self.bursts.back_mut() {
            if self.is_abandoned
                && last.repeats == 0
                && last.packet_bits == burst.packet_bits
                && let Some(packets) = last.packets.checked_add(burst.packets)
            {
                last.packets = packets;
                return;
            }
            if period_s.is_some_and(|period_s| last.is_repeated_by(&burst, period_s)) {
                last.repeats += 1;
                return;
            }
        }
        self.bursts.push_back(burst);
    }

    /// Takes out the packets of the oldest frame.
    fn pop(&mut self, period_s: Option<f64>) -> Option<Burst> {
        let oldest = self.bursts.pop_front()?;
        if let Some(period_s) = period_s
            && oldest.repeats > 0
        {
            self.bursts.push_front(Burst {
                arrived_s: oldest.later_start_s(1, period_s),
                repeats: oldest.repeats - 1,
                ..oldest
            });
        }
        Some(Burst {
            repeats: 0,
            ..oldest
        })
    }

    /// The size of the oldest `packets` in the queue.
    pub fn oldest_bits(&self, packets: u64) -> f64 {
        if packets == ALL {
            return self.queued_bits;
        }
        let mut left = packets;
        let mut bits = 0.0;
        for burst in &self.bursts {
            for _ in 0..=burst.repeats {
                if left == 0 {
                    return bits;
                }
                let taken = u64::from(burst.packets).min(left);
                left -= taken;
                bits += taken as f64 * burst.packet_bits;
            }
        }
        bits
    }

    /// Makes the oldest `packets` this frame's demand, and returns it.
    pub fn make_due(&mut self, packets: u64) -> f64 {
        self.due_packets = packets;
        self.oldest_bits(packets)
    }

    /// Closes a frame. Its demand got through at the offset `delivered_s`, or not at all.
    #[inline]
    pub fn close(
        &mut self,
        frame: &QueueFrame,
        length_s: f64,
        delivered_s: Option<f64>,
        flow: &mut Flow,
    ) {
        let start_s = frame.start_s;
        let stale_s = delivered_s.unwrap_or(length_s);
        flow.age_s2 += stale_s * (start_s - self.newest_delivered_s + 0.5 * stale_s);
        match (frame.rule, delivered_s) {
            (Undelivered::Drop, None) => flow.dropped_bits += std::mem::take(&mut self.queued_bits),
            (Undelivered::Drop, Some(offset_s)) => {
                self.hand_over(self.queued_bits, start_s, offset_s, flow);
            }
            (Undelivered::Queue { .. }, None) => {
                if self.queued_bits > 0.0 && self.due_packets > 0 {
                    self.window = Some(self.due_packets / 2);
                }
            }
            (Undelivered::Queue { .. }, Some(offset_s)) => self.send_oldest(frame, offset_s, flow),
        }
        let fresh_s = length_s - stale_s;
        flow.age_s2 += fresh_s * (start_s - self.newest_delivered_s + 0.5 * (stale_s + length_s));
    }

    fn send_oldest(&mut self, frame: &QueueFrame, offset_s: f64, flow: &mut Flow) {
        if let Some(most) = self.window {
            self.window = Some(most.max(1).saturating_add(1 + most / 4));
        }
        self.take_due(frame.period_s, |backlog, bits, arrived_s| {
            let delay_s = frame.start_s - arrived_s + offset_s;
            backlog.hand_over(bits, arrived_s, delay_s, flow);
        });
    }

    /// Gives up this frame's demand, which was sent and lost without its user knowing.
    pub fn drop_due(&mut self, frame: &QueueFrame, flow: &mut Flow) {
        self.take_due(frame.period_s, |backlog, bits, _| {
            backlog.queued_bits -= bits;
            flow.dropped_bits += bits;
        });
        self.due_packets = 0;
    }

    /// Takes this frame's demand out of the queue. `book` gets each part's bits and time of arrival.
    #[inline]
    fn take_due(&mut self, period_s: Option<f64>, mut book: impl FnMut(&mut Self, f64, f64)) {
        let mut left = self.due_packets;
        while left > 0
            && let Some(mut burst) = self.pop(period_s)
        {
            let taken = u64::from(burst.packets).min(left) as u32;
            left -= u64::from(taken);
            burst.packets -= taken;
            book(self, f64::from(taken) * burst.packet_bits, burst.arrived_s);
            if burst.packets > 0 {
                self.bursts.push_front(burst);
            }
        }
        if self.bursts.is_empty() {
            self.queued_bits = 0.0;
        }
    }

    #[inline]
    fn hand_over(&mut self, bits: f64, arrived_s: f64, delay_s: f64, flow: &mut Flow) {
        flow.delivered_bits += bits;
        flow.delay_bit_s += bits * delay_s;
        self.queued_bits -= bits;
        self.newest_delivered_s = arrived_s;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::per_user::PerUser;
    use crate::model::traffic::{Arrivals, Traffic};
    use crate::units::Bits;

    const PERIOD_S: f64 = 0.1;

    fn frame(index: u32, buffer_bits: f64) -> QueueFrame {
        QueueFrame {
            rule: Undelivered::Queue {
                buffer: Bits(buffer_bits),
                batch: Some(PerFrame::Packets(3)),
            },
            start_s: f64::from(index) * PERIOD_S,
            period_s: Some(PERIOD_S),
        }
    }

    #[test]
    fn regular_arrivals_share_an_entry_and_keep_their_own_delays() {
        let mut backlog = Backlog::default();
        let mut flow = Flow::default();
        for index in 0..1000 {
            backlog.arrive(&frame(index, 1e12), 2, 100.0, &mut flow);
        }
        assert_eq!(backlog.bursts.len(), 1);

        // Three packets leave in each frame, so packet k came in frame k/2 and goes in 1000 + k/3.
        for index in 1000..1600 {
            assert_eq!(
                backlog.arrive(&frame(index, 1e12), 2, 100.0, &mut flow),
                300.0
            );
            backlog.close(&frame(index, 1e12), PERIOD_S, Some(0.0), &mut flow);
            assert!(backlog.bursts.len() <= 2);
        }
        let waited_frames: u32 = (0..1800).map(|packet| 1000 + packet / 3 - packet / 2).sum();
        let expected = f64::from(waited_frames) * PERIOD_S * 100.0;
        assert!((flow.delay_bit_s / expected - 1.0).abs() < 1e-12);
        assert_eq!(backlog.newest_delivered_s, 899.0 * PERIOD_S);
        assert_eq!(backlog.queued_bits(), (3200.0 - 1800.0) * 100.0);
    }

    #[test]
    fn the_queue_of_a_user_that_is_dead_for_good_does_not_grow() {
        let mut backlog = Backlog::default();
        let mut flow = Flow::default();
        backlog.abandon();
        for index in 0..999 {
            backlog.arrive(&frame(index, 1e12), index % 3, 100.0, &mut flow);
        }
        assert_eq!(backlog.bursts.len(), 1);
        assert_eq!(backlog.queued_bits(), 99_900.0);
        assert_eq!(backlog.oldest_bits(3), 300.0);
    }

    #[test]
    fn the_estimate_of_memory_counts_what_cannot_share_an_entry() {
        let entries = |arrivals, buffer_bits, is_periodic| {
            let traffic = Traffic {
                demand: PerUser::All(Bits(100.0)),
                arrivals,
                undelivered: frame(0, buffer_bits).rule,
                weight: None,
            };
            traffic.most_queue_bytes(0, 1_000_000, is_periodic, &[]) / 160.0
        };
        assert_eq!(entries(Arrivals::Fixed, 1e12, true), 1.0);
        assert_eq!(entries(Arrivals::Fixed, 1e12, false), 1e6);
        assert_eq!(entries(Arrivals::Poisson(0.5), 1e12, true), 5e5);
        assert_eq!(entries(Arrivals::Poisson(0.5), 1e4, true), 100.0);
    }
}
