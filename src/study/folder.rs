//! Result folders: making them, and never harming what else is in them.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::journal;
use crate::error::{FileContext, Result, refuse};
use crate::files;
use crate::scenario::{GAINS_FILE, MARKER};
use crate::stats::SweepPoint;
use crate::trace;

pub const SCENARIO: &str = "scenario.ron";
pub const SUMMARY_JSON: &str = "summary.json";
pub const SUMMARY_CSV: &str = "summary.csv";
pub const USERS_CSV: &str = "per_user.csv";
pub const REPORT: &str = "report.html";
/// Lists a sweep's points and their folders.
pub const SWEEP: &str = "sweep.json";
const POINT_PREFIX: &str = "point-";

/// The scenario comes last, so that a clearing that is cut short leaves a folder that is still known as ours.
const OURS: [&str; 9] =
    [SUMMARY_JSON, SUMMARY_CSV, USERS_CSV, REPORT, trace::FILE, journal::FILE, GAINS_FILE, SWEEP, SCENARIO];

/// What to do about earlier results in the folder.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Existing {
    #[default]
    Refuse,
    Replace,
    Resume,
}

pub fn point_name(index: usize) -> String {
    format!("{POINT_PREFIX}{index:03}")
}

/// A folder that this process alone is writing to.
pub struct Folder {
    pub path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    /// Makes `out`, or a new folder under `results/`, ready for a study.
    pub fn prepare(out: Option<&Path>, name: &str, existing: Existing) -> Result<Self> {
        let path = match out {
            Some(path) if path.exists() && !path.is_dir() => {
                refuse!("{} is a file; --out needs a folder", path.display())
            }
            Some(path) => fs::create_dir_all(path).writing(path).map(|()| path.to_owned())?,
            None if existing == Existing::Resume => {
                refuse!("--resume needs --out, to name the folder to carry on in")
            }
            None => fresh(name)?,
        };
        let lock = lock(&path)?;
        let points = point_folders(&path)?;
        [&path].into_iter().chain(&points).try_for_each(|folder| files::remove_leftovers(folder))?;
        let foreign_point =
            points.iter().filter(|point| !is_ours(point)).find_map(|point| first_of_ours(point));
        let foreign_scenario = Some(path.join(SCENARIO)).filter(|file| file.exists() && !is_ours(&path));
        if let Some(file) = foreign_scenario.or(foreign_point) {
            refuse!(
                "{} was not written by wpcn-sim, and will not be overwritten; choose another --out",
                file.display()
            );
        }
        match (existing, [&path].into_iter().chain(&points).find_map(|folder| first_of_ours(folder))) {
            (Existing::Replace, _) => {
                for point in points.iter().filter(|point| is_ours(point)) {
                    clear(point)?;
                    // This fails if the user keeps something else in it, which is as it should be.
                    let _ = fs::remove_dir(point);
                }
                clear(&path)?;
            }
            (Existing::Resume, _) if is_ours(&path) => {}
            (_, Some(file)) => refuse!(
                "{} already exists; add --force to replace the results, or --resume to carry on",
                file.display()
            ),
            (_, None) => {}
        }
        Ok(Self { path, _lock: lock })
    }
}

/// Not every system can lock a folder. Where one cannot, two runs are the user's to keep apart.
fn lock(folder: &Path) -> Result<Option<File>> {
    let lock = File::open(folder).ok();
    if lock.as_ref().is_some_and(|lock| matches!(lock.try_lock(), Err(TryLockError::WouldBlock))) {
        refuse!("another wpcn-sim is writing to {}", folder.display());
    }
    Ok(lock)
}

/// Locks the result folder that holds a file, and the sweep's folder above that if there is one.
pub fn lock_around(file: &Path) -> Result<Vec<File>> {
    let file = file.canonicalize().reading(file)?;
    let folders = file.ancestors().skip(1).take(2).filter(|folder| folder.join(SCENARIO).exists());
    folders.filter_map(|folder| lock(folder).transpose()).collect()
}

fn fresh(name: &str) -> Result<PathBuf> {
    let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = name.chars().take(40).map(safe).collect();
    let (root, stem) = (Path::new("results"), if stem.is_empty() { "run" } else { &stem });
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

fn is_ours(folder: &Path) -> bool {
    fs::read(folder.join(SCENARIO)).is_ok_and(|text| text.starts_with(MARKER.as_bytes()))
}

/// The first file in the folder that has one of our names.
fn first_of_ours(folder: &Path) -> Option<PathBuf> {
    OURS.iter().map(|name| folder.join(name)).find(|file| files::is_taken(file))
}

fn is_point(folder: &Path) -> bool {
    folder
        .file_name()
        .and_then(|name| name.to_str()?.strip_prefix(POINT_PREFIX)?.parse::<u32>().ok())
        .is_some()
}

fn point_folders(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>).reading(folder)?;
    let mut named = entries.iter().map(fs::DirEntry::path).filter(|path| is_point(path));
    named.try_for_each(|path| files::refuse_link(&path))?;
    let folders = entries.iter().filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    Ok(folders.map(fs::DirEntry::path).filter(|path| is_point(path)).collect())
}

/// Removes our own files.
fn clear(folder: &Path) -> Result<()> {
    OURS.iter().try_for_each(|name| files::remove_if_present(&folder.join(name)))
}

/// The first line at which two texts differ, for a message.
pub fn first_difference(ours: &str, theirs: &str) -> Option<String> {
    let lines = |text| str::lines(text).map(str::trim).chain(["(nothing)"]);
    let (ours, theirs) = lines(ours).zip(lines(theirs)).find(|(ours, theirs)| ours != theirs)?;
    Some(format!("`{}` against `{}`", crate::error::excerpt(ours), crate::error::excerpt(theirs)))
}

/// Refuses to go on in a folder that holds another scenario's results.
pub fn check_unchanged(folder: &Path, scenario: &str) -> Result<()> {
    let path = folder.join(SCENARIO);
    match path
        .exists()
        .then(|| fs::read_to_string(&path).reading(&path))
        .transpose()?
        .and_then(|old| first_difference(scenario, &old))
    {
        Some(difference) => refuse!(
            "cannot resume: the scenario has changed since {} was written: {difference}",
            path.display()
        ),
        None => Ok(()),
    }
}

/// Whether writing results to `out` would replace `source`, a result folder or a file in one.
pub fn would_replace(out: &Path, source: &Path) -> bool {
    let (Ok(out), Ok(source)) = (out.canonicalize(), source.canonicalize()) else { return false };
    let home = if source.is_dir() { &source } else { source.parent().unwrap_or(&source) };
    out == home || (is_point(home) && home.parent() == Some(&out))
}

/// A sweep's points; none if the folder holds a single run.
pub fn read_points(folder: &Path) -> Result<Vec<SweepPoint>> {
    let path = folder.join(SWEEP);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let points: Vec<SweepPoint> = serde_json::from_slice(&fs::read(&path).reading(&path)?).reading(&path)?;
    // The names are joined to paths, so they are never taken on trust.
    if points.iter().enumerate().any(|(index, point)| point.folder != point_name(index)) {
        refuse!(
            "{} is damaged: its folders are not {}, {} and so on",
            path.display(),
            point_name(0),
            point_name(1)
        );
    }
    Ok(points)
}
