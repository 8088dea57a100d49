//! Whether an answer of `size` holds for ever, on sensors whose energy balance has a closed form.

use std::f64::consts::PI;

use serde_json::Value;
use wpcn_sim::Simulation;
use wpcn_sim::sizing::SizingStatus;

use crate::workspace::{Workspace, assert_within, number};

/// A tag that reports every 10 s, and starts with a full capacitor.
const TAG: &str = r#"Scenario(
    policies: ["fixed-power"],
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 5, y: 0)]),
    channel: (propagation: FreeSpace(frequency: "868 MHz"), shadowing: "0 dB", fading: None),
    radio: (hap_power: "2 W", max_power: "0 dBm", constant_rate: "250 kbit/s"),
    harvester: Linear(efficiency: "40%"),
    battery: (capacitor: (capacitance: "1 mF", max: "3 V", off: "1.8 V", initial: "3 V")),
    consumption: (idle: "2 uW", circuit: "14 mW", wake: "40 uJ"),
    traffic: (demand: "32 B"),
    frames: (count: 72, timing: Periodic("10 s")),
    trace: Off,
)"#;
const STORED_J: f64 = 0.5 * 1e-3 * (3.0 * 3.0 - 1.8 * 1.8);
const IDLE_W: f64 = 2e-6;
/// Idling, waking, and 256 bits at 15 mW.
const DRAW_W: f64 = IDLE_W + (40e-6 + 256.0 / 250e3 * 15e-3) / 10.0;

const RANGE: &str = "size tag.ron --find topology.users[0].x=1m..50m";
const GOALS: &str = "--goal uptime>=99%,delivered>=99%";
const BATTERY: &str = "--set battery=(capacity:2.88mJ,initial:100%)";

/// By Friis's equation.
fn harvest_w(distance_m: f64) -> f64 {
    let wavelength_m = 299_792_458.0 / 868e6;
    0.4 * 2.0 * (wavelength_m / (4.0 * PI * distance_m)).powi(2)
}

fn distance_for_m(harvest: f64) -> f64 {
    (harvest_w(1.0) / harvest).sqrt()
}

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("tag.ron", TAG);
    workspace
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert_within(found, expected * (1.0 - share), expected * (1.0 + share));
}

/// The answer must be sustained, and within the search's 2% below `limit`.
#[track_caller]
fn assert_sustained_up_to(found: &Value, limit: f64) {
    assert_eq!(
        found["answers"][0]["sustained"], true,
        "{}",
        found["verdict"]
    );
    assert_within(number(found, "/value"), limit / 1.021, limit * 1.001);
}

#[test]
fn an_answer_that_lives_on_storage_says_so_everywhere() {
    let workspace = workspace();
    let printed = workspace.ok(&format!("{RANGE} {GOALS} --out out")).stdout;
    for part in [
        "no, lasts",
        "stored energy is running down",
        "Add --sustained",
    ] {
        assert!(printed.contains(part), "{printed}");
    }
    assert!(
        workspace
            .read("out/report.html")
            .contains("is running down")
    );
    assert_eq!(workspace.ok("report out").stdout, printed);
    assert_eq!(workspace.cells("out/size.csv", "sustained"), ["false"]);

    let found: Value = serde_json::from_str(&workspace.read("out/size.json")).unwrap();
    assert_eq!(found["answers"][0]["sustained"], false);
    let harvest_w = harvest_w(number(&found, "/value"));
    let lasts_s = workspace.cells("out/size.csv", "lasts_s")[0]
        .parse()
        .unwrap();
    assert_near(lasts_s, STORED_J / (DRAW_W - harvest_w), 0.02);
    let uptime = number(&found, "/answers/0/outlook/long_run/uptime/value");
    assert_near(uptime, harvest_w / DRAW_W, 0.03);
}

#[test]
fn the_sustained_range_is_where_harvest_meets_draw_whatever_the_store() {
    let workspace = workspace();
    let limit_m = distance_for_m(DRAW_W);
    assert_near(limit_m, 8.955, 1e-3);
    for store in [
        "",
        "--set battery.capacitor.capacitance=10F",
        BATTERY,
        "--set battery=(capacity:2kJ,initial:50%)",
    ] {
        let found = workspace.json(&format!("{RANGE} --goal died<=0% --sustained {store}"));
        assert_sustained_up_to(&found, limit_m);
        assert!(found["answers"][0]["outlook"]["drain"].is_null());
    }
}

#[test]
fn a_sustained_answer_survives_a_long_run_and_one_further_out_does_not() {
    let workspace = workspace();
    let found = workspace.json(&format!("{RANGE} {GOALS} --sustained --out out"));
    let long_run = "run out/scenario.ron --replications 1 --frames 5000";
    let deaths = |line: &str| number(&workspace.json(line), "/policies/0/lifetime/deaths");
    assert_eq!(deaths(long_run), 0.0);
    let further_m = 1.03 * number(&found, "/value");
    assert!(deaths(&format!("{long_run} --set topology.users[0].x={further_m}")) > 0.0);
}

#[test]
fn a_device_that_turns_off_and_on_is_on_for_the_share_that_it_harvests() {
    let workspace = workspace();
    // A cycle of the larger one takes days.
    for capacitance in ["1mF", "1F"] {
        let found = workspace.json(&format!(
            "{RANGE} --goal uptime>=50% --sustained \
             --set battery.capacitor.capacitance={capacitance}"
        ));
        assert_eq!(found["answers"][0]["sustained"], true);
        assert_near(number(&found, "/value"), distance_for_m(DRAW_W / 2.0), 0.03);
    }
}

#[test]
fn each_policy_and_point_has_its_own_long_run() {
    let found = workspace().json(&format!(
        "{RANGE} --goal died<=0% --sustained --policy fixed-power --policy crsa \
         --vary radio.hap_power=2W,8W {BATTERY}"
    ));
    // `crsa` skips the packets that it cannot afford, so it needs less.
    for (fixed, skipping, scale) in [(0, 1, 1.0), (2, 3, 2.0)] {
        let value = |answer: usize| number(&found, &format!("/answers/{answer}/value"));
        assert_near(value(fixed), scale * distance_for_m(DRAW_W), 0.021);
        assert_within(
            value(skipping),
            1.1 * value(fixed),
            scale * distance_for_m(IDLE_W),
        );
    }
}

#[test]
fn one_user_among_many_is_named() {
    let found = workspace().json(&format!(
        "size tag.ron --find topology.users[2].x=1m..50m {GOALS} {BATTERY} \
         --set topology.users=[(x:2,y:0),(x:3,y:0),(x:4,y:0),(x:5,y:0)]"
    ));
    assert_eq!(found["answers"][0]["sustained"], false);
    let outlook = &found["answers"][0]["outlook"];
    assert_eq!(outlook["drain"]["user"], 2);
    assert_eq!(outlook["drain"]["share"], 0.25);
    assert_eq!(outlook["long_run"]["uptime"]["value"], 0.75);
}

#[test]
fn a_leak_that_falls_with_the_voltage_is_not_a_drain() {
    // It settles where the harvest pays for the draw and for the leak at 1.8 V, and not at 3 V.
    let found = workspace().json(&format!(
        "{RANGE} --goal died<=0% --sustained --set battery.capacitor.capacitance=1F \
         --set battery.capacitor.leakage=500kOhm"
    ));
    assert_sustained_up_to(&found, distance_for_m(DRAW_W + 1.8 * 1.8 / 500e3));
    assert!(found["answers"][0]["outlook"]["drain"].is_null());
}

#[test]
fn fading_and_a_start_from_full_are_not_a_drain() {
    let workspace = workspace();
    let fading = "--set channel.fading=Rayleigh --replications 12 --goal uptime>=70%";
    // At its far end the surplus is a fifth of the draw, or two standard errors of a run's mean.
    let near = format!("size tag.ron --find topology.users[0].x=7m..8.2m {fading} {BATTERY}");
    let found = workspace.json(&near);
    assert_eq!(found["status"], "whole_range");
    assert_eq!(found["answers"][0]["sustained"], true);
    assert!(found["answers"][0]["outlook"]["drain"].is_null());

    let wide = format!("size tag.ron --find topology.users[0].x=7m..11m {fading} {BATTERY}");
    let found = workspace.json(&wide);
    assert_eq!(found["status"], "whole_range");
    assert_eq!(found["answers"][0]["sustained"], false);
    let lasts_s = number(&found, "/answers/0/outlook/drain/lasts_s");
    assert_near(lasts_s, STORED_J / (DRAW_W - harvest_w(11.0)), 0.25);

    let found = workspace.json(&format!("{wide} --sustained"));
    assert_near(number(&found, "/value"), distance_for_m(DRAW_W), 0.08);
}

/// Light for the 12 h around noon. The run is the first night's 6 h, and 6 h of the day.
const DAYS: &str = "--set harvester=None --set frames.timing=Periodic(10min) \
    --set traffic.demand=0 --goal died<=0% \
    --set ambient=(points:[(0h,0),(6h,1),(18h,0),(21h,0)],scale:5uW,looping:true)";

#[test]
fn a_sustained_store_lasts_a_whole_night() {
    let workspace = workspace();
    let line = format!("size tag.ron --find battery.capacity=1mJ..1J {BATTERY} {DAYS}");
    let half_night_j = IDLE_W * 6.0 * 3600.0;
    let found = workspace.json(&line);
    assert_near(number(&found, "/value"), half_night_j, 0.021);
    assert_eq!(found["answers"][0]["sustained"], false);
    let lasts_s = number(&found, "/answers/0/outlook/drain/lasts_s");
    assert_near(lasts_s, 24.0 * 3600.0, 0.01);

    let found = workspace.json(&format!("{line} --sustained"));
    assert_near(number(&found, "/value"), 2.0 * half_night_j, 0.021);
}

#[test]
fn a_sustained_draw_is_what_a_whole_day_gives() {
    let found = workspace().json(&format!(
        "size tag.ron --find consumption.idle=1uW..9uW --sustained {DAYS} \
         --set battery=(capacity:1kJ,initial:100%)"
    ));
    assert_sustained_up_to(&found, 2.5e-6);
}

#[test]
fn the_long_run_is_that_after_the_last_change() {
    let found = workspace().json(&format!(
        "{RANGE} --goal died<=0% --sustained \
         --set changes=[(frame:70,change:HapPower(power:0.5W)),(frame:99,change:HapDark(0))]"
    ));
    assert_sustained_up_to(&found, distance_for_m(DRAW_W) / 2.0);
}

#[test]
fn for_ever_is_refused_where_it_has_no_meaning() {
    let workspace = workspace();
    workspace.write("gains.csv", "1e-4\n".repeat(72));
    let series = "--set ambient=(points:[(0h,1),(1h,0)],scale:1uW)";
    let recorded = "--set channel.recorded=gains.csv";
    let power = format!("size tag.ron --find radio.hap_power=1mW..9W {GOALS}");
    for (options, cause) in [
        ("--goal first_death>=1min", "a time of its own"),
        ("--find frames.count=1..99", "length of the run"),
        ("--set frames.timing=BackToBack", "set frames.timing"),
        (series, "--set ambient.looping=true"),
        (recorded, "--set channel.recorded.looping=true"),
    ] {
        let line = format!("{power} --sustained {options}");
        workspace.fails(&line, 2, &["--sustained: ", cause]);
    }
    assert!(!workspace.path("results").exists());

    for (source, remedy) in [(series, "ambient"), (recorded, "channel.recorded")] {
        let printed = workspace.ok(&format!("{power} {source}")).stdout;
        assert!(printed.contains("The long run is not known"), "{printed}");
        let line = format!("{power} {source} --sustained --set {remedy}.looping=true");
        assert_eq!(workspace.json(&line)["answers"][0]["sustained"], true);
    }
}

#[test]
fn a_program_gets_typed_answers_that_do_not_depend_on_threads() {
    let workspace = workspace();
    let study = Simulation::new(workspace.path("tag.ron"))
        .set("channel.fading=Rayleigh")
        .set("replications=6")
        .out(workspace.path("out"))
        .force()
        .sustained();
    let size = |threads| {
        let study = study.clone().threads(threads);
        let sizing = study.size("topology.users[0].x=9m..16m", &["uptime>=50%"]);
        sizing.unwrap().answers().to_vec()
    };
    let answers = size(1);
    assert_eq!(answers[0].finding.status, SizingStatus::Found);
    assert!(answers[0].sustained);
    assert_eq!(answers, size(3));
    let refusal = study.run().unwrap_err().to_string();
    assert!(refusal.contains("only to a search"), "{refusal}");
}

#[test]
fn a_packet_interval_is_not_sustained_where_no_packet_arrives_in_the_long_run() {
    let goal = "--goal packet_interval<=10.1s --sustained";
    let found = workspace().json(&format!("{RANGE} {BATTERY} {goal}"));
    assert_sustained_up_to(&found, distance_for_m(DRAW_W));
}

#[test]
fn the_report_of_a_study_in_the_folder_of_a_search_is_that_of_the_study() {
    let workspace = workspace();
    workspace.ok(&format!("{RANGE} {GOALS} --out out"));
    let printed = workspace
        .ok("run out/scenario.ron --out out --resume")
        .stdout;
    assert_eq!(workspace.ok("report out").stdout, printed);
}
