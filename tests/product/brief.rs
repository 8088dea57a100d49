//! The verdict and one table, on one screen.

use crate::workspace::{Workspace, number};

#[track_caller]
fn assert_fits(text: &str) {
    assert!(text.lines().count() < 25, "{text}");
    assert!(
        text.lines().all(|line| line.chars().count() <= 100),
        "{text}"
    );
}

#[test]
fn each_kind_of_study_gets_its_own_measures_after_the_verdict() {
    let space = Workspace::new();
    for (study, shown, left_out) in [
        (
            "lifetime --frames 600",
            ["users died", "delivered"],
            "length",
        ),
        (
            "powercast --frames 400",
            ["uptime", "packet interval"],
            "length",
        ),
        (
            "on-demand --frames 100",
            ["radiated power", "delivered"],
            "length",
        ),
        (
            "interference --bound",
            ["median length", "ratio to bound"],
            "died",
        ),
        (
            "outage --frames 1800 --policy psa",
            ["uptime", "longest outage"],
            "first death",
        ),
        (
            "bursty --frames 200",
            ["mean age", "delay"],
            "packet interval",
        ),
        ("near-far", ["throughput", "worst user"], "delivered"),
        (
            "lifetime --frames 50 --policy psa",
            ["users died", "packet interval"],
            "ratio",
        ),
    ] {
        let brief = space
            .ok(&format!(
                "run {study} --replications 4 --brief --out out --force"
            ))
            .stdout;
        assert_fits(&brief);
        let (verdict, table) = brief.split_once("\n\n").unwrap();
        let summary: serde_json::Value =
            serde_json::from_str(&space.read("out/summary.json")).unwrap();
        assert!(
            verdict
                .replace('\n', " ")
                .contains(summary["verdict"][0].as_str().unwrap()),
            "{brief}"
        );
        assert!(
            shown.iter().all(|part| table.contains(part)) && !table.contains(left_out),
            "{brief}"
        );
        assert_eq!(space.ok("report out --brief").stdout, brief);
    }
}

#[test]
fn a_pipe_gets_every_table_as_details_does() {
    let space = Workspace::new();
    let piped = space
        .ok("run lifetime --frames 50 --replications 2 --out out")
        .stdout;
    assert!(piped.contains("Energy and service") && piped.contains("length ratio"));
    assert_eq!(space.ok("report out --details").stdout, piped);
    space.fails("report out --brief --details", 2, &["cannot be used with"]);
}

#[test]
fn a_large_sweep_has_a_row_for_some_points_and_a_column_for_each_policy() {
    let space = Workspace::new();
    let long = "x".repeat(150);
    let study = format!(
        "interference --replications 2 --vary seed=linear(1,40,40) --policy psa --policy mpa(label:{long})"
    );
    let brief = space.ok(&format!("run {study} --brief --out out")).stdout;
    assert_fits(&brief);
    assert!(
        brief.contains("median length (") && brief.contains(" of 40 rows)"),
        "{brief}"
    );
    let summary = serde_json::from_str(&space.read("out/summary.json")).unwrap();
    let last: Vec<_> = brief
        .lines()
        .find(|line| line.starts_with(" 40 "))
        .unwrap()
        .split_whitespace()
        .collect();
    let shown_s = last[1].parse::<f64>().unwrap() * 1e-6;
    assert!(
        (shown_s / number(&summary, "/policies/78/schedule_length_s/median") - 1.0).abs() < 0.005,
        "{brief}"
    );
}

#[test]
fn beacons_and_receivers_are_not_called_cells() {
    let space = Workspace::new();
    for command in [
        "check powercast",
        "run powercast --frames 2 --replications 1",
    ] {
        assert!(
            space
                .ok(command)
                .stdout
                .contains("8 users with 1 beacon and 1 receiver")
        );
    }
}

#[test]
fn a_long_headline_is_wrapped_and_not_cut() {
    let study =
        "run powercast-measured --replications 100 --frames 1000 --policy psa --trace off --brief";
    let printed = Workspace::new().ok(study).stdout;
    assert!(
        printed
            .replace('\n', " ")
            .contains("1000 frames each, 5 s apart"),
        "{printed}"
    );
    assert!(printed.lines().all(|line| line.chars().count() <= 100));
}
