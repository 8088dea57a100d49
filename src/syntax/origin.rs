//! Where a value was written, for the errors that name it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, FailureKind, Location, UnknownName};

/// Where a value was written.
#[derive(Debug, Clone, Default)]
pub struct Origin {
    /// A file's name, or the option that gave the value.
    pub source: Arc<str>,
    pub line: Option<usize>,
    /// The folder that a relative path in the value starts from.
    pub folder: Arc<PathBuf>,
    /// The user typed it for this very run, so it may name a program.
    pub typed: bool,
    /// The user did not write it at all.
    pub is_default: bool,
}

impl Origin {
    /// A value from the command line or from a calling program.
    pub fn typed(option: &str) -> Self {
        Self {
            source: option.into(),
            typed: true,
            ..Self::default()
        }
    }

    /// The same as data.
    pub fn location(&self) -> Location {
        if self.is_default {
            return Location::default();
        }
        match self.line {
            Some(line) => Location::in_file(Path::new(&*self.source), Some(line as u64)),
            None => Location {
                option: Some(self.source.to_string()),
                ..Location::default()
            },
        }
    }

    /// An error about a name that was written here, in `field`. `describe` words it.
    pub fn unknown_name(
        &self,
        field: &str,
        name: UnknownName,
        describe: impl FnOnce(&UnknownName) -> String,
    ) -> Error {
        let message = format!("{self}: {}", describe(&name));
        let location = self.location().with_field(field);
        Error::new(FailureKind::UnknownName(name), location, message)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.source)?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        Ok(())
    }
}
