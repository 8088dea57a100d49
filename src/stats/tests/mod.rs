mod shares;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::distribution::{Lengths, Pooled};
use super::outcome::{Amounts, LogSum, Pair, RunOutcome};
use super::released_rate::released_rate;
use super::sums::Sums;
use super::survival::kaplan_meier;
use super::{Estimate, Outcome, Ruling, Summary, Survival, Tally};
use crate::model::radio::Rate;
use crate::model::random::Rng;
use crate::power::testing::assert_close;
use crate::scenario::Draft;

fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

fn lengths(values: impl IntoIterator<Item = f64>) -> Lengths {
    let mut lengths = Lengths::default();
    for value in values {
        lengths.add(value);
    }
    lengths
}

#[test]
fn kaplan_meier_matches_scipy_on_the_leukaemia_trial() {
    // Weeks of remission in the 6-MP arm of Freireich et al. (1963), and scipy.stats.ecdf with log-log intervals.
    let relapsed = [6.0, 6.0, 6.0, 7.0, 10.0, 13.0, 16.0, 22.0, 23.0].map(|week| (week, true));
    let censored = [
        6.0, 9.0, 10.0, 11.0, 17.0, 19.0, 20.0, 25.0, 32.0, 32.0, 34.0, 35.0,
    ]
    .map(|week| (week, false));
    let expected = [
        [6.0, 0.857142857, 0.619717955, 0.951551748],
        [7.0, 0.806722689, 0.563146565, 0.922809019],
        [10.0, 0.752941176, 0.503199511, 0.889361835],
        [13.0, 0.690196078, 0.431610222, 0.849065963],
        [16.0, 0.62745098, 0.367510856, 0.804912189],
        [22.0, 0.537815126, 0.267778937, 0.746790718],
        [23.0, 0.448179272, 0.188052006, 0.680142628],
    ];
    let curve = kaplan_meier(relapsed.into_iter().chain(censored));
    assert_eq!(curve.len(), expected.len());
    for (step, expected) in curve.iter().zip(expected) {
        for (found, expected) in [step.time_s, step.share, step.low, step.high]
            .into_iter()
            .zip(expected)
        {
            assert_close(found, expected, 1e-8);
        }
    }
}

#[test]
fn runs_that_end_at_different_times_give_only_what_is_certain_of_the_median() {
    let bracketed = Survival::estimate(
        [
            (None, 1.0),
            (None, 2.0),
            (Some(3.0), 9.0),
            (None, 4.0),
            (None, 465.0),
        ]
        .into_iter(),
    );
    assert_eq!(
        (bracketed.median_s, bracketed.median_at_least_s),
        (None, Some(3.0))
    );
    assert_eq!(
        (bracketed.events, bracketed.censored, bracketed.watched_s),
        (1, 4, Some(1.0))
    );
    assert!(bracketed.curve.is_empty());
    let known = Survival::estimate(
        [
            (Some(1.0), 9.0),
            (Some(2.0), 9.0),
            (Some(3.0), 9.0),
            (None, 4.0),
            (None, 465.0),
        ]
        .into_iter(),
    );
    assert_eq!((known.median_s, known.curve.len()), (Some(3.0), 3));
}

#[test]
fn runs_without_a_death_are_censored_and_have_no_median() {
    let survival = Survival::estimate([(None, 600.0); 5].into_iter());
    assert_eq!(
        (survival.median_s, survival.censored, survival.horizon_s),
        (None, 5, 600.0)
    );
}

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

fn packed(runs: &[super::distribution::Lengths]) -> super::distribution::RunLengths {
    let mut packed = super::distribution::RunLengths::default();
    for run in runs.iter() {
        packed.add(run);
    }
    packed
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
fn exact_quantiles_interpolate_and_the_sketch_is_within_its_stated_error() {
    let small = [lengths([4.0, 1.0]), lengths([2.0, 0.0, 8.0])];
    assert_eq!(
        [0.0, 0.5, 0.875, 1.0].map(|share| Pooled::new(&packed(&small)).quantile(share)),
        [0.0, 2.0, 6.0, 8.0]
    );

    let mut rng = Rng::seed_from_u64(1);
    let mut values: Vec<_> = (0..30_001)
        .map(|index| {
            if index % 100 == 0 {
                0.0
            } else {
                (3.0 * normal(&mut rng)).exp()
            }
        })
        .collect();
    let runs: Vec<_> = values
        .chunks(10_001)
        .map(|chunk| lengths(chunk.iter().copied()))
        .collect();
    let runs = packed(&runs);
    let pooled = Pooled::new(&runs);
    values.sort_by(f64::total_cmp);
    assert!(!runs.is_exact() && pooled.count() == 30_001);
    for percent in 0..=100 {
        assert_close(
            pooled.quantile(percent as f64 / 100.0),
            values[300 * percent],
            0.002,
        );
    }
    let curve = pooled.curve();
    assert!(
        curve.len() < 160 && curve[0].0 == 0.0 && curve[curve.len() - 1] == (values[30_000], 1.0)
    );
}

/// Summarises runs whose frames have these lengths: for each replication, one list a policy.
fn summarise(
    replications: impl Iterator<Item = [Vec<f64>; 2]>,
    adjust: impl Fn(usize, usize, &mut RunOutcome),
) -> Summary {
    let spec = Draft::open("paper".as_ref()).unwrap().spec().unwrap();
    let mut tally = Tally::new(&spec, vec!["first".into(), "second".into()]);
    for (replication, policies) in replications.enumerate() {
        let logs = |values: &[f64]| LogSum {
            sum: values.iter().map(|value| value.ln()).sum(),
            count: values.len() as u32,
        };
        let run = |policy: usize| {
            let own = &policies[policy];
            let frames = policies[policy].len() as u32;
            let pair = Pair {
                ratio: LogSum {
                    sum: logs(own).sum - logs(&policies[0]).sum,
                    count: frames,
                },
                frames,
                ..Pair::default()
            };
            let mut run = RunOutcome {
                frames,
                lengths: lengths(own.clone()),
                length_sum_s: own.iter().sum(),
                log_length: logs(own),
                pairs: vec![pair; policy],
                amounts: Amounts {
                    offered_bits: 100.0,
                    delivered_bits: 100.0,
                    ..Amounts::default()
                },
                ..RunOutcome::default()
            };
            adjust(replication, policy, &mut run);
            run
        };
        tally.add(Outcome {
            foresight: None,
            replication: replication as u32,
            runs: vec![run(0), run(1)],
        });
    }
    tally.summary()
}

#[test]
fn intervals_cover_the_truth_although_frames_of_a_run_are_dependent() {
    const STUDIES: usize = 600;
    let mut rng = Rng::seed_from_u64(7);
    // A log length is a network's effect plus per frame's, each of variance 1/2. The second policy takes 0.8 as long.
    for (replications, frames) in [(200, 1), (60, 25)] {
        let mut covered = [0; 6];
        for _ in 0..STUDIES {
            let delivered: Vec<f64> = (0..replications)
                .map(|_| rng.random_range(60.0..100.0))
                .collect();
            let mut network = || {
                let effect = normal(&mut rng);
                let advantage = 0.8 * (0.2 * normal(&mut rng)).exp();
                let first: Vec<_> = (0..frames)
                    .map(|_| ((effect + normal(&mut rng)) * 0.5f64.sqrt()).exp())
                    .collect();
                let second = first.iter().map(|length| length * advantage).collect();
                [first, second]
            };
            let summary = summarise(
                (0..replications).map(|_| network()),
                |replication, _, run| run.amounts.delivered_bits = delivered[replication],
            );
            let length = &summary.policies[0].schedule_length_s;
            let ratio = summary.policies[1]
                .versus_baseline
                .as_ref()
                .unwrap()
                .ratio
                .unwrap();
            let intervals = [
                (length.median_interval, 1.0),
                (length.p05_interval, (-1.644_854f64).exp()),
                (length.p95_interval, 1.644_854f64.exp()),
                (length.geometric_mean_interval, 1.0),
                ([ratio.low, ratio.high], 0.8),
                (summary.policies[0].delivery_ratio_interval, 0.8),
            ];
            for (count, ([low, high], truth)) in covered.iter_mut().zip(intervals) {
                *count += usize::from(
                    low.is_none_or(|low| low <= truth) && high.is_none_or(|high| truth <= high),
                );
            }
        }
        let shares = covered.map(|count| count as f64 / STUDIES as f64);
        println!("coverage with {replications} replications of {frames} frames: {shares:.3?}");
        assert!(
            shares.iter().all(|share| (0.92..=0.985).contains(share)),
            "{shares:?}"
        );
    }
}

#[test]
fn the_survival_band_and_the_medians_interval_cover_the_truth() {
    let mut rng = Rng::seed_from_u64(9);
    let mut covered = [0; 2];
    for _ in 0..2000 {
        let runs: Vec<_> = (0..50)
            .map(|_| {
                (
                    Some(rng.sample::<f64, _>(rand_distr::Exp1)).filter(|&time| time < 1.5),
                    1.5,
                )
            })
            .collect();
        let survival = Survival::estimate(runs.into_iter());
        let at_one = survival
            .curve
            .iter()
            .rfind(|step| step.time_s <= 1.0)
            .unwrap();
        covered[0] += i32::from((at_one.low..=at_one.high).contains(&(-1.0f64).exp()));
        covered[1] += i32::from(
            (survival.median_low_s.unwrap()..=survival.median_high_s.unwrap_or(9.0))
                .contains(&2f64.ln()),
        );
    }
    assert!(
        covered.iter().all(|count| (1860..=1950).contains(count)),
        "{covered:?}"
    );
}

fn steady(ratio: impl Fn(usize) -> f64) -> impl Iterator<Item = [Vec<f64>; 2]> {
    (0..100).map(move |replication| [vec![1.0], vec![ratio(replication)]])
}

#[test]
fn the_winner_is_named_only_if_its_lead_is_significant() {
    let clear = summarise(steady(|_| 0.75), |_, _, _| {});
    assert_eq!(clear.winner.as_deref(), Some("second"));
    assert_close(clear.judgement.unwrap().leads[0].by.value, 0.25, 1e-12);
    let unclear = summarise(
        steady(|replication| [0.5, 1.99][replication % 2]),
        |_, _, _| {},
    );
    assert!(unclear.winner.is_none() && unclear.judgement.unwrap().ruling == Ruling::Tie);
}

#[test]
fn a_policy_does_not_win_by_leaving_users_out_or_by_killing_them() {
    let lossy = summarise(steady(|_| 0.5), |_, policy, run| {
        run.amounts.delivered_bits -= 0.2 * policy as f64
    });
    let deadly = summarise(steady(|_| 0.5), |_, policy, run| {
        (run.users_died, run.deaths) = (5 * policy as u32, 5 * policy as u64)
    });
    assert_eq!(
        [lossy.winner.as_deref(), deadly.winner.as_deref()],
        [Some("first"); 2]
    );
}

#[test]
fn a_difference_below_the_margin_does_not_decide_however_significant() {
    let lossy = summarise(steady(|_| 0.5), |_, policy, run| {
        run.amounts.delivered_bits -= 0.09 * policy as f64;
    });
    assert_eq!(lossy.winner.as_deref(), Some("second"));
    assert!(lossy.judgement.unwrap().margin_decides);
    let winner = |ratio: f64| summarise(steady(move |_| ratio), |_, _, _| {}).winner;
    assert_eq!(winner(0.991), None);
    assert_eq!(winner(0.989).as_deref(), Some("second"));
}

#[test]
fn a_small_gain_does_not_win_against_a_large_loss_that_may_be_chance() {
    let summary = summarise(steady(|_| 0.98).take(10), |replication, policy, run| {
        if (replication, policy) == (0, 1) {
            run.amounts.delivered_bits = 0.0;
        }
    });
    let judgement = summary.judgement.unwrap();
    assert_eq!(judgement.ruling, Ruling::Tie);
    assert_eq!(judgement.leader.as_deref(), Some("first"));
}

#[test]
fn the_radio_of_a_released_policy_is_known_from_its_text() {
    for (text, rate) in [
        ("psa(label: \"rate: Constant\")", Some(Rate::Continuous)),
        (" CRSA", Some(Rate::Constant)),
        ("search", Some(Rate::Continuous)),
        ("search(effort: 2)", Some(Rate::Continuous)),
        ("mcns(label: x, rate: Constant)", Some(Rate::Constant)),
        ("mine", None),
    ] {
        assert_eq!(released_rate(text), rate, "{text}");
    }
}

#[test]
fn silence_is_a_trade_off_and_a_chance_gap_in_deaths_does_not_decide() {
    let silent = summarise(steady(|_| 1.0), |_, policy, run| match policy {
        0 => run.amounts.delivered_bits = 0.0,
        _ => (run.users_died, run.deaths) = (5, 5),
    });
    assert!(silent.winner.is_none() && silent.judgement.unwrap().ruling == Ruling::TradeOff);
    let close = summarise(steady(|_| 0.5), |replication, policy, run| {
        run.users_died = u32::from((replication, policy) == (0, 1));
        run.deaths = run.users_died.into();
    });
    assert_eq!(close.winner.as_deref(), Some("second"));
}

#[test]
fn a_gap_in_deaths_that_has_no_interval_is_not_taken_for_chance() {
    let few = summarise(
        steady(|replication| 0.5 + 0.01 * replication as f64).take(3),
        |_, policy, run| (run.users_died, run.deaths) = (25 * policy as u32, 25 * policy as u64),
    );
    assert_eq!(few.winner, None);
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

#[test]
fn a_mean_that_a_few_frames_carry_is_marked() {
    let marked = |longest: f64| {
        let summary = summarise(
            steady(move |replication| if replication == 0 { longest } else { 1.0 }),
            |_, _, _| {},
        );
        summary.policies[1].schedule_length_s.mean_is_unstable
    };
    assert_eq!((marked(20.0), marked(30.0)), (false, true));
}
