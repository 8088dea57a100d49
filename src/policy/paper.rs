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
        match view.frame.planning.rate {
            Rate::Continuous => self.psa.decide(view),
            Rate::Constant => self.crsa.decide(view),
        }
    }

    pub fn plan(&mut self, frame: &Frame, users: &[usize]) -> Plan {
        match frame.planning.rate {
            Rate::Continuous => self.psa.plan(frame, users),
            Rate::Constant => self.crsa.plan(frame, users),
        }
    }
}
