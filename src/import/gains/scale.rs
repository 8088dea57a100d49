//! From the numbers in a file to linear power gains. They may be linear or in dB, and gains or received powers.

use std::fmt::Display;

use super::options::{RecordedFile, Scale};
use crate::error::{Result, excerpt, refuse};
use crate::import::notes::Notes;
use crate::import::source::{Offer, Source, offer};
use crate::import::table::header::FileColumn;
use crate::units::{Dimension, Unit, counted, from_db, number, to_db};

/// No real gain comes near this, and products of such gains stay finite.
const LARGEST_GAIN: f64 = 1e12;
/// A gain below this carries nothing, and is taken as 0 so that its reciprocal is never huge.
const SMALLEST_GAIN: f64 = 1e-100;
/// What the unit of a column or an array of gains may measure.
pub const KINDS: [Dimension; 2] = [Dimension::Ratio, Dimension::Power];

/// What a set of values says about its scale.
#[derive(Debug, Clone, Copy, Default)]
pub struct Evidence {
    pub count: u64,
    /// Values of -1 or less, as gains in dB are.
    pub well_below_zero: u64,
    pub positive: u64,
    /// The place and the value of the first one above 1.
    pub above_one: Option<(u64, f64)>,
    pub is_complex: bool,
}

impl Evidence {
    pub fn observe(&mut self, value: f64, place: u64) {
        self.count += 1;
        self.well_below_zero += u64::from(value <= -1.0);
        self.positive += u64::from(value > 0.0);
        self.above_one = self.above_one.or((value > 1.0).then_some((place, value)));
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            well_below_zero: self.well_below_zero + other.well_below_zero,
            positive: self.positive + other.positive,
            above_one: self
                .above_one
                .into_iter()
                .chain(other.above_one)
                .min_by_key(|first| first.0),
            is_complex: self.is_complex || other.is_complex,
        }
    }
}

pub fn is_received_power(title: &FileColumn) -> bool {
    title.starts_with(&["rss", "rxpower", "receivedpower", "rsrp"])
        || title.has_word(&["rssi", "rss"])
}

/// Some values whose scale is to be decided.
pub struct Unscaled<'a> {
    pub what: String,
    pub evidence: Evidence,
    pub title: Option<&'a FileColumn>,
    /// What the title or the cells state.
    pub unit: Option<Unit>,
    /// Puts a place in the file into words.
    pub place: &'a dyn Fn(u64) -> String,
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
        match gain * self.reference {
            gain if gain < SMALLEST_GAIN => Ok(0.0),
            _ if !value.is_finite() => Err("is not a finite number"),
            gain if gain > LARGEST_GAIN => Err("is too large for a gain"),
            gain => Ok(gain),
        }
    }

    pub fn decide(
        values: &Unscaled,
        source: &Source,
        options: &RecordedFile,
        notes: &mut Notes,
    ) -> Result<Self> {
        let what = &values.what;
        let is_power = values
            .unit
            .is_some_and(|unit| unit.dimension == Dimension::Power);
        let power_offer = || {
            offer(
                "with your radio's transmit power",
                "transmit_power",
                "\"0 dBm\"",
            )
        };
        if values.evidence.is_complex {
            if options.unit.is_some_and(|unit| unit != Scale::Linear)
                || options.transmit_power.is_some()
            {
                refuse!(
                    "{what}: complex coefficients are neither in dB nor powers; remove `unit` and `transmit_power`"
                );
            }
            notes.push(format!(
                "{what}: the coefficients are complex, so the power gain is |h|²"
            ));
            return Ok(Self::NONE);
        }
        if values.unit == Unit::find("%") {
            refuse!("{what}: gains are linear or in dB, not percent");
        }
        let Some(transmit) = options.transmit_power else {
            let relation = "gain (dB) = RSSI (dBm) - transmit power (dBm)";
            if is_power {
                let problem = format!(
                    "{what} is a received power, and not a gain: {relation}. Give `transmit_power`:"
                );
                return Err(source.ask(problem, [power_offer()]));
            }
            if let Some(title) = values.title.filter(|title| is_received_power(title)) {
                let problem = format!(
                    "{source}: `{}` is read as a gain, which is right only for a transmit power of 0 dBm: {relation}",
                    excerpt(&title.title)
                );
                notes.warn(source.ask(problem, [power_offer()]).to_string());
            }
            return Ok(Self {
                scale: scale(values, source, options, notes)?,
                reference: 1.0,
            });
        };
        let scale = scale(values, source, options, notes)?;
        let unit_w = match (values.unit.filter(|_| is_power), scale) {
            _ if transmit.0 == 0.0 => refuse!("{source}: `transmit_power` must be above 0 W"),
            (_, Scale::LossDb) => {
                refuse!("{what}: a loss needs no `transmit_power`; remove one of the two options")
            }
            (Some(unit), scale) => unit.to_si(if scale == Scale::Db { 0.0 } else { 1.0 }),
            (None, Scale::Db) => 1e-3,
            (None, Scale::Linear) if options.unit.is_some() => 1.0,
            (None, Scale::Linear) => {
                let offers = [
                    offer("if they are in dBm", "unit", "Db"),
                    offer("if they are in watts", "unit", "Linear"),
                ];
                return Err(source.ask(
                    format!("{what}: the unit of these received powers is not known"),
                    offers,
                ));
            }
        };
        notes.push(format!(
            "{what}: read as received power, and divided by the transmit power of {transmit}"
        ));
        Ok(Self {
            scale,
            reference: unit_w / transmit.0,
        })
    }
}

fn unit_offers() -> [Offer; 3] {
    [
        offer("if they are losses in dB", "unit", "LossDb"),
        offer("if they are gains in dB", "unit", "Db"),
        offer("if they are linear power gains", "unit", "Linear"),
    ]
}

fn scale(
    values: &Unscaled,
    source: &Source,
    options: &RecordedFile,
    notes: &mut Notes,
) -> Result<Scale> {
    let what = &values.what;
    let seen = values.evidence;
    let titled = values.unit.map(|unit| {
        if unit.is_logarithmic() {
            Scale::Db
        } else {
            Scale::Linear
        }
    });
    let is_power = options.transmit_power.is_some();
    match (titled, options.unit, seen.above_one) {
        (Some(titled), Some(option), _)
            if (titled == Scale::Linear) != (option == Scale::Linear) =>
        {
            refuse!("{what}: the header says {titled:?}, but the unit option says {option:?}")
        }
        (_, Some(option), _) => Ok(option),
        (Some(Scale::Db), ..) if 2 * seen.positive > seen.count && !is_power => {
            let problem = format!(
                "{what}: most values are above 0 dB, so they may be losses. Say which they are:"
            );
            Err(source.ask(problem, unit_offers().into_iter().take(2)))
        }
        (Some(titled), ..) => Ok(titled),
        (None, None, _) if is_power => Ok(if 2 * seen.well_below_zero > seen.count {
            Scale::Db
        } else {
            Scale::Linear
        }),
        (None, None, Some((place, value))) => {
            let place = (values.place)(place);
            Err(source.ask(
                format!("{what}: {value} at {place} is above 1. Say what the values are:"),
                unit_offers(),
            ))
        }
        (None, None, None) if seen.positive == 0 && 2 * seen.well_below_zero > seen.count => {
            notes.push(format!("{what}: read as dB, since the values are negative. If they are RSSI in dBm, add `transmit_power`"));
            Ok(Scale::Db)
        }
        (None, None, None) => {
            notes.push(format!(
                "{what}: read as linear power gains, since the values lie from 0 to 1"
            ));
            Ok(Scale::Linear)
        }
    }
}

/// Watches for gains that no passive link can have.
#[derive(Default)]
pub struct Implausible {
    count: u64,
    first: Option<(f64, String)>,
}

impl Implausible {
    pub fn observe(&mut self, gain: f64, place: impl FnOnce() -> String) {
        if gain >= 1.0 {
            self.count += 1;
            self.first.get_or_insert_with(|| (gain, place()));
        }
    }

    pub fn warn(self, file: impl Display, notes: &mut Notes) {
        if let Some((gain, place)) = self.first {
            notes.warn(format!(
                "{file}: {place} has a power gain of {} ({:+.1} dB), but a passive link has no gain of 1 or more ({} in all). \
                 Check `unit` and `columns`; if the value stands for a lost sample, name it in `missing`",
                number(gain, 3),
                to_db(gain) + 0.0,
                counted(self.count, "such value"),
            ));
        }
    }
}
