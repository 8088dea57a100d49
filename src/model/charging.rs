//! What the HAPs radiate in one frame.

use nalgebra::Complex;

use super::environment::Inputs;
use super::radio::Radio;

/// Each HAP's power and beam in one frame, as a [`Charger`](crate::policy::Charger) sets them. It
/// starts with every HAP off.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Charging {
    antennas: usize,
    power_w: Vec<f64>,
    /// By HAP; empty for one that has no beam.
    beams: Vec<Vec<Complex<f64>>>,
}

impl Charging {
    /// Turns every HAP off, and keeps the memory.
    #[inline]
    pub(crate) fn reset(&mut self, haps: usize, antennas: usize) {
        self.antennas = antennas;
        self.power_w.clear();
        self.power_w.resize(haps, 0.0);
        self.beams.resize_with(haps, Vec::new);
        for beam in &mut self.beams {
            beam.clear();
        }
    }

    /// Sets every HAP to its limit without a beam.
    #[inline]
    pub(crate) fn radiate_in_full(&mut self, radio: &Radio, inputs: &Inputs) {
        for (hap, power_w) in self.power_w.iter_mut().enumerate() {
            *power_w = inputs.limit_w(radio, hap, None);
        }
    }

    /// The number of antennas that each HAP uses.
    #[inline]
    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// Each HAP's power.
    #[inline]
    pub fn powers_w(&self) -> &[f64] {
        &self.power_w
    }

    /// A HAP's beam, if it has one.
    #[inline]
    pub fn beam(&self, hap: usize) -> Option<&[Complex<f64>]> {
        Some(self.beams[hap].as_slice()).filter(|beam| !beam.is_empty())
    }

    /// Sets the power that a HAP radiates over all its antennas. It must be within
    /// [`ChargerView::limit_w`](crate::policy::ChargerView::limit_w).
    #[inline]
    pub fn set_power(&mut self, hap: usize, power_w: f64) {
        self.power_w[hap] = power_w;
    }

    /// Gives a HAP a beam `w`, which must be a unit vector with a weight for each antenna. A user with
    /// the channel `h` then has the gain `|wᴴh|²`. Without one, the antennas send independent signals.
    pub fn set_beam(&mut self, hap: usize, beam: &[Complex<f64>]) {
        beam.clone_into(&mut self.beams[hap]);
    }
}
