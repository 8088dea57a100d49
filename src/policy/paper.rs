//! The paper's policy for each rate model, which other policies start from or fall back to.

use super::crsa::Crsa;
use super::plan::{Greedy, Plan};
use super::{Decision, Policy, Psa, View};
use crate::power::Frame;

#[derive(Default)]
pub struct PaperPolicies {
    psa: Psa,
    crsa: Crsa,
}

impl PaperPolicies {
    pub fn decide(&mut self, view: &View) -> Decision {
        if view.frame.link.trades_time_for_power() {
            self.psa.decide(view)
        } else {
            self.crsa.decide(view)
        }
    }

    pub fn plan(&mut self, frame: &Frame, users: &[usize]) -> Plan {
        if frame.link.trades_time_for_power() {
            self.psa.plan(frame, users)
        } else {
            self.crsa.plan(frame, users)
        }
    }
}
