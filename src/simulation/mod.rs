//! A whole study, from a scenario to a result folder. The command line is a thin layer over this.

mod execution;
mod results;
mod sized;

use std::path::PathBuf;

use indicatif::ProgressBar;

use crate::error::Result;
use crate::policy::Registry;
use crate::scenario::{Draft, Loader};
use crate::sizing::Question;
pub(crate) use execution::{Execution, progress_bar};
pub use results::Results;
pub use sized::Sizing;

/// A study to run from a program. Its methods mirror the options of `wpcn-sim run`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulation {
    scenario: PathBuf,
    assignments: Vec<String>,
    variations: Vec<String>,
    policies: Vec<String>,
    registry: Registry,
    execution: Execution,
}

impl Simulation {
    /// A study of a scenario file, or of the bundled scenario with that name.
    pub fn new(scenario: impl Into<PathBuf>) -> Self {
        let (assignments, variations, policies, registry, execution) = Default::default();
        Self { scenario: scenario.into(), assignments, variations, policies, registry, execution }
    }

    /// Changes a field, as in `"radio.hap_power=10W"`.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.assignments.push(assignment.into());
        self
    }

    /// Sweeps a field, as in `"topology.cells=2,4,8"`. Several make a grid.
    pub fn vary(mut self, assignment: impl Into<String>) -> Self {
        self.variations.push(assignment.into());
        self
    }

    /// Runs this policy, as in `"search(effort: 8)"`, instead of the scenario's. The first is the baseline.
    pub fn policy(mut self, policy: impl Into<String>) -> Self {
        self.policies.push(policy.into());
        self
    }

    /// Looks policies up in this registry, which may have your own.
    pub fn registry(mut self, registry: Registry) -> Self {
        self.registry = registry;
        self
    }

    /// Writes to this folder instead of a new one under `results/`. It must not hold earlier results.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        self.execution.out = Some(folder.into());
        self
    }

    /// Uses this many threads instead of all cores. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.execution.threads = Some(threads);
        self
    }

    /// Runs the study and writes its trace, summaries and report. It prints nothing.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the scenario is wrong, and then no folder is made.
    /// [`Error::Failed`](crate::Error::Failed) if a policy breaks a rule or a write fails. In a sweep the other
    /// points are finished and summarised first.
    pub fn run(self) -> Result<Results> {
        let mut draft = Draft::open(&self.scenario)?;
        draft.amend(&self.policies, &self.assignments)?;
        let mut loader = Loader::new(self.registry, false);
        let plan = draft.plan(&self.variations, &mut loader)?;
        loader.warnings.extend(self.execution.warnings(&plan)?);
        let mut messages = loader.messages();
        let results = self.execution.run(&plan, None, &ProgressBar::hidden(), &mut messages)?;
        results.failure().map_or(Ok(Results { messages, ..results }), Err)
    }

    /// Finds the least or greatest value in `find`, as in `"battery.capacity=1uJ..1mJ"`, that meets every goal, as in
    /// `"died<=1%"`.
    ///
    /// # Errors
    /// As for [`Self::run`]. A range that holds no answer is not an error.
    pub fn size(self, find: &str, goals: &[impl AsRef<str>]) -> Result<Sizing> {
        let mut draft = Draft::open(&self.scenario)?;
        draft.amend(&self.policies, &self.assignments)?;
        let (mut loader, goals) = (
            Loader::new(self.registry, false),
            Vec::from_iter(goals.iter().map(|goal| goal.as_ref().to_owned())),
        );
        let question = Question::new(draft, find, &goals, &self.variations, &mut loader)?;
        let mut messages = loader.messages();
        let mut sizing =
            self.execution.size(&question, &mut loader, &ProgressBar::hidden(), &mut messages)?;
        sizing.messages = messages;
        Ok(sizing)
    }
}
