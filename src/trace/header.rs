//! What a trace says about itself: the root's attributes and the policies' names.

use super::parameters::parameters;
use crate::error::{Error, Result, excerpt, refuse};
use crate::hdf5::{Reader, Writer};
use crate::scenario::Spec;

const FORMAT: &str = "wpcn-trace";
const NEWEST_VERSION: u32 = 3;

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

impl Header {
    pub fn new(spec: &Spec, policies: Vec<String>, version: u32) -> Self {
        let scenario = spec.to_ron();
        let parameters = parameters(spec, version).to_string();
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
        let mut checksum = crc32fast::Hasher::new();
        for text in [&self.scenario, &self.parameters, &self.program_version]
            .into_iter()
            .chain(&self.policies)
        {
            checksum.update(text.as_bytes());
        }
        checksum.finalize()
    }

    pub(super) fn write(&self, file: &mut Writer) -> Result<()> {
        file.set_text("format", FORMAT)?;
        file.set_number("format_version", self.version);
        file.set_text("status", Status::Running.name())?;
        file.set_text("scenario", &self.scenario)?;
        file.set_text("parameters", &self.parameters)?;
        file.set_text("program_version", &self.program_version)?;
        file.set_number("text_checksum", self.checksum());
        file.add_strings("policies", &self.policies);
        Ok(())
    }

    pub(super) fn read(file: &Reader) -> Result<(Self, Status)> {
        let path = file.path().display();
        if file.text("format")?.as_deref() != Some(FORMAT) {
            refuse!(
                "{path} is an HDF5 file but not a wpcn-sim trace: its `format` attribute is not \
                 \"{FORMAT}\""
            );
        }
        let missing = |name: &str| {
            Error::Input(format!(
                "{path} is damaged: the attribute `{name}` is missing"
            ))
        };
        let version = file
            .number("format_version")?
            .ok_or_else(|| missing("format_version"))?;
        if version == 0 {
            refuse!("{path} is damaged: there is no format version 0");
        }
        if version > NEWEST_VERSION.into() {
            refuse!(
                "{path} has format version {version}, which is newer than this release reads \
                 ({NEWEST_VERSION}); upgrade wpcn-sim"
            );
        }
        let text = |name| file.text(name)?.ok_or_else(|| missing(name));
        let header = Self {
            version: version as u32,
            scenario: text("scenario")?,
            parameters: text("parameters")?,
            program_version: text("program_version")?,
            policies: file.strings("policies")?,
        };
        if file.number("text_checksum")? != Some(header.checksum().into()) {
            refuse!(
                "{path} is damaged or was edited: its scenario and policy names do not match \
                 their checksum"
            );
        }
        let status = text("status")?;
        let known = [Status::Running, Status::Interrupted, Status::Complete];
        match known.into_iter().find(|known| known.name() == status) {
            Some(status) => Ok((header, status)),
            None => refuse!("{path} is damaged: its status is `{}`", excerpt(&status)),
        }
    }
}
