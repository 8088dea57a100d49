use std::collections::BTreeSet;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::sentences;
use crate::model::random::Rng;
use crate::report::tables::{TextTable, tables};
use crate::stats::testing::MadeUp;

/// How each claim is worded, the columns that could contradict it, and whether more is better in them.
const CLAIMS: [(&str, &str, bool); 10] = [
    ("{} has a higher throughput than {}", "network", true),
    (
        "{} has a higher weighted throughput than {}",
        "weighted",
        true,
    ),
    (
        "The worst user gets more under {} than under {}",
        "worst user",
        true,
    ),
    ("Uptime is higher under {} than under {}", "uptime", true),
    (
        "Fewer users die under {} than under {}",
        "users died",
        false,
    ),
    (
        "The first death comes later under {} than under {}",
        "mean time survived",
        true,
    ),
    (
        "{} survives more frames than {}",
        "mean frames survived",
        true,
    ),
    ("{} delivers more than {}", "delivered", true),
    ("{} has shorter schedules than {}", "length ratio", false),
    ("{} uses less air time than {}", "air time ratio", false),
];

/// A cell's value without its interval. The baseline has no row of ratios.
fn cell(tables: &[TextTable], header: &str, policy: &str) -> String {
    let (table, column) = tables
        .iter()
        .find_map(|table| {
            Some((
                table,
                table.headers.iter().position(|found| found == header)?,
            ))
        })
        .unwrap();
    let text = table
        .rows
        .iter()
        .find(|row| row[0] == policy)
        .map_or("1", |row| &row[column]);
    text.split(" [")
        .next()
        .unwrap()
        .trim_end_matches(" ?")
        .to_owned()
}

fn value(cell: &str) -> f64 {
    let (number, symbol) = crate::units::split_number(cell.trim_start_matches(['<', '>'])).unwrap();
    crate::units::Unit::find(&symbol).map_or(number, |unit| unit.to_si(number))
}

/// Checks every claim that the sentences make against the tables, and returns their columns.
fn check_claims(
    sentences: &[String],
    tables: &[TextTable],
    names: &[(String, usize)],
) -> Vec<&'static str> {
    let pairs = || {
        names
            .iter()
            .flat_map(|one| names.iter().map(move |other| (&one.0, &other.0)))
    };
    let mut checked = Vec::new();
    for sentence in sentences {
        let mut claims = CLAIMS
            .iter()
            .flat_map(|claim| pairs().map(move |pair| (claim, pair)));
        let made = claims.find(|((wording, ..), (one, other))| {
            sentence.contains(&wording.replacen("{}", one, 1).replacen("{}", other, 1))
        });
        let Some((&(_, header, more_is_better), (ahead, behind))) = made else {
            assert!(sentence.starts_with("There is no "), "{sentence}");
            continue;
        };
        let [own, other] = [ahead, behind].map(|policy| cell(tables, header, policy));
        assert!(
            if more_is_better {
                value(&own) >= value(&other)
            } else {
                value(&own) <= value(&other)
            },
            "{sentence}"
        );
        assert!(
            header.ends_with("ratio") || sentence.contains(&format!("{own} against {other}")),
            "{sentence}"
        );
        checked.push(header);
    }
    checked
}

#[test]
fn no_sentence_contradicts_the_tables_and_neither_order_nor_a_copy_changes_the_winner() {
    let mut columns = BTreeSet::new();
    let mut rulings = BTreeSet::new();
    for seed in 0..600 {
        let study = MadeUp::new(seed);
        let mut rng = Rng::seed_from_u64(seed);
        let mut policies = study.names();
        let summary = study.summary(&policies);
        let judgement = summary.judgement.as_ref().unwrap();
        columns.extend(check_claims(
            &sentences(&summary),
            &tables(&summary),
            &policies,
        ));
        rulings.insert(format!("{:?}", judgement.ruling));
        let beaten = |lead: &&crate::stats::Lead| lead.significant && lead.measure.is_essential();
        assert!(
            judgement
                .leads
                .iter()
                .filter(beaten)
                .all(|lead| Some(&lead.behind) != summary.winner.as_ref())
        );

        policies.shuffle(&mut rng);
        assert_eq!(
            study.summary(&policies).winner,
            summary.winner,
            "seed {seed}"
        );
        let loser = policies
            .iter()
            .find(|(name, _)| Some(name) != summary.winner.as_ref())
            .unwrap()
            .1;
        policies.push(("copy".to_owned(), loser));
        policies.shuffle(&mut rng);
        let larger = study.summary(&policies);
        assert_eq!(larger.winner, summary.winner, "seed {seed}");
        check_claims(&sentences(&larger), &tables(&larger), &policies);
    }
    assert_eq!((columns.len(), rulings.len()), (CLAIMS.len(), 3));
}
