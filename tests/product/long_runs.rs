//! Replications that are too long to lose: checkpoints, partial reports, durations and thin traces.

use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::workspace::{Workspace, assert_close, number};

/// Starts the command, and kills it once all of `files` exist.
fn kill_once_saved(space: &Workspace, line: &str, files: &[&str]) {
    let mut child = space
        .command(line)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let started = Instant::now();
    while !files.iter().all(|file| space.path(file).exists()) {
        assert!(
            child.try_wait().unwrap().is_none(),
            "it ended before it saved {files:?}"
        );
        assert!(started.elapsed() < Duration::from_secs(60));
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
fn killed_replications_go_on_from_their_checkpoints_and_end_as_unbroken_ones() {
    let space = Workspace::new();
    let study = "run lifetime --replications 2 --threads 2 --duration 3h --trace every:50 --set radio.hap_power=1W";
    kill_once_saved(
        &space,
        &format!("{study} --out broken"),
        &[
            "broken/checkpoint-000000.state",
            "broken/checkpoint-000001.state",
        ],
    );
    let report = space.ok("report broken").stdout;
    assert!(
        report.contains("partial: 0 of 2 replications")
            && report.contains("cover 2 unfinished replications"),
        "{report}"
    );

    let notes = space.ok(&format!("{study} --out broken --resume")).stderr;
    assert!(
        (0..2).all(|replication| notes
            .contains(&format!("replication {replication} continues from frame"))),
        "{notes}"
    );
    space.ok(&format!("{study} --out whole"));
    space.assert_same("whole", "broken");
    assert!(
        std::fs::read_dir(space.path("broken"))
            .unwrap()
            .all(|file| !file
                .unwrap()
                .file_name()
                .to_string_lossy()
                .contains("checkpoint"))
    );
}

#[test]
fn a_damaged_checkpoint_is_not_trusted_and_the_restart_is_announced() {
    let space = Workspace::new();
    let study =
        "run lifetime --replications 1 --threads 1 --duration 3h --trace every:1000 --out out";
    kill_once_saved(&space, study, &["out/checkpoint-000000.state"]);
    let mut bytes = std::fs::read(space.path("out/checkpoint-000000.state")).unwrap();
    bytes[900] ^= 1;
    space.write("out/checkpoint-000000.state", bytes);
    let notes = space.ok(&format!("{study} --resume")).stderr;
    assert!(
        notes.contains(
            "replication 0 starts again from frame 0, and its part of the trace is discarded"
        ),
        "{notes}"
    );
}

#[test]
fn a_duration_is_a_count_of_periods() {
    let space = Workspace::new();
    let frames =
        |options: &str| number(&space.json(&format!("check lifetime {options}")), "/frames");
    assert_eq!(
        [
            frames("--duration 30d"),
            frames("--duration 0.3s"),
            frames("--duration 0.31s")
        ],
        [25_920_000.0, 3.0, 4.0]
    );
    space.write(
        "day.ron",
        "(frames: (timing: Periodic(\"1 min\"), duration: \"1 d\"))",
    );
    assert_eq!(
        [
            &space.json("check day.ron")["frames"],
            &space.json("check day.ron --frames 7")["frames"]
        ],
        [1440, 7]
    );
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
    // Ambient power gives the full trace the columns of format version 2, which a thin one always has.
    let study = "run eventful.ron --frames 60 --set ambient.power=1nW";
    space.ok(&format!("{study} --trace full --out full"));
    space.ok(&format!("{study} --trace every:7 --out thin"));
    let is_vital = |line: &str| line.contains("death") || line.contains("restart");
    assert!(space.table("thin", "events").lines().any(is_vital));
    for table in ["channels", "energy", "transmissions", "events", "misses"] {
        let full = space.table("full", table);
        let frame = full
            .lines()
            .next()
            .unwrap()
            .split(',')
            .position(|title| title == "frame")
            .unwrap();
        let is_kept = |line: &&str| {
            line.split(',')
                .nth(frame)
                .unwrap()
                .parse::<u32>()
                .map_or(true, |frame| frame % 7 == 0)
                || (table == "events" && is_vital(line))
        };
        assert!(
            full.lines()
                .filter(is_kept)
                .eq(space.table("thin", table).lines()),
            "{table}"
        );
    }
    assert_eq!(
        (
            space.read("full/summary.json"),
            space.table("full", "ledger")
        ),
        (
            space.read("thin/summary.json"),
            space.table("thin", "ledger")
        )
    );
    space.fails("replay thin", 2, &["not full"]);
    space.fails(
        "check eventful.ron --set channel.recorded=thin/trace.h5",
        2,
        &["only some frames"],
    );
    let delivered = |folder: &str| {
        number(
            &space.json(&format!("replay {folder} --policy mpa")),
            "/policies/0/delivery_ratio",
        )
    };
    assert_close(delivered("thin"), delivered("full"));
}

#[test]
fn a_study_that_cannot_fit_in_memory_is_refused_before_it_starts() {
    let space = Workspace::new();
    let study = "paper --replications 100000000 --frames 1000 --trace off";
    assert!(
        number(&space.json(&format!("check {study}")), "/memory_bytes") > 1e8 * 4.0 * 1000.0 * 8.0
    );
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
