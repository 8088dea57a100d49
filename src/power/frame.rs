//! A frame as a planner sees it.

use crate::model::battery::Battery;
use crate::model::channel::Gains;
use crate::model::device::Draws;
use crate::model::math::ln_1p;
use crate::model::radio::{Duplex, Radio, Rate};

/// The terms on which a policy plans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Planning {
    pub rate: Rate,
    pub duplex: Duplex,
    pub reserve_j: f64,
    /// Each user's own gain is divided by this.
    pub fade_margin: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct User {
    pub cell: usize,
    pub alive: bool,
    /// Demand that has not had its transmission in this frame.
    pub pending_bits: f64,
    /// The demand as [`Radio::load_s`].
    pub load_s: f64,
    /// The gain to its own HAP as known, less the fade margin; 0 if the HAP is dark.
    pub own_gain: f64,
    /// The own gain over the HAP's noise.
    pub snr_per_watt: f64,
    /// Its time alone at full power; infinite if it is out of reach.
    pub min_time_s: f64,
    pub battery: Battery,
    pub draws: Draws,
    /// What a transmission may not radiate: the reserve, and the energy of waking the radio.
    pub kept_j: f64,
    /// The harvest that stops during slots, which is 0 under full duplex.
    pub interrupted_w: f64,
    /// [`Frame::dark_s`] when its battery was last brought up to date.
    pub dark_s: f64,
}

impl User {
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.pending_bits > 0.0 && self.alive
    }

    /// Harvest less idle draw while a slot is on the air.
    #[inline]
    pub fn slot_net_w(&self) -> f64 {
        self.battery.net_w() - self.interrupted_w
    }

    /// Sets the frame's demand and link, and what follows from them.
    #[inline]
    pub fn prepare(
        &mut self,
        bits: f64,
        own_gain: f64,
        noise_w: f64,
        radio: &Radio,
        rate: Rate,
        threshold: f64,
    ) {
        self.set_link(own_gain, noise_w);
        self.set_demand(bits, radio, rate, threshold);
    }

    #[inline]
    pub fn set_link(&mut self, own_gain: f64, noise_w: f64) {
        self.own_gain = own_gain;
        self.snr_per_watt = own_gain / noise_w;
    }

    #[inline]
    pub fn set_demand(&mut self, bits: f64, radio: &Radio, rate: Rate, threshold: f64) {
        self.set_demand_with(bits, radio, rate, threshold, ln_1p);
    }

    /// The same for a caller that may know `ln(1 + SNR)` already.
    #[inline]
    pub fn set_demand_with(
        &mut self,
        bits: f64,
        radio: &Radio,
        rate: Rate,
        threshold: f64,
        ln_1p: impl FnOnce(f64) -> f64,
    ) {
        self.pending_bits = bits;
        self.load_s = radio.load_s(bits);
        let best_snr = self.snr_per_watt * self.draws.max_power_w;
        self.min_time_s = match rate {
            Rate::Continuous if best_snr > 0.0 => self.load_s / ln_1p(best_snr),
            Rate::Constant if best_snr >= threshold => bits / radio.constant_rate.0,
            _ => f64::INFINITY,
        };
    }
}

/// No slot is sought that ends later than this, so that a search without a deadline ends too.
const HORIZON_S: f64 = 1e30;

#[derive(Debug, Clone, Copy)]
pub struct Frame<'a> {
    pub radio: &'a Radio,
    pub planning: Planning,
    /// [`Radio::threshold`], worked out once.
    pub threshold: f64,
    pub users: &'a [User],
    pub gains: &'a Gains,
    /// Infinite for frames that run back to back.
    pub deadline_s: f64,
    /// The time that the slots so far have taken.
    pub dark_s: f64,
}

impl Frame<'_> {
    pub fn cell_count(&self) -> usize {
        self.gains.haps
    }

    /// The users that are alive and have demand, in index order.
    #[inline]
    pub fn pending(&self) -> impl Iterator<Item = usize> + Clone {
        self.users
            .iter()
            .enumerate()
            .filter(|(_, user)| user.is_pending())
            .map(|(index, _)| index)
    }

    /// The time that the slowest cell's `users` take in turn at full power, which no schedule of them beats.
    pub fn in_turn_s(&self, users: &[usize]) -> f64 {
        let mut cells_s = vec![0.0; self.cell_count()];
        for &user in users.iter() {
            cells_s[self.users[user].cell] += self.users[user].min_time_s;
        }
        cells_s.into_iter().fold(0.0, f64::max)
    }

    /// The time from `now_s` that a slot may take.
    #[inline]
    pub fn time_left_s(&self, now_s: f64) -> f64 {
        (self.deadline_s - now_s).min(HORIZON_S)
    }

    /// The charge at `now_s` if no more slots come before. Under half duplex the slots so far count as if they had come
    /// last, which can only understate it.
    #[inline]
    fn level_j(&self, user: &User, now_s: f64) -> f64 {
        if user.interrupted_w == 0.0 {
            return user.battery.level_at(now_s);
        }
        let dark_s = self.dark_s - user.dark_s;
        (user.battery.level_at(now_s - dark_s) + user.slot_net_w() * dark_s)
            .clamp(0.0, user.battery.capacity_j)
    }

    /// The same frame after slots that take `air_time_s`.
    pub fn after(&self, air_time_s: f64) -> Self {
        Self {
            dark_s: self.dark_s + air_time_s,
            ..*self
        }
    }

    /// How long a user must charge before it can wake its radio; infinite if it never can. A slot that ends above the
    /// reserve covers this, unless the user charges faster than it sends.
    #[inline]
    pub fn wait_to_wake_s(&self, user: &User, now_s: f64) -> f64 {
        if user.draws.wake_j == 0.0 {
            return 0.0;
        }
        let short_j = user.draws.wake_j * (1.0 - 1e-12) - self.level_j(user, now_s);
        if short_j > 0.0 {
            short_j / user.battery.net_w().max(0.0)
        } else {
            0.0
        }
    }

    /// The charge above what is kept; negative below it.
    #[inline]
    pub fn spare_j(&self, user: &User, now_s: f64) -> f64 {
        self.level_j(user, now_s) - user.kept_j
    }

    /// Whether the user can send alone at full power straight away.
    #[inline(always)]
    pub fn affords_full_power(&self, user: &User, now_s: f64) -> bool {
        let drain_w = user.draws.sending_w(user.draws.max_power_w) - user.slot_net_w();
        drain_w * user.min_time_s <= self.spare_j(user, now_s)
            && self.wait_to_wake_s(user, now_s) == 0.0
    }

    /// How long a member of a slot of `duration_s` is on the air.
    #[inline]
    pub fn airtime_s(&self, user: &User, duration_s: f64) -> f64 {
        match self.planning.rate {
            Rate::Continuous => duration_s,
            Rate::Constant => user.pending_bits / self.radio.constant_rate.0,
        }
    }

    /// The interference at `victim`'s HAP for each watt that `sender` radiates.
    #[inline]
    pub fn leak(&self, sender: usize, victim: &User) -> f64 {
        self.radio.interference_scale.0 * self.gains.get(sender, victim.cell)
    }
}
