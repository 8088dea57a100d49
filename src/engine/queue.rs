//! The event queue. Battery events move whenever a rate changes, and live in a priority queue. The frame's end,
//! the next step of the schedule and the ends of transmissions are few and fixed, and are kept beside it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::EventKind;

/// A half-duplex alert takes the place in the queue that a full battery has under full duplex, just before a death or a restart.
pub const ALERT: EventKind = EventKind::BatteryFull;

/// What an event does to the engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Event(EventKind),
    /// Ask the policy. It comes after every event of its instant.
    Decide,
}

/// An offset, a step and a user, packed so that they sort in that order. The bits of an offset sort as the offset
/// does, because it is not negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u128);

impl Moment {
    const NEVER: Self = Self(u128::MAX);

    #[inline]
    fn new(offset_s: f64, step: Turn, user: usize) -> Self {
        let rank = if let Turn::Event(kind) = step {
            kind as usize
        } else {
            EventKind::ALL.len()
        };
        Self(u128::from(offset_s.abs().to_bits()) << 64 | (rank as u128) << 32 | user as u128)
    }

    #[inline]
    fn user(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline]
    fn unpack(self) -> (f64, Turn, usize) {
        let step = EventKind::ALL
            .get((self.0 >> 32) as u32 as usize)
            .map_or(Turn::Decide, |&kind| Turn::Event(kind));
        (f64::from_bits((self.0 >> 64) as u64), step, self.user())
    }
}

pub struct Queue {
    frame_end: Moment,
    /// The slot's start or end, or the next decision.
    schedule: Moment,
    /// Latest first.
    transmission_ends: Vec<Moment>,
    /// Each user's one battery event.
    due: Vec<Moment>,
    /// Those, and earlier versions that are dropped when they reach the top.
    batteries: BinaryHeap<Reverse<Moment>>,
}

impl Queue {
    pub fn new(users: usize) -> Self {
        let due = vec![Moment::NEVER; users];
        let batteries = BinaryHeap::with_capacity(users);
        Self {
            frame_end: Moment::NEVER,
            schedule: Moment::NEVER,
            transmission_ends: Vec::new(),
            due,
            batteries,
        }
    }

    pub fn clear(&mut self) {
        self.frame_end = Moment::NEVER;
        self.schedule = Moment::NEVER;
        self.transmission_ends.clear();
        self.batteries.clear();
        self.due.fill(Moment::NEVER);
    }

    pub fn end_frame_at(&mut self, offset_s: f64) {
        self.frame_end = Moment::new(offset_s, Turn::Event(EventKind::FrameEnd), 0);
    }

    /// Sets the schedule's next step.
    #[inline]
    pub fn schedule(&mut self, offset_s: f64, step: Turn) {
        self.schedule = Moment::new(offset_s, step, 0);
    }

    #[inline]
    pub fn end_transmission_at(&mut self, offset_s: f64, user: usize) {
        let moment = Moment::new(offset_s, Turn::Event(EventKind::TransmissionEnd), user);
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
    #[inline]
    pub fn move_battery_event(&mut self, offset_s: f64, kind: EventKind, user: usize) {
        self.due[user] = Moment::new(offset_s, Turn::Event(kind), user);
        self.batteries.push(Reverse(self.due[user]));
    }

    #[inline]
    pub fn cancel_battery_event(&mut self, user: usize) {
        self.due[user] = Moment::NEVER;
    }

    /// Takes the next event: its offset, step and user.
    #[inline]
    pub fn pop(&mut self) -> Option<(f64, Turn, usize)> {
        let transmission = self
            .transmission_ends
            .last()
            .copied()
            .unwrap_or(Moment::NEVER);
        let next = self.schedule.min(transmission).min(self.frame_end);
        while let Some(&Reverse(battery)) = self.batteries.peek().filter(|battery| battery.0 < next)
        {
            self.batteries.pop();
            if battery == self.due[battery.user()] {
                self.due[battery.user()] = Moment::NEVER;
                return Some(battery.unpack());
            }
        }
        match next {
            Moment::NEVER => return None,
            _ if next == self.schedule => self.schedule = Moment::NEVER,
            _ if next == transmission => drop(self.transmission_ends.pop()),
            _ => self.frame_end = Moment::NEVER,
        }
        Some(next.unpack())
    }
}
