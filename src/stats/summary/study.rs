//! The figures of a whole study, and of each point of a sweep.

use serde::{Deserialize, Serialize};

use super::policy::PolicySummary;
use crate::scenario::Setting;
use crate::stats::foresight::ForesightSummary;
use crate::stats::judgement::Judgement;
use crate::syntax::is_default;

/// The figures and the verdict of a study: the contents of `summary.json`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The scenario's name.
    pub name: String,
    /// The release that made it.
    pub program_version: String,
    /// Raised when a release draws other conclusions from the same outcomes.
    #[serde(default)]
    pub summary_version: u32,
    /// The scenario's seed.
    pub seed: u64,
    /// The number of networks simulated. In a sweep, this and the next eight are the first point's.
    pub replications: u32,
    /// Frames in each replication.
    pub frames: u32,
    /// The time between frames; `None` if they run back to back.
    pub period_s: Option<f64>,
    /// Users in the network.
    pub users: usize,
    /// HAPs in the network, with any beacons and receivers.
    pub cells: usize,
    /// Those of them that only radiate.
    #[serde(default, skip_serializing_if = "is_default")]
    pub beacons: usize,
    /// Those that only listen.
    #[serde(default, skip_serializing_if = "is_default")]
    pub receivers: usize,
    /// The share of users that `Lifetime::share_dead` waits for.
    pub dead_share: f64,
    /// Whether each run ends at its first death.
    pub stop_at_first_death: bool,
    /// Whether users always have data, at any point of a sweep.
    #[serde(default)]
    pub saturated: bool,
    /// Whether undelivered data waits in a queue, at any point of a sweep.
    #[serde(default, skip_serializing_if = "is_default")]
    pub queued: bool,
    /// The answer, in sentences.
    pub verdict: Vec<String>,
    /// Why the figures may mislead.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// In a sweep, every policy of every point.
    pub policies: Vec<PolicySummary>,
    /// The policy that beats every other. In a sweep it is in `points`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub winner: Option<String>,
    /// The verdict as data; `None` for a single policy. In a sweep it is in `points`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgement: Option<Judgement>,
    /// How far the study got, if it has a target precision.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub precision: Option<PrecisionReached>,
    /// The foresight bound, if it was asked for. In a sweep it is in `points`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub foresight: Option<ForesightSummary>,
    /// The points of a sweep; empty for any other study.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<SweepPoint>,
}

/// A target precision, and whether it was reached.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PrecisionReached {
    /// The greatest distance allowed between a value and an end of its interval, relatively.
    pub target: f64,
    /// The greatest that there is; `None` if an interval is missing.
    pub reached: Option<f64>,
    /// Whether that is within the target.
    pub met: bool,
}

/// One point of a sweep. [`Summary::policies_at`] gives its policies' figures.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The name of its folder, inside the study's.
    pub folder: String,
    pub(crate) settings: Vec<Setting>,
    /// Its answer, in sentences.
    #[serde(default)]
    pub verdict: Vec<String>,
    /// The policy that beats every other here.
    #[serde(default)]
    pub winner: Option<String>,
    /// Its verdict as data; `None` for a single policy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgement: Option<Judgement>,
    /// Why its figures may mislead.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The foresight bound, if it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub foresight: Option<ForesightSummary>,
    /// Why it has no results, if it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl SweepPoint {
    /// Its settings, as in "radio.hap_power = 1W, seed = 2".
    pub fn place(&self) -> String {
        Setting::describe(&self.settings)
    }

    /// Each swept field's path, and its value here as it was written.
    pub fn settings(&self) -> impl Iterator<Item = (&str, &str)> {
        let settings = self.settings.iter();
        settings.map(|setting| (setting.path.as_str(), setting.text.as_str()))
    }

    /// A swept field's value in SI units, in degrees, or in dB if it was written as a plain level.
    /// `None` if the field is not swept, or is not a quantity.
    pub fn value(&self, path: &str) -> Option<f64> {
        let mut settings = self.settings.iter();
        settings.find(|setting| setting.path == path)?.value
    }
}

impl Summary {
    pub(crate) const VERSION: u32 = 3;

    /// The policy with this label. In a sweep it is that of the first point that has one.
    pub fn policy(&self, name: &str) -> Option<&PolicySummary> {
        self.policies.iter().find(|policy| policy.name == name)
    }

    /// The policies of one point of this sweep, in their order. A point that failed has none.
    pub fn policies_at(&self, point: &SweepPoint) -> &[PolicySummary] {
        let mut points = self.points.iter();
        let Some(place) = points.position(|own| own.folder == point.folder) else {
            return &[];
        };
        let start = self.policies.partition_point(|own| own.point < Some(place));
        let end = self
            .policies
            .partition_point(|own| own.point <= Some(place));
        &self.policies[start..end]
    }

    /// The foresight bound of the point that the policy ran at.
    pub fn foresight_for(&self, policy: &PolicySummary) -> Option<&ForesightSummary> {
        match policy.point {
            Some(point) => self.points.get(point)?.foresight.as_ref(),
            None => self.foresight.as_ref(),
        }
    }

    /// Joins the summaries of a sweep's points. Curves stay in the points' own.
    pub(crate) fn of_sweep(points: Vec<(SweepPoint, Option<Summary>)>) -> Self {
        let first = points.iter().find_map(|(_, summary)| summary.clone());
        let mut whole = Self {
            verdict: Vec::new(),
            policies: Vec::new(),
            winner: None,
            judgement: None,
            precision: None,
            foresight: None,
            ..first.unwrap_or_default()
        };
        for (index, (point, summary)) in points.into_iter().enumerate() {
            let summary = summary.unwrap_or_default();
            whole.saturated |= summary.saturated;
            whole.queued |= summary.queued;
            whole.points.push(SweepPoint {
                verdict: summary.verdict,
                warnings: summary.warnings,
                winner: summary.winner,
                judgement: summary.judgement,
                foresight: summary.foresight,
                ..point
            });
            for mut policy in summary.policies {
                policy.point = Some(index);
                whole.policies.push(policy);
            }
        }
        whole
    }

    pub(crate) fn without_curves(mut self) -> Self {
        if let Some(foresight) = &mut self.foresight {
            foresight.first_death.curve = Vec::new();
            foresight.alive = Vec::new();
        }
        for policy in &mut self.policies {
            policy.lifetime.first_death.curve = Vec::new();
            policy.lifetime.share_dead.curve = Vec::new();
            policy.lifetime.first_miss.curve = Vec::new();
            policy.lifetime.alive = Vec::new();
            policy.schedule_length_s.cdf = Vec::new();
            policy.users = Vec::new();
        }
        self
    }
}
