//! A view, with NumPy arrays for its state. Only what is asked for is worked out.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use wpcn_sim::policy::{Duplex, Rate, Slot, Snapshot, View};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A slot that power control has found.
#[pyclass(frozen, name = "SolvedSlot", module = "wpcn_sim")]
pub struct PySlot(pub Slot);

#[pymethods]
impl PySlot {
    #[getter]
    fn start_s(&self) -> f64 {
        self.0.start_s()
    }

    #[getter]
    fn duration_s(&self) -> f64 {
        self.0.duration_s()
    }

    #[getter]
    fn end_s(&self) -> f64 {
        self.0.end_s()
    }

    #[getter]
    fn power_w<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.0.senders().iter().copied().into_py_dict(py)
    }

    fn __repr__(&self) -> String {
        format!("{:?}", self.0)
    }
}

/// What a policy knows now, in SI units. Times are offsets in the frame, and arrays are by user.
///
/// A function of an observation is not a policy by itself: wrap it in `wpcn_sim.Agent`.
#[pyclass(frozen, name = "View", module = "wpcn_sim")]
pub struct PyView {
    snapshot: Arc<Mutex<Snapshot>>,
    #[pyo3(get)]
    replication: u32,
}

fn alone_s(view: &View, user: usize) -> Option<f64> {
    view.earliest_finish(&[user])
        .map(|slot| slot.end_s() - view.now_s())
}

/// Makes the views of one run. A view that Python still holds never changes, and the memory of any
/// other is used again.
#[derive(Default)]
pub struct ViewMaker {
    latest: Option<Arc<Mutex<Snapshot>>>,
}

impl ViewMaker {
    pub fn make(&mut self, view: &View, replication: u32) -> PyView {
        if let Some(unshared) = self.latest.as_mut().and_then(Arc::get_mut) {
            let snapshot = unshared.get_mut().unwrap_or_else(PoisonError::into_inner);
            snapshot.update(view);
        } else {
            self.latest = None;
        }
        let copy = || Arc::new(Mutex::new(Snapshot::new(view)));
        PyView {
            snapshot: Arc::clone(self.latest.get_or_insert_with(copy)),
            replication,
        }
    }
}

impl PyView {
    fn read<T>(&self, read: impl FnOnce(&View) -> T) -> T {
        read(
            &self
                .snapshot
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .view(),
        )
    }

    fn per_user<'py, T: Element>(
        &self,
        py: Python<'py>,
        value: impl Fn(&View, usize) -> T,
    ) -> Array<'py, T> {
        self.read(|view| Vec::from_iter((0..view.user_count()).map(|user| value(view, user))))
            .into_pyarray(py)
    }

    fn checked(&self, users: &Bound<PyAny>) -> PyResult<Vec<usize>> {
        let count = self.read(|view| view.user_count());
        let index = |user: PyResult<Bound<PyAny>>| match user?.extract::<i64>()? {
            user if (0..count as i64).contains(&user) => Ok(user as usize),
            user => Err(PyIndexError::new_err(format!(
                "there is no user {user} in a network of {count}"
            ))),
        };
        users.try_iter()?.map(index).collect()
    }
}

#[pymethods]
impl PyView {
    #[getter]
    fn frame(&self) -> u32 {
        self.read(|view| view.frame())
    }

    /// The time since the frame started. The next slot can start from here on.
    #[getter]
    fn now_s(&self) -> f64 {
        self.read(|view| view.now_s())
    }

    #[getter]
    fn is_frame_start(&self) -> bool {
        self.read(|view| view.is_frame_start())
    }

    #[getter]
    fn deadline_s(&self) -> Option<f64> {
        self.read(|view| view.deadline_s())
    }

    #[getter]
    fn bandwidth_hz(&self) -> f64 {
        self.read(|view| view.bandwidth_hz())
    }

    #[getter]
    fn max_power_w(&self) -> f64 {
        self.read(|view| view.max_power_w())
    }

    #[getter]
    fn constant_rate_bps(&self) -> f64 {
        self.read(|view| view.constant_rate_bps())
    }

    #[getter]
    fn sinr_threshold(&self) -> f64 {
        self.read(|view| view.sinr_threshold())
    }

    #[getter]
    fn interference_scale(&self) -> f64 {
        self.read(|view| view.interference_scale())
    }

    #[getter]
    fn idle_w(&self) -> f64 {
        self.read(|view| view.idle_w())
    }

    #[getter]
    fn reserve_j(&self) -> f64 {
        self.read(|view| view.reserve_j())
    }

    /// When the frame started, from the start of the run.
    #[getter]
    fn start_s(&self) -> f64 {
        self.read(|view| view.frame_start_s())
    }

    #[getter]
    fn cells(&self) -> usize {
        self.read(|view| view.cell_count())
    }

    #[getter]
    fn circuit_w(&self) -> f64 {
        self.read(|view| view.cautious_hardware().circuit_w())
    }

    #[getter]
    fn amplifier_efficiency(&self) -> f64 {
        self.read(|view| view.cautious_hardware().amplifier_efficiency())
    }

    #[getter]
    fn rate(&self) -> &'static str {
        self.read(|view| {
            if view.rate() == Rate::Constant {
                "constant"
            } else {
                "continuous"
            }
        })
    }

    /// Each user's cell. A slot takes at most one user of each.
    #[getter]
    fn cell<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        self.per_user(py, |view, user| view.cell(user) as i64)
    }

    #[getter]
    fn alive<'py>(&self, py: Python<'py>) -> Array<'py, bool> {
        self.per_user(py, |view, user| view.is_alive(user))
    }

    #[getter]
    fn battery_j<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.battery_j(user))
    }

    #[getter]
    fn capacity_j<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.capacity_j(user))
    }

    #[getter]
    fn harvest_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.harvest_w(user))
    }

    /// It is 0 once the user has had its transmission in this frame.
    #[getter]
    fn demand_bits<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.demand_bits(user))
    }

    /// Each user's time alone at full power.
    #[getter]
    fn min_time_s<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.min_time_s(user))
    }

    /// The age of each user's newest delivered packet.
    #[getter]
    fn age_s<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.age_s(user))
    }

    #[getter]
    fn user_max_power_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).max_power_w())
    }

    #[getter]
    fn user_idle_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).idle_w())
    }

    #[getter]
    fn user_circuit_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).circuit_w())
    }

    #[getter]
    fn user_amplifier_efficiency<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).amplifier_efficiency())
    }

    #[getter]
    fn user_wake_j<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).wake_j())
    }

    #[getter]
    fn user_reserve_j<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.hardware(user).reserve_j())
    }

    /// Each user's transmissions in earlier frames.
    #[getter]
    fn sent<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        self.per_user(py, |view, user| view.sent(user).into())
    }

    /// Those of `sent` that arrived.
    #[getter]
    fn arrived<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        self.per_user(py, |view, user| view.arrived(user).into())
    }

    #[getter]
    fn duplex(&self) -> &'static str {
        self.read(|view| {
            if view.duplex() == Duplex::Half {
                "half"
            } else {
                "full"
            }
        })
    }

    #[getter]
    fn saturated(&self) -> bool {
        self.read(|view| view.is_saturated())
    }

    #[getter]
    fn weight<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.weight(user))
    }

    /// The harvest while a slot is on the air.
    #[getter]
    fn slot_harvest_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| view.slot_harvest_w(user))
    }

    /// The users that have demand left and can still finish alone. It may be empty.
    #[getter]
    fn pending<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        self.read(|view| {
            Vec::from_iter(
                view.pending()
                    .filter(|&user| view.can_finish(user))
                    .map(|user| user as i64),
            )
        })
        .into_pyarray(py)
    }

    /// How long each user would take alone from now, with any wait; infinite if it is not pending.
    #[getter]
    fn alone_s<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.per_user(py, |view, user| {
            alone_s(view, user).unwrap_or(f64::INFINITY)
        })
    }

    /// The noise and self-interference at each HAP.
    #[getter]
    fn noise_w<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        self.read(|view| Vec::from_iter((0..view.cell_count()).map(|hap| view.noise_w(hap))))
            .into_pyarray(py)
    }

    /// The known uplink gain, `gain[user, hap]`. It may be stale.
    #[getter]
    fn gain<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (gains, shape) = self.read(|view| {
            let users = view.user_count();
            let haps = view.cell_count();
            (
                Vec::from_iter((0..users * haps).map(|link| view.gain(link / haps, link % haps))),
                [users, haps],
            )
        });
        gains.into_pyarray(py).reshape(shape)
    }

    /// The slot in which these users finish soonest. It is None if they cannot, or if two share a cell.
    fn earliest_finish(&self, group: &Bound<PyAny>) -> PyResult<Option<PySlot>> {
        self.checked(group)
            .map(|group| self.read(|view| view.earliest_finish(&group)).map(PySlot))
    }

    /// Tries the users in order, and skips any that cannot join the slot. None if nobody can send.
    fn best_effort(&self, users: &Bound<PyAny>) -> PyResult<Option<PySlot>> {
        self.checked(users)
            .map(|users| self.read(|view| view.best_effort(&users)).map(PySlot))
    }

    /// The least powers for a slot at the offset `start_s`, or None if they are over the limit. Batteries are not looked at.
    fn least_powers(
        &self,
        group: &Bound<PyAny>,
        start_s: f64,
        duration_s: f64,
    ) -> PyResult<Option<PySlot>> {
        self.checked(group).map(|group| {
            self.read(|view| view.least_powers(&group, start_s, duration_s))
                .map(PySlot)
        })
    }

    /// What changes within a frame, as the plug-in protocol's lists: `now_s`, `pending`, `alone_s` and `battery_j`.
    #[pyo3(name = "_lists")]
    fn lists(&self) -> (f64, Vec<usize>, Vec<f64>, Vec<f64>) {
        self.read(|view| {
            let (pending, alone_s) = view
                .pending()
                .filter_map(|user| Some((user, alone_s(view, user)?)))
                .unzip();
            (
                view.now_s(),
                pending,
                alone_s,
                (0..view.user_count())
                    .map(|user| view.battery_j(user))
                    .collect(),
            )
        })
    }
}
