//! A scenario's fields. `docs/scenarios.md` describes each.

use ron::extensions::Extensions;
use ron::ser::PrettyConfig;
use serde::{Deserialize, Serialize};

use super::ambient_fields::{AMBIENT_FILE, AmbientFields};
use super::device_fields::{BatteryFields, ConsumptionFields, DeviceFields};
use crate::import::gains::RecordedFile;
use crate::model::blockage::Blockage;
use crate::model::change::{Change, TimedChange};
use crate::model::channel::Drift;
use crate::model::fading::{Correlation, Fading};
use crate::model::harvester::Harvester;
use crate::model::knowledge::Knowledge;
use crate::model::mobility::Mobility;
use crate::model::per_user::PerUser;
use crate::model::propagation::{PathLoss, Propagation};
use crate::model::radio::Radio;
use crate::model::topology::Topology;
use crate::model::traffic::Traffic;
use crate::syntax::{Verbatim, is_default, with_plain_none};
use crate::units::{Decibels, Ratio, Seconds};

/// A result folder's copy of recorded gains.
pub const GAINS_FILE: &str = "recorded_gains.h5";
/// How a resolved scenario starts, which tells it from a file that the user wrote.
pub const MARKER: &str = "// Resolved by wpcn-sim";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Spec {
    pub name: String,
    pub seed: u64,
    pub replications: u32,
    #[serde(serialize_with = "as_strings")]
    pub policies: Vec<Verbatim>,
    pub topology: Topology,
    #[serde(default)]
    pub mobility: Mobility,
    pub channel: Channel,
    #[serde(default)]
    pub knowledge: Knowledge,
    pub radio: Radio,
    #[serde(serialize_with = "with_plain_none")]
    pub harvester: Harvester,
    pub battery: BatteryFields,
    #[serde(default)]
    pub consumption: ConsumptionFields,
    #[serde(default, skip_serializing_if = "is_default")]
    pub devices: Vec<DeviceFields>,
    /// The device type of users that do not name one themselves.
    #[serde(default, skip_serializing_if = "is_default")]
    pub device: Option<PerUser<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub ambient: Option<AmbientFields>,
    pub traffic: Traffic,
    pub frames: Frames,
    #[serde(default)]
    pub changes: Vec<TimedChange>,
    #[serde(default)]
    pub statistics: Statistics,
    pub trace: TraceLevel,
    /// Taken out before the rest is read. It is here so that a misspelling of it gets a suggestion.
    #[serde(default, skip_serializing)]
    pub sweep: Vec<Verbatim>,
}

fn as_strings<S: serde::Serializer>(texts: &[Verbatim], output: S) -> Result<S::Ok, S::Error> {
    output.collect_seq(texts.iter().map(|text| &text.0))
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    pub path_loss: PathLoss,
    pub shadowing: Decibels,
    #[serde(default)]
    pub shadowing_drift: Drift,
    #[serde(serialize_with = "with_plain_none")]
    pub fading: Fading,
    #[serde(default)]
    pub correlation: Correlation,
    #[serde(default)]
    pub reciprocal: bool,
    pub recorded: Option<RecordedFile>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub propagation: Propagation,
    #[serde(default, skip_serializing_if = "is_default")]
    pub blockage: Option<Blockage>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Timing {
    BackToBack,
    Periodic(Seconds),
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Frames {
    pub count: u32,
    pub timing: Timing,
    /// Frames that run but are left out of the statistics.
    #[serde(default)]
    pub warm_up: u32,
    #[serde(default)]
    pub stop_at_first_death: bool,
    /// In place of `count`. A resolved scenario has the count.
    #[serde(default, skip_serializing_if = "is_default")]
    pub duration: Option<Seconds>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Statistics {
    /// The share of users whose being dead at once ends the network's life.
    pub dead_share: Ratio,
    pub bound: bool,
    pub precision: Option<Precision>,
    #[serde(skip_serializing_if = "is_default")]
    pub certify: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub foresight: bool,
    /// The least difference that counts in a verdict: in points for a share, and relative for the
    /// other measures.
    #[serde(skip_serializing_if = "is_default")]
    pub margin: Option<Ratio>,
    /// Replaces `margin` for the measures that are not shares.
    #[serde(skip_serializing_if = "is_default")]
    pub relative_margin: Option<Ratio>,
}

impl Default for Statistics {
    fn default() -> Self {
        Self {
            dead_share: Ratio(0.5),
            bound: false,
            precision: None,
            certify: false,
            foresight: false,
            margin: None,
            relative_margin: None,
        }
    }
}

/// Replications are added until the intervals are this narrow.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Precision {
    /// The default is never valid. It lets the check say how to give one.
    #[serde(default)]
    pub target: Ratio,
    /// Twenty times `replications`, if left out.
    pub max_replications: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum TraceLevel {
    Full,
    Frames,
    Off,
    Sample(u32),
    /// Every n-th frame in full, and all deaths and restarts.
    Every(u32),
}

impl TraceLevel {
    /// How many replications, from the first, have every frame in full.
    pub fn full_replications(self) -> u32 {
        if self.step() == 1 {
            self.detailed_replications()
        } else {
            0
        }
    }

    /// How many have some frames in full.
    pub fn detailed_replications(self) -> u32 {
        match self {
            Self::Full | Self::Every(_) => u32::MAX,
            Self::Sample(count) => count,
            Self::Frames | Self::Off => 0,
        }
    }

    /// One frame in this many is kept.
    pub fn step(self) -> u32 {
        if let Self::Every(step) = self {
            step
        } else {
            1
        }
    }

    pub fn keeps_in_full(self, replication: u32, frame: u32) -> bool {
        replication < self.detailed_replications() && frame.is_multiple_of(self.step())
    }
}

impl Spec {
    pub fn period_s(&self) -> Option<f64> {
        match self.frames.timing {
            Timing::BackToBack => None,
            Timing::Periodic(period) => Some(period.0),
        }
    }

    /// The largest size that a user's packets have at any time.
    pub fn largest_packet_bits(&self, user: usize) -> f64 {
        let mut largest_bits = self.traffic.demand.of(user).0;
        for timed in &self.changes {
            if let Change::Demand {
                demand,
                user: whose,
            } = timed.change
                && whose.is_none_or(|whose| whose as usize == user)
            {
                largest_bits = largest_bits.max(demand.0);
            }
        }
        largest_bits
    }

    /// The most replications that the study may run.
    pub fn most_replications(&self) -> u32 {
        let cap = |precision: Precision| {
            precision
                .max_replications
                .unwrap_or(self.replications.saturating_mul(20))
        };
        self.statistics.precision.map_or(self.replications, cap)
    }

    /// The first field that makes the gains depend on the period.
    pub fn needs_period(&self) -> Option<&'static str> {
        let fields = [
            ("mobility", self.mobility != Mobility::Static),
            (
                "channel.correlation",
                matches!(
                    self.channel.correlation,
                    Correlation::Doppler(_) | Correlation::Jakes(_)
                ),
            ),
            (
                "channel.shadowing_drift",
                matches!(self.channel.shadowing_drift, Drift::CorrelationTime(_)),
            ),
            ("channel.blockage", self.channel.blockage.is_some()),
        ];
        fields
            .into_iter()
            .find(|&(_, needs)| needs)
            .map(|(path, _)| path)
    }

    /// The files in its result folder that a resolved scenario needs.
    pub fn copied_files(&self) -> Vec<&'static str> {
        let ambient = self
            .ambient
            .as_ref()
            .and_then(|ambient| ambient.file.as_ref())
            .map(|_| AMBIENT_FILE);
        self.channel
            .recorded
            .as_ref()
            .map(|_| GAINS_FILE)
            .into_iter()
            .chain(ambient)
            .collect()
    }

    /// Every field, in a form that reads back to exactly this scenario.
    pub fn to_ron(&self) -> String {
        format!(
            "{MARKER}: every field, with its defaults filled in.\nScenario{}\n",
            to_ron(self, 3)
        )
    }
}

/// `depth` levels of brackets are spread over lines.
fn to_ron(value: &impl Serialize, depth: usize) -> String {
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    let layout = PrettyConfig::new().depth_limit(depth).new_line("\n");
    options
        .to_string_pretty(value, layout)
        .expect("every field has a RON form")
}

/// One field's value, to paste into a scenario.
pub fn to_ron_line(value: &impl Serialize) -> String {
    #[derive(Serialize)]
    #[serde(transparent)]
    struct Plain<T: Serialize>(#[serde(serialize_with = "with_plain_none")] T);
    to_ron(&Plain(value), 0)
}
