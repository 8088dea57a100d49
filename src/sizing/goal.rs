//! Goals, such as `died<=1%`, and whether a study shows them to be met.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, excerpt, refuse, unknown};
use crate::scenario::Spec;
use crate::stats::{Estimate, PolicySummary, Sample, Stakes, obstacle_to_packet_interval, share};
use crate::units::{Dimension, Seconds, parse};

/// The relative error that rounding may leave in a figure or in the length of a run.
const ROUNDING: f64 = 1e-9;
/// The fewest runs that put a median above a time with 95% confidence: 0.5⁶ is below 2.5%.
const RUNS_FOR_A_MEDIAN: u32 = 6;
const RUNS_FOR_AN_INTERVAL: u32 = 2;

/// The figure that a goal is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Metric {
    /// The share of users that die at least once.
    Died,
    /// The share of user-time that is spent on.
    Uptime,
    /// The share of the offered data that is delivered.
    Delivered,
    /// The median over replications of the time to the first death.
    FirstDeath,
    /// The mean time between a user's delivered packets.
    PacketInterval,
}

impl Metric {
    /// Whether less of it is better.
    fn has_upper_limit(self) -> bool {
        matches!(self, Self::Died | Self::PacketInterval)
    }

    /// Whether it is in seconds, and not a share.
    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::FirstDeath | Self::PacketInterval)
    }
}

const NAMES: [(&str, Metric); 5] = [
    ("died", Metric::Died),
    ("uptime", Metric::Uptime),
    ("delivered", Metric::Delivered),
    ("first_death", Metric::FirstDeath),
    ("packet_interval", Metric::PacketInterval),
];
const OTHER_NAMES: [(&str, Metric); 4] = [
    ("deaths", Metric::Died),
    ("delivery", Metric::Delivered),
    ("delivery_ratio", Metric::Delivered),
    ("packet_interval_s", Metric::PacketInterval),
];

/// A limit on one figure: an upper one for [`Metric::Died`] and [`Metric::PacketInterval`], and
/// otherwise a lower one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Goal {
    /// As it was written.
    pub text: String,
    /// The figure that it limits.
    pub metric: Metric,
    /// A share, or seconds.
    pub limit: f64,
}

/// The part of an estimate that must meet a goal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standard {
    WorseEnd,
    Value,
    BetterEnd,
}

impl Goal {
    /// Each text may hold several, with commas between them.
    pub(super) fn parse_all(texts: &[String]) -> Result<Vec<Self>> {
        if texts.is_empty() {
            refuse!("there is no goal; add one, as in --goal 'died<=1%'");
        }
        let read = |text: &str| {
            Self::parse(text.trim())
                .map_err(|problem| Error::Input(format!("--goal {}: {problem}", excerpt(text))))
        };
        texts
            .iter()
            .flat_map(|text| text.split(','))
            .map(read)
            .collect()
    }

    fn parse(text: &str) -> Result<Self, String> {
        let sign_at = text
            .find(['<', '>'])
            .ok_or("expected a goal such as died<=1% or uptime>=99%")?;
        let (written, rest) = text.split_at(sign_at);
        let wanted = written.trim().replace('-', "_");
        let mut known = NAMES.into_iter().chain(OTHER_NAMES);
        let Some((name, metric)) = known.find(|&(name, _)| name == wanted) else {
            let names = NAMES.map(|(name, _)| name);
            return Err(unknown("goal", written.trim(), &names));
        };
        let sign = if metric.has_upper_limit() { '<' } else { '>' };
        let Some(limit) = rest.strip_prefix(sign) else {
            return Err(format!("a goal on {name} is written {name}{sign}=…"));
        };
        let dimension = if metric.is_time() {
            Dimension::Time
        } else {
            Dimension::Ratio
        };
        let limit = parse(limit.trim_start_matches('='), dimension)?;
        if limit < 0.0 {
            return Err("the limit is negative".to_owned());
        }
        if dimension == Dimension::Ratio && limit > 1.0 {
            return Err("expected a share of at most 100%, such as 0.05 or 5%".to_owned());
        }
        Ok(Self {
            text: text.to_owned(),
            metric,
            limit,
        })
    }

    /// Refuses a study that cannot show the goal, whatever happens in it.
    pub(super) fn check(&self, spec: &Spec) -> Result<()> {
        let option = format!("--goal {}", excerpt(&self.text));
        if spec.statistics.precision.is_some() {
            refuse!(
                "{option}: every value needs the same networks, so there can be no target \
                 precision; use --replications"
            );
        }
        if self.metric == Metric::PacketInterval
            && let Some(obstacle) = obstacle_to_packet_interval(spec)
        {
            refuse!("{option}: {obstacle}");
        }
        if self.metric == Metric::FirstDeath {
            let period_s = spec.period_s().unwrap_or(f64::INFINITY);
            let length = Seconds(period_s * f64::from(spec.frames.count));
            if length.0 < self.limit * (1.0 - ROUNDING) {
                refuse!("{option}: the run lasts only {length}; raise frames.count");
            }
        } else if spec.frames.stop_at_first_death {
            refuse!(
                "{option}: runs that stop at the first death cannot show it; set \
                 frames.stop_at_first_death=false"
            );
        }
        Ok(())
    }

    /// The fewest replications that could show it, if all of them were perfect. `None` if no
    /// number could.
    pub(super) fn least_replications(&self, spec: &Spec) -> Option<u32> {
        let stakes = Stakes::of(spec);
        let (allowed_loss, stake) = match self.metric {
            Metric::Died => (self.limit, stakes.of_users),
            Metric::Uptime => (1.0 - self.limit, stakes.of_time),
            Metric::Delivered => (1.0 - self.limit, stakes.of_bits),
            Metric::FirstDeath => return Some(RUNS_FOR_A_MEDIAN),
            Metric::PacketInterval => return Some(RUNS_FOR_AN_INTERVAL),
        };
        let is_enough = |count: u32| {
            let nothing_lost = Sample {
                value: 0.0,
                variance: 0.0,
                count: count as usize,
            };
            let most_lost = share(nothing_lost, stake).high;
            most_lost.is_some_and(|loss| loss <= allowed_loss)
        };
        let mut too_few = 1;
        let mut enough = u32::MAX;
        if !is_enough(enough) {
            return None;
        }
        while enough - too_few > 1 {
            let middle = too_few.midpoint(enough);
            if is_enough(middle) {
                enough = middle;
            } else {
                too_few = middle;
            }
        }
        Some(enough)
    }

    pub(super) fn figure(&self, policy: &PolicySummary) -> Option<Estimate> {
        match self.metric {
            Metric::Died => policy.lifetime.died,
            Metric::Uptime => policy.lifetime.uptime,
            Metric::PacketInterval => policy.packet_interval_s,
            Metric::Delivered => {
                let [low, high] = policy.delivery_ratio_interval;
                Some(Estimate {
                    value: policy.delivery_ratio,
                    low,
                    high,
                })
            }
            Metric::FirstDeath => {
                let death = &policy.lifetime.first_death;
                // Where the band never falls to one half, the median is past the time that every
                // run was watched.
                let low = death.median_low_s.or(death.watched_s);
                Some(Estimate {
                    value: death.median_at_least_s?,
                    low,
                    high: death.median_high_s,
                })
            }
        }
    }

    /// The figure of a run in which nothing is random.
    pub(super) fn exact(&self, figure: Estimate, policy: &PolicySummary) -> Estimate {
        let is_lower_bound = self.metric == Metric::FirstDeath && policy.lifetime.deaths == 0;
        Estimate {
            value: figure.value,
            low: Some(figure.value),
            high: (!is_lower_bound).then_some(figure.value),
        }
    }

    /// The worse of two figures, in the value and in each end.
    pub(super) fn worse(&self, one: Estimate, other: Estimate) -> Estimate {
        let worse = if self.metric.has_upper_limit() {
            f64::max
        } else {
            f64::min
        };
        Estimate {
            value: worse(one.value, other.value),
            low: one.low.zip(other.low).map(|(a, b)| worse(a, b)),
            high: one.high.zip(other.high).map(|(a, b)| worse(a, b)),
        }
    }

    pub(super) fn is_met(&self, figure: Option<Estimate>, standard: Standard) -> bool {
        let Some(Estimate { value, low, high }) = figure else {
            return false;
        };
        let is_upper_limit = self.metric.has_upper_limit();
        let judged = match (standard, is_upper_limit) {
            (Standard::Value, _) => Some(value),
            (Standard::WorseEnd, true) => high,
            (Standard::WorseEnd, false) => low,
            (Standard::BetterEnd, true) => low.or(Some(value)),
            (Standard::BetterEnd, false) => high.or(Some(value)),
        };
        match judged {
            Some(judged) if is_upper_limit => judged <= self.limit * (1.0 + ROUNDING),
            Some(judged) => judged >= self.limit * (1.0 - ROUNDING),
            None => false,
        }
    }
}
