//! The paper's penalty based scheduling algorithm (Algorithm 3), and its form with one user per
//! slot.
//!
//! The result is the algorithm's own, but most of its root searches are never run. Whether a user
//! lowers the penalty is a question about one known duration, which a bound or a single feasibility
//! test answers. Most newcomers change the finish by far less than they may, and a [`Witness`]
//! admits them without finding it.

mod order;

use super::plan::Greedy;
use super::{Decision, Policy, Slot, View};
use crate::model::math::exp_m1;
use crate::power::{Finish, Frame, LARGE_GROUP, NamedModes, Solver, User, Witness};
use order::PenaltyOrder;

/// What the cheap tests say of a newcomer.
enum Admission {
    Joins,
    StaysOut,
    /// It needs the exact test.
    Undecided,
}

/// The built-in `psa`, for policies that build on it or fall back to it.
#[derive(Debug, Clone, Default)]
pub struct Psa {
    /// Whether each slot has one user.
    alone: bool,
    solver: Solver,
    frame_seen: Option<u32>,
    order: PenaltyOrder,
    cell_taken: Vec<bool>,
    group: Vec<usize>,
    witness: Witness,
    /// The slot of the group's first members. The witness has admitted any others.
    senders: Vec<(usize, f64)>,
    modes: Option<NamedModes>,
    wait_s: f64,
    duration_s: f64,
    /// The group's earliest finish, τ; or a time that it takes at least, while some are only
    /// admitted.
    total_s: f64,
    /// The sum of its members' times alone at full power.
    min_times_s: f64,
}

impl Psa {
    /// The slots that it would send from the frame's start, if only these users had demand.
    pub fn plan_frame(&mut self, view: &View, users: &[usize]) -> Vec<Slot> {
        let mut users = users.to_vec();
        users.sort_unstable();
        users.dedup();
        self.plan(&view.frame, &users).slots
    }

    /// The same with groups of one: the paper's MPA.
    pub(crate) fn alone() -> Self {
        Self {
            alone: true,
            ..Self::default()
        }
    }

    /// A newcomer must bring the penalty below both the group's and zero. So it may take this long,
    /// plus its own time at full power.
    fn allowance_s(&self) -> f64 {
        if self.group.is_empty() {
            f64::INFINITY
        } else {
            self.total_s.min(self.min_times_s)
        }
    }

    /// The most that the allowance can be, while the witness's members may have raised it.
    fn most_allowance_s(&self) -> f64 {
        if self.senders.len() < self.group.len() {
            self.witness.duration_s().min(self.min_times_s)
        } else {
            self.allowance_s()
        }
    }

    /// Finds the group's earliest finish, if it takes at most `limit_s`, and makes that the slot.
    fn solve(&mut self, frame: &Frame, now_s: f64, floor_s: f64, limit_s: f64) -> bool {
        let finish = self
            .solver
            .finish_between(frame, &self.group, now_s, floor_s, limit_s);
        if let Some(finish) = finish {
            self.adopt(frame, finish);
        }
        finish.is_some()
    }

    /// Makes the group that was solved last the slot.
    fn adopt(&mut self, frame: &Frame, finish: Finish) {
        self.senders.clear();
        self.senders.extend(self.solver.senders(frame));
        self.modes = self.solver.modes(frame);
        self.wait_s = finish.wait_s;
        self.duration_s = finish.duration_s;
        self.total_s = finish.total_s();
    }

    /// Brings the slot up to date with the members that the witness has admitted.
    fn catch_up(&mut self, frame: &Frame, now_s: f64) {
        // The witness has shown that they can finish. Should rounding ever hide that, they send in
        // a later slot.
        if self.senders.len() < self.group.len()
            && !self.solve(frame, now_s, self.total_s, self.witness.duration_s())
        {
            self.group.truncate(self.senders.len());
        }
    }

    fn judge(&mut self, frame: &Frame, now_s: f64, index: usize, alone_s: f64) -> Admission {
        let own_s = frame.users[index].min_time_s;
        let least_s = self.allowance_s() + own_s;
        let most_s = self.most_allowance_s() + own_s;
        if alone_s >= most_s || self.is_hopeless(frame, index, most_s) {
            return Admission::StaysOut;
        }
        let admitted_within_s = self.witness.duration_s();
        let limit_s = least_s.min(frame.time_left_s(now_s));
        let floor_s = self.total_s.max(alone_s);
        let is_slot_up_to_date = self.senders.len() == self.group.len();
        self.group.push(index);
        let admission =
            if floor_s < limit_s && self.witness.proves(frame, &self.group, now_s, limit_s) {
                Admission::Joins
            } else if is_slot_up_to_date {
                Admission::Undecided
            } else {
                // The newcomer's own finish usually settles it, and the group's present one is then
                // not needed.
                self.witness.start_again(admitted_within_s);
                let finish = self
                    .solver
                    .finish_between(frame, &self.group, now_s, floor_s, most_s);
                match finish {
                    Some(finish) if finish.total_s() < least_s => {
                        self.adopt(frame, finish);
                        Admission::Joins
                    }
                    Some(_) => Admission::Undecided,
                    None => Admission::StaysOut,
                }
            };
        self.group.pop();
        admission
    }

    /// Makes the slot that of one user, who takes `alone_s` with no wait.
    #[inline]
    fn adopt_alone(&mut self, user: &User, index: usize, alone_s: f64) {
        let mut power_w = user.draws.max_power_w;
        if alone_s != user.min_time_s {
            power_w = (exp_m1(user.load_s / alone_s) / user.snr_per_watt).min(power_w);
        }
        self.senders.clear();
        self.senders.push((index, power_w));
        self.wait_s = 0.0;
        self.duration_s = alone_s;
        self.total_s = alone_s;
    }

    /// Adds the user, who takes `alone_s` by itself, to the group if that lowers the penalty.
    fn offer(&mut self, frame: &Frame, now_s: f64, index: usize, alone_s: f64) {
        let user = &frame.users[index];
        if !self.group.is_empty() {
            match self.judge(frame, now_s, index, alone_s) {
                Admission::Joins => {
                    self.total_s = self.total_s.max(alone_s);
                    self.group.push(index);
                    self.count_in(user);
                    return;
                }
                Admission::StaysOut => return,
                Admission::Undecided => self.catch_up(frame, now_s),
            }
            self.witness.clear();
        }
        let floor_s = self.total_s.max(alone_s);
        let limit_s = self.allowance_s() + user.min_time_s;
        if floor_s >= limit_s || self.is_hopeless(frame, index, limit_s) {
            return;
        }
        self.group.push(index);
        if self.group.len() == 1 && !frame.waiting_may_help(user, now_s) {
            // The order has found the first member's duration already.
            self.adopt_alone(user, index, alone_s);
        } else if !self.solve(frame, now_s, floor_s, limit_s) {
            self.group.pop();
            return;
        }
        self.count_in(user);
    }

    fn count_in(&mut self, user: &User) {
        self.min_times_s += user.min_time_s;
        self.cell_taken[user.cell] = true;
    }

    /// Whether the newcomer and one member alone could not make `limit_s`. With one pair this costs
    /// less than a full test only in a large group.
    fn is_hopeless(&self, frame: &Frame, index: usize, limit_s: f64) -> bool {
        const WORTHWHILE_FROM: usize = 4;
        if self.group.len() < WORTHWHILE_FROM || !frame.link.trades_time_for_power() {
            return false;
        }
        let newcomer = &frame.users[index];
        let sinr = |user: &User| exp_m1(user.load_s / limit_s);
        let own_sinr = sinr(newcomer);
        // The closed form of the least powers for two.
        let least_w = own_sinr / newcomer.snr_per_watt;
        self.group.iter().any(|&other| {
            let member = &frame.users[other];
            let member_sinr = if member.load_s == newcomer.load_s {
                own_sinr
            } else {
                sinr(member)
            };
            let caused = member_sinr * frame.cross_gain(index, member) / member.own_gain;
            let suffered = own_sinr * frame.cross_gain(other, newcomer) / newcomer.own_gain;
            let member_least_w = member_sinr / member.snr_per_watt;
            let room = (1.0 - caused * suffered) * (1.0 + 1e-9);
            least_w + suffered * member_least_w > room * newcomer.draws.max_power_w
                || member_least_w + caused * least_w > room * member.draws.max_power_w
        })
    }

    fn is_full(&self) -> bool {
        let most_users = if self.alone { 1 } else { self.cell_taken.len() };
        self.group.len() == most_users
    }
}

impl Greedy for Psa {
    fn start_frame(&mut self, frame: &Frame, users: impl Iterator<Item = usize>) {
        self.order.start_frame(frame, users);
    }

    fn next_slot(
        &mut self,
        frame: &Frame,
        waiting: impl Fn(usize) -> bool,
        now_s: f64,
    ) -> Option<Slot> {
        // A wait that everyone shares, as for the schedule, is nobody's penalty.
        let now_s = now_s.max(self.order.first_ready_s);
        if now_s.is_infinite() {
            return None;
        }
        self.order.start_slot(frame, &waiting, now_s, self.alone);
        if frame.cell_count() >= LARGE_GROUP && !self.alone {
            self.order.sort(frame, &mut self.solver, &waiting, now_s);
        }
        self.cell_taken.clear();
        self.cell_taken.resize(frame.cell_count(), false);
        self.group.clear();
        self.senders.clear();
        self.witness.clear();
        self.total_s = 0.0;
        self.min_times_s = 0.0;
        for place in 0..self.order.unpenalised.len() {
            let user = self.order.unpenalised[place];
            if !self.cell_taken[frame.users[user].cell] {
                self.offer(frame, now_s, user, frame.users[user].min_time_s);
            }
        }
        // A user whose own penalty passes the allowance cannot join, and nor can any after it.
        while !self.is_full() {
            let eligible = |user: usize| !self.cell_taken[frame.users[user].cell] && waiting(user);
            let limit_s = self.most_allowance_s();
            let Some((user, alone_s)) =
                self.order
                    .least_penalised(frame, &mut self.solver, eligible, now_s, limit_s)
            else {
                break;
            };
            self.offer(frame, now_s, user, alone_s);
        }
        self.catch_up(frame, now_s);
        if self.group.is_empty() {
            return None;
        }
        let senders = self.senders.iter().copied();
        let mut slot = Slot::new(now_s + self.wait_s, self.duration_s, senders);
        slot.modes = self.modes.take();
        Some(slot)
    }
}

impl Policy for Psa {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        // A policy that wraps this one may skip a frame's first call.
        let is_new_frame = self.frame_seen != Some(view.frame_index);
        self.frame_seen = Some(view.frame_index);
        if is_new_frame || view.is_before_schedule() {
            self.start_frame(&view.frame, 0..view.user_count());
        }
        self.next_slot(&view.frame, |user| view.demand_bits(user) > 0.0, view.now_s)
            .into()
    }
}
