//! The memory that a study will need, and whether the machine has it.

use std::path::Path;

use super::cgroup;
use super::shard::Shard;
use crate::error::{FailureKind, Location, Result, refuse};
use crate::model::clarke;
use crate::model::fader::Paths;
use crate::model::fading::{Correlation, Evolution, Fading};
use crate::scenario::Spec;
use crate::stats::Tally;
use crate::units::{bytes, counted};

/// The program itself, and its buffers.
const BASE_BYTES: f64 = 30e6;
/// What the engine, the statistics and a policy hold for each user, without its queue.
const BYTES_PER_USER: f64 = 2000.0;

/// What a study's memory goes to, in bytes.
struct Needs {
    /// The replications that are being simulated.
    networks: f64,
    /// Their users' queues, if nobody is ever served.
    queues: f64,
    /// What the finished ones leave.
    results: f64,
}

/// How many doubles a network holds for each pair of a user and a HAP.
fn values_per_link(spec: &Spec) -> f64 {
    // Both directions, the mean and the shadowing.
    let mut values = 4.0;
    let channel = &spec.channel;
    if let Evolution::Clarke(_) = channel.correlation.evolution(0.0) {
        let paths = Paths::new(1, channel.reciprocal).count();
        // The rays, and about twice as much again while a checkpoint is made of them.
        values += (3 * paths * clarke::PATH_BYTES / size_of::<f64>()) as f64;
    } else if channel.correlation != Correlation::Independent
        || matches!(channel.fading, Fading::Rician { .. })
    {
        // A complex gain in each direction.
        values += 4.0;
    }
    if !spec.knowledge.is_perfect() {
        // The gains of past frames, and the estimate.
        values += f64::from(spec.knowledge.delay.min(spec.frames.count)) + 1.0;
    }
    if spec.trace.detailed_replications() > 0 {
        // Both directions, in each of the three batches on the way to the trace.
        values += 6.0;
    }
    values + values_per_array(spec)
}

/// The same for the antennas of a HAP that has several, with what chargers know of them.
fn values_per_array(spec: &Spec) -> f64 {
    let antennas = spec.radio.antenna_count();
    if antennas == 1 {
        return 0.0;
    }
    // The complex gain, and its scattered part.
    let mut values = 6.0;
    if let Evolution::Clarke(_) = spec.channel.correlation.evolution(0.0) {
        values += (3 * clarke::PATH_BYTES / size_of::<f64>()) as f64;
    }
    if !spec.knowledge.is_downlink_perfect() {
        // The gains of past frames, their mean, and the estimate.
        values += 2.0 * (f64::from(spec.knowledge.delay.min(spec.frames.count)) + 3.0);
    }
    if spec.trace.detailed_replications() > 0 {
        values += 6.0;
    }
    values * antennas as f64
}

/// The most that all the users' queues take under one policy.
fn queue_bytes(spec: &Spec) -> f64 {
    let traffic = &spec.traffic;
    let is_periodic = spec.period_s().is_some();
    (0..spec.topology.user_count())
        .map(|user| traffic.most_queue_bytes(user, spec.frames.count, is_periodic, &spec.changes))
        .sum()
}

impl Needs {
    fn of(spec: &Spec, shard: Shard, threads: usize) -> Self {
        let users = spec.topology.user_count() as f64;
        let links = users * spec.topology.cell_count() as f64;
        let policies = spec.policies.len() as f64;
        let replications = shard.of(spec.most_replications()).len();
        let at_once = threads.min(replications) as f64;
        let link_bytes = values_per_link(spec) * size_of::<f64>() as f64;
        Self {
            networks: at_once * (links * link_bytes + users * policies * BYTES_PER_USER),
            queues: at_once * policies * queue_bytes(spec),
            results: replications as f64 * Tally::likely_bytes_per_replication(spec),
        }
    }

    fn total(&self) -> f64 {
        BASE_BYTES + self.networks + self.queues + self.results
    }

    /// What would shrink the largest part.
    fn remedy(&self) -> &'static str {
        if self.queues > self.networks.max(self.results) {
            "Use a smaller traffic.undelivered.buffer, or fewer --threads or policies"
        } else if self.results > self.networks {
            "Use fewer replications or policies"
        } else {
            "Use fewer --threads, a smaller network, or --trace off"
        }
    }
}

/// About the most memory that the study will hold at once.
pub fn likely_bytes(spec: &Spec, shard: Shard, threads: usize) -> f64 {
    Needs::of(spec, shard, threads).total()
}

fn free_bytes_of_machine() -> Option<u64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    let free = system.available_memory() + system.free_swap();
    (free > 0).then_some(free)
}

/// The least of the machine's memory, the control group's limit and the process's own.
fn available_bytes() -> Option<f64> {
    let limits = [
        free_bytes_of_machine(),
        cgroup::memory_limit_bytes(Path::new("/")),
        #[cfg(unix)]
        rustix::process::getrlimit(rustix::process::Resource::As).current,
        #[cfg(unix)]
        rustix::process::getrlimit(rustix::process::Resource::Data).current,
    ];
    let least = limits.into_iter().flatten().min()?;
    Some(least as f64)
}

/// Refuses a study that cannot fit, before any of it is run.
pub fn check(spec: &Spec, shard: Shard, threads: usize) -> Result<()> {
    let needs = Needs::of(spec, shard, threads);
    let needed = needs.total();
    // Asking the system reads many files, which a sweep of small points should be spared.
    if needed <= 2.0 * BASE_BYTES {
        return Ok(());
    }
    let Some(available) = available_bytes().filter(|&available| available < needed) else {
        return Ok(());
    };
    let queues = if needs.queues > 0.0 {
        format!(" up to {} for their queues,", bytes(needs.queues))
    } else {
        String::new()
    };
    let kind = FailureKind::TooLittleMemory {
        needed_bytes: needed as u64,
        available_bytes: available as u64,
    };
    refuse!(
        kind, Location::default() =>
        "this study needs about {} of memory ({} for the networks that run at once,{queues} and {} \
         for the results of {}), and {} is available. {}",
        bytes(needed),
        bytes(needs.networks),
        bytes(needs.results),
        counted(shard.of(spec.most_replications()).len(), "replication"),
        bytes(available),
        needs.remedy()
    )
}
