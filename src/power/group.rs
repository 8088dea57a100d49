//! A group's least powers, by the Perron-Frobenius test.
//!
//! For SINR targets γ the least powers solve `(diag(1/γ) − F)·P = η/g`. A small group's are found
//! by elimination, and a large one's in a subspace. Neither needs an eigenvalue.

use super::elimination::{solve_again, solve_powers};
use super::subspace::Subspace;
use super::{Finish, Frame, NamedModes, Slot};
use crate::model::device::Draws;
use crate::model::link::ModeChoice;
use crate::model::math::exp_m1;

/// From this many members on, methods that do not factorise are faster.
pub const LARGE_GROUP: usize = 64;
/// Limits forgive this much rounding, so that a lone user's time at full power is itself possible.
pub(super) const SLACK: f64 = 1.0 + 1e-12;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Member {
    pub user: usize,
    pub load_s: f64,
    pub min_time_s: f64,
    /// The power that gives an SINR of 1 alone.
    pub unit_power_w: f64,
    /// The charge above the reserve, now.
    pub spare_j: f64,
    /// The most that there can be above the reserve.
    pub room_j: f64,
    /// Harvest less idle draw, during the wait and during the slot.
    pub net_w: f64,
    pub slot_net_w: f64,
    pub draws: Draws,
    pub inverse_sinr: f64,
    /// Unused at the continuous rate.
    pub choice: ModeChoice,
}

/// Working space for power control, so that solving allocates nothing. It remembers the last group
/// solved.
#[derive(Debug, Clone, Default)]
pub struct Solver {
    /// Stop at Newton's estimate, which is good to about 1e-4 but may lie on the infeasible side.
    pub(super) rough: bool,
    pub(super) members: Vec<Member>,
    /// F, row by row.
    coupling: Vec<f64>,
    /// The LU factors, with the pivots inverted.
    factors: Vec<f64>,
    /// In place of those two for a large group. Its unknowns are the powers over `unit_power_w`.
    large: Option<Box<Subspace>>,
    pub(super) power_w: Vec<f64>,
    /// The derivative of each power by the duration.
    pub(super) power_slope: Vec<f64>,
    /// Each member's mode and power, in the best slot that a search over modes has found so far.
    pub(super) best_choices: Vec<(ModeChoice, f64)>,
}

impl Solver {
    /// A solver for ranking groups: about twice as fast, and not fit to propose slots.
    pub fn rough() -> Self {
        Self {
            rough: true,
            ..Self::default()
        }
    }

    /// The earliest finish of `group` from `now_s`, if there is one by the deadline.
    pub fn earliest_finish(
        &mut self,
        frame: &Frame,
        group: &[usize],
        now_s: f64,
    ) -> Option<Finish> {
        self.finish_between(frame, group, now_s, 0.0, frame.time_left_s(now_s))
    }

    /// The earliest finish if it takes at most `limit_s`, which is cheaper to rule out than to
    /// find. `floor_s` is a time that it is known to take at least.
    pub fn finish_between(
        &mut self,
        frame: &Frame,
        group: &[usize],
        now_s: f64,
        floor_s: f64,
        limit_s: f64,
    ) -> Option<Finish> {
        let asleep_s = group.iter().fold(0.0, |longest_s: f64, &user| {
            longest_s.max(frame.wait_to_wake_s(&frame.users[user], now_s))
        });
        if asleep_s == 0.0 {
            return self.finish_once_awake(frame, group, now_s, floor_s, limit_s);
        }
        let floor_s = (floor_s - asleep_s).max(0.0);
        let limit_s = limit_s - asleep_s;
        if !asleep_s.is_finite() {
            return None;
        }
        let finish = self.finish_once_awake(frame, group, now_s + asleep_s, floor_s, limit_s)?;
        Some(Finish {
            wait_s: finish.wait_s + asleep_s,
            slope: -1.0,
            ..finish
        })
    }

    #[inline]
    fn finish_once_awake(
        &mut self,
        frame: &Frame,
        group: &[usize],
        now_s: f64,
        floor_s: f64,
        limit_s: f64,
    ) -> Option<Finish> {
        let limit_s = limit_s.min(frame.time_left_s(now_s));
        if group.is_empty()
            || group
                .iter()
                .any(|&user| frame.users[user].min_time_s > limit_s)
        {
            return None;
        }
        if !frame.link.trades_time_for_power() {
            self.load(frame, group, now_s);
            let finish = self.discrete(frame, limit_s);
            return finish.filter(|finish| finish.total_s() <= limit_s);
        }
        if let [user] = *group
            && let Some((finish, power_w)) = frame.lone_finish(&frame.users[user], now_s)
        {
            self.members.clear();
            self.members.push(Member {
                user,
                ..Member::default()
            });
            self.power_w.resize(1, 0.0);
            self.power_w[0] = power_w;
            return (finish.duration_s <= limit_s).then_some(finish);
        }
        self.load(frame, group, now_s);
        let finish = self.continuous(floor_s, limit_s);
        finish.filter(|finish| finish.total_s() <= limit_s)
    }

    /// The earliest finish as a slot to propose.
    pub fn earliest_slot(&mut self, frame: &Frame, group: &[usize], now_s: f64) -> Option<Slot> {
        self.earliest_finish(frame, group, now_s)
            .map(|finish| self.slot(frame, now_s, finish))
    }

    /// The slot of the group that was solved last.
    pub fn slot(&self, frame: &Frame, now_s: f64, finish: Finish) -> Slot {
        self.slot_at(frame, now_s + finish.wait_s, finish.duration_s)
    }

    #[inline]
    fn slot_at(&self, frame: &Frame, start_s: f64, duration_s: f64) -> Slot {
        let mut slot = Slot::new(start_s, duration_s, self.senders(frame));
        slot.modes = self.modes(frame);
        slot
    }

    /// The modes of the group that was solved last, if there was a choice.
    #[inline]
    pub fn modes(&self, frame: &Frame) -> Option<NamedModes> {
        let modes = self.members.iter().map(|member| member.choice.mode as u32);
        frame
            .link
            .has_several_modes()
            .then(|| Box::new(modes.collect()))
    }

    /// The mode of that group's first member.
    pub fn first_choice(&self) -> ModeChoice {
        self.members[0].choice
    }

    /// A slot of at most `duration_s` in which each member has the mode that would cost it least
    /// alone, or else its most robust one. At the continuous rate it is the slot of least powers.
    #[inline]
    pub fn cheapest_slot(
        &mut self,
        frame: &Frame,
        group: &[usize],
        start_s: f64,
        duration_s: f64,
    ) -> Option<Slot> {
        if frame.link.trades_time_for_power() || group.is_empty() {
            return self.least_power_slot(frame, group, start_s, duration_s);
        }
        self.load(frame, group, start_s);
        for member in &mut self.members {
            member.choice = frame.users[member.user].cheapest_mode(frame.link, duration_s)?;
        }
        let is_possible = self.powers_for_modes(frame)
            || (self.choose_most_robust(frame, duration_s) && self.powers_for_modes(frame));
        is_possible.then(|| self.slot_at(frame, start_s, self.longest_air_time_s()))
    }

    /// The slot that carries every member's demand in `duration_s` at the least powers, if they are
    /// within the limit. Batteries are not looked at. With modes, `duration_s` only has to be long
    /// enough.
    pub fn least_power_slot(
        &mut self,
        frame: &Frame,
        group: &[usize],
        start_s: f64,
        duration_s: f64,
    ) -> Option<Slot> {
        if group.is_empty()
            || !group
                .iter()
                .all(|&user| frame.users[user].min_time_s <= duration_s * SLACK)
        {
            return None;
        }
        if !frame.link.trades_time_for_power() {
            self.load(frame, group, start_s);
            let is_possible =
                self.choose_most_robust(frame, duration_s) && self.powers_for_modes(frame);
            return is_possible.then(|| self.slot_at(frame, start_s, duration_s));
        }
        if let [index] = *group {
            let user = &frame.users[index];
            let limit_w = user.draws.max_power_w;
            let power_w = user.power_alone_w(frame.link, duration_s);
            let is_allowed = power_w <= limit_w * SLACK;
            return is_allowed
                .then(|| Slot::new(start_s, duration_s, [(index, power_w.min(limit_w))]));
        }
        self.load(frame, group, start_s);
        if !self.powers_for_duration(duration_s) {
            return None;
        }
        let mut senders = self.members.iter().zip(&self.power_w);
        let is_allowed =
            senders.all(|(member, &power_w)| power_w <= member.draws.max_power_w * SLACK);
        is_allowed.then(|| Slot::new(start_s, duration_s, self.senders(frame)))
    }

    /// The members and powers of the group that was solved last.
    pub fn senders(&self, frame: &Frame) -> impl Iterator<Item = (usize, f64)> {
        self.members
            .iter()
            .zip(&self.power_w)
            .map(move |(member, power_w)| {
                (
                    member.user,
                    power_w.min(frame.users[member.user].draws.max_power_w),
                )
            })
    }

    fn load(&mut self, frame: &Frame, group: &[usize], now_s: f64) {
        let size = group.len();

        self.members.clear();
        for &index in group {
            let user = &frame.users[index];
            self.members.push(Member {
                user: index,

                load_s: user.load_s,
                min_time_s: user.min_time_s,
                unit_power_w: 1.0 / user.snr_per_watt,
                spare_j: frame.spare_j(user, now_s),
                room_j: user.battery.capacity_j - user.kept_j,
                draws: user.draws,
                net_w: user.battery.net_w(),
                slot_net_w: user.slot_net_w(),
                inverse_sinr: 0.0,
                choice: ModeChoice::default(),
            });
        }
        self.power_w.resize(size, 0.0);
        self.power_slope.resize(size, 0.0);
        if size >= LARGE_GROUP {
            return self.load_large(frame, group);
        }
        self.coupling.resize(size * size, 0.0);
        self.factors.resize(size * size, 0.0);
        for (&index, row) in group.iter().zip(self.coupling.chunks_exact_mut(size)) {
            // Negated, as the system has it. The diagonal is overwritten before each elimination.
            let user = &frame.users[index];
            let scale = -1.0 / frame.users[index].own_gain;
            for (entry, &other) in row.iter_mut().zip(group) {
                *entry = scale * frame.cross_gain(other, user);
            }
        }
    }

    fn load_large(&mut self, frame: &Frame, group: &[usize]) {
        let large = self.large.get_or_insert_default();
        let scale = -frame.link.interference_scale();
        let victim = |&index: &usize| {
            (
                frame.users[index].cell,
                scale * frame.users[index].snr_per_watt / frame.users[index].own_gain,
            )
        };
        let victims: Vec<_> = group.iter().map(victim).collect();
        large.coupling.clear();
        for (place, member) in self.members.iter().enumerate() {
            let gains = frame.gains.row(member.user);
            large.coupling.extend(
                victims
                    .iter()
                    .map(|&(cell, per_noise)| gains[cell] * per_noise * member.unit_power_w),
            );
            large.coupling[place * (group.len() + 1)] = 0.0;
        }
        large.forget();
    }

    /// Finds the least powers that carry every demand in `duration_s`. False if none do.
    #[inline]
    pub(super) fn powers_for_duration(&mut self, duration_s: f64) -> bool {
        // Demands are usually equal, and then one exponential serves all.
        let mut load_s = f64::NAN;
        let mut inverse_sinr = 0.0;
        for member in &mut self.members {
            if member.load_s != load_s {
                load_s = member.load_s;
                inverse_sinr = 1.0 / exp_m1(load_s / duration_s);
            }
            member.inverse_sinr = inverse_sinr;
        }
        self.solve()
    }

    pub(super) fn solve(&mut self) -> bool {
        let size = self.members.len();
        if size >= LARGE_GROUP {
            return self.solve_large();
        }
        self.factors.copy_from_slice(&self.coupling);
        for (index, member) in self.members.iter().enumerate() {
            self.factors[index * size + index] = member.inverse_sinr;
            self.power_w[index] = member.unit_power_w;
        }
        solve_powers(&mut self.factors, &mut self.power_w)
    }

    /// Differentiates the powers just found for `duration_s`, reusing their factors.
    pub(super) fn differentiate(&mut self, duration_s: f64) {
        let per_second_squared = 1.0 / (duration_s * duration_s);
        for ((member, power_w), slope) in self
            .members
            .iter()
            .zip(&self.power_w)
            .zip(&mut self.power_slope)
        {
            *slope = -member.inverse_sinr_slope(per_second_squared) * power_w;
        }
        if self.members.len() >= LARGE_GROUP {
            self.differentiate_large();
        } else {
            solve_again(&self.factors, &mut self.power_slope);
        }
    }

    fn solve_large(&mut self) -> bool {
        let large = self.large.get_or_insert_default();
        large.set_diagonal(self.members.iter().map(|member| member.inverse_sinr));
        self.power_w.fill(1.0);
        let exist = large.solve(&mut self.power_w, if self.rough { 1e-4 } else { 5e-12 });
        for (power_w, member) in self.power_w.iter_mut().zip(&self.members) {
            *power_w *= member.unit_power_w;
        }
        exist
    }

    /// Slopes only steer Newton's method, and carry the powers over a relative step of 2e-6 at
    /// most.
    fn differentiate_large(&mut self) {
        for (slope, member) in self.power_slope.iter_mut().zip(&self.members) {
            *slope /= member.unit_power_w;
        }
        self.large
            .get_or_insert_default()
            .solve(&mut self.power_slope, if self.rough { 1e-2 } else { 1e-6 });
        for (slope, member) in self.power_slope.iter_mut().zip(&self.members) {
            *slope *= member.unit_power_w;
        }
    }
}

impl Member {
    /// The derivative of `1/γ` by the duration `t`, given `1/t²`.
    pub fn inverse_sinr_slope(&self, per_second_squared: f64) -> f64 {
        self.inverse_sinr * (1.0 + self.inverse_sinr) * self.load_s * per_second_squared
    }
}
