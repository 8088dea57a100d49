//! Tests of the statistics, by subject, and what they share.

mod intervals;
mod shares;
mod survival;
mod verdicts;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::distribution::Lengths;
use super::outcome::{Amounts, LogSum, Pair, RunOutcome};
use super::testing::spec_with;
use super::{Outcome, Summary, Tally};
use crate::model::random::Rng;

fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

fn lengths(values: impl IntoIterator<Item = f64>) -> Lengths {
    let mut lengths = Lengths::default();
    for value in values {
        lengths.add(value);
    }
    lengths
}

/// A run whose frames have these lengths, and that delivers everything.
fn run_of(lengths_s: &[f64]) -> RunOutcome {
    let frames = lengths_s.len() as u32;
    RunOutcome {
        frames,
        lengths: lengths(lengths_s.iter().copied()),
        length_sum_s: lengths_s.iter().sum(),
        log_length: LogSum {
            sum: lengths_s.iter().map(|length_s| length_s.ln()).sum(),
            count: frames,
        },
        amounts: Amounts {
            offered_bits: 100.0,
            delivered_bits: 100.0,
            ..Amounts::default()
        },
        ..RunOutcome::default()
    }
}

/// The runs of two policies on one network.
fn paired(first_s: &[f64], second_s: &[f64]) -> Vec<RunOutcome> {
    let first = run_of(first_s);
    let mut second = run_of(second_s);
    second.pairs.push(Pair {
        ratio: LogSum {
            sum: second.log_length.sum - first.log_length.sum,
            count: second.frames,
        },
        frames: second.frames,
        ..Pair::default()
    });
    vec![first, second]
}

/// Summarises single frames in which the first policy takes 1 s and the second `ratio` times that.
/// `adjust` gets the replication, the policy and its run.
fn summarise(
    replications: usize,
    ratio: impl Fn(usize) -> f64,
    adjust: impl Fn(usize, usize, &mut RunOutcome),
) -> Summary {
    let spec = spec_with(&[]);
    let mut tally = Tally::new(&spec, vec!["first".into(), "second".into()]);
    for replication in 0..replications {
        let mut runs = paired(&[1.0], &[ratio(replication)]);
        for (policy, run) in runs.iter_mut().enumerate() {
            adjust(replication, policy, run);
        }
        tally.add(Outcome {
            replication: replication as u32,
            runs,
            foresight: None,
        });
    }
    tally.summary()
}
