//! The lower bounds on a frame's length, given the schedules that they start from.

use super::Rate;
use super::paper::PaperPolicies;
use super::search::{SearchOptions, improve};
use crate::bound::covering;
use crate::bound::subsets::Subsets;
use crate::power::{Frame, User};

#[derive(Default)]
pub struct Limits {
    certify: bool,
    subsets: Subsets,
    paper: PaperPolicies,
    /// The states that the present frame has been started in, and their bounds.
    known: Vec<(Rate, Vec<User>, f64)>,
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

    /// A time in which no schedule serves every pending user. Under half duplex it lets them harvest during slots too. It depends on nothing but the frame.
    pub fn length_s(&mut self, frame: &Frame) -> f64 {
        if let Some(known) = self
            .known
            .iter()
            .find(|known| known.0 == frame.link.rate() && known.1 == frame.users)
        {
            return known.2;
        }
        let mut greedy_s = |users: &[usize]| {
            Some(self.paper.plan(frame, users))
                .filter(|plan| plan.served() == users.len())
                .map(|plan| plan.length_s())
        };
        let mut bound_s = self.subsets.length_s(frame, &mut greedy_s);
        if self.certify {
            let users: Vec<_> = frame.pending().collect();
            let plan = improve(
                frame,
                self.paper.plan(frame, &users),
                SearchOptions::default().effort,
                0,
            );
            let known_s = if plan.served() == users.len() {
                plan.length_s()
            } else {
                frame.deadline_s
            };
            if known_s.is_finite() && known_s > bound_s * 1.0005 {
                bound_s = bound_s.max(covering::length_s(frame, known_s, covering::WORK));
            }
        }
        self.known
            .push((frame.link.rate(), frame.users.to_vec(), bound_s));
        bound_s
    }
}
