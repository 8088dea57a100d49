//! From the numbers in a file to linear power gains. They may be linear or in dB, and gains or
//! received powers.

use std::fmt::Display;

use super::options::{RecordedFile, Scale};
use super::titles::is_received_power;
use crate::error::{Error, Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::offer::offer;
use crate::import::source::Source;
use crate::import::table::header::FileColumn;
use crate::units::{Dimension, Unit, Watts, counted, from_db, number, to_db};

/// No real gain comes near this, and products of such gains stay finite.
const LARGEST_GAIN: f64 = 1e12;
/// A gain below this carries nothing, and is taken as 0 so that its reciprocal is never huge.
const SMALLEST_GAIN: f64 = 1e-100;
/// What the unit of a column or an array of gains may measure.
pub const KINDS: [Dimension; 2] = [Dimension::Ratio, Dimension::Power];

/// What a set of values says about its scale.
#[derive(Debug, Clone, Copy, Default)]
pub struct ScaleEvidence {
    pub count: u64,
    /// Values of -1 or less, as gains in dB are.
    pub well_below_zero: u64,
    pub positive: u64,
    /// The place and the value of the first one above 1.
    pub above_one: Option<(u64, f64)>,
    pub is_complex: bool,
}

impl ScaleEvidence {
    pub fn observe(&mut self, value: f64, place: u64) {
        self.count += 1;
        self.well_below_zero += u64::from(value <= -1.0);
        self.positive += u64::from(value > 0.0);
        if self.above_one.is_none() && value > 1.0 {
            self.above_one = Some((place, value));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.well_below_zero += other.well_below_zero;
        self.positive += other.positive;
        self.is_complex |= other.is_complex;
        if let Some((place, _)) = other.above_one
            && self.above_one.is_none_or(|(own, _)| place < own)
        {
            self.above_one = other.above_one;
        }
    }

    fn is_mostly_well_below_zero(&self) -> bool {
        2 * self.well_below_zero > self.count
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Conversion {
    scale: Scale,
    /// The gain that a value of 1, or of 0 dB, stands for.
    reference: f64,
}

impl Conversion {
    pub const NONE: Self = Self {
        scale: Scale::Linear,
        reference: 1.0,
    };

    /// The linear gain, or what is wrong with the value.
    pub fn gain(self, value: f64) -> Result<f64, &'static str> {
        let gain = match self.scale {
            Scale::Linear if value < 0.0 => {
                return Err("is negative, but linear gains were expected (for dB add unit: Db)");
            }
            Scale::Linear => value,
            Scale::Db => from_db(value),
            Scale::LossDb => from_db(-value),
        };
        let gain = gain * self.reference;
        if gain < SMALLEST_GAIN {
            Ok(0.0)
        } else if !value.is_finite() {
            Err("is not a finite number")
        } else if gain > LARGEST_GAIN {
            Err("is too large for a gain")
        } else {
            Ok(gain)
        }
    }
}

/// Some values whose scale is to be decided.
pub struct Unscaled<'a> {
    pub source: &'a Source,
    pub options: &'a RecordedFile,
    /// Names the values in a message.
    pub what: String,
    pub evidence: ScaleEvidence,
    pub title: Option<&'a FileColumn>,
    /// What the title or the cells state.
    pub unit: Option<Unit>,
    pub describe_place: &'a dyn Fn(u64) -> String,
}

impl Unscaled<'_> {
    fn unit_of_power(&self) -> Option<Unit> {
        self.unit.filter(|unit| unit.dimension == Dimension::Power)
    }

    fn ask_for_transmit_power(&self, problem: &str) -> Error {
        let when = "with your radio's transmit power";
        let power = offer(when, "transmit_power", "\"0 dBm\"");
        self.source.ask(problem, [power])
    }

    fn ask_for_scale(&self, problem: &str, choices: &[Scale]) -> Error {
        let offers = choices.iter().map(|scale| match scale {
            Scale::LossDb => offer("if they are losses in dB", "unit", "LossDb"),
            Scale::Db => offer("if they are gains in dB", "unit", "Db"),
            Scale::Linear => offer("if they are linear power gains", "unit", "Linear"),
        });
        self.source.ask(format!("{}: {problem}", self.what), offers)
    }

    /// The scale of gains for which neither an option nor a title gives one.
    fn scale_by_values(&self, notes: &mut Notes) -> Result<Scale> {
        let what = &self.what;
        if let Some((place, value)) = self.evidence.above_one {
            let place = (self.describe_place)(place);
            let problem = format!("{value} at {place} is above 1. Say what the values are:");
            return Err(self.ask_for_scale(&problem, &[Scale::LossDb, Scale::Db, Scale::Linear]));
        }
        if self.evidence.positive == 0 && self.evidence.is_mostly_well_below_zero() {
            notes.push(format!(
                "{what}: read as dB, since the values are negative. If they are RSSI in dBm, add \
                 `transmit_power`"
            ));
            return Ok(Scale::Db);
        }
        notes.push(format!(
            "{what}: read as linear power gains, since the values lie from 0 to 1"
        ));
        Ok(Scale::Linear)
    }

    /// The scale that the option gives, or else the title. They must not contradict each other.
    fn stated_scale(&self) -> Result<Option<Scale>> {
        let Some(unit) = self.unit else {
            return Ok(self.options.unit);
        };
        let titled = if unit.is_logarithmic() {
            Scale::Db
        } else {
            Scale::Linear
        };
        let Some(option) = self.options.unit else {
            return Ok(Some(titled));
        };
        if (titled == Scale::Linear) != (option == Scale::Linear) {
            let what = &self.what;
            refuse!("{what}: the header says {titled:?}, but the unit option says {option:?}");
        }
        Ok(Some(option))
    }

    fn of_coefficients(&self, notes: &mut Notes) -> Result<Conversion> {
        let what = &self.what;
        let is_in_db = self.options.unit.is_some_and(|unit| unit != Scale::Linear);
        if is_in_db || self.options.transmit_power.is_some() {
            refuse!(
                "{what}: complex coefficients are neither in dB nor powers; remove `unit` and \
                 `transmit_power`"
            );
        }
        notes.push(format!(
            "{what}: the coefficients are complex, so the power gain is |h|²"
        ));
        Ok(Conversion::NONE)
    }

    fn of_gains(&self, notes: &mut Notes) -> Result<Conversion> {
        const RELATION: &str = "gain (dB) = RSSI (dBm) - transmit power (dBm)";
        if self.unit_of_power().is_some() {
            return Err(self.ask_for_transmit_power(&format!(
                "{} is a received power, and not a gain: {RELATION}. Give `transmit_power`:",
                self.what
            )));
        }
        if let Some(title) = self.title
            && is_received_power(title)
        {
            let doubt = self.ask_for_transmit_power(&format!(
                "{}: `{}` is read as a gain, which is right only for a transmit power of 0 dBm: \
                 {RELATION}",
                self.source,
                excerpt(&title.title)
            ));
            notes.warn(doubt.to_string());
        }
        let is_mostly_positive = 2 * self.evidence.positive > self.evidence.count;
        let scale = match self.stated_scale()? {
            Some(Scale::Db) if is_mostly_positive && self.options.unit.is_none() => {
                let problem =
                    "most values are above 0 dB, so they may be losses. Say which they are:";
                return Err(self.ask_for_scale(problem, &[Scale::LossDb, Scale::Db]));
            }
            Some(scale) => scale,
            None => self.scale_by_values(notes)?,
        };
        let reference = 1.0;
        Ok(Conversion { scale, reference })
    }

    fn of_received_powers(&self, transmit: Watts, notes: &mut Notes) -> Result<Conversion> {
        let what = &self.what;
        let scale = match self.stated_scale()? {
            Some(scale) => scale,
            None if self.evidence.is_mostly_well_below_zero() => Scale::Db,
            None => Scale::Linear,
        };
        if transmit.0 == 0.0 {
            refuse!("{}: `transmit_power` must be above 0 W", self.source);
        }
        let unit_w = match (scale, self.unit_of_power()) {
            (Scale::LossDb, _) => {
                refuse!("{what}: a loss needs no `transmit_power`; remove one of the two options")
            }
            (Scale::Db, Some(unit)) => unit.to_si(0.0),
            (Scale::Linear, Some(unit)) => unit.to_si(1.0),
            // Radios give RSSI in dBm.
            (Scale::Db, None) => 1e-3,
            (Scale::Linear, None) if self.options.unit.is_some() => 1.0,
            (Scale::Linear, None) => {
                let problem = format!("{what}: the unit of these received powers is not known");
                let offers = [
                    offer("if they are in dBm", "unit", "Db"),
                    offer("if they are in watts", "unit", "Linear"),
                ];
                return Err(self.source.ask(problem, offers));
            }
        };
        notes.push(format!(
            "{what}: read as received power, and divided by the transmit power of {transmit}"
        ));
        let reference = unit_w / transmit.0;
        Ok(Conversion { scale, reference })
    }

    /// Decides how the values become gains, or asks.
    pub fn conversion(&self, notes: &mut Notes) -> Result<Conversion> {
        if self.evidence.is_complex {
            return self.of_coefficients(notes);
        }
        if self.unit == Unit::find("%") {
            refuse!("{}: gains are linear or in dB, not percent", self.what);
        }
        match self.options.transmit_power {
            Some(transmit) => self.of_received_powers(transmit, notes),
            None => self.of_gains(notes),
        }
    }
}

/// Watches for gains that no passive link can have.
#[derive(Default)]
pub struct ImplausibleGains {
    count: u64,
    first: Option<(f64, String)>,
}

impl ImplausibleGains {
    pub fn observe(&mut self, gain: f64, place: impl FnOnce() -> String) {
        if gain >= 1.0 {
            self.count += 1;
            self.first.get_or_insert_with(|| (gain, place()));
        }
    }

    pub fn warn(self, file: impl Display, notes: &mut Notes) {
        if let Some((gain, place)) = self.first {
            notes.warn(format!(
                "{file}: {place} has a power gain of {} ({:+.1} dB), but a passive link has no \
                 gain of 1 or more ({} in all). Check `unit` and `columns`; if the value stands \
                 for a lost sample, name it in `missing`",
                number(gain, 3),
                to_db(gain) + 0.0,
                counted(self.count, "such value"),
            ));
        }
    }
}
