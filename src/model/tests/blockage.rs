//! Blockage against the closed forms of a two-state Markov process.

use statrs::statistics::Statistics;

use super::channels::{correlation, frames, unit};
use super::layout;
use crate::model::blockage::{Blockage, Obstructed};
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Links};
use crate::model::fading::{Correlation, Fading};
use crate::model::random::Streams;
use crate::model::topology::Layout;
use crate::power::testing::assert_close;
use crate::units::{Decibels, Hertz, Seconds};

/// A fifth of the time, and the state is forgotten at a rate of 0.625 per second.
const BLOCKAGE: Blockage = Blockage {
    loss: Decibels(20.0),
    blocked: Seconds(2.0),
    clear: Seconds(8.0),
};

fn obstructed_frames(mut model: ChannelModel, layout: &Layout, count: usize) -> Vec<Links> {
    model.antenna_gains = vec![1.0; layout.users.len()];
    let streams = Streams::new(3, 0);
    let period_s = model.period_s;
    let clear = Box::new(DrawnChannel::new(model, layout, streams));
    let mut channel = Obstructed::new(clear, BLOCKAGE, period_s, layout, streams);
    let mut links = Links::new(layout);
    let mut drawn = Vec::new();
    for _ in 0..count {
        channel.next_frame(&mut links).unwrap();
        drawn.push(links.clone());
    }
    drawn
}

/// 1 for each blocked link of a channel that has no fading.
fn blocked(links: &Links) -> Vec<f64> {
    let gains = links.uplink.values.iter();
    gains.map(|&gain| f64::from(gain < 1.0)).collect()
}

#[test]
fn links_start_in_the_stationary_law_and_forget_at_the_same_rate_for_any_period() {
    for period_s in [0.1, 0.5, 4.0] {
        let model = ChannelModel { period_s, ..unit() };
        let drawn = obstructed_frames(model, &layout(4, 1500, 0), 41);
        let first = blocked(&drawn[0]);
        assert_close(first.as_slice().mean(), 0.2, 0.04);
        for lag in [1, 4, 15, 40] {
            let later = blocked(&drawn[lag]);
            assert_close(later.as_slice().mean(), 0.2, 0.04);
            let expected = (-0.625 * period_s * lag as f64).exp();
            assert!((correlation(&first, &later) - expected).abs() < 0.025);
        }
        // A user's links to different HAPs, and those of different users.
        for apart in [1, 4] {
            assert!(correlation(&first[apart..], &first[..first.len() - apart]).abs() < 0.025);
        }
    }
}

#[test]
fn a_blockage_lasts_its_mean_time() {
    let model = ChannelModel {
        period_s: 0.02,
        ..unit()
    };
    let drawn = obstructed_frames(model, &layout(1, 500, 0), 5000);
    let mut blocked_s = 0.0;
    let mut ends = 0.0;
    for pair in drawn.windows(2) {
        for (was, is) in blocked(&pair[0]).into_iter().zip(blocked(&pair[1])) {
            blocked_s += 0.02 * was;
            ends += was * (1.0 - is);
        }
    }
    assert_close(blocked_s / ends, 2.0, 0.05);
}

#[test]
fn it_takes_its_loss_from_both_directions_of_any_fading_and_changes_no_other_draw() {
    let layout = layout(2, 10, 0);
    let pattern = obstructed_frames(unit(), &layout, 50);
    for (fading, correlation) in [
        (Fading::Rayleigh, Correlation::Independent),
        (Fading::Rayleigh, Correlation::Jakes(Hertz(1.0))),
        (Fading::Nakagami { m: 2.0 }, Correlation::Independent),
    ] {
        let model = ChannelModel {
            fading,
            correlation,
            ..unit()
        };
        let clear = frames(model.clone(), &layout, 50);
        for (frame, links) in obstructed_frames(model, &layout, 50).iter().enumerate() {
            for (link, is_blocked) in blocked(&pattern[frame]).into_iter().enumerate() {
                let factor = if is_blocked == 1.0 { 0.01 } else { 1.0 };
                let up = links.uplink.values[link] / clear[frame].uplink.values[link];
                let down = links.downlink.values[link] / clear[frame].downlink.values[link];
                assert_close(up, factor, 1e-12);
                assert_close(down, factor, 1e-12);
            }
        }
    }
}
