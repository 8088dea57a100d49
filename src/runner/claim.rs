//! Taking a folder for a study, without harming what is in it.

use std::fs;
use std::path::{Path, PathBuf};

use super::folder::{self, OURS, SCENARIO, first_of_ours, is_ours, point_folders};
use super::lock::Lock;
use super::{checkpoint, journal};
use crate::error::{Error, FailureKind, FileContext, Location, Result, refuse};
use crate::files;

/// Where `--force` keeps the earlier results until the new ones are complete.
const REPLACED: &str = ".wpcn-sim-replaced";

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
    /// Whether this process moved earlier results out of the way.
    has_set_aside: bool,
}

impl Claim {
    /// Makes `out`, or a new folder under `results/`, ready for a study.
    pub fn new(out: Option<&Path>, name: &str, existing: Existing) -> Result<Self> {
        let path = match out {
            Some(path) if path.exists() && !path.is_dir() => {
                refuse!("{} is a file; --out needs a folder", path.display())
            }
            Some(path) => fs::create_dir_all(path)
                .writing(path)
                .map(|()| path.to_owned())?,
            None if existing == Existing::Resume => {
                refuse!("--resume needs --out, to name the folder of the study to continue")
            }
            None => fresh(name)?,
        };
        // Once so that no lock file is left in a folder that is not ours, and again when nobody else can change it.
        refuse_foreign(&path)?;
        let lock = Lock::take(&path)?;
        let replaced = path.join(REPLACED);
        refuse_foreign(&path)?;
        files::refuse_link(&replaced)?;
        let folders = with_points(&path)?;
        folders
            .iter()
            .try_for_each(|folder| files::remove_leftovers(folder))?;
        let mut has_set_aside = false;
        match (
            existing,
            folders.iter().find_map(|folder| first_of_ours(folder)),
        ) {
            (_, None) => {}
            // What is here is an attempt that did not finish, and the last complete results are safe already.
            (Existing::Replace, Some(_)) if replaced.exists() => clear(&path)?,
            (Existing::Replace, Some(_)) => {
                has_set_aside = move_results(&path, &replaced).map(|()| true)?
            }
            (Existing::Resume, Some(_)) if is_ours(&path) => {}
            (_, Some(file)) => refuse!(
                FailureKind::ResultsExist, Location::in_file(&file, None) =>
                "{} already exists; add --force to replace the results, or --resume to continue",
                file.display()
            ),
        }
        Ok(Self {
            path,
            lock,
            has_set_aside,
        })
    }

    /// Runs the study, and then deletes the results that it replaces. If it stops before it has saved any
    /// work they are put back, and if it stops later they stay where a message says.
    pub fn fill<T>(
        self,
        messages: &mut Vec<String>,
        study: impl FnOnce(&Path) -> Result<T>,
        is_complete: impl Fn(&T) -> bool,
    ) -> Result<T> {
        messages.extend(
            self.lock
                .warning
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
        let outcome = study(&self.path);
        let replaced = self.path.join(REPLACED);
        let has_work = |folder: &PathBuf| {
            journal::has_outcome(folder)
                || checkpoint::outcomes(folder).is_ok_and(|all| !all.is_empty())
        };
        let has_finished_one = || Ok::<_, Error>(with_points(&self.path)?.iter().any(has_work));
        if outcome.is_err() && self.has_set_aside && !has_finished_one()? {
            clear(&self.path)?;
            move_results(&replaced, &self.path)?;
            fs::remove_dir(&replaced).writing(&replaced)?;
            messages.push(format!(
                "note: the earlier results in {} are unchanged",
                self.path.display()
            ));
            return outcome;
        }
        if replaced.exists() && outcome.as_ref().is_ok_and(is_complete) {
            clear(&replaced).map(|()| drop(fs::remove_dir(&replaced)))?;
        } else if replaced.exists() {
            let place = replaced.display();
            messages.push(format!(
                "note: the earlier results are kept in {place} until this study is complete"
            ));
        }
        outcome.map_err(|error| {
            if error == Error::Interrupted(None) {
                Error::Interrupted(Some(self.path))
            } else {
                error
            }
        })
    }
}

/// Locks the result folder that holds a file, and the sweep's folder above that if there is one.
pub fn lock_around(file: &Path) -> Result<Vec<Lock>> {
    let file = file.canonicalize().reading(file)?;
    let levels = if file.parent().is_some_and(folder::is_point) {
        2
    } else {
        1
    };
    file.ancestors()
        .skip(1)
        .take(levels)
        .filter(|folder| is_ours(folder))
        .map(Lock::take)
        .collect()
}

fn with_points(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(point_folders(folder)?
        .into_iter()
        .chain([folder.to_owned()])
        .rev()
        .collect())
}

fn refuse_foreign(path: &Path) -> Result<()> {
    let foreign_point = point_folders(path)?
        .iter()
        .filter(|point| !is_ours(point))
        .find_map(|point| first_of_ours(point));
    let foreign_scenario =
        Some(path.join(SCENARIO)).filter(|file| files::is_taken(file) && !is_ours(path));
    match foreign_scenario.or(foreign_point) {
        Some(file) => refuse!(
            "{} was not written by wpcn-sim, and will not be overwritten; choose another --out",
            file.display()
        ),
        None => Ok(()),
    }
}

fn fresh(name: &str) -> Result<PathBuf> {
    let safe = |c: char| {
        if c.is_alphanumeric() || c == '-' {
            c
        } else {
            '_'
        }
    };
    let stem: String = name.chars().take(40).map(safe).collect();
    let root = Path::new("results");
    let stem = if stem.is_empty() { "run" } else { &stem };
    fs::create_dir_all(root).writing(root)?;
    let mut number = 0;
    loop {
        number += 1;
        let path = root.join(format!("{stem}-{number}"));
        match fs::create_dir(&path) {
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {}
            made => return made.writing(&path).map(|()| path),
        }
    }
}

/// Does something to each of our files, given its path from the folder, and removes the points that this empties.
fn for_each_result(folder: &Path, act: impl Fn(&Path) -> Result<()>) -> Result<()> {
    let points = point_folders(folder)?
        .into_iter()
        .filter(|point| is_ours(point));
    for inner in points
        .filter_map(|point| point.file_name().map(PathBuf::from))
        .chain([PathBuf::new()])
    {
        let checkpoints = checkpoint::files(&folder.join(&inner))?
            .into_iter()
            .map(|(_, name)| inner.join(name));
        let ours = checkpoints.chain(OURS.iter().map(|name| inner.join(name)));
        ours.filter(|file| files::is_taken(&folder.join(file)))
            .try_for_each(|file| act(&file))?;
        if folder::is_point(&inner) {
            // This fails if the user keeps something else in it, which is as it should be.
            let _ = fs::remove_dir(folder.join(inner));
        }
    }
    Ok(())
}

fn clear(folder: &Path) -> Result<()> {
    for_each_result(folder, |file| files::remove_if_present(&folder.join(file)))
}

fn move_results(from: &Path, to: &Path) -> Result<()> {
    for_each_result(from, |file| {
        let target = to.join(file);
        target.parent().map_or(Ok(()), files::make_folder)?;
        fs::rename(from.join(file), &target).writing(&target)
    })
}
