//! Python chargers, and agents that set powers, as the engine's chargers.

use std::sync::Arc;

use pyo3::PyResult;
use wpcn_sim::learning::ChargingAgent;
use wpcn_sim::policy::charger_message::{read_reply, request};
use wpcn_sim::policy::{Charger, ChargerView, Charging, Registry};

use crate::callbacks::{Callback, FirstException, Maker};
use crate::interface::checked_interface;

/// It gets the messages of the plug-in protocol, so it sees the same as a separate program.
struct PythonCharger(Callback);

impl Charger for PythonCharger {
    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        let message = request(view);
        let reply: String = self.0.call(Some(view.frame()), |py, instance| {
            instance.decide.call1(py, (message,))?.extract(py)
        })?;
        read_reply(&reply, charging)
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        self.0.save_state()
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        self.0.restore_state(state)
    }
}

pub fn register_charger(
    registry: Registry,
    maker: Maker,
    first_exception: &FirstException,
) -> PyResult<Registry> {
    let name = maker.name.clone();
    let maker = Arc::new(maker);
    let first_exception = first_exception.clone();
    let Some((step, scheduler)) = &maker.interface else {
        return Ok(registry.with_charger(&name, move |setup| {
            PythonCharger(Callback::new(&maker, &first_exception, setup))
        }));
    };
    checked_interface(step, scheduler)?;
    Ok(registry.with_charger(&name, move |setup| {
        let mut callback = Callback::new(&maker, &first_exception, setup);
        ChargingAgent(move |observation, mask| callback.choose_action(observation, mask))
    }))
}
