//! The answers of `size`, as sentences, a table, CSV and a page.

use std::path::Path;

use serde_json::json;

use super::csv::RowWriter;
use super::tables::{TextTable, with_interval};
use super::{html, terminal, to_json};
use crate::error::{FileContext, Result};
use crate::files;
use crate::runner::folder;
use crate::scenario::Setting;
use crate::sizing::{Answer, Answers, Finding, Goal, Metric, SizingStatus, Trial};
use crate::stats::Estimate;
use crate::units::{Seconds, counted, listed, percent};

fn figure(goal: &Goal, figure: Option<Estimate>) -> String {
    match figure {
        None => "-".to_owned(),
        Some(
            time @ Estimate {
                high: None,
                low: Some(low_s),
                ..
            },
        ) if goal.metric == Metric::FirstDeath => {
            format!("at least {} [from {}]", Seconds(time.value), Seconds(low_s))
        }
        Some(time) if goal.metric == Metric::FirstDeath => {
            with_interval(time, |time_s| Seconds(time_s).to_string())
        }
        Some(share) => with_interval(share, percent),
    }
}

fn name(goal: &Goal) -> &'static str {
    match goal.metric {
        Metric::Died => "died",
        Metric::Uptime => "uptime",
        Metric::Delivered => "delivered",
        Metric::FirstDeath => "first death",
    }
}

fn figures(goals: &[Goal], trial: &Trial) -> String {
    let one = |(goal, &found)| format!("{} {}", name(goal), figure(goal, found));
    listed(
        &goals
            .iter()
            .zip(&trial.figures)
            .map(one)
            .collect::<Vec<_>>(),
        "and",
    )
}

fn goal_list(answers: &Answers) -> String {
    listed(
        &answers
            .goals
            .iter()
            .map(|goal| &goal.text)
            .collect::<Vec<_>>(),
        "and",
    )
}

fn sentence(answers: &Answers, answer: &Answer) -> String {
    let Finding {
        status,
        least,
        meets,
        confirmation,
        replications_needed,
        trials,
        ..
    } = &answer.finding;
    let path = &answers.path;
    let goals = goal_list(answers);
    let all = &answers.goals;
    let order = |a: &&Trial, b: &&Trial| a.value.total_cmp(&b.value);
    let ends = [trials.iter().min_by(order), trials.iter().max_by(order)]
        .into_iter()
        .flatten();
    let ends = listed(
        &ends
            .map(|trial| format!("{} at {}", figures(all, trial), trial.text))
            .collect::<Vec<_>>(),
        "but",
    );
    let extreme = if *least == Some(false) {
        "greatest"
    } else {
        "least"
    };
    let value = meets.as_ref().map_or("", |trial| &trial.text);
    let fresh = confirmation.as_ref().map(|trial| figures(all, trial));
    let found = match status {
        SizingStatus::Found => {
            format!(
                "the {extreme} {path} that meets {goals} is {value}. Fresh seeds confirm it: {}",
                fresh.unwrap_or_default()
            )
        }
        SizingStatus::NoAnswer => {
            format!(
                "the range holds no answer: no {path} that was tried meets {goals}. The ends give {ends}"
            )
        }
        SizingStatus::WholeRange => {
            format!(
                "every {path} that was tried meets {goals}, so the range holds no limit. Widen the range"
            )
        }
        SizingStatus::NotMonotone => {
            let met: Vec<_> = trials
                .iter()
                .filter(|trial| trial.met)
                .map(|trial| &trial.text)
                .collect();
            format!(
                "the response is not monotone: of the values tried, only {} meet {goals}. Search a narrower range",
                listed(&met, "and")
            )
        }
        SizingStatus::NotConfirmed => format!(
            "{value} meets {goals} in the search, but fresh seeds do not confirm it: {}. Add replications, or widen the range",
            fresh.unwrap_or_default()
        ),
        SizingStatus::TooFewReplications => {
            let remedy = match replications_needed {
                None => "No number of replications can show 0% or 100%; relax the goal".to_owned(),
                Some(needed) if *needed > answer.replications => {
                    format!("It needs at least --replications {needed}")
                }
                Some(_) => "The intervals are too wide; add replications".to_owned(),
            };
            let hint = meets.as_ref().map(|_| {
                format!(". On the estimates alone, the {extreme} {path} would be about {value}")
            });
            format!(
                "too few replications ({}) to show {goals}. {remedy}{}",
                answer.replications,
                hint.unwrap_or_default()
            )
        }
    };
    let place = if answer.settings.is_empty() {
        String::new()
    } else {
        format!(" at {}", Setting::describe(&answer.settings))
    };
    format!(
        "Under {}{place}, {found}.{}",
        answer.policy,
        caution(answers, answer).unwrap_or_default()
    )
}

fn has_delivery_goal(answers: &Answers) -> bool {
    answers
        .goals
        .iter()
        .any(|goal| goal.metric == Metric::Delivered)
}

/// A word of caution if the goals are met by users that skip many of their packets.
fn caution(answers: &Answers, answer: &Answer) -> Option<String> {
    const FEW_SENT: f64 = 0.9;
    let service = answer.service.filter(|_| !has_delivery_goal(answers))?;
    (service.delivery_ratio < FEW_SENT * service.uptime).then(|| {
        format!(
            " But as little as {} of the data is delivered, and a user that does not send stays on easily. Add a goal \
             such as 'delivered>=95%'.",
            percent(service.delivery_ratio)
        )
    })
}

/// A sweep's answers are in its table, so only those that were not found, or may mislead, need words.
fn sentences(answers: &Answers) -> Vec<String> {
    let worded = answers.answers.iter().filter(|answer| {
        answer.settings.is_empty()
            || answer.finding.status != SizingStatus::Found
            || caution(answers, answer).is_some()
    });
    worded.map(|answer| sentence(answers, answer)).collect()
}

fn status_name(status: SizingStatus) -> String {
    json!(status).as_str().unwrap_or_default().to_owned()
}

fn labels(answers: &Answers) -> Vec<String> {
    answers.answers[0]
        .settings
        .iter()
        .map(|setting| setting.path.clone())
        .chain(["policy".to_owned()])
        .collect()
}

const NOTES: [&str; 2] = [
    "At an answer, the whole 95% interval meets the goal. The search stops within 2% of the limit. The values shown are from fresh seeds.",
    "An answer holds for the scenario's duration and initial charge. For the long term, use a longer run with --warm-up.",
];

fn table(answers: &Answers) -> TextTable {
    let shows_delivery = !has_delivery_goal(answers)
        && answers
            .answers
            .iter()
            .any(|answer| answer.service.is_some());
    let row = |Answer {
                   policy,
                   settings,
                   finding,
                   service,
                   ..
               }: &Answer| {
        let side = if finding.least == Some(false) {
            "at most"
        } else {
            "at least"
        };
        let found = finding
            .confirmation
            .as_ref()
            .filter(|_| finding.status == SizingStatus::Found);
        let value = found.map_or_else(
            || status_name(finding.status).replace('_', " "),
            |trial| format!("{side} {}", trial.text),
        );
        let delivered = found
            .and(*service)
            .map_or("-".to_owned(), |service| percent(service.delivery_ratio));
        let figures =
            answers.goals.iter().enumerate().map(|(place, goal)| {
                figure(goal, found.and_then(|trial| *trial.figures.get(place)?))
            });
        settings
            .iter()
            .map(|setting| setting.text.clone())
            .chain([policy.clone(), value])
            .chain(figures)
            .chain(shows_delivery.then_some(delivered))
            .collect()
    };
    let goals = answers
        .goals
        .iter()
        .map(name)
        .chain(shows_delivery.then_some("delivered"))
        .map(str::to_owned);
    TextTable {
        title: "Answers".to_owned(),
        headers: labels(answers)
            .into_iter()
            .chain([answers.path.clone()])
            .chain(goals)
            .collect(),
        rows: answers.answers.iter().map(row).collect(),
        labels: labels(answers).len(),
        notes: Vec::from_iter(NOTES.map(str::to_owned).into_iter().filter(|_| {
            answers
                .answers
                .iter()
                .any(|answer| answer.finding.value.is_some())
        })),
    }
}

fn headline(answers: &Answers) -> String {
    format!(
        "{} for {}, on {}",
        answers.path,
        goal_list(answers),
        counted(answers.answers[0].replications, "network")
    )
}

pub fn text(answers: &Answers) -> String {
    terminal::page(
        &format!("{}: {}", answers.name, headline(answers)),
        vec![table(answers)],
        &sentences(answers),
    )
}

/// `size.json`, with the sentences.
pub fn json(answers: &Answers) -> String {
    let mut value = json!(answers);
    value["verdict"] = answers
        .answers
        .iter()
        .map(|answer| sentence(answers, answer))
        .collect();
    to_json(&value)
}

/// `None` if the folder holds something else.
pub fn read(path: &Path) -> Result<Option<Answers>> {
    let file = &path.join(folder::SIZE_JSON);
    let answers = file
        .exists()
        .then(|| {
            serde_json::from_slice::<Answers>(&std::fs::read(file).reading(file)?).reading(file)
        })
        .transpose()?;
    Ok(answers.filter(|answers| !answers.answers.is_empty()))
}

fn write_csv(path: &Path, answers: &Answers) -> Result<()> {
    files::write_with(path, |file| {
        let mut rows = RowWriter::new(file);
        let mut write = || {
            labels(answers)
                .iter()
                .map(String::as_str)
                .chain(["status", "value", "unit"])
                .try_for_each(|title| rows.text(title))?;
            rows.end()?;
            for answer in &answers.answers {
                for setting in &answer.settings {
                    if setting.value.is_some() {
                        rows.number(setting.value)?
                    } else {
                        rows.text(&setting.text)?
                    }
                }
                rows.text(&answer.policy)?;
                rows.text(&status_name(answer.finding.status))?;
                rows.number(answer.finding.value)?;
                rows.text(&answers.unit)?;
                rows.end()?;
            }
            Ok::<_, csv::Error>(rows.writer.flush()?)
        };
        write().writing(path)
    })
}

pub fn write_page(path: &Path, answers: &Answers) -> Result<()> {
    const MOST_WITH_TRIALS: usize = 300;
    let mut policies: Vec<_> = Vec::new();
    for answer in answers.answers.iter() {
        policies.extend((!policies.contains(&&answer.policy)).then_some(&answer.policy));
    }
    let mut shown = answers.clone();
    for answer in shown.answers.iter_mut().skip(MOST_WITH_TRIALS) {
        answer.finding.trials.clear();
    }
    let data = json!({
        "name": answers.name, "headline": headline(answers), "version": answers.program_version,
        "seed": answers.answers[0].finding.trials.first().map(|trial| trial.seed.to_string()),
        "verdict": sentences(answers).into_iter().take(12).collect::<Vec<_>>(), "warnings": [], "policies": policies,
        "tables": [table(answers)], "sweep": [], "details": [], "sizing": shown,
    });
    html::write_page(path, &html::embedded(data))
}

pub fn write(path: &Path, answers: &Answers) -> Result<()> {
    files::write(&path.join(folder::SIZE_JSON), &json(answers))?;
    write_csv(&path.join(folder::SIZE_CSV), answers)?;
    write_page(path, answers)
}
