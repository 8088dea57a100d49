//! Recorded channels. Any source is checked once and streamed into a temporary file, which every
//! thread reads.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use nalgebra::Complex;

use crate::error::{Result, refuse};
use crate::hdf5::{Kind, Writer};
use crate::import::scratch::ScratchFile;
use crate::model::antennas::ArrayGains;
use crate::model::channel::{ChannelSource, Links};
use crate::model::topology::MAX_LINKS;
use crate::state::State;

/// The most gains, one way, that a recording may hold: 16 GiB of temporary file.
const MAX_GAINS: u64 = 1 << 30;
/// Each block has an entry in memory.
const MAX_BLOCKS: u64 = 1 << 24;
/// An uplink and a downlink gain, as doubles.
const LINK_BYTES: usize = 16;
/// A real and an imaginary part.
const COMPLEX_BYTES: usize = 16;
/// The datasets of those in the copy that a result folder keeps.
pub(super) const ANTENNA_PARTS: [&str; 2] =
    ["channels/antennas_real", "channels/antennas_imaginary"];
/// The `format` attribute of the copy that a result folder keeps.
pub(super) const FORMAT: &str = "wpcn-gains";

/// The frames of one replication.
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
    /// Empty unless the source was a trace, or has been cut into blocks. Then each replication has
    /// frames of its own.
    pub segments: Vec<Segment>,
    /// What the file calls each user; empty if it does not name them.
    pub user_names: Vec<String>,
    /// Whether the file goes on after these frames, which are all that the run needs.
    pub is_shortened: bool,
    /// For each frame the uplink and then the downlink, as doubles.
    store: ScratchFile,
    /// How many of each HAP's antennas have complex gains; 1 if none have.
    pub antennas: usize,
    /// For each frame the real parts of those gains, and then the imaginary ones.
    antenna_store: Option<ScratchFile>,
}

impl Recording {
    pub(super) fn check_size(file: &dyn Display, frames: u64, users: u64, haps: u64) -> Result<()> {
        let links = users.saturating_mul(haps);
        if links > MAX_LINKS as u64 || frames.saturating_mul(links) > MAX_GAINS {
            refuse!(
                "{file}: {frames} frames of {users} users and {haps} HAPs are over the limit of \
                 {MAX_LINKS} links and {MAX_GAINS} gains"
            );
        }
        if frames * links == 0 {
            refuse!("{file} holds no gains");
        }
        Ok(())
    }

    pub(super) fn empty(file: &dyn Display, frames: u64, users: u64, haps: u64) -> Result<Self> {
        Self::check_size(file, frames, users, haps)?;
        Ok(Self {
            users: users as usize,
            haps: haps as usize,
            frames,
            segments: Vec::new(),
            user_names: Vec::new(),
            is_shortened: false,
            antennas: 1,
            antenna_store: None,
            store: ScratchFile::zeroed(frames * users * haps * LINK_BYTES as u64)?,
        })
    }

    /// The size of one frame in the store.
    pub(super) fn frame_bytes(&self) -> usize {
        LINK_BYTES * self.users * self.haps
    }

    pub(super) fn write(&self, frame: u64, bytes: &[u8]) -> Result<()> {
        self.store
            .write_at(frame * self.frame_bytes() as u64, bytes)
    }

    pub(super) fn read(&self, frame: u64, bytes: &mut [u8]) -> Result<()> {
        self.store.read_at(frame * self.frame_bytes() as u64, bytes)
    }

    fn antenna_bytes(&self) -> usize {
        COMPLEX_BYTES * self.users * self.haps * self.antennas
    }

    pub(super) fn add_antennas(&mut self, antennas: usize) -> Result<()> {
        self.antennas = antennas;
        self.antenna_store = Some(ScratchFile::zeroed(
            self.frames * self.antenna_bytes() as u64,
        )?);
        Ok(())
    }

    /// Stores a frame's complex gains. The first antenna's power becomes the downlink, and the uplink
    /// too if it `is_reciprocal`.
    pub(super) fn write_antennas(
        &self,
        frame: u64,
        gains: &[Complex<f64>],
        is_reciprocal: bool,
    ) -> Result<()> {
        let firsts = gains.iter().step_by(self.antennas);
        let powers: Vec<u8> = firsts
            .flat_map(|gain| gain.norm_sqr().to_le_bytes())
            .collect();
        let start = frame * self.frame_bytes() as u64;
        if is_reciprocal {
            self.store.write_at(start, &powers)?;
        }
        self.store.write_at(start + powers.len() as u64, &powers)?;
        let parts = gains
            .iter()
            .map(|gain| gain.re)
            .chain(gains.iter().map(|gain| gain.im));
        let bytes: Vec<u8> = parts.flat_map(f64::to_le_bytes).collect();
        match &self.antenna_store {
            Some(store) => store.write_at(frame * bytes.len() as u64, &bytes),
            None => Ok(()),
        }
    }

    fn for_each_antenna_frame(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let Some(store) = &self.antenna_store else {
            return Ok(());
        };
        let mut bytes = vec![0; self.antenna_bytes()];
        for frame in 0..self.frames {
            store.read_at(frame * bytes.len() as u64, &mut bytes)?;
            visit(&bytes)?;
        }
        Ok(())
    }

    /// Fills in as many antennas as `arrays` has.
    fn read_antennas(&self, frame: u64, arrays: &mut ArrayGains) -> Result<()> {
        let Some(store) = self.antenna_store.as_ref().filter(|_| arrays.antennas > 1) else {
            return Ok(());
        };
        let mut bytes = vec![0; self.antenna_bytes()];
        store.read_at(frame * bytes.len() as u64, &mut bytes)?;
        let (parts, _) = bytes.as_chunks();
        let (real, imaginary) = parts.split_at(parts.len() / 2);
        for (place, gain) in arrays.values.iter_mut().enumerate() {
            let stored = place / arrays.antennas * self.antennas + place % arrays.antennas;
            *gain = Complex::new(
                f64::from_le_bytes(real[stored]),
                f64::from_le_bytes(imaginary[stored]),
            );
        }
        Ok(())
    }

    fn for_each_frame(&self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut bytes = vec![0; self.frame_bytes()];
        for frame in 0..self.frames {
            self.read(frame, &mut bytes)?;
            visit(&bytes)?;
        }
        Ok(())
    }

    /// Visits each frame's gains: the uplink and then the downlink, each by user and HAP.
    pub fn for_each_gain(&self, mut visit: impl FnMut(usize, f64)) -> Result<()> {
        self.for_each_frame(|bytes| {
            for (place, bytes) in bytes.as_chunks().0.iter().enumerate() {
                visit(place, f64::from_le_bytes(*bytes));
            }
            Ok(())
        })
    }

    pub fn checksum(&self) -> Result<u32> {
        let mut hasher = crc32fast::Hasher::new();
        let mut hash = |bytes: &[u8]| {
            hasher.update(bytes);
            Ok(())
        };
        self.for_each_frame(&mut hash)?;
        self.for_each_antenna_frame(hash)?;
        Ok(hasher.finalize())
    }

    /// Gives each replication the next `block` frames, and drops the frames after the last whole
    /// block.
    pub(super) fn cut(&mut self, file: &dyn Display, block: u64) -> Result<()> {
        if !(1..=self.frames).contains(&block) {
            refuse!(
                "frames_per_replication is {block}; expected 1 to {}, the frames of {file}",
                self.frames
            );
        }
        if self.segments.iter().any(|segment| segment.frames != block) {
            refuse!(
                "{file} already has frames for each replication; leave frames_per_replication out"
            );
        }
        let count = self.frames / block;
        if count > MAX_BLOCKS {
            refuse!(
                "frames_per_replication cuts {file} into {count} blocks, over the limit of \
                 {MAX_BLOCKS}"
            );
        }
        self.frames = count * block;
        self.segments = (0..count)
            .map(|at| Segment {
                replication: at as u32,
                first: at * block,
                frames: block,
            })
            .collect();
        Ok(())
    }

    /// The frames that a trace recorded for this very replication.
    pub fn own_segment(&self, replication: u32) -> Option<Segment> {
        let place = self
            .segments
            .binary_search_by_key(&replication, |segment| segment.replication);
        place.ok().map(|place| self.segments[place])
    }

    /// The frames that a replication plays: all of a plain file, or a trace's replications in turn.
    pub fn segment(&self, replication: u32) -> Segment {
        match self.segments.len() {
            0 => Segment {
                replication,
                first: 0,
                frames: self.frames,
            },
            count => self.segments[replication as usize % count],
        }
    }

    pub fn player(self: &Arc<Self>, segment: Segment) -> Player {
        Player {
            recording: Arc::clone(self),
            segment,
            played: 0,
            bytes: vec![0; self.frame_bytes()],
        }
    }

    /// Writes a copy that [`super::import`] reads back exactly.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut file = Writer::create(path)?;
        file.set_text("format", FORMAT)?;
        file.add_group("channels");
        let shape = [self.users, self.haps];
        let mut uplink = file.add_dataset("channels/uplink", Kind::RandomF64, &shape, &[]);
        let mut downlink = file.add_dataset("channels/downlink", Kind::RandomF64, &shape, &[]);
        let mut replication = file.add_dataset("channels/replication", Kind::U32, &[], &[]);
        let mut parts = Vec::new();
        if self.antennas > 1 {
            let shape = [self.users, self.haps, self.antennas];
            parts.extend(
                ANTENNA_PARTS.map(|name| file.add_dataset(name, Kind::RandomF64, &shape, &[])),
            );
        }
        self.for_each_antenna_frame(|bytes| {
            for (part, bytes) in parts.iter_mut().zip(bytes.chunks(bytes.len() / 2)) {
                file.append(part, bytes)?;
            }
            Ok(())
        })?;
        self.for_each_frame(|bytes| {
            let (up, down) = bytes.split_at(bytes.len() / 2);
            file.append(&mut uplink, up)?;
            file.append(&mut downlink, down)
        })?;
        for segment in &self.segments {
            for _ in 0..segment.frames {
                file.append(&mut replication, &segment.replication.to_le_bytes())?;
            }
        }
        for dataset in [&mut uplink, &mut downlink, &mut replication]
            .into_iter()
            .chain(&mut parts)
        {
            file.store_tail(dataset)?;
        }
        file.close()
    }
}

/// Plays a segment, and starts it again at its end. The scenario's check makes sure that this was
/// asked for.
pub struct Player {
    recording: Arc<Recording>,
    segment: Segment,
    played: u64,
    bytes: Vec<u8>,
}

impl ChannelSource for Player {
    fn save_or_restore(&mut self, _: &mut Links, state: &mut State) {
        state.field(&mut self.played);
    }

    fn next_frame(&mut self, links: &mut Links) -> Result<()> {
        let frame = self.segment.first + self.played % self.segment.frames;
        self.recording.read(frame, &mut self.bytes)?;
        self.recording.read_antennas(frame, &mut links.arrays)?;
        self.played += 1;
        let gains = links
            .uplink
            .values
            .iter_mut()
            .chain(&mut links.downlink.values);
        for (gain, bytes) in gains.zip(self.bytes.as_chunks().0) {
            *gain = f64::from_le_bytes(*bytes);
        }
        Ok(())
    }
}
