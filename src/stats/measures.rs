//! The figures that policies are compared on: each policy's own, and the paired differences between two.
//!
//! A difference is always that of the two printed values, so a verdict cannot disagree with its table.

use super::contest::Gap;
use super::foresight::Shortfall;
use super::gathered::{Gathered, Rivalry};
use super::interval::{Estimate, Sample};
use super::measure::Measure;
use super::share::{Stake, Stakes, share, share_difference};
use super::summary::Comparison;
use super::sums::Sums;
use crate::scenario::Spec;

pub fn geometric_mean(logarithms: &Sums<2>) -> Option<Estimate> {
    logarithms.ratio().map(|mean| mean.map(f64::exp))
}

/// The longest that a frame, and a whole run, can be.
pub fn longest_frame_s(spec: &Spec) -> f64 {
    spec.period_s().unwrap_or(f64::INFINITY)
}

pub fn longest_run_s(spec: &Spec) -> f64 {
    longest_frame_s(spec) * f64::from(spec.frames.count)
}

/// Every policy's runs.
pub struct Runs<'a> {
    pub spec: &'a Spec,
    /// Whether devices turn on again, so that a death is not the end.
    pub restarts: bool,
    pub of_policy: &'a [Gathered],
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
            self.spec.frames.count > 1 || self.of_policy.iter().any(|runs| runs.totals.deaths > 0);
        // A policy may spread its slots over the period on purpose, so where the last one ends says little.
        let time = if periodic {
            Measure::AirTime
        } else {
            Measure::Length
        };
        let service = match (self.spec.traffic.is_saturated(), &self.spec.traffic.weight) {
            (false, _) => [Measure::Delivery, time],
            (true, None) => [Measure::Throughput, Measure::WorstThroughput],
            (true, Some(_)) => [Measure::WeightedThroughput, Measure::WorstThroughput],
        };
        can_die
            .then_some(survival)
            .into_iter()
            .chain(service)
            .collect()
    }

    fn has_uptime(&self) -> bool {
        (0..self.of_policy.len()).all(|policy| self.value(Measure::Uptime, policy).is_some())
    }

    /// What one unlucky user could lose of a measure; `None` if it is not a share.
    fn stake(&self, measure: Measure) -> Option<Stake> {
        let stakes = Stakes::of(self.spec);
        match measure {
            Measure::Died => Some(stakes.of_users),
            Measure::Uptime => Some(stakes.of_time),
            Measure::Delivery => Some(stakes.of_bits),
            _ => None,
        }
    }

    /// The greatest value that a measure can have.
    fn limit(&self, measure: Measure) -> f64 {
        match measure {
            Measure::Died | Measure::Uptime | Measure::Delivery => 1.0,
            Measure::TimeSurvived => longest_run_s(self.spec),
            Measure::FramesSurvived => self.spec.frames.count.into(),
            Measure::Length | Measure::AirTime => longest_frame_s(self.spec),
            Measure::Throughput | Measure::WeightedThroughput | Measure::WorstThroughput => {
                f64::INFINITY
            }
        }
    }

    fn sample(&self, measure: Measure, policy: usize) -> Option<Sample> {
        self.of_policy[policy].measures[measure as usize].sample()
    }

    /// The part of a share that a policy loses.
    fn loss(&self, measure: Measure, policy: usize) -> Option<Sample> {
        let sample = self.sample(measure, policy)?;
        Some(if measure == Measure::Died {
            sample
        } else {
            sample.complement()
        })
    }

    /// A policy's own figure, as it is printed.
    pub fn value(&self, measure: Measure, policy: usize) -> Option<Estimate> {
        let sample = self.sample(measure, policy)?;
        Some(match self.stake(measure) {
            Some(stake) => share(sample, stake),
            None => sample.estimate().within(0.0, self.limit(measure)),
        })
    }

    /// How far a policy is from the foresight bound.
    pub fn shortfall(&self, policy: usize) -> Option<Shortfall> {
        let runs = &self.of_policy[policy];
        let gap = |measure, sums: &Sums<4>| {
            let loss = self.loss(measure, policy)?;
            let gap = share_difference(sums.difference()?, loss, self.stake(measure)?);
            Some(gap.at_least_zero())
        };
        Some(Shortfall {
            died: gap(Measure::Died, &runs.needless_deaths)?,
            delivery: gap(Measure::Delivery, &runs.undelivered).unwrap_or_default(),
        })
    }

    /// An estimate of `policy` less `rival`, which is kept only for the later of the two.
    fn between(
        &self,
        policy: usize,
        rival: usize,
        estimate: impl Fn(&Rivalry) -> Option<Estimate>,
    ) -> Option<Estimate> {
        let kept = estimate(
            self.of_policy[policy.max(rival)]
                .rivals
                .get(policy.min(rival))?,
        )?;
        Some(if policy > rival { kept } else { kept.negated() })
    }

    pub fn difference(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        self.between(policy, rival, |rivalry| {
            let paired = rivalry.differences[measure as usize].difference()?;
            let Some(stake) = self.stake(measure) else {
                let limit = self.limit(measure);
                return Some(paired.estimate().within(-limit, limit));
            };
            let own = self.loss(measure, policy)?;
            let other = self.loss(measure, rival)?;
            let greater = if own.value > other.value { own } else { other };
            Some(share_difference(paired, greater, stake))
        })
    }

    /// How far `policy` is ahead of `rival`: a difference, or the logarithm of a like-for-like ratio of times.
    pub fn advantage(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        match measure {
            Measure::Length => self.between(rival, policy, |rivalry| rivalry.alike_length.ratio()),
            Measure::AirTime => {
                self.between(rival, policy, |rivalry| rivalry.alike_air_time.ratio())
            }
            Measure::Died => self.difference(measure, rival, policy),
            _ => self.difference(measure, policy, rival),
        }
    }

    /// That advantage, with its size.
    pub fn gap(&self, measure: Measure, policy: usize, rival: usize) -> Option<Gap> {
        let by = self.advantage(measure, policy, rival)?;
        let size = if measure.is_share() || by.value == 0.0 {
            by.value
        } else if measure.is_essential() {
            let own = self.sample(measure, policy)?.value;
            by.value / own.max(self.sample(measure, rival)?.value)
        } else {
            (-by.value.abs()).exp_m1().copysign(by.value)
        };
        Some(Gap { by, size })
    }

    /// `baseline` must come before `policy`.
    pub fn compare(&self, policy: usize, baseline: usize, baseline_name: &str) -> Comparison {
        let rivalry = self.of_policy[policy]
            .rivals
            .get(baseline)
            .cloned()
            .unwrap_or_default();
        let stake = Stakes::of(self.spec).of_frames;
        let share = |sums: Sums<2>| Some(share(sums.sample()?, stake));
        let alike_ratio = |measure| {
            self.advantage(measure, baseline, policy)
                .map(|log| log.map(f64::exp))
        };
        let ratio = geometric_mean(&rivalry.log_ratio);
        Comparison {
            baseline: baseline_name.to_owned(),
            ratio,
            significant: ratio.is_some_and(|ratio| ratio.differs_from(1.0)),
            wins: share(rivalry.wins),
            losses: share(rivalry.losses),
            different_users: share(rivalry.unlike).map_or(0.0, |share| share.value),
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
            Some(
                estimate.half_width()?
                    / if estimate.value > 0.0 {
                        estimate.value
                    } else {
                        1.0
                    },
            )
        };
        let measures = self.measures();
        let mut margins = Vec::new();
        for (policy, runs) in self.of_policy.iter().enumerate() {
            margins.extend(geometric_mean(&runs.log_length).map(relative));
            let ratios = compare(policy).map(|versus| [versus.ratio, versus.same_users_ratio]);
            margins.extend(ratios.into_iter().flatten().flatten().map(relative));
            for &measure in measures.iter().filter(|measure| measure.is_essential()) {
                let margin = if measure == Measure::Died {
                    Estimate::half_width
                } else {
                    relative
                };
                margins.extend(self.value(measure, policy).map(margin));
            }
        }
        margins
            .into_iter()
            .try_fold(0.0f64, |widest, margin| Some(widest.max(margin?)))
    }
}
