//! Spreads a frame's senders over the period, so that each packet costs little. The policies for
//! lifetime share it.

use smallvec::{SmallVec, smallvec};

use super::{Psa, Slot, View};

/// Users send one after another if that takes at most this share of the period at full power. The
/// rest of the period then lets them slow down.
const MOST_IN_TURN: f64 = 0.5;
/// A group at its shortest has a member at full power, so it would like at least this much longer.
const LEAST_GROUP_STRETCH: f64 = 1.5;
/// The share of the period that is planned, so that rounding never takes a slot past the deadline.
const PLANNED_SHARE: f64 = 1.0 - 1e-9;
/// Durations are shrunk by a factor that is sought from this one up, to within this ratio.
const LEAST_STRETCH: f64 = 1e-40;
const STRETCH_PRECISION: f64 = 1.001;

/// The terms on which a user sends in this frame.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request {
    /// The duration that it would like.
    pub cheapest_s: f64,
    /// The most that it may spend.
    pub allowance_j: f64,
}

/// A slot to be, before the period is shared out.
struct Booking {
    group: SmallVec<[usize; 2]>,
    shortest_s: f64,
    cheapest_s: f64,
    /// The time that the slots after it take, with their gaps.
    later_s: f64,
}

impl Booking {
    fn duration_s(&self, stretch: f64) -> f64 {
        self.shortest_s.max(stretch * self.cheapest_s)
    }
}

#[derive(Default)]
pub struct Spread {
    psa: Psa,
    period_s: f64,
    /// No sender is ready before this offset.
    first_ready_s: f64,
    /// Those that send in this frame, and each user's terms.
    senders: Vec<usize>,
    requests: Vec<Request>,
    /// Latest first.
    bookings: Vec<Booking>,
    /// The share of its cheapest duration that each booking gets.
    stretch: f64,
}

impl Spread {
    pub fn start_frame(&mut self, view: &View, period_s: f64) {
        self.period_s = period_s;
        self.senders.clear();
        self.requests.resize(view.user_count(), Request::default());
    }

    /// Adds a sender. They must come in index order.
    pub fn add(&mut self, user: usize, request: Request) {
        self.senders.push(user);
        self.requests[user] = request;
    }

    /// Call once all senders are added. Sending alone costs least, so users share slots only when
    /// time is short.
    pub fn plan(&mut self, view: &View) {
        self.bookings.clear();
        let period_s = self.period_s;
        self.senders
            .retain(|&user| view.ready_s(user) + view.min_time_s(user) <= period_s);
        let ready_s = self.senders.iter().map(|&user| view.ready_s(user));
        self.first_ready_s = ready_s.fold(period_s, f64::min);
        let in_turn_s: f64 = self.senders.iter().map(|&user| view.min_time_s(user)).sum();
        if in_turn_s <= MOST_IN_TURN * (period_s - self.first_ready_s) {
            self.book_in_turn(view);
        } else {
            self.book_in_groups(view);
        }
        self.share_period();
    }

    /// The slot of the next booking in which any user can still send.
    #[inline]
    pub fn next_slot(&mut self, view: &View) -> Option<Slot> {
        while let Some(booking) = self.bookings.pop() {
            if let Some(slot) = self.slot(view, booking) {
                return Some(slot);
            }
        }
        None
    }

    /// Those that are ready last go last. Of the others the emptiest do, when they have charged
    /// longest.
    fn book_in_turn(&mut self, view: &View) {
        let with_fill = |&user: &usize| (view.battery_j(user) / view.capacity_j(user), user);
        let mut senders: SmallVec<[_; 32]> = self.senders.iter().map(with_fill).collect();
        senders.sort_by(|a, b| a.0.total_cmp(&b.0));
        if senders
            .iter()
            .any(|&(_, user)| view.ready_s(user) > self.first_ready_s)
        {
            senders.sort_by(|a, b| view.ready_s(b.1).total_cmp(&view.ready_s(a.1)));
        }
        for &(_, user) in &senders {
            self.bookings.push(Booking {
                group: smallvec![user],
                shortest_s: view.min_time_s(user),
                cheapest_s: self.requests[user].cheapest_s,
                later_s: 0.0,
            });
        }
    }

    /// The groups and their order are those of `psa`.
    fn book_in_groups(&mut self, view: &View) {
        for slot in self.psa.plan_frame(view, &self.senders).iter().rev() {
            let group: SmallVec<_> = slot.senders().iter().map(|&(user, _)| user).collect();
            let wishes_s = group
                .iter()
                .map(|&user: &usize| self.requests[user].cheapest_s);
            let slowest_s = wishes_s.fold(0.0, f64::max);
            self.bookings.push(Booking {
                group,
                shortest_s: slot.duration_s(),
                cheapest_s: slowest_s.max(LEAST_GROUP_STRETCH * slot.duration_s()),
                later_s: 0.0,
            });
        }
    }

    fn busy_s(&self, stretch: f64) -> f64 {
        self.bookings
            .iter()
            .map(|booking| booking.duration_s(stretch))
            .sum()
    }

    /// The greatest stretch, up to 1, at which the bookings fit in `period_s`.
    fn stretch_within(&self, period_s: f64) -> f64 {
        if self.busy_s(1.0) <= period_s {
            return 1.0;
        }
        let mut fits = LEAST_STRETCH;
        let mut too_long = 1.0;
        while too_long > fits * STRETCH_PRECISION {
            let middle = (fits * too_long).sqrt();
            if self.busy_s(middle) > period_s {
                too_long = middle;
            } else {
                fits = middle;
            }
        }
        fits
    }

    /// Shrinks the cheapest durations in proportion until they fit, and spreads the time that is
    /// left between them.
    fn share_period(&mut self) {
        let period_s = self.period_s * PLANNED_SHARE - self.first_ready_s;
        self.stretch = self.stretch_within(period_s);
        let free_s = (period_s - self.busy_s(self.stretch)).max(0.0);
        let gap_s = free_s / self.bookings.len().max(1) as f64;
        let mut later_s = 0.0;
        for booking in &mut self.bookings {
            booking.later_s = later_s;
            later_s += booking.duration_s(self.stretch) + gap_s;
        }
    }

    /// The booked slot, less any member that has died, or for whom it has turned out too expensive.
    #[inline]
    fn slot(&self, view: &View, mut booking: Booking) -> Option<Slot> {
        let duration_s = booking.duration_s(self.stretch);
        let planned_s = self.period_s * PLANNED_SHARE - booking.later_s - duration_s;
        let ready_s = booking.group.iter().map(|&user| view.ready_s(user));
        let start_s = ready_s.fold(planned_s.max(view.now_s()), f64::max);
        if start_s + duration_s > self.period_s {
            return None;
        }
        let is_too_expensive = |slot: &Slot, place: usize| {
            let (user, _) = slot.senders()[place];
            let available_j = view.available_j(user, start_s, view.air_time_in_s(slot, place));
            let most_j = self.requests[user].allowance_j.min(available_j);
            view.cost_in_j(slot, place) > most_j || !view.can_wake(user, start_s)
        };
        booking
            .group
            .retain(|&mut user| view.is_alive(user) && view.demand_bits(user) > 0.0);
        loop {
            let slot = view.cheapest_slot(&booking.group, start_s, duration_s)?;
            let mut places = 0..booking.group.len();
            let Some(place) = places.find(|&place| is_too_expensive(&slot, place)) else {
                return Some(slot);
            };
            booking.group.remove(place);
        }
    }
}
