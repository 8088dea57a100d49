//! How a replication's rows leave it: the lanes' logs are merged into batches, and handed on.

use super::checkpoint::Progress;
use super::lane::{Lane, Stretch};
use crate::error::Result;
use crate::trace::Batch;

/// Rows are handed to the writer once they are this many bytes.
pub const BATCH_BYTES: usize = 1 << 17;
/// Finding a batch's size goes through every column, so inside a stretch it is not done each frame.
const FRAMES_PER_SIZE_CHECK: u32 = 4;

/// Where a replication's rows and progress go.
pub trait Outlet {
    /// Takes the rows and leaves `batch` empty. `progress` is a checkpoint that comes after them.
    fn deliver(&mut self, batch: &mut Batch, progress: Option<Progress>) -> Result<()>;

    fn is_checkpoint_due(&mut self) -> bool;
}

/// What the rows of a stretch are made of.
pub struct StretchLogs<'a, 'b> {
    pub replication: u32,
    pub users_move: bool,
    pub lanes: &'a [Lane<'a>],
    pub stretch: &'a Stretch<'b>,
}

impl StretchLogs<'_, '_> {
    /// Adds the rows of the first `frames`, in order of frame and then of policy.
    pub fn add_rows(
        &self,
        frames: usize,
        batch: &mut Batch,
        outlet: &mut impl Outlet,
    ) -> Result<()> {
        let level = self.stretch.trace;
        let first_run = self.replication * self.lanes.len() as u32;
        let mut unwritten: Vec<_> = self.lanes.iter().map(Lane::traced_logs).collect();
        let environments = (0..frames).map_while(|place| self.stretch.frame(place));
        for (frame, environment) in (self.stretch.first..).zip(environments) {
            let is_full = level.keeps_in_full(self.replication, frame);
            let mut needs_inputs = is_full;
            for (run, logs) in (first_run..).zip(&mut unwritten) {
                let Some((log, later)) = logs.split_first().filter(|(log, _)| log.frame == frame)
                else {
                    continue;
                };
                if needs_inputs {
                    let inputs = &environment.inputs;
                    batch.add_inputs(self.replication, frame, inputs, self.users_move);
                    needs_inputs = false;
                }
                batch.add_frame(run, log, is_full);
                if is_full && environment.system().has_chargers {
                    batch.add_charging(run, log);
                }
                *logs = later;
            }
            let checks_size = is_full && (frame + 1).is_multiple_of(FRAMES_PER_SIZE_CHECK);
            if checks_size && batch.bytes() > BATCH_BYTES {
                outlet.deliver(batch, None)?;
            }
        }
        Ok(())
    }
}
