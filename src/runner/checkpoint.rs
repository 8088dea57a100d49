//! Checkpoints: work that is done, but is not yet in the journal.
//!
//! A checkpoint is of one block of replications, which is usually a single long one. It is a file
//! of its own, which is replaced every few seconds and removed once the journal has the block.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{FileContext, Result};
use crate::files;
use crate::state::{State, checksum_of, without_checksum};
use crate::stats::Outcome;

const PREFIX: &str = "checkpoint-";
/// The extensions of a checkpoint, and of the rows that are parked beside it.
const STATE: &str = "state";
const ROWS: &str = "rows";

/// How far an unfinished replication has come.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Progress {
    pub frames: u32,
    /// As if it ended here; `None` during the warm-up.
    pub outcome: Option<Outcome>,
    /// The world's and the runs' state, and a list of each policy's and then, in a study with
    /// chargers, each charger's. Or else the name of one that does not save its own.
    pub state: Result<(Bytes, Vec<Bytes>), String>,
}

pub type Bytes = serde_bytes::ByteBuf;

/// Where the block's rows of the trace are.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum RowsAt {
    /// They end at these counts of each table's rows.
    InTrace(Vec<u64>),
    /// Earlier replications were not finished, so they are in a file beside the checkpoint.
    Parked(ParkedExtent),
}

/// The start of a file of parked rows. What follows it came after the checkpoint.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct ParkedExtent {
    pub batches: usize,
    pub bytes: u64,
    /// The CRC-32 of those bytes, which 0.2.0 did not record.
    #[serde(default)]
    pub checksum: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    /// A checksum of all that the state depends on.
    pub study: u32,
    /// The block's first replication, the outcomes from that one on, and the replication after
    /// those.
    pub first: u32,
    pub finished: Vec<Outcome>,
    pub unfinished: Option<Progress>,
    pub rows: RowsAt,
}

fn path(folder: &Path, first: u32, extension: &str) -> PathBuf {
    folder.join(format!("{PREFIX}{first:06}.{extension}"))
}

pub fn rows_path(folder: &Path, first: u32) -> PathBuf {
    path(folder, first, ROWS)
}

/// The first replication of the block that a file belongs to, if it has such a name.
pub fn block_of(file_name: &str) -> Option<u32> {
    match file_name.strip_prefix(PREFIX)?.split_once('.')? {
        (first, STATE | ROWS) => first.parse().ok(),
        _ => None,
    }
}

/// The first replications of the blocks that have files in a folder, in order.
pub fn blocks(folder: &Path) -> Result<Vec<u32>> {
    let names = files::names(folder)?;
    let mut blocks: Vec<_> = names.iter().filter_map(|name| block_of(name)).collect();
    blocks.sort();
    blocks.dedup();
    Ok(blocks)
}

pub fn remove(folder: &Path, first: u32) -> Result<()> {
    files::remove_if_present(&path(folder, first, STATE))?;
    files::remove_if_present(&path(folder, first, ROWS))
}

impl Checkpoint {
    /// The replication after its last.
    pub fn end(&self) -> u32 {
        self.first + self.finished.len() as u32 + u32::from(self.unfinished.is_some())
    }

    pub fn write(self, folder: &Path) -> Result<()> {
        let path = path(folder, self.first, STATE);
        let mut whole = Some(self);
        let bytes = State::save(|state| state.field(&mut whole));
        files::write_with(&path, |file| {
            file.write_all(&checksum_of(&bytes)).writing(&path)?;
            file.write_all(&bytes).writing(&path)
        })
    }

    /// `None` if it is missing or damaged, or of a release that wrote it differently.
    pub fn read(folder: &Path, first: u32) -> Option<Self> {
        let file = fs::read(path(folder, first, STATE)).ok()?;
        let bytes = without_checksum(&file)?;
        let mut whole = None::<Self>;
        State::restore(bytes, |state| state.field(&mut whole)).ok()?;
        whole.filter(|checkpoint| checkpoint.first == first)
    }
}

/// What the folder's checkpoints have of each replication, finished or not.
pub fn outcomes(folder: &Path) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::new();
    for first in blocks(folder)? {
        let Some(saved) = Checkpoint::read(folder, first) else {
            continue;
        };
        outcomes.extend(saved.finished);
        if let Some(outcome) = saved.unfinished.and_then(|progress| progress.outcome) {
            outcomes.push(outcome);
        }
    }
    Ok(outcomes)
}
