//! `replications.jsonl`: a heading, then a line for each finished replication's outcome.
//!
//! It is what lets a study resume and shards merge at any trace level, with the very same summary.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::revision;
use super::shard::Shard;
use crate::error::{FileContext, Result, refuse};
use crate::files::Staged;
use crate::scenario::Spec;
use crate::stats::{Outcome, Tally};

pub const FILE: &str = "replications.jsonl";
/// Room for several lines, so that short replications do not each cost a write.
const BUFFER_BYTES: usize = 1 << 16;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Heading {
    /// The release that began the journal. In a merged one it is the earliest of the shards'.
    pub program_version: String,
    #[serde(default)]
    engine_revision: u32,
    pub shard: Shard,
    pub policies: Vec<String>,
}

impl Heading {
    pub fn new(spec: &Spec, shard: Shard, policies: Vec<String>) -> Self {
        Self {
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            engine_revision: revision::current(spec),
            shard,
            policies,
        }
    }

    /// The heading of all of the shards together.
    pub fn of_whole(self) -> Self {
        Self {
            shard: Shard::WHOLE,
            ..self
        }
    }

    /// The last [revision] that all the outcomes under it have.
    pub fn revision(&self) -> u32 {
        if self.program_version == "0.1.0" {
            0
        } else {
            self.engine_revision.max(revision::OF_SECOND_RELEASE)
        }
    }
}

/// A line is `[checksum, value]`.
pub fn to_line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("plain data has a JSON form");
    format!("[{},{json}]\n", crc32fast::hash(json.as_bytes()))
}

fn from_line<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let text = str::from_utf8(line).ok()?.trim_end();
    let (checksum, json) = text.strip_prefix('[')?.strip_suffix(']')?.split_once(',')?;
    if checksum.parse() != Ok(crc32fast::hash(json.as_bytes())) {
        return None;
    }
    serde_json::from_str(json).ok()
}

pub struct JournalReader {
    path: PathBuf,
    file: BufReader<File>,
    /// The last line read, as it stands in the file.
    line: Vec<u8>,
    lines: u64,
    /// The size of the sound lines read so far.
    pub bytes: u64,
}

impl JournalReader {
    /// `None` if there is no journal.
    fn before_heading(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(FILE);
        if !path.exists() {
            return Ok(None);
        }
        let file = BufReader::new(File::open(&path).reading(&path)?);
        Ok(Some(Self {
            path,
            file,
            line: Vec::new(),
            lines: 0,
            bytes: 0,
        }))
    }

    /// `None` if there is no journal, or it was cut short before its heading was whole.
    pub fn open(folder: &Path) -> Result<Option<(Heading, Self)>> {
        let Some(mut reader) = Self::before_heading(folder)? else {
            return Ok(None);
        };
        Ok(reader.read()?.map(|heading| (heading, reader)))
    }

    /// The same, but a damaged heading also gives `None`.
    pub fn open_if_sound(folder: &Path) -> Result<Option<(Heading, Self)>> {
        let Some(mut reader) = Self::before_heading(folder)? else {
            return Ok(None);
        };
        let heading = reader.read().unwrap_or(None);
        Ok(heading.map(|heading| (heading, reader)))
    }

    /// A last line without its end was cut by a crash, and does not count.
    fn read<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        self.line.clear();
        self.file
            .read_until(b'\n', &mut self.line)
            .reading(&self.path)?;
        if !self.line.ends_with(b"\n") {
            return Ok(None);
        }
        self.lines += 1;
        let Some(value) = from_line(&self.line) else {
            refuse!(
                "{}:{}: this line is damaged; `run --resume` computes it again",
                self.path.display(),
                self.lines
            )
        };
        self.bytes += self.line.len() as u64;
        Ok(Some(value))
    }

    pub fn next_outcome(&mut self) -> Result<Option<Outcome>> {
        self.read()
    }

    /// Adds up to `most` outcomes to the tally, whose first replication is `first`, and passes each
    /// line on. It returns how many it added.
    pub fn fill(
        &mut self,
        tally: &mut Tally,
        first: u32,
        most: u32,
        mut copy: impl FnMut(&str) -> Result<()>,
    ) -> Result<u32> {
        let mut count = 0;
        while count < most
            && let Some(outcome) = self.next_outcome()?
        {
            let due = first + tally.replications();
            if outcome.replication != due || !tally.accepts(&outcome) {
                self.bytes -= self.line.len() as u64;
                refuse!(
                    "{}:{}: this line is damaged: it is not replication {due} of this study",
                    self.path.display(),
                    self.lines
                );
            }
            copy(&String::from_utf8_lossy(&self.line))?;
            tally.add(outcome);
            count += 1;
        }
        Ok(count)
    }
}

/// Whether the folder holds a finished replication.
pub fn has_outcome(folder: &Path) -> bool {
    match JournalReader::open(folder) {
        Ok(Some((_, mut reader))) => matches!(reader.next_outcome(), Ok(Some(_))),
        _ => false,
    }
}

pub struct JournalWriter {
    path: PathBuf,
    file: BufWriter<File>,
    /// Until the first flush. So a short point waits for the disk once, and not twice.
    staged: Option<Staged>,
}

impl JournalWriter {
    /// Begins with the first `kept_bytes` of the folder's journal, or with `heading` if that is 0.
    /// That journal stays until the first flush.
    pub fn open(folder: &Path, heading: &Heading, kept_bytes: u64) -> Result<Self> {
        let path = folder.join(FILE);
        let (mut file, staged) = Staged::create(&path)?;
        if kept_bytes > 0 {
            let earlier = File::open(&path).reading(&path)?;
            std::io::copy(&mut earlier.take(kept_bytes), &mut file).writing(&path)?;
        }
        let mut writer = Self {
            path,
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            staged: Some(staged),
        };
        if kept_bytes == 0 {
            writer.append(&to_line(heading))?;
        }
        Ok(writer)
    }

    pub fn append(&mut self, line: &str) -> Result<()> {
        self.file.write_all(line.as_bytes()).writing(&self.path)
    }

    pub fn is_published(&self) -> bool {
        self.staged.is_none()
    }

    /// Makes all that was appended survive a crash.
    pub fn flush(&mut self) -> Result<()> {
        self.file.flush().writing(&self.path)?;
        self.file.get_ref().sync_data().writing(&self.path)?;
        match self.staged.take() {
            Some(staged) => staged.publish(),
            None => Ok(()),
        }
    }
}
