//! What a transmission takes and what it delivers: its air time, the SINR that it needs, and
//! whether it arrives. Planners, bounds and the engine all ask here.
//!
//! A link either sends at Shannon's rate for as long as its slot lasts, or in one of a few modes.
//! The constant rate is a radio with one mode.

use std::cell::Cell;
use std::f64::consts::LN_2;
use std::sync::Arc;

use super::math::{exp_m1, ln_1p};
use super::radio::{Radio, Rate};
use super::system::System;
use super::transceiver::Transceiver;

/// A transmission arrives if it comes this close to its demand or its threshold. Planners solve for
/// the very limit, and rounding must not lose their packets.
const ENOUGH: f64 = 1.0 - 1e-9;
/// A packet that takes exactly a slot fits in it, whichever way the two times have rounded.
pub const FITS: f64 = 1.0 + 1e-13;
/// Solving a curve of errors for the SINR is slow, so the answers for this many packets are kept.
const KNOWN_SINRS: usize = 509;

/// Some bits to send.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Load {
    pub bits: f64,
    /// `bits · ln 2 / W`. At Shannon's rate, sending them takes this divided by `ln(1 + SINR)`.
    pub shannon_s: f64,
    /// The sender's, as [`Link::radio_of`] numbers them.
    pub radio: usize,
}

/// What a load takes in one mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ModeChoice {
    pub mode: usize,
    pub air_time_s: f64,
    /// The SINR to plan for.
    pub sinr: f64,
}

/// A transmission as it reaches its receiver.
#[derive(Debug, Clone, Copy)]
pub struct Signal {
    pub load: Load,
    pub mode: usize,
    pub air_time_s: f64,
    pub sinr: f64,
    /// Uniform from 0 to 1. With a curve of errors, the packet is lost if this is below its loss.
    pub error_draw: f64,
}

/// What the receiver gets of a transmission.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reception {
    /// What the channel carried.
    pub bits: f64,
    pub delivered: bool,
}

#[derive(Debug, Clone, Copy)]
struct KnownSinr {
    load: Load,
    mode: usize,
    sinr: f64,
}

/// The uplink of one run: the scenario's radios under its policy's rate model.
#[derive(Debug, Clone)]
pub struct Link {
    rate: Rate,
    radios: Arc<[Transceiver]>,
    has_several_modes: bool,
    bandwidth_hz: f64,
    interference_scale: f64,
    /// Empty unless a radio has a curve of errors.
    known_sinrs: Box<[Cell<Option<KnownSinr>>]>,
}

impl Link {
    /// For users that have no modes of their own.
    pub fn ideal(radio: &Radio, rate: Rate) -> Self {
        let plain = Transceiver::plain(radio.constant_rate.0, radio.threshold(), radio.bandwidth.0);
        Self::with_radios(radio, rate, vec![plain])
    }

    pub fn with_radios(radio: &Radio, rate: Rate, radios: Vec<Transceiver>) -> Self {
        let has_curves = radios.iter().any(|own| own.errors.is_some());
        let known = if has_curves { KNOWN_SINRS } else { 0 };
        Self {
            rate,
            has_several_modes: radios.iter().any(|own| own.modes.len() > 1),
            radios: radios.into(),
            bandwidth_hz: radio.bandwidth.0,
            interference_scale: radio.interference_scale.0,
            known_sinrs: vec![Cell::new(None); known].into(),
        }
    }

    /// For a policy that asks for this rate model.
    pub fn new(system: &System, rate: Rate) -> Self {
        let rate = system.rate_for(rate);
        if rate != Rate::Modes {
            return Self::ideal(&system.radio, rate);
        }
        let types = system.devices.types.iter();
        let radios = types.filter_map(|kind| kind.transceiver.clone()).collect();
        Self::with_radios(&system.radio, rate, radios)
    }

    /// The link of every rate model that a policy could use in this system.
    pub fn all(system: &System) -> Vec<Self> {
        let mut links = vec![Self::new(system, Rate::Continuous)];
        if !system.devices.have_modes() {
            links.push(Self::new(system, Rate::Constant));
        }
        links
    }

    /// The number of a user's radio.
    pub fn radio_of(system: &System, user: usize) -> usize {
        if system.devices.have_modes() {
            system.devices.users[user].kind
        } else {
            0
        }
    }

    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// Whether a sender can lower its power by sending for a little longer. That decides which
    /// algorithm finds a slot, and nothing else should depend on it.
    #[inline]
    pub fn trades_time_for_power(&self) -> bool {
        self.rate == Rate::Continuous
    }

    /// Whether a slot must say which mode each sender uses.
    #[inline]
    pub fn has_several_modes(&self) -> bool {
        self.has_several_modes
    }

    #[inline]
    pub fn radio(&self, radio: usize) -> &Transceiver {
        &self.radios[radio]
    }

    /// The factor on interference in the SINR.
    #[inline]
    pub fn interference_scale(&self) -> f64 {
        self.interference_scale
    }

    #[inline]
    pub fn load(&self, radio: usize, bits: f64) -> Load {
        Load {
            bits,
            shannon_s: bits * LN_2 / self.bandwidth_hz,
            radio,
        }
    }

    #[inline]
    pub fn choice(&self, load: Load, mode: usize) -> ModeChoice {
        let radio = self.radio(load.radio);
        let own = &radio.modes[mode];
        ModeChoice {
            mode,
            air_time_s: own.air_time_s(load.bits),
            sinr: match radio.errors {
                Some(_) => self.sinr_for_target(load, mode),
                None => own.sinr,
            },
        }
    }

    fn sinr_for_target(&self, load: Load, mode: usize) -> f64 {
        let key = (load.bits as usize)
            .wrapping_mul(61)
            .wrapping_add(17 * load.radio + mode);
        let place = &self.known_sinrs[key % KNOWN_SINRS];
        if let Some(known) = place.get()
            && known.load == load
            && known.mode == mode
        {
            return known.sinr;
        }
        let radio = self.radio(load.radio);
        let sinr = radio.sinr_for_loss(mode, load.bits, radio.target_error);
        place.set(Some(KnownSinr { load, mode, sinr }));
        sinr
    }

    /// One for each mode of the sender's radio.
    #[inline]
    pub fn choices(&self, load: Load) -> impl Iterator<Item = ModeChoice> {
        (0..self.radio(load.radio).modes.len()).map(move |mode| self.choice(load, mode))
    }

    /// Those that fit in a slot.
    #[inline]
    pub fn choices_within(&self, load: Load, slot_s: f64) -> impl Iterator<Item = ModeChoice> {
        self.choices(load)
            .filter(move |choice| choice.air_time_s <= slot_s * FITS)
    }

    /// The mode that needs the least SINR of those that fit in a slot; of equals, the fastest.
    #[inline]
    pub fn most_robust(&self, load: Load, slot_s: f64) -> Option<ModeChoice> {
        self.choices_within(load, slot_s).reduce(more_robust)
    }

    /// The most robust of the modes that are faster than this one.
    pub fn next_faster(&self, load: Load, slower: ModeChoice) -> Option<ModeChoice> {
        self.choices(load)
            .filter(|choice| choice.air_time_s < slower.air_time_s)
            .reduce(more_robust)
    }

    /// The mode of a sender whose slot names none: the most robust that fits, or else the fastest.
    #[inline]
    pub fn usual_mode(&self, load: Load, slot_s: f64) -> usize {
        if !self.has_several_modes {
            return 0;
        }
        let by_time = |a: &ModeChoice, b: &ModeChoice| a.air_time_s.total_cmp(&b.air_time_s);
        let choice = self.most_robust(load, slot_s);
        let choice = choice.or_else(|| self.choices(load).min_by(by_time));
        choice.map_or(0, |choice| choice.mode)
    }

    /// The least time in which the load is sent at this SINR; infinite if it cannot be.
    #[inline]
    pub fn least_air_time_s(&self, load: Load, sinr: f64) -> f64 {
        if !self.trades_time_for_power() {
            return self.fastest_mode_s(load, sinr);
        }
        if sinr > 0.0 {
            load.shannon_s / ln_1p(sinr)
        } else {
            f64::INFINITY
        }
    }

    fn fastest_mode_s(&self, load: Load, sinr: f64) -> f64 {
        let reached = self.choices(load).filter(|choice| sinr >= choice.sinr);
        reached.fold(f64::INFINITY, |least_s, choice| {
            least_s.min(choice.air_time_s)
        })
    }

    /// How long a member of a slot of `slot_s` is on the air. It is longer than the slot if the
    /// load does not fit.
    #[inline]
    pub fn air_time_s(&self, load: Load, mode: usize, slot_s: f64) -> f64 {
        if self.trades_time_for_power() {
            slot_s
        } else {
            self.radio(load.radio).modes[mode].air_time_s(load.bits)
        }
    }

    /// The least SINR at which the load arrives in a slot of `slot_s`; infinite if it does not fit.
    #[inline]
    pub fn needed_sinr(&self, load: Load, slot_s: f64) -> f64 {
        if self.trades_time_for_power() {
            return exp_m1(load.shannon_s / slot_s);
        }
        self.most_robust(load, slot_s)
            .map_or(f64::INFINITY, |choice| choice.sinr)
    }

    /// The capacity of the channel at this SINR.
    #[inline]
    pub fn shannon_rate_bps(&self, sinr: f64) -> f64 {
        self.bandwidth_hz * ln_1p(sinr) / LN_2
    }

    /// What becomes of a transmission that is on the air for its whole air time.
    #[inline]
    pub fn receive(&self, signal: &Signal) -> Reception {
        if self.trades_time_for_power() {
            let bits = signal.air_time_s * self.shannon_rate_bps(signal.sinr);
            return Reception {
                bits,
                delivered: bits >= signal.load.bits * ENOUGH,
            };
        }
        let delivered = self.is_decoded(signal);
        Reception {
            bits: if delivered { signal.load.bits } else { 0.0 },
            delivered,
        }
    }

    fn is_decoded(&self, signal: &Signal) -> bool {
        let radio = self.radio(signal.load.radio);
        // The same allowance for rounding holds at the edge of a measured table.
        let loss = radio.loss(signal.mode, signal.load.bits, signal.sinr / ENOUGH);
        signal.error_draw >= loss
    }
}

#[inline]
fn more_robust(one: ModeChoice, other: ModeChoice) -> ModeChoice {
    if (other.sinr, other.air_time_s) < (one.sinr, one.air_time_s) {
        other
    } else {
        one
    }
}
