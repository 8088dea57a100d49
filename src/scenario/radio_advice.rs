//! Warnings about real radios whose fields do not agree with each other.

use super::device_fields::OwnRadio;
use super::{Scenario, Spec};
use crate::units::{Draw, Hertz, Watts, number};

fn of_preset(spec: &Spec, fields: &OwnRadio, largest_bits: f64, warnings: &mut Vec<String>) {
    let Some(table) = &fields.modes else { return };
    let own = Hertz(table.bandwidth_hz(spec.radio.band()));
    if own != spec.radio.bandwidth {
        warnings.push(format!(
            "these radio.modes take {own}, and radio.bandwidth is {}. Their sensitivities hold, \
             but not their tolerance of interference; set radio.bandwidth to {own}",
            spec.radio.bandwidth
        ));
    }
    if let Some(most_bytes) = table.most_bytes()
        && largest_bits > 8.0 * most_bytes
    {
        warnings.push(format!(
            "a packet of {} B is more than the {most_bytes} B that this standard allows, and is \
             sent as one all the same; lower traffic.demand",
            number(largest_bits / 8.0, 4)
        ));
    }
}

fn of_listening(fields: &OwnRadio, receive: Draw, warnings: &mut Vec<String>) {
    let mut windows = fields.schedule.iter().chain(&fields.acknowledgement);
    let listens = windows.any(|window| window.0 > 0.0);
    if listens && receive == Draw::default() {
        warnings.push("listening costs no energy, since consumption.receive is 0".to_owned());
    }
    if !listens && receive != Draw::default() {
        warnings.push(
            "consumption.receive has no effect without radio.schedule or radio.acknowledgement"
                .to_owned(),
        );
    }
}

pub(super) fn warnings(scenario: &Scenario, defaults: &Spec) -> Vec<String> {
    let spec = &scenario.spec;
    let devices = &scenario.system.devices;
    let mut warnings = Vec::new();
    for (index, kind) in devices.types.iter().enumerate() {
        let own = spec.devices.iter().find(|own| own.name == kind.name);
        let fields = own
            .map(|own| own.radio.clone())
            .unwrap_or_default()
            .or(&spec.radio);
        let users = (0..devices.users.len()).filter(|&user| devices.users[user].kind == index);
        let largest_bits = users
            .map(|user| spec.largest_packet_bits(user))
            .fold(0.0, f64::max);
        of_preset(spec, &fields, largest_bits, &mut warnings);
        let has_curve = kind
            .transceiver
            .as_ref()
            .is_some_and(|radio| radio.errors.is_some());
        if fields.target_error.is_some() && !has_curve {
            warnings.push(
                "radio.target_error has no effect without a curve in radio.errors".to_owned(),
            );
        }
        let receive = own
            .and_then(|own| own.consumption.receive)
            .unwrap_or(spec.consumption.receive);
        of_listening(&fields, receive, &mut warnings);
        let top = Watts(kind.draws.max_power_w);
        let is_limit_chosen = spec.radio.max_power != defaults.radio.max_power;
        let has_own_levels =
            own.is_some_and(|own| own.radio.power_levels.is_some() || own.max_power.is_some());
        let differs = (spec.radio.max_power.0 / top.0 - 1.0).abs() > 1e-9;
        if fields.power_levels.is_some() && !has_own_levels && is_limit_chosen && differs {
            warnings.push(format!(
                "radio.power_levels go up to {top}, and replace radio.max_power, which \
                 has no effect"
            ));
        }
    }
    warnings.dedup();
    warnings
}
