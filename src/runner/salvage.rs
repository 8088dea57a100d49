//! What an earlier attempt left of one point that is sound, and so need not be computed again.
//!
//! A replication counts as finished only if both the journal and the trace have it whole. A
//! checkpoint counts only if the rows that it relies on are whole too. Nothing damaged stops a
//! study: its part is computed again, and the user is told.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use super::checkpoint::{self, Checkpoint, RowsAt};
use super::job::Job;
use super::journal::{self, JournalReader};
use super::{parked, resume, revision};
use crate::error::{Error, FileContext, Result, refuse};
use crate::stats::Tally;
use crate::trace::{self, Table, Trace};

/// The last release that changed how the state in a checkpoint is laid out.
const STATE_LAYOUT: &str = "0.2.0";

pub struct Salvage<'a> {
    /// Of the finished replications.
    pub tally: Tally<'a>,
    /// The start of the journal that holds them, and its revision.
    pub journal_bytes: u64,
    pub revision: u32,
    pub trace: Option<EarlierTrace>,
    /// By the first replication of their blocks.
    pub checkpoints: BTreeMap<u32, Checkpoint>,
}

pub struct EarlierTrace {
    pub trace: Trace,
    /// If it is damaged, the first replication whose rows cannot all be read.
    pub damaged_from: Option<u32>,
}

/// A checksum of all that the state of a replication depends on.
pub fn fingerprint(job: &Job) -> u32 {
    let spec = &job.scenario.spec;
    let is_replay = job.traced.is_some();
    let mut all = format!("{STATE_LAYOUT} {is_replay} {}", resume::without_size(spec));
    let revision = revision::current(spec);
    if revision > revision::OF_SECOND_RELEASE {
        all += &revision.to_string();
    }
    crc32fast::hash(all.as_bytes())
}

/// Reads the whole of the folder's trace. `None` if no part of one can be used.
fn earlier_trace(job: &Job, folder: &Path) -> Result<Option<EarlierTrace>> {
    let path = folder.join(trace::FILE);
    if !job.is_traced() || !path.exists() {
        return Ok(None);
    }
    // A file that may not be read is not damaged, and is not replaced.
    File::open(&path).reading(&path)?;
    let tell_of = |damage: Error| {
        (job.tell)(format!("note: {damage}. What is lost is computed again"));
    };
    let trace = match Trace::open(&path) {
        Ok(trace) => trace,
        Err(damage) => {
            tell_of(damage);
            return Ok(None);
        }
    };
    if resume::obstacle(&trace.spec, &job.scenario.spec, job.shard).is_some() {
        refuse!("cannot resume: {} is of another scenario", path.display());
    }
    let mut damaged_from = None;
    if let Some(damage) = trace.first_damage()? {
        tell_of(damage.cause);
        damaged_from = Some(damage.replication);
    }
    Ok(Some(EarlierTrace {
        trace,
        damaged_from,
    }))
}

impl<'a> Salvage<'a> {
    /// Removes the checkpoints that cannot be used, and changes nothing else.
    pub fn of(job: &Job<'a>, folder: &Path) -> Result<Self> {
        let spec = &job.scenario.spec;
        let mut salvage = Self {
            tally: Tally::new(spec, job.scenario.labels()),
            journal_bytes: 0,
            revision: revision::current(spec),
            trace: earlier_trace(job, folder)?,
            checkpoints: BTreeMap::new(),
        };
        salvage.read_journal(job, folder)?;
        salvage.read_checkpoints(job, folder)?;
        Ok(salvage)
    }

    /// The first replication that is not finished.
    pub fn next(&self, job: &Job) -> u32 {
        job.replications().start + self.tally.replications()
    }

    /// How many replications have all their rows.
    fn traced_replications(&self, job: &Job) -> u32 {
        if !job.is_traced() {
            return u32::MAX;
        }
        let Some(earlier) = &self.trace else {
            return 0;
        };
        let sound_end = earlier.damaged_from.unwrap_or(u32::MAX);
        let sound = sound_end.saturating_sub(job.replications().start);
        earlier.trace.finished.min(sound)
    }

    fn read_journal(&mut self, job: &Job, folder: &Path) -> Result<()> {
        let Some((heading, mut reader)) = JournalReader::open_if_sound(folder)? else {
            return Ok(());
        };
        let first = job.replications().start;
        let traced = self.traced_replications(job);
        if let Err(damage) = reader.fill(&mut self.tally, first, traced, |_| Ok(())) {
            (job.tell)(format!("note: {damage}"));
        }
        if self.tally.replications() > 0 {
            self.journal_bytes = reader.bytes;
            self.revision = heading.revision();
        } else if self.trace.is_none() && journal::has_outcome(folder) {
            (job.tell)(format!(
                "note: {}: its finished replications are run again, because it has no sound trace",
                folder.display()
            ));
        }
        Ok(())
    }

    fn has_rows_of(&self, job: &Job, folder: &Path, saved: &Checkpoint) -> bool {
        let counts = match &saved.rows {
            RowsAt::Parked(extent) => return parked::is_sound(folder, saved.first, extent),
            RowsAt::InTrace(counts) => counts,
        };
        let Some(EarlierTrace {
            trace,
            damaged_from: None,
        }) = &self.trace
        else {
            return false;
        };
        let mut tables = Table::ALL.iter().zip(counts);
        saved.first == self.next(job) && tables.all(|(&table, &count)| trace.rows(table) >= count)
    }

    /// A block's checkpoint, or why it cannot be taken up.
    fn usable_checkpoint(
        &self,
        job: &Job,
        folder: &Path,
        first: u32,
    ) -> Result<Checkpoint, String> {
        let Some(saved) = Checkpoint::read(folder, first) else {
            return Err("it has no checkpoint that can be read".to_owned());
        };
        if saved.study != fingerprint(job) {
            return Err("its checkpoint is of another release or scenario".to_owned());
        }
        if let Some(progress) = &saved.unfinished
            && let Err(policy) = &progress.state
        {
            return Err(format!(
                "the policy or charger `{policy}` does not save its state"
            ));
        }
        if job.is_traced() && !self.has_rows_of(job, folder, &saved) {
            return Err("some of its rows of the trace are missing or damaged".to_owned());
        }
        Ok(saved)
    }

    fn tell_of_restart(&self, job: &Job, folder: &Path, replication: u32, why: &str) {
        let discarded = if self.trace.is_some() {
            ", and its part of the trace is discarded"
        } else {
            ""
        };
        (job.tell)(format!(
            "note: {}: replication {replication} starts again from frame 0{discarded}, because \
             {why}",
            folder.display()
        ));
    }

    fn read_checkpoints(&mut self, job: &Job, folder: &Path) -> Result<()> {
        let spec = &job.scenario.spec;
        let next = self.next(job);
        let blocks = checkpoint::blocks(folder)?;
        if let Some(earlier) = &self.trace {
            let begun = earlier.trace.rows(Table::Runs) / spec.policies.len() as u64;
            if begun > self.tally.replications().into() && !blocks.contains(&next) {
                self.tell_of_restart(job, folder, next, "it has no checkpoint");
            }
        }
        let mut first_uncovered = next;
        for first in blocks {
            if first < first_uncovered {
                checkpoint::remove(folder, first)?;
                continue;
            }
            let saved = match self.usable_checkpoint(job, folder, first) {
                Ok(saved) => saved,
                Err(why) => {
                    self.tell_of_restart(job, folder, first, &why);
                    checkpoint::remove(folder, first)?;
                    continue;
                }
            };
            if let Some(progress) = &saved.unfinished {
                (job.tell)(format!(
                    "note: {}: replication {} continues from frame {} of {}",
                    folder.display(),
                    saved.end() - 1,
                    progress.frames,
                    spec.frames.count
                ));
            }
            first_uncovered = saved.end();
            self.checkpoints.insert(first, saved);
        }
        Ok(())
    }
}
