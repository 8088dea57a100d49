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
/// The report's coverage map, for other programs.
pub const COVERAGE: &str = "coverage.json";
/// Lists a sweep's points and their folders.
pub const SWEEP: &str = "sweep.json";
pub const SIZE_JSON: &str = "size.json";
pub const SIZE_CSV: &str = "size.csv";
const POINT_PREFIX: &str = "point-";

/// The scenario comes last, so that a clearing that is cut short leaves a folder that is still
/// known as ours.
pub(super) const OURS: [&str; 13] = [
    SUMMARY_JSON,
    SUMMARY_CSV,
    USERS_CSV,
    REPORT,
    COVERAGE,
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

/// Whether the folder has a scenario that this program wrote.
pub(super) fn is_ours(folder: &Path) -> bool {
    let Ok(mut file) = File::open(folder.join(SCENARIO)) else {
        return false;
    };
    let mut start = [0; MARKER.len()];
    file.read_exact(&mut start).is_ok() && start == MARKER.as_bytes()
}

/// The first file in the folder that has one of our names.
pub(super) fn first_of_ours(folder: &Path) -> Option<PathBuf> {
    OURS.iter()
        .map(|name| folder.join(name))
        .find(|file| files::is_taken(file))
}

pub(super) fn is_point(folder: &Path) -> bool {
    let name = folder.file_name().and_then(|name| name.to_str());
    name.and_then(|name| name.strip_prefix(POINT_PREFIX))
        .is_some_and(|index| index.parse::<u32>().is_ok())
}

/// The folders of a sweep's points, in order of name. A link with such a name is refused.
pub(super) fn point_folders(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut points = Vec::new();
    for name in files::names(folder)? {
        let path = folder.join(name);
        if is_point(&path) {
            files::refuse_link(&path)?;
            if path.is_dir() {
                points.push(path);
            }
        }
    }
    points.sort();
    Ok(points)
}

/// The folder itself, and then those of its points.
pub(super) fn with_points(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut folders = point_folders(folder)?;
    folders.insert(0, folder.to_owned());
    Ok(folders)
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The fields that a line of a scenario is in, from the outermost, given the lines before it.
fn enclosing_fields<'a>(earlier: &[&'a str], line: &str) -> Vec<&'a str> {
    let mut depth = indent(line);
    let mut fields = Vec::new();
    for line in earlier.iter().rev() {
        if (1..depth).contains(&indent(line)) {
            depth = indent(line);
            if let Some((field, _)) = line.trim().split_once(':') {
                fields.insert(0, field);
            }
        }
    }
    fields
}

/// The first line at which two scenarios differ, and the fields that it is in, for a message.
pub fn first_difference(one: &str, other: &str) -> Option<String> {
    let lines = |text| -> Vec<_> { str::lines(text).chain(["(nothing)"]).collect() };
    let own = lines(one);
    let others = lines(other);
    let mut pairs = own.iter().zip(&others);
    let at = pairs.position(|(own, other)| own.trim() != other.trim())?;
    let fields = enclosing_fields(&own[..at], own[at]);
    let place = if fields.is_empty() {
        String::new()
    } else {
        format!("in {}, ", excerpt(&fields.join(".")))
    };
    let quote = |line: &str| excerpt(line.trim().trim_end_matches(','));
    Some(format!(
        "{place}`{}` against `{}`",
        quote(own[at]),
        quote(others[at])
    ))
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
    let json = fs::read(&path).reading(&path)?;
    let points: Vec<SweepPoint> = serde_json::from_slice(&json).reading(&path)?;
    // The names are joined to paths, so they are never taken on trust.
    for (index, point) in points.iter().enumerate() {
        if point.folder != point_name(index) {
            refuse!(
                "{} is damaged: its folders are not {}, {} and so on",
                path.display(),
                point_name(0),
                point_name(1)
            );
        }
    }
    Ok(points)
}

/// The scenario of a single run, or of one point of a sweep.
pub fn read_spec(folder: &Path) -> Result<Spec> {
    Draft::open(&folder.join(SCENARIO))?.spec()
}
