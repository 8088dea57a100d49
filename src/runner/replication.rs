//! One replication: a network, its channels, and every policy stepping through the frames.
//!
//! The frames come in stretches. The world draws a stretch, each policy's lane goes through it, and then their logs are
//! merged in order. No result depends on the length of a stretch, or on which threads the lanes ran on.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::checkpoint::Progress;
use super::coordination::Coordination;
use super::job::Job;
use super::lane::{Lane, Stretch};
use super::stretch::{draw, share};
use super::world::World;
use crate::bound::foresight::Foresight;
use crate::engine::Run;
use crate::error::{Error, Result};
use crate::model::environment::Environment;
use crate::model::random::{Purpose, Streams};
use crate::policy::{Duplex, Limits, Made, Setup};
use crate::scenario::{Scenario, TraceLevel};
use crate::state::State;
use crate::stats::{Foreseen, Outcome, Recorder};
use crate::trace::Batch;

/// Rows are handed to the writer once they are this many bytes, or this old.
const BATCH_BYTES: usize = 1 << 17;
const BATCH_AGE: Duration = Duration::from_millis(500);
/// A stretch grows until it takes this long on one thread, which keeps it in the cache, or on several, which pays for
/// starting them.
const STRETCH_TIME: Duration = Duration::from_micros(700);
const SHARED_STRETCH_TIME: Duration = Duration::from_millis(8);
/// The most of its frames times users, and times links.
const STRETCH_USERS: usize = 1 << 13;
const STRETCH_LINKS: usize = 1 << 16;
/// Less work than this is not worth a second thread.
const SHARED_FROM: Duration = Duration::from_micros(500);

/// Where a replication's rows and progress go.
pub trait Outlet {
    /// Takes the rows and leaves `batch` empty. `progress` is a checkpoint that comes after them.
    fn deliver(&mut self, batch: &mut Batch, progress: Option<Progress>) -> Result<()>;

    fn is_checkpoint_due(&mut self) -> bool;
}

pub struct Replication<'a> {
    job: &'a Job<'a>,
    number: u32,
    world: World,
    lanes: Vec<Lane<'a>>,
    policies: Vec<Made>,
    foresight: Option<Foresight>,
    /// The frames of a stretch but its last, which is the world's own.
    earlier: Vec<Environment>,
    limits: Vec<Mutex<Limits>>,
    frames_done: u32,
}

impl<'a> Replication<'a> {
    /// Starts it, with its first rows in `batch`, or else takes it up from `saved`.
    pub fn new(
        job: &'a Job<'a>,
        number: u32,
        saved: Option<Progress>,
        batch: &mut Batch,
    ) -> Result<Self> {
        let Scenario {
            spec,
            system,
            policies: choices,
            ..
        } = job.scenario;
        let streams = Streams::new(spec.seed, number);
        let world = World::new(job.scenario, job.traced, streams, number)?;
        let duplex = choices
            .iter()
            .map(|choice| choice.duplex)
            .find(|&duplex| duplex == Duplex::Half)
            .unwrap_or_default();
        let foresight = spec
            .period_s()
            .filter(|_| spec.statistics.foresight)
            .map(|_| Foresight::new(system, &world.layout.cells, duplex));
        let setup = Setup {
            replication: number,
            seed: streams.seed(Purpose::Policy),
        };
        let lane = |(policy, choice): (usize, &crate::policy::Choice)| {
            let (made, planning) = choice.make(&setup, system);
            let run = Run::new(system, &world.layout.cells, &choice.label, planning);
            (
                Lane::new(
                    run,
                    Recorder::new(spec, &system.devices, &world.layout, policy),
                ),
                made,
            )
        };
        let (lanes, policies) = choices.iter().enumerate().map(lane).unzip();
        let mut new = Self {
            job,
            number,
            world,
            lanes,
            policies,
            foresight,
            earlier: Vec::new(),
            limits: Vec::new(),
            frames_done: 0,
        };
        match saved {
            Some(Progress {
                state: Ok((own, policies)),
                ..
            }) => {
                State::restore(&own, |state| new.save_or_restore(state)).map_err(|cause| {
                    Error::Failed(format!("its checkpoint cannot be read: {cause}"))
                })?;
                for ((policy, saved), choice) in new.policies.iter_mut().zip(policies).zip(choices)
                {
                    let failed = |cause| {
                        Error::Failed(format!(
                            "policy `{}` failed to restore its state: {cause}",
                            choice.label
                        ))
                    };
                    policy.as_mut().restore_state(&saved).map_err(failed)?;
                }
            }
            _ if spec.trace == TraceLevel::Off => {}
            _ => {
                for (policy, lane) in (0..).zip(&new.lanes) {
                    batch.add_run(new.run_number(policy), number, policy, &lane.run);
                }
                batch.add_layout(number, &new.world.layout, system);
            }
        }
        Ok(new)
    }

    fn run_number(&self, policy: u32) -> u32 {
        self.number * self.lanes.len() as u32 + policy
    }

    fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.frames_done);
        self.world.save_or_restore(state);
        for foresight in self.foresight.iter_mut() {
            foresight.save_or_restore(state);
        }
        for lane in &mut self.lanes {
            lane.run.save_or_restore(state);
            lane.recorder.save_or_restore(state);
        }
    }

    fn progress(&mut self) -> Result<Progress> {
        let mut policies = Ok(Vec::new());
        for (policy, choice) in self.policies.iter_mut().zip(&self.job.scenario.policies) {
            let failed = |cause| {
                Error::Failed(format!(
                    "policy `{}` failed to save its state: {cause}",
                    choice.label
                ))
            };
            match (policy.as_mut().save_state().map_err(failed)?, &mut policies) {
                (Some(saved), Ok(all)) => all.push(saved.into()),
                (None, Ok(_)) => policies = Err(choice.label.clone()),
                (_, Err(_)) => {}
            }
        }
        let runs: Option<_> = self
            .lanes
            .iter()
            .map(|lane| lane.recorder.so_far(&lane.run))
            .collect();
        Ok(Progress {
            frames: self.frames_done,
            outcome: runs.map(|runs| Outcome {
                replication: self.number,
                runs,
                foresight: None,
            }),
            state: policies.map(|policies| {
                (
                    State::save(|state| self.save_or_restore(state)).into(),
                    policies,
                )
            }),
        })
    }

    /// Makes room for a stretch of `count` frames.
    fn make_room(&mut self, count: usize) {
        let statistics = self.job.scenario.spec.statistics;
        self.earlier
            .resize_with(self.earlier.len().max(count - 1), || {
                self.world.environment.frame_copy()
            });
        if statistics.bound || statistics.certify {
            self.limits
                .resize_with(count, || Mutex::new(Limits::new(statistics.certify)));
            for limits in self.limits.iter_mut() {
                limits
                    .get_mut()
                    .unwrap_or_else(PoisonError::into_inner)
                    .start_frame();
            }
        }
    }

    /// Takes every lane through the next `count` frames, on this thread and `helpers` more.
    fn stretch(
        &mut self,
        count: usize,
        helpers: usize,
        coordination: &Coordination,
        batch: &mut Batch,
        outlet: &mut impl Outlet,
    ) -> Result<()> {
        self.make_room(count);
        let Self {
            job,
            number,
            world,
            lanes,
            policies,
            foresight,
            earlier,
            limits,
            frames_done,
        } = self;
        let spec = &job.scenario.spec;
        let users_move = world.users_move;
        let frames = vec![OnceLock::new(); count];
        let stretch = Stretch {
            first: *frames_done,
            frames,
            limits,
            trace: spec.trace,
            check: &|| coordination.check(),
        };
        if helpers == 0 {
            draw(world, earlier, &stretch)?;
            for (lane, policy) in lanes.iter_mut().zip(policies) {
                lane.go(policy.as_mut(), &stretch);
            }
        } else {
            share(job, lanes, policies, &stretch, helpers, || {
                draw(world, earlier, &stretch)
            })?;
        }
        let failed = lanes
            .iter()
            .filter_map(|lane| Some((lane.frames, lane.failure.as_ref()?)));
        let failure =
            failed.min_by_key(|&(frames, error)| (*error == Error::Interrupted(None), frames));
        let whole = failure.map_or(count, |_| {
            lanes
                .iter()
                .filter(|lane| lane.failure.is_some())
                .map(|lane| lane.frames)
                .min()
                .unwrap_or(0)
        });

        let mut logs: Vec<_> = lanes.iter().map(|lane| lane.logs()).collect();
        let reached = lanes
            .iter()
            .map(|lane| lane.frames)
            .max()
            .unwrap_or(0)
            .min(whole);
        for (frame, environment) in
            (stretch.first..).zip(stretch.frames[..reached].iter().flat_map(OnceLock::wait))
        {
            if let Some((foresight, period_s)) = foresight.as_mut().zip(spec.period_s()) {
                foresight.frame(
                    environment,
                    f64::from(frame) * period_s,
                    period_s,
                    frame >= spec.frames.warm_up,
                );
            }
            let is_full = spec.trace.keeps_in_full(*number, frame);
            let mut lacks_inputs = true;
            for (run, logs) in (*number * logs.len() as u32..).zip(&mut logs) {
                if let Some((log, later)) = logs.split_first().filter(|(log, _)| log.frame == frame)
                {
                    if is_full && std::mem::take(&mut lacks_inputs) {
                        batch.add_inputs(*number, frame, &environment.inputs, users_move);
                    }
                    batch.add_frame(run, log, is_full);
                    *logs = later;
                }
            }
            if is_full && frame % 4 == 3 && batch.bytes() > BATCH_BYTES {
                outlet.deliver(batch, None)?;
            }
        }
        if let Some((_, error)) = failure {
            return Err(error.clone());
        }
        Recorder::compare(
            &mut lanes
                .iter_mut()
                .map(|lane| &mut lane.recorder)
                .collect::<Vec<_>>(),
        );
        *frames_done += count as u32;
        Ok(())
    }

    /// Runs it to its end. The last rows are left in `batch`.
    pub fn finish(
        mut self,
        coordination: &Coordination,
        batch: &mut Batch,
        outlet: &mut impl Outlet,
    ) -> Result<Outcome> {
        let Scenario { spec, system, .. } = self.job.scenario;
        let layout = &self.world.layout;
        let longest = (STRETCH_USERS / layout.users.len())
            .min(STRETCH_LINKS / (layout.users.len() * layout.haps.len()))
            .max(1);
        let portable = self
            .policies
            .iter()
            .filter(|policy| matches!(policy, Made::Portable(_)))
            .count();
        // The first frame of a large network is known to be long before it is timed.
        let mut count = 1;
        let mut work = if longest == 1 {
            SHARED_FROM
        } else {
            Duration::ZERO
        };
        let mut reported = 0;
        let mut delivered_at = Instant::now();
        while self.frames_done < spec.frames.count
            && self.lanes.iter().any(|lane| lane.recorder.is_watching())
        {
            let is_due =
                self.frames_done > 0 && work > Duration::ZERO && outlet.is_checkpoint_due();
            if is_due
                || delivered_at.elapsed() > BATCH_AGE
                || (spec.trace != TraceLevel::Off
                    && self.frames_done > 0
                    && batch.bytes() > BATCH_BYTES)
            {
                (self.job.progress)((self.frames_done - reported).into());
                outlet.deliver(batch, is_due.then(|| self.progress()).transpose()?)?;
                reported = self.frames_done;
                delivered_at = Instant::now();
            }
            let helpers = if work >= SHARED_FROM {
                coordination.borrow_threads(portable.min(self.lanes.len() - 1))
            } else {
                0
            };
            let done = self.stretch(
                count.min((spec.frames.count - self.frames_done) as usize),
                helpers,
                coordination,
                batch,
                outlet,
            );
            coordination.return_threads(helpers);
            done?;
            work = self
                .lanes
                .iter()
                .map(|lane| lane.took)
                .sum::<Duration>()
                .max(Duration::from_nanos(1));
            let aim = if helpers > 0 {
                SHARED_STRETCH_TIME
            } else {
                STRETCH_TIME
            };
            count = if work < aim {
                (2 * count).min(longest)
            } else if work > 4 * aim {
                count.div_ceil(2)
            } else {
                count
            };
        }
        if self.number < spec.trace.detailed_replications() {
            for (policy, lane) in (0..).zip(&self.lanes) {
                batch.add_ledger(self.run_number(policy), lane.recorder.closing(), system);
            }
        }
        (self.job.progress)((spec.frames.count - reported).into());
        let foreseen = |bound: Foresight| Foreseen {
            offered_bits: bound.offered_bits,
            delivered_bits: bound.delivered_bits(),
            deaths_s: bound.deaths_s().collect(),
        };
        let runs = self
            .lanes
            .into_iter()
            .map(|lane| lane.recorder.finish())
            .collect();
        Ok(Outcome {
            replication: self.number,
            runs,
            foresight: self.foresight.map(foreseen),
        })
    }
}
