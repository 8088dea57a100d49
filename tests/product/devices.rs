//! Real devices: capacitors, device types and ambient power, from the scenario to the results.

use crate::workspace::{Workspace, assert_close, number};

/// Two users that are on for 13.0525 s and off for 26.105 s, from 78.125 s on, and one that never
/// starts.
const CYCLING: &str = r#"Scenario(
    replications: 2, policies: ["psa"], harvester: None, traffic: (demand: 0),
    topology: Explicit(haps: [(0, 0)], users: [(1, 0), (2, 0), (3, 0)]),
    battery: (capacitor: (capacitance: "50 mF", max: "1.25 V", off: "1.02 V")),
    consumption: (idle: "0.5 mA", voltage: "3 V"),
    ambient: (power: "0.5 mW", factor: [1, 1, 0]),
    frames: (count: 150, timing: Periodic("1 s")),
)"#;

/// Every kind of hardware at once.
pub const MIXED: &str = include_str!("../data/mixed.ron");

#[test]
fn uptime_first_start_and_outages_are_their_closed_forms() {
    let workspace = Workspace::new();
    workspace.write("cycling.ron", CYCLING);
    let summary = workspace.json("run cycling.ron --out out");
    let lifetime = |pointer: &str| number(&summary, &format!("/policies/0/lifetime/{pointer}"));
    assert_close(lifetime("uptime/value"), 4.0 * 13.0525 / 450.0);
    assert_close(lifetime("restarts/first_start_s/value"), 78.125);
    assert_close(lifetime("restarts/never_started/value"), 1.0 / 3.0);
    assert_close(lifetime("restarts/outages_per_user/value"), 4.0 / 3.0);
    assert_close(lifetime("restarts/outage_s/value"), 26.105);
    assert_eq!(lifetime("restarts/unfinished_outages"), 4.0);
    assert_eq!(lifetime("deaths"), 8.0);
    let first_uptime = |file| workspace.cells(file, "uptime")[0].parse().unwrap();
    assert_close(first_uptime("out/summary.csv"), lifetime("uptime/value"));
    assert_close(first_uptime("out/per_user.csv"), 26.105 / 150.0);
    assert_eq!(workspace.cells("out/per_user.csv", "first_start_s")[2], "");

    let late = workspace.json("run cycling.ron --warm-up 100");
    assert_close(
        number(&late, "/policies/0/lifetime/uptime/value"),
        2.0 * 13.0525 / 150.0,
    );
}

#[test]
fn the_radiated_energy_per_bit_counts_only_haps_that_radiate() {
    let summary = Workspace::new().json(
        "run charged --policy psa --replications 2 --set topology.cells=2 --set radio.hap_power=3W \
         --set 'frames=(count: 4, timing: Periodic(2s))' \
         --set 'changes=[(frame: 3, change: HapDark(1))]'",
    );
    let bits = number(&summary, "/policies/0/bits/delivered");
    assert_close(
        number(&summary, "/policies/0/radiated_per_bit_j/value"),
        2.0 * 7.0 * 6.0 / bits,
    );
}

#[test]
fn mixed_hardware_replays_resumes_and_merges_after_its_series_has_gone() {
    let workspace = Workspace::new();
    workspace.write("mixed.ron", MIXED);
    workspace.write(
        "light.csv",
        "time (s),light (lux)\n0,300\n0.13,20\n0.4,0\n0.5,800\n",
    );
    let study = "run mixed.ron --set 'ambient=(file: light.csv, scale: 10nW, looping: true)' \
                 --set ambient.period=0.7s";
    let summary = workspace.json(&format!("{study} --out whole"));
    assert_eq!(summary["judgement"]["measures"][0], "uptime");
    for part in 0..2 {
        workspace.ok(&format!("{study} --shard {part}/2 --out part{part}"));
    }
    workspace.ok(&format!("{study} --replications 1 --out grown"));
    workspace.ok(&format!("{study} --out grown --resume"));
    std::fs::remove_file(workspace.path("light.csv")).unwrap();
    workspace.ok("merge part0 part1 --out merged");
    workspace.ok("run whole/scenario.ron --out again");
    for other in ["merged", "grown", "again"] {
        workspace.assert_same("whole", other);
    }
    assert!(workspace.ok("replay merged").stdout.contains("matches"));
    let what_if = workspace.json("replay merged --policy psa");
    assert_eq!(
        what_if["policies"][0]["lifetime"],
        summary["policies"][0]["lifetime"]
    );
}

#[test]
fn a_period_sets_the_length_of_an_ambient_loop() {
    let workspace = Workspace::new();
    workspace.write("day.csv", "time (h),light (lux)\n0,50\n10,0\n");
    workspace.write("days.csv", "time (h),light (lux)\n0,50\n10,0\n24,9\n31,7\n");
    let study = "paper --policy psa --replications 1 \
                 --set topology=Random(cells:1,users_per_cell:1) \
                 --set harvester=None --set frames=(count:24,timing:Periodic(5h))";
    let light = |source: &str| format!("{study} --set ambient=({source},scale:1uW,looping:true)");
    let points = "points:[(0h,50),(10h,0)]";
    let printed = workspace.ok(&format!("check {}", light(points))).stdout;
    assert!(printed.contains("a loop of 20 h, with a mean of 25 uW"));

    for source in [points, "file:day.csv", "file:days.csv"] {
        let study = format!("{} --set ambient.period=24h", light(source));
        let checked = workspace.json(&format!("check {study}"));
        assert_eq!(checked["ambient"]["length_s"], 86_400.0);
        assert_close(number(&checked, "/ambient/mean_w"), 50e-6 * 10.0 / 24.0);
        // Five days, each with ten hours of light. The saved scenario has the period too.
        for line in [
            &format!("run {study} --out out --force"),
            "run out/scenario.ron",
        ] {
            let harvested_j = number(&workspace.json(line), "/policies/0/energy_j/harvested");
            assert_close(harvested_j, 5.0 * 36_000.0 * 50e-6);
        }
        let changed = format!("run {study} --set ambient.period=23h --out out --resume");
        workspace.fails(&changed, 2, &["ambient"]);
    }
    let never = format!("check {} --set ambient.period=0s", light(points));
    workspace.fails(&never, 2, &["ambient.period", "above 0"]);
    let constant = format!("check {study} --set ambient=(power:1uW,period:24h)");
    workspace.fails(&constant, 2, &["ambient.period", "has no period"]);
}

#[test]
fn a_battery_in_milliamp_hours_lasts_as_its_datasheet_says() {
    let summary = Workspace::new().json(
        "run paper --policy psa --replications 1 --set harvester=None --set traffic.demand=0 \
         --set consumption.idle=2mA --set 'battery=(capacity: 500mAh, initial: 100%, voltage: 3V)' \
         --set 'frames=(count: 30, timing: Periodic(10h))'",
    );
    assert_close(
        number(&summary, "/policies/0/lifetime/first_death/median_s"),
        250.0 * 3600.0,
    );
}

#[test]
fn impossible_hardware_is_refused_with_the_place_and_the_remedy() {
    let workspace = Workspace::new();
    workspace.write("cycling.ron", CYCLING);
    workspace.write("unsorted.csv", "time (s),power (uW)\n0,1\n20,1\n10,1\n");
    workspace.write("short.csv", "time (s),power (uW)\n0,1\n20,1\n");
    let cases: [(&str, &[&str]); 7] = [
        (
            "battery.capacitor.on=1.3V",
            &["battery.capacitor.on", "raise max"],
        ),
        (
            "battery.capacitor.off=1.25V",
            &["battery.capacitor.off", "lower off"],
        ),
        (
            "consumption.boot=20mJ",
            &["consumption.boot", "off again at once"],
        ),
        (
            "consumption.voltage=None",
            &["cycling.ron:5", "set consumption.voltage"],
        ),
        ("device=nobody", &["device type `nobody`"]),
        ("ambient=(file: unsorted.csv)", &["unsorted.csv:4", "sort"]),
        (
            "ambient=(file: short.csv)",
            &["short.csv lasts 40 s", "looping: true"],
        ),
    ];
    for (set, parts) in cases {
        workspace.fails(&format!("check cycling.ron --set '{set}'"), 2, parts);
    }
}

#[test]
fn the_curve_of_uptime_shows_outages_that_fall_between_its_points() {
    // It is on for 3 s and off for 1 s, so it is on at each of the 200 points, which are 8 s apart.
    let space = Workspace::new();
    space.write(
        "cycle.ron",
        r#"(
            replications: 1,
            policies: ["psa"],
            topology: Random(cells: 1, users_per_cell: 1),
            harvester: None,
            ambient: (power: "3 uW"),
            battery: (capacity: "10 uJ", initial: "1.5 uJ", restart_at: "3 uJ"),
            consumption: (idle: "4 uW"),
            traffic: (demand: 0),
            frames: (count: 1600, timing: Periodic("1 s")),
        )"#,
    );
    let summary = space.json("run cycle.ron");
    let curve = &summary["policies"][0]["lifetime"]["alive"];
    assert_eq!(curve.as_array().unwrap().len(), 200);
    for point in curve.as_array().unwrap() {
        assert_eq!(point["share"]["value"], 1.0);
        assert_eq!(point["uptime"]["value"], 0.75);
    }
}

#[test]
fn the_lowest_voltage_is_that_after_a_packet_a_night_or_a_death() {
    let space = Workspace::new();
    space.write(
        "sensor.ron",
        r#"(
            replications: 2, policies: ["fixed-power"], harvester: None, ambient: (power: "1 mW"),
            topology: Explicit(haps: [(0, 0)], users: [(1, 0)]),
            channel: (fading: None, shadowing: "0 dB"),
            battery: (capacitor: (capacitance: "1 mF", max: "3 V", off: "2 V", initial: "3 V")),
            radio: (max_power: "1 mW", constant_rate: 1000),
            traffic: (demand: 1000),
            frames: (count: 20, timing: Periodic("10 s")),
            trace: Off,
        )"#,
    );
    // 1.375 mJ takes 1 mF from 3 V to 2.5 V. A packet takes 1 s, and the harvest pays for its radiation.
    for (sets, expected_v) in [
        ("consumption.wake=1.375mJ", 2.5),
        ("consumption.circuit=1.375mW", 2.5),
        ("consumption.sense=1.375mJ", 2.5),
        ("consumption.idle=1.006875mW --set traffic.demand=0", 2.5),
        ("consumption.circuit=3mW", 2.0),
        ("battery.capacitor.initial=0V --set traffic.demand=0", 3.0),
    ] {
        let summary = space.json(&format!("run sensor.ron --set {sets}"));
        assert_close(
            number(&summary, "/policies/0/lifetime/lowest_voltage_v"),
            expected_v,
        );
    }
    let brief = space
        .ok("run sensor.ron --set consumption.wake=1.375mJ --brief")
        .stdout;
    assert!(
        brief.contains("lowest voltage") && brief.contains(" 2.5 V"),
        "{brief}"
    );
}
