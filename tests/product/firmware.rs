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
