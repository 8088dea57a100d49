//! Gathers replications' outcomes, and summarises them.

use super::distribution::Pooled;
use super::outcome::{Amounts, LogSum, Outcome, Pair, RunOutcome};
use super::recorder::alive_frames;
use super::summary::{
    AliveShare, Bits, BoundRatio, Comparison, Energy, Interval, LengthSummary, Lifetime, PolicySummary,
    PrecisionReached, Summary, UserSummary,
};
use super::{Estimate, Survival, verdict};
use crate::engine::Cause;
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
    labels: Vec<String>,
    policies: Vec<PolicyTally>,
}

fn interval(estimate: Option<Estimate>) -> Interval {
    estimate.map_or([None; 2], |estimate| [estimate.low, estimate.high])
}

fn geometric_mean(logs: impl Iterator<Item = LogSum> + Clone) -> Option<Estimate> {
    Estimate::ratio(logs.map(|logs| (logs.sum, logs.count.into()))).map(|mean| mean.map(f64::exp))
}

impl<'a> Tally<'a> {
    pub fn new(spec: &'a Spec, labels: Vec<String>) -> Self {
        Self { spec, policies: vec![PolicyTally::default(); labels.len()], labels }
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

    fn delivery(&self, policy: usize) -> Option<Estimate> {
        self.ratio(policy, |run| (run.amounts.delivered_bits, run.amounts.offered_bits))
            .map(Estimate::as_share)
    }

    fn user_count(&self) -> f64 {
        self.spec.topology.user_count() as f64
    }

    pub(super) fn compare(&self, policy: usize, baseline: usize) -> Comparison {
        let both = || self.policies[policy].runs.iter().zip(&self.policies[baseline].runs);
        let pairs =
            || {
                both().map(|(own, other)| {
                    if policy > baseline { own.pairs[baseline] } else { other.pairs[policy].reversed() }
                })
            };
        let share = |part: fn(Pair) -> (u32, u32)| {
            Estimate::ratio(pairs().map(part).map(|(some, all)| (some.into(), all.into())))
                .map(Estimate::as_share)
        };
        let difference = |value: &dyn Fn(&RunOutcome) -> f64| {
            Estimate::ratio(both().map(|(own, other)| (value(own) - value(other), 1.0)))
        };
        let ratio = geometric_mean(pairs().map(|pair| pair.ratio));
        Comparison {
            baseline: self.labels[baseline].clone(),
            ratio,
            significant: ratio.is_some_and(|ratio| ratio.differs_from(1.0)),
            wins: share(|pair| (pair.shorter, pair.ratio.count)),
            losses: share(|pair| (pair.longer, pair.ratio.count)),
            different_users: share(|pair| (pair.unlike, pair.frames)).map_or(0.0, |share| share.value),
            delivery_difference: difference(&|run| run.amounts.delivery_ratio()),
            died_difference: difference(&|run| f64::from(run.users_died) / self.user_count())
                .filter(|_| !self.stops_at_first_death()),
        }
    }

    /// The widest relative half-width among the geometric-mean lengths, the ratios to the baseline and the
    /// delivery ratios. `None` if one of them has no interval yet.
    pub fn widest_interval(&self) -> Option<f64> {
        let estimates = (0..self.policies.len()).flat_map(|policy| {
            let length = geometric_mean(self.policies[policy].runs.iter().map(|run| run.log_length));
            [length, (policy > 0).then(|| self.compare(policy, 0).ratio).flatten(), self.delivery(policy)]
        });
        estimates
            .flatten()
            .try_fold(0.0f64, |widest, estimate| Some(widest.max(estimate.relative_half_width()?)))
    }

    pub fn summary(&self) -> Summary {
        let policies: Vec<_> = (0..self.policies.len()).map(|policy| self.policy(policy)).collect();
        let precision = self.spec.statistics.precision.map(|precision| {
            let (target, reached) = (precision.target.0, self.widest_interval());
            PrecisionReached { target, reached, met: reached.is_some_and(|reached| reached <= target) }
        });
        let (winner, verdict) = verdict::of_point(self, &policies, precision);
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
            verdict,
            policies,
            winner,
            precision,
            points: Vec::new(),
        }
    }

    fn policy(&self, policy: usize) -> PolicySummary {
        let PolicyTally { runs, users, .. } = &self.policies[policy];
        let total =
            |value: fn(&RunOutcome) -> f64| runs.iter().map(value).fold(0.0, |sum, value| sum + value);
        let mean = |value| total(value) / runs.len() as f64;
        let (delivery, count) = (self.delivery(policy), runs.len() as f64);
        let misses =
            |(cause, name): (usize, &str)| (name.to_owned(), runs.iter().map(|run| run.misses[cause]).sum());
        let positive = |estimate: Option<Estimate>| estimate.map(Estimate::at_least_zero);
        let user = |(user, tally): (usize, &UserTally)| UserSummary {
            user,
            delivery_ratio: tally.amounts.delivery_ratio(),
            died: (!self.stops_at_first_death()).then(|| f64::from(tally.died) / count),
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
            delivery_ratio: delivery.map_or(1.0, |delivery| delivery.value),
            delivery_ratio_interval: interval(
                delivery.map(|share| share.unless_unanimous(self.replications())),
            ),
            misses: Cause::NAMES.into_iter().enumerate().map(misses).collect(),
            versus_baseline: (policy > 0).then(|| self.compare(policy, 0)),
            versus_bound: geometric_mean(runs.iter().map(|run| run.to_bound)).map(|ratio| BoundRatio {
                ratio,
                frames: runs.iter().map(|run| u64::from(run.to_bound.count)).sum(),
            }),
            bits: Bits {
                offered: total(|run| run.amounts.offered_bits),
                delivered: total(|run| run.amounts.delivered_bits),
                dropped: total(|run| run.amounts.dropped_bits),
                queued: total(|run| run.amounts.queued_bits),
            },
            energy_j: Energy {
                harvested: mean(|run| run.amounts.harvested_j),
                spent: mean(|run| run.amounts.spent_j),
                idle: match self.spec.consumption.idle.0 {
                    0.0 => 0.0,
                    _ => mean(|run| run.amounts.spent_j - run.circuit_j - run.transmit_j).max(0.0),
                },
                circuit: mean(|run| run.circuit_j),
                transmit: mean(|run| run.transmit_j),
                spilled: mean(|run| run.amounts.spilled_j),
                stored: mean(|run| run.amounts.final_j),
            },
            energy_per_bit_j: positive(
                self.ratio(policy, |run| (run.amounts.spent_j, run.amounts.delivered_bits)),
            ),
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
        let mean =
            self.ratio(policy, |run| (run.length_sum_s, run.frames.into())).map(Estimate::at_least_zero);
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
            died: self
                .ratio(policy, |run| (run.users_died.into(), self.user_count()))
                .filter(|_| !self.stops_at_first_death())
                .map(|share| share.as_share().unless_unanimous(self.replications())),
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

    /// Whether runs end at their first death, so that the share that died says nothing.
    pub(super) fn stops_at_first_death(&self) -> bool {
        self.spec.frames.stop_at_first_death
    }

    /// How much longer `policy`'s runs lasted than `baseline`'s, in seconds.
    pub(super) fn outlasts(&self, policy: usize, baseline: usize) -> Option<Estimate> {
        let both = self.policies[policy].runs.iter().zip(&self.policies[baseline].runs);
        // A run that ends with nobody dead says nothing of later times, so neither counts past its end.
        let lead_s = |(own, other): (&RunOutcome, &RunOutcome)| {
            let censored = [own, other].into_iter().filter(|run| run.first_death_s.is_none());
            let horizon_s = censored.map(|run| run.end_s).fold(f64::INFINITY, f64::min);
            let lasted_s = |run: &RunOutcome| run.first_death_s.unwrap_or(run.end_s).min(horizon_s);
            (lasted_s(own) - lasted_s(other), 1.0)
        };
        Estimate::ratio(both.map(lead_s))
    }
}
