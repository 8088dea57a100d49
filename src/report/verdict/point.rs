//! The verdict of a study that is not a sweep, or of one point.

use super::wording::{ONLY_ONE, comparison, different_radios, figure, margin_rule, subject};
use crate::stats::{Judgement, Measure, PolicySummary, PrecisionReached, Ruling, Summary};
use crate::units::{Seconds, listed, percent};

/// The winner with its weightiest comparison, as one text that a sweep can quote, and then the
/// other comparisons.
fn winner(judgement: &Judgement, name: &str, mut comparisons: Vec<String>) -> Vec<String> {
    let loss = judgement.leads.first().filter(|lead| lead.behind == name);
    let first = comparisons.remove(0);
    let opening = match loss {
        None => format!("{name} is the winner. {first}"),
        Some(loss) if loss.significant => format!("{name} is the winner, at a cost. {first}"),
        Some(_) => format!("{first} {name} is the winner."),
    };
    comparisons.insert(0, opening);
    comparisons
}

fn tie(judgement: &Judgement, leader: &str, replications: u32) -> String {
    if replications == 1 {
        return format!(
            "There is no clear winner: {leader} has the best estimates, but {ONLY_ONE}."
        );
    }
    let subjects: Vec<_> = judgement.measures.iter().copied().map(subject).collect();
    format!(
        "There is no clear winner: considering {}, {leader} is not clearly better than {}.",
        listed(&subjects, "and"),
        listed(&judgement.unbeaten, "or")
    )
}

fn trade_off(judgement: &Judgement) -> String {
    let mut traded = Vec::new();
    for &measure in &judgement.measures {
        if judgement.leads.iter().any(|lead| lead.measure == measure) {
            traded.push(subject(measure));
        }
    }
    let traded = listed(&traded, "and");
    let mut text = format!("There is no winner, but a trade-off between {traded}.");
    if !judgement.non_dominated.is_empty() {
        let names = listed(&judgement.non_dominated, "and");
        text += &format!(" Unbeaten: {names}.");
    }
    text
}

fn ruling(judgement: &Judgement, policies: &[PolicySummary]) -> Vec<String> {
    let leader = judgement.leader.as_deref().unwrap_or_default();
    let leads = judgement.leads.iter();
    let mut sentences: Vec<_> = leads.map(|lead| comparison(lead, policies)).collect();
    match judgement.ruling {
        Ruling::Winner => sentences = winner(judgement, leader, sentences),
        Ruling::Tie => sentences.insert(0, tie(judgement, leader, policies[0].replications)),
        Ruling::TradeOff => sentences.insert(0, trade_off(judgement)),
    }
    if let Some(radios) = different_radios(policies) {
        sentences.insert(1, radios);
    }
    if judgement.margin_decides {
        let rule = margin_rule(judgement.margin);
        sentences.push(format!("The margin decides: {rule}."));
    }
    sentences
}

/// The results of a policy that has no rival.
fn alone(policy: &PolicySummary, is_saturated: bool) -> String {
    let name = &policy.name;
    if is_saturated
        && let Some(all) = figure(Measure::Throughput, policy)
        && let Some(worst) = figure(Measure::WorstThroughput, policy)
    {
        return format!("{name} has a throughput of {all}, and the worst user gets {worst}.");
    }
    let median = Seconds(policy.schedule_length_s.median);
    let delivery = percent(policy.delivery_ratio);
    if policy.lifetime.restarts.is_some()
        && let Some(uptime) = figure(Measure::Uptime, policy)
    {
        return format!("{name} has an uptime of {uptime}, and delivers {delivery}.");
    }
    let mut text =
        format!("{name} has a median schedule length of {median}, and delivers {delivery}.");
    if policy.lifetime.deaths > 0
        && let Some(died) = figure(Measure::Died, policy)
    {
        text += &format!(" Of the users, {died} die.");
    }
    text
}

fn precision(precision: PrecisionReached, count: u32) -> String {
    let target = percent(precision.target);
    let outcome = if precision.met {
        "met after"
    } else {
        "not met at the cap of"
    };
    let widest = match precision.reached {
        Some(reached) => format!("±{}", percent(reached)),
        None => "unknown".to_owned(),
    };
    format!(
        "The precision of {target} is {outcome} {count} replications: the widest interval on \
         the deciding measures is {widest}."
    )
}

/// The share that a schedule shorter by this ratio saves. It is rounded up, so that it stays true.
fn saving(ratio: f64) -> String {
    // In thousandths, less the solver's own error.
    let saved = 1000.0 * (1.0 - 1.0 / ratio) - 1e-3;
    // As a whole number it cannot be negative, or -0.
    let thousandths = saved.ceil() as u32;
    format!("{:.1}%", f64::from(thousandths) / 10.0)
}

/// What the bound proves of the policy that comes closest to it.
fn proof(policies: &[PolicySummary]) -> Option<String> {
    let (policy, bound) = policies
        .iter()
        .filter_map(|policy| Some((policy, policy.versus_bound?)))
        .min_by(|a, b| a.1.ratio.value.total_cmp(&b.1.ratio.value))?;
    // A policy that is shorter than the bound did not follow the bound's assumptions.
    if bound.ratio.value <= 1.0 - 1e-6 {
        return None;
    }
    let mut text = format!("Proved for {}", policy.name);
    if bound.frames < policy.frames {
        let share = percent(bound.frames as f64 / policy.frames as f64);
        text += &format!(" in the {share} of frames in which it served everyone");
    }
    let mean = saving(bound.ratio.value);
    text += &format!(": no schedule is more than {mean} shorter on average");
    if let Some(worst) = bound.worst {
        text += &format!(", or more than {} in any one frame", saving(worst));
    }
    Some(text + ".")
}

pub fn sentences(summary: &Summary) -> Vec<String> {
    let policies = &summary.policies;
    let mut sentences = match &summary.judgement {
        Some(judgement) => ruling(judgement, policies),
        None => policies
            .iter()
            .map(|policy| alone(policy, summary.saturated))
            .collect(),
    };
    if let Some(proof) = proof(policies) {
        sentences.push(proof);
    }
    if let Some(reached) = summary.precision {
        sentences.push(precision(reached, summary.replications));
    }
    sentences
}
