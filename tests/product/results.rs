//! The figures in a summary, against closed forms and against the trace.

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// Without harvest or traffic, these users die at 1, 2, 4 and 900 s.
const DRAINING: &str = r#"Scenario(
    replications: 8, policies: [psa], topology: Random(cells: 1, users_per_cell: 4),
    harvester: None, consumption: (idle: "1 uW"), traffic: (demand: 0),
    battery: (initial: ["2 uJ", "1 uJ", "4 uJ", "900 uJ"]),
    frames: (count: 20, timing: Periodic("0.3 s")),
)"#;

#[test]
fn lifetimes_match_their_closed_forms_and_survivors_are_censored() {
    let space = Workspace::new();
    space.write("drain.ron", DRAINING);
    let policy =
        space.json("run drain.ron --set statistics.dead_share=75% --out out")["policies"][0].take();
    assert_close(number(&policy, "/lifetime/first_death/median_s"), 1.0);
    assert_close(number(&policy, "/lifetime/share_dead/median_s"), 4.0);
    for (frame, alive) in [(2, 1.0), (3, 0.75), (6, 0.5), (13, 0.25)] {
        let pointer = format!("/lifetime/alive/{frame}/share/value");
        assert_eq!(number(&policy, &pointer), alive);
    }
    assert_eq!(number(&policy, "/lifetime/died/value"), 0.75);
    assert_eq!(number(&policy, "/users/1/died_first"), 1.0);
    assert_eq!(number(&policy, "/users/0/died_first"), 0.0);
    assert_close(number(&policy, "/energy_j/idle"), 13e-6);
    assert_eq!(space.read("out/per_user.csv").lines().count(), 1 + 8 * 4);

    let censored = space
        .ok("run drain.ron --set battery.initial=900uJ --frames 200")
        .stdout;
    assert!(censored.contains("> 60 s"), "{censored}");
    let frames = |options: &str| {
        let summary = space.json(&format!("run drain.ron --stop-at-first-death {options}"));
        number(&summary, "/policies/0/frames")
    };
    assert_eq!(frames("--warm-up 10"), 8.0);
    assert_eq!(frames(""), 8.0 * 4.0);
}

/// A column of the trace in `out`, for one policy.
fn traced(space: &Workspace, table: &str, name: &str, policy: &str) -> Vec<f64> {
    let ending = format!(",{policy}");
    space.column("out", table, name, |line| line.ends_with(&ending))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn jain_index(shares: &[f64]) -> f64 {
    let squares: Vec<_> = shares.iter().map(|share| share * share).collect();
    mean(shares).powi(2) / mean(&squares)
}

#[test]
fn the_lengths_of_a_summary_agree_with_its_trace() {
    let space = Workspace::new();
    let summary = space.json("run eventful.ron --policy psa --policy mcns --out out");
    let mut psa_s = traced(&space, "frames", "schedule_length_s", "psa");
    let mcns_s = traced(&space, "frames", "schedule_length_s", "mcns");
    let ratios = mcns_s.iter().zip(&psa_s).map(|(own, other)| own / other);
    let logs: Vec<_> = ratios.map(f64::ln).filter(|log| log.is_finite()).collect();
    let wins: Vec<_> = logs.iter().map(|&log| f64::from(log < -1e-6)).collect();
    let versus = &summary["policies"][1]["versus_baseline"];
    assert_close(number(versus, "/ratio/value"), mean(&logs).exp());
    assert_close(number(versus, "/wins/value"), mean(&wins));

    psa_s.sort_by(f64::total_cmp);
    assert_eq!(psa_s.len(), 180);
    let length = &summary["policies"][0]["schedule_length_s"];
    assert_close(number(length, "/median"), mean(&psa_s[89..=90]));
    assert_close(number(length, "/mean"), mean(&psa_s));
}

#[test]
fn the_bits_energy_and_misses_of_a_summary_agree_with_its_trace() {
    let space = Workspace::new();
    let summary = space.json("run eventful.ron --policy psa --out out");
    let psa = &summary["policies"][0];
    let total = |table, name| traced(&space, table, name, "psa").iter().sum::<f64>();
    let delivered = traced(&space, "ledger", "delivered_bits", "psa");
    let offered = traced(&space, "ledger", "offered_bits", "psa");
    assert_close(
        number(psa, "/delivery_ratio"),
        mean(&delivered) / mean(&offered),
    );
    let per_bit_j = total("ledger", "spent_j") / delivered.iter().sum::<f64>();
    assert_close(number(psa, "/energy_per_bit_j/value"), per_bit_j);
    // There are 6 replications of 6 users, whose circuits draw 10 uW.
    let spilled_j = total("ledger", "spilled_j") / 6.0;
    assert_close(number(psa, "/energy_j/spilled"), spilled_j);
    let circuit_j = 1e-5 * total("transmissions", "duration_s") / 6.0;
    assert_close(number(psa, "/energy_j/circuit"), circuit_j);

    let users = delivered.iter().zip(offered);
    let shares: Vec<_> = users.map(|(sent, offered)| sent / offered).collect();
    let indices: Vec<_> = shares.chunks(6).map(jain_index).collect();
    assert_close(number(psa, "/fairness/value"), mean(&indices));
    let misses = space.table("out", "misses");
    for (cause, count) in psa["misses"].as_object().unwrap() {
        assert_eq!(*count, misses.matches(&format!(",{cause},")).count());
    }
}

#[test]
fn a_warm_up_leaves_its_frames_out_and_bits_still_add_up() {
    let space = Workspace::new();
    let summary = space.json("run eventful.ron --warm-up 15 --policy psa --out out");
    let psa = &summary["policies"][0];
    let is_late = |line: &str| line.split(',').nth(1).unwrap().parse::<u32>().unwrap() >= 15;
    let late_s = space.column("out", "frames", "schedule_length_s", is_late);
    assert_eq!(late_s.len(), 90);
    assert_close(number(psa, "/schedule_length_s/mean"), mean(&late_s));
    let bits = |key| number(psa, &format!("/bits/{key}"));
    assert_eq!(
        bits("offered"),
        bits("delivered") + bits("dropped") + bits("queued")
    );
    assert!(number(psa, "/lifetime/first_miss/curve/0/time_s") > 1.5);
}

#[test]
fn replications_are_added_until_the_precision_is_met_or_the_cap_is_reached() {
    let space = Workspace::new();
    let study = "run interference --policy psa --policy mpa --replications 20 --trace off \
                 --until-precision 15%";
    let met = space.json(&format!("{study} --max-replications 5000 --out out"));
    let length = &met["policies"][0]["schedule_length_s"];
    let low_s = number(length, "/geometric_mean_interval/0");
    let high_s = number(length, "/geometric_mean_interval/1");
    let half_width = (high_s - low_s) / 2.0 / number(length, "/geometric_mean");
    assert_within(half_width, 0.075, 0.15);
    assert_within(number(&met, "/replications"), 100.0, 1000.0);
    assert_eq!(
        space.json(&format!(
            "{study} --max-replications 5000 --out out --resume"
        )),
        met
    );
    assert!(
        space
            .ok(&format!("{study} --max-replications 35"))
            .stdout
            .contains("not met at the cap of 35")
    );
}

#[test]
fn a_sweep_gives_one_tidy_summary_whose_points_equal_single_runs() {
    let space = Workspace::new();
    let sweep = space.json(
        "run eventful.ron --vary radio.hap_power=500mW,2W --vary knowledge.delay=0,1,2 --out sweep",
    );
    space.ok("run eventful.ron --set radio.hap_power=2W --set knowledge.delay=0 --out single");
    space.assert_same("sweep/point-003", "single");
    assert_eq!(
        space.table("sweep/point-000", "positions"),
        space.table("single", "positions")
    );
    let table = space.read("sweep/summary.csv");
    assert!(
        table.starts_with("scenario,point,radio.hap_power,knowledge.delay,policy,")
            && table.contains("\neventful,1,0.5,1,crsa,")
    );
    assert_eq!(table.lines().count(), 25);
    assert_eq!(sweep["policies"].as_array().unwrap().len(), 24);
}

#[test]
fn search_and_the_bound_bracket_psa() {
    let summary = Workspace::new().json(
        "run interference --replications 12 --policy psa --policy search --bound --trace off",
    );
    assert_within(
        number(&summary, "/policies/1/versus_baseline/ratio/value"),
        0.7,
        0.87,
    );
    assert_eq!(
        number(&summary, "/policies/1/versus_baseline/losses/value"),
        0.0
    );
    // Each cell alone would give about 2.05.
    assert_within(
        number(&summary, "/policies/1/versus_bound/ratio/value"),
        1.0,
        1.7,
    );
}

#[test]
fn frugal_keeps_alive_the_users_that_psa_kills() {
    let summary = Workspace::new().json(
        "run lifetime --replications 8 --frames 1000 --policy psa --policy frugal --trace off",
    );
    let psa = &summary["policies"][0];
    let frugal = &summary["policies"][1];
    assert!(number(frugal, "/lifetime/deaths") <= 0.1 * number(psa, "/lifetime/deaths"));
    assert!(number(frugal, "/delivery_ratio") >= number(psa, "/delivery_ratio").max(0.95));
    assert_eq!(summary["winner"], "frugal");
}

#[test]
fn check_prints_the_link_budget_and_a_fair_guess_of_the_traces_size() {
    let space = Workspace::new();
    let checked = space.json("check lifetime --set topology.cells=1 --set harvester=Linear(0.5)");
    let gain = 10f64.powf(-5.7);
    let noise_w = 3e-11 + 10f64.powf(-20.4) * 1e6;
    assert_close(number(&checked, "/edge_user/snr"), 1e-3 * gain / noise_w);
    assert_close(number(&checked, "/edge_user/harvest_w"), 0.5 * 3.0 * gain);
    assert_close(
        number(&checked, "/edge_user/packet_s"),
        1e-3 / (1.0 + 1e-3 * gain / noise_w).log2(),
    );
    assert_close(number(&checked, "/typical_user/distance_m"), 50f64.sqrt());
    for study in [
        "paper --replications 200",
        "lifetime --replications 3 --frames 1000",
    ] {
        space.ok(&format!("run {study} --out out --force"));
        let size = space.path("out/trace.h5").metadata().unwrap().len() as f64;
        assert_within(
            number(&space.json(&format!("check {study}")), "/trace_bytes") / size,
            0.7,
            1.4,
        );
    }
    assert!(
        space
            .ok("check lifetime --trace full --replications 1e8")
            .stderr
            .contains("the disk has")
    );
}

#[test]
fn names_stay_text_in_csv_and_html() {
    let space = Workspace::new();
    space.ok(
        r#"run eventful.ron --set name==1+1 --policy 'psa(label: "@</script><b>,x")' --out out"#,
    );
    assert!(
        space
            .read("out/summary.csv")
            .contains("\n'=1+1,\"'@</script><b>,x\",")
    );
    assert!(
        space.read("out/per_user.csv").contains(",\"'@<")
            && space.table("out", "runs").contains(",\"'@<")
    );
    assert_eq!(
        space.read("out/report.html").matches("</script>").count(),
        3
    );
}

/// The study's report, which must be under 5 MB and the same when it is written again.
fn small_report(study: &str) -> String {
    let space = Workspace::new();
    space.ok(&format!("run {study} --out out"));
    let first = space.read("out/report.html");
    assert!(first.len() < 5_000_000, "{} bytes", first.len());
    std::fs::remove_file(space.path("out/report.html")).unwrap();
    space.ok("report out");
    assert!(first == space.read("out/report.html"), "it has changed");
    first
}

#[test]
fn the_report_of_a_traced_sweep_stays_small() {
    small_report(
        "paper --replications 1 --trace frames --policy psa --policy mpa --set topology.cells=1 \
         --vary seed=linear(1,12,12)",
    );
}

#[test]
fn the_report_of_a_long_sweep_shows_only_some_points() {
    let report = small_report(
        "paper --replications 2 --trace off --set topology.cells=1 --vary seed=linear(1,300,300)",
    );
    // Of 1,200 rows it keeps 800, and those of up to 6 extreme points for each of 4 policies.
    assert!(report.contains("\"thinned\":true"));
    let rows = report.matches("\"worst_throughput\":").count();
    assert!((800..=800 + 6 * 4 * 4).contains(&rows), "{rows}");
}

#[test]
fn the_report_of_a_large_network_stays_small() {
    small_report(
        "charged --replications 12 --policy mpa --policy round-robin \
         --set topology.users_per_cell=150",
    );
}

#[test]
fn the_headline_tells_paired_axes_from_a_grid() {
    let axes = "--vary 'topology.cells=1,2 & radio.hap_power=1W,2W' --vary seed=1,2";
    let printed = Workspace::new()
        .ok(&format!("run charged --replications 1 --trace off {axes}"))
        .stdout;
    assert!(
        printed.starts_with("charged: 4 points of topology.cells & radio.hap_power × seed\n"),
        "{printed}"
    );
}
