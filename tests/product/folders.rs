//! Nothing that a user has is lost or overwritten.

use std::fs;
use std::os::unix::fs::symlink;

use crate::workspace::Workspace;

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
    FILES.iter().for_each(|name| symlink("../precious", space.path(format!("out/{name}.new"))).unwrap());
    // A backup made with hard links shares the journal, which a resumed run adds to.
    let journal = space.read("out/replications.jsonl");
    space.write("out/replications.jsonl", &journal[..journal.len() - 5]);
    fs::hard_link(space.path("out/replications.jsonl"), space.path("backup")).unwrap();
    for line in [&format!("{study} --out out --resume"), "report out", "recover out --out out/copy.h5"] {
        space.ok(line);
    }
    assert!(
        space.read("out/replications.jsonl") == journal && space.read("backup").len() == journal.len() - 5
    );
    for line in [&format!("{study} --out out --force"), "merge shard --out out --force"] {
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

    fs::create_dir_all(space.path("sweep")).and(fs::create_dir(space.path("elsewhere"))).unwrap();
    symlink("../elsewhere", space.path("sweep/point-001")).unwrap();
    space.fails(&format!("{study} --vary seed=1,2 --out sweep --force"), 2, &["point-001", "symbolic link"]);
    assert_eq!(fs::read_dir(space.path("elsewhere")).unwrap().count(), 0);
}
