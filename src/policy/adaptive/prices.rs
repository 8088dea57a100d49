//! The most that one user pays for a packet.
//!
//! For each of a ladder of prices it follows a *buyer*: a twin that sends every packet that costs at
//! most that much per bit. The user pays the highest price whose buyer its charge could carry to the
//! horizon. So the energy goes to the cheapest packets, and none is held that would be spilled.

use serde::{Deserialize, Serialize};

use super::reserve::{Finances, Kept, SilentTwin};

/// Each price is twice the one before. This many cover the costs of Rayleigh fading, from a
/// two-hundredth of the first packet's to twenty thousand times that.
pub const PRICES: usize = 23;
/// The first packet's cost lies in the middle of a step, so that packets like it stay in one.
const STEPS_BELOW_FIRST: f64 = 7.5;
/// Energy that is held for packets like the present one buys nothing better, and may be left over.
/// So only this share of it is held, which still spreads them over the time that is left.
const HELD_FOR_EQUALS: f64 = 0.5;

/// What each buyer pays in one frame.
pub type Payments = [f64; PRICES];

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Buyers {
    /// The lowest price, in joules per bit; 0 until there has been a packet.
    lowest_price: f64,
    paid_j: [f64; PRICES],
    /// How far each has risen above empty: now, and at most.
    rise_j: [f64; PRICES],
    highest_j: [f64; PRICES],
    /// The shares that it could afford of the packets at the highest price, added up. One is sent
    /// whenever this reaches 1.
    credit: f64,
}

impl Buyers {
    /// The lowest price for a packet of `bits`. The first call sets the ladder by its cost.
    pub fn lowest_price_j(&mut self, cost_j: f64, bits: f64) -> f64 {
        if self.lowest_price == 0.0 {
            self.lowest_price = cost_j / bits / STEPS_BELOW_FIRST.exp2();
        }
        self.lowest_price * bits
    }

    /// Call once in each frame.
    pub fn observe(&mut self, now: &Finances, payments_j: &Payments) {
        let net_j = now.net_j();
        for (step, payment_j) in payments_j.iter().enumerate() {
            self.paid_j[step] += payment_j;
            // Plain comparisons, unlike `clamp` and `max`, compile to vector instructions.
            let rise_j = self.rise_j[step] + net_j - payment_j;
            let rise_j = if rise_j > 0.0 { rise_j } else { 0.0 };
            let rise_j = if rise_j < now.capacity_j {
                rise_j
            } else {
                now.capacity_j
            };
            self.rise_j[step] = rise_j;
            self.highest_j[step] = if rise_j > self.highest_j[step] {
                rise_j
            } else {
                self.highest_j[step]
            };
        }
    }

    /// The most charge that leaves room for the rest of this buyer's highest rise.
    fn unspilled_j(&self, step: usize, now: &Finances) -> f64 {
        if self.highest_j[step] > 0.0 {
            now.capacity_j - (self.highest_j[step] - self.rise_j[step])
        } else {
            f64::INFINITY
        }
    }

    /// The most to pay for a packet of `bits`, which costs at least `cost_j`.
    pub fn price_j(
        &mut self,
        now: &Finances,
        twin: &SilentTwin,
        kept: &Kept,
        cost_j: f64,
        bits: f64,
    ) -> f64 {
        let left_j = now.closing_j - cost_j;
        let future = twin.future_per_past(now);
        let income_j = twin.surplus_j().max(0.0);
        // The highest price that it can keep up, and the charge which that needs.
        let mut safe_price_j = 0.0;
        let mut safe_j = kept.all_j;
        let mut price_j = self.lowest_price * bits;
        for step in 0..PRICES {
            let is_own_step = safe_price_j < cost_j && cost_j <= price_j;
            let share = if is_own_step { HELD_FOR_EQUALS } else { 1.0 };
            let savings_j = share * (self.paid_j[step] - income_j) * future;
            if savings_j > 0.0 {
                let needed_j = (kept.known_j + savings_j).min(self.unspilled_j(step, now));
                if needed_j > left_j {
                    let affordable = (left_j - safe_j) / (needed_j - safe_j);
                    if !is_own_step {
                        return safe_price_j * (1.0 + affordable);
                    }
                    return if self.takes_turn(affordable) {
                        price_j
                    } else {
                        safe_price_j
                    };
                }
                safe_j = safe_j.max(needed_j);
            }
            safe_price_j = price_j;
            price_j *= 2.0;
        }
        f64::INFINITY
    }

    /// True for this share of the calls, evenly spread.
    fn takes_turn(&mut self, share: f64) -> bool {
        self.credit += share;
        let is_due = self.credit >= 1.0;
        self.credit -= f64::from(is_due);
        is_due
    }
}
