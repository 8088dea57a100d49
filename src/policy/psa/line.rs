//! PSA's users in order of penalty, worked out only as far as they are asked for.

use crate::power::{Frame, Solver};

/// A user that cannot afford full power now.
#[derive(Debug, Clone, Copy)]
struct Penalised {
    user: usize,
    /// Its earliest finish alone; `None` until it is needed.
    total_s: Option<f64>,
}

#[derive(Debug, Clone, Default)]
pub struct Line {
    /// Users that are still far short of energy, the soonest last. Each has a penalty of at least the time that is
    /// left until its offset here, and is not looked at while another has less.
    charging: Vec<(f64, usize)>,
    /// The others, in index order.
    awake: Vec<usize>,
    /// At this slot: those with no penalty, in index order, and the rest.
    pub unpenalised: Vec<usize>,
    penalised: Vec<Penalised>,
    /// Whether those are all there are, with the least penalty last.
    is_sorted: bool,
}

/// A user's earliest finish alone, which is infinite if there is none by the deadline.
#[inline]
fn alone_s(frame: &Frame, solver: &mut Solver, user: usize, now_s: f64) -> f64 {
    let solve = || {
        solver
            .earliest_finish(frame, &[user], now_s)
            .map(|finish| finish.total_s())
    };
    let total_s = frame
        .starved_duration_s(&frame.users[user], now_s)
        .or_else(solve);
    total_s
        .filter(|&total_s| total_s <= frame.time_left_s(now_s))
        .unwrap_or(f64::INFINITY)
}

impl Line {
    pub fn start_frame(&mut self, frame: &Frame, users: impl Iterator<Item = usize>) {
        self.charging.clear();
        self.awake.clear();
        let count = frame.users.len();
        self.charging.reserve(count);
        self.awake.reserve(count);
        for user in users {
            match frame.energy_floor_s(&frame.users[user]) - frame.users[user].min_time_s {
                offset_s if offset_s > 0.0 => self.charging.push((offset_s, user)),
                _ => self.awake.push(user),
            }
        }
        self.charging.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }

    /// Wakes the next user if its penalty could be as low as `penalty_s`.
    fn wake(&mut self, now_s: f64, penalty_s: f64) -> Option<usize> {
        let (_, user) = self
            .charging
            .pop_if(|(offset_s, _)| *offset_s <= now_s + penalty_s)?;
        self.awake
            .insert(self.awake.partition_point(|&other| other < user), user);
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
        while self.wake(now_s, 0.0).is_some() {}
        self.awake.retain(|&user| waiting(user));
        self.unpenalised.clear();
        self.penalised.clear();
        self.is_sorted = false;
        let left_s = frame.time_left_s(now_s);
        for &index in &self.awake {
            let user = &frame.users[index];
            if !user.alive || user.min_time_s > left_s {
                continue;
            }
            if !frame.affords_full_power(user, now_s) {
                self.penalised.push(Penalised {
                    user: index,
                    total_s: None,
                });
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
        let charging = self
            .charging
            .iter()
            .filter(|&&(_, user)| waiting(user) && frame.users[user].alive);
        self.penalised.extend(charging.map(|&(_, user)| Penalised {
            user,
            total_s: None,
        }));
        for entry in self.penalised.iter_mut() {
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

    /// Takes out the `eligible` user with the least penalty, and its time alone, if that penalty is below `limit_s`.
    pub fn least_penalised(
        &mut self,
        frame: &Frame,
        solver: &mut Solver,
        eligible: impl Fn(usize) -> bool,
        now_s: f64,
        limit_s: f64,
    ) -> Option<(usize, f64)> {
        if self.is_sorted {
            let next =
                std::iter::from_fn(|| self.penalised.pop()).find(|entry| eligible(entry.user))?;
            return Some((next.user, next.total_s?))
                .filter(|&(user, total_s)| total_s - frame.users[user].min_time_s < limit_s);
        }
        let mut least = (limit_s, 0);
        let mut head = None;
        let left_s = frame.time_left_s(now_s);
        for place in 0.. {
            if place == self.penalised.len() {
                let Some(user) = self.wake(now_s, least.0) else {
                    break;
                };
                self.penalised.push(Penalised {
                    user,
                    total_s: None,
                });
            }
            let entry = &mut self.penalised[place];
            let user = &frame.users[entry.user];
            let within_s = left_s.min(user.min_time_s + least.0);
            // Under half duplex even a user that charges may have died in the others' slots.
            if !(user.alive && eligible(entry.user))
                || (entry.total_s.is_none() && frame.lacks_energy_within(user, now_s, within_s))
            {
                continue;
            }
            let total_s = *entry
                .total_s
                .get_or_insert_with(|| alone_s(frame, solver, entry.user, now_s));
            let penalty_s = total_s - user.min_time_s;
            if (penalty_s, entry.user) < least {
                least = (penalty_s, entry.user);
                head = Some(place);
            }
        }
        let taken = self.penalised.swap_remove(head?);
        Some((taken.user, taken.total_s?))
    }
}
