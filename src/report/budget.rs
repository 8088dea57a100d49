//! The link budget that a scenario implies, before anything is run.

use serde::Serialize;

use super::terminal::grid;
use crate::error::Result;
use crate::model::channel::{ChannelSource, DrawnChannel, Links};
use crate::model::fading::{Correlation, Fading};
use crate::model::random::Streams;
use crate::model::topology::{Layout, Point, Topology};
use crate::scenario::{Plan, Scenario, Setting};
use crate::units::{Decibels, Joules, Metres, Seconds, Watts, number, to_db};

/// The first frames of a recording that are averaged.
const RECORDED_FRAMES: u64 = 1000;

/// One user on its mean channel, alone and at full power.
#[derive(Debug, Clone, Serialize)]
pub struct Budget {
    /// `None` with recorded gains.
    distance_m: Option<f64>,
    snr: f64,
    harvest_w: f64,
    idle_w: f64,
    /// These three are `None` if the user is out of reach, and the last also if it never recharges.
    packet_s: Option<f64>,
    packet_j: Option<f64>,
    recharge_s: Option<f64>,
    reaches_constant_rate: bool,
}

/// The layout, with a random one's first two users moved to the median distance and to the edge.
fn probe_layout(topology: &Topology, streams: Streams) -> Result<Layout> {
    let mut layout = topology.draw(streams)?;
    if let Topology::Random { cell_radius, .. } = topology {
        let home = layout.home(0);
        let at = |share: f64| Point { x_m: home.x_m + share * cell_radius.0, ..home };
        (layout.users, layout.cells) = (vec![at(0.5f64.sqrt()), at(1.0)], vec![0, 0]);
    }
    Ok(layout)
}

fn mean_links(scenario: &Scenario) -> Result<(Layout, Links)> {
    let (spec, streams) = (&scenario.spec, Streams::new(scenario.spec.seed, 0));
    let Some(recording) = &scenario.recording else {
        let layout = probe_layout(&spec.topology, streams)?;
        let mut model = spec.channel_model();
        (model.shadowing, model.fading, model.correlation) =
            (Decibels(0.0), Fading::None, Correlation::Independent);
        model.antenna_gains.resize(layout.users.len(), model.antenna_gains[0]);
        let mut links = Links::new(&layout);
        return DrawnChannel::new(model, &layout, streams).next_frame(&mut links).map(|()| (layout, links));
    };
    let (layout, segment) = (spec.topology.draw(streams)?, recording.segment(0));
    let (mut mean, mut links, mut player) =
        (Links::new(&layout), Links::new(&layout), recording.player(segment));
    let frames = segment.frames.min(RECORDED_FRAMES);
    for _ in 0..frames {
        player.next_frame(&mut links)?;
        let sums = mean.uplink.values.iter_mut().chain(&mut mean.downlink.values);
        sums.zip(links.uplink.values.iter().chain(&links.downlink.values))
            .for_each(|(sum, gain)| *sum += gain / frames as f64);
    }
    Ok((layout, mean))
}

/// The typical (median) user's budget, and the edge (weakest) user's.
pub fn budgets(scenario: &Scenario) -> Result<[Budget; 2]> {
    let (spec, (layout, links)) = (&scenario.spec, mean_links(scenario)?);
    let (radio, idle_w) = (&spec.radio, spec.consumption.idle.0);
    let gain = |user: usize| links.uplink.get(user, layout.cells[user]);
    let mut users: Vec<_> = (0..layout.users.len()).collect();
    users.sort_by(|&a, &b| gain(a).total_cmp(&gain(b)));
    Ok([users[users.len() / 2], users[0]].map(|user| {
        let snr = radio.max_power.0 * gain(user) / radio.noise_w(radio.hap_power.0);
        let input_w =
            radio.hap_power.0 * links.downlink.rows().nth(user).unwrap_or_default().iter().sum::<f64>();
        let harvest_w = spec.harvester.output_w(input_w);
        let bits = spec.traffic.demand.of(user.min(spec.topology.user_count() - 1)).0;
        let packet_s = (snr > 0.0).then(|| bits / radio.shannon_rate_bps(snr));
        let packet_j = packet_s.map(|time_s| time_s * spec.consumption.sending_w(radio.max_power.0));
        Budget {
            distance_m: scenario.recording.is_none().then(|| layout.distance_m(user)),
            snr,
            harvest_w,
            idle_w,
            packet_s,
            packet_j,
            recharge_s: packet_j
                .filter(|_| harvest_w > idle_w)
                .map(|energy_j| energy_j / (harvest_w - idle_w)),
            reaches_constant_rate: snr >= radio.threshold(),
        }
    }))
}

/// A warning if the typical user cannot live on what it harvests.
fn starvation(scenario: &Scenario) -> Result<Option<String>> {
    let [Budget { harvest_w, idle_w, .. }, _] = budgets(scenario)?;
    let plight = match harvest_w {
        0.0 => "harvests nothing".to_owned(),
        _ if harvest_w < idle_w => format!("harvests {} and idles at {}", Watts(harvest_w), Watts(idle_w)),
        _ => return Ok(None),
    };
    Ok(Some(format!(
        "on its mean channel the typical user {plight}, so it lives on its initial charge; look at the harvester and \
         radio.hap_power"
    )))
}

/// The same for a study. In a sweep it counts the points, and describes the first.
pub fn starvation_warning(plan: &Plan) -> Result<Option<String>> {
    let mut starved = Vec::new();
    // A trace's gains come without their scenario's file.
    for (settings, point) in plan
        .points
        .iter()
        .filter(|(_, point)| point.recording.is_some() || point.spec.channel.recorded.is_none())
    {
        starved.extend(starvation(point)?.map(|warning| (settings, warning)));
    }
    Ok(starved.first().map(|(settings, warning)| match plan.is_sweep() {
        true => format!(
            "at {} of {} points, such as {}: {warning}",
            starved.len(),
            plan.points.len(),
            Setting::describe(settings)
        ),
        false => warning.clone(),
    }))
}

pub fn text(budgets: &[Budget; 2]) -> String {
    let row = |label: &str, cell: &dyn Fn(&Budget) -> Option<String>, otherwise: &str| {
        [label.to_owned()]
            .into_iter()
            .chain(budgets.iter().map(|budget| cell(budget).unwrap_or(otherwise.to_owned())))
            .collect()
    };
    let rows = [
        row("distance to its HAP", &|b| b.distance_m.map(|d| Metres(d).to_string()), "recorded"),
        row(
            "SNR at full power",
            &|b| (b.snr > 0.0).then(|| format!("{} dB", number(to_db(b.snr), 3))),
            "no link",
        ),
        row("reaches the constant rate", &|b| b.reaches_constant_rate.then(|| "yes".to_owned()), "no"),
        row("harvest", &|b| Some(Watts(b.harvest_w).to_string()), ""),
        row("idle draw", &|b| Some(Watts(b.idle_w).to_string()), ""),
        row("harvest / idle draw", &|b| (b.idle_w > 0.0).then(|| number(b.harvest_w / b.idle_w, 3)), "-"),
        row("time a packet", &|b| b.packet_s.map(|time| Seconds(time).to_string()), "never"),
        row("energy a packet", &|b| b.packet_j.map(|energy| Joules(energy).to_string()), "-"),
        row("time to harvest that", &|b| b.recharge_s.map(|time| Seconds(time).to_string()), "never"),
    ];
    format!(
        "Link budget, alone at full power on the mean channel\n{}",
        grid(&["", "typical user", "edge user"], rows, 1)
    )
}
