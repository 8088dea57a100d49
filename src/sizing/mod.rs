//! Finds the value of one field at which goals are just met. It yields data; `report::sizing` words it.

mod goal;
mod search;
mod span;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::runner::shard::Shard;
use crate::runner::{Job, Threads, summarise};
use crate::scenario::{Draft, Loader, Scenario, Setting};
pub use goal::{Goal, Metric};
pub use search::{Finding, SizingStatus, Trial};
use span::Span;

/// The contents of `size.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Answers {
    pub name: String,
    pub program_version: String,
    pub path: String,
    /// Of `value`: an SI unit, a level in dB, or nothing.
    pub unit: String,
    /// The first answer's.
    pub value: Option<f64>,
    pub status: SizingStatus,
    pub goals: Vec<Goal>,
    /// One for each point of a sweep and each policy.
    pub answers: Vec<Answer>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub policy: String,
    pub settings: Vec<Setting>,
    pub replications: u32,
    /// In the trial that confirms the answer or, if the whole range meets the goals, in the one that delivers least.
    #[serde(default)]
    pub service: Option<Service>,
    #[serde(flatten)]
    pub finding: Finding,
}

/// Whether the users that are on also send. A goal on survival alone is met by users that never do.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Service {
    pub delivery_ratio: f64,
    pub uptime: f64,
}

/// One policy at one point of a sweep.
struct Case {
    settings: Vec<Setting>,
    draft: Draft,
    policy: usize,
}

/// A checked question, ready to be searched.
pub struct Question {
    span: Span,
    goals: Vec<Goal>,
    cases: Vec<Case>,
}

impl Question {
    /// Checks every scenario of the first scan. Notes and warnings go to the loader.
    pub fn new(
        mut draft: Draft,
        find: &str,
        goals: &[String],
        vary: &[String],
        loader: &mut Loader,
    ) -> Result<Self> {
        let mut span = Span::parse(find)?;
        let goals = Goal::parse_all(goals)?;
        if span.path == "battery.capacity" && draft.starts_full_by_amount() {
            draft.set_by("size", "battery.initial", "100%")?;
            loader.notes.push(
                "the batteries start full at every capacity, as they do in the scenario".to_owned(),
            );
        }
        // A sweep refuses to replace what an option has set.
        span.applied(&draft, span.low)?.grid(vary)?;
        let grid = draft.grid(vary)?;
        span.find_whole(|draft| draft.resolve(loader).is_ok(), &grid[0].1)?;
        let mut cases = Vec::new();
        for (settings, draft) in grid {
            let mut policies = 0;
            for value in span.scan() {
                let scenario = span.applied(&draft, value)?.resolve(loader);
                let scenario = scenario
                    .map_err(|error| error.at(format_args!("at {}", span.setting(value))))?;
                goals
                    .iter()
                    .try_for_each(|goal| goal.check(&scenario.spec))?;
                policies = scenario.policies.len();
            }
            cases.extend((0..policies).map(|policy| Case {
                settings: settings.clone(),
                draft: draft.clone(),
                policy,
            }));
        }
        Ok(Self { span, goals, cases })
    }

    fn scenario(&self, case: &Case, value: f64, loader: &mut Loader) -> Result<Scenario> {
        Ok(self
            .span
            .applied(&case.draft, value)?
            .resolve(loader)?
            .narrowed(case.policy))
    }

    /// The first case at `value`, or else at the low end.
    pub fn first_scenario(&self, value: Option<f64>, loader: &mut Loader) -> Result<Scenario> {
        self.scenario(&self.cases[0], value.unwrap_or(self.span.low), loader)
    }

    /// `begin` is told what each simulation is of and how many frames it has, and `progress` of frames done.
    pub fn answer(
        &self,
        loader: &mut Loader,
        threads: &Threads,
        begin: &dyn Fn(String, u64),
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Answers> {
        let mut answers = Vec::new();
        for (place, case) in self.cases.iter().enumerate() {
            let first = self.scenario(case, self.span.low, loader)?;
            first.policies[0].check_program()?;
            let mut services = Vec::new();
            let simulate = |value: f64, round: u32| {
                let mut scenario = self.scenario(case, value, loader)?;
                let spec = &mut scenario.spec;
                // A fresh seed is far from those that a user would try next.
                spec.seed = spec.seed.wrapping_add(1_000_003 * u64::from(round));
                spec.trace = crate::scenario::TraceLevel::Off;
                let what = format!(
                    "search {} of {}: {}",
                    place + 1,
                    self.cases.len(),
                    self.span.setting(value)
                );
                begin(
                    what,
                    u64::from(spec.replications) * u64::from(spec.frames.count),
                );
                crate::runner::memory::check(&scenario.spec, Shard::WHOLE, threads.count())?;
                let job = Job {
                    scenario: &scenario,
                    traced: None,
                    shard: Shard::WHOLE,
                    tell: &|_| {},
                    threads,
                    progress,
                    replan: &|_| (),
                };
                let summary = summarise(&job)
                    .map_err(|error| error.at(format_args!("at {}", self.span.setting(value))))?;
                let policy = &summary.policies[0];
                let figures = self.goals.iter().map(|goal| goal.figure(policy)).collect();
                let uptime = policy.lifetime.uptime.map_or(1.0, |uptime| uptime.value);
                // Saturated users are offered only what they send.
                services.extend((!summary.saturated).then_some(Service {
                    delivery_ratio: policy.delivery_ratio,
                    uptime,
                }));
                Ok((summary.seed, figures))
            };
            let finding =
                search::search(&self.span, &self.goals, first.spec.replications, simulate)?;
            let policy = first.policies[0].label.clone();
            let replications = first.spec.replications;
            let service = match finding.status {
                SizingStatus::Found => services.pop(),
                SizingStatus::WholeRange => services
                    .into_iter()
                    .min_by(|a, b| a.delivery_ratio.total_cmp(&b.delivery_ratio)),
                _ => None,
            };
            answers.push(Answer {
                policy,
                settings: case.settings.clone(),
                replications,
                service,
                finding,
            });
        }
        Ok(Answers {
            name: self.first_scenario(None, loader)?.spec.name,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            path: self.span.path.clone(),
            unit: self.span.unit().to_owned(),
            value: answers[0].finding.value,
            status: answers[0].finding.status,
            goals: self.goals.clone(),
            answers,
        })
    }
}
