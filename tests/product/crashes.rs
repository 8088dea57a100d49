//! Real signals and real write failures.

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use rustix::process::{Pid, Signal};

use crate::pacer::{self, PACED};
use crate::workspace::{Workspace, number};

fn paced_study() -> String {
    format!("run eventful.ron {PACED} --replications 4 --threads 2")
}

#[track_caller]
fn assert_is_interrupted(space: &Workspace, folder: &str) {
    let overview = space.ok(&format!("inspect {folder}")).stdout;
    assert!(overview.contains("status: interrupted"), "{overview}");
}

#[test]
fn a_signal_closes_a_valid_trace_and_resume_gives_the_unbroken_runs_data() {
    let space = pacer::workspace();
    let study = paced_study();
    space.ok(&format!("{study} --out whole"));
    for (signal, out, moment) in [
        (Signal::INT, "int", "checkpoint-000001.state"),
        (Signal::TERM, "term", "trace.h5"),
        (Signal::HUP, "hup", "trace.h5"),
    ] {
        let resume = format!("{study} --out {out} --resume");
        let mut run = pacer::start(&space, 1, &format!("{study} --out {out}"));
        run.wait_for(&format!("{out}/{moment}"));
        space.fails(&resume, 2, &["another wpcn-sim"]);
        assert_eq!(run.stop(signal), Some(130));
        let messages = space.read("stderr");
        assert!(messages.contains("waiting for the current frames"));
        assert_is_interrupted(&space, out);
        let checked = space.ok(&format!("replay {out}"));
        assert!(checked.stderr.contains("is partial"));
        let changed = format!("{resume} --seed 2");
        space.fails(&changed, 2, &["scenario has changed", "seed: 2"]);
        space.ok(&resume);
        space.assert_same("whole", out);
    }
}

#[test]
fn a_kill_at_any_moment_keeps_everything_up_to_a_recent_checkpoint() {
    let space = pacer::workspace();
    let study = paced_study();
    space.ok(&format!("{study} --out whole"));
    let whole = space.table("whole", "transmissions");
    // The first checkpoints follow the trace by half a second, so the second kill lands near them.
    // Every moment must do, and so no delay can make the test fail.
    for (out, file, delay_ms, recovers) in [
        ("early", "trace.h5", 0, true),
        ("saving", "trace.h5", 510, false),
        ("parked", "checkpoint-000002.state", 0, false),
        ("saved", "checkpoint-000001.state", 0, true),
    ] {
        let mut run = pacer::start(&space, 1, &format!("{study} --out {out}"));
        run.wait_for(&format!("{out}/{file}"));
        sleep(Duration::from_millis(delay_ms));
        assert_eq!(run.stop(Signal::KILL), None);
        let kept = space.table(out, "transmissions");
        let checked = space.json(&format!("replay {out}"));
        assert!(whole.starts_with(&kept) && checked["partial"] == true);
        if recovers {
            space.ok(&format!("recover {out}"));
            assert_is_interrupted(&space, out);
            assert!(space.table(out, "transmissions") == kept);
        }
        space.ok(&format!("{study} --out {out} --resume"));
        space.assert_same("whole", out);
    }
}

#[test]
fn a_finished_replication_survives_a_kill_during_the_next() {
    let space = pacer::workspace();
    let line = format!("run eventful.ron {PACED} --replications 2 --threads 1 --out out");
    let mut run = pacer::start(&space, 1, &line);
    run.wait_for("out/checkpoint-000001.state");
    run.stop(Signal::KILL);
    assert!(number(&space.json("replay out"), "/checked/replications") >= 1.0);
    let report = space.ok("report out").stdout;
    assert!(report.contains("partial: 1 of 2"), "{report}");
}

#[test]
fn a_signal_stops_a_long_search_without_recording_its_frame() {
    let space = Workspace::new();
    // This one frame would take hours.
    let line = "run interference --policy search(effort:10000) --set topology.users_per_cell=200 \
                --out out";
    let mut run = pacer::start(&space, 0, line);
    run.wait_for("out/trace.h5");
    assert_eq!(run.stop(Signal::TERM), Some(130));
    assert_eq!(space.table("out", "frames").lines().count(), 1);
}

#[test]
fn a_resumed_sweep_runs_only_what_is_missing() {
    let space = pacer::workspace();
    let sweep = format!("run eventful.ron {PACED} --vary replications=1,2,3");
    space.ok(&format!("{sweep} --out whole"));
    let mut run = pacer::start(&space, 1, &format!("{sweep} --out cut"));
    run.wait_for("cut/point-001/trace.h5");
    run.stop(Signal::KILL);
    let written_at = || space.written_at("cut/point-000/trace.h5");
    let before = written_at();
    space.ok(&format!("{sweep} --out cut --resume"));
    assert_eq!(written_at(), before);
    assert!(space.read("cut/summary.csv") == space.read("whole/summary.csv"));
    space.assert_same("cut/point-001", "whole/point-001");
}

#[test]
fn a_file_size_limit_fails_the_run_and_spoils_nothing() {
    let space = Workspace::new();
    // Its gains fill a chunk in each replication, and cost little to compute.
    let study = "run paper --policy round-robin --replications 4 --threads 1 \
                 --set topology=Random(cells:64,users_per_cell:4,area_radius:200)";
    space.ok(&format!("{study} --out whole"));
    let gain_bytes = 4 * 2 * 256 * 64 * 8;
    let whole = space.table("whole", "transmissions");
    for (limit, has_trace) in [
        (0, false),
        (20_000, false),
        (gain_bytes * 2 / 3, true),
        (gain_bytes, true),
    ] {
        let out = format!("limit-{limit}");
        let output = Command::new("sh")
            .args([
                "-c",
                &format!("ulimit -f {}; exec \"$@\"", limit / 512),
                "sh",
            ])
            .arg(env!("CARGO_BIN_EXE_wpcn-sim"))
            .args(study.split(' '))
            .args(["--out", &out])
            .current_dir(space.path(""))
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{limit}: {stderr}");
        assert!(stderr.contains("cannot write"), "{limit}: {stderr}");
        assert!(output.stdout.is_empty());
        assert_eq!(space.path(&out).join("trace.h5").exists(), has_trace);
        if has_trace {
            let checked = space.ok(&format!("replay {out}"));
            assert!(checked.stderr.contains("partial"));
            assert!(whole.starts_with(&space.table(&out, "transmissions")));
        }
        space.ok(&format!("{study} --out {out} --resume"));
        space.assert_same("whole", &out);
    }
}

#[test]
fn a_hang_up_stops_a_busy_plug_in() {
    let space = Workspace::new();
    space.write(
        "busy.sh",
        "echo $$ > pid.new; mv pid.new pid; while :; do sleep 0.05; done",
    );
    let line = "run paper --threads 1 --policy external(command:[sh,busy.sh],timeout:9999s)";
    let mut run = pacer::start(&space, 0, line);
    run.wait_for("pid");
    assert_eq!(run.stop(Signal::HUP), Some(130));
    let plug_in = Pid::from_raw(space.read("pid").trim().parse().unwrap()).unwrap();
    assert!(rustix::process::test_kill_process(plug_in).is_err());
}

#[test]
fn a_hang_up_is_ignored_under_nohup() {
    let space = pacer::workspace();
    let mut nohup = Command::new("nohup");
    nohup
        .arg(env!("CARGO_BIN_EXE_wpcn-sim"))
        .args(paced_study().split(' '))
        .args(["--out", "out"])
        .current_dir(space.path(""));
    let mut run = pacer::launch(&space, 0, nohup);
    run.wait_for("out/trace.h5");
    run.signal(Signal::HUP);
    assert_eq!(run.release(), Some(0));
}
