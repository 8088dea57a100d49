//! What each release changed about the outcome of a replication, so that old and new outcomes are
//! never summed as if they were alike.
//!
//! A journal's heading records a revision. To make a change known to `--resume` and `merge`, add an
//! entry to [`REVISIONS`] with the next number.

use crate::model::traffic::Undelivered;
use crate::policy::split_options;
use crate::power::LARGE_GROUP;
use crate::scenario::Spec;
use crate::stats::Summary;
use crate::syntax::{Origin, parse_typed};

/// What a change means for the outcomes that were stored before it.
#[derive(Clone, Copy)]
pub enum Earlier {
    /// They lack some figures. Most are then left out of a summary by themselves, and this function
    /// removes the rest.
    Incomplete(fn(&mut Summary)),
    /// They define a figure that only marks comparisons in a slightly different way.
    Inexact,
    /// They are right for their release, but cannot be summed with later ones.
    Different,
    Wrong,
}

pub struct Revision {
    /// All the changes of one release may share a number.
    pub number: u32,
    pub affects: fn(&Spec) -> bool,
    pub earlier: Earlier,
    /// It follows "wpcn-sim VERSION".
    pub what: &'static str,
}

/// The number of the changes that 0.2.0 made. That release did not record all of them.
pub const OF_SECOND_RELEASE: u32 = 1;
const OF_THIRD_RELEASE: u32 = 2;

const REVISIONS: &[Revision] = &[
    Revision {
        number: OF_SECOND_RELEASE,
        affects: has_changed_search,
        earlier: Earlier::Different,
        what: "gave other schedules under `search`",
    },
    Revision {
        number: OF_SECOND_RELEASE,
        affects: |spec| spec.frames.stop_at_first_death,
        earlier: Earlier::Wrong,
        what: "did not see a first miss that came after the death that stopped a run",
    },
    Revision {
        number: OF_SECOND_RELEASE,
        affects: |spec| spec.period_s().is_none() && spec.frames.count > 1,
        earlier: Earlier::Different,
        what: "did not record the frame of a death, by which survival is compared when frames \
               are back to back",
    },
    Revision {
        number: OF_SECOND_RELEASE,
        affects: |spec| spec.traffic.undelivered != Undelivered::Drop,
        earlier: Earlier::Inexact,
        what: "took two policies to serve the same users if they missed the same, which can \
               differ when there are queues (`different_users`)",
    },
    Revision {
        number: OF_SECOND_RELEASE,
        affects: |_| true,
        earlier: Earlier::Incomplete(forget_figures_of_second_release),
        what: "did not record air time, radiated energy, uptime, outages, the worst user, the \
               worst gap to the bound, lengths for the same users, or what the warnings about \
               backlogs and empty frames need",
    },
    Revision {
        number: OF_THIRD_RELEASE,
        affects: |spec| {
            spec.policies
                .iter()
                .any(|policy| is_named(&policy.0, "adaptive"))
        },
        earlier: Earlier::Different,
        what: "had another rule for `adaptive`, which discarded data that it had the energy for",
    },
];

/// `policy` is its text in the scenario, with any options.
fn is_named(policy: &str, name: &str) -> bool {
    let (own, _) = split_options(policy);
    own.eq_ignore_ascii_case(name)
}

/// Since 0.2.0, `search` serves more users under a deadline or a net drain, does more at a high
/// effort, and aims its moves in a large network.
fn has_changed_search(spec: &Spec) -> bool {
    const HIGH_EFFORT: f64 = 100.0;
    let effort = |policy: &str| {
        let (_, options) = split_options(policy);
        let mut options = parse_typed(options, &Origin::typed("policies")).ok()?;
        options.take("effort")?.read::<f64>().ok()
    };
    let affects_any_effort = || {
        let devices = spec.devices();
        spec.period_s().is_some()
            || devices.types.iter().any(|kind| kind.draws.idle_w > 0.0)
            || spec.topology.cell_count() >= LARGE_GROUP
    };
    spec.policies
        .iter()
        .filter(|policy| is_named(&policy.0, "search"))
        .any(|policy| effort(&policy.0) >= Some(HIGH_EFFORT) || affects_any_effort())
}

/// Counts and extremes would otherwise be those of the later replications alone.
fn forget_figures_of_second_release(summary: &mut Summary) {
    for policy in &mut summary.policies {
        policy.backlog_misses = 0;
        policy.timeless_frames = 0;
        if let Some(bound) = &mut policy.versus_bound {
            bound.worst = None;
        }
    }
}

/// The changes after `number` that affect a study.
pub fn since(number: u32, spec: &Spec) -> impl Iterator<Item = &'static Revision> {
    REVISIONS
        .iter()
        .filter(move |revision| revision.number > number && (revision.affects)(spec))
}

/// The number of the last change that affects a study.
pub fn current(spec: &Spec) -> u32 {
    let numbers = since(0, spec).map(|revision| revision.number);
    numbers.max().unwrap_or(0)
}

/// Removes the figures that outcomes of revision `number` lack from a summary that includes some.
pub fn forget_unrecorded(number: u32, spec: &Spec, summary: &mut Summary) {
    for revision in since(number, spec) {
        if let Earlier::Incomplete(forget) = revision.earlier {
            forget(summary);
        }
    }
}

/// Whether outcomes of revision `old`, which `version` wrote, may be summed with those of `new`.
/// It gives notes on what the sum then lacks, or the reason against it.
pub fn compare(version: &str, old: u32, new: u32, spec: &Spec) -> Result<Vec<String>, String> {
    if old.max(new) > current(spec) {
        return Err("a later release of wpcn-sim computes its results differently".to_owned());
    }
    let mut notes = Vec::new();
    for revision in since(old, spec) {
        let fact = format!("wpcn-sim {version} {}", revision.what);
        match revision.earlier {
            Earlier::Incomplete(_) => notes.push(format!(
                "note: {fact}. These are left out; run the whole study again to get them"
            )),
            Earlier::Inexact => notes.push(format!(
                "note: {fact}. Run the whole study again if that figure matters"
            )),
            Earlier::Different if revision.number > new => {}
            Earlier::Different | Earlier::Wrong => return Err(fact),
        }
    }
    Ok(notes)
}
