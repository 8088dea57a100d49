//! Who won, as data. `report::verdict` puts it into words.

use serde::{Deserialize, Serialize};

use super::contest::{Contest, Pairing};
use super::interval::Estimate;
use super::measure::{Margin, Measure};
use super::reasons;

/// The kind of answer that a study has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ruling {
    /// One policy beats every other.
    Winner,
    /// A policy gives nothing up, but is not shown to beat all of the others.
    Tie,
    /// Every policy is behind another on survival or on delivery.
    TradeOff,
}

/// One policy ahead of another on one measure, by at least the margin.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lead {
    /// What they are compared on.
    pub measure: Measure,
    /// The policy with the better estimate.
    pub ahead: String,
    /// The other one.
    pub behind: String,
    /// The difference. For length and air time it is the share saved, in frames in which both
    /// served the same users. For radiated power it is the share saved too.
    pub by: Estimate,
    /// Whether the interval of the difference leaves out zero.
    pub significant: bool,
}

/// The verdict as data.
///
/// A policy is *better* on a measure if its lead is significant and reaches the margin. It *beats*
/// another if it is better on something, and is not worse on survival or delivery.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Judgement {
    /// Whether there is a winner.
    pub ruling: Ruling,
    /// What the policies were compared on, the most important first.
    pub measures: Vec<Measure>,
    /// The winner. In a tie, the one with the best estimates of those that give nothing up.
    pub leader: Option<String>,
    /// The policies that the leader does not beat.
    pub unbeaten: Vec<String>,
    /// In a trade-off, the policies that no other beats, with the best estimates first.
    #[serde(default)]
    pub non_dominated: Vec<String>,
    /// The comparisons that explain the ruling, the largest first.
    pub leads: Vec<Lead>,
    /// The least differences that counted.
    #[serde(default)]
    pub margin: Margin,
    /// Whether significance alone would have given another answer.
    #[serde(default)]
    pub margin_decides: bool,
}

/// A ruling, with the policies by their indices.
enum IndexedRuling {
    Winner(usize),
    Tie { leader: usize, unbeaten: Vec<usize> },
    TradeOff { non_dominated: Vec<usize> },
}

fn unbeaten_by(contest: &Contest, policy: usize) -> Vec<usize> {
    let rivals = contest.policies().filter(|&rival| rival != policy);
    rivals
        .filter(|&rival| !contest.beats(policy, rival))
        .collect()
}

/// The policies, with the best estimates first. Where those are within the margin of each other,
/// the one that beats more comes first, and then the one that costs less.
fn ranking(contest: &Contest) -> Vec<usize> {
    let key = |policy| {
        let is_worst = contest.has_worst_estimates(policy);
        let unbeaten = unbeaten_by(contest, policy).len();
        let costs = contest.measures.iter().filter(|own| !own.is_essential());
        let cost_lag = costs.map(|&cost| contest.lag(cost, policy)).sum();
        [
            is_worst.into(),
            contest.total_lag(policy),
            unbeaten as f64,
            cost_lag,
        ]
    };
    let keys: Vec<_> = contest.policies().map(key).collect();
    let mut policies: Vec<_> = contest.policies().collect();
    // One stable sort for each key, the least important first.
    for place in (0..keys[0].len()).rev() {
        policies.sort_by(|&a, &b| keys[a][place].total_cmp(&keys[b][place]));
    }
    policies
}

fn answer(contest: &Contest) -> IndexedRuling {
    let mut policies = contest.policies();
    if let Some(winner) = policies.find(|&policy| unbeaten_by(contest, policy).is_empty()) {
        return IndexedRuling::Winner(winner);
    }
    let ranking = ranking(contest);
    let mut contenders = ranking.clone();
    // Such a policy may escape defeat merely because its results vary so much.
    contenders.retain(|&policy| !contest.has_worst_estimates(policy));
    let gives_nothing_up = |policy| {
        !contest
            .on_essentials(policy)
            .any(|own| contest.concedes(own))
    };
    if let Some(&leader) = contenders.iter().find(|&&policy| gives_nothing_up(policy)) {
        let unbeaten = unbeaten_by(contest, leader);
        return IndexedRuling::Tie { leader, unbeaten };
    }
    let mut non_dominated = ranking;
    non_dominated.retain(|&policy| !contenders.iter().any(|&rival| contest.beats(rival, policy)));
    // The contenders can beat each other in a circle, and then none can be named.
    if !non_dominated
        .iter()
        .any(|policy| contenders.contains(policy))
    {
        non_dominated.clear();
    }
    IndexedRuling::TradeOff { non_dominated }
}

/// Whether the answer would be another without a margin, apart from the order of its policies.
fn margin_decides(contest: &Contest, with_margin: &IndexedRuling) -> bool {
    let mut strict = contest.clone();
    strict.margin = Margin::default();
    let named = |answer: &IndexedRuling| {
        let mut policies = match answer {
            IndexedRuling::Winner(winner) => vec![*winner],
            IndexedRuling::Tie { leader, unbeaten } => [&[*leader], &unbeaten[..]].concat(),
            IndexedRuling::TradeOff { non_dominated } => non_dominated.clone(),
        };
        policies.sort_unstable();
        (std::mem::discriminant(answer), policies)
    };
    named(&answer(&strict)) != named(with_margin)
}

fn lead(contest: &Contest, names: &[String], pairing: Pairing) -> Option<Lead> {
    let gap = contest.gap(pairing)?.by;
    let by = if pairing.measure.is_essential() {
        gap
    } else if pairing.measure == Measure::Radiated {
        // Both ends are shares of the greater power, since the lesser may be 0.
        gap.map(|log| (-log.abs()).exp_m1().copysign(log))
    } else {
        gap.map(|log| -(-log).exp_m1())
    };
    Some(Lead {
        measure: pairing.measure,
        ahead: names[pairing.policy].clone(),
        behind: names[pairing.rival].clone(),
        by,
        significant: gap.exceeds(0.0),
    })
}

/// Rules on the policies with these names.
pub fn judge(contest: &Contest, names: &[String]) -> Judgement {
    let named = |policies: &[usize]| policies.iter().map(|&at| names[at].clone()).collect();
    let answer = answer(contest);
    let mut judgement = Judgement {
        ruling: Ruling::TradeOff,
        measures: contest.measures.clone(),
        leader: None,
        unbeaten: Vec::new(),
        non_dominated: Vec::new(),
        leads: Vec::new(),
        margin: contest.margin,
        margin_decides: margin_decides(contest, &answer),
    };
    let pairings = match answer {
        IndexedRuling::Winner(winner) => {
            judgement.ruling = Ruling::Winner;
            judgement.leader = Some(names[winner].clone());
            reasons::for_winner(contest, winner)
        }
        IndexedRuling::Tie { leader, unbeaten } => {
            judgement.ruling = Ruling::Tie;
            judgement.leader = Some(names[leader].clone());
            judgement.unbeaten = named(&unbeaten);
            reasons::for_leader(contest, leader)
        }
        IndexedRuling::TradeOff { non_dominated } => {
            judgement.non_dominated = named(&non_dominated);
            reasons::for_trade_off(contest, &non_dominated)
        }
    };
    judgement.leads = pairings
        .into_iter()
        .filter_map(|pairing| lead(contest, names, pairing))
        .collect();
    judgement
}
