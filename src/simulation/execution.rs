//! Carries a checked plan out, into a folder.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Results;
use crate::error::{Result, refuse};
use crate::files;
use crate::import::gains::Recording;
use crate::policy::Choice;
use crate::report::budget;
use crate::runner::claim::{Claim, Existing};
use crate::runner::folder;
use crate::runner::shard::Shard;
use crate::runner::{Job, Threads, memory, resume, run_point};
use crate::scenario::Grid;
use crate::stats::SweepPoint;
use crate::trace::likely_bytes;
use crate::units::bytes;

/// Where and how a plan is run. None of it changes a result.
#[derive(Debug, Clone, Default)]
pub(crate) struct Execution {
    pub out: Option<PathBuf>,
    pub existing: Existing,
    pub threads: Threads,
    pub shard: Option<Shard>,
    /// Shows a note at once. Otherwise it is among the messages at the end.
    pub announce: Option<fn(&str)>,
}

pub(crate) fn progress_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left  {msg}");
    let bar =
        ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    // One frame of a large network can take minutes.
    bar.enable_steady_tick(Duration::from_millis(250));
    bar
}

impl Execution {
    fn shard(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    pub fn trace_bytes(&self, plan: &Grid) -> f64 {
        plan.points
            .iter()
            .map(|(_, point)| likely_bytes(&point.spec, self.shard().of(point.spec.replications)))
            .sum()
    }

    pub fn memory_bytes(&self, plan: &Grid) -> f64 {
        plan.points
            .iter()
            .map(|(_, point)| memory::likely_bytes(&point.spec, self.shard(), self.threads.count()))
            .fold(0.0, f64::max)
    }

    /// What is worth knowing before the plan is run.
    pub fn warnings(&self, plan: &Grid) -> Result<Vec<String>> {
        Ok(budget::plan_warnings(plan)?
            .into_iter()
            .chain(self.disk_warning(plan))
            .collect())
    }

    fn disk_warning(&self, plan: &Grid) -> Option<String> {
        let existing = self
            .out
            .iter()
            .flat_map(|out| out.ancestors())
            .find(|folder| folder.exists());
        let needed = self.trace_bytes(plan);
        let free = fs4::available_space(existing.unwrap_or(Path::new("."))).ok()? as f64;
        (needed > free).then(|| {
            format!(
                "the trace will be about {}, and the disk has {} free; try --trace every:1000, --trace frames or --trace off",
                bytes(needed),
                bytes(free)
            )
        })
    }

    fn check_shard(&self, plan: &Grid) -> Result<()> {
        let Some(shard) = self.shard else {
            return Ok(());
        };
        for spec in plan.points.iter().map(|(_, point)| &point.spec) {
            if spec.statistics.precision.is_some() {
                refuse!(
                    "--shard cannot be used with a target precision, which needs every replication to know when to stop"
                );
            }
            if shard.count > spec.replications {
                refuse!(
                    "--shard {shard}: there are only {} replications to divide among the shards",
                    spec.replications
                );
            }
        }
        Ok(())
    }

    /// `traced` holds channels to use in place of drawn ones. Notes and warnings are added to `messages`.
    pub fn run(
        &self,
        plan: &Grid,
        traced: Option<&Arc<Recording>>,
        bar: &ProgressBar,
        messages: &mut Vec<String>,
    ) -> Result<Results> {
        let results = self.carry_out(plan, traced, bar, messages);
        bar.finish_and_clear();
        results
    }

    fn carry_out(
        &self,
        plan: &Grid,
        traced: Option<&Arc<Recording>>,
        bar: &ProgressBar,
        messages: &mut Vec<String>,
    ) -> Result<Results> {
        self.check_shard(plan)?;
        let threads = self.threads.count();
        plan.points
            .iter()
            .try_for_each(|(_, point)| memory::check(&point.spec, self.shard(), threads))?;
        plan.points
            .iter()
            .flat_map(|(_, point)| &point.policies)
            .try_for_each(Choice::check_program)?;
        let claim = Claim::new(
            self.out.as_deref(),
            &plan.points[0].1.spec.name,
            self.existing,
        )?;
        let settings = plan
            .points
            .iter()
            .map(|(settings, _)| settings.clone())
            .filter(|settings| !settings.is_empty());
        let point = |(index, settings)| SweepPoint {
            folder: folder::point_name(index),
            settings,
            ..SweepPoint::default()
        };
        let points: Vec<_> = settings.enumerate().map(point).collect();
        let begin = |path: &Path| {
            resume::prepare(path, plan, self.shard())?;
            files::write(&path.join(folder::SCENARIO), &plan.text)
        };

        let frames = plan.points.iter().map(|(_, point)| {
            self.shard().of(point.spec.replications).len() as u64
                * u64::from(point.spec.frames.count)
        });
        bar.set_length(frames.fold(0, u64::saturating_add));
        let progress = |frames| bar.inc(frames);
        let replan =
            |frames: i64| bar.set_length(bar.length().unwrap_or(0).saturating_add_signed(frames));
        let threads = &self.threads;
        let notes = Mutex::new(Vec::new());
        let tell = |note: String| match self.announce {
            Some(announce) => bar.suspend(|| announce(&note)),
            None => notes
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(note),
        };
        let results = Results::gather(claim, messages, points, begin, |index, path| {
            if plan.is_sweep() {
                bar.set_message(format!("point {} of {}", index + 1, plan.points.len()));
            }
            let scenario = &plan.points[index].1;
            run_point(
                &Job {
                    scenario,
                    traced,
                    shard: self.shard(),
                    threads,
                    progress: &progress,
                    replan: &replan,
                    tell: &tell,
                },
                path,
            )
        });
        messages.extend(notes.into_inner().unwrap_or_else(PoisonError::into_inner));
        results
    }
}
