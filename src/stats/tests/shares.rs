//! The intervals of shares: their coverage, their width, and their order near zero.

use rand::{RngExt, SeedableRng};
use rand_distr::Binomial;

use super::normal;
use crate::model::random::Rng;
use crate::power::testing::assert_close;
use crate::scenario::Spec;
use crate::stats::outcome::{Amounts, Pair};
use crate::stats::share::{Stake, Stakes, share};
use crate::stats::sums::Sums;
use crate::stats::testing::{MadeUp, spec_with};
use crate::stats::{Estimate, Measure, Outcome, RunOutcome, Tally};

const FRAMES: u64 = 200;
const STUDIES: usize = 400;

fn one_of(users: f64) -> Stake {
    Stake {
        part: 1.0 / users,
        users,
    }
}

fn of_values(values: impl IntoIterator<Item = f64>, users: f64) -> Estimate {
    let sums = Sums::of(values.into_iter().map(|value| [value, 1.0]));
    share(sums.sample().unwrap(), one_of(users))
}

fn holds(estimate: Estimate, truth: f64) -> bool {
    (estimate.low.unwrap()..=estimate.high.unwrap()).contains(&truth)
}

fn width(estimate: Estimate) -> f64 {
    estimate.high.unwrap() - estimate.low.unwrap()
}

#[test]
fn all_or_nothing_replications_get_the_clopper_pearson_interval() {
    // From scipy.stats.binomtest(events, count).proportion_ci(). With 5 of 20, the t interval's
    // lower end is the more cautious one: 0.25 - 2.093 · √(0.25 · 0.75 / 19).
    for (events, count, low, high) in [
        (0, 12, 0.0, 0.264_648),
        (5, 20, 0.042_079, 0.491_046),
        (12, 12, 0.735_352, 1.0),
        (0, 368, 0.0, 0.009_974),
    ] {
        let found = of_values((0..count).map(|run| f64::from(run < events)), 1.0);
        assert_close(found.low.unwrap(), low, 0.01);
        assert_close(found.high.unwrap(), high, 0.01);
    }
}

#[test]
fn each_further_death_raises_the_upper_end_and_none_is_the_most_certain() {
    for users in [1, 4, 20, 250] {
        for count in [2, 5, 12, 50] {
            let died = |deaths: u32, each: f64| {
                let values = (0..count).map(|run| if run < deaths { each } else { 0.0 });
                of_values(values, f64::from(users))
            };
            let user = 1.0 / f64::from(users);
            let none = died(0, user);
            for deaths in 1..=count / 2 {
                assert!(died(deaths, user).high >= died(deaths - 1, user).high);
                assert!(width(died(deaths, user)) > width(none));
            }
            assert_close(died(1, 1e-9).high.unwrap(), none.high.unwrap(), 1e-6);
        }
    }
}

/// One user at a fixed place, with Rayleigh fading and this much shadowing.
fn one_user(shadowing_db: f64) -> Spec {
    spec_with(&[
        "topology=Explicit(haps: [(x: 0, y: 0)], users: [(x: 5, y: 0)])",
        "channel.fading=Rayleigh",
        &format!("channel.shadowing={shadowing_db}dB"),
        &format!("frames.count={FRAMES}"),
    ])
}

/// The chance that Rayleigh fading takes a link below a threshold this far under its mean.
fn outage(margin_db: f64) -> f64 {
    1.0 - (-(10f64.powf(-margin_db / 10.0))).exp()
}

/// That chance over log-normal shadowing, by the trapezoidal rule.
fn mean_outage(margin_db: f64, shadowing_db: f64) -> f64 {
    let mut total = 0.0;
    for step in -800..=800 {
        let x = f64::from(step) / 100.0;
        let density = (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
        total += density * outage(margin_db + shadowing_db * x) / 100.0;
    }
    total
}

/// The first policy's delivery and the second's lead over it, if they have these two margins.
fn study(spec: &Spec, margins_db: [f64; 2], count: u32, rng: &mut Rng) -> [Estimate; 2] {
    let mut tally = Tally::new(spec, vec!["first".into(), "second".into()]);
    for replication in 0..count {
        let shadow_db = spec.channel.shadowing.0 * normal(rng);
        let first = outage(margins_db[0] + shadow_db);
        let second = outage(margins_db[1] + shadow_db);
        // Both meet the same fades, so the second loses only frames that the first loses.
        let lost = rng.sample(Binomial::new(FRAMES, first).unwrap());
        let also_lost = rng.sample(Binomial::new(lost, second / first).unwrap());
        let run = |policy: usize, lost: u64| RunOutcome {
            pairs: vec![Pair::default(); policy],
            amounts: Amounts {
                offered_bits: FRAMES as f64,
                delivered_bits: (FRAMES - lost) as f64,
                ..Amounts::default()
            },
            ..RunOutcome::default()
        };
        tally.add(Outcome {
            replication,
            runs: vec![run(0, lost), run(1, also_lost)],
            foresight: None,
        });
    }
    let estimator = tally.estimator();
    [
        estimator.value(Measure::Delivery, 0).unwrap(),
        estimator.difference(Measure::Delivery, 1, 0).unwrap(),
    ]
}

#[test]
fn delivery_and_its_difference_are_covered_when_a_few_bad_networks_cause_the_loss() {
    let spec = one_user(8.0);
    let loss = mean_outage(25.0, 8.0);
    let gain = loss - mean_outage(28.0, 8.0);
    let mut rng = Rng::seed_from_u64(3);
    for count in [12, 50] {
        let mut deliveries = 0;
        let mut differences = 0;
        for _ in 0..STUDIES {
            let [delivery, difference] = study(&spec, [25.0, 28.0], count, &mut rng);
            deliveries += usize::from(holds(delivery, 1.0 - loss));
            differences += usize::from(holds(difference, gain));
        }
        println!("{count} replications: {deliveries} and {differences} of {STUDIES} are covered");
        assert!(deliveries.min(differences) >= STUDIES * 9 / 10);
    }
}

#[test]
fn an_ordinary_share_keeps_nearly_the_width_of_its_t_interval() {
    let mut rng = Rng::seed_from_u64(4);
    // Each of 20 users dies with a chance of 12%.
    let deaths = Binomial::new(20, 0.12).unwrap();
    for count in [12, 50] {
        let mut widths = 0.0;
        let mut t_widths = 0.0;
        let mut covered = 0;
        for _ in 0..STUDIES {
            let sums = Sums::of((0..count).map(|_| [rng.sample(deaths) as f64, 20.0]));
            let died = share(sums.sample().unwrap(), one_of(20.0));
            widths += width(died);
            t_widths += width(sums.ratio().unwrap());
            covered += usize::from(holds(died, 0.12));
        }
        assert!(widths < 1.1 * t_widths, "{widths} against {t_widths}");
        assert!(covered >= STUDIES * 93 / 100, "{covered}");
    }
}

#[test]
fn a_whole_network_is_at_stake_on_recorded_gains() {
    let drawn = Stakes::of(&spec_with(&[]));
    let recorded = Stakes::of(&spec_with(&["channel.recorded=(file: \"gains.csv\")"]));
    assert_eq!(drawn.of_users.part, 1.0 / 50.0);
    for stake in [recorded.of_users, recorded.of_time, recorded.of_bits] {
        assert_eq!(stake.part, 1.0);
    }
}

#[test]
fn replications_that_agree_are_believed_unless_they_agree_on_whole_users() {
    let agreed = |value| of_values([value; 12], 4.0);
    assert!(width(agreed(0.513)) < 1e-12);
    assert!(width(agreed(0.5)) > 0.05);
    assert!(agreed(0.004).high >= agreed(0.0).high);
}

#[test]
fn no_interval_leaves_its_range() {
    for seed in 0..150 {
        let study = MadeUp::new(seed);
        let summary = study.summary(&study.names());
        for policy in &summary.policies {
            let lifetime = &policy.lifetime;
            let versus = policy.versus_baseline.clone().unwrap_or_default();
            for (estimate, least, most) in [
                (policy.estimate(Measure::Delivery), 0.0, 1.0),
                (lifetime.died, 0.0, 1.0),
                (lifetime.uptime, 0.0, 1.0),
                (lifetime.frames_survived, 0.0, 100.0),
                (lifetime.time_survived_s, 0.0, 100.0),
                (policy.fairness, 1.0 / 50.0, 1.0),
                (policy.air_time_s, 0.0, f64::INFINITY),
                (versus.delivery_difference, -1.0, 1.0),
                (versus.died_difference, -1.0, 1.0),
                (versus.uptime_difference, -1.0, 1.0),
            ] {
                let Some(Estimate { value, low, high }) = estimate else {
                    continue;
                };
                let ordered = [
                    least,
                    low.unwrap_or(value),
                    value,
                    high.unwrap_or(value),
                    most,
                ];
                assert!(ordered.is_sorted(), "seed {seed}: {ordered:?}");
            }
        }
    }
}
