//! Scenarios and result folders that a release saved must work in every later build.

mod v0_1;
mod v0_2;

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::workspace::{TABLES, Workspace, number};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

fn released(version: &str) -> Workspace {
    let space = Workspace::new();
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    copy(&data.join(format!("v{version}")), &space.path(""));
    space
}

fn is_close(old: f64, new: f64) -> bool {
    (old - new).abs() <= 1e-8 * old.abs() + 1e-15
}

/// Whether it is an end of an interval that was corrected. The value between the ends is not.
fn is_revised_interval(place: &str) -> bool {
    // They now allow for a bad network that was not drawn.
    const SHARES: [&str; 11] = [
        "delivery_ratio",
        "died",
        "uptime",
        "share",
        "never_started",
        "wins",
        "losses",
        "foresight_delivery_ratio",
        "delivery_difference",
        "died_difference",
        "uptime_difference",
    ];
    // They now stay within the possible range.
    const CUT: [&str; 7] = [
        "fairness",
        "frames_survived",
        "time_survived",
        "time_survived_s",
        "mean",
        "versus_bound/ratio",
        "bound_ratio",
    ];
    let ends = [
        "/low",
        "/high",
        "_interval/0",
        "_interval/1",
        "_low",
        "_high",
        "_low_s",
        "_high_s",
    ];
    let estimate = ends.iter().find_map(|end| place.strip_suffix(end));
    estimate.is_some_and(|path| {
        let is_named = |name: &&str| path.ends_with(&format!("/{name}"));
        SHARES.iter().chain(&CUT).any(is_named)
    })
}

/// Whether the value at a JSON pointer, or in a CSV column, was corrected. Its key must still be
/// there.
fn is_revised(place: &str) -> bool {
    let conclusions = [
        "verdict",
        "winner",
        "summary_version",
        "judgement/leads",
        "delivery_difference",
        "different_users",
    ];
    // The sweep's runs end at different times, which hides their median.
    conclusions.iter().any(|key| place.ends_with(key))
        || is_revised_interval(place)
        || (place.starts_with("sweep") && place.contains("first_miss"))
}

/// Every key of `old` must be in `new`, with the same value.
#[track_caller]
fn assert_kept(old: &Value, new: &Value, place: &str) {
    match old {
        Value::Object(fields) => {
            for (key, value) in fields {
                let place = format!("{place}/{key}");
                // `winner` has always been left out where there is none.
                assert!(new.get(key).is_some() || key == "winner", "{place} is gone");
                if !is_revised(&place) && key != "program_version" && key != "trace_bytes" {
                    assert_kept(value, &new[key], &place);
                }
            }
        }
        Value::Array(items) => {
            assert_eq!(Some(items.len()), new.as_array().map(Vec::len), "{place}");
            for at in 0..items.len() {
                assert_kept(&items[at], &new[at], &format!("{place}/{at}"));
            }
        }
        _ if is_revised(place) => {}
        Value::Number(_) => {
            assert!(
                new.as_f64()
                    .is_some_and(|new| is_close(number(old, ""), new)),
                "{place}: {old}, {new}"
            );
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

/// Every column of `old` must be in `new`, with the same cells in the same order.
#[track_caller]
fn assert_columns_kept(old: &str, new: &str, place: &str) {
    let [old, new] = [old, new].map(|text| {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(text.as_bytes());
        reader.records().map(Result::unwrap).collect::<Vec<_>>()
    });
    assert_eq!(old.len(), new.len(), "{place}");
    for (column, title) in old[0].iter().enumerate() {
        assert_eq!(new[0].get(column), Some(title), "{place}");
        for (old, new) in old
            .iter()
            .zip(&new)
            .filter(|_| !is_revised(&format!("{place}/{title}")))
        {
            let old = &old[column];
            let new = &new[column];
            let close = old
                .parse()
                .ok()
                .zip(new.parse().ok())
                .is_some_and(|(old, new)| is_close(old, new));
            assert!(close || old == new, "{place}, {title}: {old}, {new}");
        }
    }
}

fn assert_summaries_kept(space: &Workspace, old: &str, new: &str) {
    let json =
        |folder| serde_json::from_str(&space.read(&format!("{folder}/summary.json"))).unwrap();
    assert_kept(&json(old), &json(new), old);
    for file in ["summary.csv", "per_user.csv"]
        .into_iter()
        .filter(|file| space.path(old).join(file).exists())
    {
        let [before, after] = [old, new].map(|folder| space.read(&format!("{folder}/{file}")));
        assert_columns_kept(&before, &after, &format!("{old}/{file}"));
    }
}

/// Each of the six traces in `exports.txt` must give the very text that it gave.
fn assert_exports_kept(space: &Workspace) {
    let expected = space.read("exports.txt");
    assert_eq!(expected.lines().count(), 6 * TABLES.len());
    for line in expected.lines() {
        let [trace, table, titles, checksum] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let text = space.table(trace, table);
        assert_eq!(text.lines().next(), Some(titles));
        assert_eq!(
            crc32fast::hash(text.as_bytes()).to_string(),
            checksum,
            "{line}"
        );
    }
}
