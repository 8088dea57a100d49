//! A batch as a Python object, for Gymnasium. A single environment is a batch of one.

use std::path::PathBuf;
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use wpcn_sim::learning::Reward;
use wpcn_sim::{Episodes, Error};

use crate::batch::{Batch, Position, Rules, SavedMember, TERMS};
use crate::errors::raise;
use crate::interface::{POWER_STEP, checked_interface};
use crate::study::Study;

type Table<'py, T> = Bound<'py, PyArray2<T>>;

/// `wpcn_sim.batch.BatchOptions`.
#[derive(FromPyObject)]
struct BatchOptions {
    step: String,
    scheduler: String,
    weights: Vec<(String, f64)>,
    /// The first block of recorded gains, and the one after the last. By default all are played.
    blocks: Option<(u32, u32)>,
    autoreset: bool,
    max_steps: Option<u64>,
    threads: usize,
}

#[pyclass(frozen, module = "wpcn_sim._engine")]
pub struct Environments {
    episodes: Episodes,
    batch: Mutex<Batch>,
    /// The process that made it, to tell a fork by.
    process_id: u32,
    #[pyo3(get)]
    observation_size: usize,
}

impl Environments {
    fn lock(&self) -> Result<MutexGuard<'_, Batch>, Error> {
        match self.batch.try_lock() {
            Ok(batch) => Ok(batch),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            // The thread that holds the lock may exist only in the parent.
            Err(TryLockError::WouldBlock) if self.process_id != process::id() => Err(Error::Failed(
                "this environment was inherited by a fork, and another thread is or was using it; \
                 make the environment in this process"
                    .to_owned(),
            )),
            Err(TryLockError::WouldBlock) => {
                Ok(self.batch.lock().unwrap_or_else(PoisonError::into_inner))
            }
        }
    }

    /// Works on the batch without the GIL.
    fn with_batch<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Batch) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        py.detach(|| work(&mut *self.lock()?)).map_err(raise)
    }
}

fn spread_episodes(study: &Study, blocks: Option<(u32, u32)>) -> Result<Episodes, Error> {
    let episodes = study.simulation.clone().episodes()?;
    match (blocks, episodes.block_count()) {
        (Some((first, end)), _) => episodes.spread_over(first..end),
        (None, Some(count)) => episodes.spread_over(0..count),
        (None, None) => Ok(episodes),
    }
}

#[pymethods]
impl Environments {
    #[classattr]
    #[pyo3(name = "TERMS")]
    fn term_names() -> Vec<&'static str> {
        TERMS.to_vec()
    }

    #[new]
    fn new(study: &Study, options: BatchOptions) -> PyResult<Self> {
        let episodes = spread_episodes(study, options.blocks).map_err(raise)?;
        let weights = options.weights.iter();
        let reward = Reward::new(weights.map(|(name, weight)| (name.as_str(), *weight)));
        let rules = Rules {
            episodes: episodes.clone(),
            interface: checked_interface(&options.step, &options.scheduler)?,
            sets_powers: options.step == POWER_STEP,
            reward: reward.map_err(raise)?,
            autoreset: options.autoreset,
            max_steps: options.max_steps.unwrap_or(u64::MAX),
        };
        Ok(Self {
            episodes,
            observation_size: rules.observation_size(),
            batch: Mutex::new(Batch::new(rules, options.threads)),
            process_id: process::id(),
        })
    }

    #[getter]
    fn cell_sizes(&self) -> Vec<usize> {
        self.episodes.cell_sizes()
    }

    #[getter]
    fn block_count(&self) -> Option<u32> {
        self.episodes.block_count()
    }

    #[getter]
    fn messages(&self) -> Vec<String> {
        self.episodes.messages().to_vec()
    }

    /// Each member's seed and replication.
    fn positions(&self, py: Python) -> PyResult<Vec<Position>> {
        self.with_batch(py, |batch| Ok(batch.positions()))
    }

    /// The block of recorded gains that each member plays.
    fn blocks(&self, py: Python) -> PyResult<Vec<Option<u32>>> {
        self.with_batch(py, |batch| Ok(batch.blocks()))
    }

    /// The members' masks, one after another.
    fn masks<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<bool>>> {
        let masks = self.with_batch(py, |batch| Ok(batch.masks()))?;
        Ok(masks.into_pyarray(py))
    }

    /// Starts a member at each position, and keeps those whose position is `None`.
    fn reset<'py>(
        &self,
        py: Python<'py>,
        positions: Vec<Option<Position>>,
        use_threads: bool,
    ) -> PyResult<Table<'py, f32>> {
        let observations = self.with_batch(py, |batch| batch.reset(&positions, use_threads))?;
        let shape = [positions.len(), self.observation_size];
        observations.into_pyarray(py).reshape(shape)
    }

    /// The observations, and a row of `TERMS` for each member.
    fn step<'py>(
        &self,
        py: Python<'py>,
        actions: PyReadonlyArray2<i64>,
        use_threads: bool,
    ) -> PyResult<(Table<'py, f32>, Table<'py, f64>)> {
        let count = actions.as_array().nrows();
        let entries: Vec<i64> = actions.as_array().iter().copied().collect();
        let stepped = self.with_batch(py, |batch| batch.step(&entries, count, use_threads))?;
        let observations = stepped.observations.into_pyarray(py);
        let terms = stepped.terms.into_pyarray(py);
        Ok((
            observations.reshape([count, self.observation_size])?,
            terms.reshape([count, TERMS.len()])?,
        ))
    }

    /// A copy that shares the scenario, and continues identically.
    fn copy(&self, py: Python) -> PyResult<Self> {
        Ok(Self {
            episodes: self.episodes.clone(),
            batch: Mutex::new(self.with_batch(py, Batch::try_clone)?),
            process_id: process::id(),
            observation_size: self.observation_size,
        })
    }

    /// Writes the scenario and its data into a folder, and gives its file and its policy.
    fn export(&self, py: Python, folder: PathBuf) -> PyResult<(PathBuf, String)> {
        py.detach(|| self.episodes.export(&folder)).map_err(raise)
    }

    fn save(&self, py: Python) -> PyResult<Vec<SavedMember>> {
        self.with_batch(py, Batch::save)
    }

    fn restore(&self, py: Python, members: Vec<SavedMember>) -> PyResult<()> {
        self.with_batch(py, |batch| batch.restore(members))
    }

    /// Waits for the threads to end.
    fn close(&self, py: Python) -> PyResult<()> {
        self.with_batch(py, |batch| {
            batch.close();
            Ok(())
        })
    }
}
