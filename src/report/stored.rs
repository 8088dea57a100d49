//! A result folder's summary, as this release would give it.

use std::path::Path;

use super::conclusion::concluded;
use crate::error::{FileContext, Result, refuse};
use crate::runner::partial::{self, Partial};
use crate::runner::{folder, journal};
use crate::stats::{Summary, SweepPoint};
use crate::units::counted;

fn read_json(path: &Path) -> Result<Option<Summary>> {
    let file = path.join(folder::SUMMARY_JSON);
    if !file.exists() {
        return Ok(None);
    }
    let bytes = std::fs::read(&file).reading(&file)?;
    Ok(Some(serde_json::from_slice(&bytes).reading(&file)?))
}

/// Whether the folder's `summary.json` is from a release that drew its conclusions in another way.
pub fn is_outdated(path: &Path) -> Result<bool> {
    Ok(read_json(path)?.is_some_and(|summary| summary.summary_version < Summary::VERSION))
}

fn partial_notice(partial: &Partial) -> String {
    let Partial {
        finished,
        due,
        reached,
        ..
    } = partial;
    let notice =
        format!("These results are partial: {finished} of {due} replications are finished.");
    let Some((least, most)) = reached.iter().min().zip(reached.iter().max()) else {
        return notice;
    };
    let frames = if least == most {
        counted(least, "frame")
    } else {
        format!("{least} to {most} frames")
    };
    let others = counted(reached.len(), "unfinished replication");
    let covered = if *finished == 0 { "cover" } else { "leave out" };
    format!("{notice} The tables {covered} {others}, with {frames} simulated so far.")
}

fn with_notice(mut summary: Summary, notice: String) -> Summary {
    summary.verdict.insert(0, notice);
    summary
}

/// A sweep's summary, from those of its finished points.
fn of_sweep(path: &Path, points: Vec<SweepPoint>) -> Result<Summary> {
    const UNFINISHED: &str = "it is not finished; continue with --resume, or report on its folder \
                              to see what it has so far";
    let mut summaries = Vec::new();
    for mut point in points {
        let path = path.join(&point.folder);
        if path.join(folder::SUMMARY_JSON).exists() {
            summaries.push((point, Some(summary(&path)?.without_curves())));
        } else {
            point.error = Some(UNFINISHED.to_owned());
            summaries.push((point, None));
        }
    }
    let whole = Summary::of_sweep(summaries);
    if whole.policies.is_empty() {
        refuse!(
            "the sweep in {} has no finished point; continue it with --resume, or name one \
             point's folder",
            path.display()
        );
    }
    Ok(concluded(whole))
}

/// One point's summary, from its replications. `outdated` stands in if they are not all there.
fn of_point(path: &Path, outdated: Option<Summary>) -> Result<Summary> {
    let partial = match partial::summarise(path) {
        Ok(Some(whole)) if whole.finished >= whole.due => return Ok(concluded(whole.summary)),
        other => other,
    };
    if let Some(outdated) = outdated {
        let notice = format!(
            "This verdict is from wpcn-sim {}, whose rule could name the wrong winner. It cannot \
             be checked without a complete {}.",
            outdated.program_version,
            journal::FILE
        );
        return Ok(with_notice(outdated, notice));
    }
    let Some(mut partial) = partial? else {
        refuse!(
            "{} has no {} and no finished replication or checkpoint; is it a result folder?",
            path.display(),
            folder::SUMMARY_JSON
        );
    };
    let notice = partial_notice(&partial);
    partial.summary.precision = None;
    Ok(with_notice(concluded(partial.summary), notice))
}

/// The stored summary. If that is missing or outdated, it is worked out from the finished
/// replications.
pub fn summary(path: &Path) -> Result<Summary> {
    let outdated = match read_json(path)? {
        Some(current) if current.summary_version >= Summary::VERSION => return Ok(current),
        other => other,
    };
    let points = folder::read_points(path)?;
    if points.is_empty() {
        of_point(path, outdated)
    } else {
        of_sweep(path, points)
    }
}
