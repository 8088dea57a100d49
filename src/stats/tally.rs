//! Gathers replications' outcomes, and summarises them.

use super::contest::Contest;
use super::distribution::{Pooled, RunLengths};
use super::foresight::ForesightSummary;
use super::gathered::{Gathered, UserTotals};
use super::interval::Sample;
use super::judgement::{Judgement, Ruling, judge};
use super::measure::{Margin, Measure};
use super::measures::{Runs, geometric_mean, longest_frame_s, longest_run_s};
use super::outcome::{Foreseen, Outcome, RunOutcome};
use super::recorder::alive_frames;
use super::released_rate::released_rate;
use super::share::{Stakes, share};
use super::summary::{
    AliveShare, Bits, BoundRatio, Comparison, Energy, Interval, LengthSummary, Lifetime,
    PolicySummary, PrecisionReached, Restarts, Summary, UserSummary,
};
use super::sums::Sums;
use super::survival::Watch;
use super::{Estimate, Survival};
use crate::engine::Cause;
use crate::model::device::Devices;
use crate::scenario::Spec;

pub struct Tally<'a> {
    spec: &'a Spec,
    devices: Devices,
    labels: Vec<String>,
    policies: Vec<Gathered>,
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
            policies: vec![Gathered::default(); labels.len()],
            labels,
            foreseen: Vec::new(),
        }
    }

    pub fn replications(&self) -> u32 {
        self.policies[0].totals.runs
    }

    /// About the memory that each replication of a study takes until it is summarised.
    pub fn likely_bytes_per_replication(spec: &Spec) -> f64 {
        const SUMMARY_BYTES: f64 = 100.0;
        let policies = spec.policies.len();
        let run = 3.0 * size_of::<Watch>() as f64
            + RunLengths::likely_bytes(spec.frames.count - spec.frames.warm_up, policies);
        policies as f64 * run
            + SUMMARY_BYTES
            + if spec.statistics.foresight {
                size_of::<Foreseen>() as f64
            } else {
                0.0
            }
    }

    /// Whether an outcome that was read from a file has the shape of this study's.
    pub fn accepts(&self, outcome: &Outcome) -> bool {
        let paired = |(policy, run): (usize, &RunOutcome)| run.pairs.len() == policy;
        outcome.runs.len() == self.policies.len() && outcome.runs.iter().enumerate().all(paired)
    }

    /// Outcomes must come in order of replication, so that sums round the same way every time.
    pub fn add(&mut self, outcome: Outcome) {
        for (policy, (gathered, run)) in self.policies.iter_mut().zip(&outcome.runs).enumerate() {
            gathered.add(
                self.spec,
                run,
                &outcome.runs[..policy],
                outcome.foresight.as_ref(),
            );
        }
        self.foreseen.extend(outcome.foresight);
    }

    pub(super) fn runs(&self) -> Runs<'_> {
        Runs {
            spec: self.spec,
            restarts: self.devices.can_restart(),
            of_policy: &self.policies,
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
        self.runs()
            .widest_margin(|policy| self.versus_baseline(policy))
    }

    /// `None` if there is only one policy.
    fn judgement(&self) -> Option<Judgement> {
        let count = self.policies.len();
        if count < 2 {
            return None;
        }
        let runs = self.runs();
        let margin = Margin::of(&self.spec.statistics);
        let gap = |measure, policy, rival| runs.gap(measure, policy, rival);
        let contest = Contest::new(count, runs.measures(), margin, gap);
        Some(judge(&contest, &self.labels))
    }

    /// The figures. The sentences are left for `report` to write.
    pub fn summary(&self) -> Summary {
        let policies: Vec<_> = (0..self.policies.len())
            .map(|policy| self.policy(policy))
            .collect();
        let precision = self.spec.statistics.precision.map(|precision| {
            let target = precision.target.0;
            let reached = self.widest_margin();
            PrecisionReached {
                target,
                reached,
                met: reached.is_some_and(|reached| reached <= target),
            }
        });
        let judgement = self.judgement();
        let won = judgement
            .as_ref()
            .filter(|judgement| judgement.ruling == Ruling::Winner);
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
            foresight: ForesightSummary::of(&self.foreseen, self.spec),
            points: Vec::new(),
        }
    }

    fn policy(&self, policy: usize) -> PolicySummary {
        let runs = &self.policies[policy];
        let totals = &runs.totals;
        let amounts = runs.totals.amounts;
        let count = f64::from(runs.totals.runs);
        let delivery = self.runs().value(Measure::Delivery, policy);
        let throughput = self.runs().value(Measure::Throughput, policy);
        let positive = |sums: &Sums<2>| sums.ratio().map(Estimate::at_least_zero);
        let measured_s = totals.measured_s;
        let user = |(user, tally): (usize, &UserTotals)| UserSummary {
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
            rate: runs
                .rate
                .or_else(|| released_rate(&self.spec.policies.get(policy)?.0)),
            replications: self.replications(),
            frames: totals.frames,
            events: totals.events,
            schedule_length_s: self.lengths(policy),
            air_time_s: self.runs().value(Measure::AirTime, policy),
            delivery_ratio: delivery.map_or(1.0, |delivery| delivery.value),
            delivery_ratio_interval: interval(delivery),
            throughput_bps: throughput,
            weighted_throughput_bps: self.runs().value(Measure::WeightedThroughput, policy),
            user_throughput_bps: throughput.map(|all| all.map(|rate| rate / self.user_count())),
            worst_user_throughput_bps: self.runs().value(Measure::WorstThroughput, policy),
            misses: Cause::NAMES
                .into_iter()
                .map(str::to_owned)
                .zip(totals.misses)
                .collect(),
            backlog_misses: totals.backlog_misses,
            timeless_frames: totals.timeless_frames,
            versus_baseline: self.versus_baseline(policy),
            versus_bound: geometric_mean(&runs.to_bound).map(|ratio| BoundRatio {
                ratio: ratio.within(1.0, f64::INFINITY),
                frames: totals.bounded_frames,
                worst: runs.worst_to_bound.map(f64::exp),
            }),
            versus_foresight: self.runs().shortfall(policy),
            bits: Bits {
                offered: amounts.offered_bits,
                delivered: amounts.delivered_bits,
                dropped: amounts.dropped_bits,
                queued: amounts.queued_bits,
            },
            energy_j: Energy {
                harvested: amounts.harvested_j / count,
                spent: amounts.spent_j / count,
                idle: if self
                    .devices
                    .types
                    .iter()
                    .any(|kind| kind.draws.idle_w > 0.0)
                {
                    (totals.idle_j / count).max(0.0)
                } else {
                    0.0
                },
                circuit: totals.circuit_j / count,
                transmit: totals.transmit_j / count,
                spilled: amounts.spilled_j / count,
                stored: amounts.final_j / count,
                wake: totals.wake_j / count,
                boot: totals.boot_j / count,
                leaked: totals.leaked_j / count,
            },
            energy_per_bit_j: positive(&runs.energy_per_bit),
            radiated_per_bit_j: positive(&runs.radiated_per_bit),
            delay_s: self.duration(&runs.delay),
            age_s: self.duration(&runs.age),
            fairness: runs
                .fairness
                .ratio()
                .map(|index| index.within(1.0 / self.user_count(), 1.0)),
            lifetime: self.lifetime(policy),
            users: runs.users.iter().enumerate().map(user).collect(),
        }
    }

    /// A mean time, which cannot be longer than a run.
    fn duration(&self, sums: &Sums<2>) -> Option<Estimate> {
        Some(sums.ratio()?.within(0.0, longest_run_s(self.spec)))
    }

    fn lengths(&self, policy: usize) -> LengthSummary {
        let runs = &self.policies[policy];
        let pooled = Pooled::new(&runs.lengths);
        let [p05, median, p95] = [0.05, 0.5, 0.95].map(|share| pooled.quantile_estimate(share));
        let mean = self.runs().value(Measure::Length, policy);
        let geometric = geometric_mean(&runs.log_length)
            .map(|mean| mean.within(0.0, longest_frame_s(self.spec)));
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
            mean_is_unstable: top_percent_share
                > 0.2f64.max(4.0 * longest as f64 / pooled.count() as f64),
            exact: runs.lengths.is_exact(),
            cdf: pooled.curve(),
        }
    }

    fn lifetime(&self, policy: usize) -> Lifetime {
        let runs = &self.policies[policy];
        let survival = |watches: &[Watch]| Survival::estimate(watches.iter().map(Watch::times));
        let alive_share = |(frame, &(sum, squares, reached)): (u32, &(f64, f64, u32))| {
            let count = f64::from(reached);
            let variance = (squares - sum * sum / count) / (count - 1.0);
            let sample = Sample {
                value: sum / count / self.user_count(),
                variance: variance.max(0.0) / count / self.user_count().powi(2),
                count: reached as usize,
            };
            let time_s = self
                .spec
                .period_s()
                .map(|period_s| (f64::from(frame) + 1.0) * period_s);
            AliveShare {
                frame,
                time_s,
                share: share(sample, Stakes::of(self.spec).of_users),
            }
        };
        Lifetime {
            deaths: runs.totals.deaths,
            died: self.runs().value(Measure::Died, policy),
            frames_survived: self.runs().value(Measure::FramesSurvived, policy),
            time_survived_s: self.runs().value(Measure::TimeSurvived, policy),
            uptime: self.runs().value(Measure::Uptime, policy),
            restarts: self.restarts(policy),
            first_death: survival(&runs.first_death),
            share_dead: if self.stops_at_first_death() {
                Survival::unwatched(self.replications())
            } else {
                survival(&runs.share_dead)
            },
            first_miss: survival(&runs.first_miss),
            alive: alive_frames(self.spec)
                .into_iter()
                .zip(&runs.alive)
                .map(alive_share)
                .collect(),
        }
    }

    fn restarts(&self, policy: usize) -> Option<Restarts> {
        let runs = &self.policies[policy];
        let positive = |sums: Sums<2>| sums.ratio().map(Estimate::at_least_zero);
        // The first release did not record it.
        let never_started = runs.never_started.sample()?;
        let cold = self
            .devices
            .users
            .iter()
            .filter(|device| !device.storage.starts_on)
            .count();
        (self.devices.can_restart() && !self.stops_at_first_death()).then(|| Restarts {
            cold_start: cold as f64 / self.user_count(),
            first_start_s: self.duration(&runs.first_start),
            never_started: Some(share(never_started, Stakes::of(self.spec).of_users)),
            outages_per_user: positive(runs.outages),
            outage_s: self.duration(&runs.outage),
            longest_outage_s: runs.longest_outage_s,
            unfinished_outages: runs.totals.unfinished_outages,
        })
    }

    /// Whether runs end at their first death, so that the share that died says nothing.
    fn stops_at_first_death(&self) -> bool {
        self.spec.frames.stop_at_first_death
    }
}
