//! The fields that describe hardware, as they are written. [`super::devices`] turns them into SI.

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::harvester::Harvester;
use crate::model::mode_table::{ModeTable, with_plain_list};
use crate::model::packet_errors::Errors;
use crate::model::per_user::PerUser;
use crate::model::radio::Radio;
use crate::syntax::{is_default, with_plain_none};
use crate::units::{
    AntennaGain, Bits, Draw, Farads, Leakage, Ratio, Seconds, Stored, Volts, Watts, split_number,
};

/// Words that datasheets use, and the field that is meant.
pub const SYNONYMS: &[(&str, &str)] = &[("sleep", "idle"), ("standby", "idle")];

/// An energy, a charge, or a percentage of the capacity, which follows it through a sweep.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Initial {
    Stored(Stored),
    Percent(f64),
}

impl<'de> Deserialize<'de> for Initial {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        match split_number(&text) {
            Some((percent, unit)) if unit == "%" && percent >= 0.0 => Ok(Self::Percent(percent)),
            _ => Stored::deserialize(text.into_deserializer()).map(Self::Stored),
        }
    }
}

impl Serialize for Initial {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Stored(stored) => stored.serialize(output),
            Self::Percent(percent) => output.serialize_str(&format!("{percent}%")),
        }
    }
}

/// A struct whose fields may all be left out, and are then not written.
macro_rules! optional_fields {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $(
                $(#[$about])*
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $field: Option<$kind>,
            )*
        }
    };
}

optional_fields! {
    CapacitorFields {
        capacitance: Farads,
        max: Volts,
        /// `max`, if left out.
        on: Volts,
        off: Volts,
        initial: Volts,
        leakage: Leakage,
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BatteryFields {
    pub initial: PerUser<Initial>,
    pub capacity: PerUser<Stored>,
    /// What policies plan to leave at the end of a transmission.
    #[serde(default)]
    pub reserve: Stored,
    /// The charge at which a dead user comes back; never, if left out.
    pub restart_at: Option<Stored>,
    /// Turns mAh into energy.
    #[serde(default, skip_serializing_if = "is_default")]
    pub voltage: Option<Volts>,
    /// Replaces `initial`, `capacity` and `restart_at`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub capacitor: Option<CapacitorFields>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ConsumptionFields {
    pub idle: Draw,
    pub circuit: Draw,
    pub amplifier_efficiency: Ratio,
    #[serde(skip_serializing_if = "is_default")]
    pub wake: Stored,
    #[serde(skip_serializing_if = "is_default")]
    pub boot: Stored,
    /// While it listens, on top of idling.
    #[serde(skip_serializing_if = "is_default")]
    pub receive: Draw,
    /// For each packet.
    #[serde(skip_serializing_if = "is_default")]
    pub sense: Stored,
    /// Turns amperes into power; the battery's, if left out.
    #[serde(skip_serializing_if = "is_default")]
    pub voltage: Option<Volts>,
    /// Of the converter between the storage and everything else.
    #[serde(skip_serializing_if = "is_lossless")]
    pub converter_efficiency: Ratio,
}

fn is_lossless(efficiency: &Ratio) -> bool {
    efficiency.0 == 1.0
}

impl Default for ConsumptionFields {
    fn default() -> Self {
        Self {
            idle: Draw::default(),
            circuit: Draw::default(),
            amplifier_efficiency: Ratio(1.0),
            wake: Stored::default(),
            boot: Stored::default(),
            receive: Draw::default(),
            sense: Stored::default(),
            voltage: None,
            converter_efficiency: Ratio(1.0),
        }
    }
}

optional_fields! {
    /// A device type's own [`BatteryFields`].
    OwnBattery {
        initial: Initial,
        capacity: Stored,
        reserve: Stored,
        restart_at: Stored,
        voltage: Volts,
        capacitor: CapacitorFields,
    }
}

optional_fields! {
    /// A device type's own [`ConsumptionFields`].
    OwnConsumption {
        idle: Draw,
        circuit: Draw,
        amplifier_efficiency: Ratio,
        wake: Stored,
        boot: Stored,
        receive: Draw,
        sense: Stored,
        voltage: Volts,
        converter_efficiency: Ratio,
    }
}

optional_fields! {
    /// The fields of a real radio, which a device type may have of its own.
    OwnRadio {
        #[serde(serialize_with = "with_plain_list")]
        modes: ModeTable,
        errors: Errors,
        target_error: Ratio,
        header: Bits,
        preamble: Seconds,
        power_levels: Vec<Watts>,
        duty_cycle: Ratio,
        schedule: Seconds,
        acknowledgement: Seconds,
    }
}

impl OwnRadio {
    /// With the scenario's value for each field that it leaves out.
    pub fn or(&self, usual: &Radio) -> Self {
        Self {
            modes: self.modes.clone().or_else(|| usual.modes.clone()),
            errors: self.errors.clone().or_else(|| usual.errors.clone()),
            target_error: self.target_error.or(usual.target_error),
            header: self.header.or(usual.header),
            preamble: self.preamble.or(usual.preamble),
            power_levels: self
                .power_levels
                .clone()
                .or_else(|| usual.power_levels.clone()),
            duty_cycle: self.duty_cycle.or(usual.duty_cycle),
            schedule: self.schedule.or(usual.schedule),
            acknowledgement: self.acknowledgement.or(usual.acknowledgement),
        }
    }

    /// The first field that it has and that Shannon's rate cannot express.
    pub fn needs_modes(&self) -> Option<&'static str> {
        let fields = [
            ("modes", self.modes.is_some()),
            ("errors", self.errors.is_some()),
            ("header", self.header.is_some()),
            ("preamble", self.preamble.is_some()),
            ("power_levels", self.power_levels.is_some()),
            ("duty_cycle", self.duty_cycle.is_some()),
        ];
        fields
            .into_iter()
            .find(|&(_, is_given)| is_given)
            .map(|(name, _)| name)
    }
}

/// A named device type. What it leaves out is the scenario's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviceFields {
    pub name: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub battery: OwnBattery,
    #[serde(default, skip_serializing_if = "is_default")]
    pub consumption: OwnConsumption,
    /// `None` here is a harvester that gives nothing, so only leaving it out means the scenario's.
    #[serde(
        default,
        deserialize_with = "present",
        serialize_with = "with_plain_none",
        skip_serializing_if = "is_default"
    )]
    pub harvester: Option<Harvester>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub max_power: Option<Watts>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub antenna_gain: Option<AntennaGain>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub ambient_factor: Option<Ratio>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub radio: OwnRadio,
}

fn present<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Harvester>, D::Error> {
    Harvester::deserialize(input).map(Some)
}
