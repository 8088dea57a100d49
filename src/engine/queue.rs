//! The event queue.
//!
//! A user's battery event moves whenever one of its rates changes, so those live in a priority
//! queue that is keyed by user. The frame's end, the next step of the schedule and the ends of
//! transmissions are few and fixed, and are kept beside it.

use std::cmp::Reverse;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;

/// What the engine does next. Turns of one instant come in this order, and then by user.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    TransmissionEnd,
    SlotEnd,
    FrameEnd,
    BatteryFull,
    /// A user could now die or restart, so it must be told of each pause of the supply.
    Watch,
    Death,
    Restart,
    SlotStart,
    /// Ask the policy.
    Decide,
}

impl Turn {
    const ALL: [Self; 9] = [
        Self::TransmissionEnd,
        Self::SlotEnd,
        Self::FrameEnd,
        Self::BatteryFull,
        Self::Watch,
        Self::Death,
        Self::Restart,
        Self::SlotStart,
        Self::Decide,
    ];
}

/// A turn that has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Due {
    pub offset_s: f64,
    pub turn: Turn,
    /// 0 for a turn that is no user's.
    pub user: usize,
}

/// An offset, a turn and a user, packed so that they sort in that order. The bits of an offset sort
/// as the offset does, because it is not negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u128);

impl Moment {
    const NEVER: Self = Self(u128::MAX);

    #[inline]
    fn new(offset_s: f64, turn: Turn, user: usize) -> Self {
        Self(u128::from(offset_s.abs().to_bits()) << 64 | (turn as u128) << 32 | user as u128)
    }

    #[inline]
    fn user(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    fn unpack(self) -> Due {
        Due {
            offset_s: f64::from_bits((self.0 >> 64) as u64),
            turn: Turn::ALL[(self.0 >> 32) as u32 as usize],
            user: self.user(),
        }
    }
}

pub struct Queue {
    frame_end: Moment,
    /// The slot's start or end, or the next decision.
    schedule: Moment,
    /// Latest first.
    transmission_ends: Vec<Moment>,
    /// Each user's one battery event, if it has one.
    batteries: PriorityQueue<usize, Reverse<Moment>, FxBuildHasher>,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            frame_end: Moment::NEVER,
            schedule: Moment::NEVER,
            transmission_ends: Vec::new(),
            batteries: PriorityQueue::with_default_hasher(),
        }
    }

    pub fn clear(&mut self) {
        self.frame_end = Moment::NEVER;
        self.schedule = Moment::NEVER;
        self.transmission_ends.clear();
        self.batteries.clear();
    }

    pub fn end_frame_at(&mut self, offset_s: f64) {
        self.frame_end = Moment::new(offset_s, Turn::FrameEnd, 0);
    }

    /// Sets the schedule's next step.
    #[inline]
    pub fn schedule(&mut self, offset_s: f64, turn: Turn) {
        self.schedule = Moment::new(offset_s, turn, 0);
    }

    #[inline]
    pub fn end_transmission_at(&mut self, offset_s: f64, user: usize) {
        let moment = Moment::new(offset_s, Turn::TransmissionEnd, user);
        self.transmission_ends.push(moment);
        // One pass of insertion sort: these are a handful.
        let mut place = self.transmission_ends.len() - 1;
        while place > 0 && self.transmission_ends[place - 1] < moment {
            self.transmission_ends.swap(place - 1, place);
            place -= 1;
        }
    }

    pub fn cancel_transmission_end(&mut self, user: usize) {
        self.transmission_ends
            .retain(|moment| moment.user() != user);
    }

    /// Schedules a user's battery event, or moves the one that it has.
    #[inline(never)]
    pub fn move_battery_event(&mut self, offset_s: f64, turn: Turn, user: usize) {
        self.batteries
            .push(user, Reverse(Moment::new(offset_s, turn, user)));
    }

    #[inline]
    pub fn cancel_battery_event(&mut self, user: usize) {
        if !self.batteries.is_empty() {
            self.remove_battery_event(user);
        }
    }

    #[inline(never)]
    fn remove_battery_event(&mut self, user: usize) {
        self.batteries.remove(&user);
    }

    #[inline(never)]
    fn pop_battery_event(&mut self) {
        self.batteries.pop();
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Due> {
        let transmission = self
            .transmission_ends
            .last()
            .copied()
            .unwrap_or(Moment::NEVER);
        let next = self.schedule.min(transmission).min(self.frame_end);
        if let Some((_, &Reverse(battery))) = self.batteries.peek()
            && battery < next
        {
            self.pop_battery_event();
            return Some(battery.unpack());
        }
        if next == Moment::NEVER {
            return None;
        }
        if next == self.schedule {
            self.schedule = Moment::NEVER;
        } else if next == transmission {
            self.transmission_ends.pop();
        } else {
            self.frame_end = Moment::NEVER;
        }
        Some(next.unpack())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(queue: &mut Queue) -> Vec<(f64, Turn, usize)> {
        let all = std::iter::from_fn(|| queue.pop());
        all.map(|due| (due.offset_s, due.turn, due.user)).collect()
    }

    #[test]
    fn turns_come_by_offset_then_kind_then_user() {
        let mut queue = Queue::new();
        queue.end_frame_at(2.0);
        queue.schedule(1.0, Turn::Decide);
        queue.move_battery_event(1.0, Turn::Death, 4);
        queue.move_battery_event(1.0, Turn::Death, 3);
        queue.move_battery_event(1.0, Turn::Watch, 7);
        queue.move_battery_event(2.0, Turn::Restart, 0);
        queue.end_transmission_at(1.0, 5);
        queue.end_transmission_at(0.5, 6);
        let expected = [
            (0.5, Turn::TransmissionEnd, 6),
            (1.0, Turn::TransmissionEnd, 5),
            (1.0, Turn::Watch, 7),
            (1.0, Turn::Death, 3),
            (1.0, Turn::Death, 4),
            (1.0, Turn::Decide, 0),
            (2.0, Turn::FrameEnd, 0),
            (2.0, Turn::Restart, 0),
        ];
        assert_eq!(drain(&mut queue), expected);
    }

    #[test]
    fn transmissions_end_in_order_however_they_were_added_and_one_can_be_cancelled() {
        let mut queue = Queue::new();
        for (user, offset_s) in [2.0, 5.0, 1.0, 4.0, 3.0].into_iter().enumerate() {
            queue.end_transmission_at(offset_s, user);
        }
        queue.cancel_transmission_end(3);
        let users: Vec<_> = drain(&mut queue).iter().map(|due| due.2).collect();
        assert_eq!(users, [2, 0, 4, 1]);
    }

    #[test]
    fn nothing_is_left_for_the_next_frame() {
        let mut queue = Queue::new();
        queue.end_frame_at(2.0);
        queue.schedule(1.0, Turn::Decide);
        queue.end_transmission_at(1.0, 0);
        queue.move_battery_event(3.0, Turn::Death, 0);
        queue.clear();
        assert_eq!(queue.pop(), None);
    }

    #[test]
    fn a_user_has_only_its_latest_battery_event() {
        let mut queue = Queue::new();
        queue.move_battery_event(1.0, Turn::Death, 0);
        queue.move_battery_event(2.0, Turn::Death, 1);
        queue.move_battery_event(3.0, Turn::Restart, 0);
        queue.cancel_battery_event(1);
        assert_eq!(drain(&mut queue), [(3.0, Turn::Restart, 0)]);
    }
}
