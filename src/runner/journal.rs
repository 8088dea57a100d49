//! `replications.jsonl`: a heading, then a line for each finished replication's outcome.
//!
//! It is what lets a study resume and shards merge at any trace level, with the very same summary.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::shard::Shard;
use crate::error::{FileContext, Result, refuse};
use crate::files::Staged;
use crate::power::LARGE_GROUP;
use crate::scenario::Spec;
use crate::stats::{Outcome, Tally};
use crate::units::split_number;

pub const FILE: &str = "replications.jsonl";

/// Raised, for the studies that it affects, when a release changes what the engine or a built-in policy does for a seed.
fn engine_revision(spec: &Spec) -> u32 {
    // Unlike in 0.1.0, `search` serves more users under a deadline or a net drain, does more at a high effort, and aims
    // its moves in a large network.
    let may_leave_out = spec.period_s().is_some()
        || spec
            .devices()
            .types
            .iter()
            .any(|kind| kind.draws.idle_w > 0.0);
    let effort = |policy: &str| {
        Some(
            split_number(
                policy
                    .split_once("effort")?
                    .1
                    .trim_start_matches([':', ' ']),
            )?
            .0,
        )
    };
    let has_changed = |policy: &str| {
        policy.starts_with("search")
            && (may_leave_out
                || effort(policy) >= Some(100.0)
                || spec.topology.cell_count() >= LARGE_GROUP)
    };
    spec.policies
        .iter()
        .any(|policy| has_changed(&policy.0.trim().to_lowercase()))
        .into()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Heading {
    pub program_version: String,
    /// Results of two revisions are not mixed, since the correction between them would go unseen.
    #[serde(default)]
    engine_revision: u32,
    pub shard: Shard,
    pub policies: Vec<String>,
}

impl Heading {
    pub fn new(spec: &Spec, shard: Shard, policies: Vec<String>) -> Self {
        Self {
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            engine_revision: engine_revision(spec),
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

    /// Whether the outcomes under both may be summarised together.
    pub fn is_compatible(&self, other: &Self) -> bool {
        (self.engine_revision, &self.policies) == (other.engine_revision, &other.policies)
    }
}

/// A line is `[checksum, value]`.
pub fn to_line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("plain data has a JSON form");
    format!("[{},{json}]\n", crc32fast::hash(json.as_bytes()))
}

fn from_line<T: DeserializeOwned>(line: &[u8]) -> Option<T> {
    let (checksum, json) = str::from_utf8(line)
        .ok()?
        .trim_end()
        .strip_prefix('[')?
        .strip_suffix(']')?
        .split_once(',')?;
    (checksum.parse() == Ok(crc32fast::hash(json.as_bytes())))
        .then(|| serde_json::from_str(json).ok())?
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
    /// `None` if there is no journal, or it was cut short before its heading was whole.
    pub fn open(folder: &Path) -> Result<Option<(Heading, Self)>> {
        let path = folder.join(FILE);
        if !path.exists() {
            return Ok(None);
        }
        let file = BufReader::new(File::open(&path).reading(&path)?);
        let mut reader = Self {
            path,
            file,
            line: Vec::new(),
            lines: 0,
            bytes: 0,
        };
        Ok(reader.read()?.map(|heading| (heading, reader)))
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

    /// Adds up to `most` outcomes to the tally, whose first replication is `first`, and passes each line on.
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
    JournalReader::open(folder)
        .ok()
        .flatten()
        .is_some_and(|(_, mut reader)| matches!(reader.next_outcome(), Ok(Some(_))))
}

pub struct JournalWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl JournalWriter {
    /// Keeps the first `kept_bytes` of an earlier journal, or starts one if that is 0.
    pub fn open(folder: &Path, heading: &Heading, kept_bytes: u64) -> Result<Self> {
        let path = folder.join(FILE);
        let (mut file, staged) = Staged::create(&path)?;
        if kept_bytes > 0 {
            let earlier = File::open(&path).reading(&path)?;
            std::io::copy(&mut earlier.take(kept_bytes), &mut file).writing(&path)?;
        }
        let mut writer = Self {
            path,
            file: BufWriter::with_capacity(1 << 16, file),
        };
        if kept_bytes == 0 {
            writer.append(&to_line(heading))?;
        }
        writer.flush()?;
        staged.publish().map(|()| writer)
    }

    pub fn append(&mut self, line: &str) -> Result<()> {
        self.file.write_all(line.as_bytes()).writing(&self.path)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| self.file.get_ref().sync_data())
            .writing(&self.path)
    }
}
