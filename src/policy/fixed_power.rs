//! Simple firmware: each user sends in turn, at full power and at the constant rate, whatever its
//! channel. It ignores its charge too, unless it has a level to send at.

use super::send_at::SendAt;
use super::{Decision, Policy, Rate, Slot, View, remembers};

/// A frame that runs back to back ends by then, far beyond any real wait for a level.
const LONGEST_FRAME_S: f64 = 1e90;

pub struct FixedPower {
    pub send_at: SendAt,
}

impl Policy for FixedPower {
    remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let deadline_s = view.deadline_s().unwrap_or(LONGEST_FRAME_S);
        let mut soonest_s = f64::INFINITY;
        for user in view.pending() {
            let duration_s = view.demand_bits(user) / view.constant_rate_bps();
            let start_s = self.send_at.reached_by_s(view, user);
            if start_s + duration_s > deadline_s {
                continue;
            }
            if start_s <= view.now_s() {
                let sender = (user, view.hardware(user).max_power_w());
                return Decision::Send(Slot::new(view.now_s(), duration_s, [sender]));
            }
            soonest_s = soonest_s.min(start_s);
        }
        if soonest_s.is_finite() {
            Decision::WaitUntil(soonest_s)
        } else {
            Decision::EndFrame
        }
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}
