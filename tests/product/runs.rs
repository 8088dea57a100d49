//! What `run` leaves, and what must not change it.

use crate::workspace::{TABLES, Workspace, assert_within, number};

#[test]
fn the_papers_scenarios_give_the_expected_medians_and_ratios() {
    // From an independent prototype, good to a few percent.
    let expected = [
        ("paper", 0.47, 0.58, 1.00, 1.00),
        ("charged", 3.1e-3, 3.5e-3, 1.85, 1.00),
        ("interference", 0.17e-3, 0.19e-3, 2.3, 1.4),
    ];
    for (scenario, shortest_s, longest_s, mpa, mcns) in expected {
        let summary = Workspace::new().json(&format!("run {scenario} --trace off"));
        let median_s = number(&summary, "/policies/0/schedule_length_s/median");
        assert_within(median_s, shortest_s, longest_s);
        for (policy, expected) in [(2, mpa), (3, mcns)] {
            let ratio = number(&summary["policies"][policy], "/versus_baseline/ratio/value");
            assert_within(ratio / expected, 0.96, 1.04);
        }
        if scenario == "paper" {
            let missed = 1.0 - number(&summary, "/policies/1/delivery_ratio");
            assert_within(missed, 0.009, 0.013);
            assert_eq!(
                summary["policies"][0]["schedule_length_s"]["mean_is_unstable"],
                true
            );
        }
    }
}

#[test]
fn results_are_identical_on_one_and_several_threads() {
    let space = Workspace::new();
    // Many short replications, and a few that are long enough to be parked on disk.
    for study in [
        "eventful.ron --replications 60",
        "lifetime --replications 3 --frames 700 --trace full",
    ] {
        space.ok(&format!("run {study} --threads 1 --out one --force"));
        space.ok(&format!("run {study} --threads 3 --out three --force"));
        space.assert_same("one", "three");
    }
}

#[test]
fn a_policys_results_do_not_depend_on_the_others_or_on_the_trace_level() {
    let space = Workspace::new();
    let mut together = space.json("run eventful.ron");
    for level in ["--trace frames", "--trace off", "--set trace=Sample(2)"] {
        assert_eq!(space.json(&format!("run eventful.ron {level}")), together);
    }
    together["policies"][2]["versus_baseline"].take();
    assert_eq!(
        space.json("run eventful.ron --policy mcns")["policies"][0],
        together["policies"][2]
    );
}

#[test]
fn the_frames_level_keeps_four_tables_and_the_deaths_and_restarts() {
    let space = Workspace::new();
    space.ok("run eventful.ron --out full");
    space.ok("run eventful.ron --out frames --trace frames");
    for (place, table) in TABLES.into_iter().enumerate() {
        let full = space.table("full", table);
        let frames = space.table("frames", table);
        let vital = |line: &&str| {
            table == "events" && (line.contains(",death,") || line.contains(",restart,"))
        };
        let kept: Vec<_> = full
            .lines()
            .skip(1)
            .filter(|line| place < 4 || vital(line))
            .collect();
        assert!(full.lines().count() > 1, "{table}");
        assert!(frames.lines().skip(1).eq(kept), "{table}");
    }
    space.ok("run eventful.ron --out sample --set trace=Sample(2)");
    let replications = space.column("sample", "channels", "replication", |_| true);
    assert_eq!(replications.last(), Some(&1.0));
}

/// It covers every event's kind and user, in order, and the total length to six digits.
fn fingerprint(space: &Workspace, study: &str) -> u32 {
    const TIME_COLUMN: usize = 2;
    space.ok(&format!("run {study} --replications 2 --out out --force"));
    let is_sweep = study.starts_with("paper-") || study == "duplex";
    let trace = if is_sweep { "out/point-005" } else { "out" };
    let mut untimed = String::new();
    for line in space.table(trace, "events").lines() {
        for (column, cell) in line.split(',').enumerate() {
            if column != TIME_COLUMN {
                untimed += cell;
            }
        }
    }
    let lengths_s = space.column(trace, "frames", "schedule_length_s", |_| true);
    let total_s: f64 = lengths_s.iter().sum();
    crc32fast::hash(format!("{untimed}{total_s:.5e}").as_bytes())
}

/// These change only when behaviour is changed on purpose.
#[test]
fn each_bundled_scenario_keeps_its_fingerprint() {
    let margins = r#"--policy psa --policy 'psa(fade_margin: 3dB, label: "psa +3 dB")' --policy 'psa(fade_margin: 6dB, label: "psa +6 dB")'"#;
    let doppler = "--set channel.correlation=Doppler(0.25Hz)";
    let expected = [
        ("paper", 1446498921),
        ("charged", 2113549769),
        ("interference", 2565886285),
        (
            "lifetime --frames 600 --set policies=[psa,mpa,mcns,frugal]",
            1357418367,
        ),
        ("lifetime --frames 600 --policy adaptive", 3831964729),
        (&format!("stale --frames 200 {margins}"), 1017898366),
        (
            &format!("stale --frames 200 {margins} {doppler}"),
            3306576515,
        ),
        ("stale --frames 200 --policy adaptive", 2674562138),
        (
            "outage --frames 1800 --set policies=[psa,frugal]",
            810775861,
        ),
        ("bursty --frames 300", 1244912520),
        (
            "powercast --frames 400 --set policies=[psa,crsa,frugal]",
            2764895916,
        ),
        (
            "indoor --frames 1500 --set policies=[psa,frugal]",
            1954844648,
        ),
        ("indoor --frames 1500 --policy adaptive", 3156456941),
        ("duplex", 4042349448),
        ("near-far", 186294316),
        ("paper-hap-power", 567688792),
        ("paper-cells", 2775728232),
        ("paper-users", 1586130),
    ];
    let space = Workspace::new();
    let found = expected.map(|(study, _)| (study, fingerprint(&space, study)));
    assert_eq!(found, expected);
}

#[test]
fn degenerate_networks_finish_with_the_right_misses() {
    let space = Workspace::new();
    // User 0 stands on its HAP, 1 has no charge, 2 has no demand, and 3 is too far for the constant
    // rate.
    space.write(
        "odd.ron",
        r#"Scenario(
        replications: 2,
        policies: [psa, crsa, mpa, mcns, "round-robin", optimal, search, search(rate: Constant)],
        topology: Explicit(haps: [(0, 0), (500, 0)], users: [(0, 0), (3, 0), (4, 0), (0, 90)]),
        channel: (shadowing: "0 dB", fading: None),
        harvester: None,
        battery: (initial: ["1 mJ", 0, 0, "1 mJ"]),
        traffic: (demand: [100, 100, 0, 100]),
    )"#,
    );
    let odd = space.json("run odd.ron --bound --out odd");
    for policy in odd["policies"].as_array().unwrap() {
        let is_constant = policy["name"] == "crsa" || policy["name"] == "search(rate: Constant)";
        let out_of_reach = if is_constant { 2 } else { 0 };
        let delivered = if is_constant { 1.0 } else { 2.0 };
        assert_eq!(policy["misses"]["no_energy"], 2);
        assert_eq!(policy["misses"]["out_of_reach"], out_of_reach);
        assert_eq!(number(policy, "/delivery_ratio"), delivered / 3.0);
    }
    let lone = space.json(
        "run paper --replications 1 --set topology.cells=1 --set topology.users_per_cell=1 \
         --policy psa --out lone",
    );
    assert_eq!(number(&lone, "/policies/0/delivery_ratio"), 1.0);
    let idle = space.json("run paper --replications 3 --set traffic.demand=0 --out idle");
    assert_eq!(
        number(&idle, "/policies/0/schedule_length_s/geometric_mean"),
        0.0
    );
    for folder in ["odd", "lone", "idle"] {
        space.ok(&format!("replay {folder}"));
        let text = space.read(&format!("{folder}/summary.csv"))
            + &space.ok(&format!("report {folder}")).stdout;
        assert!(!text.contains("NaN") && !text.contains("inf,"), "{text}");
    }
}

#[test]
fn nothing_is_overwritten_without_force_and_then_only_our_own_files() {
    let space = Workspace::new();
    space.ok("run eventful.ron --vary seed=1,2 --out out");
    space.write("out/notes.txt", "mine");
    space.write("out/point-001/notes.txt", "mine too");
    space.fails("run eventful.ron --out out", 2, &["--force"]);
    space.ok("run eventful.ron --out out --force");
    assert_eq!(space.read("out/notes.txt"), "mine");
    assert_eq!(space.read("out/point-001/notes.txt"), "mine too");
    assert!(!space.path("out/point-000").exists() && !space.path("out/sweep.json").exists());
    space.write("theirs/point-000/summary.json", "mine");
    space.fails(
        "run eventful.ron --vary seed=1,2 --out theirs --force",
        2,
        &["not written by wpcn-sim"],
    );
    space.write("own/scenario.ron", "Scenario(replications: 1)");
    space.fails(
        "run own/scenario.ron --out own --force",
        2,
        &["not written by wpcn-sim"],
    );
    space.ok("run eventful.ron --set name=../up");
    space.ok("run eventful.ron --set name=../up");
    assert!(space.path("results/___up-2/report.html").exists());
}

#[test]
fn new_writes_a_scenario_that_runs_and_the_resolved_one_repeats_it() {
    let space = Workspace::new();
    space.ok("new orchard --from outage");
    space.fails("new orchard", 2, &["already exists"]);
    assert_eq!(
        space.json("run orchard.ron --frames 20 --replications 2 --out first")["name"],
        "orchard"
    );
    space.ok("run first/scenario.ron --out second");
    space.assert_same("first", "second");
}

#[test]
fn every_commands_help_has_an_example_and_the_examples_work() {
    let space = Workspace::new();
    space.write(
        "sweep.csv",
        "frequency_mhz,level_dbm,efficiency\n\
         915,-10,20\n915,-5,40\n915,0,55\n915,5,50\n915,10,30\n",
    );
    let help = space.ok("--help").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert_eq!(commands.len(), 14);
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = space.ok(&format!("{command} --help")).stdout;
        let examples: Vec<_> = help
            .lines()
            .filter_map(|line| line.strip_prefix("  wpcn-sim "))
            .collect();
        assert!(
            examples.iter().any(|example| example.starts_with(command)),
            "{command} has no example"
        );
        for example in examples {
            let fewer = if example.starts_with("run paper") {
                " --replications 20"
            } else {
                ""
            };
            let without_redirection = example.split(" > ").next().unwrap();
            let output = space.ok(&format!("{without_redirection}{fewer}"));
            assert!(!output.stdout.is_empty(), "{example}");
        }
    }
}
