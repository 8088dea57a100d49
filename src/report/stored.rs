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
    file.exists()
        .then(|| serde_json::from_slice(&std::fs::read(&file).reading(&file)?).reading(&file))
        .transpose()
}

/// Whether the folder's `summary.json` is from a release that drew its conclusions in another way.
pub fn is_outdated(path: &Path) -> Result<bool> {
    Ok(read_json(path)?.is_some_and(|summary| summary.summary_version < Summary::VERSION))
}

fn notice_of(
    Partial {
        finished,
        due,
        reached,
        ..
    }: &Partial,
) -> String {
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

/// The stored summary. If that is missing or outdated, it is worked out from the finished replications.
pub fn summary(path: &Path) -> Result<Summary> {
    let stored = read_json(path)?;
    if let Some(current) = stored
        .as_ref()
        .filter(|summary| summary.summary_version >= Summary::VERSION)
    {
        return Ok(current.clone());
    }
    let points = folder::read_points(path)?;
    if !points.is_empty() {
        let point = |point: SweepPoint| {
            match path.join(&point.folder) {
            path if path.join(folder::SUMMARY_JSON).exists() => {
                Ok((point, Some(summary(&path)?.without_curves())))
            }
            _ => Ok((
                SweepPoint {
                    error: Some("it is not finished; continue with --resume, or report on its folder to see what it has so far".to_owned()),
                    ..point
                },
                None,
            )),
        }
        };
        let whole = Summary::of_sweep(points.into_iter().map(point).collect::<Result<_>>()?);
        if whole.policies.is_empty() {
            refuse!(
                "the sweep in {} has no finished point; continue it with --resume, or name one point's folder",
                path.display()
            );
        }
        return Ok(concluded(whole));
    }
    let (mut summary, notice) = match (partial::summarise(path), stored) {
        (Ok(Some(whole)), _) if whole.finished >= whole.due => (concluded(whole.summary), None),
        (_, Some(stored)) => {
            let version = &stored.program_version;
            let notice = format!(
                "This verdict is from wpcn-sim {version}, whose rule could name the wrong winner. It cannot be checked \
                 without a complete {}.",
                journal::FILE
            );
            (stored, Some(notice))
        }
        (Ok(Some(partial)), None) => {
            let notice = notice_of(&partial);
            (
                concluded(Summary {
                    precision: None,
                    ..partial.summary
                }),
                Some(notice),
            )
        }
        (Ok(None), None) => refuse!(
            "{} has no {} and no finished replication or checkpoint; is it a result folder?",
            path.display(),
            folder::SUMMARY_JSON
        ),
        (Err(error), None) => return Err(error),
    };
    summary.verdict.splice(0..0, notice);
    Ok(summary)
}
