//! A study, which runs without the GIL.

use std::path::PathBuf;

use pyo3::prelude::*;
use wpcn_sim::policy::Registry;
use wpcn_sim::{Control, Error, Results, Simulation};

use crate::errors::raise;
use crate::policies::{Failure, Maker, register};

/// The folder, the JSON, the printed text and the messages.
type Finished = (PathBuf, String, String, Vec<String>);

type Switch = fn(Simulation) -> Simulation;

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

#[pyclass(frozen, module = "wpcn_sim._engine")]
pub struct Study {
    pub simulation: Simulation,
    control: Control,
    failure: Failure,
}

fn finished(results: Results) -> Finished {
    (
        results.folder().to_owned(),
        results.to_json(),
        results.to_string(),
        results.messages().to_vec(),
    )
}

impl Study {
    /// A policy's own exception is raised in place of the error that it caused.
    fn carry_out<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Simulation) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let outcome = py.detach(|| work(self.simulation.clone()));
        self.failure
            .take()
            .map_or_else(|| outcome.map_err(raise), Err)
    }
}

#[pymethods]
impl Study {
    #[new]
    fn new(request: Request) -> PyResult<Self> {
        let control = Control::default();
        let failure = Failure::new(control.clone());
        let mut simulation = Simulation::new(request.source).control(control.clone());
        if !request.makers.is_empty() {
            // Without a state of its own, a thread would make and drop one for every decision.
            simulation = simulation.around_threads(|work| Python::attach(|py| py.detach(work)));
        }
        let mut makers = request.makers.into_iter();
        simulation =
            simulation.registry(makers.try_fold(Registry::default(), |registry, maker| {
                register(registry, maker, &failure)
            })?);
        simulation = request
            .assignments
            .into_iter()
            .fold(simulation, Simulation::set);
        simulation = request
            .variations
            .into_iter()
            .fold(simulation, Simulation::vary);
        simulation = request
            .policies
            .into_iter()
            .fold(simulation, Simulation::policy);
        simulation = request.out.into_iter().fold(simulation, Simulation::out);
        simulation = request
            .threads
            .into_iter()
            .fold(simulation, Simulation::threads);
        let switches: [(bool, Switch); 3] = [
            (request.force, Simulation::force),
            (request.resume, Simulation::resume),
            (request.allow_external, Simulation::allow_external),
        ];
        simulation = switches
            .into_iter()
            .filter(|switch| switch.0)
            .fold(simulation, |simulation, switch| switch.1(simulation));
        Ok(Self {
            simulation,
            control,
            failure,
        })
    }

    fn stop(&self) {
        self.control.stop();
    }

    fn progress(&self) -> (u64, u64) {
        self.control.progress()
    }

    fn run(&self, py: Python) -> PyResult<Finished> {
        self.carry_out(py, Simulation::run).map(finished)
    }

    fn replay(&self, py: Python) -> PyResult<Finished> {
        self.carry_out(py, Simulation::replay).map(finished)
    }

    fn verify(&self, py: Python) -> PyResult<String> {
        self.carry_out(py, Simulation::verify)
    }

    fn size(&self, py: Python, find: &str, goals: Vec<String>) -> PyResult<Finished> {
        let sizing = self.carry_out(py, |simulation| simulation.size(find, &goals))?;
        Ok((
            sizing.folder().to_owned(),
            sizing.to_json(),
            sizing.to_string(),
            sizing.messages().to_vec(),
        ))
    }
}
