//! `size`, on a network whose answers are known: a full battery that idles at 1 uW for 100 s.

use wpcn_sim::Simulation;
use wpcn_sim::policy::{Psa, Registry};

use crate::workspace::{Workspace, assert_close, assert_within, number};

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    let scenario = r#"Scenario(
        policies: ["psa"],
        topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 2, y: 0), (x: 3, y: 0)]),
        channel: (fading: None, shadowing: "0 dB"),
        harvester: None,
        battery: (initial: "5 mJ", capacity: "5 mJ"),
        consumption: (idle: "1 uW"),
        traffic: (demand: 0),
        frames: (count: 10, timing: Periodic("10 s")),
    )"#;
    workspace.write("idle.ron", scenario);
    workspace
}

const CAPACITY: &str = "size idle.ron --find battery.capacity=1uJ..1mJ";

#[test]
fn each_kind_of_goal_and_field_gives_its_closed_form() {
    let workspace = workspace();
    let value = |line: &str| number(&workspace.json(line), "/value");
    assert_within(
        value(&format!("{CAPACITY} --goal died<=10%")),
        100e-6,
        102e-6,
    );
    assert_within(
        value(&format!(
            "{CAPACITY} --goal uptime>=30% --goal first_death>=45s"
        )),
        45e-6,
        45.9e-6,
    );
    assert_within(
        value("size idle.ron --find consumption.idle=0..1mW --goal uptime>=50%"),
        98e-6,
        100e-6,
    );
    assert_within(
        value("size idle.ron --find frames.timing=Periodic(1s..1h) --goal died<=10%"),
        490.0,
        500.0,
    );
    assert_eq!(
        value(
            "size idle.ron --find frames.count=1..100 --set consumption.idle=30uW --goal died<=10%"
        ),
        16.0
    );
}

#[test]
fn a_sweep_gives_a_curve_and_its_folder_can_be_reported_and_run() {
    let workspace = workspace();
    let printed = workspace
        .ok(&format!(
            "{CAPACITY} --goal died<=10% --vary consumption.idle=1uW,3uW,1mW --out curve"
        ))
        .stdout;
    let values = workspace.cells("curve/size.csv", "value");
    assert_within(values[1].parse().unwrap(), 300e-6, 306e-6);
    assert!(values[2].is_empty() && printed.contains("1mW, the range holds no answer"));
    assert_eq!(workspace.ok("report curve").stdout, printed);
    assert_eq!(
        number(
            &workspace.json("run curve/scenario.ron --replications 2"),
            "/policies/0/lifetime/deaths"
        ),
        0.0
    );
}

#[test]
fn too_few_replications_give_no_answer_but_say_how_many_it_takes() {
    let workspace = workspace();
    // With one user in a random place, a replication is all or nothing.
    let question =
        format!("{CAPACITY} --goal died<=10% --set topology=Random(cells:1,users_per_cell:1)");
    let found = workspace.json(&format!("{question} --replications 20"));
    assert_eq!(found["status"], "too_few_replications");
    assert_within(number(&found, "/answers/0/meets/value"), 100e-6, 102e-6);
    // The binomial limit is ln(2.5%) / ln(90%), which is 35.01.
    let needed = number(&found, "/answers/0/replications_needed");
    assert_within(needed, 35.0, 36.0);
    let remedy = format!("--replications {needed}");
    assert!(found["verdict"][0].as_str().unwrap().contains(&remedy));
    let found = workspace.json(&format!("{question} {remedy}"));
    assert_within(number(&found, "/value"), 100e-6, 102e-6);
}

#[test]
fn the_replications_needed_are_just_enough_for_each_goal() {
    let workspace = workspace();
    for goal in ["died<=20%", "uptime>=95%", "first_death>=90s"] {
        let size = |count: f64| {
            workspace.json(&format!(
                "size idle.ron --find battery.capacity=1mJ..2mJ --goal {goal} \
                 --set channel.fading=Rayleigh --replications {count}"
            ))
        };
        let needed = number(&size(1.0), "/answers/0/replications_needed");
        assert_eq!(size(needed)["status"], "whole_range", "{goal}");
        assert_eq!(size(needed - 1.0)["status"], "too_few_replications");
    }
}

#[test]
fn one_replication_decides_unless_something_is_random() {
    let workspace = workspace();
    workspace.write("gains.csv", "1e-4,2e-4\n".repeat(30));
    let recorded = "--set channel=(recorded:(file:gains.csv";
    let whole = format!("{recorded}))");
    let blocks = format!("{recorded},frames_per_replication:10))");
    for (options, replications) in [
        ("", 1),
        ("--set knowledge.delay=2 --policy frugal", 1),
        (&whole, 1),
        (&blocks, 3),
        ("--policy mcns", 3),
        ("--policy search(effort:1)", 3),
        ("--set topology=Random(cells:1,users_per_cell:1)", 3),
        ("--set channel.fading=Rayleigh", 3),
        ("--vary channel.shadowing=1dB", 3),
        ("--set mobility=RandomWalk(speed:0.1m/s)", 3),
        ("--set knowledge.error=1dB", 3),
        ("--set traffic.arrivals=Poisson(1)", 3),
        ("--find channel.shadowing=0dB..3dB", 3),
    ] {
        let found = workspace.json(&format!(
            "size idle.ron --find battery.capacity=1mJ..2mJ --goal died<=0% --replications 3 \
             {options}"
        ));
        let answer = &found["answers"][0];
        assert_eq!(answer["replications"], replications, "{options}");
        assert_eq!(answer["status"] == "whole_range", replications == 1);
    }
}

#[test]
fn a_policy_of_ones_own_may_be_random_whatever_its_name() {
    let workspace = workspace();
    let sizing = Simulation::new(workspace.path("idle.ron"))
        .registry(Registry::default().with("psa", "", |_| Psa::default()))
        .set("replications=2")
        .out(workspace.path("out"))
        .size("battery.capacity=1mJ..2mJ", &["died<=1%"])
        .unwrap();
    assert_eq!(sizing.answers()[0].replications, 2);
}

#[test]
fn a_value_that_makes_the_device_impossible_fails_the_goal() {
    let workspace = workspace();
    let question = format!("{CAPACITY} --goal died<=0%");
    let found = workspace.json(&format!("{question} --set consumption.wake=40uJ"));
    assert_within(number(&found, "/value"), 100e-6, 102e-6);
    let reason = found["answers"][0]["trials"][0]["impossible"].as_str();
    assert!(reason.unwrap().contains("40 uJ is more than the capacity"));
    let verdict = found["verdict"][0].as_str().unwrap();
    assert!(verdict.contains("makes a device impossible"), "{verdict}");

    // One policy's reserve does not limit another policy, nor one point another point.
    let found = workspace.json(&format!(
        "{question} --policy psa(reserve:300uJ) --policy psa --vary consumption.wake=2mJ,0J"
    ));
    assert_eq!(found["answers"][0]["status"], "no_answer");
    assert_within(number(&found, "/answers/2/value"), 300e-6, 306e-6);
    assert_within(number(&found, "/answers/3/value"), 100e-6, 102e-6);
}

#[test]
fn a_question_that_cannot_be_answered_is_refused_before_any_work() {
    let workspace = workspace();
    let cases = [
        ("--goal dead<=1%", "did you mean"),
        ("--goal died>=1%", "died<="),
        ("--goal uptime>=95", "at most 100%"),
        ("--goal first_death>=1h", "lasts only 100 s"),
        (
            "--goal died<=9% --stop-at-first-death",
            "stop_at_first_death",
        ),
        ("--goal died<=9% --until-precision 1%", "--replications"),
        (
            "--goal died<=9% --vary battery.capacity=1J,2J",
            "sweeps battery.capacity",
        ),
        // No value of the range cures these.
        (
            "--goal died<=9% --set consumption.wake=2mJ",
            "more than the capacity",
        ),
        (
            "--goal died<=9% --set consumption.amplifier_efficiency=2",
            "at most 1",
        ),
        (
            "--goal died<=9% --find battery.capacity=1mAh..9mAh",
            "needs a voltage",
        ),
        ("--goal died<=9% --policy psb", "unknown policy"),
        ("--goal died<=9% --resume", "cannot be resumed"),
        (
            "--goal died<=9% --find battery.capacity=1..9mJ",
            "units of the same kind",
        ),
        ("--goal died<=9% --find battery.capacity=1mJ..1uJ", "below"),
        (
            "--goal died<=9% --find battery.capacity=1W..2W",
            "is a power",
        ),
    ];
    for (options, cause) in cases {
        workspace.fails(&format!("{CAPACITY} {options}"), 2, &[cause]);
    }
    assert!(!workspace.path("results").exists());
}

/// One packet takes 1 ms at 10 mW, and the battery is full again before the next.
fn sensor() -> Workspace {
    let workspace = Workspace::new();
    let scenario = r#"Scenario(
        policies: ["fixed-power"],
        topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 2, y: 0)]),
        channel: (fading: None, shadowing: "0 dB"),
        radio: (
            max_power: "1 mW",
            constant_rate: "100 kbit/s",
            self_interference: Relative("-130 dB"),
        ),
        harvester: None,
        ambient: (power: "5 uW"),
        battery: (initial: "100%"),
        consumption: (circuit: "9 mW"),
        traffic: (demand: 100),
        frames: (count: 10, timing: Periodic("10 s")),
    )"#;
    workspace.write("sensor.ron", scenario);
    workspace
}

#[test]
fn fixed_power_needs_the_energy_of_one_packet_and_dies_with_less() {
    let workspace = sensor();
    let found = workspace.json("size sensor.ron --find battery.capacity=1uJ..1mJ --goal died<=10%");
    assert_within(number(&found, "/value"), 10e-6 - 5e-9, 10.2e-6);
    workspace.ok("run sensor.ron --set battery.capacity=4uJ --replications 1 --out out");
    assert_eq!(
        workspace.column("out", "transmissions", "power_w", |_| true),
        [1e-3]
    );
    assert_close(
        workspace.column("out", "transmissions", "duration_s", |_| true)[0],
        4e-6 / (10e-3 - 5e-6),
    );
}

#[test]
fn check_gives_a_packets_cost_at_the_constant_rate_and_names_the_channel_model() {
    let workspace = sensor();
    let budget = workspace.json("check sensor.ron");
    assert_close(
        number(&budget, "/typical_user/constant_rate_packet_s"),
        1e-3,
    );
    assert_close(
        number(&budget, "/typical_user/constant_rate_packet_j"),
        10e-6,
    );
    assert!(
        workspace
            .ok("check sensor.ron")
            .stdout
            .contains("LogDistance, shadowing 0 dB, fading None\n")
    );
    assert_close(
        number(
            &workspace.json("check powercast"),
            "/edge_user/source_distance_m",
        ),
        174f64.sqrt(),
    );
}

#[test]
fn an_answer_that_rests_on_silence_or_on_the_initial_charge_says_so() {
    let question =
        "size sensor.ron --policy crsa --find battery.capacity=1uJ..1mJ --goal died<=10%";
    let printed = sensor().ok(question).stdout;
    assert!(
        printed.contains("as little as 0% of the data is delivered"),
        "{printed}"
    );
    let printed = sensor()
        .ok(&format!("{question} --goal delivered>=90%"))
        .stdout;
    assert!(
        printed.contains("at least 9.") && !printed.contains("as little as"),
        "{printed}"
    );
    let output = workspace().ok("size idle.ron --find consumption.idle=0..1mW --goal uptime>=50%");
    assert!(
        output.stdout.contains("at most 9")
            && output.stderr.contains("at the answer, on its mean channel")
    );
}

#[test]
fn a_search_for_a_store_that_starts_empty_says_once_that_the_wait_counts() {
    let workspace = workspace();
    let notes = |initial: &str| {
        let store = format!("--set battery=(capacitor:(capacitance:1mF,max:3V,off:2V{initial}))");
        let question = "--find battery.capacitor.capacitance=1uF..1F --goal uptime>=90%";
        let line = format!("size idle.ron {store} --set ambient.power=1mW {question}");
        workspace.ok(&line).stderr.matches("first start").count()
    };
    assert_eq!(notes(""), 1);
    assert_eq!(notes(",initial:3V"), 0);
}
