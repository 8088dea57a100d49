//! A few equally likely levels that stand for a link's fading and blockage.

use rand::seq::SliceRandom;

use crate::error::Result;
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Drift, Links};
use crate::model::fading::Correlation;
use crate::model::mobility::Mobility;
use crate::model::random::{Purpose, Streams};
use crate::model::topology::{Layout, Point};
use crate::scenario::Spec;
use crate::units::{Decibels, from_db};

/// So many levels keep the error of a mean harvest to a few percent, and a map to a few milliseconds.
pub const LEVELS: usize = 128;
const DRAWS_PER_LEVEL: usize = 128;

/// The model's own draws, as factors on the mean gain. Each level is the mean of an equal share.
fn levels(spec: &Spec, streams: Streams) -> Result<Vec<f64>> {
    let model = ChannelModel {
        shadowing: Decibels(0.0),
        drift: Drift::Fixed,
        correlation: Correlation::Independent,
        mobility: Mobility::default(),
        ..spec.channel_model()
    };
    let place = Point::default();
    let layout = Layout {
        haps: vec![place],
        users: vec![place],
        cells: vec![0],
    };
    let mean_gain = model.path_gain(0, place, place);
    let mut channel = DrawnChannel::new(model, &layout, streams);
    let mut links = Links::new(&layout);
    let mut draws = vec![0.0; LEVELS * DRAWS_PER_LEVEL];
    for draw in &mut draws {
        channel.next_frame(&mut links)?;
        *draw = links.downlink.get(0, 0) / mean_gain;
    }
    if let Some(blockage) = spec.channel.blockage {
        let blocked = (blockage.blocked_share() * draws.len() as f64) as usize;
        for draw in &mut draws[..blocked] {
            *draw /= from_db(blockage.loss.0);
        }
    }
    draws.sort_by(f64::total_cmp);
    let mean = |share: &[f64]| share.iter().sum::<f64>() / share.len() as f64;
    Ok(draws.chunks(DRAWS_PER_LEVEL).map(mean).collect())
}

/// The levels in an order of its own for each of `links` independent links. It is the same for
/// every seed, since the map is a property of the scenario.
pub fn for_links(spec: &Spec, links: usize) -> Result<Vec<Vec<f64>>> {
    let streams = Streams::new(0, 0);
    let mut all = vec![levels(spec, streams)?; links];
    let mut rng = streams.shared(Purpose::Haps);
    for levels in &mut all {
        levels.shuffle(&mut rng);
    }
    Ok(all)
}
