//! Warnings about results that are right, but would mislead without a word.

use std::collections::HashMap;

use crate::scenario::Setting;
use crate::stats::{PolicySummary, Summary};
use crate::units::{listed, percent};

/// The share of frames without time that is worth a warning.
const MANY_TIMELESS: f64 = 0.1;
/// The same for the user-frames that are lost to a backlog, and for the data that is lost.
const MANY_BACKLOGGED: f64 = 0.01;
/// Sending a backlog in parts wakes the radio more often, and can empty a battery. In random trials
/// it raised a policy's delivery reliably only if waking took less than this share of the energy of
/// sending, and backlogs cost it these shares of its user-frames and of its misses.
const CHEAP_WAKING: f64 = 0.02;
const BADLY_BACKLOGGED: f64 = 0.1;
const MOSTLY_BACKLOGGED: f64 = 0.9;

/// The share of the users' spending that their initial charge may pay for, where chargers are compared.
const MUCH_INITIAL_CHARGE: f64 = 0.2;
/// If this share of users has died under such a charger, no longer run is needed to judge it.
const MANY_DIED: f64 = 0.2;

/// "12% under psa and 40% under mpa", for the policies whose share is at least `least`.
fn affected(
    summary: &Summary,
    least: f64,
    share: impl Fn(&PolicySummary) -> f64,
) -> Option<String> {
    let mut shares = Vec::new();
    for policy in &summary.policies {
        if share(policy) >= least {
            shares.push(format!("{} under {}", percent(share(policy)), policy.name));
        }
    }
    (!shares.is_empty()).then(|| listed(&shares, "and"))
}

fn timeless(summary: &Summary) -> Option<String> {
    let share = |policy: &PolicySummary| policy.timeless_frames as f64 / policy.frames as f64;
    let shares = affected(summary, MANY_TIMELESS, share)?;
    Some(format!(
        "no simulated time passes in frames in which nobody sends ({shares}). Nobody charges or \
         dies in them, so the lifetime figures say little; set frames.timing, as in \
         Periodic(100ms)"
    ))
}

/// The part of the energy of sending that wakes the radio.
fn waking_share(policy: &PolicySummary) -> f64 {
    let energy = &policy.energy_j;
    let fixed = energy.wake + energy.acknowledgement;
    if fixed > 0.0 {
        fixed / (fixed + energy.circuit + energy.transmit)
    } else {
        0.0
    }
}

/// The share of user-frames that are lost to a backlog; 0 if the data is only late.
fn backlogged_share(summary: &Summary, policy: &PolicySummary) -> f64 {
    if policy.delivery_ratio > 1.0 - MANY_BACKLOGGED {
        return 0.0;
    }
    policy.backlog_misses as f64 / policy.frames as f64 / summary.users as f64
}

fn backlog_advice(summary: &Summary) -> String {
    // The batch is the same for every policy, so waking must be cheap for them all.
    let waking = summary
        .policies
        .iter()
        .map(waking_share)
        .fold(0.0, f64::max);
    if waking >= CHEAP_WAKING {
        return format!(
            "Sending it in parts may deliver less, since waking takes up to {} of the energy of \
             sending",
            percent(waking)
        );
    }
    let mut helped = Vec::new();
    for policy in &summary.policies {
        let misses: u64 = policy.misses.values().sum();
        let is_main_cause = policy.backlog_misses as f64 > MOSTLY_BACKLOGGED * misses as f64;
        if is_main_cause && backlogged_share(summary, policy) > BADLY_BACKLOGGED {
            helped.push(&policy.name);
        }
    }
    if helped.is_empty() {
        return "It is not a large or main cause of loss, so sending it in parts may not help"
            .to_owned();
    }
    format!(
        "For {}, send it in parts with --set traffic.undelivered.batch=AsMuchAsFits, and keep a \
         battery.reserve so that this does not empty a battery",
        listed(&helped, "and")
    )
}

fn backlog(summary: &Summary) -> Option<String> {
    let shares = affected(summary, MANY_BACKLOGGED, |policy| {
        backlogged_share(summary, policy)
    })?;
    Some(format!(
        "a user's backlog is often too large to be sent in one frame, although one packet would \
         fit ({shares}). {}",
        backlog_advice(summary)
    ))
}

/// A policy that chose to send nothing keeps everyone alive, which looks like a merit.
fn silent(policy: &PolicySummary) -> Option<String> {
    let passed_over = policy.misses.get("passed_over").copied().unwrap_or(0);
    if passed_over == 0 || policy.bits.delivered > 0.0 || policy.energy_j.transmit > 0.0 {
        return None;
    }
    Some(format!(
        "{} never sent anything: it ended its frames while users could still send. `frugal` and \
         `adaptive` do that to save energy, and a policy of your own by returning None",
        policy.name
    ))
}

/// The share of the users' spending that their initial charge paid for; 0 under the constant charger.
fn paid_from_stores(policy: &PolicySummary) -> f64 {
    let energy = &policy.energy_j;
    let is_chosen = policy
        .charger
        .as_ref()
        .is_some_and(|own| own.name != "Constant");
    if !is_chosen || energy.spent == 0.0 {
        return 0.0;
    }
    1.0 - (energy.harvested - energy.spilled) / energy.spent
}

/// A charger that lets the stores run down seems to need little power.
fn lives_on_stores(summary: &Summary) -> Option<String> {
    let shares = affected(summary, MUCH_INITIAL_CHARGE, paid_from_stores)?;
    let mut most_initial = 0.0f64;
    let mut most_died = 0.0f64;
    for policy in &summary.policies {
        let paid = paid_from_stores(policy);
        if paid >= MUCH_INITIAL_CHARGE {
            // A longer run may use up what is left, too.
            let left = policy.energy_j.stored.max(0.0) / policy.energy_j.spent;
            most_initial = most_initial.max(paid + left);
            most_died = most_died.max(policy.lifetime.died.unwrap_or_default().value);
        }
    }
    let outlook = if most_died >= MANY_DIED {
        format!(
            "Up to {} of users died even so; give them more power",
            percent(most_died)
        )
    } else {
        let frames = (f64::from(summary.frames) * most_initial / MUCH_INITIAL_CHARGE).ceil();
        format!(
            "In a longer run it may need more power, or let users die; use {frames} frames or more"
        )
    };
    Some(format!(
        "much of what users spent came from their initial charge ({shares}), so the radiated \
         power may mislead. {outlook}"
    ))
}

fn of_point(summary: &Summary) -> Vec<String> {
    let of_study = [
        timeless(summary),
        backlog(summary),
        lives_on_stores(summary),
    ];
    let of_policies = summary.policies.iter().map(silent);
    of_study.into_iter().chain(of_policies).flatten().collect()
}

/// Whether the points that differ only along the axis all have the same figures.
fn changes_nothing(summary: &Summary, axis: &[Setting]) -> bool {
    let is_on_axis = |setting: &Setting| axis.iter().any(|own| own.path == setting.path);
    let without_point = |policy: &PolicySummary| PolicySummary {
        point: None,
        ..policy.clone()
    };
    let mut first_of_line = HashMap::new();
    let mut has_compared = false;
    for policies in summary.policies.chunk_by(|a, b| a.point == b.point) {
        let index = policies[0].point;
        let Some(point) = index.and_then(|index| summary.points.get(index)) else {
            return false;
        };
        let others = point.settings.iter().filter(|setting| !is_on_axis(setting));
        let line: Vec<_> = others.map(|setting| &setting.text).collect();
        let figures: Vec<_> = policies.iter().map(without_point).collect();
        let Some(first) = first_of_line.get(&line) else {
            first_of_line.insert(line, figures);
            continue;
        };
        if *first != figures {
            return false;
        }
        has_compared = true;
    }
    has_compared
}

fn of_sweep(summary: &Summary) -> Vec<String> {
    let mut warnings = Vec::new();
    for axis in summary.points[0].settings.chunk_by(|_, next| next.paired) {
        if changes_nothing(summary, axis) {
            let paths: Vec<_> = axis.iter().map(|setting| setting.path.as_str()).collect();
            warnings.push(format!(
                "sweeping {} changes nothing for these policies: every value gives the same \
                 results",
                paths.join(" with ")
            ));
        }
    }
    let points = summary.points.iter();
    let warned: Vec<_> = points.filter(|point| !point.warnings.is_empty()).collect();
    if let Some(first) = warned.first() {
        for warning in &first.warnings {
            warnings.push(format!("at {}: {warning}", first.place()));
        }
    }
    if warned.len() > 1 {
        let count = warned.len();
        let total = summary.points.len();
        warnings.push(format!(
            "{count} of {total} points have such warnings; summary.json lists them"
        ));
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
