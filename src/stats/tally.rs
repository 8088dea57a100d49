//! Gathers replications' outcomes, and summarises them.

use super::distribution::Pooled;
use super::foresight::{Foresight, Shortfall};
use super::judgement::{Measure, Ruling, judge};
use super::measures::{Runs, geometric_mean};
use super::outcome::{Amounts, Foreseen, Outcome, RunOutcome};
use super::presence::Presence;
use super::recorder::alive_frames;
use super::summary::{
    AliveShare, Bits, BoundRatio, Comparison, Energy, Interval, LengthSummary, Lifetime, PolicySummary,
    PrecisionReached, Restarts, Summary, UserSummary,
};
use super::{Estimate, Survival};
use crate::engine::Cause;
use crate::model::device::Devices;
use crate::scenario::Spec;

#[derive(Clone, Default)]
struct UserTally {
    amounts: Amounts,
    died: u32,
    died_first: u32,
}

/// One policy's runs. What is long (users, the living over time) is summed at once and not kept.
#[derive(Clone, Default)]
struct PolicyTally {
    runs: Vec<RunOutcome>,
    users: Vec<UserTally>,
    /// The sum and the sum of squares of the number alive.
    alive: Vec<(f64, f64)>,
}

pub struct Tally<'a> {
    spec: &'a Spec,
    devices: Devices,
    labels: Vec<String>,
    policies: Vec<PolicyTally>,
    foreseen: Vec<Foreseen>,
}

fn interval(estimate: Option<Estimate>) -> Interval {
    estimate.map_or([None; 2], |estimate| [estimate.low, estimate.high])
}

impl<'a> Tally<'a> {
    pub fn new(spec: &'a Spec, labels: Vec<String>) -> Self {
        Self {
            spec,
            devices: spec.devices(),
            policies: vec![PolicyTally::default(); labels.len()],
            labels,
            foreseen: Vec::new(),
        }
    }

    pub fn replications(&self) -> u32 {
        self.policies[0].runs.len() as u32
    }

    /// Whether an outcome that was read from a file has the shape of this study's.
    pub fn accepts(&self, outcome: &Outcome) -> bool {
        let paired = |(policy, run): (usize, &RunOutcome)| run.pairs.len() == policy;
        outcome.runs.len() == self.policies.len() && outcome.runs.iter().enumerate().all(paired)
    }

    /// Outcomes must come in order of replication, so that sums round the same way every time.
    pub fn add(&mut self, outcome: Outcome) {
        self.foreseen.extend(outcome.foresight);
        for (tally, mut run) in self.policies.iter_mut().zip(outcome.runs) {
            tally.users.resize(run.users.len(), UserTally::default());
            for (sum, user) in tally.users.iter_mut().zip(std::mem::take(&mut run.users)) {
                sum.amounts.add(&user.amounts);
                sum.died += u32::from(user.deaths > 0);
                sum.died_first += u32::from(user.deaths > 0 && user.first_death_s == run.first_death_s);
            }
            tally.alive.resize(run.alive.len(), (0.0, 0.0));
            for ((sum, squares), alive) in tally.alive.iter_mut().zip(std::mem::take(&mut run.alive)) {
                (*sum, *squares) = (*sum + f64::from(alive), *squares + f64::from(alive).powi(2));
            }
            tally.runs.push(run);
        }
    }

    fn ratio(&self, policy: usize, part: impl Fn(&RunOutcome) -> (f64, f64) + Clone) -> Option<Estimate> {
        Estimate::ratio(self.policies[policy].runs.iter().map(part))
    }

    fn runs(&self) -> Runs<'_> {
        Runs {
            spec: self.spec,
            restarts: self.devices.can_restart(),
            of_policy: self.policies.iter().map(|policy| &policy.runs[..]).collect(),
        }
    }

    fn user_count(&self) -> f64 {
        self.spec.topology.user_count() as f64
    }

    fn versus_baseline(&self, policy: usize) -> Option<Comparison> {
        (policy > 0).then(|| self.runs().compare(policy, 0, &self.labels[0]))
    }

    /// What a target precision is held against. `None` if an interval is still missing.
    pub fn widest_margin(&self) -> Option<f64> {
        self.runs().widest_margin(|policy| self.versus_baseline(policy))
    }

    /// The figures. The sentences are left for `report` to write.
    pub fn summary(&self) -> Summary {
        let policies: Vec<_> = (0..self.policies.len()).map(|policy| self.policy(policy)).collect();
        let precision = self.spec.statistics.precision.map(|precision| {
            let (target, reached) = (precision.target.0, self.widest_margin());
            PrecisionReached { target, reached, met: reached.is_some_and(|reached| reached <= target) }
        });
        let runs = self.runs();
        let advantage = |measure, policy, rival| runs.advantage(measure, policy, rival);
        let judgement = (policies.len() > 1).then(|| judge(&self.labels, runs.measures(), advantage));
        let won = judgement.as_ref().filter(|judgement| judgement.ruling == Ruling::Winner);
        Summary {
            name: self.spec.name.clone(),
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            seed: self.spec.seed,
            replications: self.replications(),
            frames: self.spec.frames.count,
            period_s: self.spec.period_s(),
            users: self.spec.topology.user_count(),
            cells: self.spec.topology.cell_count(),
            dead_share: self.spec.statistics.dead_share.0,
            stop_at_first_death: self.stops_at_first_death(),
            saturated: self.spec.traffic.is_saturated(),
            summary_version: Summary::VERSION,
            verdict: Vec::new(),
            warnings: Vec::new(),
            policies,
            winner: won.and_then(|judgement| judgement.leader.clone()),
            judgement,
            precision,
            foresight: Foresight::of(&self.foreseen, self.spec),
            points: Vec::new(),
        }
    }

    fn policy(&self, policy: usize) -> PolicySummary {
        let PolicyTally { runs, users, .. } = &self.policies[policy];
        let total =
            |value: fn(&RunOutcome) -> f64| runs.iter().map(value).fold(0.0, |sum, value| sum + value);
        let mean = |value| total(value) / runs.len() as f64;
        let (delivery, count) = (self.runs().value(Measure::Delivery, policy), runs.len() as f64);
        let misses =
            |(cause, name): (usize, &str)| (name.to_owned(), runs.iter().map(|run| run.misses[cause]).sum());
        let (throughput, measured_s) =
            (self.runs().value(Measure::Throughput, policy), total(|run| run.measured_s));
        let positive = |estimate: Option<Estimate>| estimate.map(Estimate::at_least_zero);
        let user = |(user, tally): (usize, &UserTally)| UserSummary {
            user,
            delivery_ratio: tally.amounts.delivery_ratio(),
            died: (!self.stops_at_first_death()).then(|| f64::from(tally.died) / count),
            throughput_bps: (measured_s > 0.0).then(|| tally.amounts.delivered_bits / measured_s),
            died_first: f64::from(tally.died_first) / count,
            harvested_j: tally.amounts.harvested_j / count,
            spent_j: tally.amounts.spent_j / count,
            spilled_j: tally.amounts.spilled_j / count,
        };
        PolicySummary {
            name: self.labels[policy].clone(),
            point: None,
            replications: self.replications(),
            frames: runs.iter().map(|run| u64::from(run.frames)).sum(),
            events: runs.iter().map(|run| run.events).sum(),
            schedule_length_s: self.lengths(policy),
            air_time_s: self.runs().value(Measure::AirTime, policy),
            delivery_ratio: delivery.map_or(1.0, |delivery| delivery.value),
            delivery_ratio_interval: interval(delivery),
            throughput_bps: throughput,
            weighted_throughput_bps: self.runs().value(Measure::WeightedThroughput, policy),
            user_throughput_bps: throughput.map(|all| all.map(|rate| rate / self.user_count())),
            worst_user_throughput_bps: self.runs().value(Measure::WorstThroughput, policy),
            misses: Cause::NAMES.into_iter().enumerate().map(misses).collect(),
            backlog_misses: runs.iter().map(|run| run.backlog_misses).sum(),
            timeless_frames: runs.iter().map(|run| u64::from(run.timeless_frames)).sum(),
            versus_baseline: self.versus_baseline(policy),
            versus_bound: geometric_mean(runs.iter().map(|run| run.to_bound)).map(|ratio| BoundRatio {
                ratio,
                frames: runs.iter().map(|run| u64::from(run.to_bound.count)).sum(),
                worst: runs.iter().filter_map(|run| run.worst_to_bound).reduce(f64::max).map(f64::exp),
            }),
            versus_foresight: Shortfall::of(runs, &self.foreseen, self.user_count()),
            bits: Bits {
                offered: total(|run| run.amounts.offered_bits),
                delivered: total(|run| run.amounts.delivered_bits),
                dropped: total(|run| run.amounts.dropped_bits),
                queued: total(|run| run.amounts.queued_bits),
            },
            energy_j: Energy {
                harvested: mean(|run| run.amounts.harvested_j),
                spent: mean(|run| run.amounts.spent_j),
                idle: match self.devices.types.iter().any(|kind| kind.draws.idle_w > 0.0) {
                    false => 0.0,
                    true => mean(|run| {
                        run.amounts.spent_j
                            - run.circuit_j
                            - run.transmit_j
                            - run.wake_j
                            - run.boot_j
                            - run.leaked_j
                    })
                    .max(0.0),
                },
                circuit: mean(|run| run.circuit_j),
                transmit: mean(|run| run.transmit_j),
                spilled: mean(|run| run.amounts.spilled_j),
                stored: mean(|run| run.amounts.final_j),
                wake: mean(|run| run.wake_j),
                boot: mean(|run| run.boot_j),
                leaked: mean(|run| run.leaked_j),
            },
            energy_per_bit_j: positive(
                self.ratio(policy, |run| (run.amounts.spent_j, run.amounts.delivered_bits)),
            ),
            radiated_per_bit_j: positive(
                self.ratio(policy, |run| (run.radiated_j.unwrap_or_default(), run.amounts.delivered_bits)),
            )
            .filter(|_| runs.iter().all(|run| run.radiated_j.is_some())),
            delay_s: positive(
                self.ratio(policy, |run| (run.amounts.delay_bit_s, run.amounts.delivered_bits)),
            ),
            age_s: positive(
                self.ratio(policy, |run| (run.amounts.age_s2, run.measured_s * self.user_count())),
            ),
            fairness: self
                .ratio(policy, |run| run.fairness.map_or((0.0, 0.0), |index| (index, 1.0)))
                .map(Estimate::as_share),
            lifetime: self.lifetime(policy),
            users: users.iter().enumerate().map(user).collect(),
        }
    }

    fn lengths(&self, policy: usize) -> LengthSummary {
        let runs = &self.policies[policy].runs;
        let pooled = Pooled::new(runs.iter().map(|run| &run.lengths).collect());
        let [p05, median, p95] = [0.05, 0.5, 0.95].map(|share| pooled.quantile_estimate(share));
        let mean = self.runs().value(Measure::Length, policy);
        let geometric = geometric_mean(runs.iter().map(|run| run.log_length));
        let longest = pooled.count().div_ceil(100);
        let top_percent_share = pooled.share_of_longest(longest);
        LengthSummary {
            median: median.value,
            mean: mean.map_or(0.0, |mean| mean.value),
            geometric_mean: geometric.map_or(0.0, |mean| mean.value),
            p05: p05.value,
            p95: p95.value,
            min: pooled.quantile(0.0),
            max: pooled.quantile(1.0),
            median_interval: interval(Some(median)),
            mean_interval: interval(mean),
            geometric_mean_interval: interval(geometric),
            p05_interval: interval(Some(p05)),
            p95_interval: interval(Some(p95)),
            top_percent_share,
            // In a small sample one frame is a large share by itself.
            mean_is_unstable: top_percent_share > 0.2f64.max(4.0 * longest as f64 / pooled.count() as f64),
            exact: runs.iter().all(|run| run.lengths.is_exact()),
            cdf: pooled.curve(),
        }
    }

    fn lifetime(&self, policy: usize) -> Lifetime {
        let PolicyTally { runs, alive, .. } = &self.policies[policy];
        let survival = |event: fn(&RunOutcome) -> Option<f64>| {
            Survival::estimate(runs.iter().map(|run| (event(run), run.end_s)))
        };
        let count = runs.len() as f64;
        let alive_share = |(frame, &(sum, squares)): (u32, &(f64, f64))| {
            let variance = (squares - sum * sum / count) / (count - 1.0);
            let share = Estimate::around(sum / count, variance / count, runs.len())
                .map(|alive| alive / self.user_count());
            let time_s = self.spec.period_s().map(|period_s| (f64::from(frame) + 1.0) * period_s);
            AliveShare { frame, time_s, share: share.as_share() }
        };
        Lifetime {
            deaths: runs.iter().map(|run| run.deaths).sum(),
            died: self.runs().value(Measure::Died, policy),
            frames_survived: self.runs().value(Measure::FramesSurvived, policy),
            time_survived_s: self.runs().value(Measure::TimeSurvived, policy),
            uptime: self.runs().value(Measure::Uptime, policy),
            restarts: self.restarts(policy),
            first_death: survival(|run| run.first_death_s),
            share_dead: match self.stops_at_first_death() {
                true => Survival::unwatched(self.replications()),
                false => survival(|run| run.share_dead_s),
            },
            first_miss: Survival::estimate(
                runs.iter().map(|run| (run.first_miss_s, run.watched_s.unwrap_or(run.end_s))),
            ),
            alive: alive_frames(self.spec).into_iter().zip(alive).map(alive_share).collect(),
        }
    }

    fn restarts(&self, policy: usize) -> Option<Restarts> {
        let (users, runs) = (self.user_count(), &self.policies[policy].runs);
        let all: Vec<_> = runs.iter().map(|run| run.presence).collect::<Option<_>>()?;
        let ratio = |part: &dyn Fn(&Presence) -> (f64, f64)| {
            Estimate::ratio(all.iter().map(part)).map(Estimate::at_least_zero)
        };
        let cold = self.devices.users.iter().filter(|device| !device.storage.starts_on).count();
        (self.devices.can_restart() && !self.stops_at_first_death()).then(|| Restarts {
            cold_start: cold as f64 / users,
            first_start_s: ratio(&|run| (run.first_start_s, users - f64::from(run.never_started))),
            never_started: ratio(&|run| (run.never_started.into(), users))
                .map(|share| share.as_share().unless_unanimous(self.replications())),
            outages_per_user: ratio(&|run| (run.outages as f64 + f64::from(run.unfinished), users)),
            outage_s: ratio(&|run| (run.outage_s, run.outages as f64)),
            longest_outage_s: all
                .iter()
                .filter(|run| run.outages > 0)
                .map(|run| run.longest_outage_s)
                .reduce(f64::max),
            unfinished_outages: all.iter().map(|run| u64::from(run.unfinished)).sum(),
        })
    }

    /// Whether runs end at their first death, so that the share that died says nothing.
    fn stops_at_first_death(&self) -> bool {
        self.spec.frames.stop_at_first_death
    }
}
