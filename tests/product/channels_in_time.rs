//! `Jakes`, `Motion`, shadowing by distance and blockage, together with the rest of the product.

use crate::workspace::{Workspace, assert_within, number};

const STUDIES: [&str; 2] = [
    "walking.ron",
    "walking.ron --set channel.correlation=Jakes(0.5Hz)",
];

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("walking.ron", include_str!("../data/walking.ron"));
    space
}

#[test]
fn threads_shards_and_a_resume_change_nothing() {
    for study in STUDIES {
        let space = workspace();
        space.ok(&format!("run {study} --threads 1 --out whole"));
        space.ok(&format!("run {study} --threads 7 --out threaded"));
        for shard in 0..2 {
            space.ok(&format!("run {study} --shard {shard}/2 --out part{shard}"));
        }
        space.ok("merge part0 part1 --out merged");
        space.ok(&format!("run {study} --replications 2 --out resumed"));
        space.ok(&format!("run {study} --resume --out resumed"));
        for other in ["threaded", "merged", "resumed"] {
            space.assert_same("whole", other);
        }
        space.ok("replay whole");
    }
}

#[test]
fn a_what_if_replay_equals_a_fresh_run_and_refuses_other_channels() {
    let change = "--policy mpa --set battery.capacity=5uJ";
    for study in STUDIES {
        let space = workspace();
        // Two replications have their gains in the trace, and the others are drawn again.
        let study = format!("{study} --trace sample:2");
        space.ok(&format!("run {study} --out first"));
        space.ok(&format!("replay first {change} --out what-if"));
        space.ok(&format!("run {study} {change} --out fresh"));
        space.assert_same("what-if", "fresh");
        for set in ["channel.blockage.loss=3dB", "frames.timing=Periodic(1s)"] {
            space.fails(
                &format!("replay first --set {set} --out other"),
                2,
                &["fixed"],
            );
        }
    }
}

#[test]
fn blockage_works_on_top_of_recorded_gains() {
    let space = Workspace::new();
    space.write("gains.csv", format!("gain\n{}", "0.0001\n".repeat(2000)));
    // A blocked user is out of reach of the constant rate, and a clear one is not.
    let study = "run lifetime --policy crsa --frames 2000 --replications 1 \
                 --set channel.recorded.file=gains.csv \
                 --set topology=Random(cells:1,users_per_cell:1) --set traffic.demand=100bit \
                 --set consumption.idle=0";
    let blockage = "--set channel.blockage=(loss:100dB,blocked:0.1s,clear:0.3s)";
    let delivered = |line: &str| number(&space.json(line), "/policies/0/delivery_ratio");
    assert_eq!(delivered(study), 1.0);
    assert_within(
        delivered(&format!("{study} {blockage} --out first")),
        0.72,
        0.78,
    );
    space.ok("replay first");
    let told = space
        .ok("replay first --set battery.capacity=1mJ --out what-if")
        .stderr;
    assert!(!told.contains("do not affect the gains"), "{told}");
    assert!(space.table("first", "channels") == space.table("what-if", "channels"));
}

#[test]
fn impossible_channels_are_refused_by_name() {
    let space = Workspace::new();
    let blockage = "channel.blockage=(loss:1dB,blocked:1s,clear:1s)";
    for (options, parts) in [
        (
            "paper --set channel.correlation=Jakes(1Hz)",
            ["channel.correlation", "Periodic"],
        ),
        (
            &format!("paper --set {blockage}"),
            ["channel.blockage", "Periodic"],
        ),
        (
            &format!("lifetime --set {blockage} --set channel.blockage.clear=0"),
            ["channel.blockage.clear", "above 0"],
        ),
        (
            "lifetime --set channel.blockage=(loss:1dB,blocked:1s)",
            ["channel.blockage", "clear"],
        ),
        (
            "lifetime --set channel.correlation=Jakes(1e30)",
            ["channel.correlation", "Independent"],
        ),
        (
            "lifetime --set channel.correlation=Motion(915)",
            ["channel.correlation", "915 MHz"],
        ),
        (
            "stale --set channel.fading=Nakagami(2)",
            ["Rayleigh and Rician", "Independent"],
        ),
        (
            "lifetime --set channel.shadowing_drift=CorrelationDistance(0)",
            ["channel.shadowing_drift", "above 0"],
        ),
    ] {
        space.fails(&format!("check {options}"), 2, &parts);
    }
}

#[test]
fn a_sweep_over_different_choices_is_not_an_axis_of_their_numbers() {
    let value = |choices: &str| {
        let study = format!(
            "run stale --replications 1 --frames 2 --trace off --vary channel.correlation={choices}"
        );
        Workspace::new().json(&study)["points"][1]["settings"][0]["value"].as_f64()
    };
    assert_eq!(value("Jakes(1Hz),Jakes(2Hz)"), Some(2.0));
    assert_eq!(value("Doppler(1Hz),Jakes(2Hz)"), None);
}
