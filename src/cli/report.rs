//! The `report` command.

use std::path::PathBuf;

use clap::Args;

use super::output::{self, Verbosity};
use crate::error::Result;
use crate::report::{html, sizing, stored};
use crate::runner::folder;

/// Write a result folder's report.html again, and print its tables
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim report results/paper-1")]
pub struct Report {
    /// A result folder, or one point's folder in a sweep
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    verbosity: Verbosity,
}

impl Report {
    pub fn run(self) -> Result<()> {
        // A study may have been run in the folder of a search since.
        let has_study = self.folder.join(folder::SUMMARY_JSON).exists();
        match sizing::read(&self.folder)?.filter(|_| !has_study) {
            Some(answers) => {
                sizing::write_page(&self.folder, &answers)?;
                output::print(&sizing::text(&answers))?;
            }
            None => self.of_study()?,
        }
        let page = self.folder.join(folder::REPORT);
        output::tell(&format!("Wrote {}", page.display()));
        Ok(())
    }

    fn of_study(&self) -> Result<()> {
        let summary = stored::summary(&self.folder)?;
        if !self.folder.join(folder::SUMMARY_JSON).exists() {
            output::tell(&format!(
                "warning: {} has no summary.json, so its study is still running or did not finish. \
                 To continue a stopped study, repeat its command with --resume",
                self.folder.display()
            ));
        } else if stored::is_outdated(&self.folder)? {
            output::tell(
                "note: summary.json and summary.csv are from an earlier release, and are left as \
                 they are. The tables and the verdict here follow this release's rules",
            );
        }
        html::write(&self.folder, &summary)?;
        self.verbosity.print(&summary)?;
        for warning in &summary.warnings {
            output::tell(&format!("warning: {warning}"));
        }
        Ok(())
    }
}
