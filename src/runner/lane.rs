//! One policy's part of a replication. Lanes share nothing that changes, so they can run on different threads.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use crate::engine::{FrameLog, Run};
use crate::error::{Error, Result};
use crate::model::environment::Environment;
use crate::policy::{Limits, Policy};
use crate::scenario::TraceLevel;
use crate::stats::Recorder;

/// Some frames in a row, which every lane goes through before any goes on.
pub struct Stretch<'a> {
    pub first: u32,
    /// Each is set once it has been drawn, or to `None` if it cannot be. A lane on another thread waits for that.
    pub frames: Vec<OnceLock<Option<&'a Environment>>>,
    /// For each frame, if bounds are asked for. Policies that start a frame alike share its bound.
    pub limits: &'a [Mutex<Limits>],
    pub trace: TraceLevel,
    /// Fails if the study is stopping.
    pub check: &'a (dyn Fn() -> Result<()> + Sync),
}

pub struct Lane<'a> {
    pub run: Run,
    pub recorder: Recorder<'a>,
    /// The first `kept` are the logs of the last stretch that the trace needs.
    logs: Vec<FrameLog>,
    kept: usize,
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
            kept: 0,
            frames: 0,
            took: Duration::ZERO,
            failure: None,
        }
    }

    pub fn logs(&self) -> &[FrameLog] {
        &self.logs[..self.kept]
    }

    pub fn go(&mut self, policy: &mut dyn Policy, stretch: &Stretch) {
        let started = Instant::now();
        self.kept = 0;
        self.frames = 0;
        while self.recorder.is_watching()
            && let Some(world) = stretch
                .frames
                .get(self.frames)
                .and_then(|frame| *frame.wait())
        {
            if let Err(error) = self.frame(policy, world, stretch) {
                self.failure = Some(error);
                break;
            }
            self.frames += 1;
        }
        self.took = started.elapsed();
    }

    fn frame(
        &mut self,
        policy: &mut dyn Policy,
        world: &Environment,
        stretch: &Stretch,
    ) -> Result<()> {
        self.run.frame(world, policy)?;
        if let Some(limits) = stretch.limits.get(self.frames) {
            self.run.add_bound(
                world,
                &mut limits.lock().unwrap_or_else(PoisonError::into_inner),
            );
        }
        // A long search gives up on a signal, so its frame must not be recorded.
        (stretch.check)()?;
        let log = self.run.log();
        let is_traced = stretch.trace != TraceLevel::Off && !self.recorder.has_ended();
        let is_kept = is_traced
            && (log.frame.is_multiple_of(stretch.trace.step())
                || log.deaths_and_restarts().next().is_some());
        self.recorder.record(&self.run);
        if is_kept {
            self.logs
                .resize_with(self.logs.len().max(self.kept + 1), FrameLog::default);
            self.run.swap_log(&mut self.logs[self.kept]);
            self.kept += 1;
        }
        Ok(())
    }
}
