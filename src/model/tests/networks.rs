//! Where users stand, what is known of their gains, and when their packets arrive.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::statistics::Statistics;

use super::{assert_follows, layout};
use crate::model::channel::Gains;
use crate::model::knowledge::{ChannelEstimator, Knowledge};
use crate::model::random::{Purpose, Streams};
use crate::model::topology::Point;
use crate::model::traffic::Arrivals;
use crate::power::testing::assert_close;
use crate::units::{Decibels, Ratio, to_db};

#[test]
fn cells_lie_apart_inside_the_area_and_users_are_uniform_over_them() {
    for replication in 0..50 {
        let haps = layout(30, 1, replication).haps;
        for (index, &hap) in haps.iter().enumerate() {
            assert!(hap.distance_m(Point::default()) <= 90.0);
            for other in &haps[..index] {
                assert!(other.distance_m(hap) >= 20.0);
            }
        }
    }
    let layout = layout(2, 5000, 0);
    let radii_m: Vec<_> = (0..10_000).map(|user| layout.distance_m(user)).collect();
    assert_follows(&radii_m, |radius_m| (radius_m / 10.0).powi(2));
}

#[test]
fn knowledge_is_as_old_and_as_wrong_as_asked() {
    let layout = layout(1, 5000, 0);
    let truth = |value| Gains {
        haps: 1,
        values: vec![value; 5000],
    };
    let estimator = |delay, error_db| {
        let knowledge = Knowledge {
            delay,
            error: Decibels(error_db),
            ..Knowledge::default()
        };
        let streams = layout.streams(Streams::new(1, 0), Purpose::Estimation);
        ChannelEstimator::new(knowledge, streams)
    };
    let mut stale = estimator(2, 0.0);
    let mut known = Vec::new();
    for gain in [1.0, 2.0, 3.0, 4.0, 5.0] {
        stale.measure(&truth(gain));
        known.push(stale.known().unwrap().get(0, 0));
    }
    assert_eq!(known, [1.0, 1.0, 1.0, 2.0, 3.0]);
    let mut noisy = estimator(0, 2.0);
    noisy.measure(&truth(1.0));
    assert_follows(&noisy.known().unwrap().values, |gain| {
        Normal::new(0.0, 2.0).unwrap().cdf(to_db(gain))
    });
}

#[test]
fn arrivals_have_their_mean_and_variance() {
    let streams = layout(1, 40_000, 0).streams(Streams::new(1, 0), Purpose::Traffic);
    for (arrivals, mean, variance) in [
        (Arrivals::Bernoulli(Ratio(0.3)), 0.3, 0.21),
        (Arrivals::Poisson(2.5), 2.5, 2.5),
        (Arrivals::Poisson(0.0), 0.0, 0.0),
    ] {
        let mut packets = vec![9; 40_000];
        arrivals.draw(&mut streams.clone(), &mut packets);
        let counts: Vec<_> = packets.into_iter().map(f64::from).collect();
        assert_close((&counts).mean(), mean, 0.03);
        assert_close(counts.variance(), variance, 0.03);
    }
}
