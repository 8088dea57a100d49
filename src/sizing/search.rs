//! A scan of the range, then bisection on common random numbers, then a check on networks that the search never saw.

use serde::{Deserialize, Serialize};

use super::goal::Goal;
use super::span::Span;
use crate::error::Result;
use crate::stats::Estimate;

/// How often an answer that fresh networks do not bear out is sought again on them.
const ROUNDS: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SizingStatus {
    Found,
    /// No value that was tried meets the goals.
    NoAnswer,
    /// Every one does, so the limit is outside the range.
    WholeRange,
    NotMonotone,
    TooFewReplications,
    NotConfirmed,
}

/// One simulation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub value: f64,
    pub text: String,
    pub seed: u64,
    /// One for each goal.
    pub figures: Vec<Option<Estimate>>,
    pub met: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub status: SizingStatus,
    /// Only if it was found and confirmed.
    pub value: Option<f64>,
    /// Whether larger values meet the goals, so that the least is sought.
    pub least: Option<bool>,
    /// The trials on the two sides of the limit. With too few replications they are judged by their estimates.
    pub meets: Option<Trial>,
    pub fails: Option<Trial>,
    pub confirmation: Option<Trial>,
    /// What the hardest goal needs; `None` if no number would do.
    pub replications_needed: Option<u32>,
    /// In the order in which they were run.
    pub trials: Vec<Trial>,
}

struct Searcher<'a, F> {
    span: &'a Span,
    goals: &'a [Goal],
    simulate: F,
    trials: Vec<Trial>,
}

impl<F: FnMut(f64, u32) -> Result<(u64, Vec<Option<Estimate>>)>> Searcher<'_, F> {
    fn meets(&self, figures: &[Option<Estimate>], cautious: bool) -> bool {
        self.goals
            .iter()
            .zip(figures)
            .all(|(goal, &figure)| goal.is_met(figure, cautious))
    }

    fn trial(&mut self, value: f64, round: u32, cautious: bool) -> Result<Trial> {
        let (seed, figures) = (self.simulate)(value, round)?;
        let trial = Trial {
            value,
            text: self.span.text(value),
            seed,
            met: self.meets(&figures, cautious),
            figures,
        };
        self.trials.push(trial.clone());
        Ok(trial)
    }

    fn bisect(
        &mut self,
        mut meets: Trial,
        mut fails: Trial,
        round: u32,
        cautious: bool,
    ) -> Result<(Trial, Trial)> {
        while let Some(middle) = self.span.middle(meets.value, fails.value) {
            let trial = self.trial(middle, round, cautious)?;
            let side = if trial.met { &mut meets } else { &mut fails };
            *side = trial;
        }
        Ok((meets, fails))
    }

    fn run(&mut self, finding: &mut Finding, mut cautious: bool) -> Result<SizingStatus> {
        let mut scan = self
            .span
            .scan()
            .into_iter()
            .map(|value| self.trial(value, 0, cautious))
            .collect::<Result<Vec<_>>>()?;
        if cautious
            && !scan.iter().any(|trial| trial.met)
            && scan.iter().any(|trial| self.meets(&trial.figures, false))
        {
            // Only the width of the intervals stands in the way.
            cautious = false;
            for at in 0..scan.len() {
                scan[at].met = self.meets(&scan[at].figures, false);
            }
            self.trials.clone_from(&scan);
        }
        let changes: Vec<_> = scan
            .windows(2)
            .filter(|pair| pair[0].met != pair[1].met)
            .collect();
        let pair = match changes[..] {
            [] if !scan[0].met => return Ok(SizingStatus::NoAnswer),
            [] if cautious => return Ok(SizingStatus::WholeRange),
            [] => return Ok(SizingStatus::TooFewReplications),
            [pair] => pair,
            _ => return Ok(SizingStatus::NotMonotone),
        };
        let least = pair[1].met;
        finding.least = Some(least);
        let mut meets = pair[usize::from(least)].clone();
        let mut fails = pair[usize::from(!least)].clone();
        for round in 0..ROUNDS {
            (meets, fails) = self.bisect(meets, fails, round, cautious)?;
            finding.meets = Some(meets.clone());
            finding.fails = Some(fails.clone());
            if !cautious {
                return Ok(SizingStatus::TooFewReplications);
            }
            // The cautious end is at the limit by design, so a second one would miss it half of the time.
            let fresh = finding
                .confirmation
                .insert(self.trial(meets.value, round + 1, false)?)
                .clone();
            if fresh.met {
                finding.value = Some(meets.value);
                return Ok(SizingStatus::Found);
            }
            if round + 1 < ROUNDS {
                meets = self.trial(
                    if least { self.span.high } else { self.span.low },
                    round + 1,
                    true,
                )?;
                fails = fresh;
            }
            if !meets.met {
                break;
            }
        }
        Ok(SizingStatus::NotConfirmed)
    }
}

/// `simulate` gives the seed and each goal's figure for a value. Its second argument counts fresh seeds from 0.
pub fn search(
    span: &Span,
    goals: &[Goal],
    replications: u32,
    simulate: impl FnMut(f64, u32) -> Result<(u64, Vec<Option<Estimate>>)>,
) -> Result<Finding> {
    let needed = goals.iter().try_fold(1, |most: u32, goal| {
        Some(most.max(goal.least_replications()?))
    });
    let (value, least, meets, fails, confirmation, trials) = Default::default();
    let mut finding = Finding {
        status: SizingStatus::NoAnswer,
        value,
        least,
        meets,
        fails,
        confirmation,
        replications_needed: needed,
        trials,
    };
    let mut searcher = Searcher {
        span,
        goals,
        simulate,
        trials: Vec::new(),
    };
    let status = searcher.run(
        &mut finding,
        needed.is_some_and(|needed| replications >= needed),
    )?;
    Ok(Finding {
        status,
        trials: searcher.trials,
        ..finding
    })
}
