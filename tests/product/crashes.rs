//! Real signals and real write failures.

use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::workspace::{Workspace, number};

/// Ends each frame at once, but first sleeps while a file `slow` exists. So a run lasts until it is signalled, on any
/// machine, and is quick once it is resumed.
const PACER: &str = r#"while read -r line; do
    case "$line" in
        *'"start"'*) echo '{"protocol": 1}' ;;
        *) [ -e slow ] && sleep 0.01; echo '{"action": "end"}' ;;
    esac
done"#;
const STUDY: &str = "run eventful.ron --replications 100 --frames 20 --threads 2 --policy psa --policy external(command:[sh,pacer.sh])";

fn paced() -> Workspace {
    let space = Workspace::new();
    space.write("pacer.sh", PACER);
    space
}

/// Starts a slow run, and returns once `file` exists.
fn start(space: &Workspace, line: &str, file: &str) -> Child {
    space.write("slow", "");
    launch(space, space.command(line), file)
}

fn launch(space: &Workspace, mut command: Command, file: &str) -> Child {
    let stderr = std::fs::File::create(space.path("stderr")).unwrap();
    let child = command
        .stdout(Stdio::null())
        .stderr(stderr)
        .spawn()
        .unwrap();
    let started = Instant::now();
    while !space.path(file).exists() {
        assert!(started.elapsed().as_secs() < 60, "{file} never came");
        sleep(Duration::from_millis(2));
    }
    child
}

fn stop(space: &Workspace, mut child: Child, signal: Signal) -> Option<i32> {
    kill_process(Pid::from_child(&child), signal).unwrap();
    let status = child.wait().unwrap().code();
    std::fs::remove_file(space.path("slow")).unwrap();
    status
}

#[test]
fn a_signal_closes_a_valid_trace_and_resume_gives_the_unbroken_runs_data() {
    let space = paced();
    space.ok(&format!("{STUDY} --out whole"));
    for (signal, out) in [
        (Signal::INT, "int"),
        (Signal::TERM, "term"),
        (Signal::HUP, "hup"),
    ] {
        let child = start(
            &space,
            &format!("{STUDY} --out {out}"),
            &format!("{out}/trace.h5"),
        );
        sleep(Duration::from_millis(900));
        space.fails(
            &format!("{STUDY} --out {out} --resume"),
            2,
            &["another wpcn-sim"],
        );
        assert_eq!(stop(&space, child, signal), Some(130));
        assert!(
            space
                .read("stderr")
                .contains("waiting for the current frames")
        );
        assert!(
            space
                .ok(&format!("inspect {out}"))
                .stdout
                .contains("status: interrupted")
        );
        assert!(
            space
                .ok(&format!("replay {out}"))
                .stderr
                .contains("is partial")
        );
        space.fails(
            &format!("{STUDY} --out {out} --resume --seed 2"),
            2,
            &["scenario has changed", "seed: 2"],
        );
        space.ok(&format!("{STUDY} --out {out} --resume"));
        space.assert_same("whole", out);
    }
}

#[test]
fn a_kill_at_any_moment_keeps_everything_up_to_a_recent_checkpoint() {
    let space = paced();
    space.ok(&format!("{STUDY} --out whole"));
    let whole = space.table("whole", "transmissions");
    for (turn, after_ms) in [0, 700, 2010, 2230, 5000].into_iter().enumerate() {
        let out = format!("killed-{after_ms}");
        let child = start(
            &space,
            &format!("{STUDY} --out {out}"),
            &format!("{out}/trace.h5"),
        );
        sleep(Duration::from_millis(after_ms));
        assert_eq!(stop(&space, child, Signal::KILL), None);
        let kept = space.table(&out, "transmissions");
        let checked = space.json(&format!("replay {out}"));
        assert!(whole.starts_with(&kept) && checked["partial"] == true);
        if after_ms == 5000 {
            assert!(number(&checked, "/checked/replications") >= 1.0);
            assert!(
                space
                    .ok(&format!("report {out}"))
                    .stdout
                    .contains("partial")
            );
        }
        if turn % 2 == 0 {
            space.ok(&format!("recover {out}"));
            assert!(
                space
                    .ok(&format!("inspect {out}"))
                    .stdout
                    .contains("status: interrupted")
                    && space.table(&out, "transmissions") == kept
            );
        }
        space.ok(&format!("{STUDY} --out {out} --resume"));
        space.assert_same("whole", &out);
    }
}

#[test]
fn a_signal_stops_a_long_search_without_recording_its_frame() {
    let space = Workspace::new();
    let line = "run interference --policy search(effort:10000) --set topology.users_per_cell=200 --out out";
    let child = start(&space, line, "out/trace.h5");
    sleep(Duration::from_millis(300));
    assert_eq!(
        (
            stop(&space, child, Signal::TERM),
            space.table("out", "frames").lines().count()
        ),
        (Some(130), 1)
    );
}

#[test]
fn a_resumed_sweep_runs_only_what_is_missing() {
    let space = paced();
    let sweep = STUDY.replace("100", "4") + " --vary seed=1,2,3";
    space.ok(&format!("{sweep} --out whole"));
    let child = start(
        &space,
        &format!("{sweep} --out cut"),
        "cut/point-001/trace.h5",
    );
    stop(&space, child, Signal::KILL);
    let written = || {
        space
            .path("cut/point-000/trace.h5")
            .metadata()
            .unwrap()
            .modified()
            .unwrap()
    };
    let before = written();
    space.ok(&format!("{sweep} --out cut --resume"));
    assert!(
        written() == before && space.read("cut/summary.csv") == space.read("whole/summary.csv")
    );
    space.assert_same("cut/point-001", "whole/point-001");
}

#[test]
fn a_file_size_limit_fails_the_run_and_spoils_nothing() {
    let space = Workspace::new();
    let study = "run charged --replications 150";
    space.ok(&format!("{study} --out whole"));
    let size = space.path("whole/trace.h5").metadata().unwrap().len();
    for limit in [0, 20_000, 900_000, size / 2, size - 30_000] {
        let out = format!("limit-{limit}");
        let mut shell = Command::new("sh");
        let script = format!("ulimit -f {}; exec \"$0\" {study} --out {out}", limit / 512);
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_wpcn-sim")])
            .current_dir(space.path(""))
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1)
                && stderr.contains("cannot write")
                && output.stdout.is_empty(),
            "{limit}: {stderr}"
        );
        assert_eq!(
            space.path(format!("{out}/trace.h5")).exists(),
            limit >= 900_000
        );
        if limit >= 900_000 {
            assert!(
                space
                    .ok(&format!("replay {out}"))
                    .stderr
                    .contains("partial")
            );
        }
        space.ok(&format!("{study} --out {out} --resume"));
        space.assert_same("whole", &out);
    }
}

#[test]
fn a_hang_up_stops_a_busy_plug_in_unless_it_is_ignored() {
    let space = paced();
    space.write(
        "busy.sh",
        "echo $$ > pid.new; mv pid.new pid; while :; do sleep 0.05; done",
    );
    let child = start(
        &space,
        "run paper --threads 1 --policy external(command:[sh,busy.sh],timeout:99s)",
        "pid",
    );
    assert_eq!(stop(&space, child, Signal::HUP), Some(130));
    let plug_in = Pid::from_raw(space.read("pid").trim().parse().unwrap()).unwrap();
    assert!(rustix::process::test_kill_process(plug_in).is_err());

    space.write("slow", "");
    let mut nohup = Command::new("nohup");
    nohup
        .arg(env!("CARGO_BIN_EXE_wpcn-sim"))
        .args(STUDY.split(' '))
        .args(["--out", "out"])
        .current_dir(space.path(""));
    let child = launch(&space, nohup, "out/trace.h5");
    kill_process(Pid::from_child(&child), Signal::HUP).unwrap();
    std::fs::remove_file(space.path("slow")).unwrap();
    assert!(child.wait_with_output().unwrap().status.success());
}
