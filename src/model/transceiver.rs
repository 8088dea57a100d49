//! A real radio, in SI: its modes, its packet errors, its power levels and its duty cycle.

use super::packet_errors::{Codeword, ErrorCurve};

/// A power this close to a level is that level, since it may have been written in dBm or as text.
const SAME_LEVEL: f64 = 1e-9;

/// LoRa's 8 symbols of preamble, 4.25 of synchronisation and the 8 that every payload starts with.
const LORA_FIXED_SYMBOLS: f64 = 20.25;
/// What its header and CRC add to the payload's bits, before the first 8 symbols take their part.
const LORA_EXTRA_BITS: f64 = 44.0;
/// A longer symbol carries two bits less, to allow for drift.
const LORA_LONG_SYMBOL_S: f64 = 16e-3;

/// A LoRa modulation, with an explicit header and a CRC.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Chirp {
    pub spreading_factor: f64,
    pub bandwidth_hz: f64,
    /// The `c` of the code rate `4/(4 + c)`.
    pub redundancy: f64,
}

impl Chirp {
    fn symbol_s(&self) -> f64 {
        self.spreading_factor.exp2() / self.bandwidth_hz
    }

    pub fn rate_bps(&self) -> f64 {
        self.spreading_factor * 4.0 / (4.0 + self.redundancy) / self.symbol_s()
    }

    fn air_time_s(&self, bits: f64) -> f64 {
        let symbol_s = self.symbol_s();
        let mut bits_per_symbol = self.spreading_factor;
        if symbol_s > LORA_LONG_SYMBOL_S {
            bits_per_symbol -= 2.0;
        }
        let coded_bits = 8.0 * (bits / 8.0).ceil() - 4.0 * self.spreading_factor + LORA_EXTRA_BITS;
        let blocks = (coded_bits / (4.0 * bits_per_symbol)).ceil().max(0.0);
        symbol_s * (LORA_FIXED_SYMBOLS + blocks * (4.0 + self.redundancy))
    }
}

/// A rate, and the SINR that it needs.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mode {
    pub name: String,
    pub rate_bps: f64,
    /// The threshold. With a curve of errors, [`Transceiver::sinr_for_loss`] replaces it.
    pub sinr: f64,
    pub preamble_s: f64,
    pub header_bits: f64,
    /// Set if LoRa's formula gives the air time.
    pub chirp: Option<Chirp>,
}

impl Mode {
    /// How long a packet with this payload is on the air.
    #[inline]
    pub fn air_time_s(&self, bits: f64) -> f64 {
        let bits = self.header_bits + bits;
        match &self.chirp {
            Some(chirp) => self.preamble_s + chirp.air_time_s(bits),
            None => self.preamble_s + bits / self.rate_bps,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Transceiver {
    /// At least one, in the scenario's order.
    pub modes: Vec<Mode>,
    /// `None` if a packet arrives exactly when its SINR reaches its mode's threshold.
    pub errors: Option<ErrorCurve>,
    /// The loss that policies plan for.
    pub target_error: f64,
    /// Rising. Empty if it can radiate any power up to its limit.
    pub power_levels_w: Vec<f64>,
    /// The share of time that it may be on the air; `None` if there is no limit.
    pub duty_cycle: Option<f64>,
    pub bandwidth_hz: f64,
}

impl Transceiver {
    /// A radio with one mode, and nothing else to it.
    pub fn plain(rate_bps: f64, sinr: f64, bandwidth_hz: f64) -> Self {
        Self {
            modes: vec![Mode {
                rate_bps,
                sinr,
                ..Mode::default()
            }],
            errors: None,
            target_error: 0.0,
            power_levels_w: Vec::new(),
            duty_cycle: None,
            bandwidth_hz,
        }
    }

    /// In its fastest mode.
    pub fn shortest_air_time_s(&self, bits: f64) -> f64 {
        let air_times_s = self.modes.iter().map(|mode| mode.air_time_s(bits));
        air_times_s.fold(f64::INFINITY, f64::min)
    }

    /// A curve that knows nothing of rates describes the most robust mode. Another mode needs this
    /// many times as much, by the ratio of their thresholds.
    pub fn curve_shift(&self, mode: usize) -> f64 {
        let thresholds = self.modes.iter().map(|mode| mode.sinr);
        self.modes[mode].sinr / thresholds.fold(f64::INFINITY, f64::min)
    }

    /// The chance that a packet with this payload is lost.
    pub fn loss(&self, mode: usize, bits: f64, sinr: f64) -> f64 {
        let own = &self.modes[mode];
        let Some(curve) = &self.errors else {
            return f64::from(sinr < own.sinr);
        };
        let sinr = if curve.depends_on_rate() {
            sinr
        } else {
            sinr / self.curve_shift(mode)
        };
        let packet = Codeword {
            bits: own.header_bits + bits,
            bits_per_use: own.rate_bps / self.bandwidth_hz,
            uses: own.air_time_s(bits) * self.bandwidth_hz,
        };
        curve.loss(packet, sinr)
    }

    /// The least SINR at which that chance is at most `loss`; infinite if there is none.
    pub fn sinr_for_loss(&self, mode: usize, bits: f64, loss: f64) -> f64 {
        /// Far beyond the SINRs of any real link, on both sides.
        const LOWEST: f64 = 1e-12;
        const HIGHEST: f64 = 1e12;
        /// This many leave a relative error of 1e-14.
        const HALVINGS: usize = 52;
        if self.errors.is_none() {
            return self.modes[mode].sinr;
        }
        let mut too_low = LOWEST;
        let mut enough = HIGHEST;
        if self.loss(mode, bits, enough) > loss {
            return f64::INFINITY;
        }
        for _ in 0..HALVINGS {
            let middle = (too_low * enough).sqrt();
            if self.loss(mode, bits, middle) > loss {
                too_low = middle;
            } else {
                enough = middle;
            }
        }
        enough
    }

    /// The least power that it can radiate of at least `power_w`; infinite above its top level.
    #[inline]
    pub fn level_from_w(&self, power_w: f64) -> f64 {
        if self.power_levels_w.is_empty() {
            return power_w;
        }
        let mut levels = self.power_levels_w.iter().copied();
        let level_w = levels.find(|level_w| level_w * (1.0 + 1e-12) >= power_w);
        level_w.unwrap_or(f64::INFINITY)
    }

    /// The most that it can radiate of at most `power_w`; 0 below its lowest level.
    pub fn level_up_to_w(&self, power_w: f64) -> f64 {
        if self.power_levels_w.is_empty() {
            return power_w;
        }
        let mut levels = self.power_levels_w.iter().copied();
        levels.rfind(|&level_w| level_w <= power_w).unwrap_or(0.0)
    }

    #[inline]
    pub fn can_radiate(&self, power_w: f64) -> bool {
        let is_it = |level_w: &f64| (power_w / level_w - 1.0).abs() <= SAME_LEVEL;
        self.power_levels_w.is_empty() || self.power_levels_w.iter().any(is_it)
    }
}
