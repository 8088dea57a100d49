//! Joins shards into what one unbroken run would have left.

use std::path::{Path, PathBuf};

use super::folder;
use super::journal::{self, Heading};
use super::shard::Shard;
use crate::error::{Error, Result, refuse};
use crate::files;
use crate::scenario::{Spec, TraceLevel};
use crate::stats::{Summary, SweepPoint, Tally};
use crate::trace::{self, Header, Status, Trace, TraceWriter};

/// One point's shards, in order, checked to be all there and all of one study.
pub struct Shards {
    pub spec: Spec,
    labels: Vec<String>,
    folders: Vec<PathBuf>,
}

fn open_journal(folder: &Path) -> Result<(Heading, journal::JournalReader)> {
    let missing = || {
        Error::Input(format!(
            "{} is not a finished shard: it has no {}",
            folder.display(),
            journal::FILE
        ))
    };
    journal::JournalReader::open(folder)?.ok_or_else(missing)
}

/// Refuses the first folder for which `read` gives another text than for the first.
fn check_alike(folders: &[PathBuf], read: impl Fn(&Path) -> Result<String>) -> Result<()> {
    let text = read(&folders[0])?;
    for other in &folders[1..] {
        if let Some(difference) = folder::first_difference(&text, &read(other)?) {
            refuse!(
                "mismatched shards: {} and {} have different scenarios: {difference}",
                folders[0].display(),
                other.display()
            );
        }
    }
    Ok(())
}

/// The points of the sweep that the folders are shards of; none if it is not a sweep.
pub fn common_points(folders: &[PathBuf]) -> Result<Vec<SweepPoint>> {
    check_alike(folders, |shard| {
        Ok(folder::read_points(shard)?
            .iter()
            .map(|point| point.place() + "\n")
            .collect())
    })?;
    folder::read_points(&folders[0])
}

impl Shards {
    pub fn gather(folders: &[PathBuf]) -> Result<Self> {
        // Compared as this release writes them, since shards may come from different ones.
        check_alike(folders, |shard| Ok(folder::read_spec(shard)?.to_ron()))?;
        let spec = folder::read_spec(&folders[0])?;
        let heading = |folder| open_journal(folder).map(|(heading, _)| (heading, folder));
        let mut found = folders
            .iter()
            .map(PathBuf::as_path)
            .map(heading)
            .collect::<Result<Vec<_>>>()?;
        found.sort_by_key(|(heading, _)| heading.shard.index);
        let first = &found[0].0;
        let count = found[0].0.shard.count;
        for pair in found.windows(2) {
            let [(one, here), (other, there)] = pair else {
                continue;
            };
            let here = here.display();
            let there = there.display();
            if one.shard.count != other.shard.count {
                refuse!(
                    "mismatched shards: {here} is {} and {there} is {}",
                    one.shard,
                    other.shard
                );
            }
            if one.shard == other.shard {
                refuse!("repeated shard: {here} and {there} are both {}", one.shard);
            }
        }
        if let Some((heading, folder)) = found.iter().find(|(heading, _)| {
            !heading.is_compatible(first) || heading.policies.len() != spec.policies.len()
        }) {
            refuse!(
                "mismatched shards: {} is from wpcn-sim {} or has other policies",
                folder.display(),
                heading.program_version
            );
        }
        let absent = (0..count).filter(|&index| {
            found
                .binary_search_by_key(&index, |(heading, _)| heading.shard.index)
                .is_err()
        });
        let absent: Vec<_> = absent
            .take(10)
            .map(|index| Shard { index, count }.to_string())
            .collect();
        if !absent.is_empty() {
            refuse!("missing shards: {}", absent.join(", "));
        }
        let shards = Self {
            spec,
            labels: first.policies.clone(),
            folders: found.iter().map(|(_, folder)| folder.into()).collect(),
        };
        shards
            .read(|_| Ok(()), |_| Ok(()))
            .map(drop)
            .map(|()| shards)
    }

    /// Goes through the shards, and refuses one that is not finished.
    fn read(
        &self,
        mut line: impl FnMut(&str) -> Result<()>,
        mut traced: impl FnMut(&Trace) -> Result<()>,
    ) -> Result<Tally<'_>> {
        let mut tally = Tally::new(&self.spec, self.labels.clone());
        for folder in &self.folders {
            let (heading, mut reader) = open_journal(folder)?;
            let due = heading.shard.of(self.spec.replications);
            let done = reader.fill(&mut tally, 0, u32::MAX, &mut line)?;
            let trace = (self.spec.trace != TraceLevel::Off)
                .then(|| Trace::open(&folder.join(trace::FILE)))
                .transpose()?;
            if (done as usize) < due.len()
                || trace
                    .as_ref()
                    .is_some_and(|trace| trace.status != Status::Complete)
            {
                refuse!(
                    "unfinished shard: {} has {done} of its {} replications; run it with --resume",
                    folder.display(),
                    due.len()
                );
            }
            if let Some(trace) = trace {
                if (trace.finished, trace.first_replication()?) != (done, due.start)
                    || trace.spec != self.spec
                {
                    refuse!(
                        "mismatched shards: {} does not belong to shard {}",
                        trace.path().display(),
                        heading.shard
                    );
                }
                traced(&trace)?;
            }
        }
        Ok(tally)
    }

    pub fn merge_into(&self, out: &Path) -> Result<Summary> {
        files::write(&out.join(folder::SCENARIO), &self.spec.to_ron())?;
        self.spec
            .copied_files()
            .into_iter()
            .try_for_each(|name| files::copy(&self.folders[0].join(name), &out.join(name)))?;
        let mut journal =
            journal::JournalWriter::open(out, &open_journal(&self.folders[0])?.0.of_whole(), 0)?;
        let create = || {
            let version = Trace::open(&self.folders[0])?.header.version;
            TraceWriter::create(
                &out.join(trace::FILE),
                &Header::new(&self.spec, self.labels.clone(), version),
                &self.spec,
            )
        };
        let mut writer = (self.spec.trace != TraceLevel::Off)
            .then(create)
            .transpose()?;
        let copy = |trace: &Trace| {
            writer.iter_mut().try_for_each(|writer| {
                writer
                    .copy(trace, u32::MAX)
                    .map(|()| writer.finish_replications(trace.finished.into()))
            })
        };
        let tally = self.read(|line| journal.append(line), copy)?;
        journal.flush()?;
        writer
            .map_or(Ok(()), |writer| writer.close(Status::Complete))
            .map(|()| tally.summary())
    }
}
