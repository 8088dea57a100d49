//! `--resume` computes again whatever is damaged, and ends as an unbroken run does.

use std::fs;

use rustix::process::Signal;
use serde_json::Value;

use crate::pacer::{self, PACED};
use crate::workspace::{COUNTER, Workspace, remove_later_figures};

#[derive(Debug, Clone, Copy)]
enum Harm {
    Remove,
    /// Only this share of the file is left.
    Cut(f64),
    /// One bit changes, at this share of the file's length.
    Flip(f64),
}

impl Harm {
    fn apply(self, space: &Workspace, file: &str) {
        let mut bytes = fs::read(space.path(file)).unwrap();
        let length = bytes.len() as f64;
        match self {
            Self::Remove => return fs::remove_file(space.path(file)).unwrap(),
            Self::Cut(share) => bytes.truncate((share * length) as usize),
            Self::Flip(share) => bytes[(share * length) as usize] ^= 0x40,
        }
        space.write(file, bytes);
    }
}

/// Resumes `out`, a copy of the folder `killed`, after harming a file, and returns the notes.
#[track_caller]
fn resume_harmed_copy(space: &Workspace, study: &str, file: &str, harm: Harm) -> String {
    let _ = fs::remove_dir_all(space.path("out"));
    space.copy_from(&space.path("killed"), "out");
    harm.apply(space, &format!("out/{file}"));
    space.ok(&format!("{study} --out out --resume")).stderr
}

/// The same, and it must end as the folder `whole` did.
#[track_caller]
fn resume_after(space: &Workspace, study: &str, file: &str, harm: Harm) -> String {
    let notes = resume_harmed_copy(space, study, file, harm);
    space.assert_same("whole", "out");
    notes
}

#[test]
fn a_replication_starts_again_if_anything_that_its_checkpoint_relies_on_is_damaged() {
    let space = pacer::workspace();
    let study = format!("run eventful.ron {PACED} --replications 3 --threads 2");
    space.ok(&format!("{study} --out whole"));
    space.ok(&format!(
        "run eventful.ron {PACED} --replications 1 --out killed"
    ));
    let mut run = pacer::start(&space, 1, &format!("{study} --out killed --resume"));
    run.wait_for("killed/checkpoint-000001.state");
    run.wait_for("killed/checkpoint-000002.state");
    run.stop(Signal::KILL);

    // The second replication has its rows in the trace, and the third has them parked.
    for (file, harm, lost) in [
        ("trace.h5", Harm::Cut(0.0), 1),
        ("trace.h5", Harm::Cut(0.5), 1),
        ("trace.h5", Harm::Flip(0.0), 1),
        ("trace.h5", Harm::Remove, 1),
        ("replications.jsonl", Harm::Flip(0.0), 1),
        ("replications.jsonl", Harm::Flip(0.9), 1),
        ("checkpoint-000001.state", Harm::Flip(0.5), 1),
        ("checkpoint-000002.rows", Harm::Flip(0.0), 2),
        ("checkpoint-000002.rows", Harm::Flip(0.1), 2),
        ("checkpoint-000002.rows", Harm::Cut(0.1), 2),
        ("checkpoint-000002.rows", Harm::Remove, 2),
    ] {
        let notes = resume_after(&space, &study, file, harm);
        let restarted = format!("replication {lost} starts again from frame 0");
        let continued = format!("replication {} continues from frame", 3 - lost);
        assert!(
            notes.contains(&restarted) && notes.contains(&continued),
            "{file}, {harm:?}: {notes}"
        );
    }
    Harm::Cut(0.5).apply(&space, "killed/trace.h5");
    space.fails("recover killed", 2, &["damaged", "with --resume"]);
}

#[test]
fn the_replications_before_the_damage_in_a_finished_trace_are_kept() {
    let space = Workspace::new();
    space.write("counter.sh", COUNTER);
    // Each replication's gains fill a chunk, and they are most of the file.
    let study = "run paper --policy external(command:[sh,counter.sh]) --replications 4 \
                 --set topology=Random(cells:32,users_per_cell:16) --threads 1";
    space.ok(&format!("{study} --out whole"));
    space.copy_from(&space.path("whole"), "killed");
    space.write("started", "");
    let notes = resume_after(&space, study, "trace.h5", Harm::Flip(0.6));
    assert!(notes.contains("trace.h5 is damaged"), "{notes}");
    let repeated = space.read("started").lines().count();
    assert!((1..4).contains(&repeated), "{repeated}");
}

#[test]
fn rows_that_the_second_release_parked_are_taken_up_unless_they_are_damaged() {
    let space = pacer::workspace();
    space.copy_data("parked-0.2.0", "killed");
    let study = "run killed/scenario.ron --allow-external";
    space.ok(&format!("{study} --out whole"));
    // That release's checkpoints lack the curve of uptime, so the results differ in that alone.
    let results = |folder: &str| {
        let summary = space.read(&format!("{folder}/summary.json"));
        let mut all = vec![serde_json::from_str(&summary).unwrap()];
        for line in space.read(&format!("{folder}/replications.jsonl")).lines() {
            let (_checksum, entry): (u32, Value) = serde_json::from_str(line).unwrap();
            all.push(entry);
        }
        let mut all = Value::Array(all);
        remove_later_figures(&mut all);
        all
    };
    let resume = |harm| {
        let notes = resume_harmed_copy(&space, study, "checkpoint-000001.rows", harm);
        space.assert_same_rows("whole", "out");
        assert!(results("whole") == results("out"));
        for file in ["summary.csv", "per_user.csv", "scenario.ron"] {
            let [whole, resumed] =
                ["whole", "out"].map(|folder| space.read(&format!("{folder}/{file}")));
            assert_eq!(whole, resumed);
        }
        notes
    };
    let notes = resume(Harm::Cut(1.0));
    assert_eq!(notes.matches("continues from frame").count(), 2, "{notes}");
    let notes = resume(Harm::Flip(0.0));
    assert!(notes.contains("replication 1 starts again"), "{notes}");
}
