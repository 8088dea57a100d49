//! Replications of different releases are summed only where that gives what a fresh run would.

use serde_json::{Value, json};

use crate::workspace::{Workspace, contents};

/// Changes a field of the heading of a folder's journal.
fn set_heading(space: &Workspace, folder: &str, field: &str, value: Value) {
    let file = format!("{folder}/replications.jsonl");
    let journal = space.read(&file);
    let (line, outcomes) = journal.split_once('\n').unwrap();
    let (_, mut heading): (u32, Value) = serde_json::from_str(line).unwrap();
    heading[field] = value;
    let checksum = crc32fast::hash(heading.to_string().as_bytes());
    space.write(&file, format!("[{checksum},{heading}]\n{outcomes}"));
}

/// Every figure of `mixed` must be that of `fresh`, or be left out. It returns how many are equal.
#[track_caller]
fn count_equal(mixed: &Value, fresh: &Value, place: &str) -> usize {
    let mut equal = 0;
    match mixed {
        Value::Object(fields) => {
            for (key, value) in fields {
                equal += count_equal(value, &fresh[key], &format!("{place}/{key}"));
            }
        }
        Value::Array(items) => {
            for (at, item) in items.iter().enumerate() {
                equal += count_equal(item, &fresh[at], &format!("{place}/{at}"));
            }
        }
        Value::Number(number) => {
            let found = number.as_f64().unwrap();
            let is_count = place.ends_with("backlog_misses") || place.ends_with("timeless_frames");
            if is_count {
                assert_eq!(found, 0.0, "{place}");
                return 0;
            }
            // The merged study has queues, and a note says what they do to this figure.
            if place.starts_with("both") && place.ends_with("different_users") {
                return 0;
            }
            let expected = fresh.as_f64().unwrap_or(f64::NAN);
            let is_close = (found - expected).abs() <= 1e-8 * expected.abs() + 1e-15;
            assert!(is_close, "{place}: {found}, {expected}");
            equal += 1;
        }
        Value::Null | Value::Bool(_) | Value::String(_) => {}
    }
    equal
}

#[test]
fn figures_that_the_first_release_lacks_are_left_out_and_the_others_are_a_fresh_runs() {
    let space = Workspace::new();
    space.copy_data("v0.1.0", ".");
    space.ok("run shards.ron --shard 0/2 --out new-0");
    let grown = "run lifetime.ron --replications 5";
    let grown_sweep = "run sweep.ron --replications 8";
    for (mixing, fresh, summary) in [
        (
            format!("{grown} --resume --out lifetime"),
            grown,
            "lifetime",
        ),
        (
            format!("{grown_sweep} --resume --out sweep"),
            grown_sweep,
            "sweep/point-001",
        ),
        (
            "merge new-0 shard-1 --out both".to_owned(),
            "run shards.ron",
            "both",
        ),
    ] {
        let notes = space.ok(&mixing).stderr;
        let note = "wpcn-sim 0.1.0 did not record air time";
        assert_eq!(notes.matches(note).count(), 1, "{notes}");
        assert_eq!(notes.contains("`different_users`"), summary == "both");
        space.ok(&format!("{fresh} --out fresh --force"));
        let policies = |folder: &str| {
            let text = space.read(&format!("{folder}/summary.json"));
            serde_json::from_str::<Value>(&text).unwrap()["policies"].take()
        };
        let inner = summary.find('/').map_or("", |at| &summary[at..]);
        let expected = policies(&format!("fresh{inner}"));
        assert!(count_equal(&policies(summary), &expected, summary) > 100);
        let mixed = &policies(summary)[0];
        assert!(mixed["air_time_s"].is_null() && mixed["versus_bound"]["worst"].is_null());
    }
    // The merged folder is known to hold old replications, although its first shard is new.
    let notes = space
        .ok("run shards.ron --replications 5 --out both --resume")
        .stderr;
    assert!(notes.contains("0.1.0 did not record"), "{notes}");
}

#[test]
fn a_folder_whose_results_were_corrected_is_refused_and_left_as_it_is() {
    let space = Workspace::new();
    for (study, why, old_shards_merge) in [
        ("eventful.ron --stop-at-first-death", "first miss", false),
        ("paper --policy psa", "frame of a death", true),
        ("eventful.ron --policy search(effort:1)", "`search`", true),
    ] {
        let study = format!("run {study} --frames 2 --replications 2 --trace off");
        let run = |options: &str| space.ok(&format!("{study} {options} --force"));
        run("--vary seed=1,2 --out sweep");
        run("--shard 0/2 --out a");
        run("--shard 1/2 --out b");
        run("--out single");
        for folder in ["single", "sweep/point-001", "b"] {
            set_heading(&space, folder, "program_version", json!("0.1.0"));
        }
        let before = contents(&space.path(""));
        let larger = study.replace("--replications 2", "--replications 3");
        for line in [
            format!("{larger} --out single --resume"),
            format!("{larger} --vary seed=1,2,3 --out sweep --resume"),
            "merge a b --out merged --force".to_owned(),
        ] {
            space.fails(&line, 2, &["wpcn-sim 0.1.0", why, "--force"]);
        }
        assert!(contents(&space.path("")) == before, "{study}");

        set_heading(&space, "a", "program_version", json!("0.1.0"));
        let (status, _) = space.attempt("merge a b --out merged --force");
        assert_eq!(status == Some(0), old_shards_merge, "{study}");
    }
}

#[test]
fn a_folder_of_a_later_revision_is_refused() {
    let space = Workspace::new();
    let study = "run eventful.ron --frames 2 --trace off --out out";
    space.ok(study);
    set_heading(&space, "out", "engine_revision", json!(1000));
    space.fails(&format!("{study} --resume"), 2, &["a later release"]);
    space.fails("merge out --out merged", 2, &["a later release"]);
}
