//! A policy or a charger in another program, which speaks JSON lines. `docs/plug-ins.md` defines
//! the protocol.

mod process;
mod protocol;

use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use serde::Deserialize;

use super::charger::{ChargerFactory, message};
use super::factory::{self, Factory};
use super::{Charger, ChargerView, Charging, Decision, Policy, Rate, Setup, View};
use crate::units::{Bits, Seconds};
use process::Process;
#[cfg(test)]
pub use protocol::parse_reply;

/// Writing or reading a large state takes far longer than a decision, so it gets this many
/// timeouts.
const STATE_TIMEOUTS: u32 = 30;
const BITS_PER_BYTE: f64 = 8.0;
/// A checkpoint stores a state's length in 32 bits.
const LARGEST_STATE_BYTES: f64 = 4e9;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    command: Vec<String>,
    #[serde(default)]
    rate: Rate,
    /// Whether users of one cell may share a slot.
    #[serde(default)]
    pub contends: bool,
    /// How long one answer may take.
    #[serde(default = "default_timeout")]
    timeout: Seconds,
    /// The longest answer to "save" that a checkpoint takes.
    #[serde(default = "default_max_state")]
    max_state: Bits,
}

fn default_timeout() -> Seconds {
    Seconds(10.0)
}

/// Writing a checkpoint holds a few copies of the state in memory, on each thread.
fn default_max_state() -> Bits {
    Bits(1e9 * BITS_PER_BYTE)
}

impl Options {
    fn timeout(&self) -> Duration {
        Duration::from_secs_f64(self.timeout.0)
    }

    fn state_timeout(&self) -> Duration {
        STATE_TIMEOUTS * self.timeout()
    }

    fn max_state_bytes(&self) -> f64 {
        self.max_state.0 / BITS_PER_BYTE
    }
}

/// Programs outlive a replication, because an interpreter takes longer to start than a network to
/// simulate.
struct Pool {
    options: Options,
    idle: Mutex<Vec<Process>>,
    large_state_warning: Once,
}

impl Pool {
    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take_process(&self) -> Result<Process, String> {
        let idle = self.idle().pop();
        match idle {
            Some(process) => Ok(process),
            None => Process::spawn(&self.options.command),
        }
    }

    /// The user must hear of it now, and not when the study has been stopped.
    fn warn_of_large_state(&self) {
        self.large_state_warning.call_once(|| {
            // A closed stderr must not stop the study.
            let _ = writeln!(
                std::io::stderr(),
                "warning: the state of `{}` is over max_state, which is {} MB. The study goes on, \
                 but --resume would start this replication again. Raise max_state, or save less",
                self.options.command.join(" "),
                self.options.max_state_bytes() / 1e6
            );
        });
    }
}

fn pool(options: Options) -> Result<Arc<Pool>, String> {
    if options.command.first().is_none_or(String::is_empty) {
        return Err(
            "command is empty; expected a program and its arguments, as in \
                    [\"python3\", \"mine.py\"]"
                .into(),
        );
    }
    if !(1e-3..=1e6).contains(&options.timeout.0) {
        return Err("timeout must be from 1 ms to 1e6 s".into());
    }
    if !(1.0..=LARGEST_STATE_BYTES).contains(&options.max_state_bytes()) {
        return Err("max_state must be from 1 B to 4 GB".into());
    }
    Ok(Arc::new(Pool {
        options,
        idle: Mutex::default(),
        large_state_warning: Once::new(),
    }))
}

pub fn factory(options: Options) -> Result<Factory, String> {
    let pool = pool(options)?;
    Ok(factory::factory(move |setup| External::new(&pool, setup)))
}

pub fn charger_factory(options: Options) -> Result<ChargerFactory, String> {
    if options.contends || options.rate != Rate::default() {
        return Err("`rate` and `contends` are options of a policy, and not of a charger".into());
    }
    let pool = pool(options)?;
    Ok(Arc::new(move |setup| Box::new(External::new(&pool, setup))))
}

struct External {
    pool: Arc<Pool>,
    setup: Setup,
    process: Option<Process>,
    /// Whether the program has said that it can save its state, and that has not been too large.
    saves_state: bool,
    /// The state to start the program with, as JSON.
    restored_state: Option<String>,
}

impl External {
    fn new(pool: &Arc<Pool>, setup: &Setup) -> Self {
        Self {
            pool: Arc::clone(pool),
            setup: *setup,
            process: None,
            saves_state: false,
            restored_state: None,
        }
    }

    /// The running program. A new one is first told the `facts` of the run.
    fn take_process(
        &mut self,
        facts: impl FnOnce(&Setup) -> protocol::Keys,
    ) -> Result<Process, String> {
        if let Some(process) = self.process.take() {
            return Ok(process);
        }
        let mut process = self.pool.take_process()?;
        let state = self.restored_state.take();
        let is_resumed = state.is_some();
        let timeout = if is_resumed {
            self.pool.options.state_timeout()
        } else {
            self.pool.options.timeout()
        };
        let request = protocol::start(facts(&self.setup), &self.setup, state);
        self.saves_state = process.ask(request, timeout, |line| {
            protocol::parse_greeting(line, is_resumed)
        })?;
        Ok(process)
    }

    /// A process that fails is dropped here, and so killed.
    fn ask(&mut self, view: &View) -> Result<Decision, String> {
        let mut process = self.take_process(|setup| protocol::run_facts(view, setup))?;
        let request = protocol::decide(view, &self.setup);
        let decision = process.ask(request, self.pool.options.timeout(), |line| {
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
        if !self.saves_state {
            return Ok(None);
        }
        let Some(mut process) = self.process.take() else {
            return Ok(None);
        };
        let options = &self.pool.options;
        let state = process.ask_within(
            protocol::SAVE.to_owned(),
            options.state_timeout(),
            options.max_state_bytes() as usize,
            protocol::parse_state,
        )?;
        self.process = Some(process);
        if state.is_none() {
            self.saves_state = false;
            self.pool.warn_of_large_state();
        }
        Ok(state.map(String::into_bytes))
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        self.restored_state = Some(String::from_utf8_lossy(state).into_owned());
        Ok(())
    }
}

impl Charger for External {
    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        let mut process = self.take_process(protocol::charger_facts)?;
        let timeout = self.pool.options.timeout();
        process.ask(message::request(view), timeout, |line| {
            message::read_reply(line, charging)
        })?;
        self.process = Some(process);
        Ok(())
    }

    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        Policy::save_state(self)
    }

    fn restore_state(&mut self, state: &[u8]) -> Result<(), String> {
        Policy::restore_state(self, state)
    }
}

impl Drop for External {
    fn drop(&mut self) {
        if let Some(process) = self.process.take() {
            self.pool.idle().push(process);
        }
    }
}
