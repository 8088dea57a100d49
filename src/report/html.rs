//! `report.html`: one file with its data, its scripts and Plotly inside, always under 5 MB.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::tables::{TextTable, deciding, headline, spread, tables};
use super::{brief, coverage, lives, radiated, viewer};
use crate::error::{Result, excerpt};
use crate::files;
use crate::runner::folder;
use crate::stats::{Measure, PolicySummary, Summary};
use crate::trace::{self, Trace};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
const PLOTLY: &str = include_str!("page/vendor/plotly-basic.min.js");
const SCRIPTS: [&str; 12] = [
    include_str!("page/plot.js"),
    include_str!("page/charts.js"),
    include_str!("page/charging.js"),
    include_str!("page/coverage.js"),
    include_str!("page/harvest.js"),
    include_str!("page/lives.js"),
    include_str!("page/lowest.js"),
    include_str!("page/sizing.js"),
    include_str!("page/sweep.js"),
    include_str!("page/battery.js"),
    include_str!("page/viewer.js"),
    include_str!("page/main.js"),
];

/// What the data may take, beside Plotly's 1.2 MB.
const DATA_BYTES: usize = 3_500_000;
/// Of that, what the points' details may take between them.
const DETAIL_BYTES: usize = 2_000_000;
/// More of these than a reader could take in would only fill the page.
const MAX_SWEEP_ROWS: usize = 800;
const MAX_FIRST_TABLE_LINES: usize = 30;
const MAX_USER_BARS: usize = 60;
const MAX_DETAILED_POINTS: usize = 10;
const MAX_SENTENCES: usize = 12;
const MAX_TEXT_BYTES: usize = 600;

/// The points at which a policy has its least and its greatest length, delivery and deaths.
fn extreme_points(summary: &Summary, name: &str) -> Vec<usize> {
    let figures: [fn(&PolicySummary) -> f64; 3] = [
        |policy| policy.schedule_length_s.median,
        |policy| policy.delivery_ratio,
        |policy| policy.lifetime.died.unwrap_or_default().value,
    ];
    let rows = summary.policies.iter().filter(|own| own.name == name);
    let mut extremes = Vec::new();
    for figure in figures {
        let order = |a: &&PolicySummary, b: &&PolicySummary| figure(a).total_cmp(&figure(b));
        extremes.push(rows.clone().min_by(order));
        extremes.push(rows.clone().max_by(order));
    }
    extremes.into_iter().filter_map(|row| row?.point).collect()
}

/// Drops points from a sweep that is too large to show, keeping those at which a policy is at an
/// extreme.
fn thinned(summary: &Summary, most_rows: usize) -> Summary {
    let points = summary.points.len();
    let per_point = summary.policies.len().div_ceil(points.max(1)).max(1);
    let most_points = most_rows / per_point;
    let mut kept = spread(points, most_points.max(2));
    if most_points >= 2 {
        let names: BTreeSet<_> = summary.policies.iter().map(|own| &own.name).collect();
        for name in names.into_iter().take(per_point) {
            kept.extend(extreme_points(summary, name));
        }
    }
    let mut shown = summary.clone();
    shown
        .policies
        .retain(|own| own.point.is_none_or(|point| kept.contains(&point)));
    shown
}

/// What the charts of one point need, in about `room_bytes`.
fn detail(path: &Path, mut summary: Summary, label: String, room_bytes: usize) -> Result<Value> {
    for policy in &mut summary.policies {
        if !summary.saturated || policy.users.len() > MAX_USER_BARS {
            policy.users.clear();
        }
    }
    let file = path.join(trace::FILE);
    let trace = if file.exists() {
        Some(Trace::open(&file)?)
    } else {
        None
    };
    let mut room_bytes = room_bytes.saturating_sub(json!(summary.policies).to_string().len());
    let lives = lives::sample(path, trace.as_ref(), room_bytes / 3)?;
    if !lives.is_null() {
        room_bytes -= room_bytes / 3;
    }
    let has_chargers = summary.policies.iter().any(|own| own.charger.is_some());
    let radiated = trace
        .as_ref()
        .map(|trace| radiated::sample(trace, has_chargers))
        .transpose()?;
    let viewer = match trace {
        Some(trace) => viewer::sample(&trace, room_bytes)?,
        None => Value::Null,
    };
    Ok(json!({
        "label": label,
        "deciding": deciding::measure(&summary),
        "summary": summary,
        "viewer": viewer,
        "lives": lives,
        "radiated": radiated,
        "coverage": coverage::write(path)?,
    }))
}

/// The detail of the study, or of some points of a sweep.
fn details(path: &Path, summary: &Summary, shrink: usize) -> Result<Vec<Value>> {
    let room_bytes = DETAIL_BYTES / shrink;
    if summary.points.is_empty() {
        return Ok(vec![detail(
            path,
            summary.clone(),
            String::new(),
            room_bytes,
        )?]);
    }
    let finished: Vec<_> = (0..summary.points.len())
        .filter(|&index| summary.points[index].error.is_none())
        .collect();
    let chosen = spread(finished.len(), (MAX_DETAILED_POINTS / shrink).max(1));
    let mut details = Vec::new();
    for &place in &chosen {
        let index = finished[place];
        let path = path.join(folder::point_name(index));
        let own = super::stored::summary(&path)?;
        let label = summary.points[index].place();
        details.push(detail(&path, own, label, room_bytes / chosen.len())?);
    }
    Ok(details)
}

/// What the curves across a sweep show of one policy at one point. `None` outside a sweep.
fn sweep_row(summary: &Summary, policy: &PolicySummary) -> Option<Value> {
    let point = summary.points.get(policy.point?)?;
    let length = &policy.schedule_length_s;
    let lifetime = &policy.lifetime;
    let death = &lifetime.first_death;
    let versus = policy.versus_baseline.as_ref();
    let is_periodic = lifetime.time_survived_s.is_some();
    let [low, high] = length.median_interval;
    Some(json!({
        "policy": policy.name,
        "settings": point.settings,
        "median": {"value": length.median, "low": low, "high": high},
        "delivered": policy.estimate(Measure::Delivery),
        "air_time": policy.air_time_s.filter(|_| is_periodic),
        "frames_survived": lifetime.frames_survived.filter(|_| lifetime.deaths > 0 && !is_periodic),
        "ratio": versus.and_then(|versus| versus.same_users_ratio),
        "baseline": versus.map(|versus| &versus.baseline),
        "throughput": policy.throughput_bps.filter(|_| summary.saturated),
        "worst_throughput": policy.worst_user_throughput_bps.filter(|_| summary.saturated),
        "radiated": policy.radiated_w.filter(|_| policy.charger.is_some()),
        "uptime": lifetime.restarts.and(lifetime.uptime),
        "died": lifetime.died,
        "first_death": {
            "value": death.median_s,
            "low": death.median_low_s,
            "high": death.median_high_s,
        },
    }))
}

/// The table that the terminal shows, with no more rows than one screen holds.
fn first_table(summary: &Summary) -> Option<TextTable> {
    let mut table = brief::table(summary, MAX_FIRST_TABLE_LINES)?;
    table.thin(MAX_FIRST_TABLE_LINES);
    Some(table)
}

/// `shrink` divides how much is shown.
fn data(path: &Path, summary: &Summary, shrink: usize) -> Result<Value> {
    let shown = thinned(summary, MAX_SWEEP_ROWS / shrink).without_curves();
    let mut names = Vec::new();
    for policy in &shown.policies {
        if !names.contains(&&policy.name) {
            names.push(&policy.name);
        }
    }
    let rows = shown.policies.iter();
    let sweep: Vec<_> = rows.filter_map(|own| sweep_row(summary, own)).collect();
    let verdict: Vec<_> = summary.verdict.iter().take(MAX_SENTENCES).collect();
    Ok(json!({
        "name": excerpt(&summary.name),
        "headline": headline(summary),
        "version": summary.program_version,
        "seed": summary.seed.to_string(),
        "verdict": verdict,
        "warnings": summary.warnings,
        "policies": names,
        "deciding": deciding::measure(summary),
        "first_table": first_table(&shown),
        "tables": tables(&shown),
        "thinned": shown.policies.len() < summary.policies.len(),
        "sweep": sweep,
        "details": details(path, summary, shrink)?,
    }))
}

/// Rounds to seven digits, far finer than a pixel, and cuts strings that no page could show.
fn compact(value: &mut Value) {
    match value {
        Value::Number(number) if number.is_f64() => {
            let exact = number.as_f64().unwrap_or_default();
            *value = json!(format!("{exact:.6e}").parse::<f64>().ok());
        }
        Value::String(text) => text.truncate(text.floor_char_boundary(MAX_TEXT_BYTES)),
        Value::Array(items) => {
            for item in items {
                compact(item);
            }
        }
        Value::Object(fields) => {
            for field in fields.values_mut() {
                compact(field);
            }
        }
        _ => {}
    }
}

/// The data as the page holds it.
pub(super) fn embedded(mut data: Value) -> String {
    compact(&mut data);
    // Without "<" no name can close the script element or open a comment in it.
    data.to_string().replace('<', "\\u003c")
}

pub(super) fn write_page(path: &Path, embedded: &str) -> Result<()> {
    let mut page = String::new();
    let parts = [STYLE, PLOTLY, embedded, &SCRIPTS.concat(), ""];
    for (before, part) in PAGE.split("/*PART*/").zip(parts) {
        page.extend([before, part]);
    }
    files::write(&path.join(folder::REPORT), &page)
}

pub fn write(path: &Path, summary: &Summary) -> Result<()> {
    let mut text = String::new();
    for shrink in [1, 2, 4, 16, 128] {
        text = embedded(data(path, summary, shrink)?);
        if text.len() <= DATA_BYTES {
            break;
        }
    }
    write_page(path, &text)
}
