//! Warnings about results that are right, but would mislead without a word.

use std::collections::HashMap;

use crate::scenario::Setting;
use crate::stats::{PolicySummary, Summary};
use crate::units::{listed, percent};

/// The share of frames without time, and of user-frames lost to a backlog, that is worth a warning.
const MANY_TIMELESS: f64 = 0.1;
const MANY_JAMMED: f64 = 0.01;

/// "12% under psa and 40% under mpa", for the policies whose share is at least `least`.
fn affected(
    summary: &Summary,
    least: f64,
    share: impl Fn(&PolicySummary) -> f64,
) -> Option<String> {
    let many = summary
        .policies
        .iter()
        .filter(|policy| share(policy) >= least);
    let shares: Vec<_> = many
        .map(|policy| format!("{} under {}", percent(share(policy)), policy.name))
        .collect();
    (!shares.is_empty()).then(|| listed(&shares, "and"))
}

/// A policy that chose to send nothing keeps everyone alive, which looks like a merit.
fn silent(policy: &PolicySummary) -> Option<String> {
    let has_passed_over = policy
        .misses
        .get("passed_over")
        .is_some_and(|&count| count > 0);
    (has_passed_over && policy.bits.delivered == 0.0 && policy.energy_j.transmit == 0.0).then(|| {
        format!(
            "{} never sent anything: it ended its frames while users could still send. A policy that returns None ends \
             the frame",
            policy.name
        )
    })
}

fn of_point(summary: &Summary) -> Vec<String> {
    let per_frame = |count: u64, policy: &PolicySummary| count as f64 / policy.frames as f64;
    let timeless = affected(summary, MANY_TIMELESS, |policy| per_frame(policy.timeless_frames, policy)).map(|shares| {
        format!(
            "no simulated time passes in frames in which nobody sends ({shares}). Nobody charges or dies in them, so the \
             lifetime figures say little; set frames.timing, as in Periodic(100ms)"
        )
    });
    let jammed = affected(summary, MANY_JAMMED, |policy| {
        per_frame(policy.backlog_misses, policy) / summary.users as f64
    });
    let jammed = jammed.map(|shares| {
        format!(
            "a user's backlog is often too large to be sent in one frame, although one packet would fit ({shares}). Set \
             traffic.undelivered.batch to AsMuchAsFits, or to a small number"
        )
    });
    timeless
        .into_iter()
        .chain(jammed)
        .chain(summary.policies.iter().filter_map(silent))
        .collect()
}

/// Whether the points that differ only along the axis all have the same figures.
fn changes_nothing(summary: &Summary, axis: &[Setting]) -> bool {
    let mut first_of_line = HashMap::new();
    let mut compared = false;
    for policies in summary.policies.chunk_by(|a, b| a.point == b.point) {
        let Some(point) = policies[0]
            .point
            .and_then(|index| summary.points.get(index))
        else {
            return false;
        };
        let others: Vec<_> = point
            .settings
            .iter()
            .filter(|setting| axis.iter().all(|own| own.path != setting.path))
            .map(|setting| &setting.text)
            .collect();
        let figures: Vec<_> = policies
            .iter()
            .map(|policy| PolicySummary {
                point: None,
                ..policy.clone()
            })
            .collect();
        match first_of_line.get(&others) {
            Some(first) if *first != figures => return false,
            Some(_) => compared = true,
            None => drop(first_of_line.insert(others, figures)),
        }
    }
    compared
}

fn of_sweep(summary: &Summary) -> Vec<String> {
    let axes = summary.points[0]
        .settings
        .chunk_by(|_, next| next.paired)
        .filter(|axis| changes_nothing(summary, axis));
    let warning = |axis: &[Setting]| {
        let paths: Vec<_> = axis.iter().map(|setting| setting.path.as_str()).collect();
        format!(
            "sweeping {} changes nothing for these policies: every value gives the same results",
            paths.join(" with ")
        )
    };
    let mut warnings: Vec<_> = axes.map(warning).collect();
    let mut warned = summary
        .points
        .iter()
        .filter(|point| !point.warnings.is_empty());
    if let Some(first) = warned.next() {
        let count = 1 + warned.count();
        let total = summary.points.len();
        warnings.extend(
            first
                .warnings
                .iter()
                .map(|warning| format!("at {}: {warning}", first.place())),
        );
        warnings.extend((count > 1).then(|| {
            format!("{count} of {total} points have such warnings; summary.json lists them")
        }));
    }
    warnings
}

/// The warnings of a point, or of a sweep whose points have theirs.
pub fn warnings(summary: &Summary) -> Vec<String> {
    if summary.points.is_empty() {
        of_point(summary)
    } else {
        of_sweep(summary)
    }
}
