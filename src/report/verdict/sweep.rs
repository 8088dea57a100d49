//! The verdict of a sweep, whose points have theirs.

use std::cmp::Reverse;

use super::wording::{ONLY_ONE, different_radios, margin_rule};
use crate::stats::{Summary, SweepPoint};
use crate::units::counted;

/// The points of a sweep that have no results, and why.
pub fn failures(points: &[SweepPoint]) -> Vec<String> {
    // Points often fail for one cause, so a few show enough.
    const MOST_NAMED: usize = 5;
    let mut failures = Vec::new();
    for point in points {
        if let Some(error) = &point.error {
            let place = point.place();
            failures.push(format!(
                "{} ({place}) has no results: {error}",
                point.folder
            ));
        }
    }
    if failures.len() > MOST_NAMED {
        let others = counted(failures.len() - MOST_NAMED, "more point");
        failures.truncate(MOST_NAMED);
        failures.push(format!("The same goes for {others}."));
    }
    failures
}

/// The finished points by their winner: the most frequent winner first, and none last.
fn by_winner(points: &[SweepPoint]) -> Vec<Vec<&SweepPoint>> {
    let mut groups: Vec<Vec<&SweepPoint>> = Vec::new();
    for point in points.iter().filter(|point| point.error.is_none()) {
        match groups.iter_mut().find(|won| won[0].winner == point.winner) {
            Some(won) => won.push(point),
            None => groups.push(vec![point]),
        }
    }
    groups.sort_by_key(|won| (won[0].winner.is_none(), Reverse(won.len())));
    groups
}

/// A sentence on the points that have one winner, with the middle one as an example.
fn wins(summary: &Summary, won: &[&SweepPoint]) -> String {
    let count = won.len();
    let total = summary.points.len();
    let example = won[count / 2];
    let Some(name) = &example.winner else {
        let mut sentence = format!("At {count} of {total} points there is no clear winner");
        if summary.policies.iter().all(|own| own.replications == 1) {
            sentence += &format!(": {ONLY_ONE}");
        }
        return sentence + ".";
    };
    let mut sentence = format!("{name} wins at {count} of {total} points.");
    if let Some(verdict) = example.verdict.first() {
        let place = example.place();
        sentence += &match verdict.strip_prefix("There is") {
            Some(rest) => format!(" At {place}, there is{rest}"),
            None => format!(" At {place}, {verdict}"),
        };
    }
    sentence
}

/// Where the margin decides. A sweep may vary it, so it is given for one point.
fn margin(points: &[SweepPoint]) -> Option<String> {
    let mut decided = points.iter().filter_map(|point| {
        let judgement = point.judgement.as_ref()?;
        judgement
            .margin_decides
            .then_some((point, judgement.margin))
    });
    let (first, margin) = decided.next()?;
    Some(format!(
        "The margin decides at {} of {} points. At {}, {}.",
        1 + decided.count(),
        points.len(),
        first.place(),
        margin_rule(margin)
    ))
}

pub fn sentences(summary: &Summary) -> Vec<String> {
    let mut sentences = failures(&summary.points);
    let policies = &summary.policies;
    // With one policy at each point there is nobody to beat.
    if policies.iter().any(|own| own.versus_baseline.is_some()) {
        for won in by_winner(&summary.points) {
            sentences.push(wins(summary, &won));
        }
    }
    let mut points = policies.chunk_by(|a, b| a.point == b.point);
    if let Some(radios) = points.find_map(different_radios) {
        sentences.push(radios);
    }
    if let Some(margin) = margin(&summary.points) {
        sentences.push(margin);
    }
    sentences
}
