//! The figures that policies are compared on: each policy's own, and the paired differences between two.
//!
//! A difference is always that of the two printed values, so a verdict cannot disagree with its table.

use super::interval::Estimate;
use super::judgement::Measure;
use super::outcome::{LogSum, Pair, RunOutcome};
use super::summary::Comparison;
use crate::scenario::Spec;

pub fn geometric_mean(logs: impl Iterator<Item = LogSum> + Clone) -> Option<Estimate> {
    mean_logarithm(logs).map(|mean| mean.map(f64::exp))
}

fn mean_logarithm(logs: impl Iterator<Item = LogSum> + Clone) -> Option<Estimate> {
    Estimate::ratio(logs.map(|logs| (logs.sum, logs.count.into())))
}

/// The items, if every one of them was recorded.
fn recorded<T: Clone>(
    items: impl Iterator<Item = Option<T>> + Clone,
) -> Option<impl Iterator<Item = T> + Clone> {
    items.clone().all(|item| item.is_some()).then(|| items.flatten())
}

/// Every policy's runs, in order of replication.
pub struct Runs<'a> {
    pub spec: &'a Spec,
    /// Whether devices turn on again, so that a death is not the end.
    pub restarts: bool,
    pub of_policy: Vec<&'a [RunOutcome]>,
}

impl Runs<'_> {
    /// What this study's verdict rests on.
    pub fn measures(&self) -> Vec<Measure> {
        let periodic = self.spec.period_s().is_some();
        let survival = match (self.spec.frames.stop_at_first_death, periodic) {
            (false, _) if self.restarts && self.has_uptime() => Measure::Uptime,
            (false, _) => Measure::Died,
            (true, true) => Measure::TimeSurvived,
            // A slower policy stretches the same frames over more time.
            (true, false) => Measure::FramesSurvived,
        };
        let can_die =
            self.spec.frames.count > 1 || self.of_policy.iter().copied().flatten().any(|run| run.deaths > 0);
        // A policy may spread its slots over the period on purpose, so where the last one ends says little.
        let time = if periodic { Measure::AirTime } else { Measure::Length };
        let service = match (self.spec.traffic.is_saturated(), &self.spec.traffic.weight) {
            (false, _) => [Measure::Delivery, time],
            (true, None) => [Measure::Throughput, Measure::WorstThroughput],
            (true, Some(_)) => [Measure::WeightedThroughput, Measure::WorstThroughput],
        };
        can_die.then_some(survival).into_iter().chain(service).collect()
    }

    fn has_uptime(&self) -> bool {
        (0..self.of_policy.len()).all(|policy| self.value(Measure::Uptime, policy).is_some())
    }

    /// A run's part of the totals whose ratio is the measure. `None` where it has no meaning, or was not recorded.
    fn part(&self, measure: Measure, run: &RunOutcome) -> Option<(f64, f64)> {
        let frames = self.spec.frames;
        match measure {
            Measure::Died | Measure::Uptime if frames.stop_at_first_death => None,
            Measure::Uptime => {
                let all_s = run.measured_s * self.spec.topology.user_count() as f64;
                // What is left of a sum of periods less their product is rounding.
                let on_s = Some(all_s - run.presence?.off_s).filter(|&on_s| on_s > 1e-9 * all_s);
                Some((on_s.unwrap_or(0.0), all_s))
            }
            Measure::Died => Some((run.users_died.into(), self.spec.topology.user_count() as f64)),
            Measure::TimeSurvived => {
                self.spec.period_s().map(|_| (run.first_death_s.unwrap_or(run.end_s), 1.0))
            }
            Measure::FramesSurvived => {
                let stopped_in =
                    frames.stop_at_first_death.then(|| (frames.warm_up + run.frames).saturating_sub(1));
                let survived =
                    run.first_death_s.map_or(Some(frames.count), |_| run.first_death_frame.or(stopped_in));
                survived.map(|count| (count.into(), 1.0))
            }
            Measure::Delivery => Some((run.amounts.delivered_bits, run.amounts.offered_bits)),
            Measure::Throughput => Some((run.amounts.delivered_bits, run.measured_s)),
            Measure::WeightedThroughput => run.weighted_bits.map(|bits| (bits, run.measured_s)),
            Measure::WorstThroughput => run.worst_user_bits.map(|bits| (bits, run.measured_s)),
            Measure::Length => Some((run.length_sum_s, run.frames.into())),
            Measure::AirTime => run.air_time_s.map(|total_s| (total_s, run.frames.into())),
        }
    }

    fn parts(&self, measure: Measure, policy: usize) -> Option<impl Iterator<Item = (f64, f64)> + Clone> {
        recorded(self.of_policy[policy].iter().map(move |run| self.part(measure, run)))
    }

    /// A policy's own figure, as it is printed.
    pub fn value(&self, measure: Measure, policy: usize) -> Option<Estimate> {
        let value = Estimate::ratio(self.parts(measure, policy)?)?;
        Some(match measure {
            Measure::Died | Measure::Uptime | Measure::Delivery => {
                value.as_share().unless_unanimous(self.of_policy[policy].len() as u32)
            }
            _ => value.at_least_zero(),
        })
    }

    fn difference(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        Estimate::difference(self.parts(measure, policy)?.zip(self.parts(measure, rival)?).map(Into::into))
    }

    fn pairs(&self, policy: usize, rival: usize) -> impl Iterator<Item = Pair> + Clone {
        let pair = move |(own, other): (&RunOutcome, &RunOutcome)| match policy > rival {
            true => own.pairs[rival],
            false => other.pairs[policy].reversed(),
        };
        self.of_policy[policy].iter().zip(self.of_policy[rival]).map(pair)
    }

    /// How far `policy` is ahead of `rival`: a difference, or the logarithm of a like-for-like ratio of times.
    pub fn advantage(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        let alike =
            |logs: fn(Pair) -> Option<LogSum>| mean_logarithm(recorded(self.pairs(rival, policy).map(logs))?);
        match measure {
            Measure::Length => alike(Pair::alike_length),
            Measure::AirTime => alike(|pair| pair.alike_air_time),
            Measure::Died => self.difference(measure, rival, policy),
            _ => self.difference(measure, policy, rival),
        }
    }

    pub fn compare(&self, policy: usize, baseline: usize, baseline_name: &str) -> Comparison {
        let share = |part: fn(Pair) -> (u32, u32)| {
            let parts = self.pairs(policy, baseline).map(part).map(|(some, all)| (some.into(), all.into()));
            Estimate::ratio(parts).map(Estimate::as_share)
        };
        let alike_ratio = |measure| self.advantage(measure, baseline, policy).map(|log| log.map(f64::exp));
        let ratio = geometric_mean(self.pairs(policy, baseline).map(|pair| pair.ratio));
        Comparison {
            baseline: baseline_name.to_owned(),
            ratio,
            significant: ratio.is_some_and(|ratio| ratio.differs_from(1.0)),
            wins: share(|pair| (pair.shorter, pair.ratio.count)),
            losses: share(|pair| (pair.longer, pair.ratio.count)),
            different_users: share(|pair| (pair.unlike, pair.frames)).map_or(0.0, |share| share.value),
            same_users_ratio: alike_ratio(Measure::Length),
            same_users_air_time_ratio: alike_ratio(Measure::AirTime),
            delivery_difference: self
                .difference(Measure::Delivery, policy, baseline)
                .or(Some(Estimate::default())),
            uptime_difference: self.difference(Measure::Uptime, policy, baseline),
            died_difference: self.difference(Measure::Died, policy, baseline),
        }
    }

    /// The widest margin among the geometric-mean lengths, the ratios to the baseline, delivery and survival, as they
    /// are printed. It is relative, except for a share that died or a value of 0. `None` if an interval is missing.
    pub fn widest_margin(&self, compare: impl Fn(usize) -> Option<Comparison>) -> Option<f64> {
        let relative = |estimate: Estimate| {
            Some(estimate.margin()? / if estimate.value > 0.0 { estimate.value } else { 1.0 })
        };
        let (measures, mut margins) = (self.measures(), Vec::new());
        for (policy, runs) in self.of_policy.iter().enumerate() {
            margins.extend(geometric_mean(runs.iter().map(|run| run.log_length)).map(relative));
            let ratios = compare(policy).map(|versus| [versus.ratio, versus.same_users_ratio]);
            margins.extend(ratios.into_iter().flatten().flatten().map(relative));
            for &measure in measures.iter().filter(|measure| measure.is_essential()) {
                let margin = if measure == Measure::Died { Estimate::margin } else { relative };
                margins.extend(self.value(measure, policy).map(margin));
            }
        }
        margins.into_iter().try_fold(0.0f64, |widest, margin| Some(widest.max(margin?)))
    }
}
