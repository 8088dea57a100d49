//! One replication: a network, its channels, and every policy stepping through the frames together.

use std::time::{Duration, Instant};

use super::Job;
use super::world::World;
use crate::bound::foresight::Foresight;
use crate::engine::Run;
use crate::error::Result;
use crate::model::random::{Purpose, Streams};
use crate::policy::{Duplex, Limits, Setup};
use crate::scenario::{Scenario, TraceLevel};
use crate::stats::{Outcome, Recorder};
use crate::trace::Batch;

/// Rows are handed to the writer once they are this many bytes, or this old.
const BATCH_BYTES: usize = 1 << 17;
const BATCH_AGE: Duration = Duration::from_millis(500);
/// The size of the rows is looked at after about this many users' frames.
const USERS_PER_LOOK: usize = 256;

/// Where a replication's rows and progress go.
pub trait Outlet {
    /// Takes the rows and leaves `batch` empty. `frames` have been done since the last call.
    fn deliver(&mut self, batch: &mut Batch, frames: u64) -> Result<()>;

    /// Fails if the study is stopping.
    fn check(&self) -> Result<()>;
}

/// The last rows are left in `batch`.
pub fn simulate(job: &Job, replication: u32, batch: &mut Batch, outlet: &mut impl Outlet) -> Result<Outcome> {
    let Scenario { spec, system, policies, .. } = job.scenario;
    let (traced, full) = (spec.trace != TraceLevel::Off, replication < spec.trace.full_replications());
    let streams = Streams::new(spec.seed, replication);
    let mut world = World::new(job.scenario, job.traced, streams, replication)?;
    let layout = &world.layout;
    let mut recorder = Recorder::new(spec, &system.devices, layout);
    let statistics = spec.statistics;
    let mut limits = (statistics.bound || statistics.certify).then(|| Limits::new(statistics.certify));
    let duplex = policies
        .iter()
        .map(|choice| choice.duplex)
        .find(|&duplex| duplex == Duplex::Half)
        .unwrap_or_default();
    let mut foresight = spec
        .period_s()
        .filter(|_| statistics.foresight)
        .map(|period_s| (Foresight::new(&system.devices, &layout.cells, duplex), period_s));
    let setup = Setup { replication, seed: streams.seed(Purpose::Policy) };
    let first_run = replication * policies.len() as u32;
    let mut runs = Vec::with_capacity(policies.len());
    for (policy, choice) in (0..).zip(policies) {
        let (made, planning) = choice.make(&setup, system);
        let run = Run::new(system, &layout.cells, &choice.label, planning);
        if traced {
            batch.add_run(first_run + policy, replication, policy, &run);
        }
        runs.push((run, made));
    }
    if traced {
        batch.add_layout(replication, layout, system);
    }

    let frames_per_look = (USERS_PER_LOOK / layout.users.len()).max(1) as u32;
    let (mut reported, mut delivered_at) = (0, Instant::now());
    for frame in 0..spec.frames.count {
        if !(0..runs.len()).any(|policy| recorder.is_watching(policy)) {
            break;
        }
        let looking = frame > 0 && frame % frames_per_look == 0;
        if (looking && batch.bytes() > BATCH_BYTES) || delivered_at.elapsed() > BATCH_AGE {
            outlet.deliver(batch, (frame - reported).into())?;
            (reported, delivered_at) = (frame, Instant::now());
        }
        world.enter(frame)?;
        let environment = &world.environment;
        limits.iter_mut().for_each(Limits::start_frame);
        if let Some((foresight, period_s)) = &mut foresight {
            foresight.frame(
                environment,
                f64::from(frame) * *period_s,
                *period_s,
                frame >= spec.frames.warm_up,
            );
        }
        if full && !(0..runs.len()).all(|policy| recorder.has_ended(policy)) {
            batch.add_inputs(replication, frame, &environment.inputs, world.users_move);
        }
        for (policy, (run, made)) in runs.iter_mut().enumerate() {
            if recorder.is_watching(policy) {
                run.frame(environment, made.as_mut())?;
                limits.iter_mut().for_each(|limits| run.add_bound(environment, limits));
                // A long search gives up on a signal, so its frame must not be recorded.
                outlet.check()?;
                if traced && !recorder.has_ended(policy) {
                    batch.add_frame(first_run + policy as u32, run.log(), environment, full);
                }
                recorder.record(policy, run);
            }
        }
    }
    if full {
        (0..runs.len())
            .for_each(|policy| batch.add_ledger(first_run + policy as u32, recorder.closing(policy), system));
    }
    (job.progress)((spec.frames.count - reported).into());
    Ok(recorder.finish(replication, foresight.map(|(foresight, _)| foresight)))
}
