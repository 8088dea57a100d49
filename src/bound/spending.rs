//! The most that one user could deliver with its energy, if it knew the future.
//!
//! It may send parts of packets. Every packet is accepted at its least cost; when the charge would
//! go below zero, the most expensive accepted energy is given back. Only what still fits in the
//! battery can be given back, so the rest is forgotten.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Of the energy that can be given back, in the order of its cost per bit.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Cheapest,
    MostExpensive,
}

/// One user's best use of its energy so far.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Spending {
    level_j: f64,
    capacity_j: f64,
    /// Energy that can still be given back, by the bits of its cost per bit, which sort as the cost
    /// does.
    refundable: BTreeMap<u64, f64>,
    refundable_j: f64,
    bits: f64,
    is_dead: bool,
    pub best_bits: f64,
}

impl Spending {
    pub fn new(level_j: f64, capacity_j: f64) -> Self {
        Self {
            level_j,
            capacity_j,
            ..Self::default()
        }
    }

    /// Takes up to `wanted_j` off the most expensive or the cheapest end, and returns the energy
    /// and the bits that it stood for.
    fn take(&mut self, wanted_j: f64, end: End) -> (f64, f64) {
        let mut left_j = wanted_j;
        let mut bits = 0.0;
        while left_j > 0.0
            && let Some(mut entry) = if end == End::MostExpensive {
                self.refundable.last_entry()
            } else {
                self.refundable.first_entry()
            }
        {
            let part_j = entry.get().min(left_j);
            left_j -= part_j;
            bits += part_j / f64::from_bits(*entry.key());
            *entry.get_mut() -= part_j;
            if *entry.get() <= 0.0 {
                entry.remove();
            }
        }
        self.refundable_j = if self.refundable.is_empty() {
            0.0
        } else {
            self.refundable_j - (wanted_j - left_j)
        };
        (wanted_j - left_j, bits)
    }

    fn give_back(&mut self) {
        let (energy_j, bits) = self.take(-self.level_j, End::MostExpensive);
        self.level_j += energy_j;
        self.bits -= bits;
    }

    /// A frame that brings `net_j`, and a packet of `bits` that would cost `cost_j`.
    pub fn frame(&mut self, net_j: f64, bits: f64, cost_j: f64) {
        if self.is_dead {
            return;
        }
        self.level_j += net_j.max(0.0);
        if bits > 0.0 && cost_j.is_finite() {
            // More than there could ever be is given back at once, and would swamp the sums.
            let spent_j = cost_j.min(self.level_j + self.refundable_j).max(0.0);
            *self
                .refundable
                .entry((cost_j / bits).to_bits())
                .or_default() += spent_j;
            self.refundable_j += spent_j;
            self.level_j -= spent_j;
            self.bits += bits * (spent_j / cost_j);
            self.give_back();
        }
        // It may send early in a frame that it does not outlive.
        self.best_bits = self.best_bits.max(self.bits);
        self.level_j += net_j.min(0.0);
        self.give_back();
        self.is_dead = self.level_j < -1e-9 * self.capacity_j;
        self.level_j = self.level_j.clamp(0.0, self.capacity_j);
        self.take(
            self.refundable_j - (self.capacity_j - self.level_j),
            End::Cheapest,
        );
    }
}
