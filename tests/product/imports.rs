//! Users' own files, from the command line to the trace.

use crate::workspace::{Workspace, assert_close};

const SITE: &str = r#"Scenario(
    replications: 1,
    policies: [psa],
    topology: File("data/layout.csv"),
    channel: (recorded: "data/gains.csv"),
    harvester: Table(file: "data/curve.csv", frequency: "915 MHz", below: HoldEfficiency),
    frames: (count: 3),
)"#;

fn uplink(space: &Workspace) -> Vec<f64> {
    space.column("out", "channels", "uplink", |_| true)
}

fn site() -> Workspace {
    let space = Workspace::new();
    space.write("site/site.ron", SITE);
    space.write(
        "site/data/layout.csv",
        "kind,x,y,demand,battery_uJ\nhap,0,0,,\nuser,3,4,250,2\nuser,0,2,,\n",
    );
    space.write("site/data/gains.csv", "1e-5,2e-5\n3e-5,4e-5\n1.5e-3,6e-5\n");
    space.write(
        "site/data/curve.csv",
        "freq_mhz,input_mw,efficiency_%\n915,1,20\n915,2,40\n868,1,5\n",
    );
    space
}

#[test]
fn imports_are_found_beside_the_scenario_and_reach_the_simulation() {
    let space = site();
    space.ok("run site/site.ron --vary seed=1,2 --out sweep");
    space.ok("check sweep/scenario.ron");
    space.ok("run site/site.ron --out out");
    assert_eq!(uplink(&space), [1e-5, 2e-5, 3e-5, 4e-5, 1.5e-3, 6e-5]);
    let energy = |name| space.column("out", "energy", name, |_| true);
    assert_eq!(energy("demand_bits")[..2], [250.0, 100.0]);
    assert_eq!(energy("battery_j")[..2], [2e-6, 1e-9]);
    let harvest = energy("harvest_w");
    assert_close(harvest[0], 0.2 * 1e-5);
    assert_close(harvest[4], (0.2e-3 + 0.8e-3) / 2.0);
}

#[test]
fn a_result_folder_stays_replayable_after_it_and_the_imported_files_have_moved() {
    for level in ["full", "frames"] {
        let space = site();
        space.ok(&format!("run site/site.ron --trace {level} --out out"));
        std::fs::remove_dir_all(space.path("site")).unwrap();
        std::fs::rename(space.path("out"), space.path("moved")).unwrap();
        space.ok("replay moved --policy psa --out again");
        space.ok("run moved/scenario.ron --out rerun");
        space.assert_same("moved", "again");
        space.assert_same("moved", "rerun");
    }
}

#[test]
fn running_past_a_recordings_end_is_an_error_unless_it_loops() {
    let space = site();
    space.fails(
        "run site/site.ron --frames 4",
        2,
        &["has 3 frames", "looping"],
    );
    space.ok("run site/site.ron --frames 4 --set channel.recorded.looping=true --out out");
    assert_eq!(uplink(&space)[6..], [1e-5, 2e-5]);
    space.write("site/data/gains.csv", "1e-5,2e-5\n3e-5,4e-5\n1.5e-3,7e-5\n");
    space.fails(
        "run site/site.ron --frames 4 --set channel.recorded.looping=true --out out --resume",
        2,
        &["has changed"],
    );
}

#[test]
fn the_topology_follows_a_wide_table_or_must_match_it() {
    let space = site();
    let study = "check paper --set channel.recorded=site/data/gains.csv";
    assert_eq!(space.json(study)["users"], 2);
    space.fails(
        &format!("{study} --set topology.cells=2"),
        2,
        &["2 users and 1 HAP", "Random(cells: 1, users_per_cell: 2)"],
    );
}

#[test]
fn another_runs_trace_serves_as_recorded_channels() {
    let space = Workspace::new();
    space.ok("run charged --replications 3 --frames 2 --out first");
    let study = "run charged --frames 2 --seed 5 --set channel.recorded=first/trace.h5";
    space.ok(&format!("{study} --replications 3 --out second"));
    assert_eq!(
        space.table("first", "channels"),
        space.table("second", "channels")
    );
    space.fails(&format!("{study} --replications 4"), 2, &["3 replications"]);
}

#[test]
fn fit_harvester_prints_a_line_to_paste_and_warns_of_a_poor_or_impossible_fit() {
    let space = Workspace::new();
    let fit = |output_mw: fn(f64) -> f64| {
        let rows: String = (1..=30)
            .map(|input| format!("{input},{}\n", output_mw(input.into())))
            .collect();
        space.write("curve.csv", format!("input_mw,output_mw\n{rows}"));
        space.ok("fit-harvester curve.csv")
    };
    let good = fit(|x| 24.0 * (1.0 - (-0.15 * x).exp()) / (1.0 + (-0.15 * (x - 14.0)).exp()));
    space.write("pasted.ron", format!("Scenario(\n{})", good.stdout));
    assert_eq!(good.stderr, "");
    assert_eq!(
        space.ok("check pasted.ron --resolved").stdout,
        space.ok("check paper --resolved").stdout
    );
    let wavy = fit(|x| 1.0 + (x / 2.0).sin());
    assert!(wavy.stderr.contains("the fit is poor"));
    assert!(fit(|x| 2.0 * x).stderr.contains("over 100%"));
}

#[test]
fn an_offer_can_be_pasted_as_it_is_and_check_shows_what_was_read() {
    let space = Workspace::new();
    space.write(
        "it is.txt",
        "2\t-44\t-43\n6\t-57\t-55\n12\t-66\t-64\n30\t-73\t-inf\n",
    );
    let (status, refusal) =
        space.attempt("check charged --set 'channel.recorded=(file: it is.txt, unit: Db)'");
    assert_eq!(status, Some(2));
    let mut lines = refusal.stderr.lines();
    let (_, offer) = lines
        .find_map(|line| line.split_once("one row per frame: "))
        .unwrap();
    let command = format!("check charged {offer}");
    let recorded = &space.json(&command)["recorded"];
    assert_eq!(recorded["users"], 2);
    assert_eq!(recorded["haps"], 1);
    assert_eq!(recorded["frames"], 4);
    for (key, expected) in [("min_db", -73.0), ("median_db", -61.5), ("max_db", -44.0)] {
        assert_close(
            recorded["links"][0]["uplink"][key].as_f64().unwrap(),
            expected,
        );
    }
    let printed = space.ok(&command).stdout;
    let words: Vec<_> = printed.split_whitespace().collect();
    let text = words.join(" ");
    assert!(text.contains("2 users, 1 HAP, 4 frames"), "{text}");
    assert!(text.contains("1 column 3 0 -inf -59.5 -43.0"), "{text}");
}

#[test]
fn a_note_says_whether_the_layout_or_an_option_won() {
    let space = site();
    let said = |options: &str| space.ok(&format!("check site/site.ron {options}")).stderr;
    assert!(
        said("--set traffic.demand=5000")
            .contains("--set traffic.demand=5000 overrides the `demand` column")
    );
    assert!(
        said("--set 'traffic=(demand: 5000)'")
            .contains("overrides the scenario's traffic.demand, for 1 user")
    );
}

#[test]
fn a_resampled_log_is_replayed_from_its_copy_and_a_part_of_it_does_not_loop() {
    let space = Workspace::new();
    space.write(
        "log.csv",
        "time,node,rssi\n0,a,-30\n0,b,-40\n1,a,-20\n1,b,-40\n",
    );
    let recorded = "channel.recorded=(file: log.csv, transmit_power: 10dBm, looping: true)";
    space.ok(&format!(
        "run lifetime --replications 1 --frames 12 --trace full \
         --set 'topology=Random(cells: 1, users_per_cell: 2)' --set '{recorded}' --out out"
    ));
    let uplink = uplink(&space);
    for (place, gain) in [(18, 1e-4), (19, 1e-5), (20, 1e-3)] {
        assert_close(uplink[place], gain);
    }
    space.ok("replay out");
    space.fails("run out/scenario.ron --frames 15", 2, &["has 12 frames"]);
}

#[test]
fn a_recording_can_be_cut_into_a_block_for_each_replication() {
    let space = Workspace::new();
    let gains = [
        3e-5, 1e-5, 4e-5, 1.5e-5, 9e-5, 2e-5, 6e-5, 5e-5, 3.5e-5, 8e-5,
    ];
    space.write(
        "gains.csv",
        gains.map(|gain| format!("{gain:e}\n")).concat(),
    );
    let study = |block: u32, replications: u32| {
        format!(
            "paper --frames 2 --replications {replications} \
             --set topology=Random(cells:1,users_per_cell:1) \
             --set channel.recorded=(file:gains.csv,frames_per_replication:{block})"
        )
    };
    let checked = space.ok(&format!("check {}", study(3, 3)));
    assert!(checked.stdout.contains("only 6 of these 9 frames"));
    let first_run = space.ok(&format!("run {} --out out", study(3, 2)));
    assert!(!first_run.stderr.contains("same recorded gains"));
    space.fails(
        &format!("run {} --out out --resume", study(2, 3)),
        2,
        &["in channel.recorded"],
    );
    space.ok(&format!("run {} --out out --resume", study(3, 3)));
    assert_eq!(uplink(&space), [0, 1, 3, 4, 6, 7].map(|at| gains[at]));
    space.fails(
        &format!("check {}", study(3, 4)),
        2,
        &["channels of 3 replications"],
    );
    space.fails(
        &format!("check {}", study(1, 3)),
        2,
        &["for each replication, and 2 would run past"],
    );
    space.fails(&format!("check {}", study(0, 3)), 2, &["expected 1 to 10"]);
    std::fs::remove_file(space.path("gains.csv")).unwrap();
    space.ok("replay out");
    space.ok("run out/scenario.ron --out again");
    space.assert_same("out", "again");
}
