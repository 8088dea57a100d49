//! Fits a folder's earlier work to the study that continues in it, which may be larger.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use super::folder::{self, first_difference, is_ours, point_folders, point_name, read_spec};
use super::journal::{self, JournalReader};
use super::revision;
use super::shard::Shard;
use crate::error::{Error, FileContext, Result, refuse};
use crate::files;
use crate::scenario::{Grid, Scenario, Spec, Statistics};

/// What is worked out from the replications, and would be stale once there are more.
const DERIVED: [&str; 5] = [
    folder::SUMMARY_JSON,
    folder::SUMMARY_CSV,
    folder::USERS_CSV,
    folder::REPORT,
    folder::SWEEP,
];

const REMEDY_FOR_RUN: &str = "To continue it unchanged, give that file as the scenario";
const REMEDY_FOR_POINT: &str = "A sweep may gain values, but must keep those that it has";

/// A folder with earlier work, and the index of the point of the plan that carries it on.
struct Continued {
    folder: PathBuf,
    index: usize,
}

/// The scenario without what only says how many replications to run.
pub(super) fn without_size(spec: &Spec) -> String {
    let statistics = Statistics {
        precision: None,
        ..spec.statistics
    };
    let spec = Spec {
        replications: 1,
        statistics,
        ..spec.clone()
    };
    spec.to_ron()
}

/// Whether both run until a precision, and `new` cannot stop before `old` does.
fn stops_no_sooner(old: &Spec, new: &Spec) -> bool {
    let (Some(was), Some(is)) = (old.statistics.precision, new.statistics.precision) else {
        return false;
    };
    new.replications == old.replications
        && is.target <= was.target
        && new.most_replications() >= old.most_replications()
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
        let why = "shards cannot grow, since each would then cover other replications; merge \
                   them, and resume the merged folder";
        return Some(why.to_owned());
    }
    let most = old.most_replications();
    if new.replications < most && !stops_no_sooner(old, new) {
        return Some(format!(
            "it was for up to {most} replications, and they can only be added; ask for at least \
             that many"
        ));
    }
    None
}

fn changed(folder: &Path, why: &str, remedy: &str) -> Error {
    let file = folder.join(folder::SCENARIO);
    Error::Input(format!(
        "cannot resume: the scenario has changed since {} was written: {why}. {remedy}",
        file.display()
    ))
}

fn has_scenario(folder: &Path, text: &str) -> Result<bool> {
    let path = folder.join(folder::SCENARIO);
    let found = fs::read_to_string(&path).reading(&path)?;
    Ok(first_difference(text, &found).is_none())
}

fn remove_derived(folder: &Path) -> Result<()> {
    for name in DERIVED {
        files::remove_if_present(&folder.join(name))?;
    }
    Ok(())
}

/// Refuses a journal that the scenario's new outcomes cannot be added to. It returns notes on what
/// the results will lack.
fn check_journal(folder: &Path, scenario: &Scenario, shard: Shard) -> Result<Vec<String>> {
    let Some((heading, _)) = JournalReader::open_if_sound(folder)? else {
        return Ok(Vec::new());
    };
    let place = folder.display();
    if heading.shard != shard {
        let found = heading.shard;
        refuse!("cannot resume: {place} holds shard {found}, and this is shard {shard}");
    }
    if heading.policies != scenario.labels() {
        refuse!("cannot resume: {place} holds the results of other policies");
    }
    let spec = &scenario.spec;
    let version = &heading.program_version;
    match revision::compare(version, heading.revision(), revision::current(spec), spec) {
        Ok(notes) => Ok(notes),
        Err(why) => refuse!(
            "cannot resume {place}: {why}, so its replications cannot be mixed with new ones. Run \
             the study again, with another --out or with --force"
        ),
    }
}

/// Finds the point of the plan for each point's folder. Folders are matched by what they hold, so
/// it does not matter how far an earlier attempt got in renaming them.
fn match_points(folder: &Path, plan: &Grid, shard: Shard) -> Result<Vec<Continued>> {
    let specs: Vec<_> = plan.points.iter().map(|(_, point)| &point.spec).collect();
    let mut unmatched: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, spec) in specs.iter().enumerate() {
        unmatched.entry(without_size(spec)).or_default().push(index);
    }
    let mut earlier = Vec::new();
    for point in point_folders(folder)? {
        if is_ours(&point) {
            earlier.push((read_spec(&point)?, point));
        }
    }
    // The largest first, since it has the fewest points to choose from.
    earlier.sort_by_key(|(spec, _)| Reverse(spec.most_replications()));
    let mut matches = Vec::new();
    for (old, point) in earlier {
        let candidates = unmatched.entry(without_size(&old)).or_default();
        let smallest_fit = candidates
            .iter()
            .copied()
            .filter(|&index| obstacle(&old, specs[index], shard).is_none())
            .min_by_key(|&index| specs[index].most_replications());
        let Some(index) = smallest_fit else {
            let namesake = (0..specs.len()).find(|&index| point.ends_with(point_name(index)));
            let nearest = candidates.first().copied().or(namesake);
            let why = nearest.and_then(|index| obstacle(&old, specs[index], shard));
            let why = why.unwrap_or("the sweep no longer has this point".to_owned());
            return Err(changed(&point, &why, REMEDY_FOR_POINT));
        };
        candidates.retain(|&other| other != index);
        matches.push(Continued {
            folder: point,
            index,
        });
    }
    Ok(matches)
}

/// Gives each folder the name of its index. Those that move go to a spare index first, since one
/// may be in another's way.
fn renumber(folder: &Path, mut moves: Vec<Continued>, first_spare: usize) -> Result<()> {
    let path_of = |index: usize| folder.join(point_name(index));
    moves.retain(|point| point.folder != path_of(point.index));
    let leaving: HashSet<_> = moves.iter().map(|point| point.folder.clone()).collect();
    for point in &moves {
        let target = path_of(point.index);
        let is_free = leaving.contains(&target) || !files::is_taken(&target);
        if !is_free && !files::remove_if_empty(&target) {
            refuse!(
                "cannot resume: {} is in the way of a point of the sweep; move it elsewhere",
                target.display()
            );
        }
    }
    let spares = (first_spare..)
        .map(path_of)
        .filter(|path| !files::is_taken(path));
    for (point, spare) in moves.iter_mut().zip(spares) {
        files::rename(&point.folder, &spare)?;
        point.folder = spare;
    }
    for point in moves {
        files::rename(&point.folder, &path_of(point.index))?;
    }
    Ok(())
}

fn prepare_sweep(folder: &Path, plan: &Grid, shard: Shard) -> Result<Vec<String>> {
    let matches = match_points(folder, plan, shard)?;
    let mut notes = BTreeSet::new();
    let mut stale = Vec::new();
    for point in &matches {
        let (_, scenario) = &plan.points[point.index];
        notes.extend(check_journal(&point.folder, scenario, shard)?);
        if !has_scenario(&point.folder, &scenario.spec.to_ron())? {
            stale.push(point.folder.as_path());
        }
    }
    if !has_scenario(folder, &plan.text)? {
        stale.push(folder);
    }
    for folder in stale {
        remove_derived(folder)?;
    }
    renumber(folder, matches, plan.points.len())?;
    Ok(notes.into_iter().collect())
}

fn prepare_run(folder: &Path, plan: &Grid, shard: Shard) -> Result<Vec<String>> {
    let (_, scenario) = &plan.points[0];
    let is_unchanged = has_scenario(folder, &plan.text)?;
    if !is_unchanged && let Some(why) = obstacle(&read_spec(folder)?, &scenario.spec, shard) {
        return Err(changed(folder, &why, REMEDY_FOR_RUN));
    }
    let notes = check_journal(folder, scenario, shard)?;
    if !is_unchanged {
        remove_derived(folder)?;
    }
    Ok(notes)
}

/// Refuses a plan that cannot carry on all that the folder holds, and then changes nothing.
/// Otherwise it puts each point where the plan expects it, and returns notes for the user.
pub fn prepare(folder: &Path, plan: &Grid, shard: Shard) -> Result<Vec<String>> {
    if !is_ours(folder) {
        return Ok(Vec::new());
    }
    let was_run = folder.join(journal::FILE).exists();
    let was_sweep = folder.join(folder::SWEEP).exists()
        || point_folders(folder)?.iter().any(|point| is_ours(point));
    if (was_run && plan.is_sweep()) || (was_sweep && !plan.is_sweep()) {
        let why = "one of the two is a sweep, and the other is not";
        return Err(changed(folder, why, REMEDY_FOR_RUN));
    }
    if plan.is_sweep() {
        prepare_sweep(folder, plan, shard)
    } else {
        prepare_run(folder, plan, shard)
    }
}
