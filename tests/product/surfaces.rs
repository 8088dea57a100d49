//! Harvesters that depend on the voltage, from files to results.

use serde_json::json;

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// Users at 1, 2 and 4 m get 1000, 250 and 62.5 uW.
const SCENARIO: &str = r#"Scenario(
    replications: 1,
    policies: ["fixed-power"],
    topology: Explicit(haps: [(0, 0)], users: [(1, 0), (2, 0), (4, 0)]),
    channel: (path_loss: (exponent: 2), shadowing: "0 dB", fading: None),
    harvester: Surface(file: "bench_*.csv", frequency: "915 MHz"),
    battery: (capacitor: (capacitance: "1 mF", max: "1.25 V", off: "1 V")),
    consumption: (idle: "10 uW"),
    frames: (count: 100, timing: Periodic("1 s")),
)"#;

fn bench() -> Workspace {
    let workspace = Workspace::new();
    let titles = "frequency_mhz,input_uw,efficiency,buffer_voltage_mv,pwr_uw\n";
    workspace.write(
        "bench_low.csv",
        format!(
            "{titles}915,60,16,400,10\n915,250,40,500,100\n915,1000,30,500,300\n868,1000,1,500,10\n"
        ),
    );
    workspace.write(
        "bench_high.csv",
        format!("{titles}915,60,1.6,600,1\n915,250,20,1100,50\n915,1000,50,1500,500\n"),
    );
    workspace.write("bench_other.csv", format!("{titles}868,250,1,500,2.5\n"));
    workspace.write("kit.ron", SCENARIO);
    workspace
}

#[test]
fn check_gives_each_users_highest_voltage_and_warns_of_those_that_stay_off() {
    let workspace = bench();
    let preview = workspace.json("check kit.ron");
    for (user, expected_v) in [1.25, 1.1 * 1.01].into_iter().enumerate() {
        let pointer = format!("/devices/0/voltages/{user}/highest_v");
        assert_close(number(&preview, &pointer), expected_v);
    }
    assert_eq!(preview["edge_user"]["first_start_s"], json!(null));
    let messages = workspace.ok("check kit.ron").stderr;
    for part in [
        "reaches only 1.111 V",
        "In all, 2 users fall short",
        "bench_other.csv is not used",
    ] {
        assert!(messages.contains(part), "{messages}");
    }
}

#[test]
fn a_result_folder_keeps_the_surface_and_its_bounds_hold() {
    let workspace = bench();
    let summary = workspace.json("run kit.ron --foresight --bound --out out");
    // 300 uW up to 0.5 V, and from there 300 uW + 0.2/s of the energy beyond 125 uJ.
    let start_s = 125.0 / 300.0 + ((300.0 + 0.2 * (781.25 - 125.0)) / 300f64).ln() / 0.2;
    assert_close(
        number(&summary, "/policies/0/lifetime/uptime/value"),
        (100.0 - start_s) / 300.0,
    );
    assert_close(
        number(
            &workspace.json("check kit.ron"),
            "/devices/0/voltages/0/rf_input_w",
        ),
        1e-3,
    );
    let delivered = number(&summary, "/policies/0/delivery_ratio");
    assert!(delivered > 0.3 && delivered <= number(&summary, "/foresight/delivery_ratio/value"));
    for file in ["bench_low.csv", "bench_high.csv", "bench_other.csv"] {
        workspace.write(file, "");
    }
    assert!(
        workspace
            .ok("replay out")
            .stdout
            .contains("matches the record")
    );
}

#[test]
fn a_sensor_that_cannot_turn_on_again_is_not_sustained() {
    let workspace = bench();
    let sizing = workspace.json(
        "size kit.ron --set topology.users=[(2,0)] --set battery.capacitor.initial=1.25V \
         --set battery.capacitor.capacitance=50mF --sustained \
         --find consumption.idle=1uW..1mW --goal uptime>=80%",
    );
    // It harvests this at the off voltage, and nothing at the on voltage, so it has no duty cycle.
    let most_w = 100e-6 - 50e-6 * (1.0 - 0.25) / (1.21 - 0.25);
    assert_within(
        number(&sizing, "/answers/0/value"),
        0.95 * most_w,
        1.001 * most_w,
    );
}

#[test]
fn clipped_readings_and_too_much_output_get_a_warning() {
    let workspace = bench();
    for (rows, warning) in [
        (
            "0,1,1e9\n9,1,4294967295\n",
            "one.csv:3: pwr_pw: `4294967295` is the most that a counter holds",
        ),
        (
            "0,1,1e8\n8,1,3e9\n9,1,3e9\n9,2,3e9\n",
            "3 points have exactly the highest output, 3 mW",
        ),
        ("0,1,1e8\n0,2,2e9\n9,1,3e9\n", "over 100% efficiency"),
    ] {
        workspace.write("one.csv", format!("level_dbm,voltage_v,pwr_pw\n{rows}"));
        let messages = workspace
            .ok("check kit.ron --set harvester=Surface(file:one.csv)")
            .stderr;
        assert!(messages.contains(warning), "{messages}");
    }
}

#[test]
fn a_surface_that_cannot_work_is_refused_with_the_reason() {
    let workspace = bench();
    for (command, reason) in [
        (
            "lifetime --set harvester=Surface(points:[(1mW,1V,1uW),(2mW,1V,2uW)])",
            "set battery.voltage",
        ),
        (
            "kit.ron --set harvester=Surface(points:[(1mW,1V,1uW),(1mW,2V,2uW)])",
            "2 or more inputs",
        ),
        (
            "kit.ron --set harvester=Surface(points:[(1mW,1V,1uW),(1mW,1V,2uW),(2mW,1V,0)])",
            "two points at 1 mW and 1 V",
        ),
        (
            "kit.ron --set harvester=Surface(file:lab_*.csv)",
            "no file matches lab_*.csv",
        ),
        (
            "kit.ron --set harvester.frequency=2.4GHz",
            "no row is at 2.4GHz",
        ),
    ] {
        workspace.fails(&format!("check {command}"), 2, &[reason]);
    }
}

#[test]
fn a_harvest_that_planners_cannot_count_on_gets_a_warning_whose_remedy_works() {
    let workspace = bench();
    let study = "run kit.ron --set topology.users=[(1,0)] --set frames.timing=Periodic(100s) \
                 --policy frugal --trace off --set battery.capacitor.on=1.2V \
                 --set battery.capacitor.max";
    let told = workspace.ok(&format!("{study}=2V")).stderr;
    assert!(told.contains("harvest ends at about 1.515 V"), "{told}");
    let told = workspace.ok(&format!("{study}=1.49V")).stderr;
    assert!(
        !told.contains("harvest ends") && !told.contains("never sent"),
        "{told}"
    );
}

#[test]
fn the_scenario_of_a_sweep_finds_its_files_and_keeps_its_frames() {
    let workspace = bench();
    let timed = SCENARIO.replace("count: 100", "duration: \"20 s\"");
    let listed = timed.replace("\"bench_*.csv\"", r#"["bench_low.csv", "bench_high.csv"]"#);
    for text in [timed, listed] {
        workspace.write("kit.ron", text);
        let first = workspace.json("run kit.ron --frames 3 --vary seed=1,2 --out out --force");
        assert_eq!(workspace.json("run out/scenario.ron"), first);
    }
}
