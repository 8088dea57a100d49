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

/// A line is handed over in pieces of at most this size, so an endless one cannot fill the memory.
const PIECE_BYTES: u64 = 1 << 20;
/// Room for a slot of over 100,000 senders. Only a saved state may be longer.
const LONGEST_ANSWER_MIB: usize = 16;
/// Enough for a traceback.
const STDERR_KEPT_BYTES: usize = 4096;
/// How long a program gets to exit by itself once its input is closed.
const GRACE: Duration = Duration::from_millis(500);
const EXIT_POLL: Duration = Duration::from_millis(2);
/// How soon Ctrl-C is noticed while the program is silent.
const INTERRUPT_POLL: Duration = Duration::from_millis(50);

/// The pipes are served by threads, since a program that stops reading would block a write for
/// ever.
pub struct Process {
    child: Child,
    program: String,
    /// `None` once the program has been stopped.
    requests: Option<Sender<String>>,
    reply_pieces: Receiver<Vec<u8>>,
    stderr_tail: Arc<Mutex<VecDeque<u8>>>,
    stderr_reader: JoinHandle<()>,
}

fn write_requests(mut stdin: ChildStdin, requests: Receiver<String>) {
    for line in requests {
        // A broken pipe needs no report of its own: the missing reply gives a better one.
        if stdin.write_all((line + "\n").as_bytes()).is_err() {
            return;
        }
    }
}

fn read_replies(stdout: ChildStdout, pieces: SyncSender<Vec<u8>>) {
    let mut stdout = BufReader::new(stdout);
    loop {
        let mut piece = Vec::new();
        let read = (&mut stdout)
            .take(PIECE_BYTES)
            .read_until(b'\n', &mut piece);
        if read.is_err() || piece.is_empty() || pieces.send(piece).is_err() {
            return;
        }
    }
}

fn read_stderr_tail(mut stderr: ChildStderr, tail: &Mutex<VecDeque<u8>>) {
    let mut buffer = [0; STDERR_KEPT_BYTES];
    while let Ok(length @ 1..) = stderr.read(&mut buffer) {
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend(&buffer[..length]);
        let excess = tail.len().saturating_sub(STDERR_KEPT_BYTES);
        tail.drain(..excess);
    }
}

/// Only the output's last line can end without a line break, in a piece that is not full.
fn ends_line(piece: &[u8]) -> bool {
    piece.ends_with(b"\n") || (piece.len() as u64) < PIECE_BYTES
}

fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_done() && started.elapsed() < GRACE {
        thread::sleep(EXIT_POLL);
    }
}

/// When a request was sent, and how long its answer may take.
#[derive(Clone, Copy)]
struct Deadline {
    asked: Instant,
    timeout: Duration,
}

impl Process {
    /// Runs `command` directly, with no shell.
    pub fn spawn(command: &[String]) -> Result<Self, String> {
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

        let stdin = child.stdin.take().expect("stdin is piped");
        let (requests, request_queue) = mpsc::channel();
        thread::spawn(move || write_requests(stdin, request_queue));

        let stdout = child.stdout.take().expect("stdout is piped");
        let (piece_sender, reply_pieces) = mpsc::sync_channel(1);
        thread::spawn(move || read_replies(stdout, piece_sender));

        let stderr = child.stderr.take().expect("stderr is piped");
        let stderr_tail = Arc::<Mutex<VecDeque<u8>>>::default();
        let shared_tail = Arc::clone(&stderr_tail);
        let stderr_reader = thread::spawn(move || read_stderr_tail(stderr, &shared_tail));

        Ok(Self {
            child,
            program,
            requests: Some(requests),
            reply_pieces,
            stderr_tail,
            stderr_reader,
        })
    }

    /// Sends a line and parses the answer. After an error the program is gone.
    pub fn ask<T>(
        &mut self,
        request: String,
        timeout: Duration,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, String> {
        let deadline = self.send(request, timeout);
        let mut line = Vec::new();
        while !self.read_piece(&mut line, deadline)? {
            if line.len() >= LONGEST_ANSWER_MIB << 20 {
                let cause = format!("the line is over the limit of {LONGEST_ANSWER_MIB} MiB");
                return Err(self.reject(&line, &cause));
            }
        }
        self.parsed(&line, parse)
    }

    /// The same for an answer that can be done without. One of over `most_bytes` is skipped and
    /// gives `None`, and the program goes on.
    pub fn ask_within<T>(
        &mut self,
        request: String,
        timeout: Duration,
        most_bytes: usize,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<Option<T>, String> {
        let deadline = self.send(request, timeout);
        let mut line = Vec::new();
        let mut is_whole = false;
        let mut is_too_long = false;
        while !is_whole {
            is_whole = self.read_piece(&mut line, deadline)?;
            is_too_long |= line.len() > most_bytes;
            if is_too_long {
                line.clear();
            }
        }
        if is_too_long {
            return Ok(None);
        }
        self.parsed(&line, parse).map(Some)
    }

    fn send(&self, request: String, timeout: Duration) -> Deadline {
        if let Some(requests) = &self.requests {
            // If the program has gone, the missing reply says so.
            let _ = requests.send(request);
        }
        Deadline {
            asked: Instant::now(),
            timeout,
        }
    }

    /// Adds the next piece of the answer to `line`, and tells whether the line is now whole.
    fn read_piece(&mut self, line: &mut Vec<u8>, deadline: Deadline) -> Result<bool, String> {
        loop {
            match self.reply_pieces.recv_timeout(INTERRUPT_POLL) {
                Ok(piece) => {
                    line.extend_from_slice(&piece);
                    if ends_line(&piece) {
                        return Ok(true);
                    }
                    self.check_patience(deadline)?;
                    return Ok(false);
                }
                Err(RecvTimeoutError::Timeout) => self.check_patience(deadline)?,
                Err(RecvTimeoutError::Disconnected) => {
                    let status = match self.stop() {
                        Some(status) => status.to_string(),
                        None => "its output was closed".to_owned(),
                    };
                    return Err(self.fail(&format!("stopped without answering ({status})")));
                }
            }
        }
    }

    /// Gives up on an answer if the study is stopping or the time is over.
    fn check_patience(&mut self, deadline: Deadline) -> Result<(), String> {
        if interrupt::check().is_err() {
            return Err(self.fail("was interrupted"));
        }
        if deadline.asked.elapsed() >= deadline.timeout {
            return Err(self.fail(&format!(
                "timed out: no answer in {:?}. Flush its output after each line, or raise the \
                 timeout option",
                deadline.timeout
            )));
        }
        Ok(())
    }

    fn parsed<T>(
        &mut self,
        line: &[u8],
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, String> {
        parse(String::from_utf8_lossy(line).trim()).map_err(|cause| self.reject(line, &cause))
    }

    fn reject(&mut self, line: &[u8], cause: &str) -> String {
        let answer = excerpt(String::from_utf8_lossy(line).trim());
        self.fail(&format!("answered `{answer}`: {cause}"))
    }

    /// Stops the program, and describes the problem with the end of its stderr.
    fn fail(&mut self, problem: &str) -> String {
        self.stop();
        wait_briefly(|| self.stderr_reader.is_finished());
        let mut tail = self
            .stderr_tail
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let stderr = String::from_utf8_lossy(tail.make_contiguous());
        match stderr.trim_end() {
            "" => format!("`{}` {problem}. Its stderr was empty", self.program),
            text => format!("`{}` {problem}. Its stderr ended:\n{text}", self.program),
        }
    }

    /// Closes the program's input, then kills it and all that it started. Returns its status if it
    /// left by itself.
    fn stop(&mut self) -> Option<ExitStatus> {
        let was_running = self.requests.take().is_some();
        if !was_running {
            return None;
        }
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
