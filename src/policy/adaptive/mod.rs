//! A policy for lifetime with nothing to tune. Each user keeps a reserve to last until the horizon,
//! spends the rest on its cheapest packets, and adds the fade margin that is worth its cost.

mod margin;
mod prices;
mod reserve;

use serde::{Deserialize, Serialize};

use super::spread::{Request, Spread};
use super::{Decision, FadeMargins, Policy, View, remembers};
use margin::{Losses, Odds, energy_factor};
use prices::{Buyers, PRICES, Payments};
use reserve::{Finances, SilentTwin};

/// A gain that is known to be in a deep fade has probably risen, so a margin may be negative.
const LEAST_LOG_MARGIN: f64 = -1.5;
/// The frames that a user's usual gain looks back over.
const GAIN_MEMORY_FRAMES: f64 = 300.0;
/// A margin lengthens the slot at full power, which must leave time for the others. All users
/// together may take this share of the period, and any user this many times its time without one.
const MARGIN_PERIOD_SHARE: f64 = 0.5;
const MARGIN_STRETCH: f64 = 3.0;
/// More frames than any run has. Unlike infinity, it can be multiplied by 0.
const FOREVER_FRAMES: f64 = 1e18;

/// How long the network must last.
#[derive(Debug, Clone, Copy, Default)]
pub enum Horizon {
    #[default]
    EndOfRun,
    /// In seconds from the start of the run.
    At(f64),
    Forever,
}

impl Horizon {
    /// After the present one.
    fn frames_left(self, view: &View, period_s: f64) -> f64 {
        let frames = match self {
            Self::EndOfRun => view.frame_count().map_or(FOREVER_FRAMES, f64::from),
            Self::At(time_s) => (time_s / period_s).min(FOREVER_FRAMES),
            Self::Forever => FOREVER_FRAMES,
        };
        (frames - f64::from(view.frame()) - 1.0).max(0.0)
    }
}

/// What it has learned of one user.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct UserHistory {
    twin: SilentTwin,
    buyers: Buyers,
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

/// The fade margins that one packet could have, and what they would cost.
struct MarginChoices {
    odds: Odds,
    /// Its cost without a margin is the sum of these.
    fixed_j: f64,
    radiated_j: f64,
    most_log_margin: f64,
}

impl MarginChoices {
    fn new(view: &View, user: usize, packet: Packet, odds: Odds, period_s: f64) -> Self {
        let fixed_j = view
            .hardware(user)
            .cost_j(0.0, packet.cheapest_s.min(period_s));
        let share_s = MARGIN_PERIOD_SHARE * period_s / view.user_count() as f64;
        let longest_s = share_s
            .max(MARGIN_STRETCH * view.min_time_s(user))
            .min(period_s);
        Self {
            odds,
            fixed_j,
            radiated_j: packet.cost_j - fixed_j,
            most_log_margin: view.most_fade_margin(user, longest_s).ln(),
        }
    }

    /// The one that is worth its cost to a user who would pay `price_j` for the packet.
    fn log_margin(&self, price_j: f64) -> f64 {
        let best = self.odds.best_log_margin(self.radiated_j / price_j);
        best.min(self.most_log_margin).max(LEAST_LOG_MARGIN)
    }

    /// About what the packet costs at each price of a ladder, with the margin for that price.
    fn costs_j(&self, lowest_price_j: f64, capacity_j: f64) -> Payments {
        let least = energy_factor(LEAST_LOG_MARGIN);
        let most = energy_factor(self.log_margin(capacity_j));
        let growth = energy_factor(self.odds.per_doubling());
        let mut factor = energy_factor(self.odds.best_log_margin(self.radiated_j / lowest_price_j));
        let mut costs_j = [0.0; PRICES];
        for cost_j in &mut costs_j {
            *cost_j = self.fixed_j + self.radiated_j * factor.min(most).max(least);
            factor *= growth;
        }
        costs_j
    }
}

/// Each buyer pays the packet's cost if that is within its price, and a full store could pay it.
fn payments_j(mut costs_j: Payments, lowest_price_j: f64, capacity_j: f64) -> Payments {
    let mut price_j = lowest_price_j;
    for cost_j in &mut costs_j {
        if *cost_j > price_j || *cost_j > capacity_j {
            *cost_j = 0.0;
        }
        price_j *= 2.0;
    }
    costs_j
}

#[derive(Default)]
pub struct Adaptive {
    horizon: Horizon,
    spread: Spread,
    margins: FadeMargins,
    losses: Losses,
    histories: Vec<UserHistory>,
}

impl Adaptive {
    pub fn new(horizon: Horizon) -> Self {
        Self {
            horizon,
            ..Self::default()
        }
    }

    /// Takes in what became of the user's last transmission, and its new gain.
    fn observe(&mut self, view: &View, user: usize) {
        let history = &mut self.histories[user];
        if view.sent(user) > history.sent && view.is_alive(user) {
            let arrived = view.arrived(user) > history.arrived;
            self.losses.learn(
                history.log_margin,
                history.excess,
                view.planned_loss(user),
                arrived,
            );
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

    fn finances(&self, view: &View, user: usize, period_s: f64) -> Finances {
        let hardware = view.hardware(user);
        let harvest_j = view.harvest_w(user) * period_s;
        let idle_j = hardware.idle_w() * period_s;
        Finances {
            closing_j: view.battery_j(user) + harvest_j - idle_j,
            capacity_j: view.capacity_j(user),
            least_j: hardware.reserve_j(),
            harvest_j,
            unavoidable_j: idle_j + view.overhead_j(user),
            frames_left: self.horizon.frames_left(view, period_s),
            has_ambient_source: view.has_ambient_source(user),
        }
    }

    /// The packet with this margin, or without one if only that is within the price.
    fn with_margin(
        &mut self,
        view: &View,
        user: usize,
        plain: Packet,
        log_margin: f64,
        price_j: f64,
    ) -> Packet {
        self.margins.set(view, user, log_margin.exp());
        let period_s = view.deadline_s().unwrap_or_default();
        let packet = Packet::of(&self.margins.apply(view), user, period_s);
        if packet.cost_j > price_j && plain.cost_j <= price_j {
            self.margins.set(view, user, 1.0);
            return plain;
        }
        self.histories[user].log_margin = log_margin;
        packet
    }

    /// The terms on which the user sends in this frame, if its packet is worth sending.
    fn request(&mut self, view: &View, user: usize, period_s: f64) -> Option<Request> {
        let now = self.finances(view, user, period_s);
        let history = &mut self.histories[user];
        history.twin.observe(&now);
        let bits = view.demand_bits(user);
        if !view.is_alive(user)
            || bits == 0.0
            || view.ready_s(user) + view.min_time_s(user) > period_s
        {
            history.buyers.observe(&now, &[0.0; PRICES]);
            return None;
        }

        let mut packet = Packet::of(view, user, period_s);
        let margins = self.losses.any.then(|| {
            MarginChoices::new(
                view,
                user,
                packet,
                self.losses.odds(history.excess),
                period_s,
            )
        });
        let lowest_price_j = history.buyers.lowest_price_j(packet.cost_j, bits);
        let costs_j = match &margins {
            Some(margins) => margins.costs_j(lowest_price_j, now.capacity_j),
            None => [packet.cost_j; PRICES],
        };
        history
            .buyers
            .observe(&now, &payments_j(costs_j, lowest_price_j, now.capacity_j));

        let kept = history.twin.kept(&now);
        let spilled_j = now.closing_j - now.capacity_j;
        let allowance_j = (now.closing_j - kept.all_j).max(spilled_j);
        let mut price_j = allowance_j;
        if !kept.is_doomed && packet.cost_j <= now.closing_j - kept.all_j {
            let worth_j = history
                .buyers
                .price_j(&now, &history.twin, &kept, packet.cost_j, bits);
            price_j = worth_j.min(allowance_j).max(spilled_j);
        }
        if price_j <= 0.0 {
            return None;
        }
        if let Some(margins) = margins {
            // The price may count on harvest that comes after the slot. A margin must not, or it
            // could stop a packet that can be sent without one.
            let stored_j = view.battery_j(user) - now.least_j;
            let most_j = price_j.min(stored_j.max(packet.cost_j));
            packet = self.with_margin(view, user, packet, margins.log_margin(most_j), most_j);
        }
        (packet.cost_j <= price_j).then_some(Request {
            cheapest_s: packet.cheapest_s,
            allowance_j,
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
        self.spread.next_slot(&self.margins.apply(view)).into()
    }
}
