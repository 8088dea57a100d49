//! The HAPs' antennas, and the channels that they can have.

use super::{Checker, require};
use crate::error::Result;
use crate::model::antennas::MAX_ANTENNAS;
use crate::model::fading::Fading;
use crate::scenario::Spec;

impl Checker<'_> {
    pub(super) fn antennas(&self) -> Result<()> {
        let Spec { radio, channel, .. } = self.spec;
        require!(
            self,
            (1..=MAX_ANTENNAS as usize).contains(&radio.antenna_count()),
            ["radio.antennas"],
            "expected 1 to {MAX_ANTENNAS}"
        );
        require!(
            self,
            radio.phase_error.0 <= std::f64::consts::TAU,
            ["radio.phase_error"],
            "expected at most 360 deg, by which the phases are wholly random"
        );
        let lacks_phase =
            matches!(channel.fading, Fading::Nakagami { .. }) && channel.recorded.is_none();
        require!(
            self,
            radio.antenna_count() == 1 || !lacks_phase,
            ["radio.antennas", "channel.fading"],
            "a beam needs the channel's phase, and Nakagami fading has none; use Rayleigh, Rician or None"
        );
        Ok(())
    }
}
