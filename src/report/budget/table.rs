//! A link budget as a table.

use super::figures::{Budget, Budgets};
use super::modes;
use crate::report::terminal::grid;
use crate::scenario::Scenario;
use crate::units::{Joules, Metres, Seconds, Watts, counted, number, to_db};

const MILLIWATTS_PER_WATT: f64 = 1e3;

fn distance(distance_m: Option<f64>, otherwise: &str) -> String {
    distance_m.map_or(otherwise.to_owned(), |length| Metres(length).to_string())
}

fn time(time_s: Option<f64>) -> String {
    time_s.map_or("never".to_owned(), |time_s| Seconds(time_s).to_string())
}

fn energy(energy_j: Option<f64>) -> String {
    energy_j.map_or("-".to_owned(), |energy_j| Joules(energy_j).to_string())
}

/// Rounded down to a millivolt, so that one just short of a threshold does not pass for it.
pub fn voltage(voltage_v: f64) -> String {
    format!("{} V", (voltage_v * 1e3 + 1e-6).floor() / 1e3)
}

fn level(ratio: f64, unit: &str, otherwise: &str) -> String {
    if ratio > 0.0 {
        format!("{} {unit}", number(to_db(ratio), 3))
    } else {
        otherwise.to_owned()
    }
}

/// One user's column, with the label of each row. The edge user decides which rows are of use.
fn column(budget: &Budget, budgets: &Budgets) -> Vec<(&'static str, String)> {
    let edge_user = &budgets.edge_user;
    let has_modes = !budgets.modes.is_empty();
    let mut cells = Vec::new();
    let mut add = |label, text| cells.push((label, text));
    add(
        "distance to its HAP",
        distance(budget.distance_m, "recorded"),
    );
    if edge_user.source_distance_m.is_some() {
        let text = distance(budget.source_distance_m, "-");
        add("distance to the power source", text);
    }
    add("SNR at full power", level(budget.snr, "dB", "no link"));
    let reaches = if budget.reaches_constant_rate {
        "yes"
    } else {
        "no"
    };
    if has_modes {
        add(
            "fastest mode that it reaches",
            budget.mode.clone().unwrap_or("none".to_owned()),
        );
    } else {
        add("reaches the constant rate", reaches.to_owned());
    }
    let input_mw = MILLIWATTS_PER_WATT * budget.rf_input_w;
    add("RF input", level(input_mw, "dBm", "none"));
    if let Some(highest_v) = budget.highest_v {
        add("highest voltage that it reaches", voltage(highest_v));
        add(
            "harvest at the off voltage",
            Watts(budget.harvest_w).to_string(),
        );
    } else {
        add("harvest", Watts(budget.harvest_w).to_string());
    }
    add("idle draw", Watts(budget.idle_w).to_string());
    if edge_user.leak_w > 0.0 {
        add("leak when full", Watts(budget.leak_w).to_string());
    }
    let cover = if budget.drain_w() > 0.0 {
        number(budget.harvest_w / budget.drain_w(), 3)
    } else {
        "-".to_owned()
    };
    add("harvest / (idle + leak)", cover);
    add("usable energy", energy(Some(budget.usable_j)));
    let lasts = budget.lasts_without_harvest_s;
    let lasts = lasts.map_or("for ever".to_owned(), |time_s| Seconds(time_s).to_string());
    add("that lasts, idle with no harvest", lasts);
    if edge_user.first_start_s != Some(0.0) {
        add("time to the first start", time(budget.first_start_s));
    }
    if budget.sense_j > 0.0 {
        add("energy to sense a packet", energy(Some(budget.sense_j)));
    }
    if budget.schedule_j > 0.0 {
        add(
            "energy to hear the schedule",
            energy(Some(budget.schedule_j)),
        );
    }
    if has_modes {
        add("energy to send in that mode", energy(budget.packet_j));
        add("time to harvest for one packet", time(budget.recharge_s));
        return cells;
    }
    add("time per packet, Shannon rate", time(budget.packet_s));
    add("energy per packet, Shannon rate", energy(budget.packet_j));
    add("time to harvest that", time(budget.recharge_s));
    let packet_time = time(Some(budget.constant_rate_packet_s));
    add("time per packet, constant rate", packet_time);
    let packet_energy = energy(Some(budget.constant_rate_packet_j));
    add("energy per packet, constant rate", packet_energy);
    cells
}

/// Empty unless there are more users than the two of the budget.
fn voltage_table(budgets: &Budgets) -> String {
    if budgets.voltages.len() <= 2 {
        return String::new();
    }
    let rows = budgets.voltages.iter().map(|own| {
        let input = level(MILLIWATTS_PER_WATT * own.rf_input_w, "dBm", "none");
        vec![own.user.to_string(), input, voltage(own.highest_v)]
    });
    let grid = grid(&["user", "RF input", "highest voltage"], rows, 1);
    format!("\nWhat each capacitor reaches on the mean channel, with nothing drawing on it\n{grid}")
}

fn table(scenario: &Scenario, budgets: &Budgets) -> String {
    let typical = column(&budgets.typical_user, budgets);
    let edge = column(&budgets.edge_user, budgets);
    let rows = typical
        .into_iter()
        .zip(edge)
        .map(|((label, typical), (_, edge))| vec![label.to_owned(), typical, edge]);
    let whose = if budgets.name.is_empty() {
        String::new()
    } else {
        format!(
            " of `{}` ({})",
            budgets.name,
            counted(budgets.users, "user")
        )
    };
    let grid = grid(&["", "typical user", "edge user"], rows, 1);
    let modes = modes::text(scenario, budgets.typical_user.user, &budgets.modes);
    let voltages = voltage_table(budgets);
    format!("Link budget{whose}, alone at full power on the mean channel\n{grid}{modes}{voltages}")
}

pub fn text(scenario: &Scenario, budgets: &[Budgets]) -> String {
    let tables: Vec<_> = budgets.iter().map(|own| table(scenario, own)).collect();
    tables.join("\n")
}
