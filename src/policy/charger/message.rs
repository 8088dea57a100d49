//! A charger's view and answer as JSON, for the plug-in protocol and the Python binding. Keys may
//! be added; none may change or go.
//!
//! This module is public only for the binding, and may change in any release.

use nalgebra::Complex;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{ChargerView, Charging};

/// The message `charge`.
pub fn request(view: &ChargerView) -> String {
    let users =
        |value: &dyn Fn(usize) -> Value| (0..view.user_count()).map(value).collect::<Value>();
    let haps = |value: &dyn Fn(usize) -> Value| (0..view.hap_count()).map(value).collect::<Value>();
    let channel = |user, hap| {
        let gains = view.channel(user, hap).into_iter();
        gains.map(|gain| json!([gain.re, gain.im])).collect()
    };
    let message = json!({
        "type": "charge",
        "frame": view.frame(),
        "frame_count": view.frame_count(),
        "period_s": view.period_s(),
        "antennas": view.antennas(),
        "limit_w": haps(&|hap| view.limit_w(hap, None).into()),
        "eirp_limit_w": view.system.radio.most_power_for_eirp_w(None),
        "cell": users(&|user| view.cell(user).into()),
        "alive": users(&|user| view.is_alive(user).into()),
        "battery_j": users(&|user| view.battery_j(user).into()),
        "capacity_j": users(&|user| view.capacity_j(user).into()),
        "restart_j": users(&|user| view.restart_j(user).into()),
        "idle_w": users(&|user| view.idle_w(user).into()),
        "leak_w": users(&|user| view.leak_w(user, view.battery_j(user)).into()),
        "has_ambient_source": users(&|user| view.has_ambient_source(user).into()),
        "ambient_w": users(&|user| view.ambient_w(user).into()),
        "full_harvest_w": users(&|user| view.full_harvest_w(user).into()),
        "spent_j": users(&|user| view.spent_j(user).into()),
        "frames_with_data": users(&|user| view.frames_with_data(user).into()),
        "frames_starved": users(&|user| view.frames_starved(user).into()),
        "gain": users(&|user| haps(&|hap| view.gain(user, hap, None).into())),
        "channel": users(&|user| haps(&|hap| channel(user, hap))),
    });
    message.to_string()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ChargeReply {
    power_w: Vec<f64>,
    beams: Option<Vec<Option<Vec<[f64; 2]>>>>,
}

/// Reads the answer to [`request`] into `charging`.
///
/// # Errors
/// If it does not have the right form, or an entry for each HAP.
pub fn read_reply(line: &str, charging: &mut Charging) -> Result<(), String> {
    let reply: ChargeReply = serde_json::from_str(line).map_err(|cause| {
        format!("{cause}; expected one JSON object per line, such as {{\"power_w\": [3, 0]}}")
    })?;
    let haps = charging.powers_w().len();
    let beams = reply.beams.unwrap_or_else(|| vec![None; haps]);
    for (what, count) in [("powers", reply.power_w.len()), ("beams", beams.len())] {
        if count != haps {
            return Err(format!(
                "there are {count} {what}; expected one for each HAP, which is {haps}"
            ));
        }
    }
    for (hap, (power_w, beam)) in reply.power_w.into_iter().zip(beams).enumerate() {
        charging.set_power(hap, power_w);
        let weights = beam.into_iter().flatten();
        let beam: Vec<_> = weights
            .map(|[real, imaginary]| Complex::new(real, imaginary))
            .collect();
        charging.set_beam(hap, &beam);
    }
    Ok(())
}
