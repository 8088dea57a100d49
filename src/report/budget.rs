//! The link budget that a scenario implies, before anything is run.

use serde::Serialize;

use super::terminal::grid;
use crate::error::Result;
use crate::import::gains::Recording;
use crate::model::battery::Battery;
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Links};
use crate::model::fading::{Correlation, Fading};
use crate::model::radio::Duplex;
use crate::model::random::Streams;
use crate::model::topology::{Layout, Point, Role, Topology};
use crate::scenario::{Grid, Scenario, Setting};
use crate::units::{Decibels, Joules, Metres, Seconds, Watts, counted, number, to_db};

/// The first frames of a recording that are averaged.
const RECORDED_FRAMES: u64 = 1000;

/// One user on its mean channel, alone and at full power.
#[derive(Debug, Clone, Serialize)]
pub struct Budget {
    /// `None` with recorded gains.
    distance_m: Option<f64>,
    /// To the nearest site that radiates, if that is another one.
    #[serde(skip_serializing_if = "Option::is_none")]
    source_distance_m: Option<f64>,
    snr: f64,
    rf_input_w: f64,
    /// With the mean ambient power.
    harvest_w: f64,
    idle_w: f64,
    /// At the highest voltage.
    leak_w: f64,
    /// What the storage holds between turning off and full.
    usable_j: f64,
    /// From the initial charge until the device turns on; `None` if it never does.
    first_start_s: Option<f64>,
    /// These three are `None` if the user is out of reach, and the last also if it never recharges.
    packet_s: Option<f64>,
    packet_j: Option<f64>,
    recharge_s: Option<f64>,
    reaches_constant_rate: bool,
    constant_rate_packet_s: f64,
    constant_rate_packet_j: f64,
}

/// The typical (median) user and the edge (weakest) user of one device type.
#[derive(Debug, Clone, Serialize)]
pub struct Budgets {
    pub name: String,
    pub typical_user: Budget,
    pub edge_user: Budget,
    #[serde(skip)]
    users: usize,
}

/// The users to look at and their mean channels. `devices` says which real user's hardware each has.
struct Probes {
    layout: Layout,
    links: Links,
    devices: Vec<usize>,
}

/// The mean of a recording's first frames.
fn recorded_links(recording: &std::sync::Arc<Recording>, layout: &Layout) -> Result<Links> {
    let segment = recording.segment(0);
    let mut mean = Links::new(layout);
    let mut links = Links::new(layout);
    let mut player = recording.player(segment);
    let frames = segment.frames.min(RECORDED_FRAMES);
    for _ in 0..frames {
        player.next_frame(&mut links)?;
        let sums = mean
            .uplink
            .values
            .iter_mut()
            .chain(&mut mean.downlink.values);
        for (sum, gain) in sums.zip(links.uplink.values.iter().chain(&links.downlink.values)) {
            *sum += gain / frames as f64;
        }
    }
    Ok(mean)
}

/// The users of a device type. In a random layout they are two, at the median distance and at the edge.
fn probes(scenario: &Scenario, kind: usize) -> Result<Probes> {
    let spec = &scenario.spec;
    let streams = Streams::new(scenario.spec.seed, 0);
    let mut layout = spec.topology.draw(streams)?;
    let all = &scenario.system.devices.users;
    let mut devices: Vec<_> = (0..all.len()).collect();
    if let Some(recording) = &scenario.recording {
        return Ok(Probes {
            links: recorded_links(recording, &layout)?,
            layout,
            devices,
        });
    }
    if let Topology::Random { cell_radius, .. } = spec.topology {
        let home = layout.home(0);
        let at = |share: f64| Point {
            x_m: home.x_m + share * cell_radius.0,
            ..home
        };
        layout.users = vec![at(0.5f64.sqrt()), at(1.0)];
        layout.cells = vec![0, 0];
        devices = devices
            .into_iter()
            .filter(|&user| all[user].kind == kind)
            .cycle()
            .take(2)
            .collect();
    }
    let model = ChannelModel {
        antenna_gains: devices
            .iter()
            .map(|&user| scenario.channel.antenna_gains[user])
            .collect(),
        shadowing: Decibels(0.0),
        fading: Fading::None,
        correlation: Correlation::Independent,
        ..scenario.channel.clone()
    };
    let mut links = Links::new(&layout);
    DrawnChannel::new(model, &layout, streams).next_frame(&mut links)?;
    Ok(Probes {
        layout,
        links,
        devices,
    })
}

fn budget(
    scenario: &Scenario,
    Probes {
        layout,
        links,
        devices,
    }: &Probes,
    probe: usize,
) -> Budget {
    let system = &scenario.system;
    let user = devices[probe];
    let cell = layout.cells[probe];
    let radio = &system.radio;
    let kind = system.devices.type_of(user);
    let storage = &system.devices.users[user].storage;
    let radiating = (0..layout.haps.len()).filter(|&hap| system.roles[hap] != Role::Receiver);
    let nearest_m = radiating
        .clone()
        .map(|hap| layout.users[probe].distance_m(layout.haps[hap]))
        .reduce(f64::min);
    let rf_input_w = radio.hap_power.0
        * radiating
            .map(|hap| links.downlink.get(probe, hap))
            .sum::<f64>();
    let harvest_w = kind.harvester.output_w(rf_input_w)
        + system.devices.users[user].ambient_factor * scenario.ambient.mean_w();
    let is_half = scenario
        .policies
        .iter()
        .all(|choice| choice.duplex == Duplex::Half);
    let noise_w = if is_half {
        radio.thermal_noise_w()
    } else {
        system.noise_w(cell, radio.hap_power.0)
    };
    let snr = kind.draws.max_power_w * links.uplink.get(probe, cell) / noise_w;
    let packet_s =
        (snr > 0.0).then(|| system.traffic.demand.of(user).0 / radio.shannon_rate_bps(snr));
    let cost_j =
        |time_s: f64| time_s * kind.draws.sending_w(kind.draws.max_power_w) + kind.draws.wake_j;
    let packet_j = packet_s.map(cost_j);
    let constant_rate_packet_s = system.traffic.demand.of(user).0 / radio.constant_rate.0;
    let cold = Battery {
        level_j: storage.initial_j,
        harvest_w,
        draw_w: storage.most_leak_w,
        ..Battery::default()
    };
    let charging_s = storage.restart_j.map(|on_j| storage.time_to_s(&cold, on_j));
    let income_w = harvest_w - kind.draws.idle_w - storage.most_leak_w;
    Budget {
        distance_m: scenario
            .recording
            .is_none()
            .then(|| layout.distance_m(probe)),
        source_distance_m: nearest_m
            .filter(|_| scenario.recording.is_none() && system.roles[cell] == Role::Receiver),
        snr,
        rf_input_w,
        harvest_w,
        idle_w: kind.draws.idle_w,
        leak_w: storage.most_leak_w,
        usable_j: storage.capacity_j,
        first_start_s: if storage.starts_on {
            Some(0.0)
        } else {
            charging_s.filter(|time_s| (0.0..f64::INFINITY).contains(time_s))
        },
        packet_s,
        packet_j,
        recharge_s: packet_j
            .filter(|_| income_w > 0.0)
            .map(|energy_j| energy_j / income_w),
        reaches_constant_rate: snr >= radio.threshold(),
        constant_rate_packet_s,
        constant_rate_packet_j: cost_j(constant_rate_packet_s),
    }
}

/// For each device type, the most common first.
pub fn budgets(scenario: &Scenario) -> Result<Vec<Budgets>> {
    let devices = &scenario.system.devices;
    // Where other sites radiate than listen, it is power and not the uplink that a far user lacks.
    let by_power = scenario.system.roles.iter().any(|&role| role != Role::Hap);
    let of_type = |kind: usize| {
        let probes = probes(scenario, kind)?;
        let own = (0..probes.devices.len())
            .filter(|&probe| devices.users[probes.devices[probe]].kind == kind);
        let strength = |probe: usize, budget: &Budget| {
            if by_power {
                budget.rf_input_w
            } else {
                probes.links.uplink.get(probe, probes.layout.cells[probe])
            }
        };
        let mut ranked: Vec<_> = own
            .map(|probe| (probe, budget(scenario, &probes, probe)))
            .collect();
        ranked.sort_by(|a, b| strength(a.0, &a.1).total_cmp(&strength(b.0, &b.1)));
        Ok(Budgets {
            name: devices.types[kind].name.clone(),
            typical_user: ranked[ranked.len() / 2].1.clone(),
            edge_user: ranked[0].1.clone(),
            users: devices
                .users
                .iter()
                .filter(|device| device.kind == kind)
                .count(),
        })
    };
    let mut all = (0..devices.types.len())
        .map(of_type)
        .collect::<Result<Vec<_>>>()?;
    all.sort_by_key(|budgets| std::cmp::Reverse(budgets.users));
    Ok(all)
}

/// A warning if the typical user cannot live on what it harvests.
pub fn starvation(scenario: &Scenario) -> Result<Option<String>> {
    let Budget {
        harvest_w,
        idle_w,
        leak_w,
        ..
    } = budgets(scenario)?[0].typical_user;
    let idle_w = idle_w + leak_w;
    let with_leak = if leak_w > 0.0 { " with its leak" } else { "" };
    let plight = match harvest_w {
        0.0 => "harvests nothing".to_owned(),
        _ if harvest_w < idle_w => {
            format!(
                "harvests {} and idles at {}{with_leak}",
                Watts(harvest_w),
                Watts(idle_w)
            )
        }
        _ => return Ok(None),
    };
    Ok(Some(format!(
        "on its mean channel the typical user {plight}, so it lives on its initial charge; check the harvester, \
         radio.hap_power and ambient"
    )))
}

/// The same for a study. In a sweep it counts the points, and describes the first.
pub fn starvation_warning(plan: &Grid) -> Result<Option<String>> {
    let mut starved = Vec::new();
    // A trace's gains come without their scenario's file.
    for (settings, point) in plan
        .points
        .iter()
        .filter(|(_, point)| point.recording.is_some() || point.spec.channel.recorded.is_none())
    {
        starved.extend(starvation(point)?.map(|warning| (settings, warning)));
    }
    Ok(starved.first().map(|(settings, warning)| {
        if plan.is_sweep() {
            format!(
                "at {} of {} points, such as {}: {warning}",
                starved.len(),
                plan.points.len(),
                Setting::describe(settings)
            )
        } else {
            warning.clone()
        }
    }))
}

fn table(
    Budgets {
        name,
        typical_user,
        edge_user,
        users,
    }: &Budgets,
) -> String {
    let row = |label: &str, cell: &dyn Fn(&Budget) -> Option<String>, otherwise: &str| {
        let cells =
            [typical_user, edge_user].map(|budget| cell(budget).unwrap_or(otherwise.to_owned()));
        Some([label.to_owned()].into_iter().chain(cells).collect())
    };
    let seconds = |time_s: Option<f64>| time_s.map(|time_s| Seconds(time_s).to_string());
    let decibels =
        |ratio: f64, unit| (ratio > 0.0).then(|| format!("{} {unit}", number(to_db(ratio), 3)));
    let drain_w = |b: &Budget| b.idle_w + b.leak_w;
    let rows = [
        row(
            "distance to its HAP",
            &|b| b.distance_m.map(|d| Metres(d).to_string()),
            "recorded",
        ),
        row(
            "distance to the power source",
            &|b| b.source_distance_m.map(|d| Metres(d).to_string()),
            "-",
        )
        .filter(|_| edge_user.source_distance_m.is_some()),
        row("SNR at full power", &|b| decibels(b.snr, "dB"), "no link"),
        row(
            "reaches the constant rate",
            &|b| b.reaches_constant_rate.then(|| "yes".to_owned()),
            "no",
        ),
        row("RF input", &|b| decibels(1e3 * b.rf_input_w, "dBm"), "none"),
        row("harvest", &|b| Some(Watts(b.harvest_w).to_string()), ""),
        row("idle draw", &|b| Some(Watts(b.idle_w).to_string()), ""),
        row("leak when full", &|b| Some(Watts(b.leak_w).to_string()), "")
            .filter(|_| edge_user.leak_w > 0.0),
        row(
            "harvest / (idle + leak)",
            &|b| (drain_w(b) > 0.0).then(|| number(b.harvest_w / drain_w(b), 3)),
            "-",
        ),
        row(
            "usable energy",
            &|b| Some(Joules(b.usable_j).to_string()),
            "",
        ),
        row(
            "time to the first start",
            &|b| seconds(b.first_start_s),
            "never",
        )
        .filter(|_| edge_user.first_start_s != Some(0.0)),
        row(
            "time per packet, Shannon rate",
            &|b| seconds(b.packet_s),
            "never",
        ),
        row(
            "energy per packet, Shannon rate",
            &|b| b.packet_j.map(|energy| Joules(energy).to_string()),
            "-",
        ),
        row("time to harvest that", &|b| seconds(b.recharge_s), "never"),
        row(
            "time per packet, constant rate",
            &|b| seconds(Some(b.constant_rate_packet_s)),
            "",
        ),
        row(
            "energy per packet, constant rate",
            &|b| Some(Joules(b.constant_rate_packet_j).to_string()),
            "",
        ),
    ];
    let whose = if name.is_empty() {
        String::new()
    } else {
        format!(" of `{name}` ({})", counted(users, "user"))
    };
    format!(
        "Link budget{whose}, alone at full power on the mean channel\n{}",
        grid(
            &["", "typical user", "edge user"],
            rows.into_iter().flatten(),
            1
        )
    )
}

pub fn text(budgets: &[Budgets]) -> String {
    budgets.iter().map(table).collect::<Vec<_>>().join("\n")
}
