//! What `adaptive` promises on any scenario.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use proptest::prelude::*;
use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Policy, Registry, View};

use crate::public_policies::adaptive::{Adaptive, Horizon};
use crate::workspace::{Workspace, assert_within, of_policy};

const SOLAR: &str = r#"Scenario(
    replications: 3, policies: ["psa", "adaptive"], trace: Off,
    topology: Random(cells: 2, users_per_cell: 3, area_radius: "60 m", cell_radius: "15 m"),
    radio: (max_power: "0 dBm", self_interference: Relative("-120 dB")),
    harvester: Linear(efficiency: "30%", sensitivity: "-20 dBm"),
    ambient: (points: [("0 h", 50), ("10 h", 0)], scale: "1 uW", looping: true, period: "24 h"),
    battery: (capacity: "1 J", initial: "50%"),
    consumption: (idle: "5 uW", circuit: "8 mW", amplifier_efficiency: "25%", wake: "600 uJ"),
    traffic: (demand: "32 B"),
    frames: (duration: "4 d", timing: Periodic("1 min")),
)"#;

/// Idling takes 0.15 J in the whole run, and sending everything about 0.5 J.
const COIN: &str = r#"Scenario(
    replications: 3, policies: ["psa", "adaptive"], trace: Off,
    topology: Random(cells: 1, users_per_cell: 6, area_radius: "30 m", cell_radius: "20 m"),
    radio: (max_power: "0 dBm", self_interference: Relative("-130 dB")),
    harvester: None,
    battery: (capacity: "1 J", initial: "100%"),
    consumption: (idle: "3 uW", circuit: "10 mW", wake: "100 uJ"),
    traffic: (demand: "20 B"),
    frames: (count: 5000, timing: Periodic("10 s")),
)"#;

fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("solar.ron", SOLAR);
    space.write("coin.ron", COIN);
    space
}

#[test]
fn it_delivers_what_psa_does_where_that_costs_no_life() {
    let space = workspace();
    let rare = "coin.ron --set harvester=Linear(efficiency:40%) --set radio.hap_power=20W \
                --set battery.capacity=2mJ --set consumption.idle=50nW --set consumption.wake=300uJ \
                --set topology.cell_radius=10m --set traffic.arrivals=Bernoulli(0.005)";
    for study in [
        "solar.ron",
        "coin.ron",
        "coin.ron --set battery.capacity=0.1J",
        rare,
    ] {
        let summary = space.json(&format!("run {study}"));
        let lead =
            of_policy(&summary, 1, "delivery_ratio") - of_policy(&summary, 0, "delivery_ratio");
        assert!(lead > -0.005, "{study}: {lead}");
        assert!(
            of_policy(&summary, 1, "lifetime/died/value")
                <= of_policy(&summary, 0, "lifetime/died/value"),
            "{study}"
        );
    }
}

#[test]
fn it_spreads_a_primary_cell_until_its_horizon_and_spends_all_of_it() {
    let space = workspace();
    let study = |policy: &str| {
        space.json(&format!(
            "run coin.ron --set battery.capacity=0.4J --policy '{policy}'"
        ))
    };
    // What idling leaves pays for (0.4 J − 0.15 J)/100 uJ packets, less their time on the air.
    let whole_run = study("adaptive");
    assert_eq!(of_policy(&whole_run, 0, "lifetime/deaths"), 0.0);
    assert_within(of_policy(&whole_run, 0, "delivery_ratio"), 0.49, 0.5);
    assert!(of_policy(&whole_run, 0, "age_s/value") < 60.0);
    let twice_as_long = study("adaptive(horizon: 100000s)");
    assert!(of_policy(&twice_as_long, 0, "energy_j/stored") > 6.0 * 0.15);
    assert!(of_policy(&twice_as_long, 0, "delivery_ratio") > 0.09);
    let half = study("adaptive(horizon: 30000s)");
    assert_within(
        of_policy(&half, 0, "lifetime/first_death/median_s"),
        30_000.0,
        31_000.0,
    );
    space.fails(
        "check coin.ron --policy adaptive(horizon:soon)",
        2,
        &["horizon", "Forever"],
    );
}

#[test]
fn for_ever_it_keeps_its_reserve_to_the_end_of_the_run() {
    let summary = workspace().json(
        "run solar.ron --set consumption.wake=2mJ --policy adaptive --policy adaptive(horizon:Forever)",
    );
    assert_eq!(
        of_policy(&summary, 0, "lifetime/deaths") + of_policy(&summary, 1, "lifetime/deaths"),
        0.0
    );
    assert!(of_policy(&summary, 0, "energy_j/stored") < 6.0 * 0.05);
    assert!(of_policy(&summary, 1, "energy_j/stored") > 6.0 * 0.09);
}

/// `adaptive`, which fails if it ends a frame in which a user with a packet spills its cost.
struct Watched {
    policy: Adaptive,
    spilling: Vec<usize>,
    seen: Arc<AtomicU64>,
}

impl Policy for Watched {
    fn decide(&mut self, view: &View) -> Decision {
        let period_s = view.deadline_s().unwrap();
        if view.is_frame_start() {
            let spills = |&user: &usize| {
                let net_j = (view.harvest_w(user) - view.hardware(user).idle_w()) * period_s;
                let cost_j = view.cost_alone_j(user, view.cheapest_duration_s(user).min(period_s));
                // It must also have the energy at any moment at which its slot may come.
                let is_possible = view.min_time_s(user) <= period_s
                    && 1.1 * cost_j < view.battery_j(user)
                    && view.cheapest_duration_s(user) < period_s / 10.0;
                is_possible && view.battery_j(user) + net_j - cost_j > view.capacity_j(user)
            };
            self.spilling = view.pending().filter(spills).collect();
            self.seen
                .fetch_add(self.spilling.len() as u64, Ordering::Relaxed);
        }
        let decision = self.policy.decide(view);
        match self
            .spilling
            .iter()
            .find(|&&user| view.demand_bits(user) > 0.0)
        {
            Some(user) if decision == Decision::EndFrame => {
                Decision::Fail(format!("user {user} spills"))
            }
            _ => decision,
        }
    }
}

#[test]
fn it_never_withholds_a_packet_whose_energy_would_be_spilled() {
    let seen = Arc::new(AtomicU64::new(0));
    let twists = [
        "traffic.arrivals=Bernoulli(0.1)",
        "traffic.undelivered=Queue(buffer:1kB,batch:2)",
        "battery.restart_at=0.5uJ",
        "knowledge.delay=1",
        "radio.modes=Ble",
        "ambient=(points:[(0s,0),(5s,9),(9s,0)],scale:10uW,looping:true)",
        "changes=[(frame:20,change:HapDark(0)),(frame:120,change:HapOn(0))]",
    ];
    let horizons = [Horizon::EndOfRun, Horizon::At(1.0), Horizon::Forever];
    let cases = (
        0..1000u32,
        -1.0..2.0f64,
        0.0..3.0f64,
        0.0..1.0f64,
        any::<[bool; 7]>(),
        0..3usize,
    );
    proptest!(ProptestConfig::with_cases(150), |((seed, power, capacity, wake, twisted, horizon) in cases)| {
        let seen = Arc::clone(&seen);
        let watched = move |_: &_| Watched { policy: Adaptive::new(horizons[horizon]), spilling: Vec::new(), seen: Arc::clone(&seen) };
        let mut study = Simulation::new("lifetime")
            .registry(Registry::default().with("watched", "", watched))
            .policy("watched")
            .set(format!("seed={seed}"))
            .set(format!("radio.hap_power={}", 10f64.powf(power)))
            .set(format!("battery=(capacity:{}uJ,initial:60%)", 10f64.powf(capacity)))
            .set(format!("consumption.wake={wake}uJ"));
        let always = ["replications=1", "frames.count=300", "topology.cells=1", "trace=Off"];
        let chosen = twists.iter().zip(twisted).filter(|&(_, is_on)| is_on).map(|(set, _)| *set);
        for set in always.into_iter().chain(chosen) { study = study.set(set); }
        let space = Workspace::new();
        study.out(space.path("out")).run().unwrap();
    });
    assert!(seen.load(Ordering::Relaxed) > 10_000);
}
