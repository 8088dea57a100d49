//! The memory that a study will need, and whether the machine has it.

use super::shard::Shard;
use crate::error::{FailureKind, Location, Result, refuse};
use crate::model::fading::{Correlation, Fading};
use crate::scenario::Spec;
use crate::stats::Tally;
use crate::units::bytes;

/// The program itself, and its buffers.
const BASE_BYTES: f64 = 30e6;
/// What the engine, the statistics and a policy keep for each user.
const BYTES_PER_USER: f64 = 2000.0;

/// What the replications that are being simulated take, and what the finished ones leave.
fn parts(spec: &Spec, shard: Shard, threads: usize) -> (f64, f64) {
    let users = spec.topology.user_count() as f64;
    let channel = &spec.channel;
    let remembers_fading = channel.correlation != Correlation::Independent
        || matches!(channel.fading, Fading::Rician { .. });
    let estimates = if spec.knowledge.is_perfect() {
        0
    } else {
        spec.knowledge.delay.min(spec.frames.count) + 1
    };
    // Both directions, the mean and the shadowing; and the same again on the way to a full trace.
    let per_link = 4.0
        + f64::from(4 * u8::from(remembers_fading))
        + f64::from(estimates)
        + if spec.trace.detailed_replications() > 0 {
            6.0
        } else {
            0.0
        };
    let network = users
        * (8.0 * per_link * spec.topology.cell_count() as f64
            + BYTES_PER_USER * spec.policies.len() as f64);
    let replications = shard.of(spec.most_replications()).len();
    (
        network * threads.min(replications) as f64,
        Tally::likely_bytes_per_replication(spec) * replications as f64,
    )
}

/// About the most memory that the study will hold at once.
pub fn likely_bytes(spec: &Spec, shard: Shard, threads: usize) -> f64 {
    let (running, kept) = parts(spec, shard, threads);
    BASE_BYTES + running + kept
}

/// The least of the machine's memory, a container's limit and the process's own, if any is known.
fn available_bytes() -> Option<f64> {
    let mut limits = Vec::new();
    if let Ok(mut system) = sysinfo::System::new() {
        system.refresh_memory();
        limits
            .push(Some(system.available_memory() + system.free_swap()).filter(|&bytes| bytes > 0));
        limits.push(system.cgroup_limits().map(|limits| limits.total_memory));
    }
    #[cfg(unix)]
    limits.extend(
        [
            rustix::process::Resource::As,
            rustix::process::Resource::Data,
        ]
        .map(|kind| rustix::process::getrlimit(kind).current),
    );
    limits.into_iter().flatten().min().map(|bytes| bytes as f64)
}

/// Refuses a study that cannot fit, before any of it is run.
pub fn check(spec: &Spec, shard: Shard, threads: usize) -> Result<()> {
    let (running, kept) = parts(spec, shard, threads);
    let needed = likely_bytes(spec, shard, threads);
    let Some(available) = (needed > 2.0 * BASE_BYTES)
        .then(available_bytes)
        .flatten()
        .filter(|&available| needed > available)
    else {
        return Ok(());
    };
    let remedy = if kept > running {
        "Use fewer replications or policies"
    } else {
        "Use fewer --threads, a smaller network, or --trace off"
    };
    let kind = FailureKind::TooLittleMemory {
        needed_bytes: needed as u64,
        available_bytes: available as u64,
    };
    refuse!(
        kind, Location::default() =>
        "this study needs about {} of memory ({} for the networks that run at once, and {} for the results of {} replications), and \
         {} is available. {remedy}",
        bytes(needed),
        bytes(running),
        bytes(kept),
        shard.of(spec.most_replications()).len(),
        bytes(available)
    )
}
