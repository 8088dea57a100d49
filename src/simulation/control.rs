//! Watching and stopping a study from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::ProgressBar;

use crate::interrupt;

/// A handle on a running study. Clones share it.
#[derive(Debug, Clone)]
pub struct Control {
    stop: Arc<AtomicBool>,
    pub(super) bar: ProgressBar,
}

impl Default for Control {
    fn default() -> Self {
        Self {
            stop: Arc::default(),
            bar: ProgressBar::hidden(),
        }
    }
}

impl Control {
    /// Makes the study end with [`Error::Interrupted`](crate::Error::Interrupted), as Ctrl-C
    /// does on the command line.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// The frames that are done, and those that are foreseen.
    pub fn progress(&self) -> (u64, u64) {
        (self.bar.position(), self.bar.length().unwrap_or(0))
    }

    pub(super) fn govern<T>(&self, work: impl FnOnce() -> T) -> T {
        interrupt::heeding(Some(Arc::clone(&self.stop)), work)
    }
}
