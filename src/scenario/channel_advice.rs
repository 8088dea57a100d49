//! Warnings about how a scenario's drawn channels change in time.

use std::f64::consts::TAU;

use super::{Scenario, to_ron_line};
use crate::model::channel::{ChannelModel, Drift};
use crate::model::coherence::power_correlation;
use crate::model::fading::{Correlation, Evolution};
use crate::units::{Hertz, Seconds, number};

/// `Doppler` differs much from Clarke's model if the correlations of the power differ by this at
/// some lag within the run. That is so below about 0.2 Doppler cycles per frame.
const LARGE_GAP: f64 = 0.2;
/// Lags are tried in steps of this ratio.
const LAG_RATIO: f64 = 1.05;
/// Two frequencies within this ratio are the same carrier.
const SAME_CARRIER: f64 = 1.05;

/// The most by which a first-order process exceeds Clarke's model, in the correlation of the power.
fn largest_gap(model: &ChannelModel, rho: f64, shift: Hertz, frames: u32) -> f64 {
    let k_factor = model.fading.k_factor().unwrap_or(0.0);
    let mut largest: f64 = 0.0;
    let mut lag: f64 = 2.0;
    while lag < f64::from(frames) {
        let clarke = libm::j0(TAU * shift.0 * model.period_s * lag);
        let gap = power_correlation(k_factor, rho.powf(lag)) - power_correlation(k_factor, clarke);
        largest = largest.max(gap.abs());
        lag = (lag * LAG_RATIO).ceil();
    }
    largest
}

fn first_order_doppler(scenario: &Scenario) -> Option<String> {
    let model = &scenario.channel;
    let Correlation::Doppler(shift) = model.correlation else {
        return None;
    };
    let Evolution::FirstOrder(rho) = model.evolution() else {
        return None;
    };
    let gap = largest_gap(model, rho, shift, scenario.spec.frames.count);
    if gap < LARGE_GAP {
        return None;
    }
    let clarke = ChannelModel {
        correlation: Correlation::Jakes(shift),
        ..model.clone()
    };
    let coherence = |model: &ChannelModel| Seconds(model.coherence_frames() * model.period_s);
    let difference = if model.coherence_frames() > 1.0 {
        format!(
            "its coherence time is {}, and Clarke's is {}",
            coherence(model),
            coherence(&clarke)
        )
    } else {
        format!(
            "the correlation of the power is off by up to {}",
            number(gap, 2)
        )
    };
    Some(format!(
        "Doppler matches Clarke's model only at a lag of one frame. Here {difference}, which \
         changes how many users die. For the true spectrum use Jakes: --set \
         'channel.correlation={}'",
        to_ron_line(&clarke.correlation)
    ))
}

fn still_fading(scenario: &Scenario) -> Option<String> {
    let model = &scenario.channel;
    let is_motion = matches!(model.correlation, Correlation::Motion { .. });
    (is_motion && model.mobility.speed().is_none()).then(|| {
        "no user moves, so with Motion each link keeps its first fade for the whole run. Set \
         mobility, or use Jakes for fading that the surroundings cause"
            .to_owned()
    })
}

fn still_shadowing(scenario: &Scenario) -> Option<String> {
    let model = &scenario.channel;
    let is_by_distance = matches!(model.drift, Drift::CorrelationDistance(_));
    (is_by_distance && model.mobility.speed().is_none()).then(|| {
        "no user moves, so CorrelationDistance has no effect. Set mobility, or use CorrelationTime"
            .to_owned()
    })
}

fn two_carriers(scenario: &Scenario) -> Option<String> {
    let channel = &scenario.spec.channel;
    let Correlation::Motion { frequency } = channel.correlation else {
        return None;
    };
    let other = channel.propagation.frequency()?;
    let ratio = (frequency.0 / other.0).max(other.0 / frequency.0);
    (ratio > SAME_CARRIER).then(|| {
        format!(
            "the carrier is {frequency} in channel.correlation, but {other} in \
             channel.propagation; give both the same frequency"
        )
    })
}

pub(super) fn warnings(scenario: &Scenario) -> Vec<String> {
    let checks = [
        first_order_doppler,
        still_fading,
        still_shadowing,
        two_carriers,
    ];
    checks.iter().filter_map(|check| check(scenario)).collect()
}
