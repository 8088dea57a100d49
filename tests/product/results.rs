//! The figures in a summary, against closed forms and against the trace.

use crate::workspace::{Workspace, assert_close, assert_within, number};

/// Without harvest or traffic, these users die at 1, 2, 4 and 900 s.
const DRAINING: &str = r#"Scenario(
    replications: 8, policies: [psa], topology: Random(cells: 1, users_per_cell: 4), harvester: None,
    battery: (initial: ["2 uJ", "1 uJ", "4 uJ", "900 uJ"]), consumption: (idle: "1 uW"), traffic: (demand: 0),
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
    assert_eq!(
        [2, 3, 6, 13].map(|frame| number(&policy, &format!("/lifetime/alive/{frame}/share/value"))),
        [1.0, 0.75, 0.5, 0.25]
    );
    assert_eq!(
        [
            "/lifetime/died/value",
            "/users/1/died_first",
            "/users/0/died_first"
        ]
        .map(|at| number(&policy, at)),
        [0.75, 1.0, 0.0]
    );
    assert_close(number(&policy, "/energy_j/idle"), 13e-6);
    assert_eq!(space.read("out/per_user.csv").lines().count(), 1 + 8 * 4);

    let censored = space
        .ok("run drain.ron --set battery.initial=900uJ --frames 2000")
        .stdout;
    assert!(censored.contains("> 600 s"), "{censored}");
    assert_eq!(
        number(
            &space.json("run drain.ron --stop-at-first-death --warm-up 10"),
            "/policies/0/frames"
        ),
        8.0
    );
    assert_eq!(
        number(
            &space.json("run drain.ron --stop-at-first-death"),
            "/policies/0/frames"
        ),
        8.0 * 4.0
    );
}

#[test]
fn a_summary_agrees_with_what_its_trace_holds() {
    let space = Workspace::new();
    let summary = space.json("run eventful.ron --out out");
    let psa = &summary["policies"][0];
    let mcns = &summary["policies"][2];
    let column = |table, name, policy: &str| {
        space.column("out", table, name, |line| {
            line.ends_with(&format!(",{policy}"))
        })
    };
    let total = |name| column("ledger", name, "psa").iter().sum::<f64>();

    let mut lengths = column("frames", "schedule_length_s", "psa");
    let others = column("frames", "schedule_length_s", "mcns");
    let logs: Vec<_> = others
        .iter()
        .zip(&lengths)
        .map(|(other, own)| (other / own).ln())
        .filter(|log| log.is_finite())
        .collect();
    assert_close(
        number(mcns, "/versus_baseline/ratio/value"),
        (logs.iter().sum::<f64>() / logs.len() as f64).exp(),
    );
    assert_close(
        number(mcns, "/versus_baseline/wins/value"),
        logs.iter().filter(|&&log| log < -1e-6).count() as f64 / logs.len() as f64,
    );
    lengths.sort_by(f64::total_cmp);
    assert_close(
        number(psa, "/schedule_length_s/median"),
        (lengths[89] + lengths[90]) / 2.0,
    );
    assert_close(
        number(psa, "/schedule_length_s/mean"),
        lengths.iter().sum::<f64>() / 180.0,
    );
    assert_close(
        number(psa, "/delivery_ratio"),
        total("delivered_bits") / total("offered_bits"),
    );
    assert_close(
        number(psa, "/energy_per_bit_j/value"),
        total("spent_j") / total("delivered_bits"),
    );
    assert_close(number(psa, "/energy_j/spilled"), total("spilled_j") / 6.0);
    assert_close(
        number(psa, "/energy_j/circuit"),
        1e-5 * column("transmissions", "duration_s", "psa")
            .iter()
            .sum::<f64>()
            / 6.0,
    );

    let delivered = column("ledger", "delivered_bits", "psa");
    let offered = column("ledger", "offered_bits", "psa");
    let shares: Vec<_> = delivered
        .iter()
        .zip(offered)
        .map(|(delivered, offered)| delivered / offered)
        .collect();
    let jain =
        |x: &[f64]| x.iter().sum::<f64>().powi(2) / (6.0 * x.iter().map(|x| x * x).sum::<f64>());
    assert_close(
        number(psa, "/fairness/value"),
        shares.chunks(6).map(jain).sum::<f64>() / 6.0,
    );
    let misses = space.table("out", "misses");
    for (cause, count) in psa["misses"].as_object().unwrap() {
        assert_eq!(
            *count,
            misses
                .lines()
                .filter(|line| line.contains(&format!(",{cause},")) && line.ends_with(",psa"))
                .count()
        );
    }
}

#[test]
fn a_warm_up_leaves_its_frames_out_and_bits_still_add_up() {
    let space = Workspace::new();
    let psa =
        space.json("run eventful.ron --warm-up 15 --policy psa --out out")["policies"][0].take();
    let late = space.column("out", "frames", "schedule_length_s", |line| {
        line.split(',').nth(1).unwrap().parse::<u32>().unwrap() >= 15
    });
    assert_close(
        number(&psa, "/schedule_length_s/mean"),
        late.iter().sum::<f64>() / 90.0,
    );
    assert_eq!(
        number(&psa, "/bits/offered"),
        ["delivered", "dropped", "queued"]
            .map(|key| number(&psa["bits"], &format!("/{key}")))
            .iter()
            .sum::<f64>()
    );
    assert!(number(&psa, "/lifetime/first_miss/curve/0/time_s") > 1.5);
}

#[test]
fn replications_are_added_until_the_precision_is_met_or_the_cap_is_reached() {
    let space = Workspace::new();
    let study = "run interference --policy psa --policy mpa --replications 20 --trace off --until-precision 10%";
    let met = space.json(&format!("{study} --max-replications 5000 --out out"));
    let end = |end: u32| {
        number(
            &met,
            &format!("/policies/0/schedule_length_s/geometric_mean_interval/{end}"),
        )
    };
    assert_within(
        (end(1) - end(0)) / 2.0 / number(&met, "/policies/0/schedule_length_s/geometric_mean"),
        0.05,
        0.1,
    );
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
    assert_eq!(
        (
            table.lines().count(),
            sweep["policies"].as_array().unwrap().len()
        ),
        (25, 24)
    );
}

#[test]
fn search_and_the_bound_bracket_psa() {
    let summary = Workspace::new().json(
        "run interference --replications 40 --policy psa --policy search --bound --trace off",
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
    let summary = Workspace::new()
        .json("run lifetime --replications 8 --policy psa --policy frugal --trace off");
    let [psa, frugal] = [0, 1].map(|policy| &summary["policies"][policy]);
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

#[test]
fn the_report_stays_under_five_megabytes_and_can_be_written_again() {
    let space = Workspace::new();
    let studies = [
        "paper --replications 1 --trace frames --policy psa --policy mpa --set topology.cells=1 --vary seed=linear(1,12,12)",
        "paper --replications 2 --trace off --set topology.cells=1 --vary seed=linear(1,1500,1500)",
        "charged --replications 12 --policy mpa --policy round-robin --set topology.users_per_cell=150",
    ];
    for study in studies {
        space.ok(&format!("run {study} --out out --force"));
        let first = space.read("out/report.html");
        std::fs::remove_file(space.path("out/report.html")).unwrap();
        space.ok("report out");
        assert!(
            first.len() < 5_000_000 && first == space.read("out/report.html"),
            "{study}: {} bytes",
            first.len()
        );
    }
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
