//! One replication: a network, its channels, and every policy stepping through the frames together.

use std::time::{Duration, Instant};

use super::Job;
use crate::engine::Run;
use crate::error::Result;
use crate::import::recording::Player;
use crate::model::channel::{ChannelSource, DrawnChannel, Links};
use crate::model::environment::Environment;
use crate::model::mobility::Mobility;
use crate::model::random::{Purpose, Streams};
use crate::model::topology::Layout;
use crate::policy::Setup;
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

/// A trace's gains, with the users where the seed puts them.
struct Replayed<'a> {
    player: Player<'a>,
    mover: Option<DrawnChannel>,
}

impl ChannelSource for Replayed<'_> {
    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        self.mover.iter_mut().try_for_each(|mover| mover.next_frame(links))?;
        self.player.next_frame(links)
    }
}

fn channel<'a>(
    job: &Job<'a>,
    replication: u32,
    layout: &Layout,
    streams: Streams,
) -> Box<dyn ChannelSource + 'a> {
    let Scenario { spec, recording, channel, .. } = job.scenario;
    let drawn = || DrawnChannel::new(channel.clone(), layout, streams);
    let traced = job
        .traced
        .and_then(|traced| Some((traced, super::what_if::whole_segment(traced, replication, spec)?)));
    match (traced, recording) {
        (Some((traced, segment)), _) => {
            Box::new(Replayed { player: traced.player(segment), mover: moves(job.scenario).then(drawn) })
        }
        (None, Some(recording)) => Box::new(recording.player(recording.segment(replication))),
        (None, None) => Box::new(drawn()),
    }
}

fn moves(scenario: &Scenario) -> bool {
    scenario.spec.mobility != Mobility::Static && scenario.spec.channel.recorded.is_none()
}

/// The last rows are left in `batch`.
pub fn simulate(job: &Job, replication: u32, batch: &mut Batch, outlet: &mut impl Outlet) -> Result<Outcome> {
    let Scenario { spec, system, policies, .. } = job.scenario;
    let (traced, full) = (spec.trace != TraceLevel::Off, replication < spec.trace.full_replications());
    let streams = Streams::new(spec.seed, replication);
    let layout = spec.topology.draw(streams)?;
    let mut channel = channel(job, replication, &layout, streams);
    let mut world = Environment::new(system, &layout, streams);
    let mut ambient = job.scenario.ambient.player(system.period_s);
    let mut recorder = Recorder::new(spec, &system.devices, &layout);
    let setup = Setup { replication, seed: streams.seed(Purpose::Policy) };
    let first_run = replication * policies.len() as u32;
    let mut runs = Vec::with_capacity(policies.len());
    for (policy, choice) in (0..).zip(policies) {
        let (made, planning) = choice.make(&setup, system);
        let mut run = Run::new(system, &layout.cells, &choice.label, made, planning);
        if spec.statistics.bound {
            run.report_bound();
        }
        if traced {
            batch.add_run(first_run + policy, replication, policy, &run);
        }
        runs.push(run);
    }
    if traced {
        batch.add_layout(replication, &layout, system);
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
        channel.next_frame(&mut world.inputs.links)?;
        world.inputs.ambient_w = ambient(frame)?;
        world.draw_inputs(frame);
        world.derive();
        if full && !(0..runs.len()).all(|policy| recorder.has_ended(policy)) {
            batch.add_inputs(replication, frame, &world.inputs, moves(job.scenario));
        }
        for (policy, run) in runs.iter_mut().enumerate() {
            if recorder.is_watching(policy) {
                run.frame(&world)?;
                // A long search gives up on a signal, so its frame must not be recorded.
                outlet.check()?;
                if traced && !recorder.has_ended(policy) {
                    batch.add_frame(first_run + policy as u32, run.log(), &world, full);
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
    Ok(recorder.finish(replication))
}
