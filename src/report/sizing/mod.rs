//! The answers of `size`, as text, JSON, CSV and a page.

mod sentences;
mod table;

use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::csv::RowWriter;
use super::{html, terminal, to_json};
use crate::error::{FileContext, Result};
use crate::files;
use crate::runner::folder;
use crate::sizing::{Answer, Answers};
use sentences::{headline, needed_sentences, sentence};
use table::{label_titles, status_name, table};

/// The page of a large sweep has the trials of this many answers, and this many sentences.
const MOST_WITH_TRIALS: usize = 300;
const MOST_SENTENCES: usize = 12;

pub fn text(answers: &Answers) -> String {
    terminal::page(
        &format!("{}: {}", answers.name, headline(answers)),
        vec![table(answers)],
        &needed_sentences(answers),
    )
}

/// `size.json`, with a sentence for each answer.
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
    if !file.exists() {
        return Ok(None);
    }
    let bytes = std::fs::read(file).reading(file)?;
    let answers: Answers = serde_json::from_slice(&bytes).reading(file)?;
    Ok((!answers.answers.is_empty()).then_some(answers))
}

fn write_row(rows: &mut RowWriter<impl Write>, answer: &Answer, unit: &str) -> csv::Result<()> {
    for setting in &answer.settings {
        if setting.value.is_some() {
            rows.number(setting.value)?;
        } else {
            rows.text(&setting.text)?;
        }
    }
    rows.text(&answer.policy)?;
    rows.text(&status_name(answer.finding.status))?;
    rows.number(answer.finding.value)?;
    rows.text(unit)?;
    rows.text(&answer.sustained.to_string())?;
    let drain = answer.outlook.as_ref().and_then(|outlook| outlook.drain);
    rows.number(drain.map(|drain| drain.lasts_s))?;
    rows.end()
}

fn write_csv(output: impl Write, answers: &Answers) -> csv::Result<()> {
    let mut rows = RowWriter::new(output);
    for title in label_titles(answers) {
        rows.text(&title)?;
    }
    for title in ["status", "value", "unit", "sustained", "lasts_s"] {
        rows.text(title)?;
    }
    rows.end()?;
    for answer in &answers.answers {
        write_row(&mut rows, answer, &answers.unit)?;
    }
    Ok(rows.writer.flush()?)
}

pub fn write_page(path: &Path, answers: &Answers) -> Result<()> {
    let mut policies = Vec::new();
    for answer in &answers.answers {
        if !policies.contains(&&answer.policy) {
            policies.push(&answer.policy);
        }
    }
    let mut shown = answers.clone();
    for answer in shown.answers.iter_mut().skip(MOST_WITH_TRIALS) {
        answer.finding.trials.clear();
    }
    let mut verdict = needed_sentences(answers);
    verdict.truncate(MOST_SENTENCES);
    let trials = &answers.answers[0].finding.trials;
    let first_run = trials.iter().find(|trial| trial.impossible.is_none());
    let data = json!({
        "name": answers.name,
        "headline": headline(answers),
        "version": answers.program_version,
        "seed": first_run.map(|trial| trial.seed.to_string()),
        "verdict": verdict,
        "warnings": [],
        "policies": policies,
        "first_table": table(answers),
        "tables": [],
        "sweep": [],
        "details": [],
        "sizing": shown,
    });
    html::write_page(path, &html::embedded(data))
}

pub fn write(path: &Path, answers: &Answers) -> Result<()> {
    files::write(&path.join(folder::SIZE_JSON), &json(answers))?;
    let table = &path.join(folder::SIZE_CSV);
    files::write_with(table, |file| write_csv(file, answers).writing(table))?;
    write_page(path, answers)
}
