//! Errors: as text in [`Error`], and as data in [`Failure`].
//!
//! Inside the crate there is one type, [`Error`], whose `Detailed` variant carries the data.
//! A public method that returns an `Error` passes it through [`Error::into_text`], and one whose
//! name starts with `try_` converts it to a [`Failure`].

mod failure;
mod names;
mod panics;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub use failure::{Failure, FailureKind, Location};
pub use names::UnknownName;
pub(crate) use names::excerpt;
pub(crate) use panics::without_panic;

/// Why something could not be done. The message names the cause and the place.
///
/// For the same as data, call the `try_` form of a method, which returns a [`Failure`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, option or file is wrong. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// The work itself failed: a write, a policy, or a replay that differs. The command line
    /// exits with 1.
    #[error("{0}")]
    Failed(String),
    /// A signal stopped the run, and what was finished is on disk. The command line exits with
    /// 130. It holds the result folder, if there is one.
    #[error("interrupted{}", how_to_resume(.0.as_deref()))]
    Interrupted(Option<PathBuf>),
    /// `Input` or `Failed`, with its kind and location. No public method returns it.
    #[doc(hidden)]
    #[error("{0}")]
    Detailed(Failure),
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

fn how_to_resume(folder: Option<&Path>) -> String {
    match folder {
        Some(folder) => format!(
            "; to continue, run again with --out {} --resume",
            folder.display()
        ),
        None => String::new(),
    }
}

impl Error {
    pub(crate) fn new(kind: FailureKind, location: Location, message: String) -> Self {
        Self::Detailed(Failure::new(kind, location, message))
    }

    /// A decision that the referee refused.
    pub(crate) fn broken_rule(policy: &str, frame: u32, rule: &str) -> Self {
        let message = format!("policy `{policy}` broke a rule in frame {frame}: {rule}");
        let kind = FailureKind::BrokenRule {
            rule: rule.to_owned(),
        };
        Self::new(kind, Location::in_run(policy, frame), message)
    }

    /// A policy that gave up.
    pub(crate) fn failed_policy(policy: &str, frame: u32, cause: &str) -> Self {
        let message = format!("policy `{policy}` failed in frame {frame}: {cause}");
        let kind = FailureKind::FailedPolicy {
            cause: cause.to_owned(),
        };
        Self::new(kind, Location::in_run(policy, frame), message)
    }

    /// Changes the message or the location. An interruption has neither.
    pub(crate) fn amended(self, amend: impl FnOnce(&mut String, &mut Location)) -> Self {
        if let Self::Interrupted(_) = self {
            return self;
        }
        Self::Detailed(Failure::from(self).amended(amend))
    }

    /// Puts `place` in front of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        self.amended(|message, _| *message = format!("{place}: {message}"))
    }

    pub(crate) fn in_replication(self, replication: u32) -> Self {
        self.at(format_args!("replication {replication}"))
            .amended(|_, location| location.replication = Some(replication))
    }

    /// Whether the user's input is at fault.
    pub(crate) fn is_input(&self) -> bool {
        match self {
            Self::Input(_) => true,
            Self::Failed(_) | Self::Interrupted(_) => false,
            Self::Detailed(failure) => failure.is_input(),
        }
    }

    /// The same as one of the three public variants.
    pub(crate) fn into_text(self) -> Self {
        match self {
            Self::Detailed(failure) => failure.into_error(),
            text => text,
        }
    }
}

impl Failure {
    /// The same as text.
    // Not a `From`: a second one for `Error` would stop `?` from inferring it in callers' closures.
    pub fn into_error(self) -> Error {
        if let FailureKind::Interrupted { folder } = self.kind() {
            Error::Interrupted(folder.clone())
        } else if self.is_input() {
            Error::Input(self.to_string())
        } else {
            Error::Failed(self.to_string())
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let kind = match error {
            Error::Detailed(failure) => return failure,
            Error::Input(_) => FailureKind::OtherInput,
            Error::Failed(_) => FailureKind::OtherFailure,
            Error::Interrupted(folder) => FailureKind::Interrupted { folder },
        };
        Self::new(kind, Location::default(), message)
    }
}

/// Returns early with an error in the input: `refuse!("…")`, or `refuse!(kind, location => "…")`.
macro_rules! refuse {
    ($format:literal $($arguments:tt)*) => {
        return Err($crate::error::Error::Input(format!($format $($arguments)*)))
    };
    ($kind:expr, $location:expr => $($message:tt)*) => {
        return Err($crate::error::Error::new($kind, $location, format!($($message)*)))
    };
}
pub(crate) use refuse;

/// Attaches a file's name to a foreign error.
pub(crate) trait FileContext<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> FileContext<T> for Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| file_error(FailureKind::CannotRead, "read", path, &cause))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| file_error(FailureKind::CannotWrite, "write", path, &cause))
    }
}

fn file_error(kind: FailureKind, verb: &str, path: &Path, cause: &dyn Display) -> Error {
    let message = format!("cannot {verb} {}: {cause}", path.display());
    Error::new(kind, Location::in_file(path, None), message)
}

/// "unknown field `x`; did you mean `y`? …", with every valid name listed.
pub(crate) fn unknown(what: &str, found: &str, valid: &[&str]) -> String {
    UnknownName::new(what, found, valid).to_string()
}
