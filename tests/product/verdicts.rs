//! Verdicts of real studies: the margin, the order of the policies, and radios that differ.

use std::fs;

use serde_json::{Value, json};

use crate::workspace::{Workspace, assert_within, number};

/// `mpa` delivers a few hundredths of a point more than `psa`, with far longer schedules.
const BARELY_MORE: &str = "run charged --seed 9 --set topology.cells=5 --set harvester=None \
    --set consumption.idle=1uW --set channel.fading=None --set battery.initial=15uJ \
    --policy psa --policy mpa --frames 2000 --replications 20 --stop-at-first-death --trace off";

/// Sharing slots saves `psa` about half of the time.
const FASTER: &str = "run charged --policy mpa --policy psa --replications 8 --trace off \
    --set topology.cells=3 --set battery.initial=1mJ";

fn sentence(summary: &Value, place: usize) -> &str {
    summary["verdict"][place].as_str().unwrap()
}

#[test]
fn a_significant_difference_that_is_too_small_to_matter_does_not_win() {
    let summary = Workspace::new().json(BARELY_MORE);
    let difference = "/policies/1/versus_baseline/delivery_difference";
    assert_within(number(&summary, &format!("{difference}/low")), 1e-6, 1e-3);
    assert_within(number(&summary, &format!("{difference}/value")), 1e-6, 1e-3);
    assert!(sentence(&summary, 0).starts_with("psa is the winner. psa has shorter schedules"));
    assert!(sentence(&summary, 2).contains("only from 0.1 points in a share, or 1% in another"));
    assert_eq!(
        summary["judgement"]["margin"],
        json!({"share": 0.001, "relative": 0.01})
    );
    assert_eq!(summary["judgement"]["margin_decides"], true);
}

#[test]
fn each_point_of_a_sweep_has_its_own_margin() {
    let space = Workspace::new();
    let sweep = space.json(&format!(
        "{FASTER} --vary statistics.margin=2%,90% --out out"
    ));
    assert_eq!(sweep["points"][0]["winner"], "psa");
    assert_eq!(sweep["points"][1]["judgement"]["ruling"], "tie");
    assert_eq!(
        sweep["policies"][1]["schedule_length_s"],
        sweep["policies"][3]["schedule_length_s"]
    );
    assert!(sentence(&sweep, 2).starts_with("The margin decides at 1 of 2 points."));
    let apart = space.json(&format!(
        "{FASTER} --set statistics.margin=90% --set statistics.relative_margin=2%"
    ));
    assert_eq!(apart["winner"], "psa");
    space.fails(
        &format!("{FASTER} --set statistics.margin=5"),
        2,
        &["statistics.margin", "below 1"],
    );
}

#[test]
fn merged_shards_and_a_report_keep_the_margin() {
    let space = Workspace::new();
    for shard in 0..2 {
        space.ok(&format!(
            "{FASTER} --set statistics.margin=90% --shard {shard}/2 --out shard-{shard}"
        ));
    }
    let rule = "only from 90 points in a share, or 90% in another";
    assert!(
        space
            .ok("merge shard-0 shard-1 --out whole")
            .stdout
            .contains(rule)
    );
    fs::remove_file(space.path("whole/summary.json")).unwrap();
    assert!(space.ok("report whole").stdout.contains(rule));
}

#[test]
fn policies_on_different_radios_are_said_to_be() {
    let space = Workspace::new();
    let study = "run charged --replications 3 --trace off --set topology.cells=2 --policy crsa";
    let mixed = format!("{study} --policy psa --policy 'mcns(rate: Constant, label: m)'");
    let note = "The policies use different radios, so this compares radios as well as schedulers: \
                the constant rate for crsa and m; Shannon's rate for psa.";
    let summary = space.json(&mixed);
    assert_eq!(sentence(&summary, 1), note);
    assert_eq!(summary["policies"][2]["rate"], "Constant");
    assert!(
        space
            .ok(&format!("{mixed} --vary seed=1,2"))
            .stdout
            .contains(note)
    );
    assert!(
        !space
            .ok(&format!("{study} --policy fixed-power"))
            .stdout
            .contains("radios")
    );
}
