//! A policy for lifetime with nothing to tune: it learns a price for each user's energy, and the fade margin that is worth it.

mod margin;
mod purse;

use serde::{Deserialize, Serialize};

use super::spread::Spread;
use super::{Decision, Policy, View};
use crate::power::{Frame, User, cheapest_duration_s};
use margin::Losses;
use purse::Purse;

/// A gain that is known to be in a deep fade has probably risen, so a margin may be negative.
const LEAST_LOG_MARGIN: f64 = -1.5;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Record {
    purse: Purse,
    /// The mean logarithm of its known gain, and how far the present one is above that.
    log_gain: Option<f64>,
    excess: f64,
    log_margin: f64,
    sent: u32,
    arrived: u32,
}

#[derive(Default)]
pub struct Adaptive {
    spread: Spread,
    losses: Losses,
    records: Vec<Record>,
    /// The users with their margins taken off their gains.
    cautious: Vec<User>,
}

impl Adaptive {
    /// Takes in what became of the user's last transmission, and its new gain.
    fn observe(&mut self, view: &View, index: usize) {
        let record = &mut self.records[index];
        let user = &view.frame.users[index];
        if view.sent(index) > record.sent && view.is_alive(index) {
            self.losses.learn(
                record.log_margin,
                record.excess,
                view.arrived(index) > record.arrived,
            );
        }
        record.sent = view.sent(index);
        record.arrived = view.arrived(index);
        record.log_margin = 0.0;
        if self.losses.any && user.own_gain > 0.0 {
            let log_gain = user.own_gain.ln();
            let mean = record.log_gain.get_or_insert(log_gain);
            *mean += (log_gain - *mean) / f64::from(view.frame() + 1).min(300.0);
            record.excess = log_gain - *mean;
        }
    }

    /// Sets the user's duration, allowance and margin, and says whether its packet is worth sending.
    fn weigh(&mut self, frame: &Frame, index: usize) -> bool {
        let record = &mut self.records[index];
        let user = &mut self.cautious[index];
        let period_s = frame.deadline_s;
        let cheapest = |user: &User| {
            let duration_s = cheapest_duration_s(frame.link, user);
            (
                duration_s,
                user.cost_alone_j(frame.link, duration_s.min(period_s)),
            )
        };
        let least = (user.is_pending() && user.min_time_s <= period_s).then(|| cheapest(user));
        let limit_j = record.purse.limit_j(
            user,
            period_s,
            self.losses.any,
            least.map(|(_, cost_j)| cost_j),
        );
        let Some((mut duration_s, mut cost_j)) = least.filter(|_| limit_j > 0.0) else {
            return false;
        };
        if self.losses.any {
            let radiated_j = cost_j - user.draws.cost_j(0.0, duration_s.min(period_s));
            // A margin lengthens the slot at full power, which must leave time for the others.
            let longest_s = (0.5 * period_s / frame.users.len() as f64)
                .max(3.0 * user.min_time_s)
                .min(period_s);
            let most =
                user.snr_per_watt * user.draws.max_power_w / (user.load_s / longest_s).exp_m1();
            record.log_margin = self
                .losses
                .best_log_margin(record.excess, radiated_j / limit_j)
                .min(most.ln())
                .max(LEAST_LOG_MARGIN);
            let margin = record.log_margin.exp();
            user.own_gain = user.own_gain / margin;
            user.snr_per_watt = user.snr_per_watt / margin;
            user.set_demand(frame.link, user.pending_bits);
            (duration_s, cost_j) = cheapest(user);
        }
        self.spread.thriftiest_s[index] = duration_s;
        self.spread.allowance_j[index] = limit_j;
        cost_j <= limit_j
    }
}

impl Policy for Adaptive {
    super::remembers!(losses, records);

    fn decide(&mut self, view: &View) -> Decision {
        let frame = &view.frame;
        let count = view.user_count();
        if view.is_before_schedule() {
            self.records.resize(count, Record::default());
            self.spread.thriftiest_s.resize(count, 0.0);
            self.spread.allowance_j.resize(count, 0.0);
            frame.users.clone_into(&mut self.cautious);
            for index in 0..count {
                self.observe(view, index);
            }
            let senders = (0..count)
                .filter(|&index| self.weigh(frame, index))
                .collect();
            self.spread.start_frame(
                &Frame {
                    users: &self.cautious,
                    ..*frame
                },
                senders,
            );
        }
        while let Some(group) = self.spread.next_group() {
            for &index in group {
                let planned = &mut self.cautious[index];
                let present = &frame.users[index];
                planned.battery = present.battery;
                planned.alive = present.alive;
                planned.settled_air_time_s = present.settled_air_time_s;
            }
            if let Some(slot) = self.spread.take(
                &Frame {
                    users: &self.cautious,
                    ..*frame
                },
                view.now_s,
            ) {
                for &(index, power_w) in slot.senders() {
                    self.records[index].purse.paid_j =
                        frame.users[index].draws.cost_j(power_w, slot.duration_s);
                }
                return Decision::Send(slot);
            }
        }
        Decision::EndFrame
    }
}
