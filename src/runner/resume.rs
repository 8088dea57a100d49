//! Fits a folder's earlier work to the study that continues in it, which may be larger.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::checkpoint::{self, Checkpoint, Progress, RowsAt};
use super::folder::{self, first_difference, is_ours, point_folders, point_name, read_spec};
use super::job::Job;
use super::journal;
use super::shard::Shard;
use crate::error::{Error, FileContext, Result, refuse};
use crate::files;
use crate::scenario::{Grid, Spec, Statistics, TraceLevel};
use crate::trace::{Table, Trace};

/// What is worked out from the replications, and would be stale once there are more.
const DERIVED: [&str; 5] = [
    folder::SUMMARY_JSON,
    folder::SUMMARY_CSV,
    folder::USERS_CSV,
    folder::REPORT,
    folder::SWEEP,
];

/// The scenario without what only says how many replications to run.
fn without_size(spec: &Spec) -> String {
    Spec {
        replications: 1,
        statistics: Statistics {
            precision: None,
            ..spec.statistics
        },
        ..spec.clone()
    }
    .to_ron()
}

/// Why a study of `new` would not begin with every replication that one of `old` may have finished.
pub(super) fn obstacle(old: &Spec, new: &Spec, shard: Shard) -> Option<String> {
    if old == new {
        return None;
    }
    if let Some(difference) = first_difference(&without_size(new), &without_size(old)) {
        return Some(format!("{difference} in that file"));
    }
    if shard != Shard::WHOLE {
        return Some("shards cannot grow, since each would then cover other replications; merge them, and resume the merged folder".to_owned());
    }
    let stops_no_sooner = old
        .statistics
        .precision
        .zip(new.statistics.precision)
        .is_some_and(|(was, is)| {
            new.replications == old.replications
                && is.target <= was.target
                && new.most_replications() >= old.most_replications()
        });
    let most = old.most_replications();
    (new.replications < most && !stops_no_sooner).then(|| {
        format!(
            "it was for up to {most} replications, and they can only be added; ask for at least that many"
        )
    })
}

const UNCHANGED: &str = "To continue it unchanged, give that file as the scenario";

fn changed(folder: &Path, why: &str, remedy: &str) -> Error {
    let file = folder.join(folder::SCENARIO);
    Error::Input(format!(
        "cannot resume: the scenario has changed since {} was written: {why}. {remedy}",
        file.display()
    ))
}

fn read_scenario(folder: &Path) -> Result<String> {
    fs::read_to_string(folder.join(folder::SCENARIO)).reading(&folder.join(folder::SCENARIO))
}

fn remove_derived(folder: &Path) -> Result<()> {
    DERIVED
        .iter()
        .try_for_each(|name| files::remove_if_present(&folder.join(name)))
}

/// Each point's folder, and the index of the point of the plan that carries it on. Folders are matched by what they
/// hold, so it does not matter how far an earlier attempt got in renaming them.
fn match_points(folder: &Path, plan: &Grid, shard: Shard) -> Result<Vec<(PathBuf, usize)>> {
    let specs: Vec<_> = plan.points.iter().map(|(_, point)| &point.spec).collect();
    let mut alike: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, spec) in specs.iter().enumerate() {
        alike.entry(without_size(spec)).or_default().push(index);
    }
    let read = |point: PathBuf| read_spec(&point).map(|spec| (point, spec));
    let mut earlier = point_folders(folder)?
        .into_iter()
        .filter(|point| is_ours(point))
        .map(read)
        .collect::<Result<Vec<_>>>()?;
    // The largest first, since it has the fewest points to choose from.
    earlier
        .sort_by_key(|(point, spec)| (std::cmp::Reverse(spec.most_replications()), point.clone()));
    let mut matches = Vec::new();
    for (point, old) in earlier {
        let free = alike.entry(without_size(&old)).or_default();
        let fitting =
            (0..free.len()).filter(|&place| obstacle(&old, specs[free[place]], shard).is_none());
        let Some(place) = fitting.min_by_key(|&place| specs[free[place]].most_replications())
        else {
            let nearest = free
                .first()
                .copied()
                .or((0..specs.len()).find(|&index| point.ends_with(point_name(index))));
            let why = nearest.and_then(|index| obstacle(&old, specs[index], shard));
            let why = why.unwrap_or("the sweep no longer has this point".to_owned());
            return Err(changed(
                &point,
                &why,
                "A sweep may gain values, but must keep those that it has",
            ));
        };
        matches.push((point, free.remove(place)));
    }
    Ok(matches)
}

/// Gives each folder the name of its index. One that is in the way goes to a spare index first.
fn renumber(folder: &Path, matches: Vec<(PathBuf, usize)>, spare_from: usize) -> Result<()> {
    let target = |index: usize| folder.join(point_name(index));
    let mut moves: Vec<_> = matches
        .into_iter()
        .filter(|(point, index)| *point != target(*index))
        .collect();
    let leaving: HashSet<_> = moves.iter().map(|(point, _)| point.clone()).collect();
    for path in moves
        .iter()
        .map(|&(_, index)| target(index))
        .filter(|path| !leaving.contains(path))
    {
        if files::is_taken(&path) && fs::remove_dir(&path).is_err() {
            refuse!(
                "cannot resume: {} is in the way of a point of the sweep; move it elsewhere",
                path.display()
            );
        }
    }
    let mut spares = (spare_from..)
        .map(target)
        .filter(|path| !files::is_taken(path));
    for (point, _) in &mut moves {
        let spare = spares.next().unwrap_or_default();
        fs::rename(&*point, &spare).writing(&spare)?;
        *point = spare;
    }
    moves
        .into_iter()
        .try_for_each(|(point, index)| fs::rename(point, target(index)).writing(&target(index)))
}

/// Refuses a plan that would not keep all that the folder holds. Otherwise it puts each point where the plan expects it.
pub fn prepare(folder: &Path, plan: &Grid, shard: Shard) -> Result<()> {
    if !is_ours(folder) {
        return Ok(());
    }
    let text = read_scenario(folder)?;
    let difference = first_difference(&plan.text, &text);
    let was_sweep = folder.join(folder::SWEEP).exists()
        || point_folders(folder)?.iter().any(|point| is_ours(point));
    if (plan.is_sweep() && folder.join(journal::FILE).exists()) || (was_sweep && !plan.is_sweep()) {
        return Err(changed(
            folder,
            "one of the two is a sweep, and the other is not",
            UNCHANGED,
        ));
    }
    if plan.is_sweep() {
        let matches = match_points(folder, plan, shard)?;
        let mut grown = Vec::new();
        for (point, index) in &matches {
            if read_scenario(point)? != plan.points[*index].1.spec.to_ron() {
                grown.push(point.as_path());
            }
        }
        grown
            .into_iter()
            .chain(difference.map(|_| folder))
            .try_for_each(remove_derived)?;
        return renumber(folder, matches, plan.points.len());
    }
    if difference.is_none() {
        return Ok(());
    }
    match obstacle(&read_spec(folder)?, &plan.points[0].1.spec, shard) {
        Some(why) => Err(changed(folder, &why, UNCHANGED)),
        None => remove_derived(folder),
    }
}

/// A checksum of all that the state of a replication depends on.
pub(super) fn fingerprint(job: &Job) -> u32 {
    let all = format!(
        "{} {} {}",
        env!("CARGO_PKG_VERSION"),
        job.traced.is_some(),
        without_size(&job.scenario.spec)
    );
    crc32fast::hash(all.as_bytes())
}

/// Why a checkpoint cannot be taken up. `next` is the first replication that is not finished.
fn flaw(
    job: &Job,
    folder: &Path,
    saved: &Checkpoint,
    next: u32,
    trace: Option<&Trace>,
) -> Option<String> {
    let has_rows = match &saved.rows {
        _ if job.scenario.spec.trace == TraceLevel::Off => true,
        RowsAt::InTrace(counts) => {
            saved.first == next
                && trace.is_some_and(|trace| {
                    Table::ALL
                        .iter()
                        .zip(counts)
                        .all(|(&table, &count)| trace.rows(table) >= count)
                })
        }
        RowsAt::Parked { bytes, .. } => {
            *bytes == 0
                || checkpoint::rows_path(folder, saved.first)
                    .metadata()
                    .is_ok_and(|file| file.len() >= *bytes)
        }
    };
    match &saved.unfinished {
        _ if saved.study != fingerprint(job) => {
            Some("its checkpoint is of another release or scenario".to_owned())
        }
        Some(Progress {
            state: Err(policy), ..
        }) => Some(format!("the policy `{policy}` does not save its state")),
        _ => (!has_rows).then(|| "the trace lacks some of its rows".to_owned()),
    }
}

/// The checkpoints that the study can go on from. It removes the others, and tells the user of both.
pub(super) fn checkpoints(
    job: &Job,
    folder: &Path,
    next: u32,
    trace: Option<&Trace>,
) -> Result<BTreeMap<u32, Checkpoint>> {
    let mut kept = BTreeMap::new();
    let mut free = next;
    let spec = &job.scenario.spec;
    let blocks = checkpoint::blocks(folder)?;
    let again = |number: u32, why: &str| {
        let discarded = if trace.is_some() {
            ", and its part of the trace is discarded"
        } else {
            ""
        };
        (job.tell)(format!(
            "note: {}: replication {number} starts again from frame 0{discarded}, because {why}",
            folder.display()
        ));
    };
    let begun = trace.map_or(0, |trace| {
        trace.rows(Table::Runs) / spec.policies.len() as u64
    }) as u32;
    if job.shard.of(spec.replications).start + begun > next && !blocks.contains(&next) {
        again(next, "it stopped before its first checkpoint");
    }
    for first in blocks {
        let saved = Checkpoint::read(folder, first)
            .ok_or("it has no checkpoint that can be read".to_owned());
        match saved.and_then(|saved| flaw(job, folder, &saved, next, trace).map_or(Ok(saved), Err))
        {
            _ if first < free => checkpoint::remove(folder, first)?,
            Err(why) => {
                again(first, &why);
                checkpoint::remove(folder, first)?;
            }
            Ok(saved) => {
                if let Some(Progress { frames, .. }) = &saved.unfinished {
                    let number = saved.end() - 1;
                    let all = spec.frames.count;
                    (job.tell)(format!(
                        "note: {}: replication {number} continues from frame {frames} of {all}",
                        folder.display()
                    ));
                }
                free = saved.end();
                kept.insert(first, saved);
            }
        }
    }
    Ok(kept)
}
