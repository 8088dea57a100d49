//! Checkpoints: work that is done, but is not yet in the journal.
//!
//! A checkpoint is of one block of replications, which is usually a single long one. It is a file of its own, which is
//! replaced every few seconds and removed once the journal has the block.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{FileContext, Result};
use crate::files;
use crate::state::State;
use crate::stats::Outcome;

const PREFIX: &str = "checkpoint-";
const EXTENSIONS: [&str; 2] = ["state", "rows"];

/// How far an unfinished replication has come.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Progress {
    pub frames: u32,
    /// As if it ended here; `None` during the warm-up.
    pub outcome: Option<Outcome>,
    /// The world's and the runs' state, and each policy's; or else the name of a policy that does not save its own.
    pub state: Result<(Bytes, Vec<Bytes>), String>,
}

pub type Bytes = serde_bytes::ByteBuf;

/// Where the block's rows of the trace are.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum RowsAt {
    /// They end at these counts of each table's rows.
    InTrace(Vec<u64>),
    /// Earlier replications were not finished, so they are the first bytes of a file beside the checkpoint.
    Parked { batches: usize, bytes: u64 },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    /// A checksum of all that the state depends on. Another release may lay the state out differently.
    pub study: u32,
    /// The block's first replication, the outcomes from that one on, and the replication after those.
    pub first: u32,
    pub finished: Vec<Outcome>,
    pub unfinished: Option<Progress>,
    pub rows: RowsAt,
}

fn path(folder: &Path, first: u32, extension: &str) -> PathBuf {
    folder.join(format!("{PREFIX}{first:06}.{extension}"))
}

pub fn rows_path(folder: &Path, first: u32) -> PathBuf {
    path(folder, first, EXTENSIONS[1])
}

/// The first replication of the block that a file belongs to, if it has such a name.
pub fn block_of(file_name: &str) -> Option<u32> {
    let (first, extension) = file_name.strip_prefix(PREFIX)?.split_once('.')?;
    first
        .parse()
        .ok()
        .filter(|_| EXTENSIONS.contains(&extension))
}

pub fn remove(folder: &Path, first: u32) -> Result<()> {
    EXTENSIONS
        .iter()
        .try_for_each(|extension| files::remove_if_present(&path(folder, first, extension)))
}

impl Checkpoint {
    /// The replication after its last.
    pub fn end(&self) -> u32 {
        self.first + self.finished.len() as u32 + u32::from(self.unfinished.is_some())
    }

    pub fn write(self, folder: &Path) -> Result<()> {
        let path = path(folder, self.first, EXTENSIONS[0]);
        let mut whole = Some(self);
        let bytes = State::save(|state| state.field(&mut whole));
        files::write_with(&path, |file| {
            [&crc32fast::hash(&bytes).to_le_bytes()[..], &bytes]
                .iter()
                .try_for_each(|part| std::io::Write::write_all(file, part))
                .writing(&path)
        })
    }

    /// `None` if it is missing or damaged, or of a release that wrote it differently.
    pub fn read(folder: &Path, first: u32) -> Option<Self> {
        let bytes = fs::read(path(folder, first, EXTENSIONS[0])).ok()?;
        let mut whole = None::<Self>;
        let (_, bytes) = bytes
            .split_first_chunk()
            .filter(|(sum, rest)| u32::from_le_bytes(**sum) == crc32fast::hash(rest))?;
        State::restore(bytes, |state| state.field(&mut whole)).ok()?;
        whole.filter(|checkpoint| checkpoint.first == first)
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

/// What the folder's checkpoints have of each replication, finished or not.
pub fn outcomes(folder: &Path) -> Result<Vec<Outcome>> {
    let all = |saved: Checkpoint| {
        saved
            .finished
            .into_iter()
            .chain(saved.unfinished.and_then(|progress| progress.outcome))
    };
    Ok(blocks(folder)?
        .into_iter()
        .filter_map(|first| Checkpoint::read(folder, first))
        .flat_map(all)
        .collect())
}
