//! Taking a folder for a study, without harming what is in it.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::folder::{self, SCENARIO, first_of_ours, is_ours, point_folders};
use super::lock::Lock;
use super::replaced;
use crate::error::{Error, FailureKind, FileContext, Location, Result, refuse};
use crate::files;

/// The most characters of a scenario's name that go into the name of its folder.
const LONGEST_STEM: usize = 40;

/// What to do about earlier results in the folder.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Existing {
    #[default]
    Refuse,
    Replace,
    Resume,
}

/// A folder that this process alone is writing to.
pub struct Claim {
    pub path: PathBuf,
    lock: Lock,
    /// Where this process moved the earlier results.
    backup: Option<PathBuf>,
}

impl Claim {
    /// Makes `out`, or a new folder under `results/`, ready for a study.
    pub fn new(out: Option<&Path>, name: &str, existing: Existing) -> Result<Self> {
        let path = match out {
            Some(path) if path.exists() && !path.is_dir() => {
                refuse!("{} is a file; --out needs a folder", path.display())
            }
            Some(path) => {
                fs::create_dir_all(path).writing(path)?;
                path.to_owned()
            }
            None if existing == Existing::Resume => {
                refuse!("--resume needs --out, to name the folder of the study to continue")
            }
            None => new_folder(name)?,
        };
        // This check leaves no lock file in a folder that is not ours. It is made again under the
        // lock, when nobody else can change the folder.
        if !replaced::is_moving(&path) {
            refuse_foreign(&path)?;
        }
        let lock = Lock::take(&path)?;
        tidy_after_kill(&path, existing)?;
        let backup = match (existing, first_result(&path)?) {
            (_, None) => None,
            (Existing::Replace, Some(_)) => Some(replaced::set_aside(&path)?),
            (Existing::Resume, Some(_)) if is_ours(&path) => None,
            (_, Some(file)) => refuse!(
                FailureKind::ResultsExist, Location::in_file(&file, None) =>
                "{} already exists; add --force to replace the results, or --resume to continue",
                file.display()
            ),
        };
        Ok(Self { path, lock, backup })
    }

    /// Runs the study, and then deletes the results that it replaces. If it stops before it has
    /// saved any work they are put back, and if it stops later they stay where a message says.
    pub fn fill<T>(
        self,
        messages: &mut Vec<String>,
        study: impl FnOnce(&Path) -> Result<T>,
        is_complete: impl Fn(&T) -> bool,
    ) -> Result<T> {
        if let Some(warning) = &self.lock.warning {
            messages.push(format!("warning: {warning}"));
        }
        let outcome = study(&self.path);
        if outcome.as_ref().is_ok_and(is_complete) {
            replaced::delete_all(&self.path)?;
            return outcome;
        }
        let mut can_resume = true;
        if let Some(backup) = &self.backup
            && outcome.is_err()
            && !replaced::has_work(&self.path)?
        {
            replaced::restore(&self.path, backup)?;
            can_resume = false;
            let place = self.path.display();
            messages.push(format!(
                "note: the earlier results in {place} are unchanged"
            ));
        }
        for backup in replaced::backups(&self.path)? {
            messages.push(format!(
                "note: earlier results are kept in {} until a study in {} is complete",
                backup.display(),
                self.path.display()
            ));
        }
        match outcome {
            Err(Error::Interrupted(None)) if can_resume => Err(Error::Interrupted(Some(self.path))),
            outcome => outcome,
        }
    }
}

/// Does what a killed process had no time for. The folder must be locked.
fn tidy_after_kill(path: &Path, existing: Existing) -> Result<()> {
    replaced::undo_move(path)?;
    refuse_foreign(path)?;
    for folder in folder::with_points(path)? {
        files::remove_leftovers(&folder)?;
    }
    let Some(backup) = replaced::backups(path)?.pop() else {
        return Ok(());
    };
    // A `--force` that saved no work would have put the earlier results back. Once it has written
    // its scenario, though, `--resume` can carry it on.
    let is_abandoned = match existing {
        Existing::Replace => !replaced::has_work(path)?,
        Existing::Refuse | Existing::Resume => first_result(path)?.is_none(),
    };
    if is_abandoned {
        replaced::restore(path, &backup)?;
    }
    Ok(())
}

/// The first file in the folder or its points that has one of our names.
fn first_result(path: &Path) -> Result<Option<PathBuf>> {
    let folders = folder::with_points(path)?;
    Ok(folders.iter().find_map(|folder| first_of_ours(folder)))
}

/// Locks the result folder that holds a file, and the sweep's folder above that if there is one.
pub fn lock_around(file: &Path) -> Result<Vec<Lock>> {
    let file = file.canonicalize().reading(file)?;
    let is_in_sweep = file.parent().is_some_and(folder::is_point);
    file.ancestors()
        .skip(1)
        .take(if is_in_sweep { 2 } else { 1 })
        .filter(|folder| is_ours(folder))
        .map(Lock::take)
        .collect()
}

fn refuse_foreign(path: &Path) -> Result<()> {
    let scenario = path.join(SCENARIO);
    let foreign = if files::is_taken(&scenario) && !is_ours(path) {
        Some(scenario)
    } else {
        point_folders(path)?
            .iter()
            .filter(|point| !is_ours(point))
            .find_map(|point| first_of_ours(point))
    };
    match foreign {
        Some(file) => refuse!(
            "{} was not written by wpcn-sim, and will not be overwritten; choose another --out",
            file.display()
        ),
        None => Ok(()),
    }
}

/// Makes `results/NAME-N` with the first free N.
fn new_folder(name: &str) -> Result<PathBuf> {
    let is_unsafe = |letter: char| !letter.is_alphanumeric() && letter != '-';
    let start: String = name.chars().take(LONGEST_STEM).collect();
    let stem = if start.is_empty() {
        "run".to_owned()
    } else {
        start.replace(is_unsafe, "_")
    };
    let root = Path::new("results");
    fs::create_dir_all(root).writing(root)?;
    let mut number = 1;
    loop {
        let path = root.join(format!("{stem}-{number}"));
        match fs::create_dir(&path) {
            Ok(()) => return Ok(path),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(cause) => return Err(cause).writing(&path),
        }
    }
}
