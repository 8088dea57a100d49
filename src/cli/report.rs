use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::{Result, refuse};
use crate::report::{html, read_summary, terminal};
use crate::study::{folder, partial};

/// Write a result folder's report.html again, and print its tables
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim report results/paper-1")]
pub struct Report {
    /// A result folder, or one point's folder in a sweep
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let summary = if self.folder.join(folder::SUMMARY_JSON).exists() {
            read_summary(&self.folder)?
        } else if let Some(summary) = partial::summarise(&self.folder)? {
            output::tell(&format!("warning: {}", summary.verdict[0]));
            summary
        } else {
            refuse!(
                "{} has no {} and no finished replication; is it a result folder?",
                self.folder.display(),
                folder::SUMMARY_JSON
            )
        };
        html::write(&self.folder, &summary)?;
        output::print(&terminal::summary(&summary))?;
        output::tell(&format!("Wrote {}", self.folder.join(folder::REPORT).display()));
        Ok(())
    }
}
