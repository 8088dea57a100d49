//! Carries a search for a size out, into a folder.

use std::fmt;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use super::Execution;
use crate::error::{Error, Result, refuse};
use crate::files;
use crate::report::{budget, sizing};
use crate::runner::claim::{Claim, Existing};
use crate::runner::folder;
use crate::scenario::Loader;
use crate::sizing::{Answer, Answers, Goal, Question, Workbench};

/// What a search for a size found. It displays as the command line prints it.
#[derive(Debug, Clone)]
pub struct Sizing {
    folder: PathBuf,
    answers: Answers,
    pub(super) messages: Vec<String>,
}

impl Sizing {
    /// The answer for the first policy and point, in SI. It is `None` if there is none, and
    /// [`Self::answers`] then says why.
    pub fn value(&self) -> Option<f64> {
        self.answers.value
    }

    /// One for each point of a sweep and each policy, of which the policy changes fastest.
    pub fn answers(&self) -> &[Answer] {
        &self.answers.answers
    }

    /// The goals, in the order of each trial's figures.
    pub fn goals(&self) -> &[Goal] {
        &self.answers.goals
    }

    /// The unit of the values: an SI unit, a level in dB, or nothing.
    pub fn unit(&self) -> &str {
        &self.answers.unit
    }

    /// The folder that holds `size.json`, `size.csv`, the report, and the scenario at the first
    /// answer.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The contents of `size.json`.
    pub fn to_json(&self) -> String {
        sizing::json(&self.answers)
    }

    /// The notes and warnings that the command line would have printed.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }
}

impl fmt::Display for Sizing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&sizing::text(&self.answers))
    }
}

impl Execution {
    pub fn size(
        &self,
        question: &Question,
        loader: &mut Loader,
        bar: &ProgressBar,
        messages: &mut Vec<String>,
    ) -> Result<Sizing> {
        if self.existing == Existing::Resume {
            refuse!(
                "a search for a size keeps no replications, so it cannot be resumed; leave \
                 --resume out"
            );
        }
        let name = question.first_scenario(None, loader)?.spec.name;
        let claim = Claim::new(self.out.as_deref(), &name, self.existing)?;
        let search = |path: &Path| self.search_into(path, question, loader, bar);
        let sized = claim.fill(messages, search, |_| true);
        bar.finish_and_clear();
        match sized {
            Ok(mut sizing) => {
                messages.append(&mut sizing.messages);
                Ok(sizing)
            }
            // There is nothing to resume, so the error names no folder.
            Err(Error::Interrupted(_)) => Err(Error::Interrupted(None)),
            Err(error) => Err(error),
        }
    }

    fn search_into(
        &self,
        path: &Path,
        question: &Question,
        loader: &mut Loader,
        bar: &ProgressBar,
    ) -> Result<Sizing> {
        let begin = |what, frames| {
            bar.reset();
            bar.set_length(frames);
            bar.set_message(what);
        };
        let workbench = Workbench {
            threads: &self.threads,
            begin: &begin,
            progress: &|frames| bar.inc(frames),
        };
        let answers = question.answer(loader, &workbench)?;
        let scenario = question.first_scenario(answers.value, loader)?;
        files::write(&path.join(folder::SCENARIO), &scenario.spec.to_ron())?;
        scenario.save_imports(path)?;
        sizing::write(path, &answers)?;
        let mut messages = Vec::new();
        if answers.value.is_some() {
            for warning in budget::point_warnings(&scenario)? {
                messages.push(format!("warning: at the answer, {warning}"));
            }
        }
        Ok(Sizing {
            folder: path.to_owned(),
            answers,
            messages,
        })
    }
}
