//! Times to an event. A run that ends before the event is censored: the event is only known to come
//! later.
//!
//! Back-to-back runs end at different times, and how long a run lasts is tied to when its users
//! die. Kaplan-Meier assumes that it is not. So the median is bracketed instead, by putting every
//! unseen event first at the end of its run and then past the horizon (Peterson, 1976). With
//! periodic frames both give the Kaplan-Meier estimate.

use serde::{Deserialize, Serialize};

use super::interval::normal_point;

/// A product of shares can land just above one half.
const HALF_WITH_ROUNDING: f64 = 0.5 + 1e-12;

/// The most steps that a curve keeps.
const MAX_STEPS: usize = 200;

/// The share of runs that have not had the event, from `time_s` on.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SurvivalPoint {
    /// The time of an event.
    pub time_s: f64,
    /// The share.
    pub share: f64,
    /// The lower end of its 95% band.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// The time of a run's event, or else of its end, which is marked by a minus sign to save memory.
#[derive(Debug, Clone, Copy)]
pub struct WatchedEvent(f64);

impl WatchedEvent {
    pub fn new(event_s: Option<f64>, end_s: f64) -> Self {
        Self(event_s.map_or(-end_s.abs(), f64::abs))
    }

    /// As [`Survival::estimate`] takes it.
    pub fn times(&self) -> (Option<f64>, f64) {
        let event_s = self.0.is_sign_positive().then_some(self.0);
        (event_s, self.0.abs())
    }
}

/// The time until an event, over replications that may end before it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Survival {
    /// Runs that had the event.
    pub events: u32,
    /// Runs that ended without it.
    pub censored: u32,
    /// The longest that any run was watched for it.
    pub horizon_s: f64,
    /// Every run was watched for this long, or until its event. The curve ends here.
    #[serde(default)]
    pub watched_s: Option<f64>,
    /// The median; `None` if the runs ended too soon to tell.
    pub median_s: Option<f64>,
    /// The lower end of its 95% interval, if that is known.
    pub median_low_s: Option<f64>,
    /// The upper end, if that is known.
    pub median_high_s: Option<f64>,
    /// What the median is known to reach, even if it is `None`.
    #[serde(default)]
    pub median_at_least_s: Option<f64>,
    /// The survival curve. Empty in a sweep.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curve: Vec<SurvivalPoint>,
}

/// The time of a run's event, or the time until which it had none.
#[derive(Clone, Copy)]
pub(super) struct EventTime {
    pub time_s: f64,
    pub is_event: bool,
}

/// The Kaplan-Meier curve, with Greenwood's band on the log-log scale.
pub(super) fn kaplan_meier(times: impl Iterator<Item = EventTime>) -> Vec<SurvivalPoint> {
    let mut times: Vec<_> = times.collect();
    times.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let count_events = |times: &[EventTime]| times.iter().filter(|at| at.is_event).count() as f64;
    let normal_point = normal_point();
    let mut at_risk = times.len() as f64;
    let mut share = 1.0f64;
    let mut greenwood = 0.0;
    let mut curve = Vec::new();
    for tied in times.chunk_by(|a, b| a.time_s == b.time_s) {
        let events = count_events(tied);
        if events > 0.0 {
            share *= 1.0 - events / at_risk;
            greenwood += events / (at_risk * (at_risk - events));
            let power = (normal_point * greenwood.sqrt() / -share.ln()).exp();
            let mut point = SurvivalPoint {
                time_s: tied[0].time_s,
                share,
                low: share.powf(power),
                high: share.powf(1.0 / power),
            };
            if share <= 0.0 {
                // Greenwood's variance fails at zero, where the exact binomial limit takes over.
                point.low = 0.0;
                point.high = 1.0 - 0.025f64.powf(1.0 / count_events(&times));
            }
            curve.push(point);
        }
        at_risk -= tied.len() as f64;
    }
    curve
}

/// At most about [`MAX_STEPS`] evenly chosen steps, with the last.
fn thinned(curve: &[SurvivalPoint]) -> Vec<SurvivalPoint> {
    let stride = curve.len().div_ceil(MAX_STEPS).max(1);
    let mut kept = Vec::new();
    for (place, &step) in curve.iter().enumerate() {
        if place % stride == 0 || place + 1 == curve.len() {
            kept.push(step);
        }
    }
    kept
}

/// When a level of the curve first falls to one half.
fn halved(curve: &[SurvivalPoint], level: fn(&SurvivalPoint) -> f64) -> Option<f64> {
    curve
        .iter()
        .find(|step| level(step) <= HALF_WITH_ROUNDING)
        .map(|step| step.time_s)
}

impl Survival {
    /// From each run's time of the event, if it had one, and the time at which it ended. The
    /// median's interval is where the band crosses one half.
    pub(crate) fn estimate(runs: impl Iterator<Item = (Option<f64>, f64)>) -> Self {
        let times: Vec<_> = runs
            .map(|(event_s, end_s)| EventTime {
                time_s: event_s.unwrap_or(end_s),
                is_event: event_s.is_some(),
            })
            .collect();
        let horizon_s = times.iter().map(|at| at.time_s).fold(0.0, f64::max);
        let ends_s = times.iter().filter(|at| !at.is_event).map(|at| at.time_s);
        let censored = ends_s.clone().count();
        let watched_s = ends_s.fold(horizon_s, f64::min);
        let soonest = kaplan_meier(times.iter().map(|&at| EventTime {
            is_event: at.is_event || at.time_s < horizon_s,
            ..at
        }));
        let latest = kaplan_meier(times.iter().map(|&at| EventTime {
            time_s: if at.is_event { at.time_s } else { horizon_s },
            ..at
        }));
        let at_least_s = halved(&soonest, |step| step.share);
        let at_most_s = halved(&latest, |step| step.share);
        let has_band = times.len() > 1 && !latest.is_empty();
        let known = latest.partition_point(|step| step.time_s <= watched_s);
        Self {
            events: (times.len() - censored) as u32,
            censored: censored as u32,
            horizon_s,
            watched_s: Some(watched_s),
            median_s: at_most_s.filter(|_| at_most_s == at_least_s),
            median_low_s: halved(&soonest, |step| step.low).filter(|_| has_band),
            median_high_s: halved(&latest, |step| step.high),
            median_at_least_s: at_least_s.or(Some(horizon_s)),
            curve: thinned(&latest[..known]),
        }
    }

    /// For an event that these runs were not watched for.
    pub(crate) fn unwatched(runs: u32) -> Self {
        Self {
            censored: runs,
            ..Self::default()
        }
    }
}
