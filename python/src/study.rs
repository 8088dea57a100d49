//! A study, which runs without the GIL.

use std::path::PathBuf;

use pyo3::prelude::*;
use wpcn_sim::policy::Registry;
use wpcn_sim::{Control, Failure, Results, Simulation};

use crate::callbacks::{FirstException, Maker};
use crate::chargers::register_charger;
use crate::errors::raise;
use crate::policies::register;

/// What a study leaves. Python gets a dict, the arguments of `wpcn_sim.results.Result`.
#[derive(IntoPyObject)]
struct Finished {
    folder: PathBuf,
    json_text: String,
    text: String,
    brief: String,
    messages: Vec<String>,
}

impl From<Results> for Finished {
    fn from(results: Results) -> Self {
        Self {
            folder: results.folder().to_owned(),
            json_text: results.to_json(),
            text: results.to_string(),
            brief: results
                .brief("`print(result)` gives every table, and `result.report()` the charts."),
            messages: results.messages().to_vec(),
        }
    }
}

/// `wpcn_sim.request.Request`.
#[derive(FromPyObject)]
pub struct Request {
    source: PathBuf,
    assignments: Vec<String>,
    variations: Vec<String>,
    policies: Vec<String>,
    makers: Vec<Maker>,
    out: Option<PathBuf>,
    threads: Option<usize>,
    force: bool,
    resume: bool,
    allow_external: bool,
}

impl Request {
    fn into_simulation(self, first_exception: &FirstException) -> PyResult<Simulation> {
        let mut simulation = Simulation::new(self.source);
        if !self.makers.is_empty() {
            // Without a state of its own, a thread would make and drop one for every decision.
            simulation = simulation.around_threads(|work| Python::attach(|py| py.detach(work)));
        }
        let mut registry = Registry::default();
        for maker in self.makers {
            registry = if maker.is_charger {
                register_charger(registry, maker, first_exception)?
            } else {
                register(registry, maker, first_exception)?
            };
        }
        simulation = simulation.registry(registry);
        for assignment in self.assignments {
            simulation = simulation.set(assignment);
        }
        for variation in self.variations {
            simulation = simulation.vary(variation);
        }
        for policy in self.policies {
            simulation = simulation.policy(policy);
        }
        if let Some(out) = self.out {
            simulation = simulation.out(out);
        }
        if let Some(threads) = self.threads {
            simulation = simulation.threads(threads);
        }
        if self.force {
            simulation = simulation.force();
        }
        if self.resume {
            simulation = simulation.resume();
        }
        if self.allow_external {
            simulation = simulation.allow_external();
        }
        Ok(simulation)
    }
}

#[pyclass(frozen, module = "wpcn_sim._engine")]
pub struct Study {
    pub simulation: Simulation,
    control: Control,
    first_exception: FirstException,
}

impl Study {
    /// A policy's own exception is raised in place of the error that it caused.
    fn carry_out<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Simulation) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let outcome = py.detach(|| work(self.simulation.clone()));
        match self.first_exception.take() {
            Some(exception) => Err(exception),
            None => outcome.map_err(raise),
        }
    }
}

#[pymethods]
impl Study {
    #[new]
    fn new(request: Request) -> PyResult<Self> {
        let control = Control::default();
        let first_exception = FirstException::new(control.clone());
        let simulation = request.into_simulation(&first_exception)?;
        Ok(Self {
            simulation: simulation.control(control.clone()),
            control,
            first_exception,
        })
    }

    fn stop(&self) {
        self.control.stop();
    }

    fn progress(&self) -> (u64, u64) {
        self.control.progress()
    }

    fn run(&self, py: Python) -> PyResult<Finished> {
        Ok(self.carry_out(py, Simulation::try_run)?.into())
    }

    fn replay(&self, py: Python) -> PyResult<Finished> {
        Ok(self.carry_out(py, Simulation::try_replay)?.into())
    }

    fn verify(&self, py: Python) -> PyResult<String> {
        self.carry_out(py, Simulation::try_verify)
    }

    fn size(
        &self,
        py: Python,
        find: &str,
        goals: Vec<String>,
        sustained: bool,
    ) -> PyResult<Finished> {
        let sizing = self.carry_out(py, |mut simulation| {
            if sustained {
                simulation = simulation.sustained();
            }
            simulation.try_size(find, &goals)
        })?;
        Ok(Finished {
            folder: sizing.folder().to_owned(),
            json_text: sizing.to_json(),
            text: sizing.to_string(),
            brief: sizing.to_string(),
            messages: sizing.messages().to_vec(),
        })
    }
}
