//! The rules that every verdict follows, on made-up studies. They are checked against the tables
//! and the policies' own figures, and not against the judgement's workings.

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::sentences;
use crate::model::random::Rng;
use crate::report::tables::{TextTable, tables};
use crate::stats::testing::MadeUp;
use crate::stats::{Judgement, Lead, Measure, PolicySummary, Ruling, Summary};
use crate::units::{Unit, split_number};

/// How a claim is worded, the column that could contradict it, and whether more is better there.
struct Claim {
    wording: &'static str,
    header: &'static str,
    more_is_better: bool,
}

const fn claim(wording: &'static str, header: &'static str, more_is_better: bool) -> Claim {
    Claim {
        wording,
        header,
        more_is_better,
    }
}

const CLAIMS: [Claim; 10] = [
    claim("A has a higher throughput than B", "network", true),
    claim(
        "A has a higher weighted throughput than B",
        "weighted",
        true,
    ),
    claim(
        "The worst user gets more under A than under B",
        "worst user",
        true,
    ),
    claim("Uptime is higher under A than under B", "uptime", true),
    claim("Fewer users die under A than under B", "users died", false),
    claim(
        "The first death comes later under A than under B",
        "mean time survived",
        true,
    ),
    claim(
        "A survives more frames than B",
        "mean frames survived",
        true,
    ),
    claim("A delivers more than B", "delivered", true),
    claim("A has shorter schedules than B", "length ratio", false),
    claim("A uses less air time than B", "air time ratio", false),
];

/// A cell's text without its interval. The baseline has no row of ratios.
fn cell<'a>(tables: &'a [TextTable], header: &str, policy: &str) -> &'a str {
    for table in tables {
        if let Some(column) = table.headers.iter().position(|found| found == header) {
            let row = table.rows.iter().find(|row| row[0] == policy);
            let text = row.map_or("1", |row| &row[column]);
            return text.split(" [").next().unwrap().trim_end_matches(" ?");
        }
    }
    panic!("no table has the column {header}")
}

fn value(cell: &str) -> f64 {
    let (number, symbol) = split_number(cell.trim_start_matches(['<', '>'])).unwrap();
    Unit::find(&symbol).map_or(number, |unit| unit.to_si(number))
}

/// The policies that a text names, in its order.
fn named<'a>(text: &str, summary: &'a Summary) -> Vec<&'a PolicySummary> {
    let words = text.split(|letter: char| !letter.is_alphanumeric());
    words
        .filter_map(|word| summary.policies.iter().find(|policy| policy.name == word))
        .collect()
}

/// Checks every claim that the sentences make against the tables, and returns their columns.
fn check_claims(summary: &Summary, sentences: &[String]) -> Vec<&'static str> {
    let tables = tables(summary);
    let mut checked = Vec::new();
    for sentence in sentences.iter().flat_map(|text| text.split(". ")) {
        let is_no_claim = [
            "There is no ",
            "Unbeaten: ",
            "The margin ",
            "The policies use ",
        ]
        .iter()
        .any(|start| sentence.starts_with(start));
        if is_no_claim || sentence.contains(" is the winner") {
            continue;
        }
        let policies = named(sentence, summary);
        let ahead = &policies[0].name;
        let behind = &policies[1].name;
        let is_made = |claim: &&Claim| {
            sentence.starts_with(&claim.wording.replace('A', ahead).replace('B', behind))
        };
        let claim = CLAIMS.iter().find(is_made).expect(sentence);
        let own = cell(&tables, claim.header, ahead);
        let other = cell(&tables, claim.header, behind);
        if claim.more_is_better {
            assert!(value(own) >= value(other), "{sentence}");
        } else {
            assert!(value(own) <= value(other), "{sentence}");
        }
        if !claim.header.ends_with("ratio") {
            assert!(
                sentence.contains(&format!("{own} against {other}")),
                "{sentence}"
            );
        }
        checked.push(claim.header);
    }
    checked
}

/// How far one policy's estimate is ahead of another's: in points of a share, or relatively.
fn lead_of(measure: Measure, own: &PolicySummary, other: &PolicySummary) -> f64 {
    let own = own.estimate(measure).unwrap().value;
    let other = other.estimate(measure).unwrap().value;
    match measure {
        Measure::Died => other - own,
        Measure::Uptime | Measure::Delivery => own - other,
        _ => (own - other) / own.max(other),
    }
}

/// A lead's size, from the two policies' figures. A time has no figure for the same users.
fn size(lead: &Lead, summary: &Summary) -> f64 {
    if !lead.measure.is_essential() {
        return lead.by.value;
    }
    let policy = |name| named(name, summary)[0];
    lead_of(lead.measure, policy(&lead.ahead), policy(&lead.behind))
}

/// A point of a share weighs as much as 10% of another measure.
fn weight(lead: &Lead, summary: &Summary) -> f64 {
    size(lead, summary) * if lead.measure.is_share() { 10.0 } else { 1.0 }
}

fn essentials(judgement: &Judgement) -> impl Iterator<Item = Measure> {
    let measures = judgement.measures.iter().copied();
    measures.filter(|measure| measure.is_essential())
}

/// Whether the policy is behind another by the margin, and ahead of none.
fn is_worst(policy: &PolicySummary, summary: &Summary, judgement: &Judgement) -> bool {
    let mut is_behind = false;
    for measure in essentials(judgement) {
        let margin = (judgement.margin.on(measure) - 1e-8).max(1e-8);
        for other in &summary.policies {
            if lead_of(measure, policy, other) >= margin {
                return false;
            }
            is_behind |= lead_of(measure, other, policy) >= margin;
        }
    }
    is_behind
}

fn check_leads(summary: &Summary, judgement: &Judgement) {
    let is_of_leader = |name: &String| Some(name) == judgement.leader.as_ref();
    for (place, lead) in judgement.leads.iter().enumerate() {
        assert!(size(lead, summary) >= judgement.margin.on(lead.measure) - 1e-8);
        if lead.significant && lead.measure.is_essential() {
            assert!(!is_of_leader(&lead.behind), "the leader gives something up");
        }
        if is_of_leader(&lead.behind) {
            let earlier = judgement.leads[..place].iter();
            for gain in earlier.filter(|gain| is_of_leader(&gain.ahead)) {
                assert!(weight(gain, summary) >= weight(lead, summary) - 1e-9);
            }
        }
    }
    // However far a policy is behind the leader, a gap of at least half of that is told.
    let Some(leader) = &judgement.leader else {
        return;
    };
    let leader = named(leader, summary)[0];
    for measure in essentials(judgement) {
        let told = judgement
            .leads
            .iter()
            .filter(|lead| lead.measure == measure);
        let told = told.map(|lead| size(lead, summary)).fold(0.0, f64::max);
        for other in &summary.policies {
            let gap = lead_of(measure, leader, other);
            let is_untold = gap > judgement.margin.on(measure) + 1e-8 && gap > 2.0 * told + 1e-8;
            assert!(!is_untold, "{measure:?} against {}", other.name);
        }
    }
}

/// A trade-off names every policy that is not behind one other on all of its estimates.
fn check_trade_off(summary: &Summary, judgement: &Judgement, opening: &str) {
    let listed = named(opening, summary);
    assert!(
        listed
            .iter()
            .map(|own| &own.name)
            .eq(&judgement.non_dominated)
    );
    let ruling = opening.split(". ").next().unwrap();
    assert!(ruling.contains(" and "), "{opening}");
    for lead in judgement.leads.iter().filter(|lead| lead.significant) {
        let ahead = named(&lead.ahead, summary)[0];
        let behind = named(&lead.behind, summary)[0];
        if essentials(judgement).all(|measure| lead_of(measure, ahead, behind) >= 0.0) {
            assert!(!judgement.non_dominated.contains(&lead.behind), "{opening}");
        }
    }
}

/// Checks every rule, and returns the cases that the study is an example of.
fn check(summary: &Summary) -> Vec<&'static str> {
    let judgement = summary.judgement.as_ref().unwrap();
    let sentences = sentences(summary);
    let text = sentences.join("\n");
    // Shown if a rule fails.
    println!("{text}\n");
    let mut cases = check_claims(summary, &sentences);
    assert!(!is_worst(named(&text, summary)[0], summary, judgement));
    check_leads(summary, judgement);
    cases.push(match judgement.ruling {
        Ruling::Winner if text.starts_with("There is no sig") => "a winner with worse estimates",
        Ruling::Winner if text.contains("at a cost") => "a winner at a cost",
        Ruling::Winner => "a winner",
        Ruling::Tie => "a tie",
        Ruling::TradeOff => {
            check_trade_off(summary, judgement, &sentences[0]);
            "a trade-off"
        }
    });
    let policies = &summary.policies;
    let radios_differ = policies.iter().any(|own| own.rate != policies[0].rate);
    assert_eq!(text.contains("use different radios"), radios_differ);
    assert_eq!(
        text.contains("The margin decides"),
        judgement.margin_decides
    );
    if judgement.margin_decides {
        cases.push("the margin decides");
    }
    cases
}

#[test]
fn every_verdict_follows_the_rules_and_neither_order_nor_a_copy_changes_the_winner() {
    let mut cases = BTreeSet::new();
    for seed in 0..600 {
        println!("seed {seed}");
        let mut study = MadeUp::new(seed);
        let mut rng = Rng::seed_from_u64(seed);
        let mut policies = study.names();
        let summary = study.summary(&policies);
        cases.extend(check(&summary));

        policies.shuffle(&mut rng);
        let mut losers = policies.iter();
        let loser = losers.find(|(name, _)| Some(name) != summary.winner.as_ref());
        policies.push(("copy".to_owned(), loser.unwrap().1));
        policies.shuffle(&mut rng);
        let larger = study.summary(&policies);
        assert_eq!(larger.winner, summary.winner);
        cases.extend(check(&larger));

        study.remove_margin();
        let strict = study.summary(&study.names());
        assert!(!strict.judgement.as_ref().unwrap().margin_decides);
        assert!(strict.winner == summary.winner || summary.judgement.unwrap().margin_decides);
    }
    assert_eq!(cases.len(), CLAIMS.len() + 6, "{cases:?}");
}
