use crate::workspace::{Workspace, assert_close};

const SITE: &str = r#"Scenario(
    replications: 1,
    policies: [psa],
    topology: File("data/layout.csv"),
    channel: (recorded: "data/gains.csv"),
    harvester: Table(file: "data/curve.csv", frequency: "915 MHz", below: HoldEfficiency),
    frames: (count: 3),
)"#;

fn site() -> Workspace {
    let space = Workspace::new();
    space.write("site/site.ron", SITE);
    space
        .write("site/data/layout.csv", "kind,x,y,demand,battery_uJ\nhap,0,0,,\nuser,3,4,250,2\nuser,0,2,,\n");
    space.write("site/data/gains.csv", "1e-5,2e-5\n3e-5,4e-5\n1.5e-3,6e-5\n");
    space.write("site/data/curve.csv", "freq_mhz,input_mw,efficiency_%\n915,1,20\n915,2,40\n868,1,5\n");
    space
}

#[test]
fn imports_are_found_beside_the_scenario_and_reach_the_simulation() {
    let space = site();
    space.ok("run site/site.ron --vary seed=1,2 --out sweep");
    space.ok("check sweep/scenario.ron");
    space.ok("run site/site.ron --out out");
    assert_eq!(space.column("out", "channels", "uplink", |_| true), [1e-5, 2e-5, 3e-5, 4e-5, 1.5e-3, 6e-5]);
    let [demand, battery, harvest] =
        ["demand_bits", "battery_j", "harvest_w"].map(|name| space.column("out", "energy", name, |_| true));
    assert_eq!((&demand[..2], &battery[..2]), (&[250.0, 100.0][..], &[2e-6, 1e-9][..]));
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
    space.fails("run site/site.ron --frames 4", 2, &["has 3 frames", "looping"]);
    space.ok("run site/site.ron --frames 4 --set channel.recorded.looping=true --out out");
    assert_eq!(space.column("out", "channels", "uplink", |_| true)[6..], [1e-5, 2e-5]);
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
        &["2 users and 1 HAPs", "Random(cells: 1, users_per_cell: 2)"],
    );
}

#[test]
fn another_runs_trace_serves_as_recorded_channels() {
    let space = Workspace::new();
    space.ok("run charged --replications 3 --frames 2 --out first");
    let study = "run charged --frames 2 --seed 5 --set channel.recorded=first/trace.h5";
    space.ok(&format!("{study} --replications 3 --out second"));
    assert_eq!(space.table("first", "channels"), space.table("second", "channels"));
    space.fails(&format!("{study} --replications 4"), 2, &["3 replications"]);
}

#[test]
fn fit_harvester_prints_a_line_to_paste_and_warns_of_a_poor_or_impossible_fit() {
    let space = Workspace::new();
    let fit = |output_mw: fn(f64) -> f64| {
        let rows: String = (1..=30).map(|input| format!("{input},{}\n", output_mw(input.into()))).collect();
        space.write("curve.csv", format!("input_mw,output_mw\n{rows}"));
        space.ok("fit-harvester curve.csv")
    };
    let good = fit(|x| 24.0 * (1.0 - (-0.15 * x).exp()) / (1.0 + (-0.15 * (x - 14.0)).exp()));
    space.write("pasted.ron", format!("Scenario(\n{})", good.stdout));
    assert_eq!(
        (space.ok("check pasted.ron --resolved").stdout, &*good.stderr),
        (space.ok("check paper --resolved").stdout, "")
    );
    assert!(fit(|x| 1.0 + (x / 2.0).sin()).stderr.contains("the fit is poor"));
    assert!(fit(|x| 2.0 * x).stderr.contains("over 100%"));
}
