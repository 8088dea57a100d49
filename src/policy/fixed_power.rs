//! Simple firmware: each user sends in turn, at full power and at the constant rate, whatever its charge and its channel.

use super::{Decision, Policy, Rate, Slot, View};

pub struct FixedPower;

impl Policy for FixedPower {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let slot = |user: usize| {
            let duration_s = view.demand_bits(user) / view.constant_rate_bps();
            Slot::new(
                view.now_s(),
                duration_s,
                [(user, view.hardware(user).max_power_w())],
            )
        };
        view.pending()
            .map(slot)
            .find(|slot| view.deadline_s().is_none_or(|end_s| slot.end_s() <= end_s))
            .into()
    }

    fn rate(&self) -> Rate {
        Rate::Constant
    }
}
