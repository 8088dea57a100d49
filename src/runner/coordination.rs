//! The little that the threads of one point share while they run.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::trace::Batch;

/// How many emptied batches are held for use again, and the largest. Growing the columns of a new
/// batch each time would add about a tenth to the time of a fully traced study.
const SPARE_BATCHES: usize = 3;
const SPARE_BATCH_BYTES: usize = 1 << 20;

pub struct Coordination {
    /// The first replication that the sink does not have yet. It is that one's turn.
    head: AtomicU32,
    is_stopping: AtomicBool,
    /// How many of the study's threads have no replication to run.
    spare_threads: AtomicUsize,
    spare_batches: Mutex<Vec<Batch>>,
}

impl Coordination {
    pub fn new(head: u32, spare_threads: usize) -> Self {
        Self {
            head: AtomicU32::new(head),
            is_stopping: AtomicBool::new(false),
            spare_threads: AtomicUsize::new(spare_threads),
            spare_batches: Mutex::default(),
        }
    }

    pub fn head(&self) -> u32 {
        self.head.load(Relaxed)
    }

    pub fn set_head(&self, replication: u32) {
        self.head.store(replication, Relaxed);
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    /// Fails if the study is stopping, for a signal or for another thread's failure.
    pub fn check(&self) -> Result<()> {
        if self.is_stopping.load(Relaxed) {
            return Err(Error::Interrupted(None));
        }
        interrupt::check()
    }

    /// Takes up to `most` spare threads, and returns how many it got.
    pub fn borrow_threads(&self, most: usize) -> usize {
        // Nothing is written if there are none, which is the usual case.
        let take = |spare: usize| (spare > 0).then(|| spare.saturating_sub(most));
        match self.spare_threads.fetch_update(Relaxed, Relaxed, take) {
            Ok(spare) => spare.min(most),
            Err(_) => 0,
        }
    }

    pub fn return_threads(&self, count: usize) {
        if count > 0 {
            self.spare_threads.fetch_add(count, Relaxed);
        }
    }

    fn spare_batches(&self) -> MutexGuard<'_, Vec<Batch>> {
        let batches = self.spare_batches.lock();
        batches.unwrap_or_else(PoisonError::into_inner)
    }

    pub fn empty_batch(&self) -> Batch {
        self.spare_batches().pop().unwrap_or_default()
    }

    /// Takes a batch whose rows have been written.
    pub fn recycle(&self, mut batch: Batch) {
        batch.clear();
        let mut spare = self.spare_batches();
        if spare.len() < SPARE_BATCHES && batch.capacity() <= SPARE_BATCH_BYTES {
            spare.push(batch);
        }
    }
}
