//! The phrases that the verdicts of a point and of a sweep are made of.

use crate::model::radio::Rate;
use crate::report::tables::deciding::format_of;
use crate::stats::{Estimate, Lead, Margin, Measure, PolicySummary};
use crate::units::{BitsPerSecond, Seconds, listed, number};

pub const ONLY_ONE: &str = "one replication cannot show that a difference is significant";

/// A policy's own figure on a measure, as its table prints it. `None` for those that are
/// compared frame by frame.
pub fn figure(measure: Measure, policy: &PolicySummary) -> Option<String> {
    if matches!(measure, Measure::Length | Measure::AirTime) {
        return None;
    }
    let (_, show) = format_of(measure);
    Some(show(policy.estimate(measure)?.value))
}

pub fn subject(measure: Measure) -> &'static str {
    match measure {
        Measure::Died | Measure::TimeSurvived | Measure::FramesSurvived => "survival",
        Measure::Uptime => "uptime",
        Measure::Delivery => "delivery",
        Measure::Throughput => "throughput",
        Measure::WeightedThroughput => "weighted throughput",
        Measure::WorstThroughput => "the worst user's throughput",
        Measure::Length => "schedule length",
        Measure::AirTime => "air time",
        Measure::Radiated => "radiated power",
    }
}

/// "3 points (95% interval 1 to 5)".
fn gap(measure: Measure, by: Estimate) -> String {
    let show = |value: f64| match measure {
        Measure::Died | Measure::Uptime | Measure::Delivery => number(100.0 * value, 3),
        Measure::TimeSurvived => Seconds(value).to_string(),
        Measure::FramesSurvived => number(value, 3),
        Measure::Throughput | Measure::WeightedThroughput | Measure::WorstThroughput => {
            BitsPerSecond(value).to_string()
        }
        Measure::Length | Measure::AirTime | Measure::Radiated => {
            format!("{}%", number(100.0 * value, 3))
        }
    };
    let unit = match measure {
        Measure::Died | Measure::Uptime | Measure::Delivery => " points",
        Measure::FramesSurvived => " frames",
        _ => "",
    };
    let evidence = match by.low.zip(by.high) {
        Some((low, high)) if low == high => "the same in every replication".to_owned(),
        Some((low, high)) => format!("95% interval {} to {}", show(low), show(high)),
        None => "too few replications for an interval".to_owned(),
    };
    format!("{}{unit} ({evidence})", show(by.value))
}

fn claim(lead: &Lead) -> String {
    let Lead { ahead, behind, .. } = lead;
    let subject = subject(lead.measure);
    if !lead.significant && lead.by.low.is_some() {
        return format!(
            "There is no significant difference in {subject} between {ahead} and {behind}"
        );
    }
    match lead.measure {
        Measure::Died => format!("Fewer users die under {ahead} than under {behind}"),
        Measure::Uptime => format!("Uptime is higher under {ahead} than under {behind}"),
        Measure::TimeSurvived => {
            format!("The first death comes later under {ahead} than under {behind}")
        }
        Measure::FramesSurvived => format!("{ahead} survives more frames than {behind}"),
        Measure::Delivery => format!("{ahead} delivers more than {behind}"),
        Measure::Throughput | Measure::WeightedThroughput => {
            format!("{ahead} has a higher {subject} than {behind}")
        }
        Measure::WorstThroughput => {
            format!("The worst user gets more under {ahead} than under {behind}")
        }
        Measure::Length => format!("{ahead} has shorter schedules than {behind}"),
        Measure::Radiated => format!("The HAPs radiate less under {ahead} than under {behind}"),
        Measure::AirTime => format!("{ahead} uses less air time than {behind}"),
    }
}

/// A lead as a sentence, with both policies' figures.
pub fn comparison(lead: &Lead, policies: &[PolicySummary]) -> String {
    let figure_of = |name: &String| {
        let policy = policies.iter().find(|policy| policy.name == *name)?;
        figure(lead.measure, policy)
    };
    let claim = claim(lead);
    let gap = gap(lead.measure, lead.by);
    let Some((own, other)) = figure_of(&lead.ahead).zip(figure_of(&lead.behind)) else {
        let ahead = &lead.ahead;
        return format!("{claim}: where both serve the same users, {ahead} saves {gap}.");
    };
    let what = match lead.measure {
        Measure::Died if !lead.significant && lead.by.low.is_some() => " died",
        Measure::TimeSurvived => " on average until the first death",
        Measure::FramesSurvived => " frames on average before the first death",
        _ => "",
    };
    let noun = if lead.measure == Measure::Radiated {
        "saving"
    } else {
        "difference"
    };
    format!("{claim}: {own} against {other}{what}, a {noun} of {gap}.")
}

/// What a margin means, as the end of a sentence.
pub fn margin_rule(margin: Margin) -> String {
    format!(
        "a difference counts only from {} points in a share, or {}% in another measure \
         (statistics.margin)",
        number(100.0 * margin.share, 3),
        number(100.0 * margin.relative, 3)
    )
}

fn radio_name(rate: Rate) -> &'static str {
    match rate {
        Rate::Continuous => "Shannon's rate",
        Rate::Constant => "the constant rate",
        Rate::Modes => "the radio's modes",
    }
}

/// Which policy has which radio, if the policies of one point differ in that.
pub fn different_radios(policies: &[PolicySummary]) -> Option<String> {
    let mut radios: Vec<(Rate, Vec<&str>)> = Vec::new();
    for policy in policies {
        let Some(rate) = policy.rate else {
            continue;
        };
        match radios.iter_mut().find(|(known, _)| *known == rate) {
            Some((_, names)) => names.push(&policy.name),
            None => radios.push((rate, vec![&policy.name])),
        }
    }
    if radios.len() < 2 {
        return None;
    }
    let describe = |(rate, names): &(Rate, Vec<&str>)| {
        format!("{} for {}", radio_name(*rate), listed(names, "and"))
    };
    let radios: Vec<_> = radios.iter().map(describe).collect();
    Some(format!(
        "The policies use different radios, so this compares radios as well as schedulers: {}.",
        radios.join("; ")
    ))
}
