//! An answer of `size`, in words.

use crate::report::tables::with_interval;
use crate::scenario::Setting;
use crate::sizing::{
    Answer, Answers, Drain, Goal, LongRun, Metric, Outlook, SizingStatus, Trial,
    objection_to_sustained,
};
use crate::stats::Estimate;
use crate::units::{Seconds, counted, listed, percent};

/// Users that deliver less than this share of their data while they are on are hardly sending.
const FEW_SENT: f64 = 0.9;

pub(super) fn metric_name(goal: &Goal) -> &'static str {
    match goal.metric {
        Metric::Died => "died",
        Metric::Uptime => "uptime",
        Metric::Delivered => "delivered",
        Metric::FirstDeath => "first death",
        Metric::PacketInterval => "packet interval",
    }
}

/// An exact figure has no interval.
pub(super) fn figure_text(goal: &Goal, figure: Option<Estimate>, is_exact: bool) -> String {
    let Some(figure) = figure else {
        return "-".to_owned();
    };
    let is_first_death = goal.metric == Metric::FirstDeath;
    let show = |value: f64| {
        if goal.metric.is_time() {
            Seconds(value).to_string()
        } else {
            percent(value)
        }
    };
    let value = show(figure.value);
    match (figure.low, figure.high) {
        (Some(_), None) if is_first_death && is_exact => format!("at least {value}"),
        (Some(low), None) if is_first_death => format!("at least {value} [from {}]", show(low)),
        _ if is_exact => value,
        _ => with_interval(figure, show),
    }
}

pub(super) fn has_delivery_goal(answers: &Answers) -> bool {
    answers
        .goals
        .iter()
        .any(|goal| goal.metric == Metric::Delivered)
}

fn goal_list(answers: &Answers) -> String {
    let texts: Vec<_> = answers.goals.iter().map(|goal| &goal.text).collect();
    let duration = if answers.must_be_sustained {
        " for ever"
    } else {
        ""
    };
    listed(&texts, "and") + duration
}

pub(super) fn headline(answers: &Answers) -> String {
    let replications = answers.answers.iter().map(|answer| answer.replications);
    let networks = counted(replications.max().unwrap_or(0), "network");
    let goals = goal_list(answers);
    format!("{} for {goals}, on {networks}", answers.path)
}

/// One answer, with the question that it answers.
struct Wording<'a> {
    answers: &'a Answers,
    answer: &'a Answer,
}

impl Wording<'_> {
    fn named_figure(&self, goal: &Goal, figure: Option<Estimate>) -> String {
        let text = figure_text(goal, figure, self.answer.deterministic);
        format!("{} {text}", metric_name(goal))
    }

    fn figures(&self, trial: &Trial) -> String {
        if trial.impossible.is_some() {
            return "an impossible device".to_owned();
        }
        let pairs = self.answers.goals.iter().zip(&trial.figures);
        let parts: Vec<_> = pairs
            .map(|(goal, &figure)| self.named_figure(goal, figure))
            .collect();
        listed(&parts, "and")
    }

    /// "the least battery.capacity".
    fn extreme(&self) -> String {
        let side = if self.answer.finding.least == Some(false) {
            "greatest"
        } else {
            "least"
        };
        format!("the {side} {}", self.answers.path)
    }

    fn ends(&self) -> String {
        let trials = &self.answer.finding.trials;
        let by_value = |a: &&Trial, b: &&Trial| a.value.total_cmp(&b.value);
        let lowest = trials.iter().min_by(by_value);
        let highest = trials.iter().max_by(by_value);
        let describe = |trial: &Trial| format!("{} at {}", self.figures(trial), trial.text);
        let ends: Vec<_> = lowest.into_iter().chain(highest).map(describe).collect();
        listed(&ends, "but")
    }

    fn too_few_replications(&self) -> String {
        let finding = &self.answer.finding;
        let count = self.answer.replications;
        let remedy = match finding.replications_needed {
            None => "No number of replications can show 0% or 100%; relax the goal".to_owned(),
            Some(needed) if needed > count => format!("It needs at least --replications {needed}"),
            Some(_) => "The intervals are too wide; add replications".to_owned(),
        };
        let goals = goal_list(self.answers);
        let mut text = format!("too few replications ({count}) to show {goals}. {remedy}");
        if let Some(meets) = &finding.meets {
            let extreme = self.extreme();
            let value = &meets.text;
            text += &format!(". On the estimates alone, {extreme} would be about {value}");
        }
        text
    }

    fn outcome(&self) -> String {
        let finding = &self.answer.finding;
        let path = &self.answers.path;
        let goals = goal_list(self.answers);
        let value = finding.meets.as_ref().map_or("", |trial| &trial.text);
        let fresh = match &finding.confirmation {
            Some(trial) => self.figures(trial),
            None => String::new(),
        };
        match finding.status {
            SizingStatus::Found => {
                let evidence = if self.answer.deterministic {
                    "Nothing is random, so one run shows it"
                } else {
                    "Fresh seeds confirm it"
                };
                let extreme = self.extreme();
                format!("{extreme} that meets {goals} is {value}. {evidence}: {fresh}")
            }
            SizingStatus::NoAnswer => format!(
                "the range holds no answer: no {path} that was tried meets {goals}. The ends give \
                 {}",
                self.ends()
            ),
            SizingStatus::WholeRange => format!(
                "every {path} that was tried meets {goals}, so the range holds no limit. Widen \
                 the range"
            ),
            SizingStatus::NotMonotone => {
                let meeting = finding.trials.iter().filter(|trial| trial.met);
                let values: Vec<_> = meeting.map(|trial| &trial.text).collect();
                format!(
                    "the response is not monotone: of the values tried, only {} meet {goals}. \
                     Search a narrower range",
                    listed(&values, "and")
                )
            }
            SizingStatus::NotConfirmed => format!(
                "{value} meets {goals} in the search, but fresh seeds do not confirm it: {fresh}. \
                 Add replications, or widen the range"
            ),
            SizingStatus::TooFewReplications => self.too_few_replications(),
        }
    }

    /// Why the impossible value that is nearest to a possible one is so.
    fn impossibility(&self) -> Option<String> {
        let trials = &self.answer.finding.trials;
        let possible = trials.iter().find(|trial| trial.impossible.is_none());
        let anchor = possible.or(trials.last())?.value;
        let distance = |trial: &Trial| (trial.value - anchor).abs();
        let nearest = trials
            .iter()
            .filter(|trial| trial.impossible.is_some())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(format!(
            "A value of {} fails because it makes a device impossible ({}).",
            nearest.text,
            nearest.impossible.as_ref()?
        ))
    }

    /// A word of caution if the goals are met by users that skip many of their packets.
    fn silence(&self) -> Option<String> {
        let service = self.answer.service?;
        if has_delivery_goal(self.answers) || service.delivery_ratio >= FEW_SENT * service.uptime {
            return None;
        }
        Some(format!(
            "But as little as {} of the data is delivered, and a user that does not send stays on \
             easily. Add a goal such as 'delivered>=95%'.",
            percent(service.delivery_ratio)
        ))
    }

    fn long_run_figures(&self, long_run: &LongRun) -> String {
        let describe = |goal: &Goal| match long_run.figure(goal.metric) {
            Some(figure) => self.named_figure(goal, Some(figure)),
            None if goal.metric == Metric::PacketInterval => "no packet arrives".to_owned(),
            None => format!(
                "a death in {} of networks",
                percent(long_run.networks_with_a_death)
            ),
        };
        let parts: Vec<_> = self.answers.goals.iter().map(describe).collect();
        listed(&parts, "and")
    }

    /// What follows the end of the run, unless that is more of the same.
    fn long_run(&self) -> Option<String> {
        let outlook = self.answer.outlook.as_ref()?;
        let mut parts = Vec::new();
        if let Some(drain) = outlook.drain {
            parts.push(drain_sentence(outlook, drain));
        }
        let Some(long_run) = &outlook.long_run else {
            return parts.pop();
        };
        let figures = self.long_run_figures(long_run);
        if !outlook.meets(&self.answers.goals) {
            parts.push(format!(
                "In the long run, {} does not meet the goals: {figures}.",
                outlook.text
            ));
            let can_be_asked =
                objection_to_sustained(&self.answers.path, &self.answers.goals).is_none();
            if can_be_asked && !self.answers.must_be_sustained {
                parts.push("Add --sustained for the answer that holds for ever.".to_owned());
            }
        } else if outlook.drain.is_some() {
            parts.push(format!("The goals are still met after that: {figures}."));
        }
        (!parts.is_empty()).then(|| parts.join(" "))
    }

    /// What a reader of the table must be told.
    fn cautions(&self) -> Vec<String> {
        let cautions = [self.long_run(), self.silence(), self.impossibility()];
        cautions.into_iter().flatten().collect()
    }
}

fn drain_sentence(outlook: &Outlook, drain: Drain) -> String {
    let value = &outlook.text;
    let time = Seconds(drain.lasts_s);
    let whose = if drain.share == 1.0 {
        String::new()
    } else {
        format!(" in {} of users", percent(drain.share))
    };
    let first = match drain.user {
        Some(user) => format!("user {user}"),
        None => "the first of them in a typical network".to_owned(),
    };
    format!("At {value}, stored energy is running down{whose}: it lasts about {time} for {first}.")
}

pub(super) fn sentence(answers: &Answers, answer: &Answer) -> String {
    let wording = Wording { answers, answer };
    let mut text = format!("Under {}", answer.policy);
    if !answer.settings.is_empty() {
        text += &format!(" at {}", Setting::describe(&answer.settings));
    }
    text += &format!(", {}.", wording.outcome());
    for caution in wording.cautions() {
        text += &format!(" {caution}");
    }
    text
}

/// A sweep's answers are in its table, so only those that were not found, or may mislead, need
/// words.
pub(super) fn needed_sentences(answers: &Answers) -> Vec<String> {
    let needs_words = |answer: &&Answer| {
        answer.settings.is_empty()
            || answer.finding.status != SizingStatus::Found
            || !Wording { answers, answer }.cautions().is_empty()
    };
    let worded = answers.answers.iter().filter(needs_words);
    worded.map(|answer| sentence(answers, answer)).collect()
}
