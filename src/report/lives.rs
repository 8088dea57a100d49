//! What explains a lifetime in the report: how each user fared, and its harvest and charge over a
//! whole run.

use std::path::Path;

use serde_json::{Value, json};

use super::envelope::{Curve, HarvestRange, envelopes};
use crate::error::Result;
use crate::model::storage::Capacitor;
use crate::runner::{checkpoint, journal};
use crate::stats::{Outcome, RunOutcome};
use crate::trace::Trace;

/// More stretches, curves or dots than these cannot be told apart in a chart, and a curve of fewer
/// stretches shows little.
const MOST_STRETCHES: usize = 240;
const LEAST_STRETCHES: usize = 40;
const MOST_CURVES: usize = 60;
const MOST_FATES: usize = 1500;
/// About what a user's outcome, and a stretch's two levels, take as JSON.
const OUTCOME_BYTES: usize = 48;
const STRETCH_BYTES: usize = 24;
/// The harvests of the three sampled users take as much as the charges of so many.
const HARVEST_CURVES: usize = 5;

/// Rounded down, so that a user that lost anything is never shown at 100%.
fn four_decimals(share: f64) -> f64 {
    (share * 1e4).floor() / 1e4
}

/// [replication, user, mean harvest, delivered, uptime, deaths].
fn fate(replication: u32, run: &RunOutcome, index: usize) -> Value {
    let user = &run.users[index];
    let harvest_w = (run.measured_s > 0.0).then(|| user.amounts.harvested_j / run.measured_s);
    let delivered = four_decimals(user.amounts.delivery_ratio());
    let uptime = user.uptime(run).map(four_decimals);
    json!([
        replication,
        index,
        harvest_w,
        delivered,
        uptime,
        user.deaths
    ])
}

/// A user's uptime plus its delivery, under the policy that is worst for it.
fn standing(outcome: &Outcome, index: usize) -> f64 {
    let mut worst = f64::INFINITY;
    for run in &outcome.runs {
        if let Some(user) = run.users.get(index) {
            worst = worst.min(user.uptime(run).unwrap_or(1.0) + user.amounts.delivery_ratio());
        }
    }
    worst
}

/// The users that fared worst, in index order.
fn worst_off(outcome: &Outcome, most: usize) -> Vec<usize> {
    let mut users: Vec<_> = (0..outcome.runs[0].users.len()).collect();
    users.sort_by(|&a, &b| standing(outcome, a).total_cmp(&standing(outcome, b)));
    users.truncate(most);
    users.sort_unstable();
    users
}

/// Of the `users`: the one that fared worst, one in the middle, and the one that fared best.
fn sampled(outcome: &Outcome, users: &[usize]) -> Vec<usize> {
    let harvested_j = |user: usize| outcome.runs[0].users[user].amounts.harvested_j;
    let mut ranked = users.to_vec();
    ranked.sort_by(|&a, &b| {
        let by_standing = standing(outcome, a).total_cmp(&standing(outcome, b));
        by_standing.then(harvested_j(a).total_cmp(&harvested_j(b)))
    });
    let mut sample = vec![
        ranked[0],
        ranked[ranked.len() / 2],
        ranked[ranked.len() - 1],
    ];
    sample.dedup();
    sample
}

fn harvest_json(curve: &Curve, idle_w: f64) -> Value {
    let list =
        |value: fn(&HarvestRange) -> f64| curve.harvests.iter().map(value).collect::<Vec<_>>();
    json!({
        "user": curve.user,
        "idle_w": idle_w,
        "low": list(|range| range.low_w),
        "mean": list(|range| range.mean_w),
        "high": list(|range| range.high_w),
    })
}

/// In volts if a capacitor is given, and otherwise in joules.
fn curve_json(curve: &Curve, capacitor: Option<Capacitor>) -> Value {
    let show = |level_j| capacitor.map_or(level_j, |capacitor| capacitor.voltage_v(level_j));
    let low: Vec<_> = curve.ranges.iter().map(|range| show(range.low_j)).collect();
    let high: Vec<_> = curve
        .ranges
        .iter()
        .map(|range| show(range.high_j))
        .collect();
    json!({"user": curve.user, "low": low, "high": high, "off": show(0.0)})
}

fn charges(trace: &Trace, outcome: &Outcome, room_bytes: usize) -> Result<Value> {
    let room_stretches = room_bytes / (outcome.runs.len() * STRETCH_BYTES);
    let users = worst_off(outcome, MOST_CURVES.min(room_stretches / LEAST_STRETCHES));
    if users.is_empty() || outcome.replication >= trace.spec.trace.detailed_replications() {
        return Ok(Value::Null);
    }
    let stretches = MOST_STRETCHES.min(room_stretches / (users.len() + HARVEST_CURVES));
    let longest = outcome.runs.iter().map(|run| run.frames).max().unwrap_or(1);
    let frames = trace.spec.frames.warm_up + longest;
    let stride = frames
        .div_ceil(stretches as u32)
        .max(trace.spec.trace.step());

    let devices = trace.spec.devices();
    let in_volts = devices.types.iter().all(|kind| kind.capacitor.is_some());
    let sample = sampled(outcome, &users);
    let mut runs = Vec::new();
    for envelope in envelopes(trace, outcome.replication, &users, stride)? {
        let mut curves = Vec::new();
        for curve in &envelope.curves {
            let capacitor = devices.type_of(curve.user).capacitor;
            curves.push(curve_json(curve, capacitor.filter(|_| in_volts)));
        }
        let mut harvests = Vec::new();
        for &user in &sample {
            let curve = &envelope.curves[users.partition_point(|&other| other < user)];
            harvests.push(harvest_json(curve, devices.type_of(user).draws.idle_w));
        }
        runs.push(json!({"time_s": envelope.starts_s, "users": curves, "harvests": harvests}));
    }
    Ok(json!({
        "replication": outcome.replication,
        "unit": if in_volts { "V" } else { "J" },
        "stretch_frames": stride,
        "frame_step": trace.spec.trace.step(),
        "runs": runs,
    }))
}

/// Null for a study of single frames. It takes about `room_bytes` of JSON.
pub fn sample(folder: &Path, trace: Option<&Trace>, room_bytes: usize) -> Result<Value> {
    // A damaged journal is reported by whatever needs it for the figures.
    let Ok(Some((heading, mut journal))) = journal::JournalReader::open(folder) else {
        return Ok(Value::Null);
    };
    let unfinished = if journal::has_outcome(folder) {
        Vec::new()
    } else {
        checkpoint::outcomes(folder)?
    };
    let mut outcomes = std::iter::from_fn(|| journal.next_outcome().ok().flatten())
        .chain(unfinished)
        .peekable();
    let is_whole = |first: &&Outcome| {
        first.runs.len() == heading.policies.len()
            && first.runs.iter().all(|run| !run.users.is_empty())
    };
    let Some(first) = outcomes.peek().filter(is_whole).cloned() else {
        return Ok(Value::Null);
    };
    let policies = first.runs.len();
    let users = first.runs[0].users.len();
    let most = (room_bytes / 3 / OUTCOME_BYTES / policies).min(MOST_FATES);
    let mut fates = vec![Vec::new(); policies];
    for outcome in outcomes.take((most / users).max(1)) {
        for (fates, run) in fates.iter_mut().zip(&outcome.runs) {
            for user in 0..run.users.len().min(most) {
                fates.push(fate(outcome.replication, run, user));
            }
        }
    }
    let trace = trace.filter(|trace| {
        trace.header.policies == heading.policies && trace.spec.topology.user_count() == users
    });
    let charges = trace
        .map(|trace| charges(trace, &first, room_bytes * 2 / 3))
        .transpose()?;
    Ok(json!({"fates": fates, "charges": charges}))
}
