//! How close the policies come to what is possible.

use serde_json::Value;

use crate::workspace::{Workspace, assert_within, number};

#[test]
fn certifying_tightens_the_bound_and_columns_shorten_the_schedule() {
    let workspace = Workspace::new();
    let study = "run interference --replications 4 --set topology.cells=7 --policy search";
    let ratio = |summary: &Value, policy: usize| {
        number(&summary["policies"][policy], "/versus_bound/ratio/value")
    };
    let loose = workspace.json(&format!("{study} --bound"));
    let tight = workspace.json(&format!("{study} --policy search(columns:true) --certify"));
    assert_within(ratio(&tight, 1), 1.0, ratio(&tight, 0));
    assert!(ratio(&tight, 0) < 1.05);
    assert!(ratio(&loose, 0) > 1.1);
    let verdict = tight["verdict"].as_array().unwrap();
    let last_sentence = verdict.last().unwrap().as_str().unwrap();
    assert!(last_sentence.contains("no schedule is more than"));
    let alone = workspace.json(&format!("{study} --certify --threads 1"));
    assert_eq!(ratio(&alone, 0), ratio(&tight, 0));
}

#[test]
fn search_serves_about_as_many_as_the_optimum_under_a_deadline() {
    let summary = Workspace::new().json(
        "run charged --replications 100 --set topology.cells=3 --set topology.users_per_cell=4 \
         --set frames.timing=Periodic(500us) --policy optimal --policy search --trace off",
    );
    let versus_optimal = &summary["policies"][1]["versus_baseline"];
    let difference = number(versus_optimal, "/delivery_difference/value");
    assert_within(difference, -0.005, 0.0);
}

#[test]
fn no_policy_beats_foresight_on_any_network() {
    let workspace = Workspace::new();
    workspace.write("mixed.ron", crate::devices::MIXED);
    let policies = "--policy psa --policy crsa --policy frugal --policy adaptive --policy max-age \
                    --policy htt --policy psa(duplex:Half)";
    let starved =
        "lifetime --frames 400 --set battery=(initial:5uJ,capacity:8uJ) --set radio.hap_power=0.7W";
    let crowded = format!(
        "{starved} --warm-up 50 --set traffic.arrivals=Poisson(2) --set radio.sinr_threshold=1e-4"
    );
    let mut doomed = 0.0;
    for study in [starved, &crowded, "mixed.ron"] {
        let run = format!("run {study} --foresight --trace off");
        let summary = workspace.json(&format!(
            "{run} {policies} --replications 1 --vary seed=1,2,3,4,5,6"
        ));
        for policy in summary["policies"].as_array().unwrap() {
            let bound = &summary["points"][number(policy, "/point") as usize]["foresight"];
            assert!(
                number(policy, "/delivery_ratio") <= number(bound, "/delivery_ratio/value"),
                "{study}"
            );
            assert!(
                number(policy, "/lifetime/died/value") >= number(bound, "/doomed/value"),
                "{study}"
            );
            doomed += number(bound, "/doomed/value");
        }
        // Whoever is doomed dies even with nothing to send.
        let silent = workspace.json(&format!(
            "{run} --policy psa --replications 3 --set traffic.demand=0"
        ));
        assert_eq!(
            number(&silent, "/foresight/doomed/value"),
            number(&silent, "/policies/0/lifetime/died/value")
        );
    }
    assert!(doomed > 1.0);
}

#[test]
fn adaptive_learns_the_margin_that_stale_gains_need() {
    let summary = Workspace::new()
        .json("run stale --replications 4 --policy frugal --policy adaptive --trace off");
    assert_within(number(&summary, "/policies/0/delivery_ratio"), 0.45, 0.55);
    assert_within(number(&summary, "/policies/1/delivery_ratio"), 0.9, 1.0);
}

#[test]
fn max_age_takes_turns_where_round_robin_starves_the_last() {
    let summary = Workspace::new().json(
        "run charged --replications 1 --policy round-robin(label:fixed) --policy max-age \
         --set topology.cells=1 --set channel.fading=None --set channel.shadowing=0dB \
         --set channel.path_loss.exponent=0.001 --set radio.self_interference=Fixed(1e-7) \
         --set 'frames=(count: 100, timing: Periodic(250us))' --set battery.initial=1mJ",
    );
    // Two of the five fit in a frame, so the last, which loses every tie, goes in every third.
    assert_eq!(number(&summary, "/policies/0/users/4/delivery_ratio"), 0.0);
    assert_eq!(number(&summary, "/policies/1/users/4/delivery_ratio"), 0.33);
}

#[test]
fn foresight_spends_a_battery_at_the_cheaper_of_the_two_rate_models() {
    let space = Workspace::new();
    space.write("gains.csv", "1e-5\n");
    let scenario = r#"Scenario(
        replications: 1,
        policies: ["psa"],
        harvester: None,
        topology: Random(cells: 1, users_per_cell: 1),
        channel: (recorded: (file: "gains.csv", looping: true)),
        traffic: (demand: 1000),
        battery: (initial: "100 nJ"),
        radio: (
            bandwidth: "1 MHz",
            constant_rate: "50 kbit/s",
            self_interference: Fixed("1 nW"),
            max_power: "1 mW",
        ),
        frames: (count: 10, timing: Periodic("1 s")),
    )"#;
    space.write("one.ron", scenario);
    // Noise over gain is 0.1 mW. A packet takes the whole second at the Shannon rate, and 20 ms at
    // the constant one.
    let shannon_j = 1e-4 * (0.001f64.exp2() - 1.0);
    for (threshold_db, cost_j) in [(0, shannon_j), (-20, 1e-4 * 0.01 * 0.02)] {
        let summary = space.json(&format!(
            "run one.ron --foresight --set radio.sinr_threshold={threshold_db}dB"
        ));
        let affordable_packets = 100e-9 / cost_j;
        let delivered_packets = 10.0 * number(&summary, "/foresight/delivery_ratio/value");
        assert_within(delivered_packets / affordable_packets, 0.9999, 1.0001);
    }
}
