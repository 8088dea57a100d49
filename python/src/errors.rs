//! The engine's errors as Python exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wpcn_sim::{Failure, FailureKind};

create_exception!(
    wpcn_sim,
    InputError,
    PyValueError,
    "A scenario, option or file is wrong."
);
create_exception!(
    wpcn_sim,
    SimulationError,
    PyRuntimeError,
    "A policy broke a rule, a write failed, or a replay differs."
);

/// A remedy that the command line gives as an option is given as Python's argument.
pub fn raise(error: impl Into<Failure>) -> PyErr {
    let failure = error.into();
    match (failure.kind(), &failure.location().file) {
        (FailureKind::ResultsExist, Some(file)) => InputError::new_err(format!(
            "{} already exists; pass force=True to replace the results, or resume=True to continue",
            file.display()
        )),
        (
            FailureKind::Interrupted {
                folder: Some(folder),
            },
            _,
        ) => PyKeyboardInterrupt::new_err(format!(
            "to continue, run again with out={folder:?}, resume=True"
        )),
        (FailureKind::Interrupted { folder: None }, _) => PyKeyboardInterrupt::new_err(()),
        _ if failure.is_input() => InputError::new_err(failure.to_string()),
        _ => SimulationError::new_err(failure.to_string()),
    }
}
