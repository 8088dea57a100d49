//! Drawn channels: fading, shadowing, path loss and movement.

use statrs::distribution::{ContinuousCDF, Exp, Gamma, Normal};
use statrs::statistics::Statistics;

use super::{assert_follows, layout};
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Drift, Links};
use crate::model::fading::{Correlation, Evolution, Fading};
use crate::model::mobility::Mobility;
use crate::model::propagation::PathLoss;
use crate::model::random::Streams;
use crate::model::topology::Layout;
use crate::power::testing::assert_close;
use crate::units::{Decibels, Hertz, Metres, MetresPerSecond, Ratio, Seconds, to_db};

/// Every mean gain is 1.
pub(super) fn unit() -> ChannelModel {
    ChannelModel {
        losses: vec![PathLoss {
            reference_loss: Decibels(0.0),
            reference_distance: Metres(1.0),
            exponent: 0.0,
        }],
        antenna_gains: Vec::new(),
        shadowing: Decibels(0.0),
        drift: Drift::Fixed,
        fading: Fading::None,
        correlation: Correlation::Independent,
        reciprocal: false,
        mobility: Mobility::Static,
        cell_radius_m: 10.0,
        period_s: 0.1,
    }
}

pub(super) fn frames(mut model: ChannelModel, layout: &Layout, count: usize) -> Vec<Links> {
    model.antenna_gains = vec![1.0; layout.users.len()];
    let mut channel = DrawnChannel::new(model, layout, Streams::new(3, 0));
    let mut links = Links::new(layout);
    let mut drawn = Vec::new();
    for _ in 0..count {
        channel.next_frame(&mut links).unwrap();
        drawn.push(links.clone());
    }
    drawn
}

pub(super) fn correlation(one: &[f64], other: &[f64]) -> f64 {
    one.covariance(other) / (one.std_dev() * other.std_dev())
}

/// A Rician power is a Poisson mixture of gamma laws. Their shapes are whole, so each one's tail is
/// the start of a Poisson series.
fn rician_cdf(k: f64, power: f64) -> f64 {
    let scaled = (k + 1.0) * power;
    let mut weight = (-k).exp();
    let mut term = (-scaled).exp();
    let mut gamma_tail = 0.0;
    let mut cdf = 0.0;
    for shape in 1..=40 {
        gamma_tail += term;
        cdf += weight * (1.0 - gamma_tail);
        weight *= k / f64::from(shape);
        term *= scaled / f64::from(shape);
    }
    cdf
}

/// The powers must follow `cdf` with a mean of 1, and have `lag_one` as their correlation from one
/// frame to the next. The two directions must be independent.
#[track_caller]
fn assert_fades(fading: Fading, in_time: Correlation, cdf: &dyn Fn(f64) -> f64, lag_one: f64) {
    let model = ChannelModel {
        fading,
        correlation: in_time,
        ..unit()
    };
    let drawn = frames(model, &layout(4, 1500, 0), 6);
    let last = &drawn[5];
    for gains in [&drawn[0].uplink.values, &last.downlink.values] {
        assert_follows(gains, cdf);
        assert_close(gains.mean(), 1.0, 0.03);
    }
    let found = correlation(&drawn[4].uplink.values, &last.uplink.values);
    assert!((found - lag_one).abs() < 0.025, "{found}");
    assert!(correlation(&last.uplink.values, &last.downlink.values).abs() < 0.025);
}

#[test]
fn rayleigh_powers_are_exponential_and_correlate_by_rho_squared() {
    // J0(2π · 2 Hz · 0.1 s), from SciPy.
    const JAKES: f64 = 0.642_511_836_577_573_2;
    let doppler = Correlation::Doppler(Hertz(2.0));
    let Evolution::FirstOrder(rho) = doppler.evolution(0.1) else {
        panic!("Doppler is first order");
    };
    assert_close(rho, JAKES, 1e-12);
    let law = Exp::new(1.0).unwrap();
    for (in_time, rho) in [
        (Correlation::Independent, 0.0),
        (Correlation::Coefficient(0.9), 0.9),
        (doppler, JAKES),
        (Correlation::Jakes(Hertz(2.0)), JAKES),
    ] {
        assert_fades(
            Fading::Rayleigh,
            in_time,
            &|power| law.cdf(power),
            rho * rho,
        );
    }
}

#[test]
fn rician_powers_have_their_distribution_and_correlation() {
    let k = 3.0;
    let fading = Fading::Rician { k_factor: Ratio(k) };
    for (in_time, rho) in [
        (Correlation::Independent, 0.0),
        (Correlation::Coefficient(0.5), 0.5),
        // J0(2π · 3 Hz · 0.1 s), from SciPy.
        (Correlation::Jakes(Hertz(3.0)), 0.290_564_214),
    ] {
        let lag_one = (rho * rho + 2.0 * k * rho) / (1.0 + 2.0 * k);
        assert_fades(fading, in_time, &|power| rician_cdf(k, power), lag_one);
    }
}

#[test]
fn nakagami_powers_follow_a_gamma_law() {
    for m in [2.5, 0.5] {
        let law = Gamma::new(m, m).unwrap();
        let fading = Fading::Nakagami { m };
        assert_fades(
            fading,
            Correlation::Independent,
            &|power| law.cdf(power),
            0.0,
        );
    }
}

#[test]
fn without_fading_every_gain_is_its_mean() {
    let drawn = frames(unit(), &layout(4, 10, 0), 1);
    assert_eq!(drawn[0].uplink.values, [1.0; 160]);
}

#[test]
fn reciprocal_links_have_the_same_gain_both_ways() {
    let model = ChannelModel {
        fading: Fading::Rayleigh,
        reciprocal: true,
        ..unit()
    };
    let drawn = frames(model, &layout(2, 3, 0), 2);
    assert_eq!(drawn[1].uplink, drawn[1].downlink);
    assert_ne!(drawn[0].uplink, drawn[1].uplink);
}

pub(super) fn uplink_db(links: &Links) -> Vec<f64> {
    links.uplink.values.iter().copied().map(to_db).collect()
}

#[test]
fn shadowing_is_normal_in_db_and_drifts_at_its_rate() {
    let law = Normal::new(0.0, 4.0).unwrap();
    let layout = layout(4, 1500, 0);
    for (drift, rho) in [
        (Drift::Fixed, 1.0),
        (Drift::Coefficient(0.8), 0.8),
        (Drift::CorrelationTime(Seconds(0.2)), (-0.5f64).exp()),
    ] {
        let model = ChannelModel {
            shadowing: Decibels(4.0),
            drift,
            ..unit()
        };
        let drawn = frames(model, &layout, 9);
        let last_db = uplink_db(&drawn[8]);
        assert_follows(&last_db, |level_db| law.cdf(level_db));
        assert!((correlation(&uplink_db(&drawn[7]), &last_db) - rho).abs() < 0.02);
        assert_eq!(drawn[8].uplink, drawn[8].downlink);
    }
}

#[test]
fn shadowing_by_distance_follows_gudmundson_for_any_speed_and_period() {
    let law = Normal::new(0.0, 4.0).unwrap();
    let layout = layout(4, 1500, 0);
    for (speed, period_s, lag) in [(2.0, 0.1, 20), (2.0, 0.5, 4), (0.5, 0.5, 4), (0.0, 0.1, 20)] {
        let model = ChannelModel {
            shadowing: Decibels(4.0),
            drift: Drift::CorrelationDistance(Metres(5.0)),
            mobility: Mobility::Waypoints {
                speed: MetresPerSecond(speed),
                pause: Seconds(0.0),
            },
            period_s,
            ..unit()
        };
        let drawn = frames(model, &layout, lag + 2);
        let last_db = uplink_db(&drawn[lag + 1]);
        assert_follows(&last_db, |level_db| law.cdf(level_db));
        let moved_m = speed * period_s * lag as f64;
        let found = correlation(&uplink_db(&drawn[1]), &last_db);
        assert!((found - (-moved_m / 5.0).exp()).abs() < 0.015, "{found}");
    }
}

#[test]
fn shadowing_by_distance_holds_while_a_user_pauses() {
    let model = ChannelModel {
        shadowing: Decibels(4.0),
        drift: Drift::CorrelationDistance(Metres(5.0)),
        mobility: Mobility::Waypoints {
            speed: MetresPerSecond(5.0),
            pause: Seconds(1e6),
        },
        ..unit()
    };
    let drawn = frames(model, &layout(2, 5, 0), 60);
    assert_ne!(drawn[0].uplink, drawn[1].uplink);
    assert_eq!(drawn[50].uplink, drawn[59].uplink);
}

#[test]
fn path_loss_follows_its_formula_and_stops_at_the_reference_distance() {
    let loss = PathLoss {
        reference_loss: Decibels(30.0),
        reference_distance: Metres(2.0),
        exponent: 2.7,
    };
    assert_close(loss.log_gain(400.0).exp(), 10f64.powf(-5.7), 1e-12);
    assert_close(loss.log_gain(0.0).exp(), 1e-3, 1e-12);
}

#[test]
fn a_larger_network_keeps_a_smaller_ones_draws() {
    let model = ChannelModel {
        fading: Fading::Rayleigh,
        shadowing: Decibels(4.0),
        ..unit()
    };
    let small = layout(2, 2, 0);
    let large = layout(3, 4, 0);
    assert_eq!(small.haps, large.haps[..2]);
    assert_eq!(small.users[3], large.users[5]);
    let in_small = frames(model.clone(), &small, 1)[0].uplink.get(3, 1);
    let in_large = frames(model, &large, 1)[0].uplink.get(5, 1);
    assert_eq!(in_small, in_large);
}

#[test]
fn moving_users_keep_their_speed_and_their_cell_and_their_gains_follow() {
    let speed = MetresPerSecond(5.0);
    let walk = Mobility::RandomWalk { speed };
    let pause = Seconds(0.0);
    let layout = layout(1, 500, 0);
    for mobility in [walk, Mobility::Waypoints { speed, pause }] {
        let mut model = ChannelModel { mobility, ..unit() };
        model.losses[0].exponent = 2.0;
        let drawn = frames(model, &layout, 300);
        let before = &drawn[298];
        let last = &drawn[299];
        let mut full_steps = 0;
        let mut radii_m = Vec::new();
        for (from, &to) in before.positions.iter().zip(&last.positions) {
            let step_m = from.distance_m(to);
            assert!(step_m < 0.5 + 1e-9);
            full_steps += usize::from(step_m > 0.5 - 1e-9);
            radii_m.push(to.distance_m(layout.haps[0]));
        }
        assert!(full_steps > 450);
        assert!(radii_m.iter().all(|&radius_m| radius_m <= 10.0));
        assert_close(last.uplink.get(7, 0), radii_m[7].max(1.0).powi(-2), 1e-12);
        if mobility == walk {
            assert_follows(&radii_m, |radius_m| (radius_m / 10.0).powi(2));
        }
    }
    let pause = Seconds(1e6);
    let mobility = Mobility::Waypoints { speed, pause };
    let resting = frames(ChannelModel { mobility, ..unit() }, &layout, 60);
    assert_eq!(resting[58].positions, resting[59].positions);
}
