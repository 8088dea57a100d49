//! Asking the run's charger what the HAPs radiate, before each frame.

use super::Run;
use crate::engine::referee;
use crate::error::{Error, Result};
use crate::model::charging::Charging;
use crate::model::environment::Environment;
use crate::policy::{ChargerChoice, ChargerView, Setup};

/// The frame to come, as a charger knows it. A macro, so that only the fields it names are borrowed.
macro_rules! charger_view {
    ($run:expr, $world:expr) => {
        ChargerView {
            system: &$run.system,
            inputs: &$world.inputs,
            downlink: $world.known_downlink(),
            users: &$run.users,
            records: &$run.energy_records,
            antennas: $run.antennas,
            frame: $run.frames_done,
        }
    };
}

impl Run {
    /// The same with this charger, in place of the constant one.
    pub fn charged_by(mut self, choice: &ChargerChoice, setup: &Setup) -> Self {
        self.charger = (choice.factory)(setup);
        self.charger_label = choice.label.clone();
        self.antennas = choice.antennas;
        self
    }

    /// Its charger's name, if the study has chargers.
    pub fn charger_label(&self) -> Option<&str> {
        self.system.has_chargers.then_some(&self.charger_label)
    }

    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// Call between two frames, once `world` has entered the later.
    pub fn charger_view<'a>(&'a self, world: &'a Environment) -> ChargerView<'a> {
        charger_view!(self, world)
    }

    #[cold]
    fn charger_failure(&self, cause: &str) -> Error {
        let cause = format!("its charger `{}`: {cause}", self.charger_label);
        Error::failed_policy(&self.label, self.frames_done, &cause)
    }

    /// What its charger remembers; `None` if that cannot be saved.
    pub fn save_charger(&mut self) -> Result<Option<Vec<u8>>> {
        let saved = self.charger.save_state();
        saved.map_err(|cause| self.charger_failure(&cause))
    }

    pub fn restore_charger(&mut self, saved: &[u8]) -> Result<()> {
        let restored = self.charger.restore_state(saved);
        restored.map_err(|cause| self.charger_failure(&cause))
    }

    /// Starts the next frame, with what its charger chooses.
    pub fn start_frame(&mut self, world: &Environment) -> Result<()> {
        let charging = &mut self.log.charging;
        charging.reset(self.system.roles.len(), self.antennas);
        let charged = self.charger.charge(&charger_view!(self, world), charging);
        charged.map_err(|cause| self.charger_failure(&cause))?;
        self.start_charged_frame(world)
    }

    /// The same with the caller's choice.
    pub fn start_frame_with(&mut self, world: &Environment, charging: &Charging) -> Result<()> {
        self.log.charging.clone_from(charging);
        self.start_charged_frame(world)
    }

    fn start_charged_frame(&mut self, world: &Environment) -> Result<()> {
        referee::check_charging(&self.system.radio, &world.inputs, &self.log.charging)
            .map_err(|rule| Error::broken_rule(&self.label, self.frames_done, &rule))?;
        self.open_frame(world);
        Ok(())
    }

    /// Adds the frame that has ended to what chargers are told of each user.
    pub(super) fn update_energy_records(&mut self) {
        use crate::engine::Cause::{NoEnergy, PassedOver};
        let users = self.accounts.iter().zip(&self.log.openings);
        for (record, (account, opening)) in self.energy_records.iter_mut().zip(users) {
            record.spent_j = account.run.energy.spent_j;
            record.wanted += u32::from(opening.demand_bits > 0.0);
        }
        for miss in &self.log.misses {
            let is_starved = matches!(miss.cause, NoEnergy | PassedOver);
            self.energy_records[miss.user as usize].starved += u32::from(is_starved);
        }
    }
}
