//! A policy in another program, which speaks JSON lines. `docs/policies.md` defines the protocol.

mod process;
mod protocol;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Deserialize;

use super::factory::{self, Factory};
use super::{Decision, Policy, Rate, Setup, View};
use crate::units::Seconds;
use process::Process;
#[cfg(test)]
pub use protocol::parse_reply;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    command: Vec<String>,
    #[serde(default)]
    rate: Rate,
    /// How long one answer may take.
    #[serde(default = "default_timeout")]
    timeout: Seconds,
}

fn default_timeout() -> Seconds {
    Seconds(10.0)
}

/// Programs outlive a replication, because an interpreter takes longer to start than a network to simulate.
struct Pool {
    options: Options,
    idle: Mutex<Vec<Process>>,
}

pub fn factory(options: Options) -> Result<Factory, String> {
    if options.command.first().is_none_or(String::is_empty) {
        return Err(
            "command is empty; expected a program and its arguments, as in [\"python3\", \"mine.py\"]".into(),
        );
    }
    if !(1e-3..=1e6).contains(&options.timeout.0) {
        return Err("timeout must be from 1 ms to 1e6 s".into());
    }
    let pool = Arc::new(Pool {
        options,
        idle: Mutex::default(),
    });
    Ok(factory::factory(move |setup| External {
        pool: Arc::clone(&pool),
        setup: *setup,
        process: None,
        saves: false,
        restored: None,
    }))
}

struct External {
    pool: Arc<Pool>,
    setup: Setup,
    process: Option<Process>,
    /// Whether the program has said that it can save its state.
    saves: bool,
    /// The state to start the program with, as JSON.
    restored: Option<String>,
}

impl External {
    fn start(&mut self, view: &View) -> Result<Process, String> {
        let Options {
            command, timeout, ..
        } = &self.pool.options;
        let idle = self
            .pool
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let mut process = match idle {
            Some(process) => process,
            None => Process::spawn(command, Duration::from_secs_f64(timeout.0))?,
        };
        let restored = self.restored.take();
        let is_resumed = restored.is_some();
        self.saves = process.ask(protocol::start(&self.setup, view, restored), |line| {
            protocol::parse_greeting(line, is_resumed)
        })?;
        Ok(process)
    }

    /// A process that fails is dropped here, and so killed.
    fn ask(&mut self, view: &View) -> Result<Decision, String> {
        let mut process = self.process.take().map_or_else(|| self.start(view), Ok)?;
        let decision = process.ask(protocol::decide(view), |line| {
            protocol::parse_reply(line)?.decision(view)
        })?;
        self.process = Some(process);
        Ok(decision)
    }
}

impl Policy for External {
    fn decide(&mut self, view: &View) -> Decision {
        self.ask(view).unwrap_or_else(Decision::Fail)
    }

    fn rate(&self) -> Rate {
        self.pool.options.rate
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        let Some(mut process) = self.process.take_if(|_| self.saves) else {
            return Ok(None);
        };
        let state = process.ask(protocol::SAVE.to_owned(), protocol::parse_state)?;
        self.process = Some(process);
        Ok(Some(state.into_bytes()))
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        self.restored = Some(String::from_utf8_lossy(state).into_owned());
        Ok(())
    }
}

impl Drop for External {
    fn drop(&mut self) {
        self.pool
            .idle
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(self.process.take());
    }
}
