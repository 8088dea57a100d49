//! The verdict's sentences, for given figures.

use serde_json::json;

use super::sentences;
use super::wording::{comparison, different_radios, margin_rule};
use crate::model::radio::Rate;
use crate::stats::testing::MadeUp;
use crate::stats::{
    BoundRatio, Estimate, Judgement, Lead, Margin, Measure, PolicySummary, Ruling, Summary,
    SweepPoint,
};

fn estimate(value: f64, low: f64, high: f64) -> Estimate {
    Estimate {
        value,
        low: Some(low),
        high: Some(high),
    }
}

fn policy(name: &str, delivery_ratio: f64) -> PolicySummary {
    PolicySummary {
        name: name.to_owned(),
        replications: 5,
        frames: 200,
        delivery_ratio,
        ..PolicySummary::default()
    }
}

fn study(policies: Vec<PolicySummary>) -> Summary {
    Summary {
        policies,
        ..Summary::default()
    }
}

fn lead(measure: Measure, by: Estimate) -> Lead {
    Lead {
        measure,
        ahead: "a".to_owned(),
        behind: "b".to_owned(),
        by,
        significant: by.exceeds(0.0),
    }
}

fn judgement(ruling: Ruling, leader: &str, leads: Vec<Lead>) -> Judgement {
    Judgement {
        ruling,
        measures: vec![Measure::Died, Measure::Delivery, Measure::Length],
        leader: Some(leader.to_owned()),
        unbeaten: vec!["b".to_owned()],
        non_dominated: Vec::new(),
        leads,
        margin: Margin::USUAL,
        margin_decides: false,
    }
}

#[test]
fn a_comparison_gives_both_figures_and_the_gap_in_its_own_unit() {
    let mut policies = [policy("a", 0.9), policy("b", 0.87)];
    for (own, (died, power_w)) in policies.iter_mut().zip([(0.1, 3.0), (0.2, 4.0)]) {
        own.lifetime.died = Some(estimate(died, 0.0, 1.0));
        own.lifetime.frames_survived = Some(estimate(100.0 / power_w, 0.0, 50.0));
        own.radiated_w = Some(estimate(power_w, 0.0, 5.0));
    }
    for (measure, by, ending) in [
        (
            Measure::Delivery,
            estimate(0.03, 0.01, 0.05),
            "90% against 87%, a difference of 3 points (95% interval 1 to 5).",
        ),
        (
            Measure::Died,
            estimate(0.1, 0.1, 0.1),
            "10% against 20%, a difference of 10 points (the same in every replication).",
        ),
        (
            Measure::Died,
            estimate(0.1, -0.1, 0.3),
            "10% against 20% died, a difference of 10 points (95% interval -10 to 30).",
        ),
        (
            Measure::Length,
            estimate(0.25, 0.2, 0.3),
            "a saves 25% (95% interval 20% to 30%).",
        ),
        (
            Measure::Radiated,
            estimate(0.25, 0.2, 0.3),
            "3 W against 4 W, a saving of 25% (95% interval 20% to 30%).",
        ),
        (
            Measure::FramesSurvived,
            estimate(8.0, 7.0, 9.0),
            "against 25 frames on average before the first death, a difference of 8 frames (95% interval 7 to 9).",
        ),
    ] {
        let sentence = comparison(&lead(measure, by), &policies);
        assert!(sentence.replace(".0%", "%").ends_with(ending), "{sentence}");
        assert_eq!(sentence.contains("no significant"), !by.exceeds(0.0));
    }
    assert!(margin_rule(Margin::USUAL).contains("0.1 points in a share, or 1% in another"));
}

#[test]
fn the_opening_tells_a_clear_win_from_a_costly_one_a_tie_and_a_trade_off() {
    let opening = |ruling, leader, low| {
        let leads = vec![lead(Measure::Length, estimate(0.2, low, 0.3))];
        let mut summary = study(vec![policy("a", 1.0), policy("b", 1.0)]);
        summary.judgement = Some(judgement(ruling, leader, leads));
        sentences(&summary).remove(0)
    };
    assert!(opening(Ruling::Winner, "a", 0.1).starts_with("a is the winner. a has shorter"));
    assert!(
        opening(Ruling::Winner, "b", 0.1).starts_with("b is the winner, at a cost. a has shorter")
    );
    assert!(opening(Ruling::Winner, "b", -0.1).ends_with("). b is the winner."));
    assert!(
        opening(Ruling::Tie, "a", -0.1)
            .ends_with("survival, delivery and schedule length, a is not clearly better than b.")
    );
    assert_eq!(
        opening(Ruling::TradeOff, "a", 0.1),
        "There is no winner, but a trade-off between schedule length."
    );
}

#[test]
fn a_proof_rounds_its_saving_up_and_says_which_frames_it_covers() {
    let proof = |ratio, frames| {
        let mut own = policy("a", 1.0);
        own.versus_bound = Some(BoundRatio {
            ratio: estimate(ratio, ratio, ratio),
            frames,
            worst: Some(1.25),
        });
        sentences(&study(vec![own])).get(1).cloned()
    };
    // 1 - 1/1.5 is 33.33%.
    assert_eq!(
        proof(1.5, 200).unwrap(),
        "Proved for a: no schedule is more than 33.4% shorter on average, or more than 20.0% in any one frame."
    );
    assert!(proof(1.0, 50).unwrap().contains(
        "% of frames in which it served everyone: no schedule is more than 0.0% shorter"
    ));
    assert!(proof(1.0, 50).unwrap().contains("in the 25"));
    assert_eq!(proof(0.999, 200), None);
}

#[test]
fn a_policy_alone_is_described_and_a_precision_is_met_or_not() {
    let mut own = policy("a", 0.5);
    own.schedule_length_s.median = 2e-3;
    let mut summary = study(vec![own]);
    summary.replications = 7;
    summary.precision =
        serde_json::from_value(json!({"target": 0.05, "reached": 0.06, "met": false})).unwrap();
    let said = sentences(&summary);
    assert!(
        said[0].starts_with("a has a median schedule length of 2 ms, and delivers 50"),
        "{said:?}"
    );
    assert!(
        said[1].contains("not met at the cap of 7 replications"),
        "{said:?}"
    );
}

fn point(seed: usize, winner: Option<&str>) -> SweepPoint {
    let settings = json!([{"path": "seed", "text": seed.to_string(), "value": null, "unit": ""}]);
    let point = json!({"folder": format!("p{seed}"), "settings": settings, "winner": winner, "verdict": ["it is so."]});
    serde_json::from_value(point).unwrap()
}

#[test]
fn a_sweep_counts_each_winners_points_and_quotes_the_middle_one() {
    let made_up = MadeUp::new(0);
    let mut summary = made_up.summary(&made_up.names());
    for own in &mut summary.policies {
        own.rate = None;
        own.replications = 5;
    }
    let winners = [
        None,
        Some("b"),
        Some("a"),
        None,
        Some("a"),
        None,
        Some("a"),
        None,
    ];
    summary.points = (0..)
        .zip(winners)
        .map(|(seed, winner)| point(seed, winner))
        .collect();
    for place in [2, 4] {
        let mut decided = judgement(Ruling::Winner, "a", Vec::new());
        decided.margin_decides = true;
        summary.points[place].judgement = Some(decided);
    }
    let said = sentences(&summary);
    assert_eq!(
        said[..3],
        [
            "a wins at 3 of 8 points. At seed = 4, it is so.",
            "b wins at 1 of 8 points. At seed = 1, it is so.",
            "At 4 of 8 points there is no clear winner.",
        ]
    );
    assert!(said[3].starts_with("The margin decides at 2 of 8 points. At seed = 2,"));
}

#[test]
fn a_sweep_tells_of_different_radios_only_if_they_meet_at_one_point() {
    let tells = |rates: [Rate; 4]| {
        let mut summary = Summary {
            points: vec![point(0, None), point(1, None)],
            ..Summary::default()
        };
        for (place, rate) in rates.into_iter().enumerate() {
            summary.policies.push(PolicySummary {
                point: Some(place / 2),
                rate: Some(rate),
                ..policy(["a", "b"][place % 2], 1.0)
            });
        }
        sentences(&summary).concat().contains("different radios")
    };
    assert!(tells([
        Rate::Constant,
        Rate::Continuous,
        Rate::Continuous,
        Rate::Continuous
    ]));
    assert!(!tells([
        Rate::Constant,
        Rate::Constant,
        Rate::Continuous,
        Rate::Continuous
    ]));
}

#[test]
fn a_sweep_names_five_points_that_failed_and_counts_the_others() {
    let said = |count| {
        let failed = |seed| SweepPoint {
            error: Some("no disk".to_owned()),
            ..point(seed, None)
        };
        sentences(&Summary {
            points: (0..count).map(failed).collect(),
            ..Summary::default()
        })
    };
    assert_eq!(said(5).len(), 5);
    assert_eq!(
        said(7)[4..],
        [
            "p4 (seed = 4) has no results: no disk",
            "The same goes for 2 more points."
        ]
    );
}

#[test]
fn the_verdict_on_one_policy_tells_of_deaths() {
    let mut own = policy("a", 0.5);
    own.lifetime.died = Some(estimate(0.25, 0.1, 0.4));
    assert!(sentences(&study(vec![own.clone()]))[0].ends_with("delivers 50.0%."));
    own.lifetime.deaths = 3;
    assert!(sentences(&study(vec![own]))[0].ends_with("Of the users, 25.0% die."));
}

#[test]
fn each_radio_is_named_with_the_policies_that_use_it() {
    let mut policies = [policy("a", 1.0), policy("b", 1.0), policy("c", 1.0)];
    for (own, rate) in policies
        .iter_mut()
        .zip([Rate::Continuous, Rate::Constant, Rate::Continuous])
    {
        own.rate = Some(rate);
    }
    let sentence = different_radios(&policies).unwrap();
    assert!(
        sentence.ends_with("Shannon's rate for a and c; the constant rate for b."),
        "{sentence}"
    );
}
