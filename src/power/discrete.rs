//! The earliest finish of radios that have modes, of which the constant rate is the simplest.
//!
//! A slot is as long as its longest air time, so only the members' air times are tried as lengths.
//! For one length, every member starts in its most robust mode, which gives all of them their least
//! powers. A faster mode needs more SINR, and so can only raise the others' powers. So a member that
//! cannot afford its mode in time never will, whatever the others do, and must take the next faster
//! one. That finds the best of all combinations in about as many steps as there are modes.

use smallvec::SmallVec;

use super::group::{Member, SLACK};
use super::{Finish, Frame, Solver};
use crate::model::link::ModeChoice;

/// While power levels are settled, a member without levels gets this much more than it needs, so
/// that the rounds end.
const OVERSHOOT: f64 = 1.0 + 1e-9;
/// Only such a member, in a group at the very edge of what is possible, takes more than a few.
const MOST_ROUNDS: usize = 10_000;

/// Waits, with both ends. There are none if the first is the later.
#[derive(Clone, Copy)]
struct Waits {
    from_s: f64,
    until_s: f64,
}

impl Waits {
    const ANY: Self = Self {
        from_s: 0.0,
        until_s: f64::INFINITY,
    };
    const NONE: Self = Self {
        from_s: f64::INFINITY,
        until_s: f64::NEG_INFINITY,
    };

    fn and(self, other: Self) -> Self {
        Self {
            from_s: self.from_s.max(other.from_s),
            until_s: self.until_s.min(other.until_s),
        }
    }

    fn before(self, wait_s: f64) -> Self {
        Self {
            until_s: wait_s.next_down(),
            ..self
        }
    }

    fn is_empty(self) -> bool {
        self.from_s > self.until_s
    }
}

/// The waits after which a member can afford its mode. One that charges has a shortest, and one
/// that drains a longest.
fn affordable_waits(member: &Member, power_w: f64) -> Waits {
    let need_j = (member.draws.sending_w(power_w) - member.slot_net_w) * member.choice.air_time_s;
    let short_j = need_j - member.spare_j;
    if need_j > member.room_j || (short_j > 0.0 && member.net_w <= 0.0) {
        return Waits::NONE;
    }
    let mut waits = Waits::ANY;
    if member.net_w > 0.0 {
        waits.from_s = (short_j / member.net_w).max(0.0);
    } else if member.net_w < 0.0 {
        waits.until_s = short_j / member.net_w;
    }
    waits
}

impl Solver {
    pub(super) fn discrete(&mut self, frame: &Frame, limit_s: f64) -> Option<Finish> {
        let shortest_s = self.members.iter().map(|member| member.min_time_s);
        let mut length_s = shortest_s.fold(0.0, f64::max);
        let mut best: Option<Finish> = None;
        let mut within_s = limit_s;
        while length_s <= within_s {
            let waits = Waits {
                from_s: 0.0,
                until_s: within_s - length_s,
            };
            if self.choose_most_robust(frame, length_s)
                && let Some(finish) = self.least_wait(frame, waits)
            {
                best = Some(finish);
                within_s = finish.total_s().next_down();
            }
            length_s = self.next_length_s(frame, length_s);
        }
        let best = best?;
        for (place, &(choice, power_w)) in self.best_choices.iter().enumerate() {
            self.members[place].choice = choice;
            self.power_w[place] = power_w;
        }
        Some(best)
    }

    /// The least of the members' air times that is longer than this; infinite if there is none.
    fn next_length_s(&self, frame: &Frame, length_s: f64) -> f64 {
        let mut next_s = f64::INFINITY;
        if !frame.link.has_several_modes() {
            return next_s;
        }
        for member in &self.members {
            for choice in frame.link.choices(frame.users[member.user].load()) {
                if choice.air_time_s > length_s {
                    next_s = next_s.min(choice.air_time_s);
                }
            }
        }
        next_s
    }

    /// False if some member has no mode that fits.
    pub(super) fn choose_most_robust(&mut self, frame: &Frame, slot_s: f64) -> bool {
        for member in &mut self.members {
            let load = frame.users[member.user].load();
            let Some(choice) = frame.link.most_robust(load, slot_s) else {
                return false;
            };
            member.choice = choice;
        }
        true
    }

    /// The slot that starts soonest after one of these waits, in the present modes or faster ones.
    /// Its modes and powers are left in `best_choices`.
    fn least_wait(&mut self, frame: &Frame, mut allowed: Waits) -> Option<Finish> {
        let mut best = None;
        let mut has_new_modes = true;
        while !allowed.is_empty() && (!has_new_modes || self.powers_for_modes(frame)) {
            has_new_modes = false;
            let mut common = allowed;
            for (member, &power_w) in self.members.iter_mut().zip(&self.power_w) {
                let own = affordable_waits(member, power_w).and(allowed);
                if own.is_empty() {
                    let load = frame.users[member.user].load();
                    let Some(faster) = frame.link.next_faster(load, member.choice) else {
                        return best;
                    };
                    member.choice = faster;
                    has_new_modes = true;
                }
                common = common.and(own);
            }
            if has_new_modes {
                continue;
            }
            if !common.is_empty() {
                best = Some(self.keep_as_best(common.from_s));
                allowed = allowed.before(common.from_s);
                continue;
            }
            // One member has drained before another has charged, so one of the two must change.
            if let Some(sooner) = self.least_wait_and_undo(frame, allowed.before(common.from_s)) {
                return Some(sooner);
            }
            allowed.from_s = common.from_s;
            has_new_modes = true;
        }
        best
    }

    fn least_wait_and_undo(&mut self, frame: &Frame, allowed: Waits) -> Option<Finish> {
        let before: SmallVec<[ModeChoice; 8]> =
            self.members.iter().map(|member| member.choice).collect();
        let finish = self.least_wait(frame, allowed);
        for (member, choice) in self.members.iter_mut().zip(before) {
            member.choice = choice;
        }
        finish
    }

    fn keep_as_best(&mut self, wait_s: f64) -> Finish {
        self.best_choices.clear();
        for (member, &power_w) in self.members.iter().zip(&self.power_w) {
            self.best_choices.push((member.choice, power_w));
        }
        Finish {
            wait_s,
            duration_s: self.longest_air_time_s(),
            slope: if wait_s > 0.0 { -1.0 } else { 0.0 },
        }
    }

    pub(super) fn longest_air_time_s(&self) -> f64 {
        let air_times_s = self.members.iter().map(|member| member.choice.air_time_s);
        air_times_s.fold(0.0, f64::max)
    }

    /// Finds the least powers for the members' modes. False if there are none within the limits.
    pub(super) fn powers_for_modes(&mut self, frame: &Frame) -> bool {
        let mut has_levels = false;
        for member in &mut self.members {
            member.inverse_sinr = 1.0 / member.choice.sinr;
            let radio = frame.link.radio(frame.users[member.user].radio);
            has_levels |= !radio.power_levels_w.is_empty();
        }
        self.solve() && self.is_within_limits() && (!has_levels || self.raise_to_levels(frame))
    }

    fn is_within_limits(&self) -> bool {
        let mut senders = self.members.iter().zip(&self.power_w);
        senders.all(|(member, &power_w)| power_w <= member.draws.max_power_w * SLACK)
    }

    /// Rounds each power up to a level, and then raises those that this disturbs, until none is.
    fn raise_to_levels(&mut self, frame: &Frame) -> bool {
        for (member, power_w) in self.members.iter().zip(&mut self.power_w) {
            let radio = frame.link.radio(frame.users[member.user].radio);
            *power_w = radio.level_from_w(*power_w);
        }
        for _ in 0..MOST_ROUNDS {
            if !self.is_within_limits() {
                return false;
            }
            let mut is_settled = true;
            for place in 0..self.members.len() {
                let needed_w = self.needed_w(frame, place);
                if needed_w > self.power_w[place] * SLACK {
                    let radio = frame
                        .link
                        .radio(frame.users[self.members[place].user].radio);
                    let least_w = needed_w.max(self.power_w[place] * OVERSHOOT);
                    self.power_w[place] = radio.level_from_w(least_w);
                    is_settled = false;
                }
            }
            if is_settled {
                return true;
            }
        }
        false
    }

    /// The power that one member needs, given those of the others.
    fn needed_w(&self, frame: &Frame, place: usize) -> f64 {
        let member = &self.members[place];
        let user = &frame.users[member.user];
        let mut interference_w = 0.0;
        for (other, power_w) in self.members.iter().zip(&self.power_w) {
            if other.user != member.user {
                interference_w += power_w * frame.cross_gain(other.user, user);
            }
        }
        member.choice.sinr * (member.unit_power_w + interference_w / user.own_gain)
    }
}
