//! `wpcn_sim._engine`: the public Rust API for Python. `_engine.pyi` describes it, and the package
//! around it is what users call.

// A module imports only from those above it.
mod errors;

mod interface;

mod values;

mod view;

mod decisions;

mod callbacks;

mod chargers;

mod policies;

mod study;

mod workers;

mod batch;

mod environments;

use std::ffi::OsString;

use pyo3::prelude::*;
use wpcn_sim::policy::Registry;
use wpcn_sim::policy::fields::{RATES, rate_name};

use errors::{InputError, SimulationError};

#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| wpcn_sim::command_line_from(arguments, Registry::default()))
}

#[pymodule]
fn _engine(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("FEATURES", wpcn_sim::learning::FEATURES.to_vec())?;
    module.add(
        "POWER_FEATURES",
        wpcn_sim::learning::POWER_FEATURES.to_vec(),
    )?;
    module.add("POWER_STEPS", wpcn_sim::learning::POWER_STEPS)?;
    module.add("RATES", RATES.map(rate_name).to_vec())?;
    module.add("BUILT_IN", Registry::default().names())?;
    module.add("BUILT_IN_CHARGERS", Registry::default().charger_names())?;
    module.add("InputError", module.py().get_type::<InputError>())?;
    module.add("SimulationError", module.py().get_type::<SimulationError>())?;
    module.add_class::<study::Study>()?;
    view::add_view(module)?;
    module.add_class::<view::PySlot>()?;
    module.add_class::<environments::Environments>()?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
