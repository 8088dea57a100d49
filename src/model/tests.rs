use statrs::distribution::{ContinuousCDF, Exp, Gamma, Normal, Uniform};
use statrs::statistics::Statistics;

use super::channel::{ChannelModel, ChannelSource, DrawnChannel, Drift, Gains, Links};
use super::fading::{Correlation, Fading};
use super::harvester::{Harvester, Outside};
use super::knowledge::{Estimator, Knowledge};
use super::math;
use super::mobility::Mobility;
use super::propagation::PathLoss;
use super::random::{Purpose, Streams};
use super::topology::{Layout, Point, Topology};
use super::traffic::Arrivals;
use crate::power::testing::assert_close;
use crate::units::{
    Decibels, Hertz, Metres, MetresPerSecond, PerWatt, Ratio, Seconds, Watts, to_db,
};

/// Every mean gain is 1.
fn unit() -> ChannelModel {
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

fn layout(cells: u32, users_per_cell: u32, replication: u32) -> Layout {
    let topology = Topology::Random {
        cells,
        users_per_cell,
        area_radius: Metres(100.0),
        cell_radius: Metres(10.0),
        hap_height: Metres(0.0),
        user_height: Metres(0.0),
    };
    topology.draw(Streams::new(3, replication)).unwrap()
}

fn frames(model: ChannelModel, layout: &Layout, count: usize) -> Vec<Links> {
    let model = ChannelModel {
        antenna_gains: vec![1.0; layout.users.len()],
        ..model
    };
    let mut channel = DrawnChannel::new(model, layout, Streams::new(3, 0));
    let mut links = Links::new(layout);
    (0..count)
        .map(|_| {
            channel
                .next_frame(&mut links)
                .map(|()| links.clone())
                .unwrap()
        })
        .collect()
}

/// The Kolmogorov-Smirnov test at the 0.1% level.
#[track_caller]
fn assert_follows(values: &[f64], cdf: impl Fn(f64) -> f64) {
    let mut sorted = values.to_vec();
    let count = values.len() as f64;
    sorted.sort_by(f64::total_cmp);
    let distance = (0..)
        .zip(sorted)
        .map(|(rank, value)| (cdf(value) - (f64::from(rank) + 0.5) / count).abs())
        .fold(0.0, f64::max);
    assert!(distance * count.sqrt() < 1.95, "the distance is {distance}");
}

fn correlation(one: &[f64], other: &[f64]) -> f64 {
    one.covariance(other) / (one.std_dev() * other.std_dev())
}

/// A Rician power is a Poisson mixture of gamma laws.
fn rician_cdf(k: f64, power: f64) -> f64 {
    let weights = std::iter::successors(Some((0.0, (-k).exp())), |&(n, weight)| {
        Some((n + 1.0, weight * k / (n + 1.0)))
    });
    weights
        .take(40)
        .map(|(n, weight)| weight * Gamma::new(n + 1.0, k + 1.0).unwrap().cdf(power))
        .sum()
}

#[test]
fn each_fading_law_has_its_distribution_unit_mean_and_lag_one_correlation() {
    // J0(2π · 2 Hz · 0.1 s), from SciPy.
    const JAKES: f64 = 0.642_511_836_577_573_2;
    let exponential = |power| Exp::new(1.0).unwrap().cdf(power);
    let rician = Fading::Rician {
        k_factor: Ratio(3.0),
    };
    // The power's correlation is ρ² for Rayleigh, and (ρ² + 2Kρ) / (1 + 2K) for Rician.
    let laws: [(_, _, &dyn Fn(f64) -> f64, f64); 7] = [
        (
            Fading::Rayleigh,
            Correlation::Independent,
            &exponential,
            0.0,
        ),
        (
            Fading::Rayleigh,
            Correlation::Coefficient(0.9),
            &exponential,
            0.81,
        ),
        (
            Fading::Rayleigh,
            Correlation::Doppler(Hertz(2.0)),
            &exponential,
            JAKES * JAKES,
        ),
        (
            rician,
            Correlation::Independent,
            &|power| rician_cdf(3.0, power),
            0.0,
        ),
        (
            rician,
            Correlation::Coefficient(0.5),
            &|power| rician_cdf(3.0, power),
            (0.25 + 3.0) / 7.0,
        ),
        (
            Fading::Nakagami { m: 2.5 },
            Correlation::Independent,
            &|power| Gamma::new(2.5, 2.5).unwrap().cdf(power),
            0.0,
        ),
        (
            Fading::Nakagami { m: 0.5 },
            Correlation::Independent,
            &|power| Gamma::new(0.5, 0.5).unwrap().cdf(power),
            0.0,
        ),
    ];
    let layout = layout(4, 1500, 0);
    for (fading, correlation_in_time, cdf, expected) in laws {
        let drawn = frames(
            ChannelModel {
                fading,
                correlation: correlation_in_time,
                ..unit()
            },
            &layout,
            6,
        );
        for gains in [&drawn[0].uplink.values, &drawn[5].downlink.values] {
            assert_follows(gains, cdf);
            assert_close(gains.mean(), 1.0, 0.03);
        }
        assert!(
            (correlation(&drawn[4].uplink.values, &drawn[5].uplink.values) - expected).abs()
                < 0.025,
            "{fading:?}"
        );
        assert!(correlation(&drawn[5].uplink.values, &drawn[5].downlink.values).abs() < 0.025);
    }
    assert_close(
        Correlation::Doppler(Hertz(2.0)).coefficient(0.1),
        JAKES,
        1e-12,
    );
    assert!(
        frames(unit(), &layout, 1)[0]
            .uplink
            .values
            .iter()
            .all(|&gain| gain == 1.0)
    );
}

#[test]
fn reciprocal_links_have_the_same_gain_both_ways() {
    let drawn = frames(
        ChannelModel {
            fading: Fading::Rayleigh,
            reciprocal: true,
            ..unit()
        },
        &layout(2, 3, 0),
        2,
    );
    assert!(drawn[1].uplink == drawn[1].downlink && drawn[0].uplink != drawn[1].uplink);
}

#[test]
fn shadowing_is_normal_in_db_and_drifts_at_its_rate() {
    let in_db = |links: &Links| {
        links
            .uplink
            .values
            .iter()
            .map(|&gain| to_db(gain))
            .collect::<Vec<_>>()
    };
    for (drift, rho) in [
        (Drift::Fixed, 1.0),
        (Drift::Coefficient(0.8), 0.8),
        (Drift::CorrelationTime(Seconds(0.2)), (-0.5f64).exp()),
    ] {
        let drawn = frames(
            ChannelModel {
                shadowing: Decibels(4.0),
                drift,
                ..unit()
            },
            &layout(4, 1500, 0),
            9,
        );
        assert_follows(&in_db(&drawn[8]), |level| {
            Normal::new(0.0, 4.0).unwrap().cdf(level)
        });
        assert!((correlation(&in_db(&drawn[7]), &in_db(&drawn[8])) - rho).abs() < 0.02);
        assert_eq!(drawn[8].uplink, drawn[8].downlink);
    }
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
fn cells_lie_apart_inside_the_area_and_users_are_uniform_over_them() {
    for layout in (0..50).map(|replication| layout(30, 1, replication)) {
        for (index, hap) in layout.haps.iter().enumerate() {
            assert!(
                hap.distance_m(Point::default()) <= 90.0
                    && layout.haps[..index]
                        .iter()
                        .all(|other| other.distance_m(*hap) >= 20.0)
            );
        }
    }
    let layout = layout(2, 5000, 0);
    assert_follows(
        &(0..10_000)
            .map(|user| layout.distance_m(user))
            .collect::<Vec<_>>(),
        |radius| (radius / 10.0).powi(2),
    );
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
    assert_eq!(
        (&small.haps[..], small.users[3]),
        (&large.haps[..2], large.users[5])
    );
    assert_eq!(
        frames(model.clone(), &small, 1)[0].uplink.get(3, 1),
        frames(model, &large, 1)[0].uplink.get(5, 1)
    );
}

#[test]
fn moving_users_keep_their_speed_and_their_cell_and_their_gains_follow() {
    let speed = MetresPerSecond(5.0);
    let layout = layout(1, 500, 0);
    let path_loss = PathLoss {
        exponent: 2.0,
        ..unit().losses[0]
    };
    for mobility in [
        Mobility::RandomWalk { speed },
        Mobility::Waypoints {
            speed,
            pause: Seconds(0.0),
        },
    ] {
        let drawn = frames(
            ChannelModel {
                mobility,
                losses: vec![path_loss],
                ..unit()
            },
            &layout,
            300,
        );
        let steps: Vec<_> = (0..500)
            .map(|user| drawn[298].positions[user].distance_m(drawn[299].positions[user]))
            .collect();
        assert!(
            steps.iter().all(|&step| step < 0.5 + 1e-9)
                && steps.iter().filter(|&&step| step > 0.5 - 1e-9).count() > 450
        );
        let radii: Vec<_> = drawn[299]
            .positions
            .iter()
            .map(|place| place.distance_m(layout.haps[0]))
            .collect();
        assert!(radii.iter().all(|&radius| radius <= 10.0));
        assert_close(
            drawn[299].uplink.get(7, 0),
            radii[7].max(1.0).powi(-2),
            1e-12,
        );
        if mobility == (Mobility::RandomWalk { speed }) {
            assert_follows(&radii, |radius| {
                Uniform::new(0.0, 100.0).unwrap().cdf(radius * radius)
            });
        }
    }
    let resting = frames(
        ChannelModel {
            mobility: Mobility::Waypoints {
                speed,
                pause: Seconds(1e6),
            },
            ..unit()
        },
        &layout,
        60,
    );
    assert_eq!(resting[58].positions, resting[59].positions);
}

#[test]
fn knowledge_is_as_old_and_as_wrong_as_asked() {
    let layout = layout(1, 5000, 0);
    let truth = |value| Gains {
        haps: 1,
        values: vec![value; 5000],
    };
    let estimator = |delay, error_db| {
        Estimator::new(
            Knowledge {
                delay,
                error: Decibels(error_db),
                ..Knowledge::default()
            },
            layout.streams(Streams::new(1, 0), Purpose::Estimation),
        )
    };
    let mut stale = estimator(2, 0.0);
    let known = [1.0, 2.0, 3.0, 4.0, 5.0].map(|value| {
        stale.measure(&truth(value));
        stale.known().unwrap().get(0, 0)
    });
    assert_eq!(known, [1.0, 1.0, 1.0, 2.0, 3.0]);
    let mut noisy = estimator(0, 2.0);
    noisy.measure(&truth(1.0));
    assert_follows(&noisy.known().unwrap().values, |gain| {
        Normal::new(0.0, 2.0).unwrap().cdf(to_db(gain))
    });
}

#[test]
fn arrivals_have_their_mean_and_variance() {
    for (arrivals, mean, variance) in [
        (Arrivals::Bernoulli(Ratio(0.3)), 0.3, 0.21),
        (Arrivals::Poisson(2.5), 2.5, 2.5),
        (Arrivals::Poisson(0.0), 0.0, 0.0),
    ] {
        let mut packets = vec![9; 40_000];
        arrivals.draw(
            &mut layout(1, 40_000, 0).streams(Streams::new(1, 0), Purpose::Traffic),
            &mut packets,
        );
        let counts: Vec<_> = packets.into_iter().map(f64::from).collect();
        assert_close((&counts).mean(), mean, 0.03);
        assert_close(counts.variance(), variance, 0.03);
    }
}

fn logistic(saturation: f64, steepness: f64, turn_on: f64, sensitivity: f64) -> Harvester {
    Harvester::Logistic {
        saturation: Watts(saturation),
        steepness: PerWatt(steepness),
        turn_on: Watts(turn_on),
        sensitivity: Watts(sensitivity),
    }
}

#[test]
fn the_logistic_is_the_papers_formula_and_keeps_its_digits_at_femtowatts() {
    let harvester = logistic(0.024, 150.0, 0.014, 0.0);
    let omega = 1.0 / (1.0 + (150.0 * 0.014f64).exp());
    for input_w in [1e-3f64, 0.014, 1.0] {
        let psi = 1.0 / (1.0 + (-150.0 * (input_w - 0.014)).exp());
        assert_close(
            harvester.output_w(input_w),
            0.024 * (psi - omega) / (1.0 - omega),
            1e-12,
        );
    }
    assert_close(
        harvester.output_w(1e-15),
        0.024 * 150.0 * omega * 1e-15,
        1e-12,
    );
    let floored = logistic(0.024, 150.0, 0.014, 1e-5);
    assert_eq!(
        (floored.output_w(0.99e-5), floored.output_w(1e-5)),
        (0.0, harvester.output_w(1e-5))
    );
}

#[test]
fn a_curve_that_gives_more_than_it_takes_is_found_with_its_range() {
    assert_eq!(logistic(0.024, 150.0, 0.014, 0.0).over_unity(), None);
    let (from, to) = logistic(0.02, 6400.0, 0.003, 0.0).over_unity().unwrap();
    // It passes its input a little before the turn-on, and stays above until the input reaches the saturation.
    assert!(
        (2.6e-3..2.8e-3).contains(&from.0) && (0.0195..=0.02).contains(&to.0),
        "{from} to {to}"
    );
}

#[test]
fn a_table_interpolates_and_keeps_its_rule_outside_its_range() {
    let table = |below, above| Harvester::Table {
        points: vec![(Watts(2.0), Watts(1.0)), (Watts(4.0), Watts(3.0))],
        below,
        above,
    };
    let at =
        |harvester: Harvester| [1.0, 2.0, 2.5, 4.0, 8.0].map(|input_w| harvester.output_w(input_w));
    assert_eq!(
        at(table(Outside::Zero, Outside::HoldOutput)),
        [0.0, 1.0, 1.5, 3.0, 3.0]
    );
    assert_eq!(
        at(table(Outside::HoldEfficiency, Outside::HoldEfficiency)),
        [0.5, 1.0, 1.5, 3.0, 6.0]
    );
    assert_eq!(
        at(Harvester::Linear {
            efficiency: Ratio(0.5),
            saturation: Some(Watts(3.0)),
            sensitivity: Watts(2.0)
        }),
        [0.0, 1.0, 1.25, 2.0, 3.0]
    );
}

#[test]
fn the_fast_logarithm_and_exponential_agree_with_the_librarys() {
    for x in (-3000..=280).map(|step| 10f64.powf(f64::from(step) / 100.0)) {
        assert_close(math::ln_1p(x), x.ln_1p(), 5e-16);
        assert_close(math::exp_m1(x), x.exp_m1(), 8e-16);
    }
}
