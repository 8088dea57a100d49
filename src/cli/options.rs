//! Options that several commands share.

use std::path::PathBuf;

use clap::Args;

use crate::error::Result;
use crate::policy::Registry;
use crate::runner::Threads;
use crate::runner::claim::Existing;
use crate::scenario::{Draft, Grid, Loader};
use crate::simulation::Execution;

/// Changes to a scenario that keep its channels.
#[derive(Args)]
pub struct Changes {
    /// Run this policy instead of the scenario's; repeat it for more. The first is the baseline
    #[arg(long = "policy", value_name = "P")]
    policies: Vec<String>,
    /// Change a field, as in radio.hap_power=10W
    #[arg(long = "set", value_name = "PATH=VALUE")]
    assignments: Vec<String>,
    /// Random networks to simulate
    #[arg(long, value_name = "N")]
    replications: Option<String>,
    /// Frames in each replication
    #[arg(long, value_name = "N")]
    frames: Option<String>,
    /// The simulated time of each replication, as in 30d, instead of --frames
    #[arg(long, value_name = "TIME", conflicts_with = "frames")]
    duration: Option<String>,
    /// How much the trace records: full, frames, off, sample:N (the first N replications in full),
    /// or every:N (one frame in N in full, and all deaths and restarts)
    #[arg(long, value_name = "LEVEL")]
    trace: Option<String>,
    /// Report each policy's ratio to a lower bound on the schedule length
    #[arg(long)]
    bound: bool,
    /// The same with a much tighter bound, which takes longer
    #[arg(long)]
    certify: bool,
    /// Report the users that no policy can save, and the most that any could deliver even knowing
    /// the future
    #[arg(long)]
    foresight: bool,
    /// Let a scenario or a trace start the program of an `external` policy
    #[arg(long)]
    allow_external: bool,
}

/// Sets a field if its option was given.
fn set_option(draft: &mut Draft, option: &str, path: &str, value: Option<&String>) -> Result<()> {
    match value {
        Some(value) => draft.set_by(option, path, value),
        None => Ok(()),
    }
}

/// Sets a field to true if its flag was given.
fn set_flag(draft: &mut Draft, flag: &str, path: &str, is_given: bool) -> Result<()> {
    if is_given {
        draft.set_by(flag, path, "true")?;
    }
    Ok(())
}

/// `sample:3` as a scenario writes it.
fn trace_level(text: &str) -> String {
    match text.split_once([':', '=']) {
        Some((name, count)) => format!("{name}({count})"),
        None => text.to_owned(),
    }
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.policies.is_empty()
            && self.assignments.is_empty()
            && self.replications.is_none()
            && self.frames.is_none()
            && self.duration.is_none()
            && self.trace.is_none()
            && !(self.bound || self.certify || self.foresight)
    }

    pub fn loader(&self, registry: Registry) -> Loader {
        Loader::new(registry, self.allow_external)
    }

    pub fn apply(&self, draft: &mut Draft) -> Result<()> {
        draft.amend(&self.policies, &self.assignments)?;
        set_option(
            draft,
            "--replications",
            "replications",
            self.replications.as_ref(),
        )?;
        set_option(draft, "--frames", "frames.count", self.frames.as_ref())?;
        set_option(
            draft,
            "--duration",
            "frames.duration",
            self.duration.as_ref(),
        )?;
        let level = self.trace.as_deref().map(trace_level);
        set_option(draft, "--trace", "trace", level.as_ref())?;
        let needs_bound = self.bound || self.certify;
        set_flag(draft, "--bound", "statistics.bound", needs_bound)?;
        set_flag(draft, "--certify", "statistics.certify", self.certify)?;
        set_flag(draft, "--foresight", "statistics.foresight", self.foresight)
    }
}

/// A scenario and everything that shapes a study of it.
#[derive(Args)]
pub struct Study {
    /// A RON file, or the name of a bundled scenario such as paper or lifetime
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Sweep a field over V1,V2,… or log(FROM,TO,POINTS) or linear(FROM,TO,POINTS). Several make a
    /// grid, and axes joined by & advance together, as in 'topology.cells=2,8 &
    /// topology.area_radius=50m,100m'
    #[arg(long = "vary", value_name = "PATH=VALUES")]
    pub variations: Vec<String>,
    /// The seed of all randomness
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// Leave this many frames at the start out of the statistics
    #[arg(long, value_name = "FRAMES")]
    warm_up: Option<String>,
    /// End each run with the frame of its first death
    #[arg(long)]
    stop_at_first_death: bool,
    /// Add replications until the 95% intervals are this narrow, as in 2%
    #[arg(long, value_name = "SHARE")]
    until_precision: Option<String>,
    /// The cap for --until-precision [default: 20 times the replications]
    #[arg(long, value_name = "N")]
    max_replications: Option<String>,
}

impl Study {
    pub fn asks_for_a_trace(&self) -> bool {
        self.changes
            .trace
            .as_ref()
            .is_some_and(|level| !level.eq_ignore_ascii_case("off"))
    }

    fn apply(&self, draft: &mut Draft) -> Result<()> {
        self.changes.apply(draft)?;
        set_option(draft, "--seed", "seed", self.seed.as_ref())?;
        set_option(draft, "--warm-up", "frames.warm_up", self.warm_up.as_ref())?;
        let stops = self.stop_at_first_death;
        set_flag(
            draft,
            "--stop-at-first-death",
            "frames.stop_at_first_death",
            stops,
        )?;
        let target = self.until_precision.as_ref();
        set_option(
            draft,
            "--until-precision",
            "statistics.precision.target",
            target,
        )?;
        let cap = self.max_replications.as_ref();
        set_option(
            draft,
            "--max-replications",
            "statistics.precision.max_replications",
            cap,
        )
    }

    pub fn draft(&self, registry: Registry) -> Result<(Draft, Loader)> {
        let mut draft = Draft::open(&self.scenario)?;
        self.apply(&mut draft)?;
        Ok((draft, self.changes.loader(registry)))
    }

    /// Checks every point, and tells the user of notes and warnings.
    pub fn plan(&self, registry: Registry, execution: &Execution) -> Result<Grid> {
        let (draft, mut loader) = self.draft(registry)?;
        let plan = draft.plan(&self.variations, &mut loader);
        if let Ok(plan) = &plan {
            loader.notes.warnings.extend(execution.warnings(plan)?);
        }
        super::output::tell_all(&loader.notes.messages());
        plan
    }
}

/// Where results go, and how they are shown.
#[derive(Args)]
pub struct Destination {
    /// The result folder [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace earlier results in the folder. Other files in it are left alone
    #[arg(long)]
    pub force: bool,
    /// Print JSON instead of tables
    #[arg(long)]
    pub json: bool,
}

impl Destination {
    pub fn existing(&self) -> Existing {
        if self.force {
            Existing::Replace
        } else {
            Existing::Refuse
        }
    }
}

/// How a study is run. None of it changes a result.
#[derive(Args)]
pub struct Running {
    #[command(flatten)]
    pub destination: Destination,
    /// Threads to simulate on [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Continue the study in --out, from its finished replications and the checkpoints of
    /// unfinished ones
    #[arg(long, conflicts_with = "force")]
    resume: bool,
}

impl Running {
    pub fn execution(&self) -> Execution {
        let existing = if self.resume {
            Existing::Resume
        } else {
            self.destination.existing()
        };
        Execution {
            out: self.destination.out.clone(),
            existing,
            threads: Threads {
                wanted: self.threads.map(usize::from),
                around: None,
            },
            shard: None,
            announce: Some(super::output::tell),
        }
    }
}
