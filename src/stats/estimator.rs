//! The figures that policies are compared on: each policy's own, and the paired differences between
//! two.
//!
//! A difference is always that of the two printed values, so a verdict cannot disagree with its
//! table.

use super::contest::Gap;
use super::foresight::Shortfall;
use super::gathered::{Gathered, PairSums};
use super::interval::{Estimate, Sample};
use super::measure::Measure;
use super::ratios::{longest_frame_s, longest_run_s};
use super::share::{Stake, Stakes, share, share_difference};
use super::summary::Comparison;
use super::sums::Sums;
use crate::scenario::Spec;

pub fn geometric_mean(logarithms: &Sums<2>) -> Option<Estimate> {
    logarithms.ratio().map(|mean| mean.map(f64::exp))
}

/// How far an interval's farther end is from its value: relatively, unless the value is 0.
fn relative_half_width(estimate: Estimate) -> Option<f64> {
    let scale = if estimate.value > 0.0 {
        estimate.value
    } else {
        1.0
    };
    Some(estimate.half_width()? / scale)
}

/// Makes estimates from every policy's runs.
pub struct Estimator<'a> {
    pub spec: &'a Spec,
    /// Whether devices turn on again, so that a death is not the end.
    pub restarts: bool,
    pub policies: &'a [Gathered],
}

impl Estimator<'_> {
    /// What this study's verdict rests on, the most important first.
    pub fn measures(&self) -> Vec<Measure> {
        let traffic = &self.spec.traffic;
        let mut measures = Vec::new();
        let has_deaths = self.policies.iter().any(|runs| runs.totals.deaths > 0);
        if self.spec.frames.count > 1 || has_deaths {
            measures.push(self.survival_measure());
        }
        if traffic.is_saturated() && traffic.weight.is_some() {
            measures.extend([Measure::WeightedThroughput, Measure::WorstThroughput]);
        } else if traffic.is_saturated() {
            measures.extend([Measure::Throughput, Measure::WorstThroughput]);
        } else if self.spec.period_s().is_some() {
            // A policy may spread its slots over the period, so where the last ends says little.
            measures.extend([Measure::Delivery, Measure::AirTime]);
        } else {
            measures.extend([Measure::Delivery, Measure::Length]);
        }
        // With two costs, each of two policies could beat the other.
        if self
            .policies
            .iter()
            .any(|runs| runs.charger != self.policies[0].charger)
        {
            measures.retain(|measure| measure.is_essential());
            measures.push(Measure::Radiated);
        }
        measures
    }

    fn survival_measure(&self) -> Measure {
        let stops = self.spec.frames.stop_at_first_death;
        if stops && self.spec.period_s().is_some() {
            Measure::TimeSurvived
        } else if stops {
            // A slower policy stretches the same frames over more time.
            Measure::FramesSurvived
        } else if self.restarts && self.has_uptime() {
            Measure::Uptime
        } else {
            Measure::Died
        }
    }

    fn has_uptime(&self) -> bool {
        (0..self.policies.len()).all(|policy| self.value(Measure::Uptime, policy).is_some())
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
            Measure::Throughput
            | Measure::WeightedThroughput
            | Measure::WorstThroughput
            | Measure::Radiated => f64::INFINITY,
        }
    }

    fn sample(&self, measure: Measure, policy: usize) -> Option<Sample> {
        self.policies[policy].measures[measure as usize].sample()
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
        let runs = &self.policies[policy];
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
        estimate: impl Fn(&PairSums) -> Option<Estimate>,
    ) -> Option<Estimate> {
        let later = &self.policies[policy.max(rival)];
        let kept = estimate(later.pairs.get(policy.min(rival))?)?;
        Some(if policy > rival { kept } else { kept.negated() })
    }

    pub fn difference(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        self.between(policy, rival, |pair| {
            let paired = pair.differences[measure as usize].difference()?;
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

    /// The logarithm of the rival's cost over the policy's, with the interval of their difference.
    fn log_saving(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        /// A cost of 0 must not give an infinite logarithm.
        const ALMOST_ALL: f64 = 1.0 - 1e-12;
        let own = self.sample(measure, policy)?.value;
        let greater = own
            .max(self.sample(measure, rival)?.value)
            .max(f64::MIN_POSITIVE);
        let logarithm = |saved: f64| {
            (-(saved.abs() / greater).min(ALMOST_ALL))
                .ln_1p()
                .copysign(saved)
        };
        Some(self.difference(measure, rival, policy)?.map(logarithm))
    }

    /// How far `policy` is ahead of `rival`: a difference, or the logarithm of a ratio of costs.
    /// Times are compared like for like.
    pub fn advantage(&self, measure: Measure, policy: usize, rival: usize) -> Option<Estimate> {
        match measure {
            Measure::Length => self.between(rival, policy, |pair| pair.alike_length.ratio()),
            Measure::AirTime => self.between(rival, policy, |pair| pair.alike_air_time.ratio()),
            Measure::Radiated => self.log_saving(measure, policy, rival),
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

    /// A policy against the first one, which has this label. `None` for that one itself.
    pub fn versus_baseline(&self, policy: usize, baseline: &str) -> Option<Comparison> {
        if policy == 0 {
            return None;
        }
        let no_runs = PairSums::default();
        let pair = self.policies[policy].pairs.first().unwrap_or(&no_runs);
        let stake = Stakes::of(self.spec).of_frames;
        let share_of_frames = |sums: &Sums<2>| Some(share(sums.sample()?, stake));
        let ratio = geometric_mean(&pair.log_ratio);
        let delivery = self.difference(Measure::Delivery, policy, 0);
        Some(Comparison {
            baseline: baseline.to_owned(),
            ratio,
            significant: ratio.is_some_and(|ratio| ratio.differs_from(1.0)),
            wins: share_of_frames(&pair.wins),
            losses: share_of_frames(&pair.losses),
            different_users: pair.unlike.sample().map_or(0.0, |share| share.value),
            same_users_ratio: geometric_mean(&pair.alike_length),
            same_users_air_time_ratio: geometric_mean(&pair.alike_air_time),
            // If nothing was offered, both delivered all of it.
            delivery_difference: Some(delivery.unwrap_or_default()),
            uptime_difference: self.difference(Measure::Uptime, policy, 0),
            died_difference: self.difference(Measure::Died, policy, 0),
        })
    }

    /// The greatest half width among the geometric-mean lengths, the ratios to the baseline,
    /// delivery, survival and, where chargers differ, radiated power, as they are printed. It is
    /// relative, except for the share that died. `None` if an interval is missing.
    pub fn widest_interval(&self) -> Option<f64> {
        let mut deciding = self.measures();
        deciding.retain(|&measure| measure.is_essential() || measure == Measure::Radiated);
        let mut widest: f64 = 0.0;
        for (policy, runs) in self.policies.iter().enumerate() {
            let mut logarithms = vec![&runs.log_length];
            if let Some(pair) = runs.pairs.first() {
                logarithms.extend([&pair.log_ratio, &pair.alike_length]);
            }
            for mean in logarithms.into_iter().filter_map(geometric_mean) {
                widest = widest.max(relative_half_width(mean)?);
            }
            for &measure in &deciding {
                let half_width = match self.value(measure, policy) {
                    Some(died) if measure == Measure::Died => died.half_width()?,
                    Some(estimate) => relative_half_width(estimate)?,
                    None => continue,
                };
                widest = widest.max(half_width);
            }
        }
        Some(widest)
    }
}
