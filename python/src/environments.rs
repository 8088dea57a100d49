//! Tasks stepped together, for Gymnasium. A single environment is a batch of one.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2};
use pyo3::prelude::*;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use wpcn_sim::learning::{Interface, Reward, Step, Task, Transition, observation_size};
use wpcn_sim::{Episodes, Error};

use crate::study::Study;
use crate::{InputError, SimulationError, raise};

const TERMS: [&str; 13] = [
    "reward",
    "terminated",
    "truncated",
    "frame_ended",
    "offered_bits",
    "delivered_bits",
    "served",
    "missed",
    "deaths",
    "alive",
    "schedule_length_s",
    "duration_s",
    "age_s",
];

fn terms(transition: Transition) -> [f64; TERMS.len()] {
    let frame = transition.frame.unwrap_or_default();
    [
        transition.reward,
        transition.terminated.into(),
        transition.truncated.into(),
        transition.frame.is_some().into(),
        frame.offered_bits,
        frame.delivered_bits,
        frame.served.into(),
        frame.missed.into(),
        frame.deaths.into(),
        frame.alive.into(),
        frame.schedule_length_s,
        frame.duration_s,
        frame.age_s,
    ]
}

pub fn interface(step: &str, scheduler: &str) -> PyResult<Interface> {
    let step = match step {
        "frame" => Step::Frame,
        "slot" => Step::Slot,
        _ => {
            return Err(InputError::new_err(format!(
                "step is {step:?}; expected \"frame\" or \"slot\""
            )));
        }
    };
    Ok(Interface {
        step,
        scheduler: scheduler.to_owned(),
    })
}

struct Member {
    task: Task,
    seed: u64,
    replication: u32,
    is_over: bool,
}

#[pyclass(frozen, module = "wpcn_sim._engine")]
pub struct Environments {
    episodes: Episodes,
    interface: Interface,
    reward: Reward,
    /// Whether the step after an episode's last starts the seed's next replication.
    autoreset: bool,
    members: Mutex<Vec<Member>>,
    pool: Option<ThreadPool>,
    #[pyo3(get)]
    observation_size: usize,
}

impl Environments {
    fn members(&self) -> MutexGuard<'_, Vec<Member>> {
        self.members.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn member(&self, seed: u64, replication: u32) -> Result<Member, Error> {
        let task = Task::new(
            &self.episodes,
            &self.interface,
            self.reward,
            seed,
            replication,
        )?;
        Ok(Member {
            task,
            seed,
            replication,
            is_over: false,
        })
    }

    fn step_one(
        &self,
        member: &mut Member,
        action: &[i64],
        observation: &mut [f32],
        row: &mut [f64],
    ) -> Result<(), Error> {
        if member.is_over && self.autoreset {
            *member = self.member(member.seed, member.replication.wrapping_add(1))?;
        } else {
            let transition = member.task.step(action)?;
            member.is_over = transition.terminated || transition.truncated;
            row.copy_from_slice(&terms(transition));
        }
        member.task.observe(observation);
        Ok(())
    }

    fn step_all(
        &self,
        actions: &[i64],
        [count, width]: [usize; 2],
    ) -> Result<(Vec<f32>, Vec<f64>), Error> {
        let members = &mut *self.members();
        let size = self.observation_size;
        if members.is_empty() {
            return Err(Error::Input(
                "reset the environment before its first step".to_owned(),
            ));
        }
        if count != members.len() || width == 0 {
            return Err(Error::Input(format!(
                "there are {count} actions of {width} entries, for {} environments",
                members.len()
            )));
        }
        let mut observations = vec![0.0; count * size];
        let mut rows = vec![0.0; count * TERMS.len()];
        let step = |(((member, action), observation), row)| {
            self.step_one(member, action, observation, row)
        };
        match &self.pool {
            None => (members
                .iter_mut()
                .zip(actions.chunks(width))
                .zip(observations.chunks_mut(size)))
            .zip(rows.chunks_mut(TERMS.len()))
            .try_for_each(step),
            Some(pool) => pool.install(|| {
                (members
                    .par_iter_mut()
                    .zip(actions.par_chunks(width))
                    .zip(observations.par_chunks_mut(size)))
                .zip(rows.par_chunks_mut(TERMS.len()))
                .try_for_each(step)
            }),
        }?;
        Ok((observations, rows))
    }
}

type Table<'py, T> = Bound<'py, PyArray2<T>>;

#[pymethods]
impl Environments {
    #[classattr]
    #[pyo3(name = "TERMS")]
    fn term_names() -> Vec<&'static str> {
        TERMS.to_vec()
    }

    #[new]
    fn new(
        study: &Study,
        step: &str,
        scheduler: &str,
        weights: Vec<(String, f64)>,
        autoreset: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let interface = interface(step, scheduler)?;
        let episodes = study.simulation.clone().episodes().map_err(raise)?;
        interface.rate().map_err(raise)?;
        let pool = (threads > 1)
            .then(|| ThreadPoolBuilder::new().num_threads(threads).build())
            .transpose();
        Ok(Self {
            observation_size: observation_size(episodes.cell_sizes().iter().sum()),
            reward: Reward::new(
                weights
                    .iter()
                    .map(|(name, weight)| (name.as_str(), *weight)),
            )
            .map_err(raise)?,
            pool: pool.map_err(|cause| {
                SimulationError::new_err(format!("cannot start {threads} threads: {cause}"))
            })?,
            members: Mutex::default(),
            episodes,
            interface,
            autoreset,
        })
    }

    #[getter]
    fn cell_sizes(&self) -> Vec<usize> {
        self.episodes.cell_sizes()
    }

    #[getter]
    fn messages(&self) -> Vec<String> {
        self.episodes.messages().to_vec()
    }

    /// Each member's seed and replication.
    fn positions(&self, py: Python) -> Vec<(u64, u32)> {
        py.detach(|| {
            self.members()
                .iter()
                .map(|member| (member.seed, member.replication))
                .collect()
        })
    }

    /// Starts a member at each position, and keeps those whose position is `None`.
    fn reset<'py>(
        &self,
        py: Python<'py>,
        positions: Vec<Option<(u64, u32)>>,
    ) -> PyResult<Table<'py, f32>> {
        let restart = || {
            let members = &mut *self.members();
            let mut observations = vec![0.0; positions.len() * self.observation_size];
            for (place, &(seed, replication)) in positions
                .iter()
                .enumerate()
                .filter_map(|(place, at)| Some((place, at.as_ref()?)))
            {
                let member = self.member(seed, replication)?;
                if place < members.len() {
                    members[place] = member
                } else {
                    members.push(member)
                }
            }
            for (member, row) in members
                .iter()
                .zip(observations.chunks_mut(self.observation_size))
            {
                member.task.observe(row);
            }
            Ok(observations)
        };
        py.detach(restart)
            .map_err(raise)?
            .into_pyarray(py)
            .reshape([positions.len(), self.observation_size])
    }

    /// The observations, and a row of `TERMS` for each member.
    fn step<'py>(
        &self,
        py: Python<'py>,
        actions: PyReadonlyArray2<i64>,
    ) -> PyResult<(Table<'py, f32>, Table<'py, f64>)> {
        let (actions, shape): (Vec<_>, [usize; 2]) = (
            actions.as_array().iter().copied().collect(),
            actions.as_array().dim().into(),
        );
        let (observations, rows) = py
            .detach(|| self.step_all(&actions, shape))
            .map_err(raise)?;
        Ok((
            observations
                .into_pyarray(py)
                .reshape([shape[0], self.observation_size])?,
            rows.into_pyarray(py).reshape([shape[0], TERMS.len()])?,
        ))
    }

    /// The members' masks, one after another.
    fn masks<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<bool>> {
        py.detach(|| Vec::from_iter(self.members().iter().flat_map(|member| member.task.mask())))
            .into_pyarray(py)
    }
}
