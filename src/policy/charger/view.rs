//! What a charger may look at.

use nalgebra::Complex;

use crate::model::antennas::{project, total_power};
use crate::model::downlink_knowledge::KnownDownlink;
use crate::model::environment::Inputs;
use crate::model::system::System;
use crate::power::User;

/// What a user's earlier frames tell of its need for energy.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct EnergyRecord {
    pub spent_j: f64,
    /// The frames in which it had data, and those of them in which energy may have held it back.
    pub wanted: u32,
    pub starved: u32,
}

/// A read-only picture of a frame that is about to start. All values are SI.
///
/// Users and HAPs are numbered from 0, and a method panics if it is given a number out of range.
/// The downlink is as the scenario's `knowledge` allows, so it may be stale, wrong or only a mean.
#[derive(Debug, Clone, Copy)]
pub struct ChargerView<'a> {
    pub(crate) system: &'a System,
    pub(crate) inputs: &'a Inputs,
    pub(crate) downlink: KnownDownlink<'a>,
    pub(crate) users: &'a [User],
    pub(crate) records: &'a [EnergyRecord],
    pub(crate) antennas: usize,
    pub(crate) frame: u32,
}

impl ChargerView<'_> {
    /// The frame's number, from 0.
    pub fn frame(&self) -> u32 {
        self.frame
    }

    /// How many frames the run has. It is `None` while `size` follows a network beyond its run.
    pub fn frame_count(&self) -> Option<u32> {
        self.system.frame_count
    }

    /// How long a frame lasts, if frames are periodic.
    pub fn period_s(&self) -> Option<f64> {
        self.system.period_s
    }

    /// The number of users.
    #[inline]
    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    /// The number of HAPs, with beacons and receivers.
    #[inline]
    pub fn hap_count(&self) -> usize {
        self.inputs.hap_on.len()
    }

    /// The number of antennas that each HAP uses.
    #[inline]
    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// The most that a HAP may radiate in this frame, with this beam or with none. It is 0 for a
    /// receiver and for a dark HAP. A beam lowers it only where EIRP is limited.
    #[inline]
    pub fn limit_w(&self, hap: usize, beam: Option<&[Complex<f64>]>) -> f64 {
        self.inputs.limit_w(&self.system.radio, hap, beam)
    }

    /// The user's cell.
    pub fn cell(&self, user: usize) -> usize {
        self.users[user].cell
    }

    /// Whether the user is on.
    #[inline]
    pub fn is_alive(&self, user: usize) -> bool {
        self.users[user].alive
    }

    /// The user's charge, as [`View::battery_j`](crate::policy::View::battery_j) gives it.
    #[inline]
    pub fn battery_j(&self, user: usize) -> f64 {
        self.users[user].battery.level_j
    }

    /// The most that the user stores.
    #[inline]
    pub fn capacity_j(&self, user: usize) -> f64 {
        self.users[user].battery.capacity_j
    }

    /// The charge at which the user turns on again after a death; `None` if it never does.
    pub fn restart_j(&self, user: usize) -> Option<f64> {
        self.system.devices.users[user].storage.restart_j
    }

    /// What the user draws all the time that it is on, without its leak.
    #[inline]
    pub fn idle_w(&self, user: usize) -> f64 {
        self.system.devices.type_of(user).draws.idle_w
    }

    /// What the user's storage leaks at this charge.
    pub fn leak_w(&self, user: usize, level_j: f64) -> f64 {
        self.system.devices.users[user].storage.leak_w(level_j)
    }

    /// What the user harvests in this frame from sources besides RF.
    #[inline]
    pub fn ambient_w(&self, user: usize) -> f64 {
        self.system.devices.users[user].ambient_factor * self.inputs.ambient_w
    }

    /// Whether the user has such a source, even if it gives nothing now.
    pub fn has_ambient_source(&self, user: usize) -> bool {
        self.system.has_ambient_source(user)
    }

    /// All that the user has spent in earlier frames.
    #[inline]
    pub fn spent_j(&self, user: usize) -> f64 {
        self.records[user].spent_j
    }

    /// The number of earlier frames in which the user had data to send.
    #[inline]
    pub fn frames_with_data(&self, user: usize) -> u32 {
        self.records[user].wanted
    }

    /// The number of those in which it lacked the energy, or its policy passed it over.
    #[inline]
    pub fn frames_starved(&self, user: usize) -> u32 {
        self.records[user].starved
    }

    /// What the user's own harvester makes of this RF input, at its present voltage.
    #[inline]
    pub fn harvest_w(&self, user: usize, input_w: f64) -> f64 {
        let kind = self.system.devices.type_of(user);
        kind.rf_harvest_w(input_w, self.battery_j(user))
    }

    /// The RF input that a HAP brings the user at its limit, with no beam.
    #[inline]
    pub fn full_input_w(&self, user: usize, hap: usize) -> f64 {
        self.limit_w(hap, None) * self.gain(user, hap, None)
    }

    /// The same with a beam toward the user, if there were no phase error and no limit on its EIRP.
    #[inline]
    pub fn best_input_w(&self, user: usize, hap: usize) -> f64 {
        self.limit_w(hap, None) * self.best_gain(user, hap)
    }

    /// What the user would harvest from RF if every HAP radiated at its limit, with no beam.
    pub fn full_harvest_w(&self, user: usize) -> f64 {
        let inputs_w = (0..self.hap_count()).map(|hap| self.full_input_w(user, hap));
        self.harvest_w(user, inputs_w.sum())
    }

    #[inline]
    fn link(&self, user: usize, hap: usize) -> usize {
        assert!(hap < self.hap_count(), "there is no HAP {hap}");
        user * self.hap_count() + hap
    }

    /// The known gains of an array. The run must use several antennas.
    #[inline]
    pub(crate) fn array(&self, user: usize, hap: usize) -> &[Complex<f64>] {
        &self.downlink.arrays.of_link(self.link(user, hap))[..self.antennas]
    }

    #[inline]
    fn scattered(&self, user: usize, hap: usize) -> f64 {
        let scattered = self.downlink.scattered.get(self.link(user, hap));
        scattered.copied().unwrap_or(0.0)
    }

    /// The complex gain `h` from each of a HAP's antennas to the user. A single antenna has the
    /// phase 0.
    pub fn channel(&self, user: usize, hap: usize) -> Vec<Complex<f64>> {
        if self.antennas == 1 {
            return vec![self.gain(user, hap, None).sqrt().into()];
        }
        self.array(user, hap).to_vec()
    }

    /// The power gain from a HAP to the user, with this beam or with none. It is the mean over the
    /// phase errors.
    #[inline]
    pub fn gain(&self, user: usize, hap: usize, beam: Option<&[Complex<f64>]>) -> f64 {
        if self.antennas == 1 {
            return self.downlink.gains.values[self.link(user, hap)];
        }
        let channel = self.array(user, hap);
        let Some(beam) = beam else {
            return total_power(channel) / self.antennas as f64 + self.scattered(user, hap);
        };
        let mut gain = project(beam, channel).norm_sqr();
        let phase_error = self.system.radio.phase_error.0;
        if phase_error > 0.0 {
            let pairs = beam.iter().zip(channel);
            let floor: f64 = pairs.map(|(w, h)| w.norm_sqr() * h.norm_sqr()).sum();
            gain = floor + (gain - floor) * (-phase_error.powi(2)).exp();
        }
        gain + self.scattered(user, hap)
    }

    /// The gain of [`Self::beam_toward`] this user, if there were no phase error.
    #[inline]
    pub fn best_gain(&self, user: usize, hap: usize) -> f64 {
        if self.antennas == 1 {
            return self.gain(user, hap, None);
        }
        total_power(self.array(user, hap)) + self.scattered(user, hap)
    }

    /// The beam that gives the user the most, which is `h/‖h‖`.
    pub fn beam_toward(&self, user: usize, hap: usize) -> Vec<Complex<f64>> {
        let mut beam = self.channel(user, hap);
        if normalise(&mut beam) == 0.0 {
            beam.fill(Complex::ZERO);
            beam[0] = Complex::ONE;
        }
        beam
    }
}

/// Scales it to a unit vector, and returns its length before. That is 0 if it was too short to scale.
pub(super) fn normalise(beam: &mut [Complex<f64>]) -> f64 {
    let power = total_power(beam);
    if !power.is_normal() {
        return 0.0;
    }
    let length = power.sqrt();
    for weight in beam {
        *weight /= length;
    }
    length
}
