//! Simple firmware: each user sends in turn, at full power and in one mode, whatever its
//! channel. It ignores its charge too, unless it has a level to send at.

use super::fixed_mode::FixedMode;
use super::send_at::SendAt;
use super::{Decision, Policy, Rate, Slot, View, remembers};
use crate::model::link::FITS;

/// A frame that runs back to back ends by then, far beyond any real wait for a level.
const LONGEST_FRAME_S: f64 = 1e90;

pub struct FixedPower {
    pub send_at: SendAt,
    pub mode: FixedMode,
}

impl Policy for FixedPower {
    remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let deadline_s = view.deadline_s().unwrap_or(LONGEST_FRAME_S);

        let mut soonest_s = f64::INFINITY;
        for user in view.pending() {
            let share_s = (deadline_s - view.schedule_s(user)) / view.user_count() as f64;
            let mode = self.mode.of(view, user, share_s);
            let duration_s = view.air_time_s(user, mode);
            let start_s = self
                .send_at
                .reached_by_s(view, user)
                .max(view.ready_s(user));
            if start_s + duration_s > deadline_s * FITS {
                continue;
            }
            if start_s <= view.now_s() {
                let sender = (user, view.hardware(user).max_power_w());
                let slot = Slot::new(view.now_s(), duration_s, [sender]);
                return Decision::Send(slot.with_modes([mode]));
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
