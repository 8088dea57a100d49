//! The users that a link budget looks at, and their mean channels.

use std::sync::Arc;

use crate::error::Result;
use crate::import::gains::Recording;
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Links};
use crate::model::fading::{Correlation, Fading};
use crate::model::random::Streams;
use crate::model::topology::{Layout, Point, Topology};
use crate::scenario::Scenario;
use crate::units::Decibels;

/// The first frames of a recording that are averaged.
const RECORDED_FRAMES: u64 = 1000;

pub struct Probes {
    pub layout: Layout,
    pub links: Links,
    /// The real user whose hardware each probe has.
    pub users: Vec<usize>,
}

/// Whether the probes are the scenario's users themselves.
pub fn has_own_users(scenario: &Scenario) -> bool {
    scenario.recording.is_some() || matches!(scenario.spec.topology, Topology::Explicit { .. })
}

fn add_share(sums: &mut [f64], gains: &[f64], frames: u64) {
    for (sum, gain) in sums.iter_mut().zip(gains) {
        *sum += gain / frames as f64;
    }
}

/// The mean of a recording's first frames.
fn recorded_links(recording: &Arc<Recording>, layout: &Layout) -> Result<Links> {
    let segment = recording.segment(0);
    let mut mean = Links::new(layout);
    let mut links = Links::new(layout);
    let mut player = recording.player(segment);
    let frames = segment.frames.min(RECORDED_FRAMES);
    for _ in 0..frames {
        player.next_frame(&mut links)?;
        add_share(&mut mean.uplink.values, &links.uplink.values, frames);
        add_share(&mut mean.downlink.values, &links.downlink.values, frames);
    }
    Ok(mean)
}

impl Probes {
    /// In a random layout they are two of the device type `kind`, at the median distance and at
    /// the edge. Otherwise they are the users themselves.
    pub fn new(scenario: &Scenario, kind: usize) -> Result<Self> {
        let spec = &scenario.spec;
        let streams = Streams::new(spec.seed, 0);
        let mut layout = spec.topology.draw(streams)?;
        let devices = &scenario.system.devices.users;
        let mut users: Vec<_> = (0..devices.len()).collect();
        if let Some(recording) = &scenario.recording {
            return Ok(Self {
                links: recorded_links(recording, &layout)?,
                layout,
                users,
            });
        }
        if let Topology::Random { cell_radius, .. } = spec.topology {
            let home = layout.home(0);
            let at = |share: f64| Point {
                x_m: home.x_m + share * cell_radius.0,
                ..home
            };
            // Half of a disc's area is within this share of its radius.
            layout.users = vec![at(0.5f64.sqrt()), at(1.0)];
            layout.cells = vec![0, 0];
            users.retain(|&user| devices[user].kind == kind);
            users = users.into_iter().cycle().take(2).collect();
        }
        let antenna_gains = &scenario.channel.antenna_gains;
        let model = ChannelModel {
            antenna_gains: users.iter().map(|&user| antenna_gains[user]).collect(),
            shadowing: Decibels(0.0),
            fading: Fading::None,
            correlation: Correlation::Independent,
            ..scenario.channel.clone()
        };
        let mut links = Links::new(&layout);
        DrawnChannel::new(model, &layout, streams).next_frame(&mut links)?;
        Ok(Self {
            layout,
            links,
            users,
        })
    }

    /// The probe's gain to its own HAP.
    pub fn uplink_gain(&self, probe: usize) -> f64 {
        self.links.uplink.get(probe, self.layout.cells[probe])
    }
}
