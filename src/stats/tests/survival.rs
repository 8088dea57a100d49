//! Times to an event.

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;

use crate::model::random::Rng;
use crate::power::testing::assert_close;
use crate::stats::Survival;
use crate::stats::survival::{EventTime, kaplan_meier};

#[test]
fn kaplan_meier_matches_scipy_on_the_leukaemia_trial() {
    // Weeks of remission in the 6-MP arm of Freireich et al. (1963), and scipy.stats.ecdf with
    // log-log intervals.
    let relapsed = [6, 6, 6, 7, 10, 13, 16, 22, 23];
    let censored = [6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35];
    let expected = [
        [6.0, 0.857142857, 0.619717955, 0.951551748],
        [7.0, 0.806722689, 0.563146565, 0.922809019],
        [10.0, 0.752941176, 0.503199511, 0.889361835],
        [13.0, 0.690196078, 0.431610222, 0.849065963],
        [16.0, 0.62745098, 0.367510856, 0.804912189],
        [22.0, 0.537815126, 0.267778937, 0.746790718],
        [23.0, 0.448179272, 0.188052006, 0.680142628],
    ];
    let time = |week: u32, is_event| EventTime {
        time_s: week.into(),
        is_event,
    };
    let relapsed = relapsed.into_iter().map(|week| time(week, true));
    let curve = kaplan_meier(relapsed.chain(censored.map(|week| time(week, false))));
    assert_eq!(curve.len(), expected.len());
    for (step, [time_s, share, low, high]) in curve.iter().zip(expected) {
        assert_eq!(step.time_s, time_s);
        assert_close(step.share, share, 1e-8);
        assert_close(step.low, low, 1e-8);
        assert_close(step.high, high, 1e-8);
    }
}

#[test]
fn runs_that_end_at_different_times_give_only_what_is_certain_of_the_median() {
    let mut runs = [
        (None, 1.0),
        (None, 2.0),
        (Some(3.0), 9.0),
        (None, 4.0),
        (None, 465.0),
    ];
    let bracketed = Survival::estimate(runs.into_iter());
    assert_eq!(bracketed.median_s, None);
    assert_eq!(bracketed.median_at_least_s, Some(3.0));
    assert_eq!([bracketed.events, bracketed.censored], [1, 4]);
    assert_eq!(bracketed.watched_s, Some(1.0));
    assert!(bracketed.curve.is_empty());

    runs[0] = (Some(1.0), 9.0);
    runs[1] = (Some(2.0), 9.0);
    let known = Survival::estimate(runs.into_iter());
    assert_eq!(known.median_s, Some(3.0));
    assert_eq!(known.curve.len(), 3);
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
fn the_survival_band_and_the_medians_interval_cover_the_truth() {
    const END_S: f64 = 1.5;
    let mut rng = Rng::seed_from_u64(9);
    let mut bands = 0;
    let mut medians = 0;
    for _ in 0..2000 {
        let runs = (0..50).map(|_| {
            let event_s: f64 = rng.sample(Exp1);
            ((event_s < END_S).then_some(event_s), END_S)
        });
        let survival = Survival::estimate(runs);
        let mut steps = survival.curve.iter();
        let at_one = steps.rfind(|step| step.time_s <= 1.0).unwrap();
        bands += i32::from((at_one.low..=at_one.high).contains(&(-1.0f64).exp()));
        let low_s = survival.median_low_s.unwrap();
        let high_s = survival.median_high_s.unwrap_or(f64::INFINITY);
        medians += i32::from((low_s..=high_s).contains(&2f64.ln()));
    }
    for covered in [bands, medians] {
        assert!((1860..=1950).contains(&covered), "{bands}, {medians}");
    }
}
