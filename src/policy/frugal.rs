//! A policy for lifetime: it spends the period to save energy, and lets weak users sit out dear frames.

use super::plan::Greedy;
use super::{Decision, Policy, Psa, Slot, View};
use crate::power::{Frame, Solver, User};

pub const NEEDS_PERIOD: &str = "`frugal` shares out a period: set frames.timing, as in Periodic(\"100 ms\")";
/// The running mean of a user's harvest looks back about this many frames.
const MEMORY_FRAMES: f64 = 1000.0;
/// A user keeps enough to idle through this many frames without any harvest.
const DROUGHT_FRAMES: f64 = 100.0;
/// A user that harvests less than it idles also keeps its deficit for this many frames.
const DEFICIT_FRAMES: f64 = 10_000.0;
/// A packet may cost this share of the charge that is not kept, plus so many frames of mean income.
const SAVINGS_SHARE: f64 = 0.02;
const INCOME_FRAMES: f64 = 2.0;

/// A slot to be, before the period is shared out.
struct Booking {
    group: Vec<usize>,
    shortest_s: f64,
    thriftiest_s: f64,
}

impl Booking {
    fn duration_s(&self, stretch: f64) -> f64 {
        self.shortest_s.max(stretch * self.thriftiest_s)
    }
}

#[derive(Default)]
pub struct Frugal {
    solver: Solver,
    psa: Psa,
    mean_net_w: Vec<f64>,
    /// The most charge that each user has been seen with.
    peak_j: Vec<f64>,
    frames_seen: f64,
    /// For each user, the duration that costs it least and what it may spend, in this frame.
    thriftiest_s: Vec<f64>,
    allowance_j: Vec<f64>,
    /// Latest first.
    bookings: Vec<Booking>,
    stretch: f64,
    gap_s: f64,
}

/// The duration at which a lone user's packet costs least. With `x = ln(1 + SNR)` the cost is stationary where
/// `(x − 1)·eˣ + 1` equals the SNR that the circuit's power would buy.
fn thriftiest_s(user: &User) -> f64 {
    let circuit_w = user.draws.circuit_w * user.draws.efficiency;
    // Without circuit power slower is always cheaper. A token price keeps the durations in the right proportion.
    let target = user.snr_per_watt * circuit_w.max(1e-12 * user.draws.max_power_w);
    // Both starts lie above the root, from where Newton descends without overshoot.
    let mut x = (2.0 * target).sqrt().min(1.0 + target.ln_1p());
    while x > 1e-3 {
        let step = (x - 1.0 + (1.0 - target) * (-x).exp()) / x;
        x -= step;
        if step < 1e-4 * x {
            break;
        }
    }
    (user.load_s / x).max(user.min_time_s)
}

fn cost_j(user: &User, power_w: f64, duration_s: f64) -> f64 {
    user.draws.sending_w(power_w) * duration_s + user.draws.wake_j
}

impl Frugal {
    /// What a user may spend on this frame's packet.
    fn allowance_j(frame: &Frame, user: &User, mean_net_w: f64, peak_j: f64) -> f64 {
        let (period_s, capacity_j) = (frame.deadline_s, user.battery.capacity_j);
        let drought_j = (DROUGHT_FRAMES * user.draws.idle_w * period_s).min(0.5 * capacity_j);
        let kept_j =
            (drought_j + DEFICIT_FRAMES * (-mean_net_w).max(0.0) * period_s).min(0.9 * peak_j).max(drought_j);
        let savings_j = user.battery.level_at(period_s) - kept_j.max(user.kept_j - user.draws.wake_j);
        let income_j = mean_net_w.max(0.0) * period_s;
        savings_j.min(SAVINGS_SHARE * savings_j + INCOME_FRAMES * income_j)
    }

    /// The users whose packet is worth its price, in index order.
    fn choose_senders(&mut self, frame: &Frame) -> Vec<usize> {
        self.frames_seen = (self.frames_seen + 1.0).min(MEMORY_FRAMES);
        for list in [&mut self.mean_net_w, &mut self.peak_j, &mut self.thriftiest_s, &mut self.allowance_j] {
            list.resize(frame.users.len(), 0.0);
        }
        for ((mean_w, peak_j), user) in self.mean_net_w.iter_mut().zip(&mut self.peak_j).zip(frame.users) {
            *peak_j = peak_j.max(user.battery.level_j);
            *mean_w += (user.battery.harvest_w - user.draws.idle_w - *mean_w) / self.frames_seen;
        }
        let worthwhile = |&index: &usize| {
            let user = &frame.users[index];
            if user.min_time_s > frame.deadline_s {
                return false;
            }
            self.thriftiest_s[index] = thriftiest_s(user);
            self.allowance_j[index] =
                Self::allowance_j(frame, user, self.mean_net_w[index], self.peak_j[index]);
            let duration_s = self.thriftiest_s[index].min(frame.deadline_s);
            let power_w = (user.load_s / duration_s).exp_m1() / user.snr_per_watt;
            cost_j(user, power_w, duration_s) <= self.allowance_j[index]
        };
        frame.pending().filter(worthwhile).collect()
    }

    /// Sending alone costs least. Users share slots, as `psa` would group them, only when time is short.
    fn book(&mut self, frame: &Frame, mut senders: Vec<usize>) {
        self.bookings.clear();
        let in_turn_s: f64 = senders.iter().map(|&user| frame.users[user].min_time_s).sum();
        if in_turn_s <= 0.5 * frame.deadline_s {
            // The emptiest go last, when they have charged longest.
            let fill = |user: usize| frame.users[user].battery.level_j / frame.users[user].battery.capacity_j;
            senders.sort_by(|&a, &b| fill(a).total_cmp(&fill(b)));
            self.bookings.extend(senders.into_iter().map(|user| Booking {
                group: vec![user],
                shortest_s: frame.users[user].min_time_s,
                thriftiest_s: self.thriftiest_s[user],
            }));
        } else {
            let plan = self.psa.plan(frame, &senders);
            for (group, slot) in plan.groups().into_iter().zip(&plan.slots).rev() {
                let slowest_s = group.iter().map(|&user| self.thriftiest_s[user]).fold(0.0, f64::max);
                let shortest_s = slot.duration_s;
                self.bookings.push(Booking {
                    group,
                    shortest_s,
                    thriftiest_s: slowest_s.max(1.5 * shortest_s),
                });
            }
        }
    }

    /// Shrinks the thriftiest durations in proportion until they fit, and spreads what is left between them.
    fn share_period(&mut self, period_s: f64) {
        let period_s = period_s * (1.0 - 1e-9);
        let busy_s =
            |stretch: f64| self.bookings.iter().map(|booking| booking.duration_s(stretch)).sum::<f64>();
        let (mut fits, mut too_long) = (1.0f64, 1.0f64);
        if busy_s(1.0) > period_s {
            fits = 1e-40;
            while too_long > fits * 1.001 {
                let middle = (fits * too_long).sqrt();
                *(if busy_s(middle) > period_s { &mut too_long } else { &mut fits }) = middle;
            }
        }
        self.gap_s = (period_s - busy_s(fits)).max(0.0) / self.bookings.len().max(1) as f64;
        self.stretch = fits;
    }

    /// The booked slot, less any member for whom it has turned out too dear.
    fn slot(&mut self, frame: &Frame, mut booking: Booking, now_s: f64) -> Option<Slot> {
        let duration_s = booking.duration_s(self.stretch);
        let later_s: f64 =
            self.bookings.iter().map(|later| later.duration_s(self.stretch) + self.gap_s).sum();
        let start_s = (frame.deadline_s * (1.0 - 1e-9) - later_s - duration_s).max(now_s);
        if start_s + duration_s > frame.deadline_s {
            return None;
        }
        loop {
            let slot = self.solver.least_power_slot(frame, &booking.group, start_s, duration_s)?;
            let too_dear = |&(index, power_w): &(usize, f64)| {
                let user = &frame.users[index];
                let available_j =
                    frame.spare_j(user, start_s) + user.battery.net_w() * duration_s + user.draws.wake_j;
                cost_j(user, power_w, duration_s) > self.allowance_j[index].min(available_j)
                    || user.wait_to_wake_s(start_s) > 0.0
            };
            match slot.senders().iter().position(too_dear) {
                Some(place) => booking.group.remove(place),
                None => return Some(slot),
            };
        }
    }
}

impl Policy for Frugal {
    fn decide(&mut self, view: &View) -> Decision {
        let frame = &view.frame;
        if view.deadline_s().is_none() {
            return Decision::Fail(NEEDS_PERIOD.to_owned());
        }
        if view.is_frame_start() {
            let senders = self.choose_senders(frame);
            self.book(frame, senders);
            self.share_period(frame.deadline_s);
        }
        while let Some(mut booking) = self.bookings.pop() {
            booking.group.retain(|&user| frame.users[user].is_pending());
            if let Some(slot) = self.slot(frame, booking, view.now_s) {
                return Decision::Send(slot);
            }
        }
        Decision::EndFrame
    }
}
