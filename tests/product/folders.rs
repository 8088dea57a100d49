//! Nothing that a user has is lost or overwritten.

use std::fs;
use std::os::unix::fs::symlink;

use crate::workspace::{COUNTER, Workspace, contents, number};

const FILES: [&str; 9] = [
    "scenario.ron",
    "summary.json",
    "summary.csv",
    "per_user.csv",
    "report.html",
    "trace.h5",
    "replications.jsonl",
    "recorded_gains.h5",
    "sweep.json",
];

#[test]
fn nothing_is_written_through_a_link() {
    let space = Workspace::new();
    space.write("gains.csv", "1e-5,2e-5\n3e-5,4e-5\n");
    let study = "run paper --set channel.recorded=gains.csv --frames 2 --replications 2";
    space.write("precious", "mine");
    space.ok(&format!("{study} --out out"));
    space.ok(&format!("{study} --shard 0/1 --out shard"));
    for name in FILES {
        symlink("../precious", space.path(format!("out/{name}.new"))).unwrap();
    }
    // A backup made with hard links shares the journal, which a resumed run adds to.
    let journal = space.read("out/replications.jsonl");
    space.write("out/replications.jsonl", &journal[..journal.len() - 5]);
    fs::hard_link(space.path("out/replications.jsonl"), space.path("backup")).unwrap();
    for line in [
        &format!("{study} --out out --resume"),
        "report out",
        "recover out --out out/copy.h5",
    ] {
        space.ok(line);
    }
    assert!(
        space.read("out/replications.jsonl") == journal
            && space.read("backup").len() == journal.len() - 5
    );
    for line in [
        &format!("{study} --out out --force"),
        "merge shard --out out --force",
    ] {
        for name in &FILES[1..] {
            let _ = fs::remove_file(space.path(format!("out/{name}")));
            symlink("../precious", space.path(format!("out/{name}"))).unwrap();
        }
        space.ok(line);
    }
    symlink("precious", space.path("linked.ron")).unwrap();
    space.ok("new linked --force");
    symlink("nowhere", space.path("dangling.ron")).unwrap();
    space.fails("new dangling", 2, &["already exists"]);
    space.fails("recover out --out dangling.ron", 2, &["already exists"]);
    assert!(space.read("precious") == "mine" && !space.path("nowhere").exists());

    fs::create_dir(space.path("sweep")).unwrap();
    fs::create_dir(space.path("elsewhere")).unwrap();
    symlink("../elsewhere", space.path("sweep/point-001")).unwrap();
    space.fails(
        &format!("{study} --vary seed=1,2 --out sweep --force"),
        2,
        &["point-001", "symbolic link"],
    );
    assert_eq!(fs::read_dir(space.path("elsewhere")).unwrap().count(), 0);
}

#[test]
fn force_keeps_the_earlier_results_until_the_new_ones_are_complete() {
    let space = Workspace::new();
    space.ok("run eventful.ron --vary seed=1,2 --out out");
    let before = contents(&space.path("out"));
    for change in [
        "--policy external(command:[./absent])",
        "--policy external(command:[sh,absent.sh])",
        "--vary policies=[psa],[external(command:[absent])]",
    ] {
        space.fails(
            &format!("run eventful.ron {change} --out out --force"),
            1,
            &["absent"],
        );
        assert!(contents(&space.path("out")) == before, "{change}");
    }
    let half = "run eventful.ron --vary policies=[psa],[external(command:[sh,absent.sh])] \
                --out out --force";
    for _ in 0..2 {
        space.fails(half, 1, &["kept in out/.wpcn-sim-replaced until"]);
        assert!(
            space
                .ok("report out/.wpcn-sim-replaced")
                .stdout
                .contains("2 points of seed")
        );
    }
    space.ok("run eventful.ron --out out --force");
    assert!(!space.path("out/.wpcn-sim-replaced").exists());
}

#[test]
fn a_folder_whose_lock_file_is_held_is_left_alone() {
    let space = Workspace::new();
    space.ok("run eventful.ron --out out");
    let lock = fs::File::options()
        .write(true)
        .open(space.path("out/.wpcn-sim.lock"))
        .unwrap();
    lock.lock().unwrap();
    space.fails(
        "run eventful.ron --out out --force",
        2,
        &["another wpcn-sim"],
    );
    assert!(space.path("out/summary.json").exists());
}

#[test]
fn a_failing_point_is_named_and_the_others_are_summarised() {
    let space = Workspace::new();
    let study = "run lifetime --policy psa --replications 1 --frames 600 --trace off \
                 --set radio.hap_power=0.1W";
    let (status, output) = space.attempt(&format!(
        "{study} --vary battery.restart_at=1uJ,1fJ,10uJ --out out"
    ));
    assert_eq!(status, Some(1));
    assert!(
        output
            .stderr
            .contains("error: point-001 (battery.restart_at = 1fJ) has no results: replication 0")
    );
    assert!(output.stdout.contains("10uJ") && space.ok("report out").stdout.contains("point-001"));
    assert_eq!(space.cells("out/summary.csv", "point"), ["0", "2"]);
    space.ok(&format!(
        "{study} --set battery.restart_at=10uJ --out single"
    ));
    assert_eq!(
        space.read("out/point-002/summary.json"),
        space.read("single/summary.json")
    );
}

#[test]
fn resuming_with_more_replications_keeps_what_is_done_and_equals_one_larger_run() {
    let space = Workspace::new();
    space.write("counter.sh", COUNTER);
    let study = "run eventful.ron --policy psa --policy external(command:[sh,counter.sh]) \
                 --set trace=Sample(5)";
    space.ok(&format!("{study} --replications 4 --out grown"));
    space.ok(&format!("{study} --replications 7 --out grown --resume"));
    assert_eq!(space.read("started").lines().count(), 7);
    space.ok(&format!("{study} --replications 7 --out whole"));
    space.assert_same("grown", "whole");
    space.fails(
        &format!("{study} --replications 5 --out grown --resume"),
        2,
        &["7 replications", "only be added"],
    );
    space.assert_same("grown", "whole");

    let precise = "run interference --policy psa --set topology.cells=2 --replications 10 \
                   --until-precision";
    let loose = space.json(&format!("{precise} 20% --out loose"));
    let tightened = space.json(&format!("{precise} 10% --out loose --resume"));
    assert!(number(&tightened, "/replications") > number(&loose, "/replications"));
    space.ok(&format!("{precise} 10% --out tight"));
    space.assert_same("loose", "tight");
    space.fails(
        &format!("{precise} 20% --out loose --resume"),
        2,
        &["only be added"],
    );
    space.ok("run eventful.ron --shard 1/2 --out shard");
    space.fails(
        "run eventful.ron --shard 1/2 --replications 8 --out shard --resume",
        2,
        &["shards cannot grow"],
    );
}

#[test]
fn resuming_with_more_sweep_values_keeps_every_point_wherever_it_moves() {
    let space = Workspace::new();
    space.ok("run eventful.ron --frames 3 --vary seed=3,1 --vary knowledge.delay=0,2 --out grown");
    space.write("grown/point-000/notes.txt", "seed 3");
    let written = |point| space.written_at(&format!("grown/{point}/trace.h5"));
    let before = written("point-003");
    let larger = "run eventful.ron --frames 3 --vary seed=1,2,3 --vary knowledge.delay=0,1,2";
    space.ok(&format!("{larger} --out grown --resume"));
    assert!(written("point-002") == before && space.read("grown/point-006/notes.txt") == "seed 3");
    space.ok(&format!("{larger} --replications 7 --out grown --resume"));
    space.ok(&format!("{larger} --replications 7 --out whole"));
    for file in [
        "summary.json",
        "summary.csv",
        "sweep.json",
        "scenario.ron",
        "report.html",
    ] {
        assert!(
            space.read(&format!("grown/{file}")) == space.read(&format!("whole/{file}")),
            "{file}"
        );
    }
    space.assert_same("grown/point-006", "whole/point-006");
    let before = contents(&space.path("grown"));
    space.fails(
        "run eventful.ron --frames 3 --replications 7 --vary seed=1,2 --out grown --resume",
        2,
        &["must keep"],
    );
    space.fails(
        "run eventful.ron --frames 3 --replications 7 --out grown --resume",
        2,
        &["is a sweep"],
    );
    assert!(contents(&space.path("grown")) == before);
}

#[test]
fn the_scenario_of_the_largest_layout_reads_back() {
    let space = Workspace::new();
    let row = |user: u32| {
        // Square roots have all 17 digits.
        let value = |factor: f64| (f64::from(user + 2) * factor).sqrt() / 7.0;
        let x = value(1.1);
        let y = value(1.3);
        let bits = value(1.7);
        let charge = value(1.9);
        let room = value(2.3);
        format!("user,{x},{y},{bits},{charge},{}\n", charge + room)
    };
    let rows: String = (0..100_000).map(row).collect();
    space.write(
        "layout.csv",
        format!("kind,x,y,demand,battery_uJ,capacity_uJ\nhap,0,0,,,\n{rows}"),
    );
    space.write(
        "idle.sh",
        "read -r line; echo '{\"protocol\": 1}'; read -r line; echo '{\"action\": \"end\"}'",
    );
    space.ok(
        "run paper --set topology=File(layout.csv) --replications 1 \
         --policy external(command:[sh,idle.sh],timeout:9999s) --out out",
    );
    assert!(space.path("out/scenario.ron").metadata().unwrap().len() > 16 << 20);
    assert_eq!(
        space.json("check out/scenario.ron --allow-external")["users"],
        100_000
    );
}
