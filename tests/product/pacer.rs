//! Runs that last until a test stops them, however fast or slow the machine is.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::workspace::Workspace;

/// A policy that ends each frame at once, and can be resumed. While the file `slow` exists, the
/// replications from the one that it names sleep in each frame, and never get past frame 58.
///
/// Those frames take over 1.7 s, and a first checkpoint is due after 0.8 s. So there always is one.
const SCRIPT: &str = r#"frames=0
while read -r line; do
    case "$line" in
        *'"type":"start"'*)
            replication=${line#*'"replication":'}
            replication=${replication%%[,\}]*}
            frames=0
            echo '{"protocol": 1, "checkpoint": true}' ;;
        *'"type":"save"'*) echo '{"state": 0}' ;;
        *)
            frames=$((frames + 1))
            if [ -e slow ] && read -r first < slow && [ "$replication" -ge "$first" ]; then
                sleep 0.03
                while [ -e slow ] && [ "$frames" -gt 58 ]; do sleep 0.03; done
            fi
            echo '{"action": "end"}' ;;
    esac
done"#;

/// The options of a study with that policy. Users must be alive, so that it is asked in each frame.
pub const PACED: &str =
    "--frames 60 --policy psa --policy external(command:[sh,pacer.sh],timeout:9999s)";

/// This limit only ends a test that would hang.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

pub fn workspace() -> Workspace {
    let space = Workspace::new();
    space.write("pacer.sh", SCRIPT);
    space
}

/// A run that is going on. Its stderr is in the file `stderr`.
pub struct Running<'a> {
    space: &'a Workspace,
    child: Child,
}

/// Under `nohup` this process ignores SIGHUP, and its children would too. A signal that has a
/// handler is reset in them instead.
fn let_children_hear_hang_ups() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::default()).unwrap();
    });
}

/// Starts a run whose replications from `first_slow` on do not end.
pub fn start<'a>(space: &'a Workspace, first_slow: u32, line: &str) -> Running<'a> {
    launch(space, first_slow, space.command(line))
}

pub fn launch(space: &Workspace, first_slow: u32, mut command: Command) -> Running<'_> {
    let_children_hear_hang_ups();
    space.write("slow", format!("{first_slow}\n"));
    let stderr = File::create(space.path("stderr")).unwrap();
    let child = command
        .stdout(Stdio::null())
        .stderr(stderr)
        .spawn()
        .unwrap();
    Running { space, child }
}

impl Running<'_> {
    #[track_caller]
    pub fn wait_for(&mut self, file: &str) {
        let started = Instant::now();
        while !self.space.path(file).exists() {
            let has_ended = self.child.try_wait().unwrap().is_some();
            assert!(!has_ended, "{}", self.space.read("stderr"));
            assert!(started.elapsed() < LONGEST_WAIT, "{file} never came");
            sleep(Duration::from_millis(5));
        }
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Returns its exit status.
    pub fn stop(mut self, signal: Signal) -> Option<i32> {
        self.signal(signal);
        self.child.wait().unwrap().code()
    }

    /// Lets it run to its end, and returns its exit status.
    pub fn release(mut self) -> Option<i32> {
        fs::remove_file(self.space.path("slow")).unwrap();
        self.child.wait().unwrap().code()
    }
}

/// Nothing is left running, even if the test fails.
impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        let _ = fs::remove_file(self.space.path("slow"));
    }
}
