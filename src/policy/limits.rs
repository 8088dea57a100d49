//! The lower bounds on a frame's length, given the schedules that they start from.

use super::Rate;
use super::paper::PaperPolicies;
use super::search::{SearchOptions, improve};
use crate::bound::covering;
use crate::bound::subsets::Subsets;
use crate::power::{Frame, User};

/// A schedule that is within this ratio of the bound is not worth a tighter one.
const CLOSE_ENOUGH: f64 = 1.0005;

/// A state in which some policy has started the present frame, and its bound.
struct KnownBound {
    rate: Rate,
    users: Vec<User>,
    bound_s: f64,
}

#[derive(Default)]
pub struct Limits {
    certify: bool,
    subsets: Subsets,
    paper: PaperPolicies,
    known: Vec<KnownBound>,
}

impl Limits {
    pub fn new(certify: bool) -> Self {
        Self {
            certify,
            ..Self::default()
        }
    }

    pub fn start_frame(&mut self) {
        self.known.clear();
    }

    /// A time in which no schedule serves every pending user. Under half duplex it lets them
    /// harvest during slots too. It depends on nothing but the frame.
    pub fn length_s(&mut self, frame: &Frame) -> f64 {
        let rate = frame.link.rate();
        let is_same = |known: &&KnownBound| known.rate == rate && known.users == frame.users;
        if let Some(known) = self.known.iter().find(is_same) {
            return known.bound_s;
        }
        let mut greedy_s = |users: &[usize]| {
            let plan = self.paper.plan(frame, users);
            (plan.served() == users.len()).then(|| plan.length_s())
        };
        let mut bound_s = self.subsets.length_s(frame, &mut greedy_s);
        if self.certify {
            bound_s = self.tightened_s(frame, bound_s);
        }
        self.known.push(KnownBound {
            rate,
            users: frame.users.to_vec(),
            bound_s,
        });
        bound_s
    }

    /// Raises a bound by the covering bound, which needs a time in which everyone can be served.
    fn tightened_s(&mut self, frame: &Frame, bound_s: f64) -> f64 {
        let users: Vec<_> = frame.pending().collect();
        let first = self.paper.plan(frame, &users);
        let plan = improve(frame, first, SearchOptions::default().effort, 0);
        let known_s = if plan.served() == users.len() {
            plan.length_s()
        } else {
            frame.deadline_s
        };
        if known_s.is_finite() && known_s > bound_s * CLOSE_ENOUGH {
            bound_s.max(covering::length_s(frame, known_s, covering::WORK))
        } else {
            bound_s
        }
    }
}
