//! Fills in one policy's summary from what was gathered of its runs.

use super::distribution::Pooled;
use super::estimator::{Estimator, geometric_mean};
use super::gathered::{AliveTotals, Gathered, UserTotals};
use super::interval::Estimate;
use super::measure::Measure;
use super::ratios::{RATIOS, longest_frame_s, longest_run_s, user_count};
use super::recorder::alive_frames;
use super::released_rate::released_rate;
use super::share::{Stakes, share};
use super::summary::{
    AliveShare, Bits, BoundRatio, Energy, Interval, LengthSummary, Lifetime, PolicySummary,
    Restarts, UserSummary,
};
use super::sums::Sums;
use super::survival::{Survival, WatchedEvent};
use crate::engine::Cause;
use crate::model::device::Devices;
use crate::scenario::Spec;

/// A mean is unstable if the longest 1% of frames take more than this share of the time.
const UNSTABLE_SHARE: f64 = 0.2;
/// In a small sample one frame is a large share by itself, so those frames must also be this many
/// times as long as the mean.
const UNSTABLE_FACTOR: f64 = 4.0;

/// The source of one policy's figures.
pub struct Figures<'a> {
    spec: &'a Spec,
    devices: &'a Devices,
    estimator: &'a Estimator<'a>,
    policy: usize,
    runs: &'a Gathered,
}

fn interval(estimate: Option<Estimate>) -> Interval {
    estimate.map_or([None; 2], |estimate| [estimate.low, estimate.high])
}

impl<'a> Figures<'a> {
    pub fn new(estimator: &'a Estimator, devices: &'a Devices, policy: usize) -> Self {
        Self {
            spec: estimator.spec,
            devices,
            estimator,
            policy,
            runs: &estimator.policies[policy],
        }
    }

    /// `labels` are those of all policies.
    pub fn summary(&self, labels: &[String]) -> PolicySummary {
        let totals = &self.runs.totals;
        let delivery = self.value(Measure::Delivery);
        let throughput = self.value(Measure::Throughput);
        let causes = Cause::NAMES.into_iter().map(str::to_owned);
        let users = self.runs.users.iter().enumerate();
        let released_rate = || released_rate(&self.spec.policies.get(self.policy)?.0);
        let mut summary = PolicySummary {
            name: labels[self.policy].clone(),
            rate: self.runs.rate.or_else(released_rate),
            replications: totals.runs,
            frames: totals.frames,
            events: totals.events,
            schedule_length_s: self.lengths(),
            air_time_s: self.value(Measure::AirTime),
            radiated_w: self.value(Measure::Radiated),
            charger: self.runs.charger.clone(),
            delivery_ratio: delivery.map_or(1.0, |delivery| delivery.value),
            delivery_ratio_interval: interval(delivery),
            throughput_bps: throughput,
            weighted_throughput_bps: self.value(Measure::WeightedThroughput),
            user_throughput_bps: throughput.map(|all| all.map(|rate| rate / user_count(self.spec))),
            worst_user_throughput_bps: self.value(Measure::WorstThroughput),
            misses: causes.zip(totals.misses).collect(),
            backlog_misses: totals.backlog_misses,
            timeless_frames: totals.timeless_frames,
            versus_baseline: self.estimator.versus_baseline(self.policy, &labels[0]),
            versus_bound: self.versus_bound(),
            versus_foresight: self.estimator.shortfall(self.policy),
            bits: Bits {
                offered: totals.amounts.offered_bits,
                delivered: totals.amounts.delivered_bits,
                dropped: totals.amounts.dropped_bits,
                queued: totals.amounts.queued_bits,
            },
            energy_j: self.energy(),
            lifetime: self.lifetime(),
            users: users.map(|(user, own)| self.user(user, own)).collect(),
            ..PolicySummary::default()
        };
        for (statistic, sums) in RATIOS.iter().zip(&self.runs.ratios) {
            let [least, most] = (statistic.range)(self.spec);
            let estimate = sums.ratio().map(|ratio| ratio.within(least, most));
            (statistic.set)(&mut summary, estimate);
        }
        summary
    }

    fn value(&self, measure: Measure) -> Option<Estimate> {
        self.estimator.value(measure, self.policy)
    }

    fn per_run(&self, total: f64) -> f64 {
        total / f64::from(self.runs.totals.runs)
    }

    /// Whether runs end at their first death, so that they say nothing of later ones.
    fn stops_at_first_death(&self) -> bool {
        self.spec.frames.stop_at_first_death
    }

    fn versus_bound(&self) -> Option<BoundRatio> {
        Some(BoundRatio {
            ratio: geometric_mean(&self.runs.to_bound)?.within(1.0, f64::INFINITY),
            frames: self.runs.totals.bounded_frames,
            worst: self.runs.worst_to_bound.map(f64::exp),
        })
    }

    fn energy(&self) -> Energy {
        let totals = &self.runs.totals;
        let types = &self.devices.types;
        // It is what is left of the other uses, which is only rounding if nobody idles.
        let idle_j = if types.iter().any(|kind| kind.draws.idle_w > 0.0) {
            totals.idle_j.max(0.0)
        } else {
            0.0
        };
        Energy {
            harvested: self.per_run(totals.amounts.harvested_j),
            spent: self.per_run(totals.amounts.spent_j),
            idle: self.per_run(idle_j),
            circuit: self.per_run(totals.circuit_j),
            transmit: self.per_run(totals.transmit_j),
            spilled: self.per_run(totals.amounts.spilled_j),
            stored: self.per_run(totals.amounts.final_j),
            wake: self.per_run(totals.wake_j),
            boot: self.per_run(totals.boot_j),
            leaked: self.per_run(totals.leaked_j),
            sense: self.per_run(totals.overheads.sense_j),
            schedule: self.per_run(totals.overheads.schedule_j),
            acknowledgement: self.per_run(totals.overheads.acknowledgement_j),
        }
    }

    fn user(&self, user: usize, totals: &UserTotals) -> UserSummary {
        let measured_s = self.runs.totals.measured_s;
        let amounts = &totals.amounts;
        UserSummary {
            user,
            delivery_ratio: amounts.delivery_ratio(),
            died: (!self.stops_at_first_death()).then(|| self.per_run(totals.died.into())),
            died_first: self.per_run(totals.died_first.into()),
            throughput_bps: (measured_s > 0.0).then(|| amounts.delivered_bits / measured_s),
            harvested_j: self.per_run(amounts.harvested_j),
            spent_j: self.per_run(amounts.spent_j),
            spilled_j: self.per_run(amounts.spilled_j),
        }
    }

    fn lengths(&self) -> LengthSummary {
        let pooled = Pooled::new(&self.runs.lengths);
        let p05 = pooled.quantile_estimate(0.05);
        let median = pooled.quantile_estimate(0.5);
        let p95 = pooled.quantile_estimate(0.95);
        let mean = self.value(Measure::Length);
        let geometric = geometric_mean(&self.runs.log_length)
            .map(|mean| mean.within(0.0, longest_frame_s(self.spec)));
        let longest = pooled.count().div_ceil(100);
        let top_percent_share = pooled.share_of_longest(longest);
        let even_share = longest as f64 / pooled.count() as f64;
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
            mean_is_unstable: top_percent_share > UNSTABLE_SHARE.max(UNSTABLE_FACTOR * even_share),
            exact: self.runs.lengths.is_exact(),
            cdf: pooled.curve(),
        }
    }

    fn alive(&self) -> Vec<AliveShare> {
        let stake = Stakes::of(self.spec).of_users;
        let estimate = |totals: &AliveTotals| share(totals.share_of(user_count(self.spec)), stake);
        let counts = alive_frames(self.spec).into_iter().zip(&self.runs.alive);
        let mut curve = Vec::new();
        for (place, (frame, totals)) in counts.enumerate() {
            let frames = f64::from(frame) + 1.0;
            // Replications of earlier releases do not have it.
            let mean_on = self.runs.mean_on.get(place);
            curve.push(AliveShare {
                frame,
                time_s: self.spec.period_s().map(|period_s| frames * period_s),
                share: estimate(totals),
                uptime: mean_on.filter(|own| own.runs == totals.runs).map(estimate),
            });
        }
        curve
    }

    fn lifetime(&self) -> Lifetime {
        let runs = self.runs;
        let survival =
            |watches: &[WatchedEvent]| Survival::estimate(watches.iter().map(WatchedEvent::times));
        let share_dead = if self.stops_at_first_death() {
            Survival::unwatched(runs.totals.runs)
        } else {
            survival(&runs.share_dead)
        };
        Lifetime {
            deaths: runs.totals.deaths,
            died: self.value(Measure::Died),
            frames_survived: self.value(Measure::FramesSurvived),
            time_survived_s: self.value(Measure::TimeSurvived),
            uptime: self.value(Measure::Uptime),
            restarts: self.restarts(),
            lowest_voltage_v: runs.totals.lowest_voltage_v,
            first_death: survival(&runs.first_death),
            share_dead,
            first_miss: survival(&runs.first_miss),
            alive: self.alive(),
        }
    }

    fn restarts(&self) -> Option<Restarts> {
        if !self.devices.can_restart() || self.stops_at_first_death() {
            return None;
        }
        let sums = &self.runs.restarts;
        // The first release did not record it.
        let never_started = sums.never_started.sample()?;
        let duration = |sums: &Sums<2>| Some(sums.ratio()?.within(0.0, longest_run_s(self.spec)));
        let devices = self.devices.users.iter();
        let cold = devices.filter(|device| !device.storage.starts_on).count();
        Some(Restarts {
            cold_start: cold as f64 / user_count(self.spec),
            first_start_s: duration(&sums.first_start),
            never_started: Some(share(never_started, Stakes::of(self.spec).of_users)),
            outages_per_user: sums.outages_per_user.ratio().map(Estimate::at_least_zero),
            outage_s: duration(&sums.outage_length),
            longest_outage_s: sums.longest_outage_s,
            unfinished_outages: self.runs.totals.unfinished_outages,
        })
    }
}
