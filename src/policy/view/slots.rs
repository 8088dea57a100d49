//! What a policy may ask of power control: which slots are possible, and what they cost.

use super::View;
use crate::power::{Slot, cheapest_duration_s, cheapest_durations_s};

impl View<'_> {
    /// The slot in which `group` finishes soonest, with its wait and least powers.
    ///
    /// `None` if they cannot all finish by the deadline and keep their reserves, or if `group` is
    /// not a set of pending users from different cells.
    pub fn earliest_finish(&self, group: &[usize]) -> Option<Slot> {
        if !self.is_group(group) {
            return None;
        }
        let mut solver = self.solver.borrow_mut();
        solver.earliest_slot(&self.frame, group, self.now_s)
    }

    /// The same for a group that is known to take at least `least_s` from now, such as the longest
    /// [`Self::time_alone_s`] of its members. The search starts there, and so is quicker.
    pub fn earliest_finish_from(&self, group: &[usize], least_s: f64) -> Option<Slot> {
        if !self.is_group(group) {
            return None;
        }
        let mut solver = self.solver.borrow_mut();
        let finish =
            solver.finish_between(&self.frame, group, self.now_s, least_s, f64::INFINITY)?;
        Some(solver.slot(&self.frame, self.now_s, finish))
    }

    /// How long the user would take alone from now, with any wait for charge. `None` if it is not
    /// pending, or cannot finish.
    pub fn time_alone_s(&self, user: usize) -> Option<f64> {
        if !self.frame.users[user].is_pending() {
            return None;
        }
        let mut solver = self.solver.borrow_mut();
        let finish = solver.earliest_finish(&self.frame, &[user], self.now_s)?;
        Some(finish.total_s())
    }

    /// Whether [`Self::earliest_finish`] has a slot for the user alone, which is often quicker to
    /// tell than to find.
    pub fn can_finish(&self, user: usize) -> bool {
        let state = &self.frame.users[user];
        let at_once = state.is_pending()
            && state.min_time_s <= self.frame.time_left_s(self.now_s)
            && self.frame.affords_full_power(state, self.now_s);
        at_once || self.time_alone_s(user).is_some()
    }

    /// The earliest finish for as many of `users` as can go together: each in turn is kept if the
    /// group stays possible.
    ///
    /// `None` if none of them can finish.
    pub fn best_effort(&self, users: &[usize]) -> Option<Slot> {
        if let Some(slot) = self.earliest_finish(users) {
            return Some(slot);
        }
        let mut group = Vec::new();
        let mut slot = None;
        for &user in users {
            group.push(user);
            if let Some(larger) = self.earliest_finish(&group) {
                slot = Some(larger);
            } else {
                group.pop();
            }
        }
        slot
    }

    /// The slot with the given timing in which `group` delivers at the least powers. It does not
    /// look at batteries or the deadline; [`Self::available_j`] does.
    ///
    /// `None` if no powers within the limit do, or if `group` is not a set of pending users from
    /// different cells.
    #[inline]
    pub fn least_powers(&self, group: &[usize], start_s: f64, duration_s: f64) -> Option<Slot> {
        if !self.is_group(group) || !duration_s.is_finite() {
            return None;
        }
        let mut solver = self.solver.borrow_mut();
        solver.least_power_slot(&self.frame, group, start_s, duration_s)
    }

    /// The same with an eye to energy. With modes, each member takes the one that costs it least of
    /// those that fit in `duration_s`, and the slot is cut to the longest air time.
    #[inline]
    pub fn cheapest_slot(&self, group: &[usize], start_s: f64, duration_s: f64) -> Option<Slot> {
        if !self.is_group(group) || !duration_s.is_finite() {
            return None;
        }
        let mut solver = self.solver.borrow_mut();
        solver.cheapest_slot(&self.frame, group, start_s, duration_s)
    }

    /// The duration at which the user's demand costs least if it sends alone. Sending more slowly
    /// radiates less, but keeps the circuit on for longer. It may be longer than the frame.
    pub fn cheapest_duration_s(&self, user: usize) -> f64 {
        cheapest_duration_s(&self.frame, &self.frame.users[user])
    }

    /// The same for each of several users, which is quicker than asking for one after another.
    pub fn cheapest_durations_s(&self, users: &[usize]) -> Vec<f64> {
        cheapest_durations_s(&self.frame, users)
    }

    /// What the user draws, on top of idling, to send its demand alone in a slot of `duration_s`.
    /// That must be at least [`Self::min_time_s`], or the power would be over its limit.
    #[inline]
    pub fn cost_alone_j(&self, user: usize, duration_s: f64) -> f64 {
        self.frame.users[user].cost_alone_j(self.frame.link, duration_s)
    }

    /// The factor by which the user's gain could fall before it cannot send its demand alone in a
    /// slot of `duration_s`, at full power.
    pub fn most_fade_margin(&self, user: usize, duration_s: f64) -> f64 {
        let user = &self.frame.users[user];
        let needed_sinr = self.frame.link.needed_sinr(user.load(), duration_s);
        user.snr_per_watt * user.draws.max_power_w / needed_sinr
    }

    /// The charge that the user has at least at a later offset, if it only idles and no other slot
    /// comes first.
    #[inline]
    pub fn planned_battery_j(&self, user: usize, offset_s: f64) -> f64 {
        self.frame.level_j(&self.frame.users[user], offset_s)
    }

    /// The most that a transmission with this timing may cost the user, if it is to keep its
    /// reserve. It counts the harvest until the end of the slot.
    #[inline]
    pub fn available_j(&self, user: usize, start_s: f64, duration_s: f64) -> f64 {
        let user = &self.frame.users[user];
        self.frame.spare_j(user, start_s) + user.slot_net_w() * duration_s + user.draws.wake_j
    }

    /// Whether the user is ready at this offset, and has the energy to wake its radio.
    #[inline]
    pub fn can_wake(&self, user: usize, offset_s: f64) -> bool {
        self.frame.wait_to_wake_s(&self.frame.users[user], offset_s) == 0.0
    }

    #[inline]
    fn is_group(&self, group: &[usize]) -> bool {
        match *group {
            [user] => self
                .frame
                .users
                .get(user)
                .is_some_and(|state| state.is_pending()),
            _ => self.group_fault(group).is_none(),
        }
    }

    /// Why `group` is not a set of pending users from different cells; `None` if it is one.
    pub fn group_fault(&self, group: &[usize]) -> Option<String> {
        for (place, &user) in group.iter().enumerate() {
            let Some(state) = self.frame.users.get(user) else {
                return Some(format!("there is no user {user}"));
            };
            if !state.is_pending() {
                return Some(format!("user {user} is dead or has nothing left to send"));
            }
            let cell = state.cell;
            if let Some(rival) = group[..place]
                .iter()
                .find(|&&other| self.cell(other) == cell)
            {
                return Some(format!("users {rival} and {user} are both in cell {cell}"));
            }
        }
        None
    }
}
