//! The event queue. Each owner has at most one event pending, which moves when a rate changes.

use std::cmp::Reverse;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;

use super::EventKind;

/// What an event does to the engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Event(EventKind),
    /// Ask the policy. It sorts after every event.
    Decide,
}

/// Whose event it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Owner {
    Frame,
    /// The slot's start or end, or the next decision.
    Schedule,
    Radio(u32),
    Battery(u32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    /// The bits of an offset, which sort as the offset does because it is not negative.
    offset: u64,
    step: Step,
    user: u32,
}

#[derive(Default)]
pub struct Queue(PriorityQueue<Owner, Reverse<Moment>, FxBuildHasher>);

impl Queue {
    /// Schedules the owner's event, or moves the one that it has.
    #[inline]
    pub fn schedule(&mut self, owner: Owner, offset_s: f64, step: Step) {
        let user = if let Owner::Radio(user) | Owner::Battery(user) = owner { user } else { 0 };
        self.0.push(owner, Reverse(Moment { offset: offset_s.abs().to_bits(), step, user }));
    }

    #[inline]
    pub fn cancel(&mut self, owner: Owner) {
        self.0.remove(&owner);
    }

    /// The next event's offset, step and user.
    #[inline]
    pub fn pop(&mut self) -> Option<(f64, Step, usize)> {
        self.0
            .pop()
            .map(|(_, Reverse(moment))| (f64::from_bits(moment.offset), moment.step, moment.user as usize))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
