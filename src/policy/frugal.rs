//! A policy for lifetime: it spends the period to save energy, and lets weak users sit out frames
//! in which sending is expensive.

use super::spread::{Request, Spread};
use super::{Decision, Policy, View, remembers};

/// The running mean of a user's harvest looks back about this many frames.
const MEMORY_FRAMES: f64 = 1000.0;
/// A user keeps enough to idle through this many frames without any harvest, but no more than this
/// share of its capacity, so that a small battery can still send.
const LONG_FADE_FRAMES: f64 = 100.0;
const MOST_FOR_FADES: f64 = 0.5;
/// A user that harvests less than it idles also keeps its deficit for this many frames, but no more
/// than this share of the most charge that it has had, so that it sends at all.
const DEFICIT_FRAMES: f64 = 10_000.0;
const MOST_FOR_DEFICIT: f64 = 0.9;
/// A packet may cost this share of the charge that is not kept, plus so many frames of mean income.
const SAVINGS_SHARE: f64 = 0.02;
const INCOME_FRAMES: f64 = 2.0;

#[derive(Default)]
pub struct Frugal {
    spread: Spread,
    /// Each user's mean harvest less its idle draw.
    mean_net_w: Vec<f64>,
    /// The most charge that each user has been seen with.
    peak_j: Vec<f64>,
    frames_seen: f64,
}

/// What a user draws in this frame even if it does not send.
fn unavoidable_w(view: &View, user: usize, period_s: f64) -> f64 {
    view.hardware(user).idle_w() + view.overhead_j(user) / period_s
}

impl Frugal {
    fn observe(&mut self, view: &View, period_s: f64) {
        self.frames_seen = (self.frames_seen + 1.0).min(MEMORY_FRAMES);
        self.mean_net_w.resize(view.user_count(), 0.0);
        self.peak_j.resize(view.user_count(), 0.0);
        for user in 0..view.user_count() {
            let net_w = view.harvest_w(user) - unavoidable_w(view, user, period_s);
            self.mean_net_w[user] += (net_w - self.mean_net_w[user]) / self.frames_seen;
            self.peak_j[user] = self.peak_j[user].max(view.battery_j(user));
        }
    }

    /// What a user may spend on this frame's packet.
    fn allowance_j(&self, view: &View, user: usize, period_s: f64) -> f64 {
        let hardware = view.hardware(user);
        let mean_net_w = self.mean_net_w[user];
        let long_fade_j = (LONG_FADE_FRAMES * unavoidable_w(view, user, period_s) * period_s)
            .min(MOST_FOR_FADES * view.capacity_j(user));
        let deficit_j = DEFICIT_FRAMES * (-mean_net_w).max(0.0) * period_s;
        let kept_j = (long_fade_j + deficit_j)
            .min(MOST_FOR_DEFICIT * self.peak_j[user])
            .max(long_fade_j)
            .max(hardware.reserve_j());
        let savings_j = view.planned_battery_j(user, period_s) - kept_j;
        let income_j = mean_net_w.max(0.0) * period_s;
        savings_j.min(SAVINGS_SHARE * savings_j + INCOME_FRAMES * income_j)
    }

    /// Books the users whose packet is worth its price.
    fn plan_frame(&mut self, view: &View, period_s: f64) {
        let mut able = Vec::with_capacity(view.user_count());
        able.extend(
            view.pending()
                .filter(|&user| view.min_time_s(user) <= period_s),
        );
        self.spread.start_frame(view, period_s);
        for (&user, cheapest_s) in able.iter().zip(view.cheapest_durations_s(&able)) {
            let allowance_j = self.allowance_j(view, user, period_s);
            if view.cost_alone_j(user, cheapest_s.min(period_s)) <= allowance_j {
                self.spread.add(
                    user,
                    Request {
                        cheapest_s,
                        allowance_j,
                    },
                );
            }
        }
        self.spread.plan(view);
    }
}

impl Policy for Frugal {
    remembers!(mean_net_w, peak_j, frames_seen);

    fn decide(&mut self, view: &View) -> Decision {
        // As another policy's scheduler, it is made without a check of the scenario.
        let Some(period_s) = view.deadline_s() else {
            return Decision::Fail(
                "`frugal` needs periodic frames: set frames.timing, as in Periodic(\"100 ms\")"
                    .to_owned(),
            );
        };
        if view.is_before_schedule() {
            self.observe(view, period_s);
            self.plan_frame(view, period_s);
        }
        self.spread.next_slot(view).into()
    }
}
