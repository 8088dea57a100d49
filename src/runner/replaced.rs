//! Where `--force` keeps earlier results until the new ones are complete.
//!
//! A study's files cannot be moved in one step, and the process may be killed between any two. So
//! every state on the way says what is left to do:
//!
//! - Files pass through `.wpcn-sim-moving`, in both directions. Whatever is there belongs in the
//!   result folder, and the next process puts it back before it looks at anything else.
//! - One rename makes that a *backup*: `.wpcn-sim-replaced`, or the same with a number if there is
//!   one already. So a backup is never seen in part, and two studies never share one.
//! - A backup that is being deleted loses its scenario first, and no longer counts from then on.

use std::path::{Path, PathBuf};

use super::folder::{self, OURS, REPORT, SCENARIO, is_ours, point_folders};
use super::{checkpoint, journal};
use crate::error::{Result, refuse};
use crate::files;

const MOVING: &str = ".wpcn-sim-moving";
const BACKUP: &str = ".wpcn-sim-replaced";

fn backup_path(folder: &Path, number: u32) -> PathBuf {
    match number {
        1 => folder.join(BACKUP),
        _ => folder.join(format!("{BACKUP}-{number}")),
    }
}

/// The numbers in the names of backups, and of what is left of deleted ones, from the oldest.
fn backup_numbers(folder: &Path) -> Result<Vec<u32>> {
    let mut numbers = Vec::new();
    for name in files::names(folder)? {
        let number = match name.strip_prefix(BACKUP) {
            Some("") => Some(1),
            Some(rest) => rest.strip_prefix('-').and_then(|text| text.parse().ok()),
            None => None,
        };
        if let Some(number) = number.filter(|&number| backup_path(folder, number).ends_with(&name))
        {
            files::refuse_link(&folder.join(name))?;
            numbers.push(number);
        }
    }
    numbers.sort();
    Ok(numbers)
}

/// The folder's backups, from the oldest.
pub fn backups(folder: &Path) -> Result<Vec<PathBuf>> {
    let numbers = backup_numbers(folder)?.into_iter();
    let paths = numbers.map(|number| backup_path(folder, number));
    Ok(paths.filter(|path| is_ours(path)).collect())
}

/// Whether the study in a folder came to its end.
fn is_finished(folder: &Path) -> bool {
    folder.join(folder::SUMMARY_JSON).exists() || folder.join(folder::SIZE_JSON).exists()
}

/// Whether a folder holds anything that took time to compute.
pub fn has_work(folder: &Path) -> Result<bool> {
    for place in folder::with_points(folder)? {
        if is_finished(&place)
            || journal::has_outcome(&place)
            || !checkpoint::outcomes(&place)?.is_empty()
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Our files in one folder, without its points. The scenario comes last, so that a folder is known
/// as ours for as long as it has any of them.
fn result_names(folder: &Path) -> Result<Vec<String>> {
    let mut names = files::names(folder)?;
    names.retain(|name| OURS.contains(&name.as_str()) || checkpoint::block_of(name).is_some());
    names.sort_by_key(|name| OURS.iter().position(|ours| ours == name));
    Ok(names)
}

fn remove_files(folder: &Path) -> Result<()> {
    for name in result_names(folder)? {
        files::remove_if_present(&folder.join(name))?;
    }
    Ok(())
}

/// Removes our files from a folder and its points. Whatever else the user has there stays.
fn clear(folder: &Path) -> Result<()> {
    for point in point_folders(folder)? {
        remove_files(&point)?;
        files::remove_if_empty(&point);
    }
    remove_files(folder)
}

fn move_files(from: &Path, to: &Path) -> Result<()> {
    for name in result_names(from)? {
        let source = from.join(&name);
        let target = to.join(&name);
        // `wpcn-sim report` may have written a report since a kill.
        if files::is_taken(&target) && name != REPORT {
            refuse!(
                "{} is in the way of {}, which a stopped --force left; move one of them elsewhere",
                target.display(),
                source.display()
            );
        }
        files::rename(&source, &target)?;
    }
    Ok(())
}

/// Moves our files from a folder and its points. Whatever else the user has there stays.
fn move_results(from: &Path, to: &Path) -> Result<()> {
    for point in point_folders(from)? {
        if !result_names(&point)?.is_empty() {
            let target = to.join(point.file_name().unwrap_or_default());
            files::make_folder(&target)?;
            move_files(&point, &target)?;
        }
        files::remove_if_empty(&point);
    }
    move_files(from, to)
}

pub fn is_moving(folder: &Path) -> bool {
    files::is_taken(&folder.join(MOVING))
}

/// Puts back the files that were on their way to or from a backup.
pub fn undo_move(folder: &Path) -> Result<()> {
    if !is_moving(folder) {
        return Ok(());
    }
    let moving = folder.join(MOVING);
    files::refuse_link(&moving)?;
    move_results(&moving, folder)?;
    if !files::remove_if_empty(&moving) {
        // The user added files to a backup. They stay under that name, where they harm nothing.
        files::rename(&moving, &next_backup(folder)?)?;
    }
    Ok(())
}

fn next_backup(folder: &Path) -> Result<PathBuf> {
    let last = backup_numbers(folder)?.pop().unwrap_or(0);
    Ok(backup_path(folder, last.saturating_add(1)))
}

fn delete(backup: &Path) -> Result<()> {
    files::remove_if_present(&backup.join(SCENARIO))?;
    clear(backup)?;
    files::remove_if_empty(backup);
    Ok(())
}

/// Moves the folder's results into a new backup, and returns that.
pub fn set_aside(folder: &Path) -> Result<PathBuf> {
    // The oldest backup is what the user had to begin with. The others are attempts to replace it,
    // and the unfinished ones would pile up if a job were killed and started again many times.
    for attempt in backups(folder)?.iter().skip(1) {
        if !is_finished(attempt) {
            delete(attempt)?;
        }
    }
    let moving = folder.join(MOVING);
    files::make_folder(&moving)?;
    move_results(folder, &moving)?;
    let backup = next_backup(folder)?;
    files::rename(&moving, &backup)?;
    Ok(backup)
}

/// Puts a backup in the place of the folder's results.
pub fn restore(folder: &Path, backup: &Path) -> Result<()> {
    clear(folder)?;
    files::rename(backup, &folder.join(MOVING))?;
    undo_move(folder)
}

/// Deletes every backup. The folder's own results must be complete.
pub fn delete_all(folder: &Path) -> Result<()> {
    for number in backup_numbers(folder)? {
        delete(&backup_path(folder, number))?;
    }
    Ok(())
}
