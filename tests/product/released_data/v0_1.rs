//! What 0.1.0 saved.

use std::fs;

use super::{
    assert_columns_kept, assert_exports_kept, assert_kept, assert_summaries_kept, released,
};
use crate::workspace::{TABLES, number};

#[test]
fn every_table_exports_as_it_did() {
    assert_exports_kept(&released("0.1.0"));
}

#[test]
fn every_folder_is_reported_inspected_and_replayed() {
    let space = released("0.1.0");
    for (folder, policy) in [
        ("lifetime", "frugal"),
        ("sweep", "optimal"),
        ("shard-1", "crsa"),
        ("killed", "mpa"),
    ] {
        let before = fs::read(space.path(folder).join("summary.json")).ok();
        assert!(
            space
                .ok(&format!("report {folder}"))
                .stdout
                .contains(policy)
        );
        assert!(
            space
                .read(&format!("{folder}/report.html"))
                .contains(policy)
        );
        assert_eq!(
            fs::read(space.path(folder).join("summary.json")).ok(),
            before
        );
        let trace = if folder == "sweep" {
            "sweep/point-001"
        } else {
            folder
        };
        assert!(
            space
                .ok(&format!("inspect {trace}"))
                .stdout
                .contains("written by: wpcn-sim 0.1.0")
        );
        assert!(
            space
                .ok(&format!("inspect {trace} --frame 0"))
                .stdout
                .contains("sends")
        );
        assert!(
            number(
                &space.json(&format!("replay {trace}")),
                "/checked/transmissions"
            ) > 50.0
        );
    }
    for (line, file) in [
        ("check lifetime.ron", "check.json"),
        ("replay lifetime", "replay.json"),
    ] {
        assert_kept(
            &serde_json::from_str(&space.read(file)).unwrap(),
            &space.json(line),
            file,
        );
    }
}

#[test]
fn a_seed_gives_the_same_channels_schedules_keys_and_columns() {
    let space = released("0.1.0");
    for (old, command, traces) in [
        ("lifetime", "run lifetime.ron", &[""][..]),
        ("lifetime", "run lifetime/scenario.ron", &[""]),
        ("lifetime", "replay lifetime --set seed=1", &[""]),
        (
            "sweep",
            "run sweep/scenario.ron",
            &["/point-000", "/point-001"],
        ),
        ("shard-1", "run shards.ron --shard 1/2", &[""]),
    ] {
        space.ok(&format!("{command} --out new --force"));
        assert_summaries_kept(&space, old, "new");
        for (trace, table) in traces
            .iter()
            .flat_map(|trace| TABLES.map(|table| (trace, table)))
        {
            let [old, new] =
                [old, "new"].map(|folder| space.table(&format!("{folder}{trace}"), table));
            assert_columns_kept(&old, &new, &format!("{command}: {table}"));
        }
    }
}

#[test]
fn shards_merge_with_each_other_and_with_new_ones() {
    let space = released("0.1.0");
    space.ok("run shards.ron --shard 1/2 --out new-1");
    for second in ["shard-1", "new-1"] {
        space.ok(&format!("merge shard-0 {second} --out whole --force"));
        assert_summaries_kept(&space, "merged", "whole");
        assert_eq!(
            number(&space.json("replay whole"), "/checked/replications"),
            4.0
        );
    }
}

#[test]
fn a_killed_run_is_recovered_whole() {
    let space = released("0.1.0");
    let before = TABLES.map(|table| space.table("killed", table));
    assert!(
        space
            .ok("recover killed")
            .stdout
            .contains("Recovered 1 finished")
    );
    assert!(
        space
            .ok("inspect killed")
            .stdout
            .contains("status: interrupted")
    );
    assert_eq!(TABLES.map(|table| space.table("killed", table)), before);
    assert_eq!(
        number(&space.json("replay killed"), "/checked/transmissions"),
        91.0
    );
}

#[test]
fn an_old_verdict_is_drawn_again_or_marked() {
    let space = released("0.1.0");
    let again = space.ok("report lifetime");
    assert!(
        again.stderr.contains("earlier release")
            && !again.stdout.contains("keeps the most users alive")
    );
    fs::remove_file(space.path("lifetime/replications.jsonl")).unwrap();
    assert!(
        space
            .ok("report lifetime")
            .stdout
            .contains("This verdict is from wpcn-sim 0.1.0")
    );
}

#[test]
fn a_finished_folder_grows() {
    let space = released("0.1.0");
    let grown = space.json("run lifetime.ron --replications 5 --out lifetime --resume");
    let whole = space.json("run lifetime.ron --replications 5 --out whole");
    // The first three replications did not record it, and a figure from the other two would
    // mislead.
    assert!(grown["policies"][0]["air_time_s"].is_null());
    assert_eq!(
        grown["policies"][0]["lifetime"]["died"],
        whole["policies"][0]["lifetime"]["died"]
    );
    assert_columns_kept(
        &space.table("lifetime", "frames"),
        &space.table("whole", "frames"),
        "frames",
    );
}
