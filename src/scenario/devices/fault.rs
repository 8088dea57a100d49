//! What is wrong with a device, before it is placed in the scenario's text.

use crate::error::{Error, FailureKind};
use crate::scenario::draft::Draft;

pub struct Fault {
    kind: Box<FailureKind>,
    /// The fields at fault, of which the first is named.
    paths: Vec<String>,
    problem: String,
}

impl Fault {
    pub fn new(kind: FailureKind, paths: Vec<String>, problem: String) -> Self {
        Self {
            kind: Box::new(kind),
            paths,
            problem,
        }
    }

    pub fn into_error(self, draft: &Draft) -> Error {
        let paths: Vec<_> = self.paths.iter().map(String::as_str).collect();
        draft.fault_of_kind(*self.kind, &paths, self.problem)
    }
}
