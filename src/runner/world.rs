//! One replication's network, and what happens to it from frame to frame.

use std::sync::Arc;

use crate::error::Result;
use crate::import::gains::{Player, Recording, Segment};
use crate::model::blockage::Obstructed;
use crate::model::channel::{ChannelSource, DrawnChannel, Links};
use crate::model::environment::Environment;
use crate::model::mobility::Mobility;
use crate::model::random::{Purpose, Streams};
use crate::model::topology::Layout;
use crate::policy::Setup;
use crate::scenario::{AmbientPlayer, Scenario, Spec};
use crate::state::State;

/// A trace's gains, with the users where the seed puts them.
struct Replayed {
    player: Player,
    mover: Option<DrawnChannel>,
}

impl ChannelSource for Replayed {
    fn save_or_restore(&mut self, links: &mut Links, state: &mut State) {
        if let Some(mover) = &mut self.mover {
            mover.save_or_restore(links, state);
        }
        self.player.save_or_restore(links, state);
    }

    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        if let Some(mover) = &mut self.mover {
            mover.next_frame(links)?;
        }
        self.player.next_frame(links)
    }
}

/// A replication's recorded frames, if they cover the whole run.
pub fn whole_segment(traced: &Recording, replication: u32, spec: &Spec) -> Option<Segment> {
    traced
        .own_segment(replication)
        .filter(|segment| segment.frames >= spec.frames.count.into())
}

fn with_blockage(
    clear: Box<dyn ChannelSource + Send>,
    scenario: &Scenario,
    layout: &Layout,
    streams: Streams,
) -> Box<dyn ChannelSource + Send> {
    let Some(blockage) = scenario.spec.channel.blockage else {
        return clear;
    };
    let period_s = scenario.channel.period_s;
    Box::new(Obstructed::new(clear, blockage, period_s, layout, streams))
}

pub struct World {
    pub layout: Layout,
    pub environment: Environment,
    pub users_move: bool,
    channel: Box<dyn ChannelSource + Send>,
    ambient: AmbientPlayer,
}

impl World {
    /// `traced` holds a trace's channels, to use if it has this replication's.
    pub fn new(
        scenario: &Scenario,
        traced: Option<&Arc<Recording>>,
        streams: Streams,
        replication: u32,
    ) -> Result<Self> {
        let Scenario {
            spec,
            system,
            recording,
            ..
        } = scenario;
        let layout = spec.topology.draw(streams)?;
        let users_move = spec.mobility != Mobility::Static && spec.channel.recorded.is_none();
        let drawn = || DrawnChannel::new(scenario.channel.clone(), &layout, streams);
        let traced = traced
            .and_then(|traced| Some(traced.player(whole_segment(traced, replication, spec)?)));
        let channel = match (traced, recording) {
            // A trace's gains include the blockage.
            (Some(player), _) => Box::new(Replayed {
                player,
                mover: users_move.then(drawn),
            }),
            (None, Some(recording)) => {
                let player = recording.player(recording.segment(replication));
                with_blockage(Box::new(player), scenario, &layout, streams)
            }
            (None, None) => {
                let drawn = drawn().with_antennas(spec.radio.antenna_count(), &layout, streams);
                with_blockage(Box::new(drawn), scenario, &layout, streams)
            }
        };
        let environment = Environment::new(system, &layout, streams);
        let ambient = scenario.ambient.player(system.period_s);
        Ok(Self {
            layout,
            environment,
            users_move,
            channel,
            ambient,
        })
    }

    pub fn save_or_restore(&mut self, state: &mut State) {
        self.channel
            .save_or_restore(&mut self.environment.inputs.links, state);
        if let Some(resampler) = &mut self.ambient.resampler {
            resampler.save_or_restore(state);
        }
        self.environment.save_or_restore(state);
    }

    /// Frames must come in order, from 0.
    pub fn enter(&mut self, frame: u32) -> Result<()> {
        self.channel
            .next_frame(&mut self.environment.inputs.links)?;
        self.environment.inputs.ambient_w = self.ambient.power_w(frame)?;
        self.environment.draw_inputs(frame);
        self.environment.measure_channel();
        Ok(())
    }
}

/// What the policies and chargers of a replication are told.
pub fn setup_of(streams: Streams, replication: u32) -> Setup {
    Setup {
        replication,
        seed: streams.seed(Purpose::Policy),
    }
}
