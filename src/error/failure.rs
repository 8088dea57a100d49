//! An error as data: its kind and its location.

use std::fmt;
use std::path::{Path, PathBuf};

use super::names::UnknownName;

/// Why something could not be done, as data. It displays as the message of
/// [`Error`](crate::Error).
///
/// ```
/// use wpcn_sim::{FailureKind, Simulation};
///
/// let study = Simulation::new("paper").set("radio.hap_powr=2W");
/// let failure = study.try_run().unwrap_err();
/// let FailureKind::UnknownName(name) = failure.kind() else {
///     panic!("{failure}");
/// };
/// assert_eq!(name.suggestion.as_deref(), Some("hap_power"));
/// assert_eq!(failure.location().field.as_deref(), Some("radio"));
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Failure(Box<Details>);

/// Boxed, so that a `Result` stays small.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Details {
    kind: FailureKind,
    location: Location,
    message: String,
}

/// What went wrong. A later release may give a kind of its own to what is now one of the two
/// `Other` kinds.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// A scenario or an option is not valid RON.
    Syntax,
    /// No field, choice, policy or scenario has this name.
    UnknownName(UnknownName),
    /// A field, or a cell of a file, has a value that it cannot take.
    BadValue,
    /// A device's values cannot work together, as when it stores less than it needs to wake.
    ImpossibleDevice,
    /// A file cannot be read.
    CannotRead,
    /// The folder holds results already.
    ResultsExist,
    /// The study would not fit in memory.
    TooLittleMemory {
        /// About the most that it would hold at once.
        needed_bytes: u64,
        /// What this process may use.
        available_bytes: u64,
    },
    /// Some other mistake in a scenario, an option or a file.
    OtherInput,
    /// A file cannot be written.
    CannotWrite,
    /// A policy made a decision that the engine does not allow.
    BrokenRule {
        /// What was wrong with the decision.
        rule: String,
    },
    /// A policy gave up with [`Decision::Fail`](crate::policy::Decision::Fail).
    FailedPolicy {
        /// What the policy said.
        cause: String,
    },
    /// A checked replay does not match its trace.
    ReplayDiffers,
    /// Points of a sweep failed. The location of each failure has its point.
    FailedPoints(Vec<Failure>),
    /// Some other failure of the work itself.
    OtherFailure,
    /// A signal or a [`Control`](crate::Control) stopped the study.
    Interrupted {
        /// The result folder to resume, if there is one.
        folder: Option<PathBuf>,
    },
}

/// Where something went wrong. What does not apply, or is not known, is `None`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file at fault, or the name of a bundled scenario.
    pub file: Option<PathBuf>,
    /// The line of that file, from 1.
    pub line: Option<u64>,
    /// The option that gave the value, as in `--set radio.hap_power=2`.
    pub option: Option<String>,
    /// The path of the scenario's field, as in `radio.hap_power`. For an unknown field, it is
    /// the path of the field that holds it.
    pub field: Option<String>,
    /// The point of a sweep, from 0.
    pub point: Option<usize>,
    /// The policy's label.
    pub policy: Option<String>,
    /// The replication, from 0.
    pub replication: Option<u32>,
    /// The frame, from 0.
    pub frame: Option<u32>,
}

impl Location {
    pub(crate) fn in_file(file: &Path, line: Option<u64>) -> Self {
        Self {
            file: Some(file.to_owned()),
            line,
            ..Self::default()
        }
    }

    pub(crate) fn in_run(policy: &str, frame: u32) -> Self {
        Self {
            policy: Some(policy.to_owned()),
            frame: Some(frame),
            ..Self::default()
        }
    }

    /// An empty path, which is the whole scenario, names no field.
    pub(crate) fn with_field(mut self, path: &str) -> Self {
        if !path.is_empty() {
            self.field = Some(path.to_owned());
        }
        self
    }
}

impl Failure {
    pub(super) fn new(kind: FailureKind, location: Location, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            location,
            message,
        }))
    }

    pub(crate) fn amended(mut self, amend: impl FnOnce(&mut String, &mut Location)) -> Self {
        amend(&mut self.0.message, &mut self.0.location);
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> &FailureKind {
        &self.0.kind
    }

    /// Where it went wrong.
    pub fn location(&self) -> &Location {
        &self.0.location
    }

    /// Whether a scenario, option or file is at fault, as for
    /// [`Error::Input`](crate::Error::Input).
    pub fn is_input(&self) -> bool {
        match self.kind() {
            FailureKind::Syntax
            | FailureKind::UnknownName(_)
            | FailureKind::BadValue
            | FailureKind::ImpossibleDevice
            | FailureKind::CannotRead
            | FailureKind::ResultsExist
            | FailureKind::TooLittleMemory { .. }
            | FailureKind::OtherInput => true,
            FailureKind::CannotWrite
            | FailureKind::BrokenRule { .. }
            | FailureKind::FailedPolicy { .. }
            | FailureKind::ReplayDiffers
            | FailureKind::FailedPoints(_)
            | FailureKind::OtherFailure
            | FailureKind::Interrupted { .. } => false,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Failure {}
