//! Python functions as policies.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wpcn_sim::Control;
use wpcn_sim::learning::Agent;
use wpcn_sim::policy::{Decision, Policy, Rate, Registry, Setup, Slot, View};

use crate::interface::checked_interface;
use crate::view::{PySlot, ViewMaker};

/// The first exception of a study's policies, which stops it.
#[derive(Clone)]
pub struct Failure(Arc<Mutex<Option<PyErr>>>, Control);

impl Failure {
    pub fn new(control: Control) -> Self {
        Self(Arc::default(), control)
    }

    pub fn take(&self) -> Option<PyErr> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    /// Calls into Python, and keeps an exception with a note of its place.
    fn guard<T>(
        &self,
        place: impl FnOnce() -> String,
        call: impl FnOnce(Python) -> PyResult<T>,
    ) -> Result<T, String> {
        Python::attach(|py| {
            call(py).map_err(|error| {
                // Failing to add a note must not hide the exception itself.
                let _ = error.value(py).call_method1("add_note", (place(),));
                self.0
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .get_or_insert(error);
                self.1.stop();
                "it raised an exception".to_owned()
            })
        })
    }
}

/// `make(replication, seed)` gives a function of a view or, for an agent, of an observation and a mask; and an object
/// that saves and restores the policy's state, or `None`.
#[derive(FromPyObject)]
pub struct Maker {
    name: String,
    make: Py<PyAny>,
    constant_rate: bool,
    /// An agent's step and scheduler.
    interface: Option<(String, String)>,
}

#[derive(FromPyObject)]
struct Made(Py<PyAny>, Option<Py<PyAny>>);

/// A replication's function. It is made at the first decision, where an exception can be reported.
struct Function {
    maker: Arc<Maker>,
    failure: Failure,
    setup: Setup,
    made: Option<Made>,
}

impl Function {
    fn call<T>(
        &mut self,
        frame: Option<u32>,
        call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>,
    ) -> Result<T, String> {
        self.with(frame, |py, Made(function, _)| call(function.bind(py)))
    }

    fn with<T>(
        &mut self,
        frame: Option<u32>,
        call: impl FnOnce(Python, &Made) -> PyResult<T>,
    ) -> Result<T, String> {
        let Self {
            maker,
            failure,
            setup,
            made,
        } = self;
        let place = || {
            let frame = frame.map_or(String::new(), |frame| format!(", frame {frame}"));
            format!(
                "in policy `{}`, replication {}{frame}",
                maker.name, setup.replication
            )
        };
        failure.guard(place, |py| match made {
            Some(made) => call(py, made),
            // 53 bits, as the plug-in protocol gives.
            None => call(
                py,
                made.insert(
                    maker
                        .make
                        .call1(py, (setup.replication, setup.seed >> 11))?
                        .extract(py)?,
                ),
            ),
        })
    }
}

struct Scheduler {
    function: Function,
    views: ViewMaker,
}

fn group(view: &View, users: &[usize]) -> Decision {
    match view.group_fault(users) {
        _ if users.is_empty() => Decision::EndFrame,
        Some(fault) => Decision::Fail(fault),
        None => (view.best_effort(users).map(Decision::Send)).unwrap_or_else(|| {
            Decision::Fail("none of these users can finish; choose from `view.pending`".to_owned())
        }),
    }
}

fn indices(users: &Bound<PyAny>) -> PyResult<Vec<usize>> {
    match users.extract::<PyReadonlyArray1<i64>>() {
        Ok(array) if array.as_array().iter().all(|&user| user >= 0) => {
            Ok(array.as_array().iter().map(|&user| user as usize).collect())
        }
        _ if users.extract::<PyReadonlyArray1<bool>>().is_ok() => Err(PyTypeError::new_err(
            "expected the numbers of users, and this is a mask; use numpy.flatnonzero",
        )),
        _ => users.try_iter()?.map(|user| user?.extract()).collect(),
    }
}

/// `Slot`, `Wait` and `Withhold` are plain Python classes, and are known by their fields.
fn decision(view: &View, answer: &Bound<PyAny>) -> PyResult<Decision> {
    let py = answer.py();
    if answer.is_none() {
        return Ok(Decision::EndFrame);
    }
    if let Ok(slot) = answer.cast::<PySlot>() {
        return Ok(Decision::Send(slot.get().0.clone()));
    }
    if answer.is_instance_of::<pyo3::types::PyList>() {
        return Ok(group(view, &answer.extract::<Vec<usize>>()?));
    }
    if let Some(powers) = answer.getattr_opt(intern!(py, "power_w"))? {
        if !powers.hasattr(intern!(py, "items"))? {
            return Err(PyTypeError::new_err(format!(
                "a Slot's power_w is {powers:?}; expected {{user: watts}}"
            )));
        }
        let powers = PyDict::from_sequence(&powers.call_method0(intern!(py, "items"))?)?;
        let senders: Vec<(usize, f64)> = powers.items().extract()?;
        let start_s: Option<f64> = answer.getattr(intern!(py, "start_s"))?.extract()?;
        let duration_s = answer.getattr(intern!(py, "duration_s"))?.extract()?;
        let slot = Slot::new(
            start_s.unwrap_or(view.now_s()),
            duration_s,
            senders.iter().copied(),
        );
        let Some(bits) = answer
            .getattr_opt(intern!(py, "bits"))?
            .filter(|bits| !bits.is_none())
        else {
            return Ok(Decision::Send(slot));
        };
        let bits = senders
            .iter()
            .map(|&(user, _)| bits.get_item(user)?.extract::<f64>());
        return Ok(Decision::Send(
            slot.with_bits(bits.collect::<PyResult<Vec<_>>>()?),
        ));
    }
    if let Some(until_s) = answer.getattr_opt(intern!(py, "until_s"))? {
        return Ok(Decision::WaitUntil(until_s.extract()?));
    }
    if let Some(users) = answer.getattr_opt(intern!(py, "withheld"))? {
        return Ok(Decision::Withhold(indices(&users)?));
    }
    if answer.try_iter().is_err() {
        return Err(PyTypeError::new_err(format!(
            "decide returned {answer:?}; expected a list of users, a Slot, a Wait or None"
        )));
    }
    Ok(group(view, &indices(answer)?))
}

impl Policy for Scheduler {
    fn decide(&mut self, view: &View) -> Decision {
        let replication = self.function.setup.replication;
        let ask = |function: &Bound<PyAny>| {
            let shown = self.views.make(view, replication);
            decision(view, &function.call1((shown,))?)
        };
        self.function
            .call(Some(view.frame()), ask)
            .unwrap_or_else(Decision::Fail)
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        self.function.with(None, |py, Made(_, keeper)| {
            keeper
                .as_ref()
                .map(|keeper| keeper.call_method0(py, "save")?.extract(py))
                .transpose()
        })
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        let restore = |py: Python, Made(_, keeper): &Made| {
            keeper
                .as_ref()
                .map(|keeper| keeper.call_method1(py, "restore", (state,)))
                .transpose()
        };
        self.function
            .with(None, restore)?
            .map(drop)
            .ok_or_else(|| "it no longer has save_state".to_owned())
    }

    fn rate(&self) -> Rate {
        if self.function.maker.constant_rate {
            Rate::Constant
        } else {
            Rate::Continuous
        }
    }
}

pub fn register(registry: Registry, maker: Maker, failure: &Failure) -> PyResult<Registry> {
    let interface = maker
        .interface
        .as_ref()
        .map(|(step, scheduler)| checked_interface(step, scheduler))
        .transpose()?;
    let name = maker.name.clone();
    let maker = Arc::new(maker);
    let failure = failure.clone();
    let function = move |setup: &Setup| Function {
        maker: Arc::clone(&maker),
        failure: failure.clone(),
        setup: *setup,
        made: None,
    };
    let Some(interface) = interface else {
        return Ok(registry.with(&name, "", move |setup| Scheduler {
            function: function(setup),
            views: ViewMaker::default(),
        }));
    };
    Ok(registry.with(&name, "", move |setup| {
        let mut function = function(setup);
        let choose = move |observation: Vec<f32>, mask: Vec<bool>| {
            function.call(None, |choose| {
                let action = choose.call1((
                    observation.into_pyarray(choose.py()),
                    mask.into_pyarray(choose.py()),
                ))?;
                Ok(action
                    .extract::<PyReadonlyArray1<i64>>()?
                    .as_array()
                    .to_vec())
            })
        };
        Agent::new(&interface, setup, choose).expect("the scheduler's name has been checked")
    }))
}
