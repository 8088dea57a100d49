//! The search, on responses that are given as formulas.

use super::goal::Goal;
use super::search::{Finding, Measurement, Sampling, SizingStatus, search};
use super::span::Span;
use crate::stats::Estimate;

/// The replications that the made-up studies need.
const NEEDED: u32 = 6;

/// Sizes for an uptime of 50%, which is `response` of the value and the round, give or take
/// `margin`. A response that is not a number is an impossible device.
fn size(find: &str, replications: u32, margin: f64, response: impl Fn(f64, u32) -> f64) -> Finding {
    let goals = Goal::parse_all(&["uptime>=50%".to_owned()]).unwrap();
    let simulate = |value, round| {
        let value = response(value, round);
        if value.is_nan() {
            return Ok(Measurement::Impossible("too small".to_owned()));
        }
        let figure = Estimate {
            value,
            low: Some(value - margin),
            high: Some(value + margin),
        };
        Ok(Measurement::Figures {
            seed: round.into(),
            figures: vec![Some(figure)],
        })
    };
    let sampling = Sampling::Random {
        replications,
        needed: Some(NEEDED),
    };
    search(&Span::parse(find).unwrap(), &goals, sampling, simulate).unwrap()
}

#[test]
fn the_answer_is_within_two_percent_on_the_cautious_side() {
    for limit in [1.3e-6, 9.99e-6, 1.01e-5, 4e-4] {
        let rising = size("x=1uJ..1mJ", 10, 0.1, |value, _| 0.6 * value / limit);
        let falling = size("x=0..1mJ", 10, 0.1, |value, _| 0.6 * limit / value);
        for margin in [
            rising.value.unwrap() / limit,
            limit / falling.value.unwrap(),
        ] {
            assert!((1.0 - 1e-9..=1.02).contains(&margin), "{limit}: {margin}");
        }
    }
    let falling = |value, _| 0.5 - (value + 97.3);
    let level = size("x=Relative(-140dB..-60dB)", 10, 0.0, falling);
    assert!((-97.39..=-97.3).contains(&level.value.unwrap()));
    assert!(level.meets.unwrap().text.starts_with("Relative(-97.3"));
}

#[test]
fn every_way_of_having_no_answer_is_told_apart() {
    let status = |replications, margin, response: fn(f64, u32) -> f64| {
        let finding = size("x=1..100", replications, margin, response);
        assert_eq!(finding.value, None);
        finding.status
    };
    assert_eq!(status(10, 0.1, |_, _| 0.2), SizingStatus::NoAnswer);
    assert_eq!(status(10, 0.1, |_, _| 0.9), SizingStatus::WholeRange);
    assert_eq!(
        status(10, 0.1, |value, _| f64::from((5.0..30.0).contains(&value))),
        SizingStatus::NotMonotone
    );
    assert_eq!(
        status(5, 0.1, |value, _| value / 100.0),
        SizingStatus::TooFewReplications
    );
    assert_eq!(
        status(10, 0.6, |value, _| value / 100.0),
        SizingStatus::TooFewReplications
    );
    let only_at_first = |value: f64, round| if round == 0 { value / 100.0 } else { 0.1 };
    assert_eq!(status(10, 0.1, only_at_first), SizingStatus::NotConfirmed);
}

#[test]
fn an_answer_that_was_luck_is_sought_again_on_the_fresh_networks() {
    let finding = size("x=1..100", 10, 0.1, |value, round| {
        value / if round == 0 { 20.0 } else { 100.0 }
    });
    assert!((60.0..61.3).contains(&finding.value.unwrap()));
    assert_eq!(finding.confirmation.unwrap().seed, 2);
}

#[test]
fn the_limit_may_be_where_the_device_becomes_impossible() {
    let finding = size("x=1..100", 10, 0.1, |value, _| (value - 7.0).sqrt() + 1.0);
    assert!((7.0..=7.14).contains(&finding.value.unwrap()));
    assert_eq!(finding.fails.unwrap().impossible.unwrap(), "too small");
}
