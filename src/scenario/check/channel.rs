//! The channel: its mean, and how it varies.

use super::{Checker, require};
use crate::error::Result;
use crate::model::channel::Drift;
use crate::model::fading::{Correlation, Evolution, Fading};
use crate::model::propagation::{Propagation, STANDARD_FREQUENCIES};
use crate::units::Hertz;

/// With more Doppler cycles in a frame than this, a phase would have no digits left.
const MOST_CYCLES_PER_FRAME: f64 = 1e12;

impl Checker<'_> {
    fn carrier(&self, path: &str, frequency: Hertz) -> Result<()> {
        require!(
            self,
            frequency.0 >= 1e6,
            [path],
            "{frequency} is too low for a carrier; give its unit, as in \"915 MHz\""
        );
        Ok(())
    }

    fn clarke(&self) -> Result<()> {
        let correlation = self.spec.channel.correlation;
        if let Correlation::Motion { frequency } = correlation {
            self.carrier("channel.correlation.frequency", frequency)?;
        }
        let period_s = self.spec.period_s().unwrap_or(0.0);
        let speed = self.spec.mobility.speed().unwrap_or_default();
        if let Evolution::Clarke(travel) = correlation.evolution(period_s) {
            require!(
                self,
                travel.wavelengths(speed.0 * period_s) <= MOST_CYCLES_PER_FRAME,
                ["channel.correlation"],
                "a frame would have over {MOST_CYCLES_PER_FRAME:e} Doppler cycles; use Independent"
            );
        }
        Ok(())
    }

    pub(super) fn path_loss(&self) -> Result<()> {
        let channel = &self.spec.channel;
        require!(
            self,
            (0.0..=20.0).contains(&channel.path_loss.exponent),
            ["channel.path_loss.exponent"],
            "expected 0 to 20, such as 2.7"
        );
        if let Some(frequency) = channel.propagation.frequency() {
            self.carrier("channel.propagation.frequency", frequency)?;
            require!(
                self,
                channel.propagation.shadowing().is_none()
                    || STANDARD_FREQUENCIES.contains(&frequency),
                ["channel.propagation.frequency"],
                "3GPP TR 38.901 covers 0.5 to 100 GHz, and not {frequency}; use FreeSpace with an \
                 exponent"
            );
        }
        if let Propagation::FreeSpace { exponent, .. } = channel.propagation {
            require!(
                self,
                (0.0..=20.0).contains(&exponent),
                ["channel.propagation.exponent"],
                "expected 0 to 20, such as 2"
            );
        }
        Ok(())
    }

    pub(super) fn variation(&self) -> Result<()> {
        let channel = &self.spec.channel;
        for (path, spread) in [
            ("channel.shadowing", channel.shadowing),
            ("knowledge.error", self.spec.knowledge.error),
        ] {
            require!(
                self,
                spread.0 <= 50.0,
                [path],
                "a spread of {spread} is over the limit of 50 dB"
            );
        }
        if let Fading::Nakagami { m } = channel.fading {
            require!(
                self,
                (0.5..=1e9).contains(&m),
                ["channel.fading.m"],
                "expected 0.5 to 1e9"
            );
        }
        if let Correlation::Coefficient(rho) = channel.correlation {
            require!(
                self,
                rho.abs() <= 1.0,
                ["channel.correlation"],
                "expected a coefficient from -1 to 1"
            );
        }
        if let Drift::Coefficient(rho) = channel.shadowing_drift {
            require!(
                self,
                (0.0..=1.0).contains(&rho),
                ["channel.shadowing_drift"],
                "expected a coefficient from 0 to 1"
            );
        }
        require!(
            self,
            channel.correlation == Correlation::Independent || channel.fading.k_factor().is_some(),
            ["channel.correlation", "channel.fading"],
            "correlation is modelled on the complex gain, which only Rayleigh and Rician fading \
             have; use one of those, or Independent"
        );
        if let Some(path) = self.spec.needs_period() {
            require!(
                self,
                self.spec.period_s().is_some(),
                [path, "frames.timing"],
                "this needs frames.timing: Periodic(…). Back-to-back frames last as long as each \
                 policy takes, so policies would not see the same channels"
            );
        }
        self.clarke()
    }
}
