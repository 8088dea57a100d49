//! The intervals of means, quantiles and differences.

use rand::{RngExt, SeedableRng};

use super::{lengths, normal, paired, summarise};
use crate::model::random::Rng;
use crate::power::testing::assert_close;
use crate::scenario::Spec;
use crate::stats::distribution::{Lengths, Pooled, RunLengths};
use crate::stats::sums::Sums;
use crate::stats::testing::spec_with;
use crate::stats::{Estimate, Outcome, Summary, Tally};

#[test]
fn a_mean_has_students_interval_and_too_few_replications_have_none() {
    let mean = Sums::of([1.0, 2.0, 4.0, 5.0, 9.0].map(|value| [value, 1.0]))
        .ratio()
        .unwrap();
    // From scipy.stats.t.interval.
    assert_close(mean.low.unwrap(), 0.332_859_454_451_782_9, 1e-7);
    assert_close(mean.high.unwrap(), 8.067_140_545_548_217, 1e-7);
    assert_eq!(
        Sums::of([[3.0, 2.0]]).ratio(),
        Some(Estimate {
            value: 1.5,
            low: None,
            high: None
        })
    );
    let alike = |count| {
        Sums::of(std::iter::repeat_n([3.0, 2.0], count))
            .ratio()
            .unwrap()
            .low
    };
    assert_eq!((alike(5), alike(6)), (None, Some(1.5)));
}

#[test]
fn an_interval_keeps_the_digits_of_a_small_spread_among_large_numbers() {
    // The residuals are ±1 on 1e9, so the half width is t(999) / √999.
    let mean = Sums::of((0..1000).map(|run| [1e9 + f64::from(run % 2 * 2 - 1), 1.0]))
        .ratio()
        .unwrap();
    assert_close(
        mean.half_width().unwrap(),
        1.962_341_5 / 999f64.sqrt(),
        1e-4,
    );
}

#[test]
fn a_paired_difference_has_students_interval_and_is_that_of_the_two_ratios() {
    let pairs = [(3.0, 2.0), (7.0, 5.0), (4.0, 0.0), (15.0, 10.0), (9.0, 0.0)];
    let paired = Sums::of(pairs.into_iter().map(|(one, other)| [one, 1.0, other, 1.0]))
        .difference()
        .unwrap()
        .estimate();
    // The differences are those of the test of a mean above.
    assert_close(paired.low.unwrap(), 0.332_859_454_451_782_9, 1e-7);
    // The first is ahead in both replications and behind in total, as in Simpson's paradox.
    let simpson = Sums::of([[1.0, 1.0, 90.0, 100.0], [20.0, 100.0, 0.0, 1.0]]).difference();
    assert_close(simpson.unwrap().value, (21.0 - 90.0) / 101.0, 1e-12);
}

fn packed(runs: impl IntoIterator<Item = Lengths>) -> RunLengths {
    let mut packed = RunLengths::default();
    for run in runs {
        packed.add(&run);
    }
    packed
}

#[test]
fn exact_quantiles_interpolate() {
    let runs = packed([lengths([4.0, 1.0]), lengths([2.0, 0.0, 8.0])]);
    let quantiles = [0.0, 0.5, 0.875, 1.0].map(|share| Pooled::new(&runs).quantile(share));
    assert_eq!(quantiles, [0.0, 2.0, 6.0, 8.0]);
}

#[test]
fn the_sketch_is_within_its_stated_error() {
    let mut rng = Rng::seed_from_u64(1);
    let mut values = vec![0.0; 30_001];
    for (index, value) in values.iter_mut().enumerate() {
        if index % 100 != 0 {
            *value = (3.0 * normal(&mut rng)).exp();
        }
    }
    let runs = packed(values.chunks(10_001).map(|run| lengths(run.to_vec())));
    let pooled = Pooled::new(&runs);
    values.sort_by(f64::total_cmp);
    assert!(!runs.is_exact());
    assert_eq!(pooled.count(), 30_001);
    for percent in 0..=100 {
        let found = pooled.quantile(percent as f64 / 100.0);
        assert_close(found, values[300 * percent], 0.002);
    }
    let curve = pooled.curve();
    assert!(curve.len() < 160);
    assert_eq!(curve[0].0, 0.0);
    assert_eq!(curve.last(), Some(&(values[30_000], 1.0)));
}

/// A log length is a network's effect plus a frame's, each of variance 1/2. The second policy takes
/// 0.8 as long, and both deliver 80%.
fn dependent_frames(spec: &Spec, replications: u32, frames: usize, rng: &mut Rng) -> Summary {
    let mut tally = Tally::new(spec, vec!["first".into(), "second".into()]);
    let delivered: Vec<f64> = (0..replications)
        .map(|_| rng.random_range(60.0..100.0))
        .collect();
    for (replication, delivered_bits) in (0..).zip(delivered) {
        let effect = normal(rng);
        let advantage = 0.8 * (0.2 * normal(rng)).exp();
        let first: Vec<_> = (0..frames)
            .map(|_| ((effect + normal(rng)) * 0.5f64.sqrt()).exp())
            .collect();
        let second: Vec<_> = first.iter().map(|length| length * advantage).collect();
        let mut runs = paired(&first, &second);
        for run in &mut runs {
            run.amounts.delivered_bits = delivered_bits;
        }
        tally.add(Outcome {
            replication,
            runs,
            foresight: None,
        });
    }
    tally.summary()
}

fn assert_coverage(replications: u32, frames: usize) {
    const STUDIES: usize = 600;
    // The 95% point of the normal law.
    const Z: f64 = 1.644_854;
    let spec = spec_with(&[]);
    let mut rng = Rng::seed_from_u64(7);
    let mut covered = [0; 6];
    for _ in 0..STUDIES {
        let summary = dependent_frames(&spec, replications, frames, &mut rng);
        let length = &summary.policies[0].schedule_length_s;
        let versus = summary.policies[1].versus_baseline.as_ref().unwrap();
        let ratio = versus.ratio.unwrap();
        let intervals = [
            (length.median_interval, 1.0),
            (length.p05_interval, (-Z).exp()),
            (length.p95_interval, Z.exp()),
            (length.geometric_mean_interval, 1.0),
            ([ratio.low, ratio.high], 0.8),
            (summary.policies[0].delivery_ratio_interval, 0.8),
        ];
        for (count, ([low, high], truth)) in covered.iter_mut().zip(intervals) {
            if low.is_none_or(|low| low <= truth) && high.is_none_or(|high| truth <= high) {
                *count += 1;
            }
        }
    }
    let shares = covered.map(|count| f64::from(count) / STUDIES as f64);
    let is_near_95 = |share| (0.92..=0.985).contains(share);
    assert!(shares.iter().all(is_near_95), "{shares:?}");
}

#[test]
fn intervals_cover_the_truth_with_one_frame_per_network() {
    assert_coverage(200, 1);
}

#[test]
fn intervals_cover_the_truth_although_frames_of_a_run_are_dependent() {
    assert_coverage(60, 25);
}

#[test]
fn a_mean_that_a_few_frames_carry_is_marked() {
    let is_marked = |longest: f64| {
        let ratio = |replication| if replication == 0 { longest } else { 1.0 };
        let summary = summarise(100, ratio, |_, _, _| {});
        summary.policies[1].schedule_length_s.mean_is_unstable
    };
    assert!(!is_marked(20.0));
    assert!(is_marked(30.0));
}
