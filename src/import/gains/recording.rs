//! Recorded channels. Any source is checked once and streamed into a temporary file, which every thread reads.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::gain_scale::Scale;
use super::{Notes, gain_arrays, gain_tables};
use crate::error::{FileContext, Result, refuse};
use crate::hdf5::{self, Kind, Writer};
use crate::model::channel::{ChannelSource, Links};
use crate::model::topology::MAX_LINKS;

/// The most gains, one way, that a recording may hold: 16 GiB of temporary file.
const MAX_GAINS: u64 = 1 << 30;
/// The `format` attribute of the copy that a result folder keeps.
pub(super) const FORMAT: &str = "wpcn-gains";

/// The scenario's `channel.recorded`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordedFile {
    pub file: String,
    #[serde(default)]
    pub looping: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Scale>,
    /// The order of an array's axes in the program that saved it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axes: Option<Vec<Axis>>,
    /// The names of the arrays or columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uplink: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub downlink: Option<String>,
    /// Of the gains themselves. A resolved scenario has it, so that other data under the same name is refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Axis {
    Frame,
    User,
    Hap,
}

/// The frames that one replication of a trace recorded.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    pub replication: u32,
    pub first: u64,
    pub frames: u64,
}

#[derive(Debug)]
pub struct Recording {
    pub users: usize,
    pub haps: usize,
    pub frames: u64,
    /// Empty unless the source was a trace. Then each replication has frames of its own.
    pub segments: Vec<Segment>,
    /// For each frame the uplink and then the downlink, as doubles.
    store: Mutex<File>,
}

impl Recording {
    /// `shape` is the (users, HAPs) that the scenario asks for, if it does.
    pub fn import(
        path: &Path,
        options: &RecordedFile,
        shape: Option<(usize, usize)>,
        notes: &mut Notes,
    ) -> Result<Self> {
        if path.is_file() && hdf5::is_hdf5(path)? {
            gain_arrays::import(path, options, shape, notes)
        } else {
            gain_tables::import(path, options, notes)
        }
    }

    pub(super) fn check_size(path: &Path, frames: u64, users: u64, haps: u64) -> Result<()> {
        let links = users.saturating_mul(haps);
        if links > MAX_LINKS as u64 || frames.saturating_mul(links) > MAX_GAINS {
            refuse!(
                "{}: {frames} frames of {users} users and {haps} HAPs are past the limit of {MAX_LINKS} links and \
                 {MAX_GAINS} gains",
                path.display()
            );
        }
        if frames * links == 0 {
            refuse!("{} holds no gains", path.display());
        }
        Ok(())
    }

    pub(super) fn empty(path: &Path, frames: u64, users: u64, haps: u64) -> Result<Self> {
        Self::check_size(path, frames, users, haps)?;
        let store =
            tempfile::tempfile().and_then(|file| file.set_len(frames * users * haps * 16).map(|()| file));
        let store = Mutex::new(store.writing(&std::env::temp_dir())?);
        Ok(Self { users: users as usize, haps: haps as usize, frames, segments: Vec::new(), store })
    }

    /// The size of one frame in the store.
    pub(super) fn frame_bytes(&self) -> usize {
        16 * self.users * self.haps
    }

    fn at_frame(&self, frame: u64, access: impl FnOnce(&mut File) -> std::io::Result<()>) -> Result<()> {
        let mut file = self.store.lock().unwrap_or_else(PoisonError::into_inner);
        let done =
            file.seek(SeekFrom::Start(frame * self.frame_bytes() as u64)).and_then(|_| access(&mut file));
        done.writing(&std::env::temp_dir())
    }

    pub(super) fn write(&self, frame: u64, bytes: &[u8]) -> Result<()> {
        self.at_frame(frame, |file| file.write_all(bytes))
    }

    pub(super) fn read(&self, frame: u64, bytes: &mut [u8]) -> Result<()> {
        self.at_frame(frame, |file| file.read_exact(bytes))
    }

    fn for_each_frame(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut bytes = vec![0; self.frame_bytes()];
        (0..self.frames).try_for_each(|frame| self.read(frame, &mut bytes).and_then(|()| visit(&bytes)))
    }

    pub fn checksum(&self) -> Result<u32> {
        let mut hasher = crc32fast::Hasher::new();
        self.for_each_frame(|bytes| {
            hasher.update(bytes);
            Ok(())
        })?;
        Ok(hasher.finalize())
    }

    /// The frames that a trace recorded for this very replication.
    pub fn own_segment(&self, replication: u32) -> Option<Segment> {
        let place = self.segments.binary_search_by_key(&replication, |segment| segment.replication);
        place.ok().map(|place| self.segments[place])
    }

    /// The frames that a replication plays: all of a plain file, or a trace's replications in turn.
    pub fn segment(&self, replication: u32) -> Segment {
        match self.segments.len() {
            0 => Segment { replication, first: 0, frames: self.frames },
            count => self.segments[replication as usize % count],
        }
    }

    pub fn player(self: &Arc<Self>, segment: Segment) -> Player {
        Player { recording: Arc::clone(self), segment, played: 0, bytes: vec![0; self.frame_bytes()] }
    }

    /// Writes a copy that [`Self::import`] reads back exactly.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut file = Writer::create(path)?;
        file.set_text("format", FORMAT)?;
        file.add_group("channels")?;
        let shape = [self.users, self.haps];
        let mut uplink = file.add_dataset("channels/uplink", Kind::Noisy, &shape, &[])?;
        let mut downlink = file.add_dataset("channels/downlink", Kind::Noisy, &shape, &[])?;
        let mut replication = file.add_dataset("channels/replication", Kind::U32, &[], &[])?;
        file.start()?;
        self.for_each_frame(|bytes| {
            let (up, down) = bytes.split_at(bytes.len() / 2);
            file.append(&mut uplink, up).and_then(|()| file.append(&mut downlink, down))
        })?;
        for segment in &self.segments {
            (0..segment.frames)
                .try_for_each(|_| file.append(&mut replication, &segment.replication.to_le_bytes()))?;
        }
        [uplink, downlink, replication].iter_mut().try_for_each(|dataset| file.store_tail(dataset))?;
        file.close()
    }
}

/// Plays a segment, and starts it again at its end. The scenario's check makes sure that this was asked for.
pub struct Player {
    recording: Arc<Recording>,
    segment: Segment,
    played: u64,
    bytes: Vec<u8>,
}

impl ChannelSource for Player {
    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        self.recording.read(self.segment.first + self.played % self.segment.frames, &mut self.bytes)?;
        self.played += 1;
        let gains = links.uplink.values.iter_mut().chain(&mut links.downlink.values);
        gains.zip(self.bytes.as_chunks().0).for_each(|(gain, bytes)| *gain = f64::from_le_bytes(*bytes));
        Ok(())
    }
}
