//! The table of the answers of `size`.

use serde_json::json;

use super::sentences::{figure_text, has_delivery_goal, metric_name};
use crate::report::tables::TextTable;
use crate::sizing::{Answer, Answers, SizingStatus};
use crate::units::{Seconds, percent};

pub(super) fn status_name(status: SizingStatus) -> String {
    json!(status).as_str().unwrap_or_default().to_owned()
}

/// The titles of the columns that name a row.
pub(super) fn label_titles(answers: &Answers) -> Vec<String> {
    let settings = answers.answers[0].settings.iter();
    let mut titles: Vec<_> = settings.map(|setting| setting.path.clone()).collect();
    titles.push("policy".to_owned());
    titles
}

fn sustained_cell(answer: &Answer) -> String {
    let Some(outlook) = &answer.outlook else {
        return "-".to_owned();
    };
    match outlook.drain {
        _ if answer.sustained => "yes".to_owned(),
        _ if answer.finding.status == SizingStatus::TooFewReplications => "-".to_owned(),
        Some(drain) => format!("no, lasts {}", Seconds(drain.lasts_s)),
        None if outlook.obstacle.is_some() => "not known".to_owned(),
        None => "no".to_owned(),
    }
}

fn row(answers: &Answers, answer: &Answer, shows_delivery: bool) -> Vec<String> {
    let finding = &answer.finding;
    let is_found = finding.status == SizingStatus::Found;
    let found = finding.confirmation.as_ref().filter(|_| is_found);
    let settings = answer.settings.iter();
    let mut cells: Vec<_> = settings.map(|setting| setting.text.clone()).collect();
    cells.push(answer.policy.clone());
    cells.push(match found {
        Some(trial) if finding.least == Some(false) => format!("at most {}", trial.text),
        Some(trial) => format!("at least {}", trial.text),
        None => status_name(finding.status).replace('_', " "),
    });
    for (index, goal) in answers.goals.iter().enumerate() {
        let figure = found.and_then(|trial| *trial.figures.get(index)?);
        cells.push(figure_text(goal, figure, answer.deterministic));
    }
    if shows_delivery {
        cells.push(match answer.service {
            Some(service) if is_found => percent(service.delivery_ratio),
            _ => "-".to_owned(),
        });
    }
    cells.push(sustained_cell(answer));
    cells
}

fn notes(answers: &Answers) -> Vec<String> {
    let any = |holds: fn(&Answer) -> bool| answers.answers.iter().any(holds);
    let mut notes = Vec::new();
    if any(|answer| answer.finding.value.is_some()) {
        notes.push("The search stops within 2% of the limit.".to_owned());
    }
    if any(|answer| answer.finding.value.is_some() && !answer.deterministic) {
        let note = "At an answer, the whole 95% interval meets the goal. The values shown are \
                    from fresh seeds.";
        notes.push(note.to_owned());
    }
    if any(|answer| answer.sustained && !answer.deterministic) {
        let note = "A sustained answer does not rest on the initial charge. A fade that is rarer \
                    than any in the runs can still empty a store.";
        notes.push(note.to_owned());
    }
    for answer in &answers.answers {
        let Some(obstacle) = answer.outlook.as_ref().and_then(|outlook| outlook.obstacle) else {
            continue;
        };
        let note = format!("The long run is not known: {obstacle}.");
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    notes
}

pub(super) fn table(answers: &Answers) -> TextTable {
    let all = &answers.answers;
    let shows_delivery =
        !has_delivery_goal(answers) && all.iter().any(|answer| answer.service.is_some());
    let mut headers = label_titles(answers);
    let labels = headers.len();
    headers.push(answers.path.clone());
    for goal in &answers.goals {
        headers.push(metric_name(goal).to_owned());
    }
    if shows_delivery {
        headers.push("delivered".to_owned());
    }
    headers.push("sustained".to_owned());
    TextTable {
        title: "Answers".to_owned(),
        headers,
        rows: all
            .iter()
            .map(|answer| row(answers, answer, shows_delivery))
            .collect(),
        labels,
        notes: notes(answers),
    }
}
