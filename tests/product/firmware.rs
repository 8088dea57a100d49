//! Sensors without a central schedule, and the time between their packets.

use serde_json::Value;

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// One sensor with a net income of 2 uW. A packet takes 2 ms, and 20 uJ on top of idling.
const SENSOR: &str = r#"Scenario(
    replications: 1,
    policies: ["fixed-power"],
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 3, y: 0)]),
    channel: (shadowing: "0 dB", fading: None),
    radio: (self_interference: Relative("-130 dB"), max_power: "10 mW", constant_rate: "50 kbit/s"),
    harvester: None,
    ambient: (power: "3 uW"),
    battery: (capacity: "100 uJ", initial: "100 uJ"),
    consumption: (idle: "1 uW"),
    traffic: (demand: "100 bit"),
    frames: (count: 1000, timing: Periodic("20 s")),
)"#;

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("sensor.ron", SENSOR);
    space
}

fn interval_s(summary: &Value) -> f64 {
    number(summary, "/policies/0/packet_interval_s/value")
}

#[test]
fn the_packet_interval_is_the_users_time_over_their_delivered_packets() {
    let space = workspace();
    assert_close(interval_s(&space.json("run sensor.ron")), 20.0);
    let rare = "run sensor.ron --set traffic.arrivals=Bernoulli(25%) --replications 20";
    assert_within(interval_s(&space.json(rare)), 77.0, 83.0);
    for options in [
        "--frames 1",
        "--set traffic.demand=0",
        "--set changes=[(frame:5,change:Demand(demand:50bit))]",
    ] {
        let summary = space.json(&format!("run sensor.ron {options}"));
        assert_eq!(summary["policies"][0]["packet_interval_s"], Value::Null);
    }
    let question = "--find ambient.power=2uW..9uW --goal packet_interval<=1min";
    space.fails(
        &format!("size sensor.ron --frames 1 {question}"),
        2,
        &["single frame"],
    );
}

const AT_FULL: &str = "sensor.ron --policy 'fixed-power(send_at: 100%)' --set frames.timing=Periodic(0.7s) \
                       --frames 10000";

#[test]
fn a_sensor_sends_at_the_very_moment_that_it_is_full_again() {
    let space = workspace();
    let summary = space.json(&format!("run {AT_FULL} --out out"));
    assert_eq!(number(&summary, "/policies/0/lifetime/deaths"), 0.0);
    // 20 uJ at 2 uW.
    assert_within(interval_s(&summary), 9.98, 10.02);
    let frames = space.column("out", "transmissions", "frame", |_| true);
    let offsets_s = space.column("out", "transmissions", "offset_s", |_| true);
    for packet in 1..=5 {
        assert_close(
            0.7 * frames[packet] + offsets_s[packet],
            10.0 * packet as f64,
        );
    }
    space.ok("replay out");
    space.fails(
        "check sensor.ron --policy 'fixed-power(send_at: 2)'",
        2,
        &["at most 100%"],
    );
}

#[test]
fn size_finds_the_harvest_for_a_packet_interval_for_now_and_for_ever() {
    let space = workspace();
    let question = "--find ambient.power=1.1uW..20uW --goal packet_interval<=5s";
    for options in ["", "--sustained"] {
        let answers = space.json(&format!("size {AT_FULL} {question} {options}"));
        // 20 uJ in 5 s, and the idle draw.
        assert_within(number(&answers, "/answers/0/value"), 4.99e-6, 5.11e-6);
        assert_eq!(answers["answers"][0]["sustained"], true);
    }
    // With a low level it lives on its store for the whole run, and in the long run it cannot.
    let draining = "size sensor.ron --policy 'fixed-power(send_at: 1%)' --set frames.timing=Periodic(1s) \
                    --frames 400 --set battery=(capacity:10mJ,initial:10mJ)";
    let question = "--find ambient.power=1.1uW..20uW --goal packet_interval<=5s --sustained";
    let answers = space.json(&format!("{draining} {question}"));
    assert_within(number(&answers, "/answers/0/value"), 4.9e-6, 5.2e-6);
}

/// A plug-in that sends these senders once in each frame, for 2 ms.
fn plug_in(space: &Workspace, senders: &str) {
    let slot = format!(r#"{{"action": "slot", {senders}, "duration_s": 0.002}}"#);
    let script = format!(
        r#"while read -r line; do
            case "$line" in
                *'"type":"start"'*) echo '{{"protocol": 1}}' ;;
                *'"new_frame":{{'*) echo '{slot}' ;;
                *) echo '{{"action": "end"}}' ;;
            esac
        done"#
    );
    space.write("all.sh", script);
}

#[cfg(unix)]
#[test]
fn a_plug_in_that_contends_may_share_a_slot_in_which_the_strongest_is_captured() {
    let space = workspace();
    // The second would arrive alone, and the third would not.
    let study = |options: &str| {
        format!(
            "run sensor.ron --frames 3 --set topology.users=[(x:1,y:0),(x:9,y:0),(x:9000,y:0)] \
             --set radio.sinr_threshold=2 --policy external(command:[sh,all.sh],rate:Constant{options})"
        )
    };
    plug_in(
        &space,
        r#""users": [0, 1, 2], "power_w": [0.01, 0.01, 0.01]"#,
    );
    space.fails(&study(""), 1, &["two users of a cell"]);
    let summary = space.json(&format!("{} --out out", study(",contends:true")));
    assert_close(number(&summary, "/policies/0/delivery_ratio"), 1.0 / 3.0);
    assert_eq!(number(&summary, "/policies/0/misses/collided"), 3.0);
    assert_eq!(number(&summary, "/policies/0/misses/failed_on_air"), 3.0);
    assert_eq!(space.cells("out/summary.csv", "misses_collided"), ["3"]);
    space.ok("replay out");

    plug_in(&space, r#""users": [0, 0], "power_w": [0.01, 0.01]"#);
    space.fails(&study(",contends:true"), 1, &["a user twice"]);
}

/// Ten users at one place, with plenty of energy and a mean SNR of 50.
const CROWD: &str = r#"Scenario(
    replications: 4,
    policies: [aloha(slots: 8)],
    topology: Random(cells: 1, users_per_cell: 10),
    channel: (path_loss: (reference_loss: "60 dB", exponent: 0), shadowing: "0 dB"),
    radio: (
        bandwidth: "1 MHz", noise_density: 2e-17, self_interference: Fixed(0), max_power: "1 mW",
        constant_rate: "50 kbit/s", sinr_threshold: 2,
    ),
    battery: (capacity: "1 J", initial: "1 J"),
    traffic: (demand: "100 bit"),
    frames: (count: 5000, timing: Periodic("16 ms")),
    trace: Sample(1),
)"#;

fn crowd() -> Workspace {
    let space = Workspace::new();
    space.write("crowd.ron", CROWD);
    space
}

#[test]
fn aloha_delivers_what_both_closed_forms_say() {
    let space = crowd();
    let user_frames = 4.0 * 5000.0 * 10.0;
    let assert_near =
        |found: f64, expected: f64| assert_within(found, expected - 0.004, expected + 0.004);
    for timing in ["Periodic(16ms)", "Periodic(1s)", "BackToBack"] {
        let study = format!("run crowd.ron --trace off --set frames.timing={timing}");
        // exp(−γ/a)·(1 − γ/((1 + γ)·S))^(N − 1), of which the first factor is the noise's part.
        let faded = space.json(&study);
        let clear = (-2.0f64 / 50.0).exp();
        let expected = clear * (1.0f64 - 2.0 / (3.0 * 8.0)).powi(9);
        assert_near(number(&faded, "/policies/0/delivery_ratio"), expected);
        assert_near(
            number(&faded, "/policies/0/misses/failed_on_air") / user_frames,
            1.0 - clear,
        );
        assert_near(
            number(&faded, "/policies/0/misses/collided") / user_frames,
            clear - expected,
        );

        let equal = space.json(&format!("{study} --set channel.fading=None"));
        assert_near(
            number(&equal, "/policies/0/delivery_ratio"),
            (7.0f64 / 8.0).powi(9),
        );
        assert_eq!(number(&equal, "/policies/0/misses/failed_on_air"), 0.0);
    }
}

#[test]
fn aloha_replays_shards_and_tries_again_from_a_queue() {
    let space = crowd();
    let study = "run crowd.ron --frames 300 --set traffic.arrivals=Bernoulli(10%) \
                 --set traffic.undelivered=Queue(buffer:1Mbit,batch:1) --set radio.acknowledgement=0";
    let summary = space.json(&format!("{study} --out whole"));
    assert!(number(&summary, "/policies/0/misses/collided") > 50.0);
    assert!(number(&summary, "/policies/0/delivery_ratio") > 0.99);
    space.ok("replay whole");
    for shard in 0..2 {
        space.ok(&format!("{study} --shard {shard}/2 --out part{shard}"));
    }
    space.ok("merge part0 part1 --out merged");
    space.assert_same("whole", "merged");
}

#[test]
fn aloha_sends_only_from_its_level() {
    let space = workspace();
    let study = "run sensor.ron --policy 'aloha(send_at: 100%)' --set frames.timing=Periodic(0.7s)";
    // It is full after 10 s, and its next slot starts after 15 frames.
    assert_within(interval_s(&space.json(study)), 10.4, 10.6);
}

#[test]
fn aloha_refuses_slots_that_cannot_hold_their_packets() {
    let space = crowd();
    for (options, part) in [
        ("--policy aloha(slots:9)", "room for 8 slots and not 9"),
        ("--policy aloha(slots:0)", "at least 1"),
        (
            "--policy aloha --set traffic.demand=1kbit",
            "room for 0 slots",
        ),
        ("--set traffic.undelivered=Queue(buffer:1Mbit)", "batch=1"),
        (
            "--set traffic.undelivered=Queue(buffer:1Mbit,batch:2)",
            "room for 4 slots",
        ),
    ] {
        space.fails(&format!("check crowd.ron {options}"), 2, &["aloha", part]);
    }
}

#[test]
fn packets_that_fill_a_frame_exactly_are_all_sent() {
    let study = "run crowd.ron --set topology.users_per_cell=20 --set traffic.demand=250 --frames 2 \
                 --set channel.fading=None --policy fixed-power --policy crsa --policy mcns(rate:Constant) \
                 --force --out out";
    let space = crowd();
    for (period, delivered) in [("100ms", 1.0), ("99.9999ms", 0.95)] {
        let summary = space.json(&format!("{study} --set frames.timing=Periodic({period})"));
        for policy in summary["policies"].as_array().unwrap() {
            assert_eq!(policy["delivery_ratio"], delivered, "{}", policy["name"]);
        }
        space.ok("replay out");
    }
}

#[test]
fn a_full_user_that_has_just_sensed_may_send_in_the_first_slot() {
    let summary = crowd().json(
        "run crowd.ron --policy aloha(slots:1,send_at:100%) --set topology.users_per_cell=1 \
         --set channel.fading=None --set consumption.sense=1uJ --frames 1",
    );
    assert_eq!(summary["policies"][0]["delivery_ratio"], 1.0);
}
