//! A device's radio: its modes, its curve of errors and its power levels.

use super::description::Description;
use super::fault::Fault;
use crate::model::mode_table::{ModeFields, ModeTable};
use crate::model::packet_errors::{ErrorCurve, Errors, Strength};
use crate::model::transceiver::{Mode, Transceiver};
use crate::scenario::device_fields::OwnRadio;
use crate::scenario::spec::Spec;
use crate::units::{Ratio, Watts, number, percent, to_db};

/// More than any standard has for one device. Each one lengthens the search for a slot.
const MOST_MODES: usize = 32;
/// What standards quote a sensitivity for.
const USUAL_TARGET_ERROR: f64 = 0.01;

/// Whether any radio has a field that needs modes. Then all have modes, if only the constant rate.
pub fn has_modes(spec: &Spec) -> bool {
    let mut own_radios = spec.devices.iter().map(|device| &device.radio);
    OwnRadio::default().or(&spec.radio).needs_modes().is_some()
        || own_radios.any(|own| own.needs_modes().is_some())
}

fn point_text((strength, loss): (Strength, Ratio)) -> String {
    let strength = match strength {
        Strength::Sinr(sinr) => format!("{} dB", number(to_db(sinr.0), 4)),
        Strength::Received(power) => format!("{} dBm", number(to_db(power.0) + 30.0, 4)),
    };
    format!("{} at {strength}", percent(loss.0))
}

impl Description<'_> {
    fn check_list(&self, modes: &[ModeFields]) -> Result<(), Fault> {
        for (index, mode) in modes.iter().enumerate() {
            let path = format!("radio.modes[{index}]");
            if mode.sinr.is_some() && mode.sensitivity.is_some() {
                return Err(self.mistake(&path, "give either `sinr` or `sensitivity`"));
            }
            self.above_zero(&format!("{path}.rate"), mode.rate.0)?;
        }
        Ok(())
    }

    fn check_table(&self, table: &ModeTable) -> Result<(), Fault> {
        match table {
            ModeTable::List(modes) => self.check_list(modes)?,
            ModeTable::Lora {
                spreading_factors,
                redundancy,
                bandwidth,
            } => {
                if !spreading_factors
                    .iter()
                    .all(|factor| (7..=12).contains(factor))
                {
                    return Err(self.mistake("radio.modes.spreading_factors", "expected 7 to 12"));
                }
                if !(1..=4).contains(redundancy) {
                    let problem = "expected 1 to 4, for the code rates 4/5 to 4/8";
                    return Err(self.mistake("radio.modes.redundancy", problem));
                }
                self.above_zero("radio.modes.bandwidth", bandwidth.map_or(1.0, |own| own.0))?;
            }
            ModeTable::Ieee802154 | ModeTable::Ble => {}
        }
        Ok(())
    }

    fn modes(&self, fields: &OwnRadio) -> Result<Vec<Mode>, Fault> {
        let radio = &self.spec.radio;
        let constant_rate = ModeTable::List(vec![ModeFields {
            rate: radio.constant_rate,
            sinr: Some(Ratio(radio.threshold())),
            sensitivity: None,
            name: None,
        }]);
        let table = fields.modes.as_ref().unwrap_or(&constant_rate);
        self.check_table(table)?;
        let mut modes = table.modes(radio.band());
        if !(1..=MOST_MODES).contains(&modes.len()) {
            return Err(self.mistake("radio.modes", format!("expected 1 to {MOST_MODES} modes")));
        }
        for (index, mode) in modes.iter_mut().enumerate() {
            if !(1e-100..1e100).contains(&mode.sinr) {
                let problem = format!("no receiver needs an SINR of {:e}", mode.sinr);
                return Err(self.mistake(&format!("radio.modes[{index}]"), problem));
            }
            mode.header_bits = fields.header.map_or(mode.header_bits, |header| header.0);
            mode.preamble_s = fields.preamble.map_or(mode.preamble_s, |time| time.0);
        }
        Ok(modes)
    }

    fn error_table(&self, points: &[(Strength, Ratio)], target: f64) -> Result<ErrorCurve, Fault> {
        const PATH: &str = "radio.errors";
        let noise_w = self.spec.radio.thermal_noise_w();
        if points.len() < 2 || points.iter().any(|(_, loss)| loss.0 > 1.0) {
            let problem = "expected at least 2 pairs of an SINR or received power and a loss of \
                           at most 1, such as (\"3 dB\", \"10%\")";
            return Err(self.mistake(PATH, problem));
        }
        for pair in points.windows(2) {
            let weaker = point_text(pair[0]);
            let stronger = point_text(pair[1]);
            if pair[0].0.sinr(noise_w) >= pair[1].0.sinr(noise_w) {
                let problem = format!(
                    "the signal must rise from point to point, but {stronger} follows {weaker}"
                );
                return Err(self.mistake(PATH, problem));
            }
            if pair[0].1 < pair[1].1 {
                let problem = format!(
                    "the table is not monotone: the loss rises from {weaker} to {stronger}, and a \
                     stronger signal cannot lose more. Smooth the measurements, or leave one out"
                );
                return Err(self.mistake(PATH, problem));
            }
        }
        let last = points[points.len() - 1];
        if last.1.0 > target {
            let problem = format!(
                "the least loss in the table is {}, so no SINR reaches the radio.target_error of \
                 {}; raise that",
                point_text(last),
                percent(target)
            );
            return Err(self.mistake(PATH, problem));
        }
        let in_si = |&(strength, loss): &(Strength, Ratio)| (strength.sinr(noise_w), loss.0);
        Ok(ErrorCurve::Table(points.iter().map(in_si).collect()))
    }

    fn errors(&self, fields: &OwnRadio, target: f64) -> Result<Option<ErrorCurve>, Fault> {
        if !(1e-12..=0.5).contains(&target) {
            let problem = "expected a share above 0 and up to 50%, such as \"1%\"";
            return Err(self.mistake("radio.target_error", problem));
        }
        Ok(match &fields.errors {
            None | Some(Errors::Threshold) => None,
            Some(Errors::Oqpsk) => Some(ErrorCurve::Oqpsk),
            Some(Errors::Fsk) => Some(ErrorCurve::Fsk),
            Some(Errors::FiniteBlockLength) => Some(ErrorCurve::FiniteBlockLength),
            Some(Errors::Table { points }) => Some(self.error_table(points, target)?),
        })
    }

    /// Rising. A device type's own `max_power` takes away those above it.
    fn power_levels_w(&self, fields: &OwnRadio) -> Result<Vec<f64>, Fault> {
        const PATH: &str = "radio.power_levels";
        let Some(levels) = &fields.power_levels else {
            return Ok(Vec::new());
        };
        let mut levels_w: Vec<_> = levels.iter().map(|level| level.0).collect();
        levels_w.sort_by(f64::total_cmp);
        levels_w.dedup();
        let Some(&lowest_w) = levels_w.first() else {
            return Err(self.mistake(PATH, "expected at least one power"));
        };
        self.above_zero(PATH, lowest_w)?;
        if let Some(most) = self.own.max_power {
            if most.0 < lowest_w {
                let problem = format!(
                    "{most} is below the lowest power level, {}",
                    Watts(lowest_w)
                );
                return Err(self.impossible(&["max_power", PATH], problem));
            }
            levels_w.retain(|&level_w| level_w <= most.0);
        }
        Ok(levels_w)
    }

    /// `None` if the scenario has no modes.
    pub fn transceiver(&self) -> Result<Option<Transceiver>, Fault> {
        if !has_modes(self.spec) {
            return Ok(None);
        }
        let fields = self.own.radio.or(&self.spec.radio);
        let target_error = fields
            .target_error
            .map_or(USUAL_TARGET_ERROR, |target| target.0);
        let duty_cycle = fields.duty_cycle.map(|share| share.0);
        if duty_cycle.is_some_and(|share| !(1e-12..=1.0).contains(&share)) {
            let problem = "expected a share above 0 and up to 100%, such as \"1%\"";
            return Err(self.mistake("radio.duty_cycle", problem));
        }
        Ok(Some(Transceiver {
            modes: self.modes(&fields)?,
            errors: self.errors(&fields, target_error)?,
            target_error,
            power_levels_w: self.power_levels_w(&fields)?,
            duty_cycle,
            bandwidth_hz: self.spec.radio.bandwidth.0,
        }))
    }
}
