//! A policy for lifetime: it spends the period to save energy, and lets weak users sit out frames in which sending is expensive.

use super::spread::Spread;
use super::{Decision, Policy, View};
use crate::power::{Frame, User, cheapest_durations_s};

pub const NEEDS_PERIOD: &str =
    "`frugal` needs periodic frames: set frames.timing, as in Periodic(\"100 ms\")";
/// The running mean of a user's harvest looks back about this many frames.
const MEMORY_FRAMES: f64 = 1000.0;
/// A user keeps enough to idle through this many frames without any harvest.
const LONG_FADE_FRAMES: f64 = 100.0;
/// A user that harvests less than it idles also keeps its deficit for this many frames.
const DEFICIT_FRAMES: f64 = 10_000.0;
/// A packet may cost this share of the charge that is not kept, plus so many frames of mean income.
const SAVINGS_SHARE: f64 = 0.02;
const INCOME_FRAMES: f64 = 2.0;

#[derive(Default)]
pub struct Frugal {
    spread: Spread,
    mean_net_w: Vec<f64>,
    /// The most charge that each user has been seen with.
    peak_j: Vec<f64>,
    frames_seen: f64,
}

impl Frugal {
    /// What a user may spend on this frame's packet.
    fn allowance_j(frame: &Frame, user: &User, mean_net_w: f64, peak_j: f64) -> f64 {
        let period_s = frame.deadline_s;
        let capacity_j = user.battery.capacity_j;
        let long_fade_j = (LONG_FADE_FRAMES * user.draws.idle_w * period_s).min(0.5 * capacity_j);
        let kept_j = (long_fade_j + DEFICIT_FRAMES * (-mean_net_w).max(0.0) * period_s)
            .min(0.9 * peak_j)
            .max(long_fade_j);
        let savings_j =
            user.battery.level_at(period_s) - kept_j.max(user.kept_j - user.draws.wake_j);
        let income_j = mean_net_w.max(0.0) * period_s;
        savings_j.min(SAVINGS_SHARE * savings_j + INCOME_FRAMES * income_j)
    }

    /// The users whose packet is worth its price, in index order.
    fn choose_senders(&mut self, frame: &Frame) -> Vec<usize> {
        self.frames_seen = (self.frames_seen + 1.0).min(MEMORY_FRAMES);
        for list in [
            &mut self.mean_net_w,
            &mut self.peak_j,
            &mut self.spread.thriftiest_s,
            &mut self.spread.allowance_j,
        ] {
            list.resize(frame.users.len(), 0.0);
        }
        for ((mean_w, peak_j), user) in self
            .mean_net_w
            .iter_mut()
            .zip(&mut self.peak_j)
            .zip(frame.users)
        {
            *peak_j = peak_j.max(user.battery.level_j);
            *mean_w += (user.battery.harvest_w - user.draws.idle_w - *mean_w) / self.frames_seen;
        }
        let mut senders = Vec::with_capacity(frame.users.len());
        senders.extend(
            frame
                .pending()
                .filter(|&user| frame.users[user].min_time_s <= frame.deadline_s),
        );
        for (&user, duration_s) in
            senders
                .iter()
                .zip(cheapest_durations_s(frame.link, frame.users, &senders))
        {
            self.spread.thriftiest_s[user] = duration_s;
        }
        senders.retain(|&index| {
            let user = &frame.users[index];
            self.spread.allowance_j[index] =
                Self::allowance_j(frame, user, self.mean_net_w[index], self.peak_j[index]);
            let duration_s = self.spread.thriftiest_s[index].min(frame.deadline_s);
            user.cost_alone_j(frame.link, duration_s) <= self.spread.allowance_j[index]
        });
        senders
    }
}

impl Policy for Frugal {
    super::remembers!(mean_net_w, peak_j, frames_seen);

    fn decide(&mut self, view: &View) -> Decision {
        let frame = &view.frame;
        if view.deadline_s().is_none() {
            return Decision::Fail(NEEDS_PERIOD.to_owned());
        }
        if view.is_before_schedule() {
            let senders = self.choose_senders(frame);
            self.spread.start_frame(frame, senders);
        }
        while self.spread.next_group().is_some() {
            if let Some(slot) = self.spread.take(frame, view.now_s) {
                return Decision::Send(slot);
            }
        }
        Decision::EndFrame
    }
}
