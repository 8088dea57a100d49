//! PSA's users in order of penalty, worked out only as far as they are asked for.

use crate::power::{Frame, Solver};

/// A user that cannot afford full power now.
#[derive(Debug, Clone, Copy)]
struct Penalised {
    user: usize,
    /// Its earliest finish alone; `None` until it is needed.
    total_s: Option<f64>,
}

impl Penalised {
    #[inline]
    fn new(user: usize) -> Self {
        Self {
            user,
            total_s: None,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct PenaltyOrder {
    /// Users that are still far short of energy, the soonest last. Each has a penalty of at least
    /// the time that is left until its offset here, and is not looked at while another has less.
    charging: Vec<(f64, usize)>,
    /// The others, in index order. One that no longer waits is dropped when it is next met.
    considered: Vec<usize>,
    /// At this slot: those with no penalty, in index order, and the rest.
    pub unpenalised: Vec<usize>,
    penalised: Vec<Penalised>,
    /// Whether those are all there are, with the least penalty last.
    is_sorted: bool,
    /// No user is ready before this offset.
    pub first_ready_s: f64,
}

/// A user's earliest finish alone, which is infinite if there is none by the deadline.
#[inline]
fn alone_s(frame: &Frame, solver: &mut Solver, user: usize, now_s: f64) -> f64 {
    let total_s = match frame.starved_duration_s(&frame.users[user], now_s) {
        Some(duration_s) => duration_s,
        None => match solver.earliest_finish(frame, &[user], now_s) {
            Some(finish) => finish.total_s(),
            None => return f64::INFINITY,
        },
    };
    if total_s <= frame.time_left_s(now_s) {
        total_s
    } else {
        f64::INFINITY
    }
}

impl PenaltyOrder {
    pub fn start_frame(&mut self, frame: &Frame, users: impl Iterator<Item = usize>) {
        self.charging.clear();
        self.considered.clear();
        let count = frame.users.len();
        self.charging.reserve(count);
        self.considered.reserve(count);
        self.first_ready_s = f64::INFINITY;
        for index in users {
            let user = &frame.users[index];
            if user.ready_s < self.first_ready_s {
                self.first_ready_s = user.ready_s;
            }
            let offset_s = frame.energy_floor_s(user) - user.min_time_s;
            if offset_s > 0.0 {
                self.charging.push((offset_s, index));
            } else {
                self.considered.push(index);
            }
        }
        self.charging.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }

    /// Starts to look at the next charging user, if its penalty could be as low as `penalty_s`.
    fn consider_next(&mut self, now_s: f64, penalty_s: f64) -> Option<usize> {
        let (_, user) = self
            .charging
            .pop_if(|(offset_s, _)| *offset_s <= now_s + penalty_s)?;
        let place = self.considered.partition_point(|&other| other < user);
        self.considered.insert(place, user);
        Some(user)
    }

    /// With `one_will_do`, it stops at the first user that has no penalty.
    pub fn start_slot(
        &mut self,
        frame: &Frame,
        waiting: impl Fn(usize) -> bool,
        now_s: f64,
        one_will_do: bool,
    ) {
        while self.consider_next(now_s, 0.0).is_some() {}
        self.unpenalised.clear();
        self.penalised.clear();
        self.is_sorted = false;
        let left_s = frame.time_left_s(now_s);
        let mut place = 0;
        while let Some(&index) = self.considered.get(place) {
            if !waiting(index) {
                self.considered.remove(place);
                continue;
            }
            place += 1;
            let user = &frame.users[index];
            if !user.alive || user.min_time_s > left_s {
                continue;
            }
            if !frame.affords_full_power(user, now_s) {
                self.penalised.push(Penalised::new(index));
                continue;
            }
            self.unpenalised.push(index);
            if one_will_do {
                return;
            }
        }
    }

    /// Works out every penalty at once, which is faster if the slot will take many users.
    pub fn sort(
        &mut self,
        frame: &Frame,
        solver: &mut Solver,
        waiting: impl Fn(usize) -> bool,
        now_s: f64,
    ) {
        for &(_, user) in &self.charging {
            if waiting(user) && frame.users[user].alive {
                self.penalised.push(Penalised::new(user));
            }
        }
        for entry in &mut self.penalised {
            entry.total_s = Some(alone_s(frame, solver, entry.user, now_s));
        }
        self.penalised
            .retain(|entry| entry.total_s < Some(f64::INFINITY));
        let penalty_s = |entry: &Penalised| {
            entry.total_s.unwrap_or_default() - frame.users[entry.user].min_time_s
        };
        self.penalised.sort_unstable_by(|a, b| {
            penalty_s(b)
                .total_cmp(&penalty_s(a))
                .then(b.user.cmp(&a.user))
        });
        self.is_sorted = true;
    }

    /// Takes out the `eligible` user with the least penalty, and its time alone, if that penalty is
    /// below `limit_s`.
    pub fn least_penalised(
        &mut self,
        frame: &Frame,
        solver: &mut Solver,
        eligible: impl Fn(usize) -> bool,
        now_s: f64,
        limit_s: f64,
    ) -> Option<(usize, f64)> {
        if self.is_sorted {
            let next = loop {
                let entry = self.penalised.pop()?;
                if eligible(entry.user) {
                    break entry;
                }
            };
            let total_s = next.total_s?;
            let penalty_s = total_s - frame.users[next.user].min_time_s;
            return (penalty_s < limit_s).then_some((next.user, total_s));
        }
        let mut least_s = limit_s;
        let mut least_user = 0;
        let mut least_place = None;
        let left_s = frame.time_left_s(now_s);
        for place in 0.. {
            if place == self.penalised.len() {
                let Some(user) = self.consider_next(now_s, least_s) else {
                    break;
                };
                self.penalised.push(Penalised::new(user));
            }
            let entry = &mut self.penalised[place];
            let user = &frame.users[entry.user];
            let within_s = left_s.min(user.min_time_s + least_s);
            // Under half duplex even a user that charges may have died in the others' slots.
            if !user.alive || !eligible(entry.user) {
                continue;
            }
            if entry.total_s.is_none() && frame.lacks_energy_within(user, now_s, within_s) {
                continue;
            }
            let total_s = *entry
                .total_s
                .get_or_insert_with(|| alone_s(frame, solver, entry.user, now_s));
            let penalty_s = total_s - user.min_time_s;
            if (penalty_s, entry.user) < (least_s, least_user) {
                least_s = penalty_s;
                least_user = entry.user;
                least_place = Some(place);
            }
        }
        let taken = self.penalised.swap_remove(least_place?);
        Some((taken.user, taken.total_s?))
    }
}
