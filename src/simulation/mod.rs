//! A whole study, from a scenario to a result folder. The command line is a thin layer over this.

mod control;
mod execution;
pub(crate) mod replay;
mod results;
mod sized;

use std::path::PathBuf;

use crate::episode::Episodes;
use crate::error::{Failure, Result, refuse};
use crate::policy::Registry;
use crate::report::budget;
use crate::runner::claim::Existing;
use crate::runner::verify::verify;
use crate::scenario::{Draft, Loader};
use crate::sizing::{Query, Question};
use crate::trace::Trace;
pub use control::Control;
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
    allow_external: bool,
    sustained: bool,
    control: Control,
}

impl Simulation {
    /// A study of a scenario file, or of the bundled scenario with that name. [`Self::replay`]
    /// and [`Self::verify`] take a trace instead.
    pub fn new(scenario: impl Into<PathBuf>) -> Self {
        Self {
            scenario: scenario.into(),
            assignments: Vec::new(),
            variations: Vec::new(),
            policies: Vec::new(),
            registry: Registry::default(),
            execution: Execution::default(),
            allow_external: false,
            sustained: false,
            control: Control::default(),
        }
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

    /// Runs this policy, as in `"search(effort: 8)"`, instead of the scenario's. The first is the
    /// baseline.
    pub fn policy(mut self, policy: impl Into<String>) -> Self {
        self.policies.push(policy.into());
        self
    }

    /// Looks policies up in this registry, which may have your own.
    pub fn registry(mut self, registry: Registry) -> Self {
        self.registry = registry;
        self
    }

    /// Writes to this folder instead of a new one under `results/`. It must not hold earlier
    /// results.
    pub fn out(mut self, folder: impl Into<PathBuf>) -> Self {
        self.execution.out = Some(folder.into());
        self
    }

    /// Uses this many threads instead of all cores. Results do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.execution.threads.wanted = Some(threads);
        self
    }

    /// Hands each simulating thread's work to `around`, which must call it. An interpreter that
    /// policies call into can set the thread up there, once.
    pub fn around_threads(
        mut self,
        around: impl Fn(&mut (dyn FnMut() + Send)) + Send + Sync + 'static,
    ) -> Self {
        self.execution.threads.around = Some(std::sync::Arc::new(around));
        self
    }

    /// Replaces earlier results in the folder.
    pub fn force(mut self) -> Self {
        self.execution.existing = Existing::Replace;
        self
    }

    /// Keeps the finished replications in the folder, and runs only what is missing.
    pub fn resume(mut self) -> Self {
        self.execution.existing = Existing::Resume;
        self
    }

    /// Lets a scenario or a trace start the program of an `external` policy.
    pub fn allow_external(mut self) -> Self {
        self.allow_external = true;
        self
    }

    /// Lets another thread watch and stop the study.
    pub fn control(mut self, control: Control) -> Self {
        self.control = control;
        self
    }

    /// Makes [`Self::size`] find the answer that holds for ever, and not only for the length of the
    /// run: stored energy must not run down. Other methods refuse it.
    pub fn sustained(mut self) -> Self {
        self.sustained = true;
        self
    }

    /// Runs the study and writes its trace, summaries and report. It prints nothing.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the scenario is wrong, and then no folder is made.
    /// [`Error::Failed`](crate::Error::Failed) if a policy breaks a rule or a write fails. In a
    /// sweep the other points are finished and summarised first.
    pub fn run(self) -> Result<Results> {
        self.try_run().map_err(Failure::into_error)
    }

    /// The same as [`Self::run`].
    ///
    /// # Errors
    /// Those of [`Self::run`], as data.
    pub fn try_run(self) -> Result<Results, Failure> {
        self.refuse_sustained()?;
        Ok(self.control.govern(|| self.run_scenario())?)
    }

    /// Runs the study of a trace again on the same channels, with other policies or settings.
    ///
    /// # Errors
    /// As for [`Self::run`]. A change to the channels, and a sweep, are refused.
    pub fn replay(self) -> Result<Results> {
        self.try_replay().map_err(Failure::into_error)
    }

    /// The same as [`Self::replay`].
    ///
    /// # Errors
    /// Those of [`Self::replay`], as data.
    pub fn try_replay(self) -> Result<Results, Failure> {
        self.refuse_sustained()?;
        Ok(self.control.govern(|| self.replay_trace())?)
    }

    /// Sends a trace's recorded slots through the engine, and returns what was checked as JSON.
    ///
    /// # Errors
    /// [`Error::Failed`](crate::Error::Failed) at the first value that differs from the record.
    pub fn verify(self) -> Result<String> {
        self.try_verify().map_err(Failure::into_error)
    }

    /// The same as [`Self::verify`].
    ///
    /// # Errors
    /// Those of [`Self::verify`], as data.
    pub fn try_verify(self) -> Result<String, Failure> {
        self.refuse_sustained()?;
        let trace = Trace::open(&self.scenario)?;
        let checked = self.control.govern(|| verify(&trace))?;
        Ok(replay::verification_json(&trace, checked).to_string())
    }

    /// The scenario's networks, to step through one decision at a time. Nothing is written.
    ///
    /// The episodes are planned with the options of the first policy given, or else of `psa`,
    /// such as its reserve.
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) if the scenario is wrong, or is a sweep.
    pub fn episodes(self) -> Result<Episodes> {
        self.try_episodes().map_err(Failure::into_error)
    }

    /// The same as [`Self::episodes`].
    ///
    /// # Errors
    /// Those of [`Self::episodes`], as data.
    pub fn try_episodes(mut self) -> Result<Episodes, Failure> {
        self.refuse_sustained()?;
        if self.policies.is_empty() {
            self.policies.push("psa".to_owned());
        }
        Ok(self.load_episodes()?)
    }

    /// Finds the least or greatest value in `find`, as in `"battery.capacity=1uJ..1mJ"`, that
    /// meets every goal, as in `"died<=1%"`.
    ///
    /// # Errors
    /// As for [`Self::run`]. A range that holds no answer is not an error.
    pub fn size(self, find: &str, goals: &[impl AsRef<str>]) -> Result<Sizing> {
        self.try_size(find, goals).map_err(Failure::into_error)
    }

    /// The same as [`Self::size`].
    ///
    /// # Errors
    /// Those of [`Self::size`], as data.
    pub fn try_size(self, find: &str, goals: &[impl AsRef<str>]) -> Result<Sizing, Failure> {
        let goals: Vec<_> = goals.iter().map(|goal| goal.as_ref().to_owned()).collect();
        Ok(self.control.govern(|| self.search(find, &goals))?)
    }

    fn refuse_sustained(&self) -> Result<()> {
        if self.sustained {
            refuse!("`sustained` applies only to a search for a size");
        }
        Ok(())
    }

    fn loader(&self) -> Loader {
        Loader::new(self.registry.clone(), self.allow_external)
    }

    fn draft(&self) -> Result<Draft> {
        let mut draft = Draft::open(&self.scenario)?;
        draft.amend(&self.policies, &self.assignments)?;
        Ok(draft)
    }

    fn run_scenario(&self) -> Result<Results> {
        let mut loader = self.loader();
        let plan = self.draft()?.plan(&self.variations, &mut loader)?;
        let warnings = self.execution.warnings(&plan)?;
        loader.notes.warnings.extend(warnings);
        let mut messages = loader.messages();
        self.execution
            .run(&plan, None, &self.control.bar, &mut messages)?
            .unless_failed(messages)
    }

    fn replay_trace(&self) -> Result<Results> {
        if !self.variations.is_empty() {
            refuse!("a replay cannot be a sweep; replay the trace once for each value");
        }
        let trace = Trace::open(&self.scenario)?;
        let mut loader = self.loader();
        loader.notes.warnings.extend(trace.partial_notice());
        let (plan, traced) = self.execution.what_if(&trace, &mut loader, |draft| {
            draft.amend(&self.policies, &self.assignments)
        })?;
        let mut messages = loader.messages();
        self.execution
            .run(&plan, traced.as_ref(), &self.control.bar, &mut messages)?
            .unless_failed(messages)
    }

    fn load_episodes(&self) -> Result<Episodes> {
        let mut loader = self.loader();
        let mut plan = self.draft()?.plan(&self.variations, &mut loader)?;
        if plan.is_sweep() {
            refuse!(
                "an episode needs one setting, and this is a sweep; set sweep=[] and choose the \
                 values"
            );
        }
        let warnings = budget::plan_warnings(&plan)?;
        loader.notes.warnings.extend(warnings);
        let (_, scenario) = plan.points.swap_remove(0);
        Ok(Episodes::new(scenario, loader.messages()))
    }

    fn search(&self, find: &str, goals: &[String]) -> Result<Sizing> {
        let mut loader = self.loader();
        let query = Query {
            find,
            goals,
            variations: &self.variations,
            sustained: self.sustained,
        };
        let question = Question::new(self.draft()?, query, &mut loader)?;
        let mut messages = loader.messages();
        let bar = &self.control.bar;
        let mut sizing = self
            .execution
            .size(&question, &mut loader, bar, &mut messages)?;
        sizing.messages = messages;
        Ok(sizing)
    }
}
