//! The figures of a link budget. They are the JSON of `check`.

use serde::Serialize;

use super::air_times::AirTimes;
use super::modes::{self, ModeBudget};
use super::probes::{Probes, has_own_users};
use crate::error::Result;
use crate::model::battery::Battery;
use crate::model::device::Intake;
use crate::model::extra_harvest::{ExtraHarvest, NO_EXTRA};
use crate::model::radio::Duplex;
use crate::model::storage::Storage;
use crate::model::topology::Role;
use crate::scenario::Scenario;

/// One user on its mean channel, alone and at full power.
#[derive(Debug, Clone, Serialize)]
pub struct Budget {
    /// The real user whose hardware it has.
    #[serde(skip)]
    pub user: usize,
    /// `None` with recorded gains.
    pub distance_m: Option<f64>,
    /// To the nearest site that radiates, if that is another one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_distance_m: Option<f64>,
    pub snr: f64,
    pub rf_input_w: f64,
    /// With the mean ambient power, and at the voltage at which it turns off if that matters.
    pub harvest_w: f64,
    /// What its capacitor comes to from empty with nothing drawing on it, if its harvest depends on
    /// the voltage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub highest_v: Option<f64>,
    /// The RF harvest that policies can count on once it has idled for long, as a share of that at the
    /// voltage at which it turns off.
    #[serde(skip)]
    pub planned_share: f64,
    pub idle_w: f64,
    /// At the highest voltage.
    pub leak_w: f64,
    /// What the storage holds between turning off and full.
    pub usable_j: f64,
    /// How long that lasts at the idle draw, with no harvest; `None` if it is for ever.
    pub lasts_without_harvest_s: Option<f64>,
    /// From the initial charge until the device turns on; `None` if it never does.
    pub first_start_s: Option<f64>,
    /// These three are `None` if the user is out of reach, and the last also if it never recharges.
    pub packet_s: Option<f64>,
    pub packet_j: Option<f64>,
    pub recharge_s: Option<f64>,
    pub reaches_constant_rate: bool,
    pub constant_rate_packet_s: f64,
    pub constant_rate_packet_j: f64,
    /// The mode of `packet_s` and `packet_j`: the fastest that it reaches. Without modes they are at
    /// Shannon's rate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// What it draws for each packet to sense, and in each frame with data to hear the schedule.
    pub sense_j: f64,
    pub schedule_j: f64,
    #[serde(skip)]
    pub noise_w: f64,
}

/// The typical (median) user and the edge (weakest) user of one device type.
#[derive(Debug, Clone, Serialize)]
pub struct Budgets {
    pub name: String,
    pub typical_user: Budget,
    pub edge_user: Budget,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub modes: Vec<ModeBudget>,
    /// Of each user of a fixed layout, if its harvest depends on the voltage.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub voltages: Vec<HighestVoltage>,
    #[serde(skip)]
    pub users: usize,
}

#[derive(Debug, Clone, Serialize)]
pub struct HighestVoltage {
    pub user: usize,
    pub rf_input_w: f64,
    pub highest_v: f64,
}

fn highest_voltages(ranked: &[Budget]) -> Vec<HighestVoltage> {
    let mut voltages = Vec::new();
    for budget in ranked {
        if let Some(highest_v) = budget.highest_v {
            voltages.push(HighestVoltage {
                user: budget.user,
                rf_input_w: budget.rf_input_w,
                highest_v,
            });
        }
    }
    voltages.sort_by_key(|voltage| voltage.user);
    voltages
}

fn first_start_s(storage: &Storage, harvest_w: f64, extra: &ExtraHarvest) -> Option<f64> {
    if storage.starts_on {
        return Some(0.0);
    }
    let cold = Battery {
        level_j: storage.initial_j,
        harvest_w,
        draw_w: storage.most_leak_w,
        ..Battery::default()
    };
    let time_s = storage.time_to_s(&cold, extra, storage.restart_j?);
    (0.0..f64::INFINITY).contains(&time_s).then_some(time_s)
}

fn lasts_without_harvest_s(storage: &Storage, idle_w: f64) -> Option<f64> {
    let full = Battery {
        level_j: storage.capacity_j,
        draw_w: idle_w + storage.most_leak_w,
        ..Battery::default()
    };
    let time_s = storage.time_to_s(&full, &NO_EXTRA, 0.0);
    (full.draw_w > 0.0 && time_s.is_finite()).then_some(time_s.abs())
}

fn planned_share(scenario: &Scenario, user: usize, rf_input_w: f64) -> f64 {
    let devices = &scenario.system.devices;
    let kind = devices.type_of(user);
    let device = &devices.users[user];
    let at_off_w = kind.rf_harvest_w(rf_input_w, 0.0);
    if at_off_w == 0.0 {
        return 1.0;
    }
    let mut extra = ExtraHarvest::default();
    kind.set_harvest_by_level(rf_input_w, &mut extra);
    let ambient_w = scenario.ambient.mean_w();
    let other_w = device.ambient_factor * ambient_w - kind.draws.idle_w;
    let intake = Intake {
        rf_input_w,
        ambient_w,
        level_j: device
            .storage
            .highest_j(0.0, other_w, &extra, f64::INFINITY),
        period_s: scenario.system.period_s,
    };
    devices.split_rf_harvest_w(user, intake, &mut extra) / at_off_w
}

/// At a HAP, with its self-interference unless every policy is half duplex.
fn noise_w(scenario: &Scenario, cell: usize) -> f64 {
    let mut policies = scenario.policies.iter();
    let duplex = if policies.all(|choice| choice.duplex == Duplex::Half) {
        Duplex::Half
    } else {
        Duplex::Full
    };
    scenario.system.noise_at_full_power_w(cell, duplex)
}

impl Budget {
    fn new(scenario: &Scenario, probes: &Probes, probe: usize) -> Self {
        let system = &scenario.system;
        let radio = &system.radio;
        let layout = &probes.layout;
        let user = probes.users[probe];
        let cell = layout.cells[probe];
        let kind = system.devices.type_of(user);
        let draws = kind.draws;
        let device = &system.devices.users[user];
        let storage = &device.storage;

        let mut downlink_gain = 0.0;
        let mut nearest_source_m = f64::INFINITY;
        for (hap, &site) in layout.haps.iter().enumerate() {
            if system.roles[hap] != Role::Receiver {
                downlink_gain += probes.links.downlink.get(probe, hap);
                nearest_source_m = nearest_source_m.min(layout.users[probe].distance_m(site));
            }
        }
        let has_distances = scenario.recording.is_none();
        let has_other_source = system.roles[cell] == Role::Receiver && nearest_source_m.is_finite();
        let rf_input_w = radio.full_power_w() * downlink_gain;
        let ambient_w = device.ambient_factor * scenario.ambient.mean_w();
        let harvest_w = kind.rf_harvest_w(rf_input_w, 0.0) + ambient_w;
        let mut extra = ExtraHarvest::default();
        kind.set_harvest_by_level(rf_input_w, &mut extra);
        let with_surface = kind.capacitor_on_surface();
        let constant_w = if with_surface.is_some() {
            ambient_w
        } else {
            harvest_w
        };
        let highest_v = with_surface.map(|capacitor| {
            let highest_j =
                storage.highest_j(capacitor.level_j(0.0), ambient_w, &extra, f64::INFINITY);
            if highest_j == storage.capacity_j {
                capacitor.max_v
            } else {
                capacitor.voltage_v(highest_j)
            }
        });
        let income_w = harvest_w - draws.idle_w - storage.most_leak_w;

        let noise_w = noise_w(scenario, cell);
        let snr = draws.max_power_w * probes.uplink_gain(probe) / noise_w;
        let packet_bits = system.traffic.demand.of(user).0;
        let cost_j = |time_s: f64| draws.cost_j(draws.max_power_w, time_s);
        let (packet_s, mode) = AirTimes::new(system, user).fastest(snr).unzip();
        let packet_j = packet_s.map(cost_j);
        let recharge_s = match packet_j {
            Some(energy_j) if income_w > 0.0 => {
                Some((energy_j + kind.overheads.sense_j + kind.overheads.schedule_j) / income_w)
            }
            _ => None,
        };
        let constant_rate_packet_s = packet_bits / radio.constant_rate.0;
        Self {
            user,
            distance_m: has_distances.then(|| layout.distance_m(probe)),
            source_distance_m: (has_distances && has_other_source).then_some(nearest_source_m),
            snr,
            rf_input_w,
            harvest_w,
            highest_v,
            planned_share: with_surface.map_or(1.0, |_| planned_share(scenario, user, rf_input_w)),
            idle_w: draws.idle_w,
            leak_w: storage.most_leak_w,
            usable_j: storage.capacity_j,
            lasts_without_harvest_s: lasts_without_harvest_s(storage, draws.idle_w),
            first_start_s: first_start_s(storage, constant_w, &extra),
            packet_s,
            packet_j,
            recharge_s,
            reaches_constant_rate: snr >= radio.threshold(),
            constant_rate_packet_s,
            constant_rate_packet_j: cost_j(constant_rate_packet_s),
            mode: mode.flatten().map(str::to_owned),
            sense_j: kind.overheads.sense_j,
            schedule_j: kind.overheads.schedule_j,
            noise_w,
        }
    }

    /// What it loses while it is on and does not send.
    pub fn drain_w(&self) -> f64 {
        self.idle_w + self.leak_w
    }
}

/// The budget of each probe of a device type, from the weakest.
pub fn ranked_budgets(scenario: &Scenario, kind: usize) -> Result<Vec<Budget>> {
    let system = &scenario.system;
    // Where other sites radiate than listen, it is power and not the uplink that a far user lacks.
    let ranks_by_power = system.roles.iter().any(|&role| role != Role::Hap);
    let probes = Probes::new(scenario, kind)?;
    let mut ranked = Vec::new();
    for (probe, &user) in probes.users.iter().enumerate() {
        if system.devices.users[user].kind != kind {
            continue;
        }
        let budget = Budget::new(scenario, &probes, probe);
        let strength = if ranks_by_power {
            budget.rf_input_w
        } else {
            probes.uplink_gain(probe)
        };
        ranked.push((strength, budget));
    }
    ranked.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    Ok(ranked.into_iter().map(|(_, budget)| budget).collect())
}

/// For each device type, the most common first.
pub fn budgets(scenario: &Scenario) -> Result<Vec<Budgets>> {
    let devices = &scenario.system.devices;
    let mut all = Vec::new();
    for (kind, device_type) in devices.types.iter().enumerate() {
        let ranked = ranked_budgets(scenario, kind)?;
        let typical = &ranked[ranked.len() / 2];
        let users = devices.users.iter().filter(|device| device.kind == kind);
        all.push(Budgets {
            name: device_type.name.clone(),
            modes: modes::of_user(scenario, typical.user, typical.noise_w),
            voltages: if has_own_users(scenario) {
                highest_voltages(&ranked)
            } else {
                Vec::new()
            },
            typical_user: typical.clone(),
            edge_user: ranked[0].clone(),
            users: users.count(),
        });
    }
    all.sort_by_key(|budgets| std::cmp::Reverse(budgets.users));
    Ok(all)
}
