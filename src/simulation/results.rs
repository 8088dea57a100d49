//! A finished study, and the files that sum it up.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::files;
use crate::report::{self, terminal};
use crate::stats::{Summary, SweepPoint};
use crate::study::folder;

/// A finished study. It displays as the tables that the command line prints.
#[derive(Debug, Clone)]
pub struct Results {
    folder: PathBuf,
    summary: Summary,
    pub(super) messages: Vec<String>,
}

impl Results {
    /// The folder that holds the trace, the summaries and the report.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The contents of `summary.json`.
    pub fn to_json(&self) -> String {
        report::to_json(&self.summary)
    }

    /// The notes and warnings that the command line would have printed.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// Writes the summaries and the report for points that `produce` fills, given each one's index and folder.
    pub(crate) fn gather(
        folder: &Path,
        points: Vec<SweepPoint>,
        mut produce: impl FnMut(usize, &Path) -> Result<Summary>,
    ) -> Result<Self> {
        let mut finish = |index, path: &Path| {
            produce(index, path)
                .map(report::concluded)
                .and_then(|summary| report::write_point(path, &summary).map(|()| summary))
        };
        let summary = if points.is_empty() {
            finish(0, folder)?
        } else {
            files::write(&folder.join(folder::SWEEP), &report::to_json(&points))?;
            let with_summary = |(index, point): (usize, SweepPoint)| {
                files::make_folder(&folder.join(&point.folder))?;
                finish(index, &folder.join(&point.folder)).map(|summary| (point, summary.without_curves()))
            };
            report::concluded(Summary::of_sweep(
                points.into_iter().enumerate().map(with_summary).collect::<Result<_>>()?,
            ))
        };
        report::write_study(folder, &summary)?;
        Ok(Self { folder: folder.to_owned(), summary, messages: Vec::new() })
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&terminal::summary(&self.summary))
    }
}
