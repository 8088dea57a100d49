//! A finished study, and the files that sum it up.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Failure, FailureKind, Location, Result};
use crate::files;
use crate::report::{self, terminal};
use crate::runner::claim::Claim;
use crate::runner::folder;
use crate::stats::{Summary, SweepPoint};

/// A finished study. It displays as all the tables, as `--details` prints them.
#[derive(Debug, Clone)]
pub struct Results {
    pub(super) folder: PathBuf,
    pub(super) summary: Summary,
    pub(super) messages: Vec<String>,
    /// Of the points of a sweep.
    failures: Vec<Failure>,
}

impl Results {
    /// The folder that holds the trace, the summaries and the report.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The figures, the verdict and a sweep's points, as typed values.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The same as the text of `summary.json`.
    pub fn to_json(&self) -> String {
        report::to_json(&self.summary)
    }

    /// The verdict and the table of the measures that decide it, in at most 24 lines of 100 columns.
    /// `hint` is the last line, which can say how to see the rest.
    pub fn brief(&self, hint: &str) -> String {
        report::brief::text(&self.summary, hint)
    }

    /// The notes and warnings that the command line would have printed.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// What went wrong, if some points of a sweep failed.
    pub(crate) fn failure(&self) -> Option<Error> {
        failure(&self.summary.points, &self.failures)
    }

    pub(super) fn unless_failed(self, messages: Vec<String>) -> Result<Self> {
        match self.failure() {
            Some(error) => Err(error),
            None => Ok(Self { messages, ..self }),
        }
    }

    /// Writes the summaries and the report for points that `produce` fills, given each one's index
    /// and folder. `begin` comes first, and gets the study's own folder.
    pub(crate) fn gather(
        claim: Claim,
        messages: &mut Vec<String>,
        points: Vec<SweepPoint>,
        begin: impl FnOnce(&Path) -> Result<()>,
        mut produce: impl FnMut(usize, &Path) -> Result<Summary>,
    ) -> Result<Self> {
        let mut finish = |index, path: &Path| {
            let summary = report::concluded(produce(index, path)?);
            report::write_point(path, &summary)?;
            Ok(summary)
        };
        let study = |folder: &Path| {
            begin(folder)?;
            let mut failures = Vec::new();
            let summary = if points.is_empty() {
                finish(0, folder)?
            } else {
                sweep(folder, points, &mut failures, finish)?
            };
            report::write_study(folder, &summary)?;
            Ok(Self {
                folder: folder.to_owned(),
                summary,
                messages: Vec::new(),
                failures,
            })
        };
        let results = claim.fill(messages, study, |results| results.failure().is_none())?;
        for warning in &results.summary.warnings {
            messages.push(format!("warning: {warning}"));
        }
        Ok(results)
    }
}

fn failure(points: &[SweepPoint], failures: &[Failure]) -> Option<Error> {
    let lines = report::verdict::failures(points);
    if lines.is_empty() {
        return None;
    }
    let kind = FailureKind::FailedPoints(failures.to_vec());
    Some(Error::new(kind, Location::default(), lines.join("\n")))
}

/// Runs every point, whether or not others fail.
fn sweep(
    folder: &Path,
    mut points: Vec<SweepPoint>,
    failures: &mut Vec<Failure>,
    mut finish: impl FnMut(usize, &Path) -> Result<Summary>,
) -> Result<Summary> {
    files::write(&folder.join(folder::SWEEP), &report::to_json(&points))?;
    let mut summaries = Vec::new();
    for (index, point) in points.iter_mut().enumerate() {
        let path = folder.join(&point.folder);
        match files::make_folder(&path).and_then(|()| finish(index, &path)) {
            Ok(summary) => summaries.push(Some(summary.without_curves())),
            Err(error @ Error::Interrupted(_)) => return Err(error),
            Err(error) => {
                point.error = Some(error.to_string());
                failures
                    .push(Failure::from(error).amended(|_, location| location.point = Some(index)));
                summaries.push(None);
            }
        }
    }
    if summaries.iter().all(Option::is_none)
        && let Some(error) = failure(&points, failures)
    {
        return Err(error);
    }
    let points = points.into_iter().zip(summaries).collect();
    Ok(report::concluded(Summary::of_sweep(points)))
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&terminal::summary(&self.summary))
    }
}
