//! The one table of the measures that decide a study.

use super::builder::{TableBuilder, TextTable};
use super::cells::{
    CHANCE, NONE, NOT_SIGNIFICANT, TOO_FEW, UNKNOWN, UNLIKE, marked, ratio, seconds, time_to,
};
use super::figures::{add_lowest_voltage, is_periodic};
use crate::stats::{Estimate, Judgement, Measure, PolicySummary, Summary};
use crate::units::{BitsPerSecond, Watts, number, percent};

fn judgements(summary: &Summary) -> impl Iterator<Item = &Judgement> {
    let of_points = summary
        .points
        .iter()
        .filter_map(|point| point.judgement.as_ref());
    summary.judgement.iter().chain(of_points)
}

/// What a policy that has no rival would be compared on.
fn measures_of_one(summary: &Summary) -> Vec<Measure> {
    let any = |holds: fn(&PolicySummary) -> bool| summary.policies.iter().any(holds);
    let mut measures = Vec::new();
    if summary.stop_at_first_death {
        measures.push(if is_periodic(summary) {
            Measure::TimeSurvived
        } else {
            Measure::FramesSurvived
        });
    } else if summary.frames > 1 && any(|own| own.lifetime.restarts.is_some()) {
        measures.push(Measure::Uptime);
    } else if summary.frames > 1 || any(|own| own.lifetime.deaths > 0) {
        measures.push(Measure::Died);
    }
    if summary.saturated {
        measures.extend([Measure::Throughput, Measure::WorstThroughput]);
    } else {
        measures.push(Measure::Delivery);
        measures.push(if is_periodic(summary) {
            Measure::AirTime
        } else {
            Measure::Length
        });
    }
    measures
}

/// Those of the verdict, the most important first. Air time is left out unless it settles something.
fn measures(summary: &Summary) -> Vec<Measure> {
    let mut measures = Vec::new();
    for &measure in judgements(summary).flat_map(|judgement| &judgement.measures) {
        if !measures.contains(&measure) {
            measures.push(measure);
        }
    }
    if measures.is_empty() {
        measures = measures_of_one(summary);
    }
    let settles = |measure| {
        judgements(summary)
            .flat_map(|judgement| &judgement.leads)
            .any(|lead| lead.measure == measure)
    };
    measures
        .retain(|&measure| measure != Measure::AirTime || summary.frames == 1 || settles(measure));
    if summary.policies.iter().any(|own| own.charger.is_some())
        && !measures.contains(&Measure::Radiated)
    {
        measures.push(Measure::Radiated);
    }
    measures
}

/// The measure that says most: the length of single frames, or else the first on which the verdict
/// finds a lead, or else the first that is not the same in every row.
pub fn measure(summary: &Summary) -> Measure {
    let measures = measures(summary);
    if summary.frames == 1 && measures.contains(&Measure::Length) {
        return Measure::Length;
    }
    let leads = |measure: &&Measure| {
        let mut weightiest = judgements(summary).filter_map(|judgement| judgement.leads.first());
        weightiest.any(|lead| lead.measure == **measure)
    };
    let varies = |measure: &&Measure| {
        let value = |policy| shown_estimate(policy, **measure).map(|estimate| estimate.value);
        summary
            .policies
            .array_windows()
            .any(|[one, next]| value(one) != value(next))
    };
    let found = measures.iter().find(leads).or(measures.iter().find(varies));
    found
        .or(measures.first())
        .copied()
        .unwrap_or(Measure::Delivery)
}

/// A length is the median, since the mean may be unstable.
fn shown_estimate(policy: &PolicySummary, measure: Measure) -> Option<Estimate> {
    if measure != Measure::Length {
        return policy.estimate(measure);
    }
    let [low, high] = policy.schedule_length_s.median_interval;
    Some(Estimate {
        value: policy.schedule_length_s.median,
        low,
        high,
    })
}

/// Its column's header, and how its values are written.
pub fn format_of(measure: Measure) -> (&'static str, fn(f64) -> String) {
    let rate = |rate| BitsPerSecond(rate).to_string();
    match measure {
        Measure::Died => ("users died", percent),
        Measure::Uptime => ("uptime", percent),
        Measure::TimeSurvived => ("mean time survived", seconds),
        Measure::FramesSurvived => ("mean frames survived", |count| number(count, 4)),
        Measure::Delivery => ("delivered", percent),
        Measure::Throughput => ("throughput", rate),
        Measure::WeightedThroughput => ("weighted throughput", rate),
        Measure::WorstThroughput => ("worst user", rate),
        Measure::Length => ("median length", seconds),
        Measure::AirTime => ("mean air time", seconds),
        Measure::Radiated => ("radiated power", |power_w| Watts(power_w).to_string()),
    }
}

fn longest_outage_s(policy: &PolicySummary) -> Option<f64> {
    policy.lifetime.restarts?.longest_outage_s
}

/// What the user has asked for, and what else helps to read the measures.
fn add_context(table: &mut TableBuilder, summary: &Summary, measures: &[Measure]) {
    if table.any(|own| own.versus_bound.is_some()) {
        table.values("ratio to bound", ratio, |own| Some(own.versus_bound?.ratio));
    }
    if table.any(|own| own.versus_foresight.is_some()) {
        table.values("at most delivered", percent, |own| {
            Some(summary.foresight_for(own)?.delivery_ratio)
        });
    }
    if measures.contains(&Measure::Length) && table.any(|own| own.versus_baseline.is_some()) {
        table.column("length ratio", |own| {
            let versus = own.versus_baseline.as_ref()?;
            Some(marked(
                versus.ratio?,
                1.0,
                ratio,
                versus.different_users > 0.0,
            ))
        });
    }
    if summary.frames > 1 && summary.queued {
        table.values("mean age", seconds, |own| own.age_s);
        table.values("delay", seconds, |own| own.delay_s);
    } else if summary.frames > 1 && table.any(|own| own.packet_interval_s.is_some()) {
        table.values("packet interval", seconds, |own| own.packet_interval_s);
    }
    add_lowest_voltage(table);
    if table.any(|own| longest_outage_s(own).is_some()) {
        table.column("longest outage", |own| longest_outage_s(own).map(seconds));
    } else if table.any(|own| own.lifetime.deaths > 0) {
        table.column("first death", |own| time_to(&own.lifetime.first_death));
    }
}

/// One row for each policy and point. The later columns matter less.
pub fn by_policy(summary: &Summary) -> Option<TextTable> {
    let measures = measures(summary);
    let title = if summary.policies.iter().all(|own| own.replications == 1) {
        "The deciding measures, from one replication, which gives no confidence intervals"
    } else {
        "The deciding measures, with 95% intervals"
    };
    let mut table = TableBuilder::new(summary, title);
    for &measure in &measures {
        let (header, show) = format_of(measure);
        table.intervals(header, show, |own| shown_estimate(own, measure));
    }
    add_context(&mut table, summary, &measures);
    table.explain(
        UNLIKE,
        &format!("{UNLIKE} It served other users than the first policy in some frames."),
    );
    table.explain(CHANCE, NOT_SIGNIFICANT);
    table.explain(UNKNOWN, TOO_FEW);
    table.finish()
}

/// A sweep's deciding measure, with one row for each point and one column for each policy.
pub fn by_point(summary: &Summary) -> TextTable {
    let measure = measure(summary);
    let (name, show) = format_of(measure);
    let mut policies: Vec<&str> = Vec::new();
    for policy in &summary.policies {
        if !policies.contains(&policy.name.as_str()) {
            policies.push(&policy.name);
        }
    }
    let mut rows = Vec::new();
    for point in &summary.points {
        let mut row: Vec<_> = point.settings().map(|(_, text)| text.to_owned()).collect();
        let own = summary.policies_at(point);
        for &name in &policies {
            let estimate = own
                .iter()
                .find(|own| own.name == name)
                .and_then(|own| shown_estimate(own, measure));
            row.push(estimate.map_or(NONE.to_owned(), |estimate| show(estimate.value)));
        }
        rows.push(row);
    }
    let paths = summary.points[0].settings().map(|(path, _)| path);
    let headers: Vec<_> = paths
        .chain(policies.iter().copied())
        .map(str::to_owned)
        .collect();
    let mut notes = Vec::new();
    let least_delivered = summary
        .policies
        .iter()
        .min_by(|a, b| a.delivery_ratio.total_cmp(&b.delivery_ratio));
    if let Some(policy) =
        least_delivered.filter(|own| measure == Measure::Length && own.delivery_ratio < 1.0)
    {
        let share = percent(policy.delivery_ratio);
        notes.push(format!(
            "Leaving users out shortens a schedule, and {} delivers as little as {share}.",
            policy.name
        ));
    }
    TextTable {
        title: format!("The deciding measure: {name}"),
        labels: headers.len() - policies.len(),
        headers,
        rows,
        notes,
    }
}
