//! The engine against closed forms, and against policies that cheat.

mod between_frames;
mod capacitors;
mod edges;
mod energy;
mod half_duplex;
mod overheads;
mod referee;
mod surfaces;
mod traffic;

use super::records::Totals;
use super::{Cause, EventKind, FrameLog, Run};
use crate::error::Result;
use crate::model::channel::{ChannelSource, DrawnChannel};
use crate::model::environment::Environment;
use crate::model::overheads::OverheadLedger;
use crate::model::random::Streams;
use crate::policy::{Decision, Policy, Rate, Setup, View};
use crate::scenario::{Draft, Loader, Scenario};

/// Two cells 100 m apart, each with users 1 m and 10 m from its HAP, and no randomness. The gains
/// to a user's own HAP are 1e-3 and 1e-5, and the noise is 1e-10 W.
const PLAIN: &str = r#"Scenario(
    policies: ["round-robin"],
    topology: Explicit(haps: [(0, 0), (100, 0)], users: [(1, 0), (0, 10), (101, 0), (100, 10)]),
    channel: (path_loss: (exponent: 2), shadowing: "0 dB", fading: None),
    radio: (noise_density: 1e-16, self_interference: Fixed(0)),
    harvester: None,
    battery: (initial: "1 uJ"),
)"#;

fn scenario(sets: &[&str]) -> Scenario {
    let mut draft = Draft::parse(PLAIN, "plain", None).unwrap();
    for set in sets {
        draft.set(set).unwrap();
    }
    draft.resolve(&mut Loader::default()).unwrap()
}

struct Closure<F>(Rate, F);

impl<F: FnMut(&View) -> Decision> Policy for Closure<F> {
    fn decide(&mut self, view: &View) -> Decision {
        self.1(view)
    }

    fn rate(&self) -> Rate {
        self.0
    }
}

struct History {
    logs: Vec<FrameLog>,
    totals: Vec<Totals>,
    overheads: Vec<OverheadLedger>,
    final_j: Vec<f64>,
    queued_bits: Vec<f64>,
}

impl History {
    /// The times of one user's events of one kind.
    fn times(&self, kind: EventKind, user: u32) -> Vec<f64> {
        let of_frame = |log: &FrameLog| {
            let events = log
                .events()
                .into_iter()
                .filter(|event| (event.kind, event.user) == (kind, Some(user)));
            events
                .map(|event| log.start_s + event.offset_s)
                .collect::<Vec<_>>()
        };
        self.logs.iter().flat_map(of_frame).collect()
    }

    fn causes(&self, frame: usize) -> Vec<(u32, Cause)> {
        let mut causes: Vec<_> = self.logs[frame]
            .misses
            .iter()
            .map(|miss| (miss.user, miss.cause))
            .collect();
        causes.sort_by_key(|miss| miss.0);
        causes
    }
}

/// Runs the scenario's first policy, or `own` in its place.
fn simulate(scenario: &Scenario, own: Option<Box<dyn Policy>>) -> Result<History> {
    let spec = &scenario.spec;
    let streams = Streams::new(scenario.spec.seed, 0);
    let layout = spec.topology.draw(streams)?;
    let (built_in, mut planning) = scenario.policies[0].make(
        &Setup {
            replication: 0,
            seed: 0,
        },
        &scenario.system,
    );
    let mut policy = own.map_or(built_in, crate::policy::Instance::Pinned);
    planning.rate = policy.as_mut().rate();
    let mut run = Run::new(&scenario.system, &layout.cells, "suspect", planning);
    let mut channel = DrawnChannel::new(spec.channel_model(), &layout, streams);
    let mut world = Environment::new(&scenario.system, &layout, streams);
    let mut logs = Vec::new();
    let mut ambient = scenario.ambient.player(spec.period_s());
    for frame in 0..spec.frames.count {
        world.inputs.ambient_w = ambient.power_w(frame)?;
        channel.next_frame(&mut world.inputs.links)?;
        world.draw_inputs(frame);
        world.measure_channel();
        run.frame(&world, policy.as_mut())?;
        logs.push(run.log().clone());
    }
    let balances = run.balances();
    Ok(History {
        logs,
        totals: balances.iter().map(|user| user.totals).collect(),
        overheads: balances.iter().map(|user| user.overheads).collect(),
        final_j: balances.iter().map(|user| user.battery_j).collect(),
        queued_bits: balances.iter().map(|user| user.queued_bits).collect(),
    })
}

fn run(sets: &[&str]) -> History {
    simulate(&scenario(sets), None).unwrap()
}

/// Gives these answers in turn, and then ends every frame.
fn scripted(sets: &[&str], rate: Rate, answers: Vec<Decision>) -> Result<History> {
    let mut answers = answers.into_iter();
    simulate(
        &scenario(sets),
        Some(Box::new(Closure(rate, move |_: &View| {
            answers.next().unwrap_or(Decision::EndFrame)
        }))),
    )
}

fn send(start_s: f64, duration_s: f64, senders: &[(usize, f64)]) -> Decision {
    Decision::Send(crate::policy::Slot::new(
        start_s,
        duration_s,
        senders.iter().copied(),
    ))
}
