//! A policy for lifetime with nothing to tune: it learns a price for each user's energy, and the
//! fade margin that is worth it.

mod margin;
mod spending;

use serde::{Deserialize, Serialize};

use super::spread::{Request, Spread};
use super::{Decision, FadeMargins, Policy, View, remembers};
use margin::Losses;
use spending::{Finances, Spender};

/// A gain that is known to be in a deep fade has probably risen, so a margin may be negative.
const LEAST_LOG_MARGIN: f64 = -1.5;
/// The frames that a user's usual gain looks back over.
const GAIN_MEMORY_FRAMES: f64 = 300.0;
/// A margin lengthens the slot at full power, which must leave time for the others. All users
/// together may take this share of the period, and any user this many times its time without one.
const MARGIN_PERIOD_SHARE: f64 = 0.5;
const MARGIN_STRETCH: f64 = 3.0;

/// What it has learned of one user.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct UserHistory {
    #[serde(rename = "purse")]
    spender: Spender,
    /// The mean logarithm of its known gain, and how far the present one is above that.
    log_gain: Option<f64>,
    excess: f64,
    log_margin: f64,
    sent: u32,
    arrived: u32,
}

/// A packet, as it is sent most cheaply.
#[derive(Clone, Copy)]
struct Packet {
    cheapest_s: f64,
    cost_j: f64,
}

impl Packet {
    #[inline]
    fn of(view: &View, user: usize, period_s: f64) -> Self {
        let cheapest_s = view.cheapest_duration_s(user);
        let cost_j = view.cost_alone_j(user, cheapest_s.min(period_s));
        Self { cheapest_s, cost_j }
    }
}

#[derive(Default)]
pub struct Adaptive {
    spread: Spread,
    margins: FadeMargins,
    losses: Losses,
    histories: Vec<UserHistory>,
}

impl Adaptive {
    /// Takes in what became of the user's last transmission, and its new gain.
    fn observe(&mut self, view: &View, user: usize) {
        let history = &mut self.histories[user];
        if view.sent(user) > history.sent && view.is_alive(user) {
            let arrived = view.arrived(user) > history.arrived;
            self.losses
                .learn(history.log_margin, history.excess, arrived);
        }
        history.sent = view.sent(user);
        history.arrived = view.arrived(user);
        history.log_margin = 0.0;
        let gain = view.gain(user, view.cell(user));
        if self.losses.any && gain > 0.0 {
            let log_gain = gain.ln();
            let mean = history.log_gain.get_or_insert(log_gain);
            *mean += (log_gain - *mean) / f64::from(view.frame() + 1).min(GAIN_MEMORY_FRAMES);
            history.excess = log_gain - *mean;
        }
    }

    /// Sets the margin that is worth its cost to a user who would pay `limit_j` for the packet.
    fn choose_margin(
        &mut self,
        view: &View,
        user: usize,
        packet: Packet,
        limit_j: f64,
        period_s: f64,
    ) {
        let fixed_j = view
            .hardware(user)
            .cost_j(0.0, packet.cheapest_s.min(period_s));
        let radiated_j = packet.cost_j - fixed_j;
        let share_s = MARGIN_PERIOD_SHARE * period_s / view.user_count() as f64;
        let longest_s = share_s
            .max(MARGIN_STRETCH * view.min_time_s(user))
            .min(period_s);
        let most = view.most_fade_margin(user, longest_s);
        let history = &mut self.histories[user];
        let best = self
            .losses
            .best_log_margin(history.excess, radiated_j / limit_j);
        history.log_margin = best.min(most.ln()).max(LEAST_LOG_MARGIN);
        self.margins.set(view, user, history.log_margin.exp());
    }

    /// The terms on which the user sends in this frame, if its packet is worth sending.
    fn request(&mut self, view: &View, user: usize, period_s: f64) -> Option<Request> {
        let can_send = view.is_alive(user)
            && view.demand_bits(user) > 0.0
            && view.min_time_s(user) <= period_s;
        let packet = can_send.then(|| Packet::of(view, user, period_s));
        let finances = Finances::of(view, user, period_s);
        let least_j = packet.map(|packet| packet.cost_j);
        let limit_j = self.histories[user]
            .spender
            .limit_j(&finances, self.losses.any, least_j);
        let mut packet = packet.filter(|_| limit_j > 0.0)?;
        if self.losses.any {
            self.choose_margin(view, user, packet, limit_j, period_s);
            packet = Packet::of(&self.margins.apply(view), user, period_s);
        }
        (packet.cost_j <= limit_j).then_some(Request {
            cheapest_s: packet.cheapest_s,
            allowance_j: limit_j,
        })
    }

    fn plan_frame(&mut self, view: &View, period_s: f64) {
        self.histories
            .resize(view.user_count(), UserHistory::default());
        for user in 0..view.user_count() {
            self.observe(view, user);
        }
        self.spread.start_frame(view, period_s);
        for user in 0..view.user_count() {
            if let Some(request) = self.request(view, user, period_s) {
                self.spread.add(user, request);
            }
        }
        self.spread.plan(&self.margins.apply(view));
    }
}

impl Policy for Adaptive {
    remembers!(losses, histories);

    fn decide(&mut self, view: &View) -> Decision {
        let Some(period_s) = view.deadline_s() else {
            return Decision::Fail("`adaptive` needs periodic frames".to_owned());
        };
        self.margins.update(view);
        if view.is_before_schedule() {
            self.plan_frame(view, period_s);
        }
        let Some(slot) = self.spread.next_slot(&self.margins.apply(view)) else {
            return Decision::EndFrame;
        };
        for (place, &(user, _)) in slot.senders().iter().enumerate() {
            self.histories[user].spender.paid_j = view.cost_in_j(&slot, place);
        }
        Decision::Send(slot)
    }
}
