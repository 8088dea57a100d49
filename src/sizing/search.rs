//! A scan of the range, then bisection on common random numbers, then a check on networks that the
//! search never saw.

use serde::{Deserialize, Serialize};

use super::goal::{Goal, Standard};
use super::span::Span;
use crate::error::Result;
use crate::stats::Estimate;

/// The most sets of seeds that an answer is sought on, if fresh networks do not confirm it.
const ROUNDS: u32 = 3;

/// How a search ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SizingStatus {
    /// There is an answer.
    Found,
    /// No value that was tried meets the goals.
    NoAnswer,
    /// Every one does, so the limit is outside the range.
    WholeRange,
    /// The values that meet the goals are not all at one end of the range.
    NotMonotone,
    /// The intervals are too wide to show the goals.
    TooFewReplications,
    /// Fresh seeds did not confirm the answer.
    NotConfirmed,
}

/// One value that was tried.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trial {
    /// In SI, or in dB for a range in dB.
    pub value: f64,
    /// The value as a scenario takes it.
    pub text: String,
    /// The seed that it was run with; 0 if it was not run.
    pub seed: u64,
    /// One for each goal. If the goals must be sustained, each is the worse of the run's figure
    /// and the long run's.
    pub figures: Vec<Option<Estimate>>,
    /// Whether it meets every goal.
    pub met: bool,
    /// Why no device can have this value, if none can.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub impossible: Option<String>,
}

/// The outcome of a search, and the trials that led to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// How the search ended.
    pub status: SizingStatus,
    /// The answer, if it was found and confirmed: in SI, or in dB for a range in dB.
    pub value: Option<f64>,
    /// Whether larger values meet the goals, so that the least is sought.
    pub least: Option<bool>,
    /// The trial just inside the limit. With too few replications it is judged by its estimates.
    pub meets: Option<Trial>,
    /// The trial just outside the limit.
    pub fails: Option<Trial>,
    /// The answer on fresh seeds. If nothing is random, it is `meets` again.
    pub confirmation: Option<Trial>,
    /// The fewest replications that could show the hardest goal; `None` if no number would do.
    pub replications_needed: Option<u32>,
    /// In the order in which they were run.
    pub trials: Vec<Trial>,
}

/// What simulating a value gives.
pub enum Measurement {
    Figures {
        seed: u64,
        figures: Vec<Option<Estimate>>,
    },
    /// The reason why no device can have the value.
    Impossible(String),
}

/// How far the figures can be trusted.
#[derive(Clone, Copy)]
pub enum Sampling {
    /// Nothing is random.
    Exact,
    Random {
        replications: u32,
        /// The fewest that could show the goals; `None` if no number could.
        needed: Option<u32>,
    },
}

impl Sampling {
    pub fn replications(self) -> u32 {
        match self {
            Self::Exact => 1,
            Self::Random { replications, .. } => replications,
        }
    }

    fn needed(self) -> Option<u32> {
        match self {
            Self::Exact => Some(1),
            Self::Random { needed, .. } => needed,
        }
    }
}

struct Searcher<'a, F> {
    span: &'a Span,
    goals: &'a [Goal],
    sampling: Sampling,
    /// The worse end of the intervals, unless they are too wide for any value to pass.
    standard: Standard,
    simulate: F,
    finding: Finding,
}

fn meets_all(goals: &[Goal], figures: &[Option<Estimate>], standard: Standard) -> bool {
    goals
        .iter()
        .zip(figures)
        .all(|(goal, &figure)| goal.is_met(figure, standard))
}

impl<F: FnMut(f64, u32) -> Result<Measurement>> Searcher<'_, F> {
    fn trial(&mut self, value: f64, round: u32, standard: Standard) -> Result<Trial> {
        let mut trial = Trial {
            value,
            text: self.span.text(value),
            seed: 0,
            figures: vec![None; self.goals.len()],
            met: false,
            impossible: None,
        };
        match (self.simulate)(value, round)? {
            Measurement::Figures { seed, figures } => {
                trial.seed = seed;
                trial.met = meets_all(self.goals, &figures, standard);
                trial.figures = figures;
            }
            Measurement::Impossible(reason) => trial.impossible = Some(reason),
        }
        self.finding.trials.push(trial.clone());
        Ok(trial)
    }

    fn scan(&mut self) -> Result<Vec<Trial>> {
        for value in self.span.scan() {
            self.trial(value, 0, self.standard)?;
        }
        let trials = &mut self.finding.trials;
        let meets_by_value = |trial: &Trial| meets_all(self.goals, &trial.figures, Standard::Value);
        if !trials.iter().any(|trial| trial.met) && trials.iter().any(meets_by_value) {
            // Only the width of the intervals stands in the way.
            self.standard = Standard::Value;
            for trial in trials.iter_mut() {
                trial.met = meets_by_value(trial);
            }
        }
        Ok(trials.clone())
    }

    /// Narrows the gap between two trials, and returns the last one that meets the goals.
    fn bisect(&mut self, mut meets: Trial, mut fails: Trial, round: u32) -> Result<Trial> {
        while let Some(middle) = self.span.middle(meets.value, fails.value) {
            let trial = self.trial(middle, round, self.standard)?;
            if trial.met {
                meets = trial;
            } else {
                fails = trial;
            }
        }
        self.finding.meets = Some(meets.clone());
        self.finding.fails = Some(fails);
        Ok(meets)
    }

    fn confirm(&mut self, meets: &Trial, round: u32) -> Result<Trial> {
        let fresh = match self.sampling {
            Sampling::Exact => meets.clone(),
            // The worse end is at the limit by design, so a fresh one would miss it half of the
            // time.
            Sampling::Random { .. } => self.trial(meets.value, round, Standard::Value)?,
        };
        self.finding.confirmation = Some(fresh.clone());
        Ok(fresh)
    }

    /// Finds the limit between two neighbours of the scan.
    fn refine(&mut self, mut meets: Trial, mut fails: Trial) -> Result<SizingStatus> {
        let is_least = meets.value > fails.value;
        self.finding.least = Some(is_least);
        let safe_end = if is_least {
            self.span.high
        } else {
            self.span.low
        };
        for round in 0..ROUNDS {
            if round > 0 {
                meets = self.trial(safe_end, round, self.standard)?;
                if !meets.met {
                    break;
                }
            }
            meets = self.bisect(meets, fails, round)?;
            if self.standard == Standard::Value {
                return Ok(SizingStatus::TooFewReplications);
            }
            let fresh = self.confirm(&meets, round + 1)?;
            if fresh.met {
                self.finding.value = Some(meets.value);
                return Ok(SizingStatus::Found);
            }
            fails = fresh;
        }
        Ok(SizingStatus::NotConfirmed)
    }

    fn run(&mut self) -> Result<SizingStatus> {
        let scan = self.scan()?;
        let changes: Vec<_> = scan
            .array_windows()
            .filter(|[one, next]| one.met != next.met)
            .collect();
        match changes[..] {
            [] if !scan[0].met => Ok(SizingStatus::NoAnswer),
            [] if self.standard == Standard::Value => Ok(SizingStatus::TooFewReplications),
            [] => Ok(SizingStatus::WholeRange),
            [[lower, higher]] if higher.met => self.refine(higher.clone(), lower.clone()),
            [[lower, higher]] => self.refine(lower.clone(), higher.clone()),
            _ => Ok(SizingStatus::NotMonotone),
        }
    }
}

/// `simulate` measures a value. Its second argument counts fresh seeds from 0.
pub fn search(
    span: &Span,
    goals: &[Goal],
    sampling: Sampling,
    simulate: impl FnMut(f64, u32) -> Result<Measurement>,
) -> Result<Finding> {
    let needed = sampling.needed();
    let standard = if needed.is_some_and(|needed| sampling.replications() >= needed) {
        Standard::WorseEnd
    } else {
        Standard::Value
    };
    let finding = Finding {
        status: SizingStatus::NoAnswer,
        value: None,
        least: None,
        meets: None,
        fails: None,
        confirmation: None,
        replications_needed: needed,
        trials: Vec::new(),
    };
    let mut searcher = Searcher {
        span,
        goals,
        sampling,
        standard,
        simulate,
        finding,
    };
    searcher.finding.status = searcher.run()?;
    Ok(searcher.finding)
}
