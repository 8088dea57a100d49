//! Studies from which a wrong conclusion is easy to draw.

use serde_json::Value;

use crate::workspace::{Workspace, assert_close, assert_within, number};

#[test]
fn a_median_that_short_runs_hide_is_not_put_past_the_longest_run() {
    let space = Workspace::new();
    let study = "run charged --set topology.cells=4 --policy psa --replications 30 \
                 --set consumption.idle=0.3uW --set statistics.dead_share=35% --trace off";
    let median = "/policies/0/lifetime/share_dead/median";
    let long = space.json(&format!("{study} --frames 3000"));
    let true_s = number(&long, &format!("{median}_s"));
    assert_within(true_s, 11.85, 11.95);
    let short = space.json(&format!("{study} --frames 100 --out short"));
    assert_within(number(&short, &format!("{median}_at_least_s")), 4.0, true_s);
    let printed = space.ok("report short").stdout;
    assert!(
        printed.contains("> 4.59 s") && !printed.contains("465 s"),
        "{printed}"
    );
}

#[test]
fn stopping_at_the_first_death_keeps_the_first_miss_and_says_nothing_of_later_deaths() {
    let space = Workspace::new();
    let study = "run lifetime --policy psa --policy mpa --replications 8 --frames 600 \
                 --set battery.reserve=0 --trace sample:1";
    let whole = space.json(study);
    let stopped = space.json(&format!("{study} --stop-at-first-death --out out"));
    for policy in 0..2 {
        let whole = &whole["policies"][policy];
        let stopped = &stopped["policies"][policy];
        for event in ["first_death", "first_miss"] {
            assert!(number(whole, &format!("/lifetime/{event}/events")) > 4.0);
            assert_eq!(whole["lifetime"][event], stopped["lifetime"][event]);
        }
        assert!(number(stopped, "/frames") < 0.7 * number(whole, "/frames"));
        for key in [
            "/lifetime/died",
            "/lifetime/share_dead/median_s",
            "/users/0/died",
        ] {
            assert!(stopped.pointer(key).unwrap().is_null(), "{key}");
        }
    }
    assert!(stopped["policies"][1]["versus_baseline"]["died_difference"].is_null());
    assert_eq!(space.cells("out/summary.csv", "died"), ["", ""]);
    space.ok("replay out");
}

#[test]
fn a_sweep_that_stops_at_the_first_death_has_no_curve_of_deaths() {
    let space = Workspace::new();
    let has_curve = |options: &str| {
        space.ok(&format!(
            "run eventful.ron --policy psa --vary seed=1,2 --out out {options}"
        ));
        space.read("out/report.html").contains("\"died\":{")
    };
    assert!(has_curve(""));
    assert!(!has_curve("--stop-at-first-death --force"));
}

fn verdict(summary: &Value) -> String {
    let sentences = summary["verdict"].as_array().unwrap().iter();
    sentences.map(|text| text.as_str().unwrap()).collect()
}

#[test]
fn skipping_users_does_not_make_a_policy_the_shortest() {
    let space = Workspace::new();
    let summary = space.json(
        "run paper --set radio.hap_power=0.05W --policy psa --policy crsa --replications 300 \
         --trace frames --out out",
    );
    assert_ne!(summary["winner"], "crsa");
    let column =
        |name, policy: &str| space.column("out", "frames", name, |line| line.ends_with(policy));
    let crsa_s = column("schedule_length_s", ",crsa");
    let psa_s = column("schedule_length_s", ",psa");
    let mut logs = Vec::new();
    for (frame, missed) in column("missed", ",crsa").into_iter().enumerate() {
        if missed == 0.0 {
            logs.push((crsa_s[frame] / psa_s[frame]).ln());
        }
    }
    assert!((250..300).contains(&logs.len()));
    assert!(logs.iter().all(|&log| log > 0.0));
    let mean_log = logs.iter().sum::<f64>() / logs.len() as f64;
    let versus = &summary["policies"][1]["versus_baseline"];
    assert_close(number(versus, "/same_users_ratio/value"), mean_log.exp());
    assert!(number(versus, "/ratio/value") < 1.0);
    assert!(space.ok("report out").stdout.contains("for the same users"));
}

#[test]
fn staying_alive_by_delivering_less_is_a_trade_off() {
    let summary = Workspace::new().json(
        "run lifetime --replications 8 --frames 500 --trace off --policy psa \
         --policy 'psa(reserve: 99.99uJ, label: a)' --policy 'psa(reserve: 99.999uJ, label: b)'",
    );
    assert!(summary["winner"].is_null());
    let verdict = verdict(&summary);
    for part in [
        "a trade-off between survival and delivery. Unbeaten: psa and a.",
        "psa delivers more than a: 94.8% against 49.7%",
        "Fewer users die under a than under psa",
    ] {
        assert!(verdict.contains(part), "{verdict}");
    }
}

#[test]
fn a_slower_policy_does_not_live_longer_in_back_to_back_frames() {
    let summary = Workspace::new().json(
        "run charged --set topology.cells=4 --set harvester=None --set consumption.idle=1uW \
         --set channel.fading=None --set battery.initial=5uJ --policy psa --policy mpa \
         --frames 500 --replications 20 --stop-at-first-death --trace off",
    );
    assert_eq!(summary["judgement"]["measures"][0], "frames_survived");
    assert_ne!(summary["winner"], "mpa");
    for policy in summary["policies"].as_array().unwrap() {
        // A run ends with the frame of its death, which it did not survive.
        let survived =
            (number(policy, "/frames") - number(policy, "/lifetime/first_death/events")) / 20.0;
        assert_close(number(policy, "/lifetime/frames_survived/value"), survived);
    }
}

#[test]
fn a_precision_is_met_only_by_the_intervals_that_are_printed() {
    let summary = Workspace::new().json(
        "run charged --policy psa --replications 6 --until-precision 30% \
         --set channel.fading=None --trace off",
    );
    assert_eq!(summary["precision"]["met"], true);
    let low = number(&summary, "/policies/0/delivery_ratio_interval/0");
    assert_within(low, 0.7, 1.0);
    assert!(number(&summary, "/precision/reached") >= 1.0 - low);
}

#[test]
fn periodic_frames_are_compared_on_air_time_and_not_on_where_they_end() {
    let space = Workspace::new();
    let summary = space.json(
        "run lifetime --replications 8 --frames 20 --policy psa --policy frugal --trace full \
         --out out",
    );
    assert_eq!(summary["judgement"]["measures"][2], "air_time");
    assert!(
        !verdict(&summary).contains("shorter"),
        "{}",
        verdict(&summary)
    );
    // `frugal` sends one user in each slot.
    let is_frugal = |line: &str| line.ends_with("frugal");
    let durations_s = space.column("out", "transmissions", "duration_s", is_frugal);
    let total_s: f64 = durations_s.iter().sum();
    assert_close(
        number(&summary, "/policies/1/air_time_s/value"),
        total_s / 160.0,
    );
    assert!(space.ok("report out").stdout.contains("mean air time"));
}

#[test]
fn one_replication_has_no_winner_and_no_intervals_but_its_widest_gap_is_told() {
    let study = "run lifetime --replications 1 --seed 3 --frames 600 --trace off \
                 --policy psa --policy frugal --policy adaptive";
    let summary = Workspace::new().json(study);
    let died = |policy: usize| &summary["policies"][policy]["lifetime"]["died"];
    assert!(number(died(0), "/value") > 0.0);
    assert_eq!(number(died(1), "/value"), 0.0);
    assert!(died(1)["high"].is_null());
    assert!(summary["winner"].is_null());
    let verdict = verdict(&summary);
    assert!(verdict.contains("one replication cannot show"), "{verdict}");
    assert!(verdict.contains("than under psa: 0% against"), "{verdict}");
}

#[test]
fn the_paired_differences_are_printed_and_are_in_the_csv() {
    let space = Workspace::new();
    let study = "run lifetime --replications 4 --frames 500 --trace off --policy psa \
                 --policy frugal --out out";
    let printed = space.ok(study).stdout;
    let value = |column: &str, row: usize| -> f64 {
        space.cells("out/summary.csv", column)[row].parse().unwrap()
    };
    let (_, table) = printed
        .split_once("Survival and delivery against psa")
        .unwrap();
    let row = table.lines().nth(2).unwrap();
    for (own, difference) in [
        ("delivery_ratio", "delivery_difference"),
        ("died", "died_difference"),
    ] {
        let expected = value(own, 1) - value(own, 0);
        assert!(expected != 0.0 && (value(difference, 1) - expected).abs() < 1e-12);
        let is_shown = |word: &str| {
            word.parse()
                .is_ok_and(|points: f64| (points / expected - 100.0).abs() < 1.0)
        };
        assert!(row.split_whitespace().any(is_shown), "{row}");
    }
    assert!(printed.contains("Where no user died"));
}

#[test]
fn the_verdict_on_a_single_policy_gives_its_own_results() {
    let space = Workspace::new();
    space.write("gains.csv", "1e-5\n");
    let radio = "radio=(constant_rate:50kbit/s,self_interference:Fixed(1nW),max_power:1mW)";
    let summary = space.json(&format!(
        "run paper --policy fixed-power --replications 1 --set channel.recorded=gains.csv \
         --set {radio} --set traffic.demand=100 --set battery.initial=1mJ"
    ));
    assert_eq!(
        summary["verdict"][0],
        "fixed-power has a median schedule length of 2 ms, and delivers 100%."
    );
}
