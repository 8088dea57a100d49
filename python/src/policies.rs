//! Python schedulers and agents as the engine's policies.

use std::sync::Arc;

use pyo3::prelude::*;
use wpcn_sim::learning::Agent;
use wpcn_sim::policy::fields::{RATES, rate_name};
use wpcn_sim::policy::{Decision, Definition, Policy, Rate, Registry, View};

use crate::callbacks::{Callback, FirstException, Maker};
use crate::decisions::decision;
use crate::errors::InputError;
use crate::interface::checked_interface;
use crate::view::ViewMaker;

struct Scheduler {
    callback: Callback,
    rate: Rate,
    views: ViewMaker,
}

impl Policy for Scheduler {
    fn decide(&mut self, view: &View) -> Decision {
        let shown = self.views.make(view, self.callback.setup);
        let decided = self.callback.call(Some(view.frame()), |py, instance| {
            let answer = instance.decide.bind(py).call1((shown,))?;
            decision(view, &answer)
        });
        decided.unwrap_or_else(Decision::Fail)
    }

    fn rate(&self) -> Rate {
        self.rate
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        self.callback.save_state()
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        self.callback.restore_state(state)
    }
}

pub fn register(
    registry: Registry,
    maker: Maker,
    first_exception: &FirstException,
) -> PyResult<Registry> {
    let name = maker.name.clone();
    let maker = Arc::new(maker);
    let first_exception = first_exception.clone();
    if let Some((step, scheduler)) = &maker.interface {
        let interface = checked_interface(step, scheduler)?;
        return Ok(registry.with(&name, "", move |setup| {
            let mut callback = Callback::new(&maker, &first_exception, setup);
            let choose = move |observation, mask| callback.choose_action(observation, mask);
            Agent::new(&interface, setup, choose).expect("the scheduler's name has been checked")
        }));
    }
    let Some(rate) = RATES
        .into_iter()
        .find(|&rate| rate_name(rate) == maker.rate)
    else {
        return Err(InputError::new_err(format!(
            "unknown rate {:?}",
            maker.rate
        )));
    };
    let contends = maker.contends;
    let mut definition = Definition::pinned(&name, "", move |setup| Scheduler {
        callback: Callback::new(&maker, &first_exception, setup),
        rate,
        views: ViewMaker::default(),
    });
    if contends {
        definition = definition.contending();
    }
    Ok(registry.define(definition))
}
