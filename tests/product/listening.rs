//! The energy that is not sending, and the duty cycle.

use crate::workspace::{Workspace, assert_close, assert_within, number, of_policy};

/// Two sensors on primary cells, whose packets take 2 ms.
const SENSORS: &str = r#"Scenario(
    replications: 1,
    topology: Explicit(haps: [(x: 0, y: 0)], users: [(x: 3, y: 0), (x: 0, y: 4)]),
    channel: (shadowing: "0 dB", fading: None),
    radio: (
        self_interference: Relative("-130 dB"), max_power: "10 mW",
        modes: [(rate: "50 kbit/s", sinr: "7 dB")],
        schedule: "2 ms", acknowledgement: "1 ms",
    ),
    harvester: None,
    battery: (capacity: "1 J", initial: "1 J"),
    consumption: (idle: "1 uW", receive: "5 mW", sense: "20 uJ", wake: "3 uJ", converter_efficiency: "50%"),
    traffic: (demand: "100 bit"),
    frames: (count: 100, timing: Periodic("100 ms")),
)"#;

const CENTRAL: [&str; 11] = [
    "psa",
    "mpa",
    "crsa",
    "mcns",
    "round-robin",
    "search",
    "optimal",
    "frugal",
    "adaptive",
    "max-age",
    "fixed-power",
];

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("sensors.ron", SENSORS);
    space
}

#[test]
fn each_use_of_energy_is_its_power_times_its_time_and_aloha_hears_no_schedule() {
    let space = workspace();
    for policy in CENTRAL.into_iter().chain(["aloha"]) {
        let summary = space.json(&format!("run sensors.ron --policy {policy} --out {policy}"));
        let schedule_j = if policy == "aloha" { 0.0 } else { 10e-6 };
        for (key, each_j) in [
            ("sense", 20e-6),
            ("schedule", schedule_j),
            ("acknowledgement", 5e-6),
            ("wake", 3e-6),
            ("idle", 0.1e-6),
        ] {
            let found_j = of_policy(&summary, 0, &format!("energy_j/{key}"));
            assert!(
                (found_j - 400.0 * each_j).abs() < 1e-12,
                "{policy}, {key}: {found_j}"
            );
        }
        let offsets_s = space.numbers(policy, "transmissions", "offset_s");
        let first_s = offsets_s.into_iter().fold(f64::INFINITY, f64::min);
        assert_eq!(first_s < 2e-3, policy == "aloha", "{policy}");
        space.ok(&format!("replay {policy}"));
    }
    assert_close(space.numbers("psa", "ledger", "schedule_j")[1], 2e-3);
}

#[test]
fn a_user_that_cannot_pay_for_the_schedule_dies_as_the_frame_starts() {
    let space = workspace();
    // Each frame costs 20 uJ, and nobody is in reach to send, so 250 uJ last for 12 frames.
    let summary = space.json(
        "run sensors.ron --policy psa --set battery.initial=250uJ --set consumption.sense=0 \
         --set consumption.idle=0 --set radio.max_power=1pW --foresight",
    );
    assert_close(of_policy(&summary, 0, "lifetime/first_death/median_s"), 1.2);
    assert_close(number(&summary, "/foresight/first_death/median_s"), 1.2);
}

#[test]
fn a_lost_packet_stays_in_its_queue_only_if_losses_are_acknowledged() {
    let space = workspace();
    let lossy = "run sensors.ron --policy fixed-power --set radio.max_power=1pW \
                 --set traffic.undelivered=Queue(buffer:1Mbit,batch:1)";
    let told = space.json(lossy);
    assert_eq!(of_policy(&told, 0, "bits/queued"), 20_000.0);
    let untold = space.json(&format!("{lossy} --set radio.acknowledgement=None"));
    assert_eq!(of_policy(&untold, 0, "bits/queued"), 0.0);
    assert_eq!(of_policy(&untold, 0, "bits/dropped"), 20_000.0);
}

#[test]
fn every_policy_keeps_to_the_duty_cycle() {
    let space = workspace();
    for policy in CENTRAL.into_iter().chain(["aloha"]) {
        let summary = space.json(&format!(
            "run sensors.ron --policy {policy} --set radio.duty_cycle=0.5% --out {policy}"
        ));
        let column = |name| space.numbers(policy, "transmissions", name);
        let times = column("frame").into_iter().zip(column("offset_s"));
        let mut last_s = [f64::NEG_INFINITY; 2];
        for ((frame, offset_s), user) in times.zip(column("user")) {
            let start_s = 0.1 * frame + offset_s;
            assert!(start_s - last_s[user as usize] > 0.4 - 1e-8, "{policy}");
            last_s[user as usize] = start_s;
        }
        assert_within(column("user").len() as f64, 40.0, 50.0);
        assert!(
            of_policy(&summary, 0, "misses/duty_cycle") >= 110.0,
            "{policy}"
        );
        space.ok(&format!("replay {policy}"));
    }
    let exact = space.json("run sensors.ron --policy psa --set radio.duty_cycle=2%");
    assert_eq!(of_policy(&exact, 0, "delivery_ratio"), 1.0);
}

#[test]
fn listening_that_cannot_work_is_refused_or_warned_of() {
    let space = workspace();
    let check = |sets: &str| format!("check sensors.ron --set {sets}");
    space.fails(&check("radio.schedule=1s"), 2, &["radio.schedule"]);
    space.fails(
        &check("radio.schedule=99ms"),
        2,
        &["can never fit in a frame", "1 ms"],
    );
    space.fails(
        &check("traffic.arrivals=Saturated"),
        2,
        &["no packets to sense"],
    );
    space.fails(
        &check("consumption.sense=2J"),
        2,
        &["consumption.sense", "capacity"],
    );
    assert!(
        space
            .ok(&check("consumption.receive=0"))
            .stderr
            .contains("listening costs no energy")
    );
}
