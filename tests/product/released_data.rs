//! Scenarios and result folders that 0.1.0 saved must work in every later build.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::workspace::{TABLES, Workspace, number};

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

fn released() -> Workspace {
    let space = Workspace::new();
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/v0.1.0"), &space.path(""));
    space
}

fn is_close(old: f64, new: f64) -> bool {
    (old - new).abs() <= 1e-8 * old.abs() + 1e-15
}

/// Whether the value at a JSON pointer, or in a CSV column, was corrected. Its key must still be there.
fn is_revised(place: &str) -> bool {
    let conclusions = ["verdict", "winner", "delivery_difference", "different_users"];
    // The sweep's runs end at different times, which hides their median.
    conclusions.iter().any(|key| place.ends_with(key))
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
            (0..items.len()).for_each(|at| assert_kept(&items[at], &new[at], &format!("{place}/{at}")));
        }
        Value::Number(_) => {
            assert!(new.as_f64().is_some_and(|new| is_close(number(old, ""), new)), "{place}: {old}, {new}");
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

/// Every column of `old` must be in `new`, with the same cells in the same order.
#[track_caller]
fn assert_columns_kept(old: &str, new: &str, place: &str) {
    let [old, new] = [old, new].map(|text| {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        reader.records().map(Result::unwrap).collect::<Vec<_>>()
    });
    assert_eq!(old.len(), new.len(), "{place}");
    for (column, title) in old[0].iter().enumerate() {
        assert_eq!(new[0].get(column), Some(title), "{place}");
        for (old, new) in old.iter().zip(&new).filter(|_| !is_revised(&format!("{place}/{title}"))) {
            let (old, new) = (&old[column], &new[column]);
            let close = old.parse().ok().zip(new.parse().ok()).is_some_and(|(old, new)| is_close(old, new));
            assert!(close || old == new, "{place}, {title}: {old}, {new}");
        }
    }
}

fn assert_summaries_kept(space: &Workspace, old: &str, new: &str) {
    let json = |folder| serde_json::from_str(&space.read(&format!("{folder}/summary.json"))).unwrap();
    assert_kept(&json(old), &json(new), old);
    for file in ["summary.csv", "per_user.csv"].into_iter().filter(|file| space.path(old).join(file).exists())
    {
        let [before, after] = [old, new].map(|folder| space.read(&format!("{folder}/{file}")));
        assert_columns_kept(&before, &after, &format!("{old}/{file}"));
    }
}

#[test]
fn every_table_exports_as_it_did() {
    let space = released();
    let expected = space.read("exports.txt");
    assert_eq!(expected.lines().count(), 6 * TABLES.len());
    for line in expected.lines() {
        let [trace, table, titles, checksum] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let text = space.table(trace, table);
        assert_eq!(text.lines().next(), Some(titles));
        assert_eq!(crc32fast::hash(text.as_bytes()).to_string(), checksum, "{line}");
    }
}

#[test]
fn every_folder_is_reported_inspected_and_replayed() {
    let space = released();
    for (folder, policy) in
        [("lifetime", "frugal"), ("sweep", "optimal"), ("shard-1", "crsa"), ("killed", "mpa")]
    {
        let before = fs::read(space.path(folder).join("summary.json")).ok();
        assert!(space.ok(&format!("report {folder}")).stdout.contains(policy));
        assert!(space.read(&format!("{folder}/report.html")).contains(policy));
        assert_eq!(fs::read(space.path(folder).join("summary.json")).ok(), before);
        let trace = if folder == "sweep" { "sweep/point-001" } else { folder };
        assert!(space.ok(&format!("inspect {trace}")).stdout.contains("written by: wpcn-sim 0.1.0"));
        assert!(space.ok(&format!("inspect {trace} --frame 0")).stdout.contains("sends"));
        assert!(number(&space.json(&format!("replay {trace}")), "/checked/transmissions") > 50.0);
    }
    for (line, file) in [("check lifetime.ron", "check.json"), ("replay lifetime", "replay.json")] {
        assert_kept(&serde_json::from_str(&space.read(file)).unwrap(), &space.json(line), file);
    }
}

#[test]
fn a_seed_gives_the_same_channels_schedules_keys_and_columns() {
    let space = released();
    for (old, command, traces) in [
        ("lifetime", "run lifetime.ron", &[""][..]),
        ("lifetime", "run lifetime/scenario.ron", &[""]),
        ("lifetime", "replay lifetime --set seed=1", &[""]),
        ("sweep", "run sweep/scenario.ron", &["/point-000", "/point-001"]),
        ("shard-1", "run shards.ron --shard 1/2", &[""]),
    ] {
        space.ok(&format!("{command} --out new --force"));
        assert_summaries_kept(&space, old, "new");
        for (trace, table) in traces.iter().flat_map(|trace| TABLES.map(|table| (trace, table))) {
            let [old, new] = [old, "new"].map(|folder| space.table(&format!("{folder}{trace}"), table));
            assert_columns_kept(&old, &new, &format!("{command}: {table}"));
        }
    }
}

#[test]
fn shards_merge_with_each_other_and_with_new_ones() {
    let space = released();
    space.ok("run shards.ron --shard 1/2 --out new-1");
    for second in ["shard-1", "new-1"] {
        space.ok(&format!("merge shard-0 {second} --out whole --force"));
        assert_summaries_kept(&space, "merged", "whole");
        assert_eq!(number(&space.json("replay whole"), "/checked/replications"), 4.0);
    }
}

#[test]
fn a_killed_run_is_recovered_whole() {
    let space = released();
    let before = TABLES.map(|table| space.table("killed", table));
    assert!(space.ok("recover killed").stdout.contains("Recovered 1 finished"));
    assert!(space.ok("inspect killed").stdout.contains("status: interrupted"));
    assert_eq!(TABLES.map(|table| space.table("killed", table)), before);
    assert_eq!(number(&space.json("replay killed"), "/checked/transmissions"), 91.0);
}

#[test]
fn an_old_verdict_is_drawn_again_or_marked() {
    let space = released();
    let again = space.ok("report lifetime");
    assert!(again.stderr.contains("earlier release") && !again.stdout.contains("keeps the most users alive"));
    fs::remove_file(space.path("lifetime/replications.jsonl")).unwrap();
    assert!(space.ok("report lifetime").stdout.contains("This verdict is from wpcn-sim 0.1.0"));
}

#[test]
fn a_finished_folder_grows() {
    let space = released();
    let grown = space.json("run lifetime.ron --replications 5 --out lifetime --resume");
    let whole = space.json("run lifetime.ron --replications 5 --out whole");
    // The first three replications did not record it, and a figure from the other two would mislead.
    assert!(grown["policies"][0]["air_time_s"].is_null());
    assert_eq!(grown["policies"][0]["lifetime"]["died"], whole["policies"][0]["lifetime"]["died"]);
    assert_columns_kept(&space.table("lifetime", "frames"), &space.table("whole", "frames"), "frames");
}
