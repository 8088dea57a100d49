//! `external` policies, written in shell so that these tests need no Python.

use rustix::process::{Pid, test_kill_process};

use crate::workspace::{Workspace, assert_close};

const GREETING: &str = r#"read -r start; echo '{"protocol": 1}'"#;
const RUN: &str = "run charged --replications 2 --threads 1 \
                   --policy external(command:[sh,plugin.sh],timeout:60s)";

/// Names the first pending user, as `round-robin` does.
const FIRST_PENDING: &str = r#"touch ran; while read -r line; do
    rest=${line#*'"pending":['}; user=${rest%%[],]*}
    case "$line" in
        *'"start"'*) echo '{"protocol": 1}' ;;
        *) [ -n "$user" ] && echo "{\"action\": \"group\", \"users\": [$user]}" ||
            echo '{"action": "end"}' ;;
    esac
done"#;

#[test]
fn a_plug_in_that_names_groups_gets_the_simulators_power_control() {
    let space = Workspace::new();
    space.write("plugin.sh", FIRST_PENDING);
    let summary = space.json(&format!("{RUN} --policy round-robin"));
    assert_eq!(
        summary["policies"][0]["schedule_length_s"],
        summary["policies"][1]["schedule_length_s"]
    );
}

#[test]
fn a_plug_in_may_wait_withhold_and_spell_a_slot_out() {
    let space = Workspace::new();
    let answers = [
        r#"{"action": "wait", "until_s": 0.25}"#,
        r#"{"action": "slot", "users": [0, 5], "power_w": [1e-6, 2e-6], "duration_s": 0.5}"#,
        r#"{"action": "withhold", "users": [1]}"#,
        r#"{"action": "wait", "until_s": 2}"#,
        r#"{"action": "end"}"#,
    ];
    let steps =
        answers.map(|answer| format!("read -r line; echo \"$line\" > last; echo '{answer}'"));
    space.write("plugin.sh", format!("{GREETING}\n{}", steps.join("\n")));
    space.ok(&format!(
        "{} --out out",
        RUN.replace("replications 2", "replications 1")
    ));
    assert_eq!(
        space.column("out", "transmissions", "power_w", |_| true),
        [1e-6, 2e-6]
    );
    assert_close(
        space.column("out", "frames", "schedule_length_s", |_| true)[0],
        0.75,
    );
    let last: serde_json::Value = serde_json::from_str(&space.read("last")).unwrap();
    assert_eq!(last["backlogged"].as_array().unwrap()[..4], [2, 3, 4, 6]);
    space.ok("replay out");
}

/// Whether a process has ended, or does so within two seconds.
fn ends_soon(pid: &str) -> bool {
    for _ in 0..200 {
        let exists = test_kill_process(Pid::from_raw(pid.parse().unwrap()).unwrap()).is_ok();
        let status = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        let is_zombie = status.contains(") Z");
        if !exists || is_zombie {
            return true;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    false
}

#[test]
fn a_plug_in_that_misbehaves_gives_a_clear_error_and_leaves_no_process() {
    let cases = [
        ("exit 3", "exit status: 3"),
        ("sleep 600", "timed out"),
        ("echo hello; sleep 600", "answered `hello`"),
        (
            "yes | tr -d '\\n'",
            "yyy…`: the line is over the limit of 16 MiB",
        ),
        (
            r#"echo '{"action": "group", "users": [0, 1]}'; sleep 600"#,
            "both in cell 0",
        ),
        (
            r#"echo '{"action": "group", "users": [50]}'; sleep 600"#,
            "no user 50",
        ),
        (
            r#"echo '{"action": "slot", "users": [0], "power_w": [], "duration_s": 1}'"#,
            "1 users but 0 powers",
        ),
    ];
    let space = Workspace::new();
    for (misdeed, cause) in cases {
        space.write(
            "plugin.sh",
            format!(
                "sleep 600 >/dev/null 2>&1 & echo $$ $! > pids; {GREETING}; \
                 echo 'last words' >&2; {misdeed}"
            ),
        );
        let line = if cause == "timed out" {
            RUN.replace("timeout:60s", "timeout:2s")
        } else {
            RUN.to_owned()
        };
        space.fails(&line, 1, &["plugin.sh", "frame 0", cause, "last words"]);
        for pid in space.read("pids").split_whitespace() {
            assert!(ends_soon(pid), "{misdeed} left {pid}");
        }
    }
    space.write("plugin.sh", r#"read -r start; echo '{"protocol": 2}'"#);
    space.fails(RUN, 1, &["protocol 2"]);
    space.fails(
        "run charged --policy external(command:[./absent])",
        1,
        &["cannot start `./absent`"],
    );
}

#[test]
fn a_scenario_or_a_trace_never_runs_a_program_by_itself() {
    let space = Workspace::new();
    space.write("plugin.sh", FIRST_PENDING);
    space.ok(&format!("{RUN} --out out"));
    std::fs::remove_file(space.path("ran")).unwrap();
    for line in [
        "run out/scenario.ron",
        "check out/scenario.ron",
        "replay out --set battery.initial=2uJ",
        "run out/scenario.ron --set policies[0].x=1",
    ] {
        space.fails(line, 2, &[]);
    }
    for line in [
        "replay out",
        "inspect out",
        "report out",
        "replay out --policy psa",
        "check out/scenario.ron --allow-external",
    ] {
        space.ok(line);
    }
    assert!(!space.path("ran").exists());
    space.ok("run out/scenario.ron --allow-external");
    assert!(space.path("ran").exists());
}

/// Ends every frame, slowly until it has been asked to save. Its state is 17 MB of text, more than
/// any other answer may be. While the file `crash` exists, it exits once it has saved.
const LARGE_STATE: &str = r#"head -n 1 > start; echo '{"protocol": 1, "checkpoint": true}'
while read -r line; do
    case "$line" in
        *'"save"'*)
            printf '{"state": "'; head -c 17000000 /dev/zero | tr '\0' '~'; echo '"}'; touch saved
            if [ -e crash ]; then
                until [ -e out/checkpoint-000000.state ]; do sleep 0.02; done; exit 3
            fi ;;
        *) [ -e saved ] || sleep 0.02; echo '{"action": "end"}' ;;
    esac
done"#;
const LONG_RUN: &str = "run lifetime --replications 1 --frames 500 --trace off --threads 1 \
                        --set topology.cells=1 --out out";

#[test]
fn a_large_state_is_saved_and_restored() {
    let space = Workspace::new();
    space.write("plugin.sh", LARGE_STATE);
    space.write("crash", "");
    let study = format!("{LONG_RUN} --policy external(command:[sh,plugin.sh],timeout:60s)");
    space.fails(&study, 1, &["exit status: 3"]);

    std::fs::remove_file(space.path("crash")).unwrap();
    let notes = space.ok(&format!("{study} --resume")).stderr;
    assert!(notes.contains("continues from frame"), "{notes}");
    assert_eq!(space.read("start").matches('~').count(), 17_000_000);
}

#[test]
fn a_state_over_the_limit_gets_a_warning_and_the_study_goes_on() {
    let space = Workspace::new();
    space.write("plugin.sh", LARGE_STATE);
    let study = format!("{LONG_RUN} --policy external(command:[sh,plugin.sh],max_state:2MB)");
    let warnings = space.ok(&study).stderr;
    assert_eq!(
        warnings.matches("max_state, which is 2 MB").count(),
        1,
        "{warnings}"
    );
    assert!(space.path("out/summary.json").exists());
}
