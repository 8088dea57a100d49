//! The threads of a vector environment. They start when first needed, and again after a fork.

use std::process;
use std::thread::{self, JoinHandle};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use wpcn_sim::Error;

pub struct Workers {
    count: usize,
    running: Option<Running>,
}

struct Running {
    /// The process that started the threads. A fork of it has this struct, but not the threads.
    process_id: u32,
    pool: ThreadPool,
    threads: Vec<JoinHandle<()>>,
}

impl Running {
    fn start(count: usize) -> Result<Self, Error> {
        let mut threads = Vec::new();
        let pool = ThreadPoolBuilder::new()
            .num_threads(count)
            .spawn_handler(|worker| {
                let builder = thread::Builder::new().name("wpcn-vector".to_owned());
                threads.push(builder.spawn(|| worker.run())?);
                Ok(())
            })
            .build()
            .map_err(|cause| Error::Failed(format!("cannot start {count} threads: {cause}")))?;
        Ok(Self {
            process_id: process::id(),
            pool,
            threads,
        })
    }

    fn is_inherited(&self) -> bool {
        self.process_id != process::id()
    }

    fn stop(self) {
        if self.is_inherited() {
            // Stopping would wait for threads that do not exist here, or for locks that they held.
            std::mem::forget(self);
            return;
        }
        drop(self.pool);
        for thread in self.threads {
            // A panic in a job has already been passed on to its caller.
            let _ = thread.join();
        }
    }
}

impl Workers {
    pub fn new(count: usize) -> Self {
        Self {
            count,
            running: None,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The result of each job, in order. Without `use_threads`, this thread does them all.
    pub fn map<Job: Send, Output: Send>(
        &mut self,
        jobs: Vec<Job>,
        use_threads: bool,
        work: impl Fn(Job) -> Output + Send + Sync,
    ) -> Result<Vec<Output>, Error> {
        if !use_threads || self.count <= 1 || jobs.len() <= 1 {
            return Ok(jobs.into_iter().map(work).collect());
        }
        let pool = self.pool()?;
        Ok(pool.install(|| jobs.into_par_iter().map(work).collect()))
    }

    /// Waits for the threads to end. Any later work is done by the caller's thread.
    pub fn close(&mut self) {
        self.count = 1;
        if let Some(running) = self.running.take() {
            running.stop();
        }
    }

    fn pool(&mut self) -> Result<&ThreadPool, Error> {
        if let Some(inherited) = self.running.take_if(|running| running.is_inherited()) {
            inherited.stop();
        }
        let running = match self.running.take() {
            Some(running) => running,
            None => Running::start(self.count)?,
        };
        Ok(&self.running.insert(running).pool)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.close();
    }
}
