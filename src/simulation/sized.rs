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
use crate::sizing::{Answers, Question};

/// What a search for a size found. It displays as the command line prints it.
#[derive(Debug, Clone)]
pub struct Sizing {
    folder: PathBuf,
    answers: Answers,
    pub(super) messages: Vec<String>,
}

impl Sizing {
    /// The answer for the first policy and point, in SI; `None` if there is none, and the JSON then says why.
    pub fn value(&self) -> Option<f64> {
        self.answers.value
    }

    /// The folder that holds `size.json`, `size.csv`, the report, and the scenario at the first answer.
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
                "a search for a size keeps no replications, so it cannot be resumed; leave --resume out"
            );
        }
        let claim = Claim::new(
            self.out.as_deref(),
            &question.first_scenario(None, loader)?.spec.name,
            self.existing,
        )?;
        let begin = |what, frames| {
            bar.reset();
            bar.set_length(frames);
            bar.set_message(what);
        };
        let search = |path: &Path| {
            let answers =
                question.answer(loader, &self.threads, &begin, &|frames| bar.inc(frames))?;
            let scenario = question.first_scenario(answers.value, loader)?;
            files::write(&path.join(folder::SCENARIO), &scenario.spec.to_ron())?;
            scenario.save_imports(path)?;
            sizing::write(path, &answers)?;
            let starving = answers
                .value
                .map(|_| budget::starvation(&scenario))
                .transpose()?
                .flatten();
            let messages = Vec::from_iter(
                starving.map(|warning| format!("warning: at the answer, {warning}")),
            );
            Ok(Sizing {
                folder: path.to_owned(),
                answers,
                messages,
            })
        };
        let mut sized = claim.fill(messages, search, |_| true);
        for sizing in sized.iter_mut() {
            messages.append(&mut sizing.messages);
        }
        bar.finish_and_clear();
        sized.map_err(|error| {
            if let Error::Interrupted(_) = error {
                Error::Interrupted(None)
            } else {
                error
            }
        })
    }
}
