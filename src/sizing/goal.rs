//! Goals, such as `died<=1%`, and whether a study shows them to be met.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, excerpt, refuse, unknown};
use crate::scenario::Spec;
use crate::stats::{Estimate, PolicySummary};
use crate::units::{Dimension, Seconds, parse};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    Died,
    Uptime,
    Delivered,
    /// The median over replications.
    FirstDeath,
}

const NAMES: [(&str, Metric); 7] = [
    ("died", Metric::Died),
    ("uptime", Metric::Uptime),
    ("delivered", Metric::Delivered),
    ("first_death", Metric::FirstDeath),
    ("deaths", Metric::Died),
    ("delivery", Metric::Delivered),
    ("delivery_ratio", Metric::Delivered),
];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Goal {
    pub text: String,
    pub metric: Metric,
    /// A share, or seconds.
    pub limit: f64,
}

impl Goal {
    /// Each text may hold several, with commas between them.
    pub fn parse_all(texts: &[String]) -> Result<Vec<Self>> {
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
        let (name, rest) = text.split_at(
            text.find(['<', '>'])
                .ok_or("expected a goal such as died<=1% or uptime>=99%")?,
        );
        let names = NAMES.map(|(name, _)| name);
        let known = NAMES
            .into_iter()
            .find(|(known, _)| *known == name.trim().replace('-', "_"));
        let (name, metric) = known.ok_or_else(|| unknown("goal", name.trim(), &names[..4]))?;
        let sign = if metric == Metric::Died { '<' } else { '>' };
        let limit = rest
            .strip_prefix(sign)
            .ok_or(format!("a goal on {name} is written {name}{sign}=…"))?;
        let dimension = if metric == Metric::FirstDeath {
            Dimension::Time
        } else {
            Dimension::Ratio
        };
        let limit = parse(limit.trim_start_matches('='), dimension)?;
        match metric {
            _ if limit < 0.0 => Err("the limit is negative".to_owned()),
            Metric::Died | Metric::Uptime | Metric::Delivered if limit > 1.0 => {
                Err("expected a share of at most 100%, such as 0.05 or 5%".to_owned())
            }
            _ => Ok(Self {
                text: text.to_owned(),
                metric,
                limit,
            }),
        }
    }

    /// Refuses a study that cannot show the goal, whatever happens in it.
    pub fn check(&self, spec: &Spec) -> Result<()> {
        let length_s = spec
            .period_s()
            .map(|period_s| period_s * f64::from(spec.frames.count));
        let problem = match (self.metric, length_s) {
            _ if spec.statistics.precision.is_some() => {
                "every value needs the same networks, so there can be no target precision; use --replications"
                    .to_owned()
            }
            (Metric::FirstDeath, Some(length_s)) if length_s < self.limit * (1.0 - 1e-9) => {
                format!("the run lasts only {}; raise frames.count", Seconds(length_s))
            }
            (Metric::FirstDeath, _) => return Ok(()),
            _ if spec.frames.stop_at_first_death => {
                "runs that stop at the first death cannot show it; set frames.stop_at_first_death=false"
                    .to_owned()
            }
            _ => return Ok(()),
        };
        refuse!("--goal {}: {problem}", excerpt(&self.text))
    }

    /// The fewest replications that could show it, if all of them were perfect. `None` if no number could.
    pub fn least_replications(&self) -> Option<u32> {
        let slack = match self.metric {
            Metric::Died => self.limit,
            Metric::Uptime | Metric::Delivered => 1.0 - self.limit,
            Metric::FirstDeath => 0.5,
        };
        (slack > 0.0).then(|| (0.025f64.ln() / (-slack).ln_1p()).ceil().max(1.0) as u32)
    }

    pub fn figure(&self, policy: &PolicySummary) -> Option<Estimate> {
        match self.metric {
            Metric::Died => policy.lifetime.died,
            Metric::Uptime => policy.lifetime.uptime,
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
                // Where the band never falls to one half, the median is past the time that every run was watched.
                let low = death.median_low_s.or(death.watched_s);
                Some(Estimate {
                    value: death.median_at_least_s?,
                    low,
                    high: death.median_high_s,
                })
            }
        }
    }

    /// Judged by the interval's worse end if `cautious`, and otherwise by the estimate itself.
    pub fn is_met(&self, figure: Option<Estimate>, cautious: bool) -> bool {
        let Some(Estimate { value, low, high }) = figure else {
            return false;
        };
        match self.metric {
            Metric::Died => {
                (if cautious { high } else { Some(value) }).is_some_and(|share| share <= self.limit)
            }
            _ => (if cautious { low } else { Some(value) })
                .is_some_and(|value| value >= self.limit * (1.0 - 1e-12)),
        }
    }
}
