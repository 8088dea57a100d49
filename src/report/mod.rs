//! Results for people and for other programs: terminal tables, JSON, CSV and HTML.

pub mod brief;
pub mod budget;
mod conclusion;
mod coverage;
mod csv;
mod envelope;
pub mod export;
pub mod html;
pub mod imported;
pub mod inspection;
mod lives;
mod radiated;
pub mod recording;
pub mod sizing;
pub mod stored;
mod tables;
pub mod terminal;
pub mod time_scales;
pub mod verdict;
mod viewer;
mod warnings;

use std::path::Path;

use crate::error::Result;
use crate::files;
use crate::runner::folder;
use crate::stats::Summary;
pub use conclusion::concluded;
pub use tables::sites;

pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("plain data has a JSON form") + "\n"
}

/// Writes a point's summary as JSON, and each user's figures if it has any.
pub fn write_point(path: &Path, summary: &Summary) -> Result<()> {
    if summary.frames > 1 || summary.saturated {
        csv::write_users(path)?;
    }
    files::write(&path.join(folder::SUMMARY_JSON), &to_json(summary))
}

/// Writes what a whole study has once, after [`write_point`] for each point.
pub fn write_study(path: &Path, summary: &Summary) -> Result<()> {
    if !summary.points.is_empty() {
        files::write(&path.join(folder::SUMMARY_JSON), &to_json(summary))?;
    }
    csv::write_summary(path, summary)?;
    html::write(path, summary)
}
