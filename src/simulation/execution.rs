//! Carries a checked plan out, into a folder.

use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Results;
use crate::error::{Result, refuse};
use crate::files;
use crate::import::gains::Recording;
use crate::report::budget;
use crate::runner::claim::{Claim, Existing};
use crate::runner::folder;
use crate::runner::shard::Shard;
use crate::runner::{Job, Threads, memory, resume, run_point};
use crate::scenario::{Grid, Spec};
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

fn specs(plan: &Grid) -> impl Iterator<Item = &Spec> {
    plan.points.iter().map(|(_, point)| &point.spec)
}

/// The points of a sweep, with their folders; none if the plan is a single run.
fn sweep_points(plan: &Grid) -> Vec<SweepPoint> {
    let mut points = Vec::new();
    for (settings, _) in &plan.points {
        if !settings.is_empty() {
            points.push(SweepPoint {
                folder: folder::point_name(points.len()),
                settings: settings.clone(),
                ..SweepPoint::default()
            });
        }
    }
    points
}

impl Execution {
    fn shard(&self) -> Shard {
        self.shard.unwrap_or(Shard::WHOLE)
    }

    pub fn trace_bytes(&self, plan: &Grid) -> f64 {
        specs(plan)
            .map(|spec| likely_bytes(spec, self.shard().of(spec.replications)))
            .sum()
    }

    pub fn memory_bytes(&self, plan: &Grid) -> f64 {
        specs(plan)
            .map(|spec| memory::likely_bytes(spec, self.shard(), self.threads.count()))
            .fold(0.0, f64::max)
    }

    /// What is worth knowing before the plan is run.
    pub fn warnings(&self, plan: &Grid) -> Result<Vec<String>> {
        let mut warnings = budget::plan_warnings(plan)?;
        if let Some(warning) = self.disk_warning(plan) {
            warnings.push(warning);
        }
        Ok(warnings)
    }

    fn disk_warning(&self, plan: &Grid) -> Option<String> {
        let here = Path::new(".");
        let out = self.out.as_deref().unwrap_or(here);
        let existing = out.ancestors().find(|folder| folder.exists());
        let free = fs4::available_space(existing.unwrap_or(here)).ok()? as f64;
        let needed = self.trace_bytes(plan);
        if needed <= free {
            return None;
        }
        Some(format!(
            "the trace will be about {}, and the disk has {} free; try --trace every:1000, \
             --trace frames or --trace off",
            bytes(needed),
            bytes(free)
        ))
    }

    fn check_shard(&self, plan: &Grid) -> Result<()> {
        let Some(shard) = self.shard else {
            return Ok(());
        };
        for spec in specs(plan) {
            if spec.statistics.precision.is_some() {
                refuse!(
                    "--shard cannot be used with a target precision, which needs every \
                     replication to know when to stop"
                );
            }
            if shard.count > spec.replications {
                refuse!(
                    "--shard {shard}: there are only {} replications to divide among the \
                     shards",
                    spec.replications
                );
            }
        }
        Ok(())
    }

    /// Refuses a plan that cannot be carried out, before any folder is made.
    fn check(&self, plan: &Grid) -> Result<()> {
        self.check_shard(plan)?;
        for (_, point) in &plan.points {
            memory::check(&point.spec, self.shard(), self.threads.count())?;
        }
        for (_, point) in &plan.points {
            for policy in &point.policies {
                policy.check_program()?;
            }
        }
        Ok(())
    }

    /// The frames of all the points, before any that a target precision adds.
    fn frame_count(&self, plan: &Grid) -> u64 {
        let frames = |spec: &Spec| {
            let replications = self.shard().of(spec.replications).len() as u64;
            replications * u64::from(spec.frames.count)
        };
        specs(plan).map(frames).fold(0, u64::saturating_add)
    }

    /// `traced` holds channels to use in place of drawn ones. Notes and warnings are added to
    /// `messages`.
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
        self.check(plan)?;
        let (_, first) = &plan.points[0];
        let claim = Claim::new(self.out.as_deref(), &first.spec.name, self.existing)?;
        bar.set_length(self.frame_count(plan));
        let progress = |frames| bar.inc(frames);
        let replan = |frames: i64| {
            let foreseen = bar.length().unwrap_or(0);
            bar.set_length(foreseen.saturating_add_signed(frames));
        };
        let (note_sender, notes) = mpsc::channel();
        let tell = |note: String| match self.announce {
            Some(announce) => bar.suspend(|| announce(&note)),
            None => note_sender.send(note).expect("the receiver is in scope"),
        };
        let begin = |path: &Path| {
            for note in resume::prepare(path, plan, self.shard())? {
                tell(note);
            }
            files::write(&path.join(folder::SCENARIO), &plan.text)
        };
        let run = |index: usize, path: &Path| {
            if plan.is_sweep() {
                bar.set_message(format!("point {} of {}", index + 1, plan.points.len()));
            }
            let (_, scenario) = &plan.points[index];
            let job = Job {
                scenario,
                traced,
                shard: self.shard(),
                threads: &self.threads,
                progress: &progress,
                replan: &replan,
                tell: &tell,
            };
            run_point(&job, path)
        };
        let results = Results::gather(claim, messages, sweep_points(plan), begin, run);
        messages.extend(notes.try_iter());
        results
    }
}
