//! A whole study, from a scenario to a result folder. The command line is a thin layer over this.

use std::fmt;
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result, refuse};
use crate::import::recording::Recording;
use crate::policy::Registry;
use crate::report::{self, terminal};
use crate::scenario::{Draft, Loader, Plan};
use crate::stats::{Summary, SweepPoint};
use crate::study::folder::{self, Existing, Folder};
use crate::study::shard::Shard;
use crate::study::{Job, journal, run_point};
use crate::trace::likely_bytes;
use crate::units::bytes;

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
    /// [`Error::Failed`](crate::Error::Failed) if a policy breaks a rule or a write fails.
    pub fn run(self) -> Result<Results> {
        let mut draft = Draft::open(&self.scenario)?;
        if !self.policies.is_empty() {
            draft.set_policies(&self.policies)?;
        }
        self.assignments.iter().try_for_each(|assignment| draft.set(assignment))?;
        let mut loader = Loader::new(self.registry, false);
        let plan = draft.plan(&self.variations, &mut loader)?;
        loader.warnings.extend(self.execution.disk_warning(&plan));
        let results = self.execution.run(&plan, None, &ProgressBar::hidden())?;
        Ok(Results { messages: loader.messages(), ..results })
    }
}

/// A finished study. It displays as the tables that the command line prints.
#[derive(Debug, Clone)]
pub struct Results {
    folder: PathBuf,
    summary: Summary,
    messages: Vec<String>,
}

impl Results {
    /// The folder that holds the trace, the summaries and the report.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The contents of `summary.json`.
    pub fn to_json(&self) -> String {
        report::to_json(&self.summary)
    }

    /// The notes and warnings that the command line would have printed.
    pub fn messages(&self) -> &[String] {
        &self.messages
    }

    /// Writes the summaries and the report for points that `produce` fills, given each one's index and folder.
    pub(crate) fn gather(
        folder: &Path,
        points: Vec<SweepPoint>,
        mut produce: impl FnMut(usize, &Path) -> Result<Summary>,
    ) -> Result<Self> {
        let mut finish = |index, path: &Path| {
            produce(index, path).and_then(|summary| report::write_point(path, &summary).map(|()| summary))
        };
        let summary = if points.is_empty() {
            finish(0, folder)?
        } else {
            folder::write(&folder.join(folder::SWEEP), &journal::to_line(&points))?;
            let with_summary = |(index, point): (usize, SweepPoint)| {
                finish(index, &folder.join(&point.folder)).map(|summary| (point, summary.without_curves()))
            };
            Summary::of_sweep(points.into_iter().enumerate().map(with_summary).collect::<Result<_>>()?)
        };
        report::write_study(folder, &summary)?;
        Ok(Self { folder: folder.to_owned(), summary, messages: Vec::new() })
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&terminal::summary(&self.summary))
    }
}

/// Where and how a plan is run. None of it changes a result.
#[derive(Debug, Clone, Default)]
pub(crate) struct Execution {
    pub out: Option<PathBuf>,
    pub existing: Existing,
    pub threads: Option<usize>,
    pub shard: Option<Shard>,
}

pub(crate) fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left  {msg}");
    ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

impl Execution {
    fn shard(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    pub fn trace_bytes(&self, plan: &Plan) -> f64 {
        plan.points
            .iter()
            .map(|(_, point)| likely_bytes(&point.spec, self.shard().of(point.spec.replications)))
            .sum()
    }

    pub fn disk_warning(&self, plan: &Plan) -> Option<String> {
        let existing = self.out.iter().flat_map(|out| out.ancestors()).find(|folder| folder.exists());
        let (needed, free) =
            (self.trace_bytes(plan), fs4::available_space(existing.unwrap_or(Path::new("."))).ok()? as f64);
        (needed > free).then(|| {
            format!(
                "the trace will be about {}, and the disk has {} free; try --trace frames or --trace off",
                bytes(needed),
                bytes(free)
            )
        })
    }

    fn check_shard(&self, plan: &Plan) -> Result<()> {
        let Some(shard) = self.shard else { return Ok(()) };
        for spec in plan.points.iter().map(|(_, point)| &point.spec) {
            if spec.statistics.precision.is_some() {
                refuse!(
                    "--shard cannot be used with a target precision, which needs every replication to know when to stop"
                );
            }
            if shard.count > spec.replications {
                refuse!("--shard {shard}: there are only {} replications to share out", spec.replications);
            }
        }
        Ok(())
    }

    /// `traced` holds channels to use in place of drawn ones.
    pub fn run(&self, plan: &Plan, traced: Option<&Recording>, bar: &ProgressBar) -> Result<Results> {
        self.check_shard(plan)?;
        let folder = Folder::prepare(self.out.as_deref(), &plan.points[0].1.spec.name, self.existing)?;
        let settings =
            plan.points.iter().map(|(settings, _)| settings.clone()).filter(|settings| !settings.is_empty());
        let point = |(index, settings)| SweepPoint {
            folder: folder::point_name(index),
            settings,
            ..SweepPoint::default()
        };
        let points: Vec<_> = settings.enumerate().map(point).collect();
        for (point, (_, scenario)) in points.iter().zip(&plan.points) {
            folder::check_unchanged(&folder.path.join(&point.folder), &scenario.spec.to_ron())?;
        }
        folder::check_unchanged(&folder.path, &plan.text)?;
        folder::write(&folder.path.join(folder::SCENARIO), &plan.text)?;

        let frames = plan.points.iter().map(|(_, point)| {
            self.shard().of(point.spec.replications).len() as u64 * u64::from(point.spec.frames.count)
        });
        bar.set_length(frames.fold(0, u64::saturating_add));
        let progress = |frames| bar.inc(frames);
        let replan = |frames: i64| bar.set_length(bar.length().unwrap_or(0).saturating_add_signed(frames));
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
            .max(1);
        let results = Results::gather(&folder.path, points, |index, path| {
            if plan.is_sweep() {
                bar.set_message(format!("point {} of {}", index + 1, plan.points.len()));
            }
            let scenario = &plan.points[index].1;
            run_point(
                &Job { scenario, traced, shard: self.shard(), threads, progress: &progress, replan: &replan },
                path,
            )
        });
        bar.finish_and_clear();
        results.map_err(|error| {
            if error == Error::Interrupted(None) { Error::Interrupted(Some(folder.path)) } else { error }
        })
    }
}
