//! Replications that are too long to lose: checkpoints, partial reports, durations and thin traces.

use rustix::process::Signal;

use crate::pacer::{self, PACED};
use crate::workspace::{Workspace, assert_close, assert_within, number};

#[test]
fn killed_replications_go_on_from_their_checkpoints_and_end_as_unbroken_ones() {
    let space = pacer::workspace();
    let study = format!("run eventful.ron {PACED} --replications 2 --threads 2 --trace every:5");
    let mut run = pacer::start(&space, 0, &format!("{study} --out broken"));
    run.wait_for("broken/checkpoint-000000.state");
    run.wait_for("broken/checkpoint-000001.state");
    run.stop(Signal::KILL);
    let report = space.ok("report broken").stdout;
    assert!(
        report.contains("partial: 0 of 2 replications")
            && report.contains("cover 2 unfinished replications"),
        "{report}"
    );

    let notes = space.ok(&format!("{study} --out broken --resume")).stderr;
    for replication in 0..2 {
        let note = format!("replication {replication} continues from frame");
        assert!(notes.contains(&note), "{notes}");
    }
    space.ok(&format!("{study} --out whole"));
    space.assert_same("whole", "broken");
    for file in std::fs::read_dir(space.path("broken")).unwrap() {
        let name = file.unwrap().file_name();
        assert!(!name.to_string_lossy().contains("checkpoint"));
    }
}

#[test]
fn a_duration_is_a_count_of_periods() {
    let space = Workspace::new();
    space.write(
        "day.ron",
        "(frames: (timing: Periodic(\"1 min\"), duration: \"1 d\"))",
    );
    for (study, frames) in [
        ("lifetime --duration 30d", 25_920_000),
        ("lifetime --duration 0.3s", 3),
        ("lifetime --duration 0.31s", 4),
        ("day.ron", 1440),
        ("day.ron --frames 7", 7),
    ] {
        assert_eq!(space.json(&format!("check {study}"))["frames"], frames);
    }
    space.fails("check paper --duration 1h", 2, &["--duration", "Periodic"]);
    space.fails(
        "check lifetime --duration 10000d",
        2,
        &["--duration", "4294967295"],
    );
}

#[test]
fn a_thin_trace_has_every_nth_frame_of_the_full_one_and_all_deaths_and_restarts() {
    let space = Workspace::new();
    // Ambient power gives the full trace the columns of format version 2, as a thin one has.
    let study = "run eventful.ron --replications 3 --frames 60 --set ambient.power=1nW";
    space.ok(&format!("{study} --trace full --out full"));
    space.ok(&format!("{study} --trace every:7 --out thin"));
    let is_vital = |line: &str| line.contains("death") || line.contains("restart");
    assert!(space.table("thin", "events").lines().any(is_vital));
    for table in ["channels", "energy", "transmissions", "events", "misses"] {
        let full = space.table("full", table);
        let mut lines = full.lines();
        let titles = lines.next().unwrap();
        let column = titles
            .split(',')
            .position(|title| title == "frame")
            .unwrap();
        let mut expected = vec![titles];
        for line in lines {
            let frame: u32 = line.split(',').nth(column).unwrap().parse().unwrap();
            if frame.is_multiple_of(7) || (table == "events" && is_vital(line)) {
                expected.push(line);
            }
        }
        assert!(space.table("thin", table).lines().eq(expected), "{table}");
    }
    assert!(space.read("full/summary.json") == space.read("thin/summary.json"));
    assert!(space.table("full", "ledger") == space.table("thin", "ledger"));
    space.fails("replay thin", 2, &["not full"]);
    space.fails(
        "check eventful.ron --set channel.recorded=thin/trace.h5",
        2,
        &["only some frames"],
    );
    let delivered = |folder: &str| {
        let summary = space.json(&format!("replay {folder} --policy mpa"));
        number(&summary, "/policies/0/delivery_ratio")
    };
    assert_close(delivered("thin"), delivered("full"));
}

#[test]
fn a_thin_trace_is_about_as_large_as_check_says() {
    let space = Workspace::new();
    // Users die in the second case, and then send nothing more.
    for power in ["3W", "30mW"] {
        let study = format!(
            "lifetime --policy psa --replications 1 --frames 1500 --trace every:3 \
             --set battery.initial=10uJ --set radio.hap_power={power}"
        );
        let likely = number(&space.json(&format!("check {study}")), "/trace_bytes");
        space.ok(&format!("run {study} --out {power}"));
        let size = space.path(power).join("trace.h5").metadata().unwrap().len();
        assert_within(size as f64, likely / 2.0, likely * 1.25);
    }
    assert!(space.table("30mW", "events").contains("death"));
}

#[test]
fn a_study_that_cannot_fit_in_memory_is_refused_before_it_starts() {
    let space = Workspace::new();
    let study = "paper --replications 100000000 --frames 1000 --trace off";
    let checked = space.json(&format!("check {study}"));
    assert!(number(&checked, "/memory_bytes") > 1e8 * 4.0 * 1000.0 * 8.0);
    space.fails(
        &format!("run {study} --out out"),
        2,
        &["of memory", "fewer replications"],
    );
    assert!(!space.path("out").exists());
}

#[test]
fn queues_count_towards_the_memory_of_a_study() {
    let space = Workspace::new();
    let study = "lifetime --policy psa --replications 1 --trace off \
                 --set traffic.undelivered=Queue(buffer:1000000Gbit)";
    let memory = |options: &str| {
        let checked = space.json(&format!("check {study} {options}"));
        number(&checked, "/memory_bytes")
    };
    assert!(memory("--duration 10h") < 31e6);
    // Each of the 20 users may have to remember the time of half of its 360,000 frames.
    let irregular = "--set traffic.arrivals=Poisson(0.5)";
    assert!(memory(&format!("{irregular} --duration 10h")) > 30e6 + 20.0 * 180_000.0 * 8.0);
    space.fails(
        &format!("run {study} {irregular} --duration 4000d --set topology.users_per_cell=500"),
        2,
        &["for their queues", "smaller traffic.undelivered.buffer"],
    );
}
