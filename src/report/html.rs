//! `report.html`: one file with its data, its scripts and Plotly inside, always under 5 MB.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::tables::{headline, tables};
use super::{lives, viewer};
use crate::error::{Result, excerpt};
use crate::files;
use crate::runner::folder;
use crate::stats::{PolicySummary, Summary};
use crate::trace::{self, Trace};

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
const PLOTLY: &str = include_str!("page/vendor/plotly-basic.min.js");
const SCRIPTS: [&str; 7] = [
    include_str!("page/plot.js"),
    include_str!("page/charts.js"),
    include_str!("page/lives.js"),
    include_str!("page/sizing.js"),
    include_str!("page/sweep.js"),
    include_str!("page/viewer.js"),
    include_str!("page/main.js"),
];

/// What the data may take, beside Plotly's 1.2 MB.
const DATA_BYTES: usize = 3_500_000;
/// Of that, what the points' details may take between them.
const DETAIL_BYTES: usize = 2_000_000;
const MAX_SWEEP_ROWS: usize = 800;
const MAX_USER_BARS: usize = 60;
const MAX_DETAILED_POINTS: usize = 10;

/// Up to `most` of `0..count`, evenly spread, with both ends.
fn spread(count: usize, most: usize) -> BTreeSet<usize> {
    let kept = count.min(most);
    (0..kept)
        .map(|step| step * (count - 1) / (kept - 1).max(1))
        .collect()
}

/// Drops points from a sweep that is too large to show, keeping those at which a policy is at an extreme.
fn thinned(summary: &Summary, most_rows: usize) -> Summary {
    let per_point = summary
        .policies
        .len()
        .div_ceil(summary.points.len().max(1))
        .max(1);
    let mut kept = spread(summary.points.len(), (most_rows / per_point).max(2));
    let measures: [fn(&PolicySummary) -> f64; 3] = [
        |p| p.schedule_length_s.median,
        |p| p.delivery_ratio,
        |p| p.lifetime.died.unwrap_or_default().value,
    ];
    let names: BTreeSet<_> = summary.policies.iter().map(|policy| &policy.name).collect();
    for (name, measure) in names
        .into_iter()
        .take(per_point)
        .flat_map(|name| measures.map(|measure| (name, measure)))
    {
        let own = || {
            summary
                .policies
                .iter()
                .filter(|policy| policy.name == *name)
        };
        let order = |a: &&PolicySummary, b: &&PolicySummary| measure(a).total_cmp(&measure(b));
        kept.extend(
            [own().min_by(order), own().max_by(order)]
                .into_iter()
                .filter_map(|policy| policy?.point)
                .take(most_rows / per_point),
        );
    }
    let policies = summary
        .policies
        .iter()
        .filter(|policy| policy.point.is_none_or(|point| kept.contains(&point)));
    Summary {
        policies: policies.cloned().collect(),
        ..summary.clone()
    }
}

fn detail(path: &Path, mut summary: Summary, label: String, room_bytes: usize) -> Result<Value> {
    let shown = if summary.saturated { MAX_USER_BARS } else { 0 };
    for policy in summary
        .policies
        .iter_mut()
        .filter(|policy| policy.users.len() > shown)
    {
        policy.users.clear();
    }
    let file = path.join(trace::FILE);
    let room_bytes = room_bytes.saturating_sub(json!(summary.policies).to_string().len());
    let trace = file.exists().then(|| Trace::open(&file)).transpose()?;
    let lives = lives::sample(path, trace.as_ref(), room_bytes / 3)?;
    let room_bytes = room_bytes.saturating_sub(if lives.is_null() { 0 } else { room_bytes / 3 });
    let viewer = trace
        .map(|trace| viewer::sample(&trace, room_bytes))
        .transpose()?;
    Ok(json!({"label": label, "summary": summary, "viewer": viewer, "lives": lives}))
}

/// `shrink` divides how much is shown.
fn data(path: &Path, summary: &Summary, shrink: usize) -> Result<Value> {
    let shown = thinned(summary, MAX_SWEEP_ROWS / shrink).without_curves();
    let finished: Vec<_> = (0..summary.points.len())
        .filter(|&index| summary.points[index].error.is_none())
        .collect();
    let detailed = spread(finished.len(), (MAX_DETAILED_POINTS / shrink).max(1));
    let room_bytes = DETAIL_BYTES / shrink / detailed.len().max(1);
    let point_detail = |index: usize| {
        let path = path.join(folder::point_name(index));
        detail(
            &path,
            super::stored::summary(&path)?,
            summary.points[index].place(),
            room_bytes,
        )
    };
    let details = if summary.points.is_empty() {
        vec![detail(path, summary.clone(), String::new(), room_bytes)?]
    } else {
        detailed
            .iter()
            .map(|&place| point_detail(finished[place]))
            .collect::<Result<_>>()?
    };
    let row = |p: &PolicySummary| {
        let length = &p.schedule_length_s;
        let death = &p.lifetime.first_death;
        Some(json!({
            "policy": p.name,
            "settings": summary.points.get(p.point?)?.settings,
            "median": {"value": length.median, "low": length.median_interval[0], "high": length.median_interval[1]},
            "delivered": {"value": p.delivery_ratio, "low": p.delivery_ratio_interval[0], "high": p.delivery_ratio_interval[1]},
            "air_time": p.air_time_s.filter(|_| p.lifetime.time_survived_s.is_some()),
            "frames_survived": p.lifetime.frames_survived.filter(|_| p.lifetime.deaths > 0 && p.lifetime.time_survived_s.is_none()),
            "ratio": p.versus_baseline.as_ref().and_then(|versus| versus.same_users_ratio),
            "baseline": p.versus_baseline.as_ref().map(|versus| &versus.baseline),
            "throughput": p.throughput_bps.filter(|_| summary.saturated),
            "worst_throughput": p.worst_user_throughput_bps.filter(|_| summary.saturated),
            "uptime": p.lifetime.restarts.and(p.lifetime.uptime),
            "died": p.lifetime.died,
            "first_death": {"value": death.median_s, "low": death.median_low_s, "high": death.median_high_s},
        }))
    };
    let mut names: Vec<&String> = Vec::new();
    for policy in shown.policies.iter() {
        names.extend((!names.contains(&&policy.name)).then_some(&policy.name));
    }
    Ok(json!({
        "name": excerpt(&summary.name),
        "headline": headline(summary),
        "version": summary.program_version,
        "seed": summary.seed.to_string(),
        "verdict": summary.verdict.iter().take(12).collect::<Vec<_>>(),
        "warnings": summary.warnings,
        "policies": names,
        "tables": tables(&shown),
        "thinned": shown.policies.len() < summary.policies.len(),
        "sweep": shown.policies.iter().filter_map(row).collect::<Vec<_>>(),
        "details": details,
    }))
}

/// Rounds to seven digits, far finer than a pixel, and cuts strings that no page could show.
fn compact(value: &mut Value) {
    match value {
        Value::Number(number) if number.is_f64() => {
            *value = json!(
                number
                    .as_f64()
                    .and_then(|number| format!("{number:.6e}").parse::<f64>().ok())
            );
        }
        Value::String(text) => text.truncate(text.floor_char_boundary(600)),
        Value::Array(items) => items.iter_mut().for_each(compact),
        Value::Object(fields) => fields.values_mut().for_each(compact),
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
