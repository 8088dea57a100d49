//! The tables of each policy's own figures.

use super::builder::{TableBuilder, TextTable};
use super::cells::{TOO_FEW, UNKNOWN, UNSTABLE, ratio, seconds, time_to, with_interval};
use crate::engine::Cause;
use crate::error::excerpt;
use crate::stats::{PolicySummary, Summary};
use crate::units::{BitsPerSecond, Joules, Watts, number, percent};

/// Whether any point's frames are periodic.
pub fn is_periodic(summary: &Summary) -> bool {
    let mut policies = summary.policies.iter();
    policies.any(|own| own.lifetime.time_survived_s.is_some())
}

fn jain_index(index: f64) -> String {
    format!("{index:.3}")
}

fn mean_length(policy: &PolicySummary) -> String {
    let mut text = seconds(policy.schedule_length_s.mean);
    if policy.schedule_length_s.mean_is_unstable {
        text += UNSTABLE;
    }
    text
}

fn ratio_to_bound(policy: &PolicySummary) -> Option<String> {
    let bound = policy.versus_bound?;
    let covered = percent(bound.frames as f64 / policy.frames as f64);
    Some(format!(
        "{} in {covered}",
        with_interval(bound.ratio, ratio)
    ))
}

pub fn lengths(summary: &Summary) -> Option<TextTable> {
    let mut table = TableBuilder::new(summary, "Schedule length");
    table.column("median", |own| seconds(own.schedule_length_s.median));
    table.column("5%", |own| seconds(own.schedule_length_s.p05));
    table.column("95%", |own| seconds(own.schedule_length_s.p95));
    table.column("mean", mean_length);
    if is_periodic(summary) {
        table.values("mean air time", seconds, |own| own.air_time_s);
    }
    table.column("delivered", |own| percent(own.delivery_ratio));
    if table.any(|own| own.versus_bound.is_some()) {
        table.column("ratio to bound", ratio_to_bound);
        table.note(
            "The ratio to the bound covers only the frames in which the policy served every user.",
        );
    }
    let unstable = format!(
        "{UNSTABLE} A few very long frames dominate this mean, so it will change with the seed. \
         Use the median."
    );
    table.explain(UNSTABLE, &unstable);
    table.finish()
}

/// "50% dead", unless a sweep varies that share.
fn share_dead_header(summary: &Summary) -> String {
    let mut settings = summary.points.iter().flat_map(|point| &point.settings);
    if settings.any(|setting| matches!(&*setting.path, "statistics" | "statistics.dead_share")) {
        "share dead".to_owned()
    } else {
        format!("{}% dead", number(100.0 * summary.dead_share, 3))
    }
}

pub fn lifetimes(summary: &Summary) -> Option<TextTable> {
    let mut table = TableBuilder::new(summary, "Lifetime");
    // Runs that stop at the first death say nothing of later ones.
    let some_stop = table.any(|own| own.lifetime.died.is_none());
    let some_go_on = table.any(|own| own.lifetime.died.is_some());
    if some_go_on {
        table.intervals("users died", percent, |own| own.lifetime.died);
    }
    if table.any(|own| own.lifetime.time_survived_s.is_none()) {
        let frames = |count| number(count, 4);
        table.intervals("mean frames survived", frames, |own| {
            own.lifetime.frames_survived
        });
    }
    if some_stop && is_periodic(summary) {
        table.intervals("mean time survived", seconds, |own| {
            own.lifetime.time_survived_s
        });
    }
    table.column("first death", |own| time_to(&own.lifetime.first_death));
    if some_go_on {
        table.column(&share_dead_header(summary), |own| {
            let goes_on = own.lifetime.died.is_some();
            goes_on.then(|| time_to(&own.lifetime.share_dead))
        });
    }
    table.column("first miss", |own| time_to(&own.lifetime.first_miss));
    table.note(
        "Times to an event are medians over replications, with 95% intervals. \">\" means that the \
         runs ended too soon to say more.",
    );
    table.explain(UNKNOWN, TOO_FEW);
    let policies = summary.policies.iter();
    let mut shares = policies.filter_map(|own| own.lifetime.died);
    if shares.any(|died| died.value == 0.0 && died.high.is_some()) {
        table.note("Where no user died, the interval allows for a bad network that was not drawn.");
    }
    table.finish()
}

pub fn throughputs(summary: &Summary) -> Option<TextTable> {
    let rate = |rate| BitsPerSecond(rate).to_string();
    let mut table = TableBuilder::new(summary, "Throughput");
    table.intervals("network", rate, |own| own.throughput_bps);
    if table.any(|own| own.weighted_throughput_bps.is_some()) {
        table.intervals("weighted", rate, |own| own.weighted_throughput_bps);
    }
    table.values("per user", rate, |own| own.user_throughput_bps);
    table.intervals("worst user", rate, |own| own.worst_user_throughput_bps);
    table.values("fairness", jain_index, |own| own.fairness);
    table.finish()
}

/// Adds the column if some policy keeps its users on. A death would give only the voltage `off`.
pub fn add_lowest_voltage(table: &mut TableBuilder) {
    if table.any(|own| own.lifetime.deaths == 0 && own.lifetime.lowest_voltage_v.is_some()) {
        table.column("lowest voltage", |own| {
            let lowest_v = own.lifetime.lowest_voltage_v?;
            Some(format!("{} V", number(lowest_v, 4)))
        });
    }
}

/// `None` unless devices restart.
pub fn uptimes(summary: &Summary) -> Option<TextTable> {
    let restarts = |policy: &PolicySummary| policy.lifetime.restarts;
    let mut table = TableBuilder::new(summary, "Uptime");
    if !table.any(|own| restarts(own).is_some()) {
        return None;
    }
    table.intervals("uptime", percent, |own| own.lifetime.uptime);
    if table.any(|own| restarts(own).is_some_and(|restarts| restarts.cold_start > 0.0)) {
        table.values("mean first start", seconds, |own| {
            restarts(own)?.first_start_s
        });
        table.values("never started", percent, |own| restarts(own)?.never_started);
    }
    let count = |count| number(count, 3);
    table.values("outages per user", count, |own| {
        restarts(own)?.outages_per_user
    });
    table.values("mean outage", seconds, |own| restarts(own)?.outage_s);
    table.column("longest outage", |own| {
        restarts(own)?.longest_outage_s.map(seconds)
    });
    add_lowest_voltage(&mut table);
    table.note(
        "Uptime is the share of time that users are on. An outage runs from a death to the next \
         restart. Lengths cover only the outages that ended.",
    );
    table.finish()
}

/// `None` unless there are chargers.
pub fn charging(summary: &Summary) -> Option<TextTable> {
    let mut table = TableBuilder::new(summary, "Charging");
    if !table.any(|own| own.charger.is_some()) {
        return None;
    }
    table.column("charger", |own| Some(excerpt(&own.charger.as_ref()?.name)));
    table.column("antennas", |own| {
        Some(own.charger.as_ref()?.antennas.to_string())
    });
    table.intervals(
        "radiated power",
        |power_w| Watts(power_w).to_string(),
        |own| own.radiated_w,
    );
    table.note("The power is the mean over time, summed over HAPs.");
    table.finish()
}

pub fn service(summary: &Summary) -> Option<TextTable> {
    let joules = |energy_j| Joules(energy_j).to_string();
    let mut table = TableBuilder::new(summary, "Energy and service");
    table.values("energy per bit", joules, |own| own.energy_per_bit_j);
    table.values("radiated per bit", joules, |own| own.radiated_per_bit_j);
    table.column("spilled", |own| {
        let energy = own.energy_j;
        (energy.harvested != 0.0).then(|| percent(energy.spilled / energy.harvested))
    });
    table.values("fairness", jain_index, |own| own.fairness);
    table.values("delay", seconds, |own| own.delay_s);
    table.values("age of information", seconds, |own| own.age_s);
    table.values("packet interval", seconds, |own| own.packet_interval_s);
    table.finish()
}

/// `None` if nobody was missed.
pub fn misses(summary: &Summary) -> Option<TextTable> {
    let mut table = TableBuilder::new(summary, "Misses by cause");
    for cause in Cause::NAMES {
        let count = |policy: &PolicySummary| policy.misses.get(cause).copied().unwrap_or(0);
        if table.any(|own| count(own) > 0) {
            table.column(&cause.replace('_', " "), |own| count(own).to_string());
        }
    }
    table.finish()
}
