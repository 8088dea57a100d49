//! What a joule is worth to one user, in joules that the HAPs radiate.

use serde::{Deserialize, Serialize};

use crate::policy::charger::ChargerView;

/// A user pays its usual price, at which an average channel is just worth using, once it lacks this
/// many frames of its spending. That lets it wait for a good channel, and costs little in a blackout.
const SLACK_FRAMES: f64 = 300.0;
/// A small store cannot spare so much, so that shortage is at most this share of it.
const MOST_SLACK_SHARE: f64 = 0.3;
/// Below this share of its store the price rises as a cube, so that it takes even a deep fade
/// before it dies.
const LOW_SHARE: f64 = 0.5;
/// The price over the usual one of a user that is empty or off, which takes any channel.
const MOST_URGENCY: f64 = 1e9;
/// A policy that saves energy passes users over long before they are empty. Deep fades make it pass
/// over about this share anyway. Where both the network and a user are beyond it, the price rises so
/// steeply that its store is kept full.
const USUAL_STARVED_SHARE: f64 = 0.02;
const STARVED_STEEPNESS: i32 = 6;
/// However needy a user is, a distant HAP that brings under this share of its usual input would
/// radiate much and change little.
const LEAST_INPUT_SHARE: f64 = 0.05;
/// The samples that each mean looks back over, which is enough for an error of a few percent.
const MEMORY: f64 = 500.0;
/// Sampling the channel takes time, so after the first few it is done in one frame of so many.
const FIRST_SAMPLES: f64 = 50.0;
const SAMPLE_EVERY: u32 = 8;
/// Giving up cannot be undone, and fades may last many samples. So it assumes a harvest that is this
/// many standard errors of Rayleigh fading above the mean.
const HOPE: f64 = 10.0;

/// What the charger has learned of one user.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct UserNeed {
    samples: f64,
    /// Its mean harvest if every HAP aimed at it at full power, and the mean limit of its best HAP.
    best_harvest_w: f64,
    /// What that HAP brings it.
    best_input_w: f64,
    best_limit_w: f64,
    /// Its counters as they were a frame ago.
    spent_j: f64,
    frames_with_data: u32,
    frames_starved: u32,
    /// The recent share of its frames with data in which it was starved.
    starved_share: f64,
    /// What it spends in a frame, on average.
    usual_spent_j: f64,
}

/// What one user offers for this frame's harvest.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bid {
    pub user: usize,
    /// The radiated watts that a harvested watt is worth.
    pub price: f64,
    /// The harvest beyond which it would only spill.
    pub useful_w: f64,
    /// It does not bid for a HAP that brings less than this, unless none brings more.
    pub least_input_w: f64,
}

impl Bid {
    /// Whether the HAP could bring enough for the user to bid for it.
    #[inline]
    pub fn is_open_to(&self, view: &ChargerView, hap: usize) -> bool {
        view.best_input_w(self.user, hap) >= self.least_input_w
    }

    /// What the user makes of this RF input, without what would spill.
    #[inline]
    pub fn useful_harvest_w(&self, view: &ChargerView, input_w: f64) -> f64 {
        view.harvest_w(self.user, input_w).min(self.useful_w)
    }
}

/// The share of the network's packets that have lately been starved.
pub fn starved_share(needs: &[UserNeed]) -> f64 {
    needs.iter().map(|need| need.starved_share).sum::<f64>() / needs.len() as f64
}

impl UserNeed {
    fn sample_channel(&mut self, view: &ChargerView, user: usize) {
        let mut input_w = 0.0;
        let mut strongest_w = 0.0;
        let mut limit_w = 0.0;
        for hap in 0..view.hap_count() {
            let own_w = view.best_input_w(user, hap);
            input_w += own_w;
            if own_w > strongest_w {
                strongest_w = own_w;
                limit_w = view.limit_w(hap, None);
            }
        }
        self.samples += 1.0;
        let weight = 1.0 / self.samples.min(MEMORY);
        self.best_harvest_w += weight * (view.harvest_w(user, input_w) - self.best_harvest_w);
        self.best_input_w += weight * (strongest_w - self.best_input_w);
        self.best_limit_w += weight * (limit_w - self.best_limit_w);
    }

    /// Takes in the last frame, and returns what the user spent in it.
    #[inline]
    fn observe(&mut self, view: &ChargerView, user: usize) -> f64 {
        if self.samples < FIRST_SAMPLES || view.frame().is_multiple_of(SAMPLE_EVERY) {
            self.sample_channel(view, user);
        }
        if view.frames_with_data(user) > self.frames_with_data {
            let starved = f64::from(view.frames_starved(user) > self.frames_starved);
            self.starved_share +=
                (starved - self.starved_share) / MEMORY.min(view.frames_with_data(user).into());
        }
        self.frames_with_data = view.frames_with_data(user);
        self.frames_starved = view.frames_starved(user);
        let spent_j = view.spent_j(user) - std::mem::replace(&mut self.spent_j, view.spent_j(user));
        self.usual_spent_j +=
            (spent_j - self.usual_spent_j) / f64::from(view.frame()).clamp(1.0, MEMORY);
        spent_j
    }

    /// Whether all that the HAPs can do would not keep it on, or turn it on, within the run.
    #[inline]
    fn is_beyond_help(&self, view: &ChargerView, user: usize, period_s: f64) -> bool {
        let goal_j = match (view.is_alive(user), view.restart_j(user)) {
            (false, None) => return true,
            (true, Some(_)) => return false,
            (true, None) => 0.0,
            (false, Some(restart_j)) => restart_j,
        };
        let drain_w =
            view.leak_w(user, goal_j) + view.idle_w(user) * f64::from(view.is_alive(user));
        if view.has_ambient_source(user) || (view.is_alive(user) && self.best_harvest_w >= drain_w)
        {
            return false;
        }
        let hope_w = self.best_harvest_w * (1.0 + HOPE / self.samples.sqrt());
        let Some(count) = view.frame_count() else {
            return hope_w < drain_w;
        };
        let left_s = f64::from(count.saturating_sub(view.frame())) * period_s;
        if view.is_alive(user) {
            view.battery_j(user) + (hope_w - drain_w) * left_s < 0.0
        } else {
            hope_w < drain_w || view.battery_j(user) + hope_w * left_s < goal_j
        }
    }

    /// Its price over the usual one, while it is on.
    #[inline]
    fn urgency(&self, level_j: f64, capacity_j: f64) -> f64 {
        let slack_j = (SLACK_FRAMES * self.usual_spent_j).min(MOST_SLACK_SHARE * capacity_j);
        let shortage = (capacity_j - level_j) / slack_j.max(f64::MIN_POSITIVE);
        let danger = (LOW_SHARE * capacity_j / level_j).max(1.0).powi(3);
        (shortage * danger).min(MOST_URGENCY)
    }

    /// Call once in each frame.
    #[inline]
    pub fn bid(
        &mut self,
        view: &ChargerView,
        user: usize,
        period_s: f64,
        network_starved: f64,
    ) -> Bid {
        let spent_j = self.observe(view, user);
        if self.is_beyond_help(view, user, period_s) {
            return Bid::default();
        }
        let level_j = view.battery_j(user);
        let capacity_j = view.capacity_j(user);
        let mut urgency = MOST_URGENCY;
        let mut drain_w = view.leak_w(user, capacity_j);
        if view.is_alive(user) {
            drain_w += view.idle_w(user);
            // Even a full store may not last through a long frame.
            if level_j >= (drain_w - view.ambient_w(user)) * period_s {
                urgency = self.urgency(level_j, capacity_j);
            }
            drain_w = drain_w.max(spent_j / period_s);
        }
        let useful_w = (capacity_j - level_j) / period_s + drain_w - view.ambient_w(user);
        if useful_w <= 0.0 {
            return Bid::default();
        }
        // A user that has never harvested anything takes the first chance that it gets.
        let usual_price = (self.best_limit_w / self.best_harvest_w).min(MOST_URGENCY.powi(2));
        let starved = self.starved_share.min(network_starved);
        let scarcity = 1.0 + (starved / USUAL_STARVED_SHARE).powi(STARVED_STEEPNESS);
        Bid {
            user,
            price: usual_price * urgency * scarcity,
            useful_w,
            least_input_w: LEAST_INPUT_SHARE * self.best_input_w,
        }
    }
}
