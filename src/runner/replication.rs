//! One replication: a network, its channels, and every policy stepping through the frames.
//!
//! The frames come in stretches. The world draws a stretch, each policy's lane goes through it, and
//! then their logs are merged in order. No result depends on the length of a stretch, or on which
//! threads the lanes ran on.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::checkpoint::{Bytes, Progress};
use super::coordination::Coordination;
use super::job::Job;
use super::lane::{Lane, Stretch};
use super::outlet::{BATCH_BYTES, Outlet, StretchLogs};
use super::pace::Pace;
use super::stretch;
use super::world::{World, setup_of};
use crate::bound::foresight::Foresight;
use crate::engine::Run;
use crate::error::{Error, Result};
use crate::model::environment::Environment;
use crate::model::random::Streams;
use crate::policy::{Choice, Duplex, Instance, Limits};
use crate::scenario::Scenario;
use crate::state::State;
use crate::stats::{Foreseen, Outcome, Recorder};
use crate::trace::Batch;

/// Rows are handed to the writer once they are this old, even if they are few.
const BATCH_AGE: Duration = Duration::from_millis(500);

pub struct Replication<'a> {
    job: &'a Job<'a>,
    number: u32,
    world: World,
    lanes: Vec<Lane<'a>>,
    policies: Vec<Instance>,
    foresight: Option<Foresight>,
    /// The frames of a stretch but its last, which is the world's own.
    frame_copies: Vec<Environment>,
    limits: Vec<Mutex<Limits>>,
    frames_done: u32,
}

/// The bound on what any policy could do, if the scenario asks for it.
fn foresight(scenario: &Scenario, world: &World) -> Option<Foresight> {
    let spec = &scenario.spec;
    if !spec.statistics.foresight || spec.period_s().is_none() {
        return None;
    }
    let is_half = |choice: &Choice| choice.duplex == Duplex::Half;
    let duplex = if scenario.policies.iter().any(is_half) {
        Duplex::Half
    } else {
        Duplex::Full
    };
    let hears_schedule = scenario
        .policies
        .iter()
        .all(|choice| !choice.traits.contends);
    Some(Foresight::new(
        &scenario.system,
        &world.layout.cells,
        duplex,
        hears_schedule,
    ))
}

fn state_failure(choice: &Choice, verb: &str, cause: &str) -> Error {
    let label = &choice.label;
    Error::Failed(format!(
        "policy `{label}` failed to {verb} its state: {cause}"
    ))
}

impl<'a> Replication<'a> {
    /// Starts it, with its first rows in `batch`, or else takes it up from `saved`.
    pub fn new(
        job: &'a Job<'a>,
        number: u32,
        saved: Option<Progress>,
        batch: &mut Batch,
    ) -> Result<Self> {
        let Scenario { spec, system, .. } = job.scenario;
        let streams = Streams::new(spec.seed, number);
        let world = World::new(job.scenario, job.traced, streams, number)?;
        let setup = setup_of(streams, number);
        let mut lanes = Vec::new();
        let mut policies = Vec::new();
        for (place, choice) in job.scenario.policies.iter().enumerate() {
            let (policy, planning) = choice.make(&setup, system);
            let run = Run::new(system, &world.layout.cells, &choice.label, planning)
                .charged_by(&choice.charger, &setup);
            let recorder = Recorder::new(spec, &system.devices, &world.layout, place);
            lanes.push(Lane::new(run, recorder));
            policies.push(policy);
        }
        let mut replication = Self {
            job,
            number,
            foresight: foresight(job.scenario, &world),
            world,
            lanes,
            policies,
            frame_copies: Vec::new(),
            limits: Vec::new(),
            frames_done: 0,
        };
        if let Some(Ok((own, plug_in_states))) = saved.map(|progress| progress.state) {
            replication.restore(&own, &plug_in_states)?;
        } else if job.is_traced() {
            replication.add_first_rows(batch);
        }
        Ok(replication)
    }

    fn run_number(&self, policy: u32) -> u32 {
        self.number * self.lanes.len() as u32 + policy
    }

    fn add_first_rows(&self, batch: &mut Batch) {
        for (policy, lane) in (0..).zip(&self.lanes) {
            batch.add_run(self.run_number(policy), self.number, policy, &lane.run);
        }
        batch.add_layout(self.number, &self.world.layout, &self.job.scenario.system);
    }

    fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.frames_done);
        self.world.save_or_restore(state);
        if let Some(foresight) = &mut self.foresight {
            foresight.save_or_restore(state);
        }
        for lane in &mut self.lanes {
            lane.run.save_or_restore(state);
            lane.recorder.save_or_restore(state);
        }
    }

    fn restore(&mut self, own: &[u8], plug_in_states: &[Bytes]) -> Result<()> {
        State::restore(own, |state| self.save_or_restore(state))
            .map_err(|cause| Error::Failed(format!("its checkpoint cannot be read: {cause}")))?;
        let choices = &self.job.scenario.policies;
        for ((policy, choice), saved) in self.policies.iter_mut().zip(choices).zip(plug_in_states) {
            let restored = policy.as_mut().restore_state(saved);
            restored.map_err(|cause| state_failure(choice, "restore", &cause))?;
        }
        for (lane, saved) in self
            .lanes
            .iter_mut()
            .zip(plug_in_states.iter().skip(choices.len()))
        {
            lane.run.restore_charger(saved)?;
        }
        Ok(())
    }

    /// The outcome if it ended now; `None` during the warm-up.
    fn outcome_so_far(&self) -> Option<Outcome> {
        let so_far = |lane: &Lane| lane.recorder.so_far(&lane.run);
        Some(Outcome {
            replication: self.number,
            runs: self.lanes.iter().map(so_far).collect::<Option<_>>()?,
            foresight: None,
        })
    }

    fn progress(&mut self) -> Result<Progress> {
        let mut plug_in_states = Vec::new();
        let mut first_unsaved = None;
        for (policy, choice) in self.policies.iter_mut().zip(&self.job.scenario.policies) {
            let saved = policy.as_mut().save_state();
            match saved.map_err(|cause| state_failure(choice, "save", &cause))? {
                Some(bytes) => plug_in_states.push(bytes.into()),
                None => first_unsaved = first_unsaved.or(Some(&choice.label)),
            }
        }
        // The states of any chargers follow those of the policies.
        if self.job.scenario.system.has_chargers {
            for (lane, choice) in self.lanes.iter_mut().zip(&self.job.scenario.policies) {
                match lane.run.save_charger()? {
                    Some(bytes) => plug_in_states.push(bytes.into()),
                    None => first_unsaved = first_unsaved.or(Some(&choice.charger.label)),
                }
            }
        }
        let state = match first_unsaved {
            Some(label) => Err(label.clone()),
            None => {
                let own = State::save(|state| self.save_or_restore(state));
                Ok((own.into(), plug_in_states))
            }
        };
        Ok(Progress {
            frames: self.frames_done,
            outcome: self.outcome_so_far(),
            state,
        })
    }

    /// Makes room for a stretch of `count` frames.
    fn make_room(&mut self, count: usize) {
        while self.frame_copies.len() < count - 1 {
            self.frame_copies.push(self.world.environment.frame_copy());
        }
        let statistics = self.job.scenario.spec.statistics;
        if statistics.bound || statistics.certify {
            let new_limits = || Mutex::new(Limits::new(statistics.certify));
            self.limits.resize_with(count, new_limits);
            for limits in &mut self.limits {
                let limits = limits.get_mut().unwrap_or_else(PoisonError::into_inner);
                limits.start_frame();
            }
        }
    }

    /// Takes every lane through the next `count` frames, on this thread and `helpers` more.
    fn run_stretch(
        &mut self,
        count: usize,
        helpers: usize,
        coordination: &Coordination,
        batch: &mut Batch,
        outlet: &mut impl Outlet,
    ) -> Result<()> {
        self.make_room(count);
        let spec = &self.job.scenario.spec;
        let users_move = self.world.users_move;
        let stretch = Stretch {
            first: self.frames_done,
            frames: vec![OnceLock::new(); count],
            limits: &self.limits,
            trace: spec.trace,
            coordination,
        };
        let world = &mut self.world;
        let copies = &mut self.frame_copies;
        let lanes = &mut self.lanes;
        let policies = &mut self.policies;
        if helpers == 0 {
            stretch::draw(world, copies, &stretch)?;
            for (lane, policy) in lanes.iter_mut().zip(policies) {
                lane.run_stretch(policy.as_mut(), &stretch);
            }
        } else {
            let threads = self.job.threads;
            stretch::run_shared(threads, helpers, lanes, policies, &stretch, || {
                stretch::draw(world, copies, &stretch)
            })?;
        }

        let frames = stretch::whole_frames(lanes);
        if let (Some(foresight), Some(period_s)) = (&mut self.foresight, spec.period_s()) {
            let environments = (0..frames).map_while(|place| stretch.frame(place));
            for (frame, environment) in (stretch.first..).zip(environments) {
                let start_s = f64::from(frame) * period_s;
                let is_measured = frame >= spec.frames.warm_up;
                foresight.frame(environment, start_s, period_s, is_measured);
            }
        }
        if self.job.is_traced() {
            let logs = StretchLogs {
                replication: self.number,
                users_move,
                lanes,
                stretch: &stretch,
            };
            logs.add_rows(frames, batch, outlet)?;
        }
        if let Some(error) = stretch::first_failure(lanes) {
            return Err(error.clone());
        }
        let mut recorders: Vec<_> = lanes.iter_mut().map(|lane| &mut lane.recorder).collect();
        Recorder::compare(&mut recorders);
        self.frames_done += count as u32;
        Ok(())
    }

    fn frames_left(&self) -> u32 {
        if self.lanes.iter().any(|lane| lane.recorder.is_watching()) {
            self.job.scenario.spec.frames.count - self.frames_done
        } else {
            0
        }
    }

    /// How many more threads its lanes could use. Only built-in policies can move to one.
    fn most_helpers(&self) -> usize {
        let is_portable = |policy: &&Instance| matches!(policy, Instance::Portable(_));
        let portable = self.policies.iter().filter(is_portable).count();
        portable.min(self.lanes.len() - 1)
    }

    /// Runs it to its end. The last rows are left in `batch`.
    pub fn finish(
        mut self,
        coordination: &Coordination,
        batch: &mut Batch,
        outlet: &mut impl Outlet,
    ) -> Result<Outcome> {
        let mut pace = Pace::new(
            &self.world.layout,
            self.job.scenario.spec.radio.antenna_count(),
        );
        let mut frames_reported = 0;
        let mut delivered_at = Instant::now();
        while self.frames_left() > 0 {
            let mut helpers = 0;
            if pace.is_worth_sharing {
                helpers = coordination.borrow_threads(self.most_helpers());
            }
            let count = pace.frames.min(self.frames_left() as usize);
            let outcome = self.run_stretch(count, helpers, coordination, batch, outlet);
            coordination.return_threads(helpers);
            outcome?;
            if self.frames_left() == 0 {
                break;
            }
            pace.adapt(self.lanes.iter().map(|lane| lane.took).sum(), helpers > 0);

            let mut progress = None;
            if outlet.is_checkpoint_due() {
                progress = Some(self.progress()?);
            }
            let is_batch_full = self.job.is_traced() && batch.bytes() > BATCH_BYTES;
            if progress.is_some() || is_batch_full || delivered_at.elapsed() > BATCH_AGE {
                (self.job.progress)((self.frames_done - frames_reported).into());
                frames_reported = self.frames_done;
                outlet.deliver(batch, progress)?;
                delivered_at = Instant::now();
            }
        }
        (self.job.progress)((self.job.scenario.spec.frames.count - frames_reported).into());
        Ok(self.conclude(batch))
    }

    /// Adds the last rows, and gives the outcome.
    fn conclude(self, batch: &mut Batch) -> Outcome {
        let Scenario { spec, system, .. } = self.job.scenario;
        if self.number < spec.trace.detailed_replications() {
            for (policy, lane) in (0..).zip(&self.lanes) {
                batch.add_ledger(self.run_number(policy), lane.recorder.closing(), system);
            }
        }
        let foreseen = |bound: Foresight| Foreseen {
            offered_bits: bound.offered_bits,
            delivered_bits: bound.delivered_bits(),
            deaths_s: bound.deaths_s().collect(),
        };
        let lanes = self.lanes.into_iter();
        Outcome {
            replication: self.number,
            runs: lanes.map(|lane| lane.recorder.finish()).collect(),
            foresight: self.foresight.map(foreseen),
        }
    }
}
