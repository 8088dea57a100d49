//! A child program that answers a line with a line, and cannot hang or outlive us.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::error::excerpt;
use crate::interrupt;

const LONGEST_LINE: u64 = 1 << 20;
const STDERR_KEPT: usize = 4096;
/// How long a program gets to exit by itself once its input is closed.
const GRACE: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(2);

pub struct Process {
    child: Child,
    program: String,
    timeout: Duration,
    /// The pipes are served by threads, since a program that stops reading would block a write for ever.
    requests: Option<Sender<String>>,
    replies: Receiver<String>,
    stderr: Arc<Mutex<VecDeque<u8>>>,
    stderr_reader: JoinHandle<()>,
    stopped: bool,
}

fn write_requests(mut stdin: ChildStdin, requests: Receiver<String>) {
    // A broken pipe needs no report of its own: the missing reply gives a better one.
    let _ = requests
        .iter()
        .try_for_each(|line| stdin.write_all((line + "\n").as_bytes()));
}

fn read_replies(stdout: ChildStdout, replies: SyncSender<String>) {
    let mut stdout = BufReader::new(stdout);
    let mut line = Vec::new();
    while (&mut stdout)
        .take(LONGEST_LINE)
        .read_until(b'\n', &mut line)
        .is_ok_and(|length| length > 0)
        && replies
            .send(String::from_utf8_lossy(&line).trim().to_owned())
            .is_ok()
    {
        line.clear();
    }
}

fn keep_tail(mut stderr: ChildStderr, tail: &Mutex<VecDeque<u8>>) {
    let mut buffer = [0; STDERR_KEPT];
    while let Ok(length @ 1..) = stderr.read(&mut buffer) {
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend(&buffer[..length]);
        let excess = tail.len().saturating_sub(STDERR_KEPT);
        tail.drain(..excess);
    }
}

fn wait_briefly(mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() && started.elapsed() < GRACE {
        thread::sleep(POLL);
    }
}

impl Process {
    /// Runs `command` directly, with no shell.
    pub fn spawn(command: &[String], timeout: Duration) -> Result<Self, String> {
        let program = command.join(" ");
        let mut builder = Command::new(&command[0]);
        builder
            .args(&command[1..])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // A group of its own lets us stop whatever the program itself starts.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut builder, 0);
        let mut child = builder
            .spawn()
            .map_err(|cause| format!("cannot start `{program}`: {cause}"))?;
        let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (Some(stdin), Some(stdout), Some(stderr)) = pipes else {
            unreachable!("all three are piped")
        };
        let (requests, queued) = mpsc::channel();
        let (answered, replies) = mpsc::sync_channel(1);
        let tail = Arc::<Mutex<VecDeque<u8>>>::default();
        let kept = Arc::clone(&tail);
        thread::spawn(move || write_requests(stdin, queued));
        thread::spawn(move || read_replies(stdout, answered));
        let stderr_reader = thread::spawn(move || keep_tail(stderr, &kept));
        Ok(Self {
            child,
            program,
            timeout,
            requests: Some(requests),
            replies,
            stderr: tail,
            stderr_reader,
            stopped: false,
        })
    }

    /// Sends a line and parses the answer. After an error the program is gone.
    pub fn ask<T>(
        &mut self,
        request: String,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, String> {
        let _ = self
            .requests
            .as_ref()
            .map(|requests| requests.send(request));
        let asked = Instant::now();
        let problem = loop {
            match self.replies.recv_timeout(25 * POLL) {
                Ok(line) => match parse(&line) {
                    Ok(answer) => return Ok(answer),
                    Err(cause) => break format!("answered `{}`: {cause}", excerpt(&line)),
                },
                Err(RecvTimeoutError::Timeout) if interrupt::check().is_err() => {
                    break "was interrupted".to_owned();
                }
                Err(RecvTimeoutError::Timeout) if asked.elapsed() < self.timeout => {}
                Err(RecvTimeoutError::Timeout) => {
                    break format!(
                        "timed out: no answer in {:?}. Flush its output after each line, or raise the timeout option",
                        self.timeout
                    );
                }
                Err(RecvTimeoutError::Disconnected) => {
                    let status = self
                        .stop()
                        .map_or("its output was closed".to_owned(), |status| {
                            status.to_string()
                        });
                    break format!("stopped without answering ({status})");
                }
            }
        };
        self.stop();
        wait_briefly(|| self.stderr_reader.is_finished());
        let mut tail = self.stderr.lock().unwrap_or_else(PoisonError::into_inner);
        let stderr = String::from_utf8_lossy(tail.make_contiguous());
        Err(match stderr.trim_end() {
            "" => format!("`{}` {problem}. Its stderr was empty", self.program),
            text => format!("`{}` {problem}. Its stderr ended:\n{text}", self.program),
        })
    }

    /// Closes the program's input, then kills it and all that it started. Returns its status if it left by itself.
    fn stop(&mut self) -> Option<ExitStatus> {
        if std::mem::replace(&mut self.stopped, true) {
            return None;
        }
        self.requests = None;
        wait_briefly(|| !matches!(self.child.try_wait(), Ok(None)));
        let status = self.child.try_wait().ok().flatten();
        // These fail only if there is nothing left to stop.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.child),
            rustix::process::Signal::KILL,
        );
        let _ = self.child.kill();
        let _ = self.child.wait();
        status
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}
