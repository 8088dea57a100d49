//! Calling a Python policy from the engine's threads, and carrying its exception back.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use wpcn_sim::Control;
use wpcn_sim::policy::Setup;
use wpcn_sim::policy::fields::portable_seed;

/// The first exception of a study's policies, which stops the study. Clones share it.
#[derive(Clone)]
pub struct FirstException {
    exception: Arc<Mutex<Option<PyErr>>>,
    study: Control,
}

impl FirstException {
    pub fn new(study: Control) -> Self {
        Self {
            exception: Arc::default(),
            study,
        }
    }

    pub fn take(&self) -> Option<PyErr> {
        self.lock().take()
    }

    fn record(&self, exception: PyErr) {
        self.lock().get_or_insert(exception);
        self.study.stop();
    }

    fn lock(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.exception
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// `wpcn_sim.policies.Maker`.
#[derive(FromPyObject)]
pub struct Maker {
    pub name: String,
    /// Takes the replication and a seed, and gives an [`Instance`].
    make: Py<PyAny>,
    pub rate: String,
    pub contends: bool,
    pub is_charger: bool,
    /// An agent's step and scheduler.
    pub interface: Option<(String, String)>,
}

/// `wpcn_sim.policies.Instance`: a policy, made for one replication.
#[derive(FromPyObject)]
pub struct Instance {
    /// A function of a view or, for an agent, of an observation and a mask.
    pub decide: Py<PyAny>,
    /// Has `save` and `restore`, if the policy saves its state.
    pub saver: Option<Py<PyAny>>,
}

/// One replication's policy. It is made at the first call, where an exception can be reported.
pub struct Callback {
    maker: Arc<Maker>,
    first_exception: FirstException,
    pub setup: Setup,
    instance: Option<Instance>,
}

impl Callback {
    pub fn new(maker: &Arc<Maker>, first_exception: &FirstException, setup: &Setup) -> Self {
        Self {
            maker: Arc::clone(maker),
            first_exception: first_exception.clone(),
            setup: *setup,
            instance: None,
        }
    }

    /// Calls into Python. An exception gets a note of its place, and is raised once the study has
    /// stopped.
    pub fn call<T>(
        &mut self,
        frame: Option<u32>,
        call: impl FnOnce(Python, &Instance) -> PyResult<T>,
    ) -> Result<T, String> {
        Python::attach(|py| {
            let outcome = self.instance(py).and_then(|instance| call(py, instance));
            outcome.map_err(|exception| {
                // Failing to add a note must not hide the exception itself.
                let _ = exception
                    .value(py)
                    .call_method1("add_note", (self.place(frame),));
                self.first_exception.record(exception);
                "it raised an exception".to_owned()
            })
        })
    }

    pub fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        self.call(None, |py, instance| {
            let Some(saver) = &instance.saver else {
                return Ok(None);
            };
            Ok(Some(saver.call_method0(py, "save")?.extract(py)?))
        })
    }

    pub fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        let is_restored = self.call(None, |py, instance| {
            let Some(saver) = &instance.saver else {
                return Ok(false);
            };
            saver.call_method1(py, "restore", (state,))?;
            Ok(true)
        })?;
        if !is_restored {
            return Err("it no longer has save_state".to_owned());
        }
        Ok(())
    }

    /// Asks an agent.
    pub fn choose_action(
        &mut self,
        observation: Vec<f32>,
        mask: Vec<bool>,
    ) -> Result<Vec<i64>, String> {
        self.call(None, |py, instance| {
            let arguments = (observation.into_pyarray(py), mask.into_pyarray(py));
            let action = instance.decide.bind(py).call1(arguments)?;
            let action: PyReadonlyArray1<i64> = action.extract()?;
            Ok(action.as_array().to_vec())
        })
    }

    fn instance(&mut self, py: Python) -> PyResult<&Instance> {
        let instance = match self.instance.take() {
            Some(instance) => instance,
            None => {
                let arguments = (self.setup.replication, portable_seed(&self.setup));
                self.maker.make.call1(py, arguments)?.extract(py)?
            }
        };
        Ok(self.instance.insert(instance))
    }

    fn place(&self, frame: Option<u32>) -> String {
        let name = &self.maker.name;
        let replication = self.setup.replication;
        let kind = if self.maker.is_charger {
            "charger"
        } else {
            "policy"
        };
        match frame {
            Some(frame) => format!("in {kind} `{name}`, replication {replication}, frame {frame}"),
            None => format!("in {kind} `{name}`, replication {replication}"),
        }
    }
}
