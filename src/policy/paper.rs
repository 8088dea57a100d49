//! The paper's policy for each rate model, which other policies start from or fall back to.

use super::crsa::Crsa;
use super::plan::{Greedy, Plan};
use super::{Decision, Policy, Psa, Rate, View};
use crate::power::Frame;

#[derive(Default)]
pub struct PaperPolicies {
    psa: Psa,
    crsa: Crsa,
}

impl PaperPolicies {
    pub fn decide(&mut self, view: &View) -> Decision {
        if view.rate() == Rate::Constant {
            self.crsa.decide(view)
        } else {
            self.psa.decide(view)
        }
    }

    pub fn plan(&mut self, frame: &Frame, users: &[usize]) -> Plan {
        if frame.link.rate() == Rate::Constant {
            self.crsa.plan(frame, users)
        } else {
            self.psa.plan(frame, users)
        }
    }
}
