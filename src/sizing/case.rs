//! One policy at one point of a sweep: simulating it at the values that the search asks for.

use super::answers::{Answer, Service};
use super::goal::Goal;
use super::outlook::{Outlook, StageFrames, look_ahead};
use super::search::{Finding, Measurement, Sampling, SizingStatus, Trial, search};
use super::span::Span;
use crate::error::{Error, FailureKind, Result};
use crate::runner::shard::Shard;
use crate::runner::{Job, Threads, memory, summarise};
use crate::scenario::{Draft, Loader, Scenario, Setting, TraceLevel};
use crate::stats::Summary;

/// The step between fresh seeds, which keeps them far from those that a user would try next.
const SEED_STEP: u64 = 1_000_003;

/// The threads that a search runs on, and where it reports its progress.
#[derive(Clone, Copy)]
pub struct Workbench<'a> {
    pub threads: &'a Threads,
    /// Told what each simulation is of, and how many frames it has.
    pub begin: &'a dyn Fn(String, u64),
    /// Told of frames done.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// Makes the error of an impossible device the inner one, since that only fails the goals.
pub fn unless_impossible<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(Error::Detailed(failure)) if *failure.kind() == FailureKind::ImpossibleDevice => {
            Ok(Err(Error::Detailed(failure)))
        }
        other => other.map(Ok),
    }
}

pub struct Case {
    pub settings: Vec<Setting>,
    draft: Draft,
    /// Its place among the scenario's policies.
    policy: usize,
    label: String,
    /// The first value of the scan at which the devices are possible.
    lowest_possible: Option<f64>,
    /// Whether anything is random at any value of the scan.
    is_random: bool,
}

impl Case {
    pub fn new(settings: Vec<Setting>, draft: Draft, policy: usize, label: String) -> Self {
        Self {
            settings,
            draft,
            policy,
            label,
            lowest_possible: None,
            is_random: false,
        }
    }

    /// Call it for the values of the scan in rising order.
    pub fn note_possible(&mut self, value: f64, scenario: &Scenario) {
        if self.lowest_possible.is_none() {
            self.lowest_possible = Some(value);
            self.label.clone_from(&scenario.policies[0].label);
        }
        self.is_random |= scenario.is_random();
    }

    pub fn lowest_possible(&self) -> Option<f64> {
        self.lowest_possible
    }

    pub fn has_possible_value(&self) -> bool {
        self.lowest_possible.is_some()
    }

    pub fn scenario(&self, span: &Span, value: f64, loader: &mut Loader) -> Result<Scenario> {
        span.applied(&self.draft, value)?
            .resolve_for_policy(self.policy, loader)
    }

    fn sampling(&self, span: &Span, goals: &[Goal], loader: &mut Loader) -> Result<Sampling> {
        let Some(value) = self.lowest_possible else {
            return Ok(Sampling::Exact);
        };
        let scenario = self.scenario(span, value, loader)?;
        scenario.policies[0].check_program()?;
        if !self.is_random {
            return Ok(Sampling::Exact);
        }
        let needed = goals.iter().try_fold(1, |most: u32, goal| {
            Some(most.max(goal.least_replications(&scenario.spec)?))
        });
        Ok(Sampling::Random {
            replications: scenario.spec.replications,
            needed,
        })
    }

    pub fn answer(
        &self,
        span: &Span,
        goals: &[Goal],
        must_be_sustained: bool,
        loader: &mut Loader,
        workbench: &Workbench,
    ) -> Result<Answer> {
        let sampling = self.sampling(span, goals, loader)?;
        let mut simulator = Simulator {
            case: self,
            span,
            goals,
            must_be_sustained,
            loader,
            workbench,
            observations: Vec::new(),
        };
        let finding = search(span, goals, sampling, |value, round| {
            simulator.measure(value, round)
        })?;
        let outlook = simulator.outlook_of(&finding)?;
        let has_answer = matches!(
            finding.status,
            SizingStatus::Found | SizingStatus::WholeRange
        );
        let holds = outlook.as_ref().is_some_and(|ahead| ahead.meets(goals));
        Ok(Answer {
            policy: self.label.clone(),
            settings: self.settings.clone(),
            replications: sampling.replications(),
            deterministic: self.has_possible_value() && !self.is_random,
            service: simulator.service(&finding),
            sustained: has_answer && holds,
            outlook,
            finding,
        })
    }
}

/// What a trial showed besides the goals' figures.
struct Observation {
    value: f64,
    seed: u64,
    service: Option<Service>,
    outlook: Option<Outlook>,
}

struct Simulator<'a> {
    case: &'a Case,
    span: &'a Span,
    goals: &'a [Goal],
    must_be_sustained: bool,
    loader: &'a mut Loader,
    workbench: &'a Workbench<'a>,
    observations: Vec<Observation>,
}

impl Simulator<'_> {
    fn scenario(&mut self, value: f64) -> Result<Scenario> {
        let mut scenario = self.case.scenario(self.span, value, self.loader)?;
        scenario.spec.trace = TraceLevel::Off;
        if !self.case.is_random {
            scenario.spec.replications = 1;
        }
        Ok(scenario)
    }

    /// `round` counts fresh seeds from 0.
    fn measure(&mut self, value: f64, round: u32) -> Result<Measurement> {
        let measured = unless_impossible(self.measure_possible(value, round));
        Ok(
            match measured.map_err(|error| self.span.at(value, error))? {
                Ok(measurement) => measurement,
                Err(reason) => Measurement::Impossible(reason.to_string()),
            },
        )
    }

    fn measure_possible(&mut self, value: f64, round: u32) -> Result<Measurement> {
        let mut scenario = self.scenario(value)?;
        let seed = scenario
            .spec
            .seed
            .wrapping_add(SEED_STEP * u64::from(round));
        scenario.spec.seed = seed;
        let summary = self.run(&scenario, value)?;
        let policy = &summary.policies[0];
        let mut outlook = None;
        if self.must_be_sustained {
            outlook = Some(self.look_ahead(&scenario, value)?);
        }

        let long_run = outlook.as_ref().and_then(|ahead| ahead.long_run);
        let mut figures = Vec::new();
        for goal in self.goals {
            let mut figure = goal.figure(policy);
            if !self.case.is_random {
                figure = figure.map(|figure| goal.exact(figure, policy));
            }
            // If no packet arrives in the long run, there is no figure, and the goal is not met.
            if let Some(long_run) = long_run {
                let both = figure.zip(long_run.figure(goal.metric));
                figure = both.map(|(of_run, lasting)| goal.worse(of_run, lasting));
            }
            figures.push(figure);
        }
        let service = Service {
            delivery_ratio: policy.delivery_ratio,
            uptime: policy.lifetime.uptime.map_or(1.0, |uptime| uptime.value),
        };
        self.observations.push(Observation {
            value,
            seed,
            // Saturated users are offered only what they send.
            service: (!summary.saturated).then_some(service),
            outlook,
        });
        Ok(Measurement::Figures { seed, figures })
    }

    fn run(&self, scenario: &Scenario, value: f64) -> Result<Summary> {
        let spec = &scenario.spec;
        let frames = u64::from(spec.replications) * u64::from(spec.frames.count);
        (self.workbench.begin)(self.span.setting(value), frames);
        memory::check(spec, Shard::WHOLE, self.workbench.threads.count())?;
        summarise(&Job {
            scenario,
            traced: None,
            shard: Shard::WHOLE,
            tell: &|_| {},
            threads: self.workbench.threads,
            progress: self.workbench.progress,
            replan: &|_| {},
        })
    }

    fn look_ahead(&self, scenario: &Scenario, value: f64) -> Result<Outlook> {
        let stage_frames = StageFrames::choose(scenario, self.must_be_sustained);
        let frames = u64::from(scenario.spec.replications) * u64::from(stage_frames.frames());
        let what = format!("{} in the long run", self.span.setting(value));
        (self.workbench.begin)(what, frames);
        let Workbench {
            threads, progress, ..
        } = *self.workbench;
        let mut outlook = look_ahead(scenario, stage_frames, threads, progress)?;
        outlook.text = self.span.text(value);
        Ok(outlook)
    }

    fn observation(&self, trial: &Trial) -> Option<&Observation> {
        self.observations
            .iter()
            .find(|seen| seen.value == trial.value && seen.seed == trial.seed)
    }

    fn outlook_at(&mut self, trial: &Trial) -> Result<Outlook> {
        if let Some(outlook) = self
            .observation(trial)
            .and_then(|seen| seen.outlook.clone())
        {
            return Ok(outlook);
        }
        let mut scenario = self.scenario(trial.value)?;
        scenario.spec.seed = trial.seed;
        self.look_ahead(&scenario, trial.value)
            .map_err(|error| self.span.at(trial.value, error))
    }

    /// At the answer or, if the whole range meets the goals, at its worse end.
    fn outlook_of(&mut self, finding: &Finding) -> Result<Option<Outlook>> {
        let trials = match finding.status {
            SizingStatus::Found => [finding.confirmation.as_ref(), None],
            SizingStatus::TooFewReplications => [finding.meets.as_ref(), None],
            SizingStatus::WholeRange => [finding.trials.first(), finding.trials.last()],
            _ => return Ok(None),
        };
        let mut outlooks = Vec::new();
        for trial in trials.into_iter().flatten() {
            outlooks.push(self.outlook_at(trial)?);
        }
        let merit = |outlook: &Outlook| (outlook.meets(self.goals), outlook.drain.is_none());
        Ok(outlooks.into_iter().min_by_key(merit))
    }

    fn service(&self, finding: &Finding) -> Option<Service> {
        match finding.status {
            SizingStatus::Found => self.observation(finding.confirmation.as_ref()?)?.service,
            SizingStatus::WholeRange => self
                .observations
                .iter()
                .filter_map(|seen| seen.service)
                .min_by(|a, b| a.delivery_ratio.total_cmp(&b.delivery_ratio)),
            _ => None,
        }
    }
}
