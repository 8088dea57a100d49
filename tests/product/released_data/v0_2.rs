//! What 0.2.0 saved: traces of version 2, checkpoints, and the answers of `size`.

use std::fs;

use super::{
    assert_columns_kept, assert_exports_kept, assert_kept, assert_summaries_kept, released,
};
use crate::workspace::{TABLES, number, remove_later_figures};

#[test]
fn every_table_exports_as_it_did() {
    assert_exports_kept(&released("0.2.0"));
}

#[test]
fn every_folder_is_reported_inspected_and_replayed() {
    let space = released("0.2.0");
    for (folder, policy) in [
        ("devices", "fixed-power"),
        ("duplex", "half"),
        ("shard-1", "mcns"),
        ("adaptive", "adaptive"),
        ("killed", "frugal"),
    ] {
        let summary = space.path(folder).join("summary.json");
        let before = fs::read(&summary).ok();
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
        assert_eq!(fs::read(&summary).ok(), before);
    }
    for trace in ["devices", "duplex/point-001", "shard-1"] {
        assert!(
            space
                .ok(&format!("inspect {trace}"))
                .stdout
                .contains("written by: wpcn-sim 0.2.0")
        );
        assert!(
            space
                .ok(&format!("inspect {trace} --frame 0"))
                .stdout
                .contains("frame 0")
        );
        assert!(
            number(
                &space.json(&format!("replay {trace}")),
                "/checked/transmissions"
            ) > 30.0
        );
    }
    for (line, file) in [
        ("check devices.ron", "check.json"),
        ("replay devices", "replay.json"),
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
    let space = released("0.2.0");
    for (old, command, traces) in [
        ("devices", "run devices.ron", &[""][..]),
        ("devices", "run devices/scenario.ron", &[""]),
        ("devices", "replay devices --set seed=1", &[""]),
        (
            "duplex",
            "run duplex/scenario.ron",
            &["/point-000", "/point-001"],
        ),
        ("shard-1", "run shard-1/scenario.ron --shard 1/2", &[""]),
    ] {
        space.ok(&format!("{command} --out new --force"));
        assert_summaries_kept(&space, old, "new");
        for trace in traces {
            for table in TABLES {
                let before = space.table(&format!("{old}{trace}"), table);
                let after = space.table(&format!("new{trace}"), table);
                assert_columns_kept(&before, &after, &format!("{command}: {table}"));
            }
        }
    }
}

#[test]
fn shards_merge_with_each_other_and_with_new_ones() {
    let space = released("0.2.0");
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
fn a_killed_run_goes_on_from_its_checkpoint_and_ends_as_an_unbroken_one() {
    let space = released("0.2.0");
    assert!(
        space
            .ok("report killed")
            .stdout
            .contains("1 unfinished replication")
    );
    let notes = space.ok("run killed.ron --out killed --resume").stderr;
    assert!(
        notes.contains("replication 0 continues from frame"),
        "{notes}"
    );
    assert_summaries_kept(&space, "unbroken", "killed");
}

#[test]
fn a_finished_folder_grows() {
    let space = released("0.2.0");
    space.ok("run devices.ron --replications 5 --out devices --resume");
    space.ok("run devices.ron --replications 5 --out whole");
    // The old replications lack the curve of uptime and the lowest voltage, so those are left out.
    let read = |folder: &str| -> serde_json::Value {
        serde_json::from_str(&space.read(&format!("{folder}/summary.json"))).unwrap()
    };
    assert!(read("devices")["policies"][0]["lifetime"]["alive"][0]["uptime"].is_null());
    assert!(read("devices")["policies"][0]["lifetime"]["lowest_voltage_v"].is_null());
    let mut whole = read("whole");
    for policy in whole["policies"].as_array().unwrap() {
        let lifetime = &policy["lifetime"];
        assert!(lifetime["lowest_voltage_v"].is_number());
        let curve = lifetime["alive"].as_array().unwrap();
        assert!(curve.iter().all(|point| point["uptime"].is_object()));
    }
    remove_later_figures(&mut whole);
    space.write("whole/summary.json", whole.to_string());
    let table = space.read("whole/summary.csv");
    let without_voltage = table.lines().map(|row| row.rsplit_once(',').unwrap().0);
    space.write(
        "whole/summary.csv",
        without_voltage.collect::<Vec<_>>().join("\n"),
    );
    assert_summaries_kept(&space, "whole", "devices");
}

#[test]
fn the_answer_of_a_search_still_runs_and_keeps_its_keys() {
    let space = released("0.2.0");
    let old: serde_json::Value = serde_json::from_str(&space.read("size/size.json")).unwrap();
    let at_answer = space.json("run size/scenario.ron --out answer");
    assert!(number(&at_answer, "/policies/0/delivery_ratio") >= 0.5);
    let new = space.json(
        "size devices.ron --policy psa --replications 30 --set statistics.foresight=false \
         --find radio.hap_power=1mW..10W --goal delivered>=50% --out new",
    );
    for pointer in ["", "/answers/0", "/answers/0/meets"] {
        for key in old.pointer(pointer).unwrap().as_object().unwrap().keys() {
            assert!(
                new.pointer(&format!("{pointer}/{key}")).is_some(),
                "{pointer}/{key} is gone"
            );
        }
    }
    // A corrected interval may move the answer by a step of the search.
    assert!((number(&new, "/value") / number(&old, "/value") - 1.0).abs() < 0.1);
}

#[test]
fn an_old_verdict_is_drawn_again_with_the_radios_of_its_policies() {
    let again = released("0.2.0").ok("report devices");
    assert!(again.stderr.contains("earlier release"));
    assert!(
        again
            .stdout
            .contains("the constant rate for crsa and fixed-power"),
        "{}",
        again.stdout
    );
}

#[test]
fn a_study_with_the_earlier_adaptive_is_not_resumed() {
    let space = released("0.2.0");
    fs::remove_file(space.path("adaptive/summary.json")).unwrap();
    space.fails(
        "run adaptive.ron --out adaptive --resume",
        2,
        &["0.2.0 had another rule for `adaptive`"],
    );
}
