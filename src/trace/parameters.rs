//! A scenario's physical constants as JSON in SI, for readers that have no RON parser.

use serde_json::{Value, json};

use crate::model::device::{Devices, Draws};
use crate::model::harvester::Harvester;
use crate::model::overheads::Overheads;
use crate::model::packet_errors::ErrorCurve;
use crate::model::radio::SelfInterference;
use crate::model::topology::Role;
use crate::model::traffic::Undelivered;
use crate::model::transceiver::Transceiver;
use crate::scenario::Spec;

fn harvester(harvester: &Harvester) -> Value {
    match harvester {
        Harvester::None => json!({"kind": "none"}),
        Harvester::Logistic {
            saturation,
            steepness,
            turn_on,
            sensitivity,
        } => json!({
            "kind": "logistic",
            "saturation_w": saturation.0,
            "steepness_per_w": steepness.0,
            "turn_on_w": turn_on.0,
            "sensitivity_w": sensitivity.0,
        }),
        Harvester::Linear {
            efficiency,
            saturation,
            sensitivity,
        } => json!({
            "kind": "linear",
            "efficiency": efficiency.0,
            "saturation_w": saturation.map(|most| most.0),
            "sensitivity_w": sensitivity.0,
        }),
        Harvester::Table {
            points,
            below,
            above,
        } => json!({
            "kind": "table",
            "below": below,
            "above": above,
            "input_w": points.iter().map(|point| point.0.0).collect::<Vec<_>>(),
            "output_w": points.iter().map(|point| point.1.0).collect::<Vec<_>>(),
        }),
        Harvester::Surface {
            points,
            below,
            above,
        } => {
            let points = points.points();
            json!({
                "kind": "surface",
                "below": below,
                "above": above,
                "input_w": points.iter().map(|point| point.0.0).collect::<Vec<_>>(),
                "voltage_v": points.iter().map(|point| point.1.0).collect::<Vec<_>>(),
                "output_w": points.iter().map(|point| point.2.0).collect::<Vec<_>>(),
            })
        }
    }
}

fn errors(curve: &ErrorCurve) -> Value {
    match curve {
        ErrorCurve::Oqpsk => json!({"kind": "oqpsk"}),
        ErrorCurve::Fsk => json!({"kind": "fsk"}),
        ErrorCurve::FiniteBlockLength => json!({"kind": "finite_block_length"}),
        ErrorCurve::Table(points) => {
            let (sinr, loss): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
            json!({"kind": "table", "sinr": sinr, "loss": loss})
        }
    }
}

fn transceiver(radio: &Transceiver) -> Value {
    let mut modes = Vec::new();
    for mode in &radio.modes {
        let lora = mode.chirp.map(|chirp| {
            json!({
                "spreading_factor": chirp.spreading_factor,
                "bandwidth_hz": chirp.bandwidth_hz,
                "redundancy": chirp.redundancy,
            })
        });
        modes.push(json!({
            "name": mode.name,
            "rate_bps": mode.rate_bps,
            "sinr": mode.sinr,
            "preamble_s": mode.preamble_s,
            "header_bits": mode.header_bits,
            "lora": lora,
        }));
    }
    json!({
        "modes": modes,
        "errors": radio.errors.as_ref().map(errors),
        "target_error": radio.target_error,
        "power_levels_w": radio.power_levels_w,
        "duty_cycle": radio.duty_cycle,
    })
}

/// The type of this user's device.
fn device_type(devices: &Devices, user: usize) -> Value {
    let kind = devices.type_of(user);
    let capacitor = kind.capacitor.map(|capacitor| {
        let leaks = capacitor.conductance_s > 0.0;
        json!({
            "capacitance_f": capacitor.capacitance_f,
            "max_v": capacitor.max_v,
            "on_v": capacitor.on_v,
            "off_v": capacitor.off_v,
            "initial_v": capacitor.initial_v,
            "resistance_ohm": leaks.then(|| 1.0 / capacitor.conductance_s),
        })
    });
    let mut device = json!({
        "name": kind.name,
        "max_power_w": kind.draws.max_power_w,
        "idle_w": kind.draws.idle_w,
        "circuit_w": kind.draws.circuit_w,
        "amplifier_efficiency": kind.draws.efficiency,
        "wake_j": kind.draws.wake_j,
        "boot_j": kind.boot_j,
        "restart_at_j": devices.users[user].storage.restart_j,
        "capacitor": capacitor,
        "harvester": harvester(&kind.harvester),
        "reserve_j": kind.reserve_j,
    });
    if kind.overheads != Overheads::default() {
        device["sense_j"] = json!(kind.overheads.sense_j);
        device["schedule_s"] = json!(kind.overheads.schedule_s);
        device["schedule_j"] = json!(kind.overheads.schedule_j);
        device["acknowledgement_j"] = json!(kind.overheads.acknowledgement_j);
    }
    if let Some(radio) = &kind.transceiver {
        device["radio"] = transceiver(radio);
    }
    device
}

/// Each device type, in the order of the users' `kind`.
pub fn device_types(devices: &Devices) -> Vec<Value> {
    let first_user = |kind| devices.users.iter().position(|device| device.kind == kind);
    (0..devices.types.len())
        .filter_map(first_user)
        .map(|user| device_type(devices, user))
        .collect()
}

pub fn parameters(spec: &Spec, version: u32) -> Value {
    let radio = &spec.radio;
    let devices = spec.devices();
    let cautious = devices
        .types
        .iter()
        .map(|kind| kind.draws)
        .reduce(Draws::most_cautious)
        .unwrap_or_default();
    let (relative, fixed_w) = match radio.self_interference {
        SelfInterference::Relative(share) => (share.0, 0.0),
        SelfInterference::Fixed(power) => (0.0, power.0),
    };
    let queue = match spec.traffic.undelivered {
        Undelivered::Drop => None,
        Undelivered::Queue { buffer, batch } => {
            Some(json!({"buffer_bits": buffer.0, "batch": batch}))
        }
    };
    let mut parameters = json!({
        "name": spec.name,
        "users": spec.topology.user_count(),
        "haps": spec.topology.cell_count(),
        "frames": spec.frames.count,
        "period_s": spec.period_s(),
        "bandwidth_hz": radio.bandwidth.0,
        "noise_density_w_per_hz": radio.noise_density.0,
        "self_interference_relative": relative,
        "self_interference_w": fixed_w,
        "interference_scale": radio.interference_scale.0,
        "max_power_w": cautious.max_power_w,
        "constant_rate_bps": radio.constant_rate.0,
        "sinr_threshold": radio.sinr_threshold.map(|threshold| threshold.0),
        "idle_w": cautious.idle_w,
        "circuit_w": cautious.circuit_w,
        "amplifier_efficiency": cautious.efficiency,
        "restart_at_j": devices.users[0].storage.restart_j,
        "harvester": harvester(&devices.types[0].harvester),
        "queue": queue,
    });
    if spec.trace.step() > 1 {
        parameters["frame_step"] = json!(spec.trace.step());
    }
    if version >= 3 {
        parameters["antennas"] = json!(radio.antenna_count());
        parameters["eirp_limit_w"] = json!(radio.most_power_for_eirp_w(None));
    }
    if version >= 2 {
        parameters["devices"] = json!(device_types(&devices));
        parameters["saturated"] = json!(spec.traffic.is_saturated());
        parameters["device"] = devices.users.iter().map(|device| device.kind).collect();
        parameters["ambient_factor"] = devices
            .users
            .iter()
            .map(|device| device.ambient_factor)
            .collect();
        parameters["role"] = spec
            .topology
            .roles()
            .into_iter()
            .map(|role| Role::NAMES[role as usize])
            .collect();
    }
    parameters
}
