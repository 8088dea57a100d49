//! What one user is willing to pay for a packet, which is the inverse of its price for energy.
//!
//! It keeps a reserve against the falls of charge that idling alone has brought. The rest is a
//! budget: its mean net harvest, plus its savings spread over a horizon. The limit moves until the
//! budget is spent on the cheapest packets. The constants were fitted to the bundled scenarios.

use serde::{Deserialize, Serialize};

use super::super::View;

/// The frames that means look back over.
const MEMORY_FRAMES: f64 = 3000.0;
/// The frames over which savings are spread.
const HORIZON_FRAMES: f64 = 2800.0;
/// Where transmissions get lost, a margin turns energy into delivery in every frame. Savings are
/// then used sooner, and so many frames of idle draw are kept back for a fade that has not been
/// seen yet.
const LOSSY_HORIZON_FRAMES: f64 = 400.0;
const LOSSY_KEPT_FRAMES: f64 = 100.0;
/// The reserve covers this many frames of the least income that the past still makes likely.
const LEAN_FRAMES: f64 = 450.0;
/// That income is below the mean by so many of the deepest falls, spread over the frames seen.
const DOUBT: f64 = 7.0;
/// A user that can live on its harvest keeps no more than this share of its capacity, so that it
/// has room to save.
const MOST_KEPT: f64 = 0.7;
/// One packet may take no more than this share of the savings, plus two frames of income.
const MOST_AT_ONCE: f64 = 0.02;
/// The median cost moves by at least this share in a frame, so that it follows a changing channel.
const LEAST_MEDIAN_STEP: f64 = 0.02;

/// A user's energy in the present frame.
pub struct Finances {
    level_j: f64,
    capacity_j: f64,
    reserve_j: f64,
    /// Over the whole frame: the idle draw, and the harvest less that.
    idle_j: f64,
    net_j: f64,
}

impl Finances {
    #[inline]
    pub fn of(view: &View, user: usize, period_s: f64) -> Self {
        let hardware = view.hardware(user);
        Self {
            level_j: view.battery_j(user),
            capacity_j: view.capacity_j(user),
            reserve_j: hardware.reserve_j(),
            idle_j: hardware.idle_w() * period_s,
            net_j: (view.harvest_w(user) - hardware.idle_w()) * period_s,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Spender {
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

impl Spender {
    fn observe(&mut self, net_j: f64, least_j: Option<f64>, weight: f64) {
        self.income_j += weight * (net_j - self.income_j);
        self.spent_j += weight * (self.paid_j - self.spent_j);
        self.paid_j = 0.0;
        self.fall_j = (self.fall_j - net_j).max(0.0);
        self.mean_fall_j += weight * (self.fall_j - self.mean_fall_j);
        self.deepest_fall_j = self.deepest_fall_j.max(self.fall_j);
        let Some(least_j) = least_j else { return };
        if self.typical_j == 0.0 {
            self.typical_j = least_j;
            self.log_limit = least_j.ln() + 1.0;
        }
        // Equal steps up and down find the median.
        let step = 1.0 + weight.max(LEAST_MEDIAN_STEP);
        self.typical_j *= if least_j > self.typical_j {
            step
        } else {
            1.0 / step
        };
    }

    fn reserve_j(&self, now: &Finances, is_lossy: bool) -> f64 {
        let deficit_j = (DOUBT * self.deepest_fall_j / self.frames - self.income_j).max(0.0);
        let wanted_j = 2.0 * (self.deepest_fall_j + self.mean_fall_j) + LEAN_FRAMES * deficit_j;
        let least_j = if is_lossy {
            LOSSY_KEPT_FRAMES * now.idle_j
        } else {
            0.0
        };
        let most_share = if self.income_j > 0.0 { MOST_KEPT } else { 1.0 };
        wanted_j
            .max(least_j)
            .min(now.capacity_j * most_share)
            .max(now.reserve_j)
    }

    /// Moves the limit toward that at which `budget_j` is spent per frame, and returns it.
    fn steer_limit_j(&mut self, budget_j: f64, weight: f64) -> f64 {
        // Under Rayleigh fading, spending grows by about a typical cost for each factor e in the
        // limit, and faster with a margin.
        let step = (budget_j - self.spent_j) / (0.7 * self.typical_j + 0.15 * self.spent_j);
        let log_typical = self.typical_j.ln();
        let log_limit = (self.log_limit + step).clamp(log_typical - 2.0, log_typical + 12.0);
        self.log_limit += weight * (log_limit - self.log_limit);
        log_limit.exp()
    }

    /// Call once in each frame. `least_j` is what its packet would cost at least, if it has one
    /// that can arrive.
    pub fn limit_j(&mut self, now: &Finances, is_lossy: bool, least_j: Option<f64>) -> f64 {
        self.frames += 1.0;
        let weight = 1.0 / self.frames.min(MEMORY_FRAMES);
        self.observe(now.net_j, least_j, weight);
        if self.typical_j == 0.0 {
            return 0.0;
        }
        let closing_j = now.level_j + now.net_j;
        let savings_j = closing_j - self.reserve_j(now, is_lossy);
        let horizon_frames = if is_lossy {
            LOSSY_HORIZON_FRAMES
        } else {
            HORIZON_FRAMES
        };
        let limit_j = self.steer_limit_j(self.income_j + savings_j / horizon_frames, weight);
        // A user that has never gone more than a frame or two without income can risk a larger
        // share.
        let steadiness = if is_lossy {
            0.0
        } else {
            (now.idle_j / self.deepest_fall_j).min(1.0)
        };
        let most_j = MOST_AT_ONCE * (1.0 + 4.0 * steadiness.powi(2)) * savings_j
            + 2.0 * self.income_j.max(0.0)
            + 0.3 * self.typical_j;
        let would_spill_j = closing_j - now.capacity_j;
        limit_j.min(most_j).max(would_spill_j).min(savings_j)
    }
}
