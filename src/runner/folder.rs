//! What a result folder holds.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::journal;
use crate::error::{FileContext, Result, excerpt, refuse};
use crate::files;
use crate::scenario::{AMBIENT_FILE, Draft, GAINS_FILE, MARKER, Spec};
use crate::stats::SweepPoint;
use crate::trace;

pub const SCENARIO: &str = "scenario.ron";
pub const SUMMARY_JSON: &str = "summary.json";
pub const SUMMARY_CSV: &str = "summary.csv";
pub const USERS_CSV: &str = "per_user.csv";
pub const REPORT: &str = "report.html";
/// Lists a sweep's points and their folders.
pub const SWEEP: &str = "sweep.json";
pub const SIZE_JSON: &str = "size.json";
pub const SIZE_CSV: &str = "size.csv";
const POINT_PREFIX: &str = "point-";

/// The scenario comes last, so that a clearing that is cut short leaves a folder that is still known as ours.
pub(super) const OURS: [&str; 12] = [
    SUMMARY_JSON,
    SUMMARY_CSV,
    USERS_CSV,
    REPORT,
    trace::FILE,
    journal::FILE,
    GAINS_FILE,
    AMBIENT_FILE,
    SWEEP,
    SIZE_JSON,
    SIZE_CSV,
    SCENARIO,
];

pub fn point_name(index: usize) -> String {
    format!("{POINT_PREFIX}{index:03}")
}

pub(super) fn is_ours(folder: &Path) -> bool {
    let mut start = [0; MARKER.len()];
    File::open(folder.join(SCENARIO))
        .and_then(|mut file| file.read_exact(&mut start))
        .is_ok()
        && start == MARKER.as_bytes()
}

/// The first file in the folder that has one of our names.
pub(super) fn first_of_ours(folder: &Path) -> Option<PathBuf> {
    OURS.iter()
        .map(|name| folder.join(name))
        .find(|file| files::is_taken(file))
}

pub(super) fn is_point(folder: &Path) -> bool {
    folder
        .file_name()
        .and_then(|name| {
            name.to_str()?
                .strip_prefix(POINT_PREFIX)?
                .parse::<u32>()
                .ok()
        })
        .is_some()
}

pub(super) fn point_folders(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)
        .and_then(Iterator::collect::<std::io::Result<Vec<_>>>)
        .reading(folder)?;
    let mut named = entries
        .iter()
        .map(fs::DirEntry::path)
        .filter(|path| is_point(path));
    named.try_for_each(|path| files::refuse_link(&path))?;
    let folders = entries
        .iter()
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    Ok(folders
        .map(fs::DirEntry::path)
        .filter(|path| is_point(path))
        .collect())
}

/// The first line at which two scenarios differ, and the fields that it is in, for a message.
pub fn first_difference(one: &str, other: &str) -> Option<String> {
    let lines = |text| str::lines(text).chain(["(nothing)"]);
    let (at, (own, other)) = lines(one)
        .zip(lines(other))
        .enumerate()
        .find(|(_, (a, b))| a.trim() != b.trim())?;
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut depth = indent(own);
    let mut fields = Vec::new();
    for line in one.lines().take(at).collect::<Vec<_>>().into_iter().rev() {
        if (1..depth).contains(&indent(line)) {
            depth = indent(line);
            fields.splice(0..0, line.trim().split_once(':').map(|(field, _)| field));
        }
    }
    let place = if fields.is_empty() {
        String::new()
    } else {
        format!("in {}, ", excerpt(&fields.join(".")))
    };
    let [own, other] = [own, other].map(|line| excerpt(line.trim().trim_end_matches(',')));
    Some(format!("{place}`{own}` against `{other}`"))
}

/// Whether writing results to `out` would replace `source`, a result folder or a file in one.
pub fn would_replace(out: &Path, source: &Path) -> bool {
    let (Ok(out), Ok(source)) = (out.canonicalize(), source.canonicalize()) else {
        return false;
    };
    let home = if source.is_dir() {
        &source
    } else {
        source.parent().unwrap_or(&source)
    };
    out == home || (is_point(home) && home.parent() == Some(&out))
}

/// A sweep's points; none if the folder holds a single run.
pub fn read_points(folder: &Path) -> Result<Vec<SweepPoint>> {
    let path = folder.join(SWEEP);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let points: Vec<SweepPoint> =
        serde_json::from_slice(&fs::read(&path).reading(&path)?).reading(&path)?;
    // The names are joined to paths, so they are never taken on trust.
    if points
        .iter()
        .enumerate()
        .any(|(index, point)| point.folder != point_name(index))
    {
        refuse!(
            "{} is damaged: its folders are not {}, {} and so on",
            path.display(),
            point_name(0),
            point_name(1)
        );
    }
    Ok(points)
}

/// The scenario of a single run, or of one point of a sweep.
pub fn read_spec(folder: &Path) -> Result<Spec> {
    Draft::open(&folder.join(SCENARIO))?.spec()
}
