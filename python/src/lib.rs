//! `wpcn_sim._engine`: the public Rust API for Python. `_engine.pyi` describes it, and the package around it is what users call.

mod environments;
mod policies;
mod study;
mod view;

use std::ffi::OsString;

use pyo3::create_exception;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wpcn_sim::Error;
use wpcn_sim::policy::Registry;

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

fn raise(error: Error) -> PyErr {
    match &error {
        Error::Input(_) => InputError::new_err(error.to_string().replace(
            "add --force to replace the results, or --resume",
            "pass force=True to replace the results, or resume=True",
        )),
        Error::Interrupted(Some(folder)) => PyKeyboardInterrupt::new_err(format!(
            "to continue, run again with out={folder:?}, resume=True"
        )),
        Error::Interrupted(None) => PyKeyboardInterrupt::new_err(()),
        _ => SimulationError::new_err(error.to_string()),
    }
}

#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| wpcn_sim::command_line_from(arguments, Registry::default()))
}

#[pymodule]
fn _engine(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("FEATURES", wpcn_sim::learning::FEATURES.to_vec())?;
    module.add("BUILT_IN", Registry::default().names())?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add("SimulationError", module.py().get_type::<SimulationError>())?;
    module.add_class::<study::Study>()?;
    module.add_class::<view::PyView>()?;
    module.add_class::<view::PySlot>()?;
    module.add_class::<environments::Environments>()?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
