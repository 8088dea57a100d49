//! What becomes of a network after the end of its run, once no user can live on its initial charge.
//!
//! A large store can hide a deficit for years, which is too long to simulate. So a network runs in
//! a few stages, with fresh fading in each. Between them, a user that spends more than it harvests
//! skips ahead to a lower charge, until it settles, turns off and on, or is dead for good. A user
//! that only seemed to run down, through a run of bad luck, recovers in the next stage.
//!
//! `stage_frames` chooses the frames of a stage, `stage` runs one, and `forecast` follows a user through
//! them. This file adds the users and the replications up.

mod forecast;
mod stage;
mod stage_frames;

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

use serde::{Deserialize, Serialize};

use super::goal::{Goal, Metric, Standard};
use crate::error::Result;
use crate::model::topology::Topology;
use crate::runner::Threads;
use crate::scenario::{Scenario, Spec};
use crate::stats::{Estimate, Stakes, Sums, obstacle_to_packet_interval, packets_in, share};
use forecast::{Forecast, forecast_users};
pub use stage_frames::{Obstacle, StageFrames};

/// The replications whose users are in memory at once.
const BATCH: u32 = 256;

/// What happens at one value after the end of the run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outlook {
    /// The value, as a scenario takes it.
    pub text: String,
    /// The users whose stored energy is running down, if there are any.
    pub drain: Option<Drain>,
    /// The figures once that energy is spent; `None` if there is an obstacle.
    pub long_run: Option<LongRun>,
    /// Why the long run cannot be judged, if it cannot.
    pub obstacle: Option<Obstacle>,
}

/// Stored energy that is running down.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Drain {
    /// The share of all users that live on it.
    pub share: f64,
    /// The time from the start until the first user of a network has none left, at the present
    /// rate. It is the median over the networks that have such a user.
    pub lasts_s: f64,
    /// That user, if the layout is fixed.
    pub user: Option<usize>,
}

/// A network's figures when no user gains or loses stored energy on average.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LongRun {
    /// The share of users that die at least once.
    pub died: Estimate,
    /// The share of user-time that is spent on.
    pub uptime: Estimate,
    /// The share of the offered data that is delivered.
    pub delivered: Estimate,
    /// The mean time between a user's delivered packets; `None` if there are none.
    #[serde(default)]
    pub packet_interval_s: Option<Estimate>,
    /// The share of networks in which a user dies.
    pub networks_with_a_death: f64,
}

impl LongRun {
    /// The figure that a goal limits; `None` for the first death, or if there is no such figure.
    pub fn figure(&self, metric: Metric) -> Option<Estimate> {
        match metric {
            Metric::Died => Some(self.died),
            Metric::Uptime => Some(self.uptime),
            Metric::Delivered => Some(self.delivered),
            Metric::PacketInterval => self.packet_interval_s,
            Metric::FirstDeath => None,
        }
    }
}

impl Outlook {
    /// Whether goals that the run meets are met for ever.
    pub(crate) fn meets(&self, goals: &[Goal]) -> bool {
        let Some(long_run) = self.long_run else {
            return false;
        };
        // Without a drain, the long run differs from the run mostly by chance.
        let standard = match self.drain {
            Some(_) => Standard::Value,
            None => Standard::BetterEnd,
        };
        goals.iter().all(|goal| match goal.metric {
            // The median network never has a death.
            Metric::FirstDeath => long_run.networks_with_a_death < 0.5,
            metric => goal.is_met(long_run.figure(metric), standard),
        })
    }
}

/// One user of one replication that lives on stored energy.
struct DrainingUser {
    replication: u32,
    user: usize,
    lasts_s: f64,
    is_in_deficit: bool,
}

/// The forecasts of the replications so far.
#[derive(Default)]
struct Totals {
    died: Sums<2>,
    uptime: Sums<2>,
    delivered: Sums<2>,
    /// The users' frames, and their delivered packets.
    frames_per_packet: Sums<2>,
    networks_with_a_death: u32,
    /// For each user, summed over replications.
    surplus_j: Vec<f64>,
    draining: Vec<DrainingUser>,
}

impl Totals {
    fn add(
        &mut self,
        spec: &Spec,
        stage_frames: StageFrames,
        replication: u32,
        users: &[Forecast],
    ) {
        let sum = |part: fn(&Forecast) -> f64| users.iter().map(part).sum::<f64>();
        let count = users.len() as f64;
        let deaths = sum(|user| f64::from(user.dies));
        self.died.add([deaths, count]);
        self.uptime.add([sum(|user| user.uptime), count]);
        let offered_bits = sum(|user| user.offered_bits);
        self.delivered
            .add([sum(|user| user.delivered_bits), offered_bits]);
        let packets = |(user, own): (usize, &Forecast)| packets_in(spec, user, own.delivered_bits);
        let user_frames = count * f64::from(stage_frames.measured_frames);
        self.frames_per_packet
            .add([user_frames, users.iter().enumerate().map(packets).sum()]);
        self.networks_with_a_death += u32::from(deaths > 0.0);
        self.surplus_j.resize(users.len(), 0.0);
        for (user, forecast) in users.iter().enumerate() {
            self.surplus_j[user] += forecast.surplus_j;
            if let Some(lasts_s) = forecast.lasts_s {
                self.draining.push(DrainingUser {
                    replication,
                    user,
                    lasts_s,
                    is_in_deficit: forecast.surplus_j < 0.0,
                });
            }
        }
    }

    fn long_run(&self, scenario: &Scenario) -> LongRun {
        let stakes = Stakes::of(&scenario.spec);
        let estimate = |sums: &Sums<2>, stake| match sums.sample() {
            Some(sample) if scenario.is_random() || sample.count > 1 => share(sample, stake),
            Some(sample) => exactly(sample.value),
            // Nothing was offered, so nothing was lost.
            None => exactly(1.0),
        };
        let networks = f64::from(scenario.spec.replications);
        LongRun {
            died: estimate(&self.died, stakes.of_users),
            uptime: estimate(&self.uptime, stakes.of_time),
            delivered: estimate(&self.delivered, stakes.of_bits),
            packet_interval_s: self.packet_interval_s(scenario),
            networks_with_a_death: f64::from(self.networks_with_a_death) / networks,
        }
    }

    fn packet_interval_s(&self, scenario: &Scenario) -> Option<Estimate> {
        if obstacle_to_packet_interval(&scenario.spec).is_some() {
            return None;
        }
        let period_s = scenario.spec.period_s()?;
        let frames = self.frames_per_packet.ratio()?.at_least_zero();
        let interval_s = frames.map(|frames| frames * period_s);
        Some(if scenario.is_random() {
            interval_s
        } else {
            exactly(interval_s.value)
        })
    }

    fn drain(mut self, scenario: &Scenario) -> Option<Drain> {
        if !scenario.networks_differ() {
            // A deficit in a few replications of a user that has a surplus over all is only noise.
            self.draining
                .retain(|one| !one.is_in_deficit || self.surplus_j[one.user] < 0.0);
        }
        let mut firsts: Vec<_> = self
            .draining
            .chunk_by(|a, b| a.replication == b.replication)
            .filter_map(|network| {
                network
                    .iter()
                    .min_by(|a, b| a.lasts_s.total_cmp(&b.lasts_s))
            })
            .collect();
        firsts.sort_by(|a, b| a.lasts_s.total_cmp(&b.lasts_s));
        let median = firsts.get(firsts.len() / 2)?;
        let spec = &scenario.spec;
        let users = f64::from(spec.replications) * spec.topology.user_count() as f64;
        let is_fixed = matches!(spec.topology, Topology::Explicit { .. });
        Some(Drain {
            share: self.draining.len() as f64 / users,
            lasts_s: median.lasts_s,
            user: is_fixed.then_some(median.user),
        })
    }
}

fn exactly(value: f64) -> Estimate {
    Estimate {
        value,
        low: Some(value),
        high: Some(value),
    }
}

/// Does `work` for each replication on the threads, and gives the results in order.
fn for_replications<T: Send>(
    first: u32,
    end: u32,
    threads: &Threads,
    work: impl Fn(u32) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicU32::new(first);
    let done = Mutex::new(Vec::new());
    let take_turns = || {
        loop {
            let replication = next.fetch_add(1, Ordering::Relaxed);
            if replication >= end {
                return Ok(());
            }
            let result = work(replication).map_err(|error| error.in_replication(replication));
            if result.is_err() {
                next.store(end, Ordering::Relaxed);
            }
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            done.push((replication, result));
        }
    };
    thread::scope(|scope| -> Result<()> {
        let count = threads.count().min((end - first) as usize);
        let workers: Vec<_> = (0..count)
            .map(|_| threads.spawn(scope, take_turns))
            .collect();
        for worker in workers {
            let ended = worker.join();
            ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    })?;
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_by_key(|&(replication, _)| replication);
    done.into_iter().map(|(_, result)| result).collect()
}

/// The outlook of a scenario that has one policy. `progress` is told of frames done.
pub fn look_ahead(
    scenario: &Scenario,
    stage_frames: StageFrames,
    threads: &Threads,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Outlook> {
    let scenario = &scenario.without_late_changes();
    let forecast = |replication| {
        let users = forecast_users(scenario, stage_frames, replication);
        progress(stage_frames.frames().into());
        users
    };
    let replications = scenario.spec.replications;
    let mut totals = Totals::default();
    for first in (0..replications).step_by(BATCH as usize) {
        let end = replications.min(first + BATCH);
        let networks = for_replications(first, end, threads, forecast)?;
        for (replication, users) in (first..).zip(&networks) {
            totals.add(&scenario.spec, stage_frames, replication, users);
        }
    }
    let long_run = match stage_frames.obstacle {
        Some(_) => None,
        None => Some(totals.long_run(scenario)),
    };
    Ok(Outlook {
        text: String::new(),
        drain: totals.drain(scenario),
        long_run,
        obstacle: stage_frames.obstacle,
    })
}
