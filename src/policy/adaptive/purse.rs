//! What one user is willing to pay for a packet, which is the inverse of its price for energy.
//!
//! It keeps a reserve against the falls of charge that idling alone has brought. The rest is a budget: its mean net harvest,
//! plus its savings spread over a horizon. The limit moves until the budget is spent on the cheapest packets.

use serde::{Deserialize, Serialize};

use crate::power::User;

/// The frames that means look back over.
const MEMORY_FRAMES: f64 = 3000.0;
/// The frames over which savings are spread.
const HORIZON_FRAMES: f64 = 2800.0;
/// Where transmissions get lost, a margin turns energy into delivery in every frame. Savings are then used sooner, and so
/// many frames of idle draw are kept back for a fade that has not been seen yet.
const LOSSY_HORIZON_FRAMES: f64 = 400.0;
const LOSSY_KEPT_FRAMES: f64 = 100.0;
/// The reserve covers this many frames of the least income that the past still makes likely.
const LEAN_FRAMES: f64 = 450.0;
/// That income is below the mean by so many of the deepest falls, spread over the frames seen.
const DOUBT: f64 = 7.0;
/// A user that can live on its harvest keeps no more than this share of its capacity, so that it has room to save.
const MOST_KEPT: f64 = 0.7;
/// One packet may take no more than this share of the savings, plus two frames of income.
const MOST_AT_ONCE: f64 = 0.02;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Purse {
    frames: f64,
    /// Means per frame.
    income_j: f64,
    spent_j: f64,
    log_limit: f64,
    /// The median of what a packet costs at least; 0 until there has been one.
    typical_j: f64,
    /// How far a user that never sent would be below full: now, on average and at worst.
    fall_j: f64,
    mean_fall_j: f64,
    deepest_fall_j: f64,
    /// In the last frame.
    pub paid_j: f64,
}

impl Purse {
    fn observe(&mut self, net_j: f64, least_j: Option<f64>, weight: f64) {
        self.income_j += weight * (net_j - self.income_j);
        self.spent_j += weight * (std::mem::take(&mut self.paid_j) - self.spent_j);
        self.fall_j = (self.fall_j - net_j).max(0.0);
        self.mean_fall_j += weight * (self.fall_j - self.mean_fall_j);
        self.deepest_fall_j = self.deepest_fall_j.max(self.fall_j);
        let Some(least_j) = least_j else { return };
        if self.typical_j == 0.0 {
            self.typical_j = least_j;
            self.log_limit = least_j.ln() + 1.0;
        }
        // Equal steps up and down find the median.
        let step = 1.0 + weight.max(0.02);
        self.typical_j *= if least_j > self.typical_j {
            step
        } else {
            1.0 / step
        };
    }

    fn reserve_j(&self, user: &User, least_j: f64) -> f64 {
        let deficit_j = (DOUBT * self.deepest_fall_j / self.frames - self.income_j).max(0.0);
        let wanted_j = 2.0 * (self.deepest_fall_j + self.mean_fall_j) + LEAN_FRAMES * deficit_j;
        let most_j = user.battery.capacity_j * if self.income_j > 0.0 { MOST_KEPT } else { 1.0 };
        wanted_j
            .max(least_j)
            .min(most_j)
            .max(user.kept_j - user.draws.wake_j)
    }

    /// Call once in each frame. `least_j` is what its packet would cost at least, if it has one that can arrive.
    pub fn limit_j(
        &mut self,
        user: &User,
        period_s: f64,
        is_lossy: bool,
        least_j: Option<f64>,
    ) -> f64 {
        self.frames += 1.0;
        let net_j = (user.battery.harvest_w - user.draws.idle_w) * period_s;
        let weight = 1.0 / self.frames.min(MEMORY_FRAMES);
        self.observe(net_j, least_j, weight);
        if self.typical_j == 0.0 {
            return 0.0;
        }
        let capacity_j = user.battery.capacity_j;
        let closing_j = user.battery.level_j + net_j;
        let idle_j = user.draws.idle_w * period_s;
        let savings_j = closing_j
            - self.reserve_j(
                user,
                if is_lossy {
                    LOSSY_KEPT_FRAMES * idle_j
                } else {
                    0.0
                },
            );
        let budget_j = self.income_j
            + savings_j
                / if is_lossy {
                    LOSSY_HORIZON_FRAMES
                } else {
                    HORIZON_FRAMES
                };
        // Under Rayleigh fading, spending grows by about a typical cost for each factor e in the limit, and faster with a margin.
        let log_typical = self.typical_j.ln();
        let step = (budget_j - self.spent_j) / (0.7 * self.typical_j + 0.15 * self.spent_j);
        let log_limit = (self.log_limit + step).clamp(log_typical - 2.0, log_typical + 12.0);
        self.log_limit += weight * (log_limit - self.log_limit);
        // A user that has never gone more than a frame or two without income can risk a larger share.
        let steadiness = if is_lossy {
            0.0
        } else {
            (idle_j / self.deepest_fall_j).min(1.0)
        };
        let most_j = MOST_AT_ONCE * (1.0 + 4.0 * steadiness.powi(2)) * savings_j
            + 2.0 * self.income_j.max(0.0)
            + 0.3 * self.typical_j;
        // What would be spilled is free.
        log_limit
            .exp()
            .min(most_j)
            .max(closing_j - capacity_j)
            .min(savings_j)
    }
}
