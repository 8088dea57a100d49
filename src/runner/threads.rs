//! The threads that a study simulates on.

use std::fmt;
use std::sync::{Arc, LazyLock};
use std::thread::{Scope, ScopedJoinHandle, available_parallelism};

use crate::error::{Error, Result};
use crate::interrupt;

type Around = dyn Fn(&mut (dyn FnMut() + Send)) + Send + Sync;

#[derive(Clone, Default)]
pub struct Threads {
    /// All cores, if `None`.
    pub wanted: Option<usize>,
    /// Is given each thread's work to call.
    pub around: Option<Arc<Around>>,
}

impl Threads {
    pub fn count(&self) -> usize {
        // Asking the system reads several files.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| available_parallelism().map_or(1, usize::from));
        self.wanted.unwrap_or_else(|| *CORES).max(1)
    }

    /// The new thread stops on the same request as this one.
    pub fn spawn<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> Result<()> + Send + 'scope,
    ) -> ScopedJoinHandle<'scope, Result<()>> {
        let request = interrupt::own();
        scope.spawn(move || {
            let mut work = Some(work);
            let mut outcome = None;
            let mut call = || {
                if let Some(work) = work.take() {
                    outcome = Some(interrupt::heeding(request.clone(), work));
                }
            };
            match &self.around {
                Some(around) => around(&mut call),
                None => call(),
            }
            let never_started = || Error::Failed("a thread's work was never started".to_owned());
            outcome.ok_or_else(never_started)?
        })
    }
}

/// Waits for a thread, and passes its panic on if it had one.
pub fn join(thread: ScopedJoinHandle<'_, Result<()>>) -> Result<()> {
    match thread.join() {
        Ok(outcome) => outcome,
        Err(panic) => std::panic::resume_unwind(panic),
    }
}

impl fmt::Debug for Threads {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.wanted.fmt(f)
    }
}
