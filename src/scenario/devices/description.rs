//! One device type as it is written, and its quantities in SI.

use super::fault::Fault;
use crate::error::FailureKind;
use crate::model::device::Draws;
use crate::model::harvester::Harvester;
use crate::model::overheads::Overheads;
use crate::scenario::device_fields::DeviceFields;
use crate::scenario::spec::Spec;
use crate::units::{Draw, Joules, Ratio, Stored, Volts, Watts, number};

/// The voltage of the example in a message that asks for one.
const EXAMPLE_VOLTAGE: Volts = Volts(3.0);
const JOULES_PER_WH: f64 = 3600.0;

/// A device type's own fields, over those of the scenario.
pub struct Description<'a> {
    pub spec: &'a Spec,
    pub own: &'a DeviceFields,
    /// `devices[2].`, or nothing for the scenario's own values.
    pub prefix: String,
}

/// In Wh from 1 mWh, as a battery's datasheet has it.
fn energy_text(energy_j: f64) -> String {
    let energy_wh = energy_j / JOULES_PER_WH;
    if energy_wh >= 1e-3 {
        format!("{} Wh", number(energy_wh, 3))
    } else {
        Joules(energy_j).to_string()
    }
}

impl Description<'_> {
    /// `fields` are from the scenario's top level. A device type's own are named first.
    fn fault(&self, kind: FailureKind, fields: &[&str], problem: String) -> Fault {
        let mut paths = Vec::new();
        for prefix in [&self.prefix, ""] {
            for field in fields {
                paths.push(format!("{prefix}{field}"));
            }
        }
        Fault::new(kind, paths, problem)
    }

    /// Values that are too large or too small to work.
    pub fn impossible(&self, fields: &[&str], problem: impl Into<String>) -> Fault {
        self.fault(FailureKind::ImpossibleDevice, fields, problem.into())
    }

    /// A mistake that no other size of the values would cure.
    pub fn mistake(&self, field: &str, problem: impl Into<String>) -> Fault {
        self.fault(FailureKind::BadValue, &[field], problem.into())
    }

    pub fn above_zero(&self, field: &str, value: f64) -> Result<f64, Fault> {
        if value > 0.0 {
            Ok(value)
        } else {
            Err(self.impossible(&[field], "it must be above 0"))
        }
    }

    /// The voltage for a field of `battery` or of `consumption`, and the field that sets it.
    fn voltage(&self, field: &str) -> Result<(Option<Volts>, &'static str), Fault> {
        let battery = self.own.battery.voltage.or(self.spec.battery.voltage);
        let supply = self
            .own
            .consumption
            .voltage
            .or(self.spec.consumption.voltage);
        let (voltage, path) = if field.starts_with("battery") {
            (battery, "battery.voltage")
        } else {
            (supply.or(battery), "consumption.voltage")
        };
        if let Some(Volts(voltage_v)) = voltage {
            self.above_zero(path, voltage_v)?;
        }
        Ok((voltage, path))
    }

    fn lacks_voltage(&self, field: &str, path: &str, given: &str, example: &str) -> Fault {
        let problem = format!(
            "{given} needs a voltage: set {path} ({given} at {EXAMPLE_VOLTAGE} is {example})"
        );
        self.mistake(field, problem)
    }

    pub fn joules(&self, field: &str, value: Stored) -> Result<f64, Fault> {
        if let Stored::Energy(energy) = value {
            return Ok(energy.0);
        }
        let (voltage, path) = self.voltage(field)?;
        value.at(voltage).ok_or_else(|| {
            let example = energy_text(value.at(Some(EXAMPLE_VOLTAGE)).unwrap_or_default());
            self.lacks_voltage(field, path, &value.to_string(), &example)
        })
    }

    pub fn optional_joules(
        &self,
        field: &str,
        value: Option<Stored>,
    ) -> Result<Option<f64>, Fault> {
        value.map(|value| self.joules(field, value)).transpose()
    }

    fn watts(&self, field: &str, value: Draw) -> Result<f64, Fault> {
        let (voltage, path) = self.voltage(field)?;
        value.at(voltage).ok_or_else(|| {
            let example = Watts(value.at(Some(EXAMPLE_VOLTAGE)).unwrap_or_default());
            self.lacks_voltage(field, path, &value.to_string(), &example.to_string())
        })
    }

    /// A battery's is taken at the battery's voltage.
    pub fn harvester(&self, has_capacitor: bool) -> Result<Harvester, Fault> {
        let harvester = self.own.harvester.as_ref().unwrap_or(&self.spec.harvester);
        if has_capacitor || !harvester.depends_on_voltage() {
            return Ok(harvester.clone());
        }
        let Some(Volts(voltage_v)) = self.voltage("battery")?.0 else {
            let problem = "a Surface needs the voltage that it charges; set battery.voltage, or \
                           use battery.capacitor";
            return Err(self.mistake("harvester", problem));
        };
        Ok(harvester.at_voltage(voltage_v))
    }

    fn efficiency(&self, field: &str, value: Ratio) -> Result<f64, Fault> {
        if value.0 > 1.0 {
            return Err(self.impossible(&[field], "expected at most 1, such as 0.4 or \"40%\""));
        }
        self.above_zero(field, value.0)
    }

    fn converter(&self) -> Result<f64, Fault> {
        let own = self.own.consumption.converter_efficiency;
        let converter = own.unwrap_or(self.spec.consumption.converter_efficiency);
        self.efficiency("consumption.converter_efficiency", converter)
    }

    pub fn overheads(&self) -> Result<Overheads, Fault> {
        let own = &self.own.consumption;
        let usual = &self.spec.consumption;
        let converter = self.converter()?;
        let radio = self.own.radio.or(&self.spec.radio);
        let receive_w = self.watts("consumption.receive", own.receive.unwrap_or(usual.receive))?;
        let sense_j = self.joules("consumption.sense", own.sense.unwrap_or(usual.sense))?;
        let schedule_s = radio.schedule.unwrap_or_default().0;
        Ok(Overheads {
            sense_j: sense_j / converter,
            schedule_s,
            schedule_j: schedule_s * receive_w / converter,
            acknowledgement_j: radio
                .acknowledgement
                .map(|window| window.0 * receive_w / converter),
        })
    }

    /// What the device takes from its storage: its draws, and the energy of turning on.
    pub fn consumption(&self) -> Result<(Draws, f64), Fault> {
        let own = &self.own.consumption;
        let usual = &self.spec.consumption;
        let converter = self.converter()?;
        let max_power = self.own.max_power.unwrap_or(self.spec.radio.max_power);
        let max_power_w = self.above_zero("max_power", max_power.0)?;
        let idle_w = self.watts("consumption.idle", own.idle.unwrap_or(usual.idle))?;
        let circuit_w = self.watts("consumption.circuit", own.circuit.unwrap_or(usual.circuit))?;
        let amplifier = own
            .amplifier_efficiency
            .unwrap_or(usual.amplifier_efficiency);
        let amplifier = self.efficiency("consumption.amplifier_efficiency", amplifier)?;
        let wake_j = self.joules("consumption.wake", own.wake.unwrap_or(usual.wake))?;
        let boot_j = self.joules("consumption.boot", own.boot.unwrap_or(usual.boot))?;
        let draws = Draws {
            idle_w: idle_w / converter,
            circuit_w: circuit_w / converter,
            efficiency: amplifier * converter,
            wake_j: wake_j / converter,
            max_power_w,
        };
        Ok((draws, boot_j / converter))
    }
}
