//! Joins shards into what one unbroken run would have left.

use std::path::{Path, PathBuf};

use super::journal::{self, Heading, JournalReader, JournalWriter};
use super::shard::Shard;
use super::{folder, revision};
use crate::error::{Result, refuse};
use crate::files;
use crate::scenario::{Spec, TraceLevel};
use crate::stats::{Summary, SweepPoint, Tally};
use crate::trace::{self, Header, Status, Trace, TraceWriter};

/// The most missing shards that a message lists.
const MOST_LISTED: usize = 10;

/// One point's shards, in order, checked to be all there and all of one study.
pub struct Shards {
    pub spec: Spec,
    /// What the merged results will lack, because an earlier release wrote some of the shards.
    pub notes: Vec<String>,
    /// That of the merged journal.
    heading: Heading,
    folders: Vec<PathBuf>,
}

/// A folder that was given as a shard.
struct Part<'a> {
    folder: &'a Path,
    heading: Heading,
}

fn open_journal(folder: &Path) -> Result<(Heading, JournalReader)> {
    match JournalReader::open(folder)? {
        Some(opened) => Ok(opened),
        None => refuse!(
            "{} is not a finished shard: it has no {}",
            folder.display(),
            journal::FILE
        ),
    }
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
        let points = folder::read_points(shard)?;
        Ok(points.iter().map(|point| point.place() + "\n").collect())
    })?;
    folder::read_points(&folders[0])
}

/// Refuses parts, in order of index, that are not each shard of one division once.
fn check_numbers(parts: &[Part]) -> Result<()> {
    for (one, other) in parts.iter().zip(&parts[1..]) {
        let here = one.folder.display();
        let there = other.folder.display();
        let own = one.heading.shard;
        let next = other.heading.shard;
        if own.count != next.count {
            refuse!("mismatched shards: {here} is {own} and {there} is {next}");
        }
        if own == next {
            refuse!("repeated shard: {here} and {there} are both {own}");
        }
    }
    let count = parts[0].heading.shard.count;
    let is_absent = |index: &u32| {
        let place = parts.binary_search_by_key(index, |part| part.heading.shard.index);
        place.is_err()
    };
    let absent: Vec<_> = (0..count)
        .filter(is_absent)
        .take(MOST_LISTED)
        .map(|index| Shard { index, count }.to_string())
        .collect();
    if !absent.is_empty() {
        refuse!("missing shards: {}", absent.join(", "));
    }
    Ok(())
}

fn check_policies(parts: &[Part], spec: &Spec) -> Result<()> {
    for part in parts {
        let policies = &part.heading.policies;
        if *policies != parts[0].heading.policies || policies.len() != spec.policies.len() {
            let folder = part.folder.display();
            refuse!("mismatched shards: {folder} has other policies");
        }
    }
    Ok(())
}

impl Shards {
    pub fn gather(folders: &[PathBuf]) -> Result<Self> {
        // Compared as this release writes them, since shards may come from different ones.
        check_alike(folders, |shard| Ok(folder::read_spec(shard)?.to_ron()))?;
        let spec = folder::read_spec(&folders[0])?;
        let mut parts = Vec::new();
        for folder in folders {
            let (heading, _) = open_journal(folder)?;
            parts.push(Part { folder, heading });
        }
        parts.sort_by_key(|part| part.heading.shard.index);
        check_numbers(&parts)?;
        check_policies(&parts, &spec)?;
        let folders = parts.iter().map(|part| part.folder.to_owned()).collect();

        parts.sort_by_key(|part| part.heading.revision());
        let oldest = &parts[0].heading;
        let newest = &parts[parts.len() - 1].heading;
        let version = &oldest.program_version;
        let notes = match revision::compare(version, oldest.revision(), newest.revision(), &spec) {
            Ok(notes) => notes,
            Err(why) => refuse!(
                "cannot merge {}: {why}. Run the shards of earlier releases again, with --force",
                parts[0].folder.display()
            ),
        };
        let shards = Self {
            spec,
            notes,
            heading: oldest.clone().of_whole(),
            folders,
        };
        // Nothing is written unless every shard is finished.
        shards.read(|_| Ok(()), |_| Ok(()))?;
        Ok(shards)
    }

    fn is_traced(&self) -> bool {
        self.spec.trace != TraceLevel::Off
    }

    /// Goes through the shards' journals and traces, and refuses a shard that is not finished.
    fn read(
        &self,
        mut take_line: impl FnMut(&str) -> Result<()>,
        mut take_trace: impl FnMut(&Trace) -> Result<()>,
    ) -> Result<Tally<'_>> {
        let mut tally = Tally::new(&self.spec, self.heading.policies.clone());
        for folder in &self.folders {
            let (heading, mut reader) = open_journal(folder)?;
            let due = heading.shard.of(self.spec.replications);
            let done = reader.fill(&mut tally, 0, u32::MAX, &mut take_line)?;
            let mut trace = None;
            if self.is_traced() {
                trace = Some(Trace::open(&folder.join(trace::FILE))?);
            }
            let is_closed = trace.iter().all(|trace| trace.status == Status::Complete);
            if (done as usize) < due.len() || !is_closed {
                refuse!(
                    "unfinished shard: {} has {done} of its {} replications; run it with --resume",
                    folder.display(),
                    due.len()
                );
            }
            let Some(trace) = trace else {
                continue;
            };
            if trace.finished != done
                || trace.first_replication()? != due.start
                || trace.spec != self.spec
            {
                refuse!(
                    "mismatched shards: {} does not belong to shard {}",
                    trace.path().display(),
                    heading.shard
                );
            }
            take_trace(&trace)?;
        }
        Ok(tally)
    }

    pub fn merge_into(&self, out: &Path) -> Result<Summary> {
        files::write(&out.join(folder::SCENARIO), &self.spec.to_ron())?;
        for name in self.spec.copied_files() {
            files::copy(&self.folders[0].join(name), &out.join(name))?;
        }
        let mut journal = JournalWriter::open(out, &self.heading, 0)?;
        let mut writer = None;
        if self.is_traced() {
            let version = Trace::open(&self.folders[0])?.header.version;
            let header = Header::new(&self.spec, self.heading.policies.clone(), version);
            let path = out.join(trace::FILE);
            writer = Some(TraceWriter::create(&path, &header, &self.spec)?);
        }
        let copy_trace = |trace: &Trace| {
            if let Some(writer) = &mut writer {
                writer.copy(trace, u32::MAX)?;
                writer.finish_replications(trace.finished.into());
            }
            Ok(())
        };
        let tally = self.read(|line| journal.append(line), copy_trace)?;
        journal.flush()?;
        if let Some(writer) = writer {
            writer.close(Status::Complete)?;
        }
        let mut summary = tally.summary();
        revision::forget_unrecorded(self.heading.revision(), &self.spec, &mut summary);
        Ok(summary)
    }
}
