//! What a trace says about itself: the root's attributes and the policies' names.

use serde_json::json;

use crate::error::{Error, Result, excerpt, refuse};
use crate::hdf5::{Reader, Writer};
use crate::model::harvester::Harvester;
use crate::model::radio::SelfInterference;
use crate::model::traffic::Undelivered;
use crate::scenario::Spec;

const FORMAT: &str = "wpcn-trace";
const NEWEST_VERSION: u32 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Still being written, or its writer was killed.
    Running,
    Interrupted,
    Complete,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Interrupted => "interrupted",
            Self::Complete => "complete",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// The oldest format that can hold the study.
    pub version: u32,
    /// Resolved RON.
    pub scenario: String,
    /// The physical constants as JSON in SI, for readers that have no RON parser.
    parameters: String,
    pub program_version: String,
    pub policies: Vec<String>,
}

fn parameters(spec: &Spec) -> serde_json::Value {
    let Spec { radio, consumption, .. } = spec;
    let harvester = match &spec.harvester {
        Harvester::None => json!({"kind": "none"}),
        Harvester::Logistic { saturation, steepness, turn_on, sensitivity } => json!({
            "kind": "logistic", "saturation_w": saturation.0, "steepness_per_w": steepness.0, "turn_on_w": turn_on.0,
            "sensitivity_w": sensitivity.0,
        }),
        Harvester::Linear { efficiency, saturation, sensitivity } => json!({
            "kind": "linear", "efficiency": efficiency.0, "saturation_w": saturation.map(|most| most.0),
            "sensitivity_w": sensitivity.0,
        }),
        Harvester::Table { points, below, above } => json!({
            "kind": "table", "below": below, "above": above,
            "input_w": points.iter().map(|point| point.0.0).collect::<Vec<_>>(),
            "output_w": points.iter().map(|point| point.1.0).collect::<Vec<_>>(),
        }),
    };
    let (relative, fixed_w) = match radio.self_interference {
        SelfInterference::Relative(share) => (share.0, 0.0),
        SelfInterference::Fixed(power) => (0.0, power.0),
    };
    let queue = match spec.traffic.undelivered {
        Undelivered::Drop => None,
        Undelivered::Queue { buffer, batch } => Some(json!({"buffer_bits": buffer.0, "batch": batch})),
    };
    json!({
        "name": spec.name,
        "users": spec.topology.user_count(),
        "haps": spec.topology.cell_count(),
        "frames": spec.frames.count,
        "period_s": spec.period_s(),
        "bandwidth_hz": radio.bandwidth.0,
        "noise_density_w_per_hz": radio.noise_density.0,
        "self_interference_relative": relative,
        "self_interference_w": fixed_w,
        "interference_scale": radio.interference_scale.0,
        "max_power_w": radio.max_power.0,
        "constant_rate_bps": radio.constant_rate.0,
        "sinr_threshold": radio.sinr_threshold.map(|threshold| threshold.0),
        "idle_w": consumption.idle.0,
        "circuit_w": consumption.circuit.0,
        "amplifier_efficiency": consumption.amplifier_efficiency.0,
        "restart_at_j": spec.battery.restart_at.map(|level| level.0),
        "harvester": harvester,
        "queue": queue,
    })
}

impl Header {
    pub fn new(spec: &Spec, policies: Vec<String>) -> Self {
        let (scenario, parameters) = (spec.to_ron(), parameters(spec).to_string());
        let version = if spec.outgrows_first_release() { 2 } else { 1 };
        Self {
            version,
            scenario,
            parameters,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            policies,
        }
    }

    /// HDF5 has checksums for everything here but strings.
    fn checksum(&self) -> u32 {
        crc32fast::hash(
            [&*self.scenario, &self.parameters, &self.program_version, &self.policies.concat()]
                .concat()
                .as_bytes(),
        )
    }

    pub(super) fn write(&self, file: &mut Writer) -> Result<()> {
        file.set_text("format", FORMAT)?;
        file.set_number("format_version", self.version)?;
        file.set_text("status", Status::Running.name())?;
        file.set_text("scenario", &self.scenario)?;
        file.set_text("parameters", &self.parameters)?;
        file.set_text("program_version", &self.program_version)?;
        file.set_number("text_checksum", self.checksum())?;
        file.add_strings("policies", &self.policies.iter().map(String::as_str).collect::<Vec<_>>())
    }

    pub(super) fn read(file: &Reader) -> Result<(Self, Status)> {
        let path = file.path().display();
        if file.text("format")?.as_deref() != Some(FORMAT) {
            refuse!(
                "{path} is an HDF5 file but not a wpcn-sim trace: its `format` attribute is not \"{FORMAT}\""
            );
        }
        let missing =
            |name: &str| Error::Input(format!("{path} is damaged: the attribute `{name}` is missing"));
        let version = match file.number("format_version")?.ok_or_else(|| missing("format_version"))? {
            0 => refuse!("{path} is damaged: there is no format version 0"),
            version if version > NEWEST_VERSION.into() => {
                refuse!(
                    "{path} has format version {version}, which is newer than this release reads ({NEWEST_VERSION}); upgrade wpcn-sim"
                )
            }
            version => version as u32,
        };
        let text = |name| file.text(name)?.ok_or_else(|| missing(name));
        let header = Self {
            version,
            scenario: text("scenario")?,
            parameters: text("parameters")?,
            program_version: text("program_version")?,
            policies: file.strings("policies")?,
        };
        if file.number("text_checksum")? != Some(header.checksum().into()) {
            refuse!(
                "{path} is damaged or was edited: its scenario and policy names do not match their checksum"
            );
        }
        let status = text("status")?;
        match [Status::Running, Status::Interrupted, Status::Complete]
            .into_iter()
            .find(|known| known.name() == status)
        {
            Some(status) => Ok((header, status)),
            None => refuse!("{path} is damaged: its status is `{}`", excerpt(&status)),
        }
    }
}
