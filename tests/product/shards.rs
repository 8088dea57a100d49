//! A study that is divided among machines gives what one run would.

use crate::workspace::Workspace;

#[test]
fn merged_shards_are_the_same_as_one_run() {
    let space = Workspace::new();
    for (study, point) in [
        ("eventful.ron --set trace=Sample(3)", ""),
        ("eventful.ron --vary knowledge.delay=0,2", "/point-001"),
    ] {
        space.ok(&format!("run {study} --out whole --force"));
        for shard in 0..4 {
            let part = format!("--shard {shard}/4 --out part{shard} --force");
            space.ok(&format!("run {study} {part}"));
        }
        space.ok(&format!("replay part1{point}"));
        space.ok("merge part2 part0 part3 part1 --out merged --force");
        space.assert_same(&format!("whole{point}"), &format!("merged{point}"));
        for file in ["summary.json", "summary.csv", "report.html"] {
            assert!(
                space.read(&format!("whole/{file}")) == space.read(&format!("merged/{file}")),
                "{file}"
            );
        }
    }
}

#[test]
fn merge_refuses_missing_repeated_mismatched_and_unfinished_shards() {
    let space = Workspace::new();
    for (out, options) in [
        ("a", "0/2"),
        ("b", "1/2"),
        ("third", "1/3"),
        ("seeded", "1/2 --seed 9"),
    ] {
        space.ok(&format!(
            "run eventful.ron --trace off --out {out} --shard {options}"
        ));
    }
    assert_eq!(
        space.json("merge a b --out whole"),
        space.json("run eventful.ron --trace off --out single")
    );
    space.fails("merge a --out out", 2, &["missing shards: 1/2"]);
    space.fails("merge a b a --out out", 2, &["repeated shard"]);
    space.fails("merge a third --out out", 2, &["mismatched", "1/3"]);
    space.fails("merge a seeded --out out", 2, &["mismatched", "seed: 9"]);
    space.fails("merge a b --out b --force", 2, &["one of the shards"]);
    space.fails(
        "run eventful.ron --trace off --out b --shard 0/2 --resume",
        2,
        &["holds shard 1/2"],
    );
    let journal = space.read("b/replications.jsonl");
    space.write("b/replications.jsonl", &journal[..journal.len() - 10]);
    space.fails("merge a b --out out", 2, &["unfinished", "2 of its 3"]);
    space.write(
        "b/replications.jsonl",
        journal.replacen("\"frames\":30", "\"frames\":31", 1),
    );
    space.fails(
        "merge a b --out out",
        2,
        &["replications.jsonl:2", "damaged"],
    );
    assert!(!space.path("out").exists());
    space.ok("run eventful.ron --trace off --out b --shard 1/2 --resume");
    assert!(space.read("b/replications.jsonl") == journal);
}
