//! The gains that `Jakes` and `Motion` give, against the closed forms of Clarke's model.

use std::f64::consts::{PI, TAU};

use statrs::statistics::Statistics;

use super::channels::{correlation, frames, unit};
use super::layout;
use crate::model::channel::{ChannelModel, ChannelSource, DrawnChannel, Links};
use crate::model::fading::{Correlation, Fading};
use crate::model::mobility::Mobility;
use crate::model::random::Streams;
use crate::power::testing::assert_close;
use crate::units::{Hertz, MetresPerSecond, Ratio, Seconds};

/// Bessel's integral, which shares nothing with the generator or with the library's J0.
fn j0(x: f64) -> f64 {
    let steps = 200 + 2 * x as u32;
    let term = |step| (x * (PI * (f64::from(step) + 0.5) / f64::from(steps)).sin()).cos();
    (0..steps).map(term).sum::<f64>() / f64::from(steps)
}

fn jakes(shift_hz: f64, period_s: f64) -> ChannelModel {
    ChannelModel {
        fading: Fading::Rayleigh,
        correlation: Correlation::Jakes(Hertz(shift_hz)),
        period_s,
        ..unit()
    }
}

/// The power of every path over time: each uplink, and then each downlink.
fn series(model: ChannelModel, cells: u32, users_per_cell: u32, count: usize) -> Vec<Vec<f64>> {
    let drawn = frames(model, &layout(cells, users_per_cell, 0), count);
    let mut paths = vec![Vec::with_capacity(count); 2 * drawn[0].uplink.values.len()];
    for links in &drawn {
        let gains = links.uplink.values.iter().chain(&links.downlink.values);
        for (path, &gain) in paths.iter_mut().zip(gains) {
            path.push(gain);
        }
    }
    paths
}

/// The covariance of powers that are `lag` frames apart, about their true mean of 1.
fn covariance(paths: &[Vec<f64>], lag: usize) -> f64 {
    let of_path = |path: &Vec<f64>| {
        let pairs = path.iter().zip(&path[lag..]);
        pairs.map(|(a, b)| (a - 1.0) * (b - 1.0)).mean()
    };
    paths.iter().map(of_path).mean()
}

/// In Doppler cycles: the first fall, the first zero, then troughs and peaks of J0 far out.
const LAGS: [f64; 9] = [0.1, 0.2, 0.38, 0.6, 1.12, 1.62, 3.12, 5.62, 10.12];

#[test]
fn the_autocorrelation_is_clarkes_at_long_lags_for_two_frame_periods() {
    for (period_s, k_factor) in [(0.1, 0.0), (0.025, 0.0), (0.1, 3.0), (0.025, 3.0)] {
        let cycles_per_frame = 0.2 * period_s;
        let mut model = jakes(0.2, period_s);
        if k_factor > 0.0 {
            model.fading = Fading::Rician {
                k_factor: Ratio(k_factor),
            };
        }
        let paths = series(model, 1, 150, (60.0 / cycles_per_frame) as usize);
        let variance = covariance(&paths, 0);
        assert_close(
            variance,
            (1.0 + 2.0 * k_factor) / (1.0 + k_factor).powi(2),
            0.04,
        );
        for cycles in LAGS {
            let lag = (cycles / cycles_per_frame).round();
            let rho = j0(TAU * cycles_per_frame * lag);
            let expected = (rho * rho + 2.0 * k_factor * rho) / (1.0 + 2.0 * k_factor);
            let found = covariance(&paths, lag as usize) / variance;
            assert!(
                (found - expected).abs() < 0.02,
                "{period_s} s, K = {k_factor}, {cycles} cycles: {found} and not {expected}"
            );
        }
    }
}

#[test]
fn frames_of_many_doppler_cycles_keep_the_little_correlation_that_is_left() {
    // Rician power follows J0 itself, which is larger than its square.
    let k_factor = 1000.0;
    for cycles in [1.12, 20.12, 3000.12] {
        let mut model = jakes(cycles, 1.0);
        model.fading = Fading::Rician {
            k_factor: Ratio(k_factor),
        };
        let paths = series(model, 1, 500, 100);
        let found = covariance(&paths, 1) / covariance(&paths, 0);
        assert!(
            (found - j0(TAU * cycles)).abs() < 0.015,
            "{cycles}: {found}"
        );
    }
}

#[test]
fn levels_are_crossed_as_often_and_fades_last_as_long_as_rice_says() {
    let shift_hz = 0.2;
    for period_s in [0.05, 0.02] {
        let paths = series(
            jakes(shift_hz, period_s),
            1,
            150,
            (400.0 / period_s) as usize,
        );
        for level in [0.3f64, 1.0, 1.5] {
            let power = level * level;
            let mut crossings = 0.0;
            let mut faded_s = 0.0;
            for pair in paths.iter().flat_map(|path| path.windows(2)) {
                crossings += f64::from(pair[0] >= power && pair[1] < power);
                faded_s += period_s * f64::from(pair[1] < power);
            }
            let scale = TAU.sqrt() * shift_hz * level;
            let per_second = crossings / (400.0 * paths.len() as f64);
            assert_close(per_second, scale * (-power).exp(), 0.04);
            assert_close(faded_s / crossings, power.exp_m1() / scale, 0.04);
        }
    }
}

#[test]
fn the_mean_power_of_a_window_varies_as_much_as_in_clarkes_model() {
    // (1/n²)·ΣΣ J0²(2πfT(i − j)) for a window of 100 s.
    for (shift_hz, expected) in [(0.05, 0.1034), (0.2, 0.0329)] {
        for (period_s, window) in [(0.1, 1000), (0.4, 250)] {
            let paths = series(jakes(shift_hz, period_s), 1, 750, 4 * window);
            let windows = paths.iter().flat_map(|path| path.chunks(window));
            let variance = windows.map(|gains| (gains.mean() - 1.0).powi(2)).mean();
            assert_close(variance, expected, 0.08);
        }
    }
}

#[test]
fn all_links_and_both_directions_are_independent() {
    for period_s in [0.1, 0.4] {
        // 3,000 Doppler cycles, in which chance alone gives a correlation of about 0.015.
        let paths = series(jakes(1.0, period_s), 2, 2, (3000.0 / period_s) as usize);
        for (place, one) in paths.iter().enumerate() {
            for other in &paths[..place] {
                let found = correlation(one, other);
                assert!(found.abs() < 0.06, "{found}");
            }
        }
    }
}

#[test]
fn one_path_alone_has_the_right_autocorrelation_over_a_long_run() {
    // Rays that kept their angles would be off by about 0.05, however long the run.
    for path in series(jakes(0.1, 1.0), 1, 2, 1_000_000) {
        let path = [path];
        assert_close(path[0].as_slice().mean(), 1.0, 0.01);
        let variance = covariance(&path, 0);
        for lag in [2, 4, 6, 11, 16, 31] {
            let expected = j0(TAU * 0.1 * lag as f64).powi(2);
            let found = covariance(&path, lag) / variance;
            assert!((found - expected).abs() < 0.015, "{lag}: {found}");
        }
    }
}

#[test]
#[ignore = "it takes a minute without --release"]
fn the_statistics_hold_after_a_hundred_million_frames() {
    let layout = layout(1, 1, 0);
    let model = ChannelModel {
        antenna_gains: vec![1.0],
        reciprocal: true,
        ..jakes(0.1, 1.0)
    };
    let mut channel = DrawnChannel::new(model, &layout, Streams::new(3, 0));
    let mut links = Links::new(&layout);
    let mut last = [Vec::new()];
    for frame in 0..100_000_000 {
        channel.next_frame(&mut links).unwrap();
        if frame >= 99_000_000 {
            last[0].push(links.uplink.values[0]);
        }
    }
    assert_close(last[0].as_slice().mean(), 1.0, 0.01);
    for lag in [1, 2, 4, 6, 11, 31] {
        let found = covariance(&last, lag) / covariance(&last, 0);
        assert!((found - j0(TAU * 0.1 * lag as f64).powi(2)).abs() < 0.015);
    }
}

fn moving(mobility: Mobility, period_s: f64) -> ChannelModel {
    ChannelModel {
        fading: Fading::Rayleigh,
        // A wavelength of 0.5 m.
        correlation: Correlation::Motion {
            frequency: Hertz(599_584_916.0),
        },
        mobility,
        period_s,
        ..unit()
    }
}

#[test]
fn motion_takes_its_doppler_shift_from_the_speed_and_the_carrier() {
    let mobility = Mobility::Waypoints {
        speed: MetresPerSecond(0.1),
        pause: Seconds(0.0),
    };
    for period_s in [0.1, 0.25] {
        let paths = series(
            moving(mobility, period_s),
            1,
            150,
            (300.0 / period_s) as usize,
        );
        for lag_s in [0.5, 1.0, 2.0, 3.0, 5.5] {
            let lag = (lag_s / period_s).round() as usize;
            let found = covariance(&paths, lag) / covariance(&paths, 0);
            assert!(
                (found - j0(TAU * 0.2 * lag_s).powi(2)).abs() < 0.02,
                "{lag_s} s: {found}"
            );
        }
    }
}

#[test]
fn a_user_that_pauses_has_a_still_channel_and_a_part_of_a_step_changes_it_in_part() {
    let speed = MetresPerSecond(2.0);
    let pause = Seconds(1.0);
    for mobility in [
        Mobility::Waypoints { speed, pause },
        Mobility::RandomWalk { speed },
    ] {
        let drawn = frames(moving(mobility, 0.1), &layout(1, 1000, 0), 300);
        let mut still_frames = 0;
        let mut errors = Vec::new();
        for pair in drawn.windows(2) {
            for user in 0..1000 {
                let moved_m = pair[0].positions[user].distance_m(pair[1].positions[user]);
                let before = pair[0].uplink.values[user];
                let after = pair[1].uplink.values[user];
                assert_eq!(moved_m == 0.0, before == after);
                still_frames += u32::from(moved_m == 0.0);
                if moved_m > 0.0 && moved_m < 0.19 {
                    let expected = 2.0 * (1.0 - j0(TAU * moved_m / 0.5).powi(2));
                    errors.push((after - before).powi(2) - expected);
                }
            }
        }
        assert!(still_frames > 1000);
        if let Mobility::Waypoints { .. } = mobility {
            assert!(errors.len() > 5000 && errors.mean().abs() < 0.1);
        }
    }
}
