//! What the link budget shows to be wrong with a scenario, before it is run.

use super::figures::{Budget, budgets, ranked_budgets};
use super::probes::has_own_users;
use super::table::voltage;
use crate::error::Result;
use crate::model::fading::Fading;
use crate::scenario::{Grid, Scenario, Setting};
use crate::units::{Joules, Watts, counted, number};

/// More cycles of off and on in a frame than this take most of a run's time and of its trace.
const MANY_CYCLES: f64 = 1000.0;
/// The cycles that the remedy aims at, which leaves room for a stronger harvest.
const FEW_CYCLES: f64 = 100.0;

/// Policies that count on less than this share of a harvest are far too cautious.
const LITTLE_PLANNED: f64 = 0.1;

type Check = fn(&Scenario) -> Result<Option<String>>;

const CHECKS: [Check; 4] = [starvation, low_voltage, hidden_harvest, rapid_restarts];

/// A warning if the typical user cannot live on what it harvests.
fn starvation(scenario: &Scenario) -> Result<Option<String>> {
    let typical = &budgets(scenario)?[0].typical_user;
    let shortfall = if typical.harvest_w == 0.0 {
        "harvests nothing".to_owned()
    } else if typical.harvest_w < typical.drain_w() {
        let harvest = Watts(typical.harvest_w);
        let drain = Watts(typical.drain_w());
        let with_leak = if typical.leak_w > 0.0 {
            " with its leak"
        } else {
            ""
        };
        format!("harvests {harvest} and idles at {drain}{with_leak}")
    } else {
        return Ok(None);
    };
    Ok(Some(format!(
        "on its mean channel the typical user {shortfall}, so it lives on its initial charge; check \
         the harvester, radio.hap_power and ambient"
    )))
}

/// A warning if a harvester cannot bring some user's capacitor to the voltage at which it turns on.
fn low_voltage(scenario: &Scenario) -> Result<Option<String>> {
    let types = &scenario.system.devices.types;
    let mut short = Vec::new();
    for (place, kind) in types.iter().enumerate() {
        let Some(capacitor) = kind.capacitor_on_surface() else {
            continue;
        };
        for budget in ranked_budgets(scenario, place)? {
            if let Some(highest_v) = budget.highest_v
                && highest_v < capacitor.on_v
            {
                short.push((budget.user, highest_v, capacitor.on_v));
            }
        }
    }
    let Some(&(user, highest_v, on_v)) = short.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
        return Ok(None);
    };
    let highest = voltage(highest_v);
    let on = voltage(on_v);
    let mut who = "the edge user".to_owned();
    let mut others = String::new();
    if has_own_users(scenario) {
        who = format!("user {user}");
        if short.len() > 1 {
            others = format!(" In all, {} fall short.", counted(short.len(), "user"));
        }
    }
    Ok(Some(format!(
        "on its mean channel {who} reaches only {highest}, below the {on} at which it turns on, so \
         only a better channel can start it.{others} Move the users closer, or lower \
         battery.capacitor.on"
    )))
}

/// A warning if a user's capacitor can reach the voltage at which its harvest ends.
fn hidden_harvest(scenario: &Scenario) -> Result<Option<String>> {
    for (place, kind) in scenario.system.devices.types.iter().enumerate() {
        let Some(capacitor) = kind.capacitor_on_surface() else {
            continue;
        };
        for budget in ranked_budgets(scenario, place)? {
            if let Some(highest_v) = budget.highest_v
                && highest_v >= capacitor.on_v
                && budget.planned_share < LITTLE_PLANNED
            {
                return Ok(Some(format!(
                    "on its mean channel a user's harvest ends at about {}, which it can reach \
                     within a frame. Policies plan with the least harvest in a frame, so they may \
                     send far less than they could. Set battery.capacitor.max at least 1% below that",
                    voltage(highest_v)
                )));
            }
        }
    }
    Ok(None)
}

/// How often in a second a user that only idles turns off and on.
fn cycles_per_s(scenario: &Scenario, budget: &Budget) -> f64 {
    let devices = &scenario.system.devices;
    let Some(restart_j) = devices.users[budget.user].storage.restart_j else {
        return 0.0;
    };
    let mut charging_w = budget.harvest_w - budget.leak_w;
    let harvest_varies =
        scenario.spec.channel.fading != Fading::None || scenario.ambient.length_s().is_some();
    if harvest_varies {
        // Some frames have the harvest at which a cycle is shortest.
        charging_w = charging_w.min(budget.idle_w / 2.0);
    }
    let draining_w = budget.idle_w - charging_w;
    if charging_w <= 0.0 || draining_w <= 0.0 {
        return 0.0;
    }
    let usable_j = restart_j - devices.type_of(budget.user).boot_j;
    1.0 / (restart_j / charging_w + usable_j / draining_w)
}

/// A warning if a device would turn off and on very many times in a frame.
fn rapid_restarts(scenario: &Scenario) -> Result<Option<String>> {
    let devices = &scenario.system.devices;
    let Some(period_s) = scenario.spec.period_s() else {
        return Ok(None);
    };
    if !devices.can_restart() {
        return Ok(None);
    }
    let mut most_cycles = MANY_CYCLES;
    let mut worst_user = None;
    for kind in 0..devices.types.len() {
        for budget in ranked_budgets(scenario, kind)? {
            let cycles = cycles_per_s(scenario, &budget) * period_s;
            if cycles > most_cycles {
                most_cycles = cycles;
                worst_user = Some(budget.user);
            }
        }
    }
    Ok(worst_user.map(|user| rapid_restarts_warning(scenario, user, most_cycles)))
}

fn rapid_restarts_warning(scenario: &Scenario, user: usize, cycles: f64) -> String {
    let devices = &scenario.system.devices;
    let kind = devices.type_of(user);
    let restart_j = devices.users[user].storage.restart_j.unwrap_or(0.0);
    let device = if kind.name.is_empty() {
        "a device".to_owned()
    } else {
        format!("a device of type `{}`", kind.name)
    };
    let remedy = if kind.capacitor.is_some() {
        "Widen the gap between battery.capacitor.on and battery.capacitor.off, or raise \
         battery.capacitor.capacitance"
    } else {
        "Raise battery.restart_at"
    };
    format!(
        "{device} can turn off and on about {} times in a frame, which is very slow to simulate: \
         it turns on with {}, and consumption.idle draws {}. {remedy}, so that it turns on with at \
         least {}",
        number(cycles, 2),
        Joules(restart_j),
        Watts(kind.draws.idle_w),
        Joules(restart_j * cycles / FEW_CYCLES)
    )
}

pub fn point_warnings(scenario: &Scenario) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for check in CHECKS {
        if let Some(warning) = check(scenario)? {
            warnings.push(warning);
        }
    }
    Ok(warnings)
}

/// The same for a study. In a sweep, each warning counts its points and describes the first.
pub fn plan_warnings(plan: &Grid) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for check in CHECKS {
        let mut affected = Vec::new();
        for (settings, point) in &plan.points {
            // A trace's gains come without their scenario's file.
            let has_gains = point.recording.is_some() || point.spec.channel.recorded.is_none();
            if has_gains && let Some(warning) = check(point)? {
                affected.push((settings, warning));
            }
        }
        let Some((settings, warning)) = affected.first() else {
            continue;
        };
        if plan.is_sweep() {
            let count = affected.len();
            let total = plan.points.len();
            let first = Setting::describe(settings);
            warnings.push(format!(
                "at {count} of {total} points, such as {first}: {warning}"
            ));
        } else {
            warnings.push(warning.clone());
        }
    }
    Ok(warnings)
}
