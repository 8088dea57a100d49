//! A user's hardware, in SI.

use super::extra_harvest::ExtraHarvest;
use super::harvester::Harvester;
use super::overheads::Overheads;
use super::storage::{Capacitor, Storage};
use super::transceiver::Transceiver;

/// What a device draws from its storage, and the most that it radiates.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Draws {
    pub idle_w: f64,
    pub circuit_w: f64,
    /// Radiated over drawn power.
    pub efficiency: f64,
    /// Drawn at the start of each transmission, for waking the radio and for the acknowledgement.
    pub wake_j: f64,
    pub max_power_w: f64,
}

impl Draws {
    /// What radiating `power_w` draws on top of idling.
    #[inline]
    pub fn sending_w(&self, power_w: f64) -> f64 {
        self.circuit_w + power_w / self.efficiency
    }

    /// What a whole transmission draws on top of idling.
    #[inline]
    pub fn cost_j(&self, power_w: f64, air_time_s: f64) -> f64 {
        self.sending_w(power_w) * air_time_s + self.wake_j
    }

    /// The worse of the two in each respect.
    pub fn most_cautious(self, other: Self) -> Self {
        Self {
            idle_w: self.idle_w.max(other.idle_w),
            circuit_w: self.circuit_w.max(other.circuit_w),
            efficiency: self.efficiency.min(other.efficiency),
            wake_j: self.wake_j.max(other.wake_j),
            max_power_w: self.max_power_w.min(other.max_power_w),
        }
    }
}

/// What the users of one device type share.
#[derive(Debug, Clone, PartialEq)]
pub struct DeviceType {
    /// Empty for the scenario's own values.
    pub name: String,
    pub draws: Draws,
    /// Drawn each time that it turns on.
    pub boot_j: f64,
    pub overheads: Overheads,
    /// Replaces the scenario's reserve, and a policy's.
    pub reserve_j: Option<f64>,
    pub capacitor: Option<Capacitor>,
    /// Only that of a capacitor depends on the voltage. A battery's is already taken at its own.
    pub harvester: Harvester,
    pub antenna_gain_dbi: f64,
    /// Either every type of a scenario has one, or none has.
    pub transceiver: Option<Transceiver>,
}

impl DeviceType {
    /// What its harvester makes of an RF input, at this level of charge.
    #[inline]
    pub fn rf_harvest_w(&self, input_w: f64, level_j: f64) -> f64 {
        match &self.capacitor {
            Some(capacitor) => self
                .harvester
                .output_at_w(input_w, capacitor.voltage_v(level_j)),
            None => self.harvester.output_w(input_w),
        }
    }

    /// Sets `extra` to the whole of its RF harvest against its level. It is left empty unless the
    /// harvest depends on that.
    pub fn set_harvest_by_level(&self, input_w: f64, extra: &mut ExtraHarvest) {
        if let Some(capacitor) = &self.capacitor {
            let corners = self.harvester.corners(input_w);
            extra
                .set(corners.map(|(voltage_v, output_w)| (capacitor.level_j(voltage_v), output_w)));
        }
    }

    /// Its capacitor, if its harvest depends on the voltage of that.
    pub fn capacitor_on_surface(&self) -> Option<Capacitor> {
        self.capacitor
            .filter(|_| self.harvester.depends_on_voltage())
    }

    pub fn duty_cycle(&self) -> Option<f64> {
        self.transceiver.as_ref()?.duty_cycle
    }
}

/// One user's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Device {
    /// Its place in [`Devices::types`].
    pub kind: usize,
    pub storage: Storage,
    /// Its share of the ambient power.
    pub ambient_factor: f64,
}

/// What a user's harvest in one frame depends on.
#[derive(Debug, Clone, Copy)]
pub struct Intake {
    pub rf_input_w: f64,
    /// Before the user's factor.
    pub ambient_w: f64,
    /// At the frame's start.
    pub level_j: f64,
    pub period_s: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Devices {
    /// Those that some user has.
    pub types: Vec<DeviceType>,
    pub users: Vec<Device>,
}

impl Devices {
    #[inline]
    pub fn type_of(&self, user: usize) -> &DeviceType {
        &self.types[self.users[user].kind]
    }

    /// A user's draws as a planner counts them: with the most that its storage leaks as idle draw.
    pub fn planned_draws(&self, user: usize) -> Draws {
        let draws = self.type_of(user).draws;
        Draws {
            idle_w: draws.idle_w + self.users[user].storage.most_leak_w,
            ..draws
        }
    }

    /// Splits a user's RF harvest in one frame. It returns the least that the harvest can be at any
    /// level that the frame may bring, and leaves the rest in `extra`. So a plan that counts on
    /// the least is safe.
    #[inline]
    pub fn split_rf_harvest_w(&self, user: usize, intake: Intake, extra: &mut ExtraHarvest) -> f64 {
        let kind = self.type_of(user);
        if !kind.harvester.depends_on_voltage() {
            return kind.harvester.output_w(intake.rf_input_w);
        }
        kind.set_harvest_by_level(intake.rf_input_w, extra);
        let device = &self.users[user];
        let ambient_w = device.ambient_factor * intake.ambient_w;
        let span_s = intake.period_s.unwrap_or(f64::INFINITY);
        let highest_j = device
            .storage
            .highest_j(intake.level_j, ambient_w, extra, span_s);
        let least_w = extra.range_w(intake.level_j.min(0.0), highest_j).0.max(0.0);
        extra.lower_by(least_w);
        least_w
    }

    /// Whether the harvest of any device depends on its level of charge.
    pub fn have_surfaces(&self) -> bool {
        self.types
            .iter()
            .any(|kind| kind.harvester.depends_on_voltage())
    }

    #[inline]
    pub fn have_modes(&self) -> bool {
        self.types[0].transceiver.is_some()
    }

    /// Whether any device senses, listens or keeps to a duty cycle.
    pub fn have_overheads(&self) -> bool {
        self.types
            .iter()
            .any(|kind| kind.overheads != Overheads::default() || kind.duty_cycle().is_some())
    }

    /// Whether the fate of a packet needs a random draw.
    pub fn have_error_curves(&self) -> bool {
        let mut radios = self
            .types
            .iter()
            .filter_map(|kind| kind.transceiver.as_ref());
        radios.any(|radio| radio.errors.is_some())
    }

    /// Whether any device turns on again after it has died.
    pub fn can_restart(&self) -> bool {
        self.users
            .iter()
            .any(|device| device.storage.restart_j.is_some())
    }
}
