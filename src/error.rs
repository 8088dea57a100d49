//! The crate's one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Why something could not be done. The message names the cause and the place.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario, option or file is wrong. The command line exits with 2.
    #[error("{0}")]
    Input(String),
    /// The work itself failed: a write, a policy, or a replay that differs. The command line exits with 1.
    #[error("{0}")]
    Failed(String),
    /// A signal stopped the run, and what was finished is on disk. The command line exits with 130.
    /// It holds the result folder, if there is one.
    #[error("interrupted{}", .0.as_ref().map_or(String::new(), |folder| format!("; to continue, run again with --out {} --resume", folder.display())))]
    Interrupted(Option<PathBuf>),
}

/// A result with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Puts `place` in front of the message.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
            Self::Interrupted(_) => self,
        }
    }
}

/// Returns early with an [`Error::Input`].
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Input(format!($($message)*))) };
}
pub(crate) use refuse;

/// Attaches a file's name to a foreign error.
pub(crate) trait FileContext<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> FileContext<T> for Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Input(format!("cannot read {}: {cause}", path.display())))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Failed(format!("cannot write {}: {cause}", path.display())))
    }
}

/// "unknown field `x`; did you mean `y`? ...", with every valid name listed.
pub(crate) fn unknown(what: &str, found: &str, valid: &[&str]) -> String {
    let found = excerpt(found);
    let likeness = |name: &str| strsim::jaro_winkler(&found.to_lowercase(), &name.to_lowercase());
    let one_slip = |name: &&&str| strsim::damerau_levenshtein(&found, name) == 1;
    let nearest = valid
        .iter()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    // The words that datasheets use.
    let synonym = valid.iter().find(|&&name| {
        name == "idle"
            && ["sleep", "standby"]
                .iter()
                .any(|word| found.starts_with(word))
    });
    let hint = match synonym
        .or(nearest.filter(|name| likeness(name) > 0.75))
        .or(valid.iter().find(one_slip))
    {
        Some(name) => format!("; did you mean `{name}`?"),
        None => ".".to_owned(),
    };
    let list = if valid.is_empty() {
        "none".to_owned()
    } else {
        valid.join(", ")
    };
    format!("unknown {what} `{found}`{hint} Valid here: {list}")
}

/// The start of a user's text, short and printable enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut short: String = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push('…');
    }
    short
}

thread_local! {
    static CONTAINED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs a library that may panic on a damaged file. A panic prints nothing, and gives `None`.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: std::sync::Once = std::sync::Once::new();
    QUIET_HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            if !CONTAINED.get() {
                usual(info);
            }
        }));
    });
    let before = CONTAINED.replace(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    CONTAINED.set(before);
    outcome.ok()
}
