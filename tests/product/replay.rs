//! Checking a trace, asking "what if" on its channels, and looking into it.

use crate::workspace::{TABLES, Workspace, number};

/// Those of `eventful.ron`, and of the fixture.
const POLICIES: &str = "--policy psa --policy crsa --policy mcns --policy frugal";

#[test]
fn a_trace_replays_and_the_same_policies_reproduce_it_exactly() {
    let space = Workspace::new();
    for (level, notice) in [
        ("Full", "recorded channels"),
        ("Sample(2)", "2 of 6"),
        ("Frames", "regenerated from the seed"),
    ] {
        space.ok(&format!(
            "run eventful.ron --set trace={level} --out first --force"
        ));
        let again = space.ok(&format!(
            "replay first/trace.h5 {POLICIES} --out again --force"
        ));
        assert!(again.stderr.contains(notice), "{}", again.stderr);
        space.assert_same("first", "again");
    }
    space.fails("replay first", 2, &["no recorded decisions"]);
    space.ok("run eventful.ron --stop-at-first-death --bound --out stopped");
    assert_eq!(
        number(&space.json("replay stopped"), "/checked/replications"),
        6.0
    );
}

#[test]
fn what_if_equals_a_fresh_run_with_the_same_change() {
    let space = Workspace::new();
    let change = "--policy round-robin --set battery.capacity=2uJ \
                  --set harvester=Linear(0.3) --set frames.stop_at_first_death=false";
    space.ok("run eventful.ron --stop-at-first-death --out first");
    space.ok(&format!("replay first {change} --out what-if"));
    space.ok(&format!("run eventful.ron {change} --out fresh"));
    space.assert_same("what-if", "fresh");
}

#[test]
fn a_change_that_the_recorded_channels_would_ignore_is_refused() {
    let space = Workspace::new();
    space.ok("run eventful.ron --out first");
    for set in [
        "channel.fading=Rayleigh",
        "channel.path_loss.exponent=3",
        "topology.cell_radius=5",
        "seed=2",
        "mobility=Static",
        "frames.timing=Periodic(1s)",
    ] {
        space.fails(
            &format!("replay first --set {set}"),
            2,
            &[&format!("--set {set}"), "would ignore"],
        );
    }
    space.fails("replay first --frames 31", 2, &["more than the 30"]);
    space.fails(
        "replay first --policy psa --out first --force",
        2,
        &["own folder"],
    );
    space.fails(
        "replay first --set sweep=[(path:seed,values:[1,2])]",
        2,
        &["sweep"],
    );
    space.ok("run eventful.ron --vary seed=1,2 --out sweep");
    space.fails(
        "replay sweep/point-000 --policy psa --out sweep --force",
        2,
        &["own folder"],
    );
    space.fails("replay sweep", 2, &["point-000"]);
    assert!(!space.path("results").exists());
}

#[test]
fn inspect_summarises_a_trace_and_prints_a_frames_timeline() {
    let space = Workspace::new();
    space.ok("run lifetime --replications 2 --frames 300 --trace full --out out");
    let overview = space.ok("inspect out").stdout;
    assert!(
        overview.contains("status: complete")
            && overview.contains("2 finished")
            && overview.contains("frugal"),
        "{overview}"
    );
    let timeline = space.ok("inspect out --run 6 --frame 277").stdout;
    let sent = space.column("out", "transmissions", "user", |line| {
        line.starts_with("6,277,")
    });
    let mut shown = Vec::new();
    for (_, rest) in timeline.lines().filter_map(|line| line.split_once("sends")) {
        if let Some(Ok(user)) = rest.split_whitespace().next().map(str::parse::<f64>) {
            shown.push(user);
        }
    }
    let heading = "run 6 (mpa, replication 1), frame 277";
    assert!(timeline.starts_with(heading), "{timeline}");
    assert!(shown == sent && sent.len() > 5, "{timeline}");
    space.fails("inspect out --run 10", 2, &["10 runs"]);
}

/// Every release must open, replay and export this file. It is never made again.
#[test]
fn the_version_1_fixture_opens_whole_and_replays() {
    let space = Workspace::new();
    space.write("v1.h5", include_bytes!("../data/trace-v1.h5"));
    let checked = space.json("replay v1.h5");
    assert_eq!(checked["checked"]["replications"], 1);
    assert_eq!(checked["checked"]["frames"], 120);
    for table in TABLES {
        assert!(space.table("v1.h5", table).lines().count() > 1, "{table}");
    }
    space.ok(&format!("replay v1.h5 {POLICIES} --out again"));
    for table in ["frames", "transmissions"] {
        assert_eq!(
            space.table("again", table).lines().count(),
            space.table("v1.h5", table).lines().count()
        );
    }
}
