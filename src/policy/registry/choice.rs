//! A policy with its options, ready to be made.

use serde::Deserialize;

use super::definition::Traits;
use crate::error::{Error, Result};
use crate::model::system::System;
use crate::policy::factory::{Factory, Instance, Setup};
use crate::policy::{ChargerChoice, Duplex, Rate};
use crate::power::Planning;
use crate::syntax::Verbatim;
use crate::units::{Decibels, Joules, from_db};

pub(super) const COMMON_OPTIONS: [&str; 6] = [
    "label",
    "reserve",
    "fade_margin",
    "duplex",
    "charger",
    "antennas",
];
/// A policy from before these were common may have its own option of such a name, and keeps it.
pub(super) const LATER_COMMON_OPTIONS: [&str; 3] = ["duplex", "charger", "antennas"];

/// The options that every policy takes.
#[derive(Deserialize)]
pub(super) struct CommonOptions {
    pub label: Option<String>,
    pub reserve: Option<Joules>,
    pub fade_margin: Option<Decibels>,
    pub duplex: Option<Duplex>,
    pub charger: Option<Verbatim>,
    pub antennas: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Choice {
    /// Its name in results.
    pub label: String,
    pub reserve: Option<Joules>,
    pub(super) fade_margin: Option<Decibels>,
    pub duplex: Duplex,
    /// Whether its option or its definition chose that, and not the scenario.
    pub has_own_duplex: bool,
    pub traits: Traits,
    pub charger: ChargerChoice,
    /// The program that it starts, if any.
    pub(super) program: Option<String>,
    pub(super) factory: Factory,
}

impl Choice {
    /// Fails if it needs a program that this machine does not have.
    pub fn check_program(&self) -> Result<()> {
        let mut programs = self.program.iter().chain(&self.charger.program);
        match programs.find(|program| which::which(program).is_err()) {
            Some(program) => Err(Error::Failed(format!(
                "policy `{}`: cannot start `{program}`: there is no such program on PATH, or it is \
                 not executable",
                self.label
            ))),
            None => Ok(()),
        }
    }

    pub fn make(&self, setup: &Setup, system: &System) -> (Instance, Planning) {
        let mut policy = (self.factory)(setup);
        let planning = self.planning(policy.as_mut().rate(), system);
        (policy, planning)
    }

    pub fn planning(&self, rate: Rate, system: &System) -> Planning {
        let fade_margin = self.fade_margin.unwrap_or(system.knowledge.fade_margin);
        Planning {
            rate,
            duplex: self.duplex,
            contends: self.traits.contends,
            reserve_j: self.reserve.map_or(system.reserve_j, |reserve| reserve.0),
            fade_margin: from_db(fade_margin.0),
        }
    }
}
