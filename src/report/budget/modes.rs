//! What each mode of a radio takes and how far it reaches, for `check`.

use serde::Serialize;

use crate::report::terminal::grid;
use crate::scenario::Scenario;
use crate::units::{Bits, BitsPerSecond, Joules, Metres, Seconds, Watts, number, percent, to_db};

/// Beyond about this, antennas near the ground no longer see each other, whatever the path loss.
const RADIO_HORIZON_M: f64 = 20e3;

/// One packet, sent alone at full power.
#[derive(Debug, Clone, Serialize)]
pub struct ModeBudget {
    pub name: String,
    pub rate_bps: f64,
    /// What policies plan for, and the received power at which the HAP has that.
    pub sinr: f64,
    pub sensitivity_w: f64,
    pub air_time_s: f64,
    /// With waking, and any acknowledgement.
    pub packet_j: f64,
    /// On the mean channel. `None` with recorded gains.
    pub range_m: Option<f64>,
}

/// Empty without modes. `noise_w` is that at the user's HAP.
pub fn of_user(scenario: &Scenario, user: usize, noise_w: f64) -> Vec<ModeBudget> {
    let kind = scenario.system.devices.type_of(user);
    let Some(radio) = &kind.transceiver else {
        return Vec::new();
    };
    let bits = scenario.system.traffic.demand.of(user).0;
    let power_w = kind.draws.max_power_w;
    let mut budgets = Vec::new();
    for (index, mode) in radio.modes.iter().enumerate() {
        let sinr = radio.sinr_for_loss(index, bits, radio.target_error);
        let air_time_s = mode.air_time_s(bits);
        let range_m = scenario.channel.range_m(user, sinr * noise_w / power_w);
        budgets.push(ModeBudget {
            name: mode.name.clone(),
            rate_bps: mode.rate_bps,
            sinr,
            sensitivity_w: sinr * noise_w,
            air_time_s,
            packet_j: kind.draws.cost_j(power_w, air_time_s),
            range_m: scenario.recording.is_none().then_some(range_m),
        });
    }
    budgets
}

fn row(index: usize, mode: &ModeBudget) -> Vec<String> {
    let range = match mode.range_m {
        None => "-".to_owned(),
        Some(f64::INFINITY) => "any".to_owned(),
        Some(range_m) if range_m >= 1e3 => format!("{} km", number(range_m / 1e3, 3)),
        Some(range_m) => Metres(range_m).to_string(),
    };
    vec![
        format!("{index}: {}", mode.name),
        BitsPerSecond(mode.rate_bps).to_string(),
        format!("{} dB", number(to_db(mode.sinr), 3)),
        format!("{} dBm", number(to_db(mode.sensitivity_w) + 30.0, 4)),
        Seconds(mode.air_time_s).to_string(),
        Joules(mode.packet_j).to_string(),
        range,
    ]
}

pub fn text(scenario: &Scenario, user: usize, modes: &[ModeBudget]) -> String {
    let kind = scenario.system.devices.type_of(user);
    let Some(radio) = &kind.transceiver else {
        return String::new();
    };
    let headers = [
        "mode",
        "rate",
        "SINR",
        "sensitivity",
        "air time",
        "energy per packet",
        "range",
    ];
    let rows = modes
        .iter()
        .enumerate()
        .map(|(index, mode)| row(index, mode));
    let mut text = format!(
        "\nModes that every policy uses, for a packet of {} at {} on the mean channel\n{}",
        Bits(scenario.system.traffic.demand.of(user).0),
        Watts(kind.draws.max_power_w),
        grid(&headers, rows, 1)
    );
    let is_too_far = |mode: &ModeBudget| {
        mode.range_m
            .is_some_and(|range_m| range_m > RADIO_HORIZON_M)
    };
    if modes.iter().any(is_too_far) {
        text += "Such a range is not realistic: the path loss ignores the ground and the horizon. \
                 Outdoors, use an exponent of 2.7 to 3.5.\n";
    }
    if radio.errors.is_some() {
        text += &format!(
            "The SINR is that at which {} of packets are lost.\n",
            percent(radio.target_error)
        );
    }
    text
}
