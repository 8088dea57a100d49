//! One policy's part of a replication. Lanes share nothing that changes, so they can run on
//! different threads.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::coordination::Coordination;
use crate::engine::{FrameLog, Run};
use crate::error::{Error, Result};
use crate::model::environment::Environment;
use crate::policy::{Limits, Policy};
use crate::scenario::TraceLevel;
use crate::stats::Recorder;

/// Some frames in a row, which every lane goes through before any goes on.
pub struct Stretch<'a> {
    pub first: u32,
    /// Each is set once it has been drawn, or to `None` if it cannot be. A lane on another thread
    /// waits for that.
    pub frames: Vec<OnceLock<Option<&'a Environment>>>,
    /// For each frame, if bounds are asked for. Policies that start a frame alike share its bound.
    pub limits: &'a [Mutex<Limits>],
    pub trace: TraceLevel,
    pub coordination: &'a Coordination,
}

impl<'a> Stretch<'a> {
    /// Waits until the frame at this place is drawn. `None` if it never will be.
    pub fn frame(&self, place: usize) -> Option<&'a Environment> {
        *self.frames.get(place)?.wait()
    }
}

pub struct Lane<'a> {
    pub run: Run,
    pub recorder: Recorder<'a>,
    /// The first `traced` are the logs of the last stretch that the trace needs. The others only
    /// hold memory to use again.
    logs: Vec<FrameLog>,
    traced: usize,
    /// The frames that it ran in the last stretch, how long they took, and why it stopped there.
    pub frames: usize,
    pub took: Duration,
    pub failure: Option<Error>,
}

impl<'a> Lane<'a> {
    pub fn new(run: Run, recorder: Recorder<'a>) -> Self {
        Self {
            run,
            recorder,
            logs: Vec::new(),
            traced: 0,
            frames: 0,
            took: Duration::ZERO,
            failure: None,
        }
    }

    pub fn traced_logs(&self) -> &[FrameLog] {
        &self.logs[..self.traced]
    }

    pub fn run_stretch(&mut self, policy: &mut dyn Policy, stretch: &Stretch) {
        let started = Instant::now();
        self.traced = 0;
        self.frames = 0;
        while self.recorder.is_watching()
            && let Some(world) = stretch.frame(self.frames)
        {
            if let Err(error) = self.run_frame(policy, world, stretch) {
                self.failure = Some(error);
                break;
            }
            self.frames += 1;
        }
        self.took = started.elapsed();
    }

    /// Whether the trace needs the frame that has been run, and is not yet recorded.
    fn is_frame_traced(&self, level: TraceLevel) -> bool {
        if level == TraceLevel::Off || self.recorder.has_ended() {
            return false;
        }
        let log = self.run.log();
        log.frame.is_multiple_of(level.step()) || log.deaths_and_restarts().next().is_some()
    }

    fn run_frame(
        &mut self,
        policy: &mut dyn Policy,
        world: &Environment,
        stretch: &Stretch,
    ) -> Result<()> {
        self.run.frame(world, policy)?;
        if let Some(limits) = stretch.limits.get(self.frames) {
            let mut limits = limits.lock().unwrap_or_else(PoisonError::into_inner);
            self.run.add_bound(world, &mut limits);
        }
        // A long search gives up on a signal, so its frame must not be recorded.
        stretch.coordination.check()?;
        let is_traced = self.is_frame_traced(stretch.trace);
        self.recorder.record(&self.run);
        if is_traced {
            if self.traced == self.logs.len() {
                self.logs.push(FrameLog::default());
            }
            self.run.swap_log(&mut self.logs[self.traced]);
            self.traced += 1;
        }
        Ok(())
    }
}
