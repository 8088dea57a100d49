//! The verdict's sentences. Each states a comparison that `stats` made, with the values that the tables show.

use crate::stats::{
    Estimate, Judgement, Lead, Measure, PolicySummary, PrecisionReached, Ruling, Summary,
    SweepPoint,
};
use crate::units::{BitsPerSecond, Seconds, counted, listed, number, percent};

#[cfg(test)]
mod tests;

const ONLY_ONE: &str = "one replication cannot show that a difference is significant";

/// A policy's own figure on an essential measure, as its table prints it.
fn figure(measure: Measure, policy: &PolicySummary) -> Option<String> {
    let lifetime = &policy.lifetime;
    Some(match measure {
        Measure::Died => percent(lifetime.died?.value),
        Measure::Uptime => percent(lifetime.uptime?.value),
        Measure::TimeSurvived => Seconds(lifetime.time_survived_s?.value).to_string(),
        Measure::FramesSurvived => number(lifetime.frames_survived?.value, 4),
        Measure::Delivery => percent(policy.delivery_ratio),
        Measure::Throughput => BitsPerSecond(policy.throughput_bps?.value).to_string(),
        Measure::WeightedThroughput => {
            BitsPerSecond(policy.weighted_throughput_bps?.value).to_string()
        }
        Measure::WorstThroughput => {
            BitsPerSecond(policy.worst_user_throughput_bps?.value).to_string()
        }
        Measure::Length | Measure::AirTime => return None,
    })
}

fn subject(measure: Measure) -> &'static str {
    match measure {
        Measure::Died | Measure::TimeSurvived | Measure::FramesSurvived => "survival",
        Measure::Uptime => "uptime",
        Measure::Delivery => "delivery",
        Measure::Throughput => "throughput",
        Measure::WeightedThroughput => "weighted throughput",
        Measure::WorstThroughput => "the worst user's throughput",
        Measure::Length => "schedule length",
        Measure::AirTime => "air time",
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
        Measure::Length | Measure::AirTime => format!("{}%", number(100.0 * value, 3)),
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

fn comparison(lead: &Lead, policies: &[PolicySummary]) -> String {
    let Lead {
        measure,
        ahead,
        behind,
        by,
        significant,
    } = lead;
    let figure = |name: &String| {
        figure(
            *measure,
            policies.iter().find(|policy| policy.name == *name)?,
        )
    };
    let claim = match measure {
        _ if !significant && by.low.is_some() => {
            format!(
                "There is no significant difference in {} between {ahead} and {behind}",
                subject(*measure)
            )
        }
        Measure::Died => format!("Fewer users die under {ahead} than under {behind}"),
        Measure::Uptime => format!("Uptime is higher under {ahead} than under {behind}"),
        Measure::TimeSurvived => {
            format!("The first death comes later under {ahead} than under {behind}")
        }
        Measure::FramesSurvived => format!("{ahead} survives more frames than {behind}"),
        Measure::Delivery => format!("{ahead} delivers more than {behind}"),
        Measure::Throughput | Measure::WeightedThroughput => {
            format!("{ahead} has a higher {} than {behind}", subject(*measure))
        }
        Measure::WorstThroughput => {
            format!("The worst user gets more under {ahead} than under {behind}")
        }
        Measure::Length => format!("{ahead} has shorter schedules than {behind}"),
        Measure::AirTime => format!("{ahead} uses less air time than {behind}"),
    };
    let gap = gap(*measure, *by);
    let what = match measure {
        Measure::TimeSurvived => " on average until the first death",
        Measure::FramesSurvived => " frames on average before the first death",
        _ => "",
    };
    match figure(ahead).zip(figure(behind)) {
        Some((own, other)) => {
            format!("{claim}: {own} against {other}{what}, a difference of {gap}.")
        }
        None => format!("{claim}: where both serve the same users, {ahead} saves {gap}."),
    }
}

fn ruling(judgement: &Judgement, policies: &[PolicySummary]) -> Vec<String> {
    let leader = judgement.leader.as_deref().unwrap_or_default();
    let subjects: Vec<_> = judgement
        .measures
        .iter()
        .map(|&measure| subject(measure))
        .collect();
    let opening = match judgement.ruling {
        Ruling::Winner => format!("{leader} is the winner."),
        Ruling::Tie if policies[0].replications == 1 => {
            format!("There is no clear winner: {ONLY_ONE}.")
        }
        Ruling::Tie => format!(
            "There is no clear winner: {leader} is not significantly better than {} on {}.",
            listed(&judgement.unbeaten, "or"),
            listed(&subjects, "or")
        ),
        Ruling::TradeOff => {
            let traded = judgement
                .measures
                .iter()
                .filter(|&&measure| judgement.leads.iter().any(|lead| lead.measure == measure));
            format!(
                "There is no winner, but a trade-off between {}.",
                listed(
                    &Vec::from_iter(traded.map(|&measure| subject(measure))),
                    "and"
                )
            )
        }
    };
    let mut sentences: Vec<_> = judgement
        .leads
        .iter()
        .map(|lead| comparison(lead, policies))
        .collect();
    match (judgement.ruling, sentences.first_mut()) {
        (Ruling::Winner, Some(reason)) => *reason = format!("{opening} {reason}"),
        _ => sentences.insert(0, opening),
    }
    sentences
}

fn alone(policy: &PolicySummary, is_saturated: bool) -> String {
    if let Some((all, worst)) = figure(Measure::Throughput, policy)
        .zip(figure(Measure::WorstThroughput, policy))
        .filter(|_| is_saturated)
    {
        return format!(
            "{} has a throughput of {all}, and the worst user gets {worst}.",
            policy.name
        );
    }
    let median = Seconds(policy.schedule_length_s.median);
    let delivery = percent(policy.delivery_ratio);
    let uptime = policy.lifetime.restarts.and(policy.lifetime.uptime);
    let uptime = uptime.map_or(String::new(), |uptime| {
        format!(" Its uptime is {}.", percent(uptime.value))
    });
    format!(
        "{} has a median schedule length of {median}, and delivers {delivery}.{uptime}",
        policy.name
    )
}

fn precision(
    PrecisionReached {
        target,
        reached,
        met,
    }: PrecisionReached,
    count: u32,
) -> String {
    let outcome = if met {
        "met after"
    } else {
        "not met at the cap of"
    };
    format!(
        "The precision of {} is {outcome} {count} replications: the widest margin on length, delivery and survival is {}.",
        percent(target),
        reached.map_or("unknown".to_owned(), |reached| format!(
            "±{}",
            percent(reached)
        ))
    )
}

/// What the bound proves of the policy that comes closest to it.
fn proof(summary: &Summary) -> Option<String> {
    let bounded = summary
        .policies
        .iter()
        .filter_map(|policy| Some((policy, policy.versus_bound?)));
    let (policy, bound) = bounded
        .min_by(|a, b| a.1.ratio.value.total_cmp(&b.1.ratio.value))
        .filter(|(_, bound)| bound.ratio.value > 1.0 - 1e-6)?;
    // Rounded up, so that it stays true.
    let saving = |ratio: f64| {
        format!(
            "{:.1}%",
            (1000.0 * (1.0 - 1.0 / ratio) - 1e-3).ceil().max(0.0) / 10.0
        )
    };
    let frames = if bound.frames < policy.frames {
        format!(
            " in the {} of frames in which it served everyone",
            percent(bound.frames as f64 / policy.frames as f64)
        )
    } else {
        String::new()
    };
    let worst = bound.worst.map_or(String::new(), |worst| {
        format!(", or more than {} in any one frame", saving(worst))
    });
    Some(format!(
        "Proved for {}{frames}: no schedule is more than {} shorter on average{worst}.",
        policy.name,
        saving(bound.ratio.value)
    ))
}

fn of_point(summary: &Summary) -> Vec<String> {
    let mut sentences = match &summary.judgement {
        Some(judgement) => ruling(judgement, &summary.policies),
        None => summary
            .policies
            .iter()
            .map(|policy| alone(policy, summary.saturated))
            .collect(),
    };
    sentences.extend(proof(summary));
    sentences.extend(
        summary
            .precision
            .map(|reached| precision(reached, summary.replications)),
    );
    sentences
}

/// The points of a sweep that have no results, and why.
pub fn failures(points: &[SweepPoint]) -> Vec<String> {
    const MOST_NAMED: usize = 5;
    let failed = |point: &SweepPoint| {
        Some(format!(
            "{} ({}) has no results: {}",
            point.folder,
            point.place(),
            point.error.as_ref()?
        ))
    };
    let mut failures: Vec<_> = points.iter().filter_map(failed).collect();
    if failures.len() > MOST_NAMED {
        let others = counted(failures.drain(MOST_NAMED..).count(), "more point");
        failures.push(format!("The same goes for {others}."));
    }
    failures
}

fn of_sweep(summary: &Summary) -> Vec<String> {
    let mut wins: Vec<(Option<&String>, usize)> = Vec::new();
    for winner in summary
        .points
        .iter()
        .filter(|point| point.error.is_none())
        .map(|point| point.winner.as_ref())
    {
        match wins.iter_mut().find(|(name, _)| *name == winner) {
            Some((_, count)) => *count += 1,
            None => wins.push((winner, 1)),
        }
    }
    wins.sort_by_key(|&(name, count)| (name.is_none(), std::cmp::Reverse(count)));
    let total = summary.points.len();
    let sentence = |(name, count): (Option<&String>, usize)| {
        let Some(name) = name else {
            let is_single = summary
                .policies
                .iter()
                .all(|policy| policy.replications == 1);
            let why = if is_single {
                format!(": {ONLY_ONE}")
            } else {
                String::new()
            };
            return format!("At {count} of {total} points there is no clear winner{why}.");
        };
        let mut won = summary
            .points
            .iter()
            .filter(|point| point.winner.as_ref() == Some(name));
        let example = won
            .nth(count / 2)
            .and_then(|point| Some(format!(" At {}, {}", point.place(), point.verdict.first()?)));
        format!(
            "{name} wins at {count} of {total} points.{}",
            example.unwrap_or_default()
        )
    };
    // With one policy at each point there is nobody to beat.
    let contested = summary
        .policies
        .iter()
        .any(|policy| policy.versus_baseline.is_some());
    failures(&summary.points)
        .into_iter()
        .chain(wins.into_iter().filter(|_| contested).map(sentence))
        .collect()
}

/// The verdict of a point, or of a sweep whose points have theirs.
pub fn sentences(summary: &Summary) -> Vec<String> {
    if summary.points.is_empty() {
        of_point(summary)
    } else {
        of_sweep(summary)
    }
}
