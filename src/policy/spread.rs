//! Spreads a frame's senders over the period, so that each packet costs little. The policies for lifetime share it.

use smallvec::{SmallVec, smallvec};

use super::plan::Greedy;
use super::{Psa, Slot};
use crate::power::{Frame, Solver};

/// A slot to be, before the period is shared out.
struct Booking {
    group: SmallVec<[usize; 2]>,
    shortest_s: f64,
    thriftiest_s: f64,
    /// The time that the slots after it take, with their gaps.
    later_s: f64,
}

impl Booking {
    fn duration_s(&self, stretch: f64) -> f64 {
        self.shortest_s.max(stretch * self.thriftiest_s)
    }
}

#[derive(Default)]
pub struct Spread {
    solver: Solver,
    psa: Psa,
    /// For each user in this frame, the duration that it would like and what it may spend.
    pub thriftiest_s: Vec<f64>,
    pub allowance_j: Vec<f64>,
    /// Latest first.
    bookings: Vec<Booking>,
    stretch: f64,
    gap_s: f64,
}

impl Spread {
    /// `senders` are in index order, and have their durations and allowances set.
    pub fn start_frame(&mut self, frame: &Frame, senders: Vec<usize>) {
        self.book(frame, &senders);
        self.share_period(frame.deadline_s);
    }

    /// The users that are booked next.
    pub fn next_group(&self) -> Option<&[usize]> {
        self.bookings.last().map(|booking| &booking.group[..])
    }

    /// The slot of the next booking, if any of its users can still send in it.
    pub fn take(&mut self, frame: &Frame, now_s: f64) -> Option<Slot> {
        let mut booking = self.bookings.pop()?;
        booking
            .group
            .retain(|&mut user| frame.users[user].is_pending());
        self.slot(frame, booking, now_s)
    }

    /// Sending alone costs least. Users share slots, as `psa` would group them, only when time is short.
    fn book(&mut self, frame: &Frame, senders: &[usize]) {
        self.bookings.clear();
        let in_turn_s: f64 = senders
            .iter()
            .map(|&user| frame.users[user].min_time_s)
            .sum();
        if in_turn_s <= 0.5 * frame.deadline_s {
            // The emptiest go last, when they have charged longest.
            let fill = |&user: &usize| {
                (
                    frame.users[user].battery.level_j / frame.users[user].battery.capacity_j,
                    user,
                )
            };
            let mut senders: SmallVec<[_; 32]> = senders.iter().map(fill).collect();
            senders.sort_by(|a, b| a.0.total_cmp(&b.0));
            self.bookings
                .extend(senders.into_iter().map(|(_, user)| Booking {
                    group: smallvec![user],
                    later_s: 0.0,
                    shortest_s: frame.users[user].min_time_s,
                    thriftiest_s: self.thriftiest_s[user],
                }));
        } else {
            let plan = self.psa.plan(frame, senders);
            for (group, slot) in plan.groups().into_iter().zip(&plan.slots).rev() {
                let slowest_s = group
                    .iter()
                    .map(|&user| self.thriftiest_s[user])
                    .fold(0.0, f64::max);
                let shortest_s = slot.duration_s;
                self.bookings.push(Booking {
                    group: group.into(),
                    later_s: 0.0,
                    shortest_s,
                    thriftiest_s: slowest_s.max(1.5 * shortest_s),
                });
            }
        }
    }

    /// Shrinks the thriftiest durations in proportion until they fit, and spreads what is left between them.
    fn share_period(&mut self, period_s: f64) {
        let period_s = period_s * (1.0 - 1e-9);
        let busy_s = |stretch: f64| {
            self.bookings
                .iter()
                .map(|booking| booking.duration_s(stretch))
                .sum::<f64>()
        };
        let mut fits = 1.0f64;
        let mut too_long = 1.0f64;
        if busy_s(1.0) > period_s {
            fits = 1e-40;
            while too_long > fits * 1.001 {
                let middle = (fits * too_long).sqrt();
                *(if busy_s(middle) > period_s {
                    &mut too_long
                } else {
                    &mut fits
                }) = middle;
            }
        }
        self.gap_s = (period_s - busy_s(fits)).max(0.0) / self.bookings.len().max(1) as f64;
        self.stretch = fits;
        let mut later_s = 0.0;
        for booking in &mut self.bookings {
            booking.later_s = later_s;
            later_s += booking.duration_s(fits) + self.gap_s;
        }
    }

    /// The booked slot, less any member for whom it has turned out too expensive.
    fn slot(&mut self, frame: &Frame, mut booking: Booking, now_s: f64) -> Option<Slot> {
        let duration_s = booking.duration_s(self.stretch);
        let start_s = (frame.deadline_s * (1.0 - 1e-9) - booking.later_s - duration_s).max(now_s);
        if start_s + duration_s > frame.deadline_s {
            return None;
        }
        loop {
            let slot = self
                .solver
                .least_power_slot(frame, &booking.group, start_s, duration_s)?;
            let too_expensive = |&(index, power_w): &(usize, f64)| {
                let user = &frame.users[index];
                let available_j = frame.spare_j(user, start_s)
                    + user.slot_net_w() * duration_s
                    + user.draws.wake_j;
                user.draws.cost_j(power_w, duration_s) > self.allowance_j[index].min(available_j)
                    || frame.wait_to_wake_s(user, start_s) > 0.0
            };
            match slot.senders().iter().position(too_expensive) {
                Some(place) => booking.group.remove(place),
                None => return Some(slot),
            };
        }
    }
}
