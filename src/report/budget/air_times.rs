//! How long a user's packet is on the air at full power, against its SNR.

use crate::model::system::System;

pub struct AirTimes<'a> {
    system: &'a System,
    bits: f64,
    /// Each mode's air time, the SNR that it needs and its name, the fastest first. `None` for
    /// Shannon's rate.
    modes: Option<Vec<(f64, f64, &'a str)>>,
}

impl<'a> AirTimes<'a> {
    pub fn new(system: &'a System, user: usize) -> Self {
        let bits = system.traffic.demand.of(user).0;
        let modes = system
            .devices
            .type_of(user)
            .transceiver
            .as_ref()
            .map(|radio| {
                let mut modes = Vec::new();
                for (place, mode) in radio.modes.iter().enumerate() {
                    let needed = radio.sinr_for_loss(place, bits, radio.target_error);
                    modes.push((mode.air_time_s(bits), needed, mode.name.as_str()));
                }
                modes.sort_by(|a, b| a.0.total_cmp(&b.0));
                modes
            });
        Self {
            system,
            bits,
            modes,
        }
    }

    /// The least air time, and the name of its mode if there are modes. `None` if it is out of reach.
    pub fn fastest(&self, snr: f64) -> Option<(f64, Option<&'a str>)> {
        let Some(modes) = &self.modes else {
            return (snr > 0.0)
                .then(|| (self.bits / self.system.radio.shannon_rate_bps(snr), None));
        };
        let &(time_s, _, name) = modes.iter().find(|&&(_, needed, _)| snr >= needed)?;
        Some((time_s, Some(name)))
    }
}
