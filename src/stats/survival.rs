//! Kaplan-Meier curves. A run that ends before the event is censored: it counts as alive only until then.

use serde::{Deserialize, Serialize};

use super::interval::normal_point;

/// The most steps that a curve keeps.
const MAX_STEPS: usize = 200;

/// The share of runs that have not had the event, from `time_s` on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub time_s: f64,
    pub share: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Survival {
    /// Runs that had the event.
    pub events: u32,
    /// Runs that ended without it.
    pub censored: u32,
    /// The longest that any run was watched for it.
    pub horizon_s: f64,
    /// `None` if it lies past the horizon; so too the ends of its interval.
    pub median_s: Option<f64>,
    pub median_low_s: Option<f64>,
    pub median_high_s: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<Step>,
}

impl Survival {
    /// From each run's time of the event, if it had one, and the time at which it ended. The band is Greenwood's on
    /// the log-log scale, and the median's interval is where the band crosses one half.
    pub fn estimate(runs: impl Iterator<Item = (Option<f64>, f64)>) -> Self {
        let mut times: Vec<_> =
            runs.map(|(event_s, end_s)| (event_s.unwrap_or(end_s), event_s.is_some())).collect();
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut at_risk, mut share, mut greenwood, mut curve) =
            (times.len() as f64, 1.0f64, 0.0, Vec::new());
        let (normal_point, events) = (normal_point(), times.iter().filter(|time| time.1).count());
        // Greenwood's variance fails at zero, where the exact binomial limit takes over.
        let none_left = (0.0, 1.0 - 0.025f64.powf(1.0 / events as f64));
        for tied in times.chunk_by(|a, b| a.0 == b.0) {
            let events = tied.iter().filter(|time| time.1).count() as f64;
            if events > 0.0 {
                share *= 1.0 - events / at_risk;
                greenwood += events / (at_risk * (at_risk - events));
                let power = (normal_point * greenwood.sqrt() / -share.ln()).exp();
                let (low, high) =
                    if share > 0.0 { (share.powf(power), share.powf(1.0 / power)) } else { none_left };
                curve.push(Step { time_s: tied[0].0, share, low, high });
            }
            at_risk -= tied.len() as f64;
        }
        let halved = |level: fn(&Step) -> f64| {
            curve.iter().find(|step| level(step) <= 0.5 + 1e-12).map(|step| step.time_s)
        };
        let stride = curve.len().div_ceil(MAX_STEPS).max(1);
        let kept =
            curve.iter().enumerate().filter(|(place, _)| place % stride == 0 || place + 1 == curve.len());
        Self {
            events: events as u32,
            censored: (times.len() - events) as u32,
            horizon_s: times.last().map_or(0.0, |time| time.0),
            median_s: halved(|step| step.share),
            median_low_s: halved(|step| step.low).filter(|_| times.len() > 1),
            median_high_s: halved(|step| step.high),
            curve: kept.map(|(_, step)| *step).collect(),
        }
    }
}
