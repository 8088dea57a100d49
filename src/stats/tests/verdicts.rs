//! Who wins between two policies.

use super::summarise;
use crate::model::radio::Rate;
use crate::power::testing::assert_close;
use crate::stats::contest::{Contest, Gap};
use crate::stats::judgement::judge;
use crate::stats::released_rate::released_rate;
use crate::stats::{Estimate, Judgement, Lead, Margin, Measure, Ruling, RunOutcome};

fn kill(run: &mut RunOutcome, users: usize) {
    run.users_died = users as u32;
    run.deaths = users as u64;
}

#[test]
fn the_winner_is_named_only_if_its_lead_is_significant() {
    let clear = summarise(100, |_| 0.75, |_, _, _| {});
    assert_eq!(clear.winner.as_deref(), Some("second"));
    assert_close(clear.judgement.unwrap().leads[0].by.value, 0.25, 1e-12);
    let unclear = summarise(100, |run| [0.5, 1.9][run % 2], |_, _, _| {});
    assert_eq!(unclear.winner, None);
    assert_eq!(unclear.judgement.unwrap().ruling, Ruling::Tie);
}

#[test]
fn a_policy_does_not_win_by_leaving_users_out_or_by_killing_them() {
    let lose = |_, policy, run: &mut RunOutcome| run.amounts.delivered_bits -= 0.2 * policy as f64;
    let lossy = summarise(100, |_| 0.5, lose);
    assert_eq!(lossy.winner.as_deref(), Some("first"));
    let deadly = summarise(100, |_| 0.5, |_, policy, run| kill(run, 5 * policy));
    assert_eq!(deadly.winner.as_deref(), Some("first"));
}

#[test]
fn a_difference_below_the_margin_does_not_decide_however_significant() {
    let lose = |_, policy, run: &mut RunOutcome| run.amounts.delivered_bits -= 0.09 * policy as f64;
    let lossy = summarise(100, |_| 0.5, lose);
    assert_eq!(lossy.winner.as_deref(), Some("second"));
    assert!(lossy.judgement.unwrap().margin_decides);
    let winner = |ratio: f64| summarise(100, |_| ratio, |_, _, _| {}).winner;
    assert_eq!(winner(0.991), None);
    assert_eq!(winner(0.989).as_deref(), Some("second"));
}

#[test]
fn a_small_gain_does_not_win_against_a_large_loss_that_may_be_chance() {
    let fail_once = |replication, policy, run: &mut RunOutcome| {
        if replication == 0 && policy == 1 {
            run.amounts.delivered_bits = 0.0;
        }
    };
    let judgement = summarise(10, |_| 0.98, fail_once).judgement.unwrap();
    assert_eq!(judgement.ruling, Ruling::Tie);
    assert_eq!(judgement.leader.as_deref(), Some("first"));
}

#[test]
fn silence_is_a_trade_off() {
    let silent_or_deadly = |_, policy, run: &mut RunOutcome| {
        if policy == 0 {
            run.amounts.delivered_bits = 0.0;
        } else {
            kill(run, 5);
        }
    };
    let judgement = summarise(100, |_| 1.0, silent_or_deadly).judgement.unwrap();
    assert_eq!(judgement.ruling, Ruling::TradeOff);
    assert_eq!(judgement.non_dominated, ["second", "first"]);
}

#[test]
fn a_chance_gap_in_deaths_does_not_decide() {
    // 0.2 points, which is above the margin.
    let kill_once = |replication, policy, run: &mut RunOutcome| {
        if replication == 0 {
            kill(run, 10 * policy);
        }
    };
    let summary = summarise(100, |_| 0.5, kill_once);
    assert_eq!(summary.winner.as_deref(), Some("second"));
}

#[test]
fn a_gap_in_deaths_that_has_no_interval_is_not_taken_for_chance() {
    let ratio = |replication| 0.5 + 0.01 * replication as f64;
    let few = summarise(3, ratio, |_, policy, run| kill(run, policy));
    assert_eq!(few.winner, None);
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
fn a_difference_of_just_the_margin_decides() {
    let lose = |_, policy, run: &mut RunOutcome| run.amounts.delivered_bits -= 0.1 * policy as f64;
    assert_eq!(
        summarise(100, |_| 0.5, lose).winner.as_deref(),
        Some("first")
    );
}

/// Among policies with these scores on each measure, of which higher is better. Every gap has an
/// interval of half its size.
fn judge_scores(measures: &[Measure], scores: &[&[f64]]) -> Judgement {
    let gap = |measure, policy: usize, rival: usize| {
        let place = measures.iter().position(|&own| own == measure)?;
        let size = scores[policy][place] - scores[rival][place];
        let by = Estimate {
            value: size,
            low: Some(size - size.abs() / 2.0),
            high: Some(size + size.abs() / 2.0),
        };
        Some(Gap { by, size })
    };
    let contest = Contest::new(scores.len(), measures.to_vec(), Margin::USUAL, gap);
    let names: Vec<_> = (0..scores.len()).map(|policy| policy.to_string()).collect();
    judge(&contest, &names)
}

#[test]
fn a_saving_of_power_is_a_share_of_the_greater_power() {
    let judgement = judge_scores(&[Measure::Radiated], &[&[4f64.ln()], &[0.0]]);
    let saved = judgement.leads[0].by;
    assert_close(saved.value, 0.75, 1e-12);
    assert_close(saved.low.unwrap(), 0.5, 1e-12);
    assert_close(saved.high.unwrap(), 0.875, 1e-12);
}

#[test]
fn a_win_on_length_alone_is_told_even_if_a_beaten_policy_is_shorter() {
    let measures = [Measure::Delivery, Measure::Length];
    let judgement = judge_scores(&measures, &[&[1.0, 0.2], &[1.0, 0.0], &[0.5, 0.9]]);
    assert_eq!(judgement.leader.as_deref(), Some("0"));
    let is_the_win = |lead: &Lead| lead.measure == Measure::Length && lead.behind == "1";
    assert!(judgement.leads.iter().any(is_the_win), "{judgement:?}");
}

#[test]
fn a_tie_is_led_by_the_policy_that_seems_to_cost_less_whatever_the_order() {
    for (ratios, leader) in [([0.1, 3.0], "second"), ([0.3, 10.0], "first")] {
        let summary = summarise(4, |run| ratios[run % 2], |_, _, _| {});
        let judgement = summary.judgement.unwrap();
        assert_eq!(judgement.ruling, Ruling::Tie);
        assert_eq!(judgement.leader.as_deref(), Some(leader));
    }
}

#[test]
fn the_worst_policy_is_told_of_only_if_it_is_twice_as_far_behind_as_the_closest() {
    let behind = |closest: f64| {
        let judgement = judge_scores(&[Measure::Delivery], &[&[1.0], &[closest], &[0.94]]);
        let leads = judgement.leads.into_iter();
        leads.map(|lead| lead.behind).collect::<Vec<_>>()
    };
    assert_eq!(behind(0.96), ["1"]);
    assert_eq!(behind(0.98), ["2", "1"]);
}

#[test]
fn a_winners_large_gain_is_told_before_its_small_cost() {
    let measures = [Measure::Delivery, Measure::Length];
    let judgement = judge_scores(&measures, &[&[1.0, 0.0], &[0.5, 0.1]]);
    let told: Vec<_> = judgement.leads.iter().map(|lead| lead.measure).collect();
    assert_eq!(told, measures);
}
