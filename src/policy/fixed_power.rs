//! Simple firmware: each user sends in turn, at full power and at the constant rate, whatever its
//! charge and its channel.

use super::{Decision, Policy, Rate, Slot, View, remembers};

pub struct FixedPower;

impl Policy for FixedPower {
    remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let deadline_s = view.deadline_s().unwrap_or(f64::INFINITY);
        for user in view.pending() {
            let duration_s = view.demand_bits(user) / view.constant_rate_bps();
            if view.now_s() + duration_s <= deadline_s {
                let sender = (user, view.hardware(user).max_power_w());
                return Decision::Send(Slot::new(view.now_s(), duration_s, [sender]));
            }
        }
        Decision::EndFrame
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}
