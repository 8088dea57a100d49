//! Tables that have exactly one sample for every link and frame. They are streamed, so they may be
//! very large.

use super::clock::Clock;
use super::gain_cells::GainCells;
use super::options::{Gaps, LinkDirection};
use super::recording::Recording;
use super::samples::{ColumnRoles, LinkSample};
use crate::error::Result;
use crate::import::format::rows::FileRow;
use crate::import::table::FileTable;

/// One bit for each place from 0.
struct SeenPlaces(Vec<u64>);

impl SeenPlaces {
    fn new(places: u64) -> Self {
        Self(vec![0; places.div_ceil(64) as usize])
    }

    fn has(&self, place: u64) -> bool {
        self.0[(place / 64) as usize] & (1 << (place % 64)) != 0
    }

    fn add(&mut self, place: u64) {
        self.0[(place / 64) as usize] |= 1 << (place % 64);
    }
}

/// Fills a recording with samples that come in any order. One frame is held in memory.
struct FrameWriter {
    recording: Recording,
    open_frame: u64,
    highest_frame: u64,
    bytes: Vec<u8>,
}

impl FrameWriter {
    fn open(&mut self, frame: u64) -> Result<()> {
        if frame == self.open_frame {
            return Ok(());
        }
        self.recording.write(self.open_frame, &self.bytes)?;
        if frame <= self.highest_frame {
            self.recording.read(frame, &mut self.bytes)?;
        }
        self.open_frame = frame;
        self.highest_frame = self.highest_frame.max(frame);
        Ok(())
    }

    fn set(&mut self, link: usize, uplink: f64, downlink: f64) {
        let (gains, _) = self.bytes.as_chunks_mut();
        let links = gains.len() / 2;
        gains[link] = uplink.to_le_bytes();
        gains[links + link] = downlink.to_le_bytes();
    }

    fn finish(self) -> Result<Recording> {
        self.recording.write(self.open_frame, &self.bytes)?;
        Ok(self.recording)
    }
}

pub struct NumberedFrames<'a> {
    pub table: &'a FileTable,
    pub roles: &'a ColumnRoles,
    /// The number that the file gives to its first frame, and how many frames there are.
    pub first: u64,
    pub frames: u64,
}

impl NumberedFrames<'_> {
    fn links(&self) -> u64 {
        let (users, haps) = self.roles.shape();
        (users * haps) as u64
    }

    /// A sample's place in the order frame, user, HAP.
    fn place(&self, sample: &LinkSample) -> u64 {
        (sample.at as u64)
            .saturating_sub(self.first)
            .saturating_mul(self.links())
            .saturating_add(sample.link as u64)
    }

    fn describe(&self, place: u64) -> String {
        let frame = self.first + place / self.links();
        let link = (place % self.links()) as usize;
        format!("frame {frame}, {}", self.roles.describe(self.table, link))
    }

    /// The first line with a sample at this place, or else the first line of data.
    fn line_of(&self, place: u64) -> Result<u64> {
        let mut line = None;
        self.roles.for_each_sample(self.table, &mut |row, sample| {
            if line.is_none() && self.place(&sample) == place {
                line = Some(row.line);
            }
            Ok(())
        })?;
        Ok(line.unwrap_or(self.table.sample[0].line))
    }

    /// Makes sure that every frame, user and HAP has exactly one sample.
    fn check(&self) -> Result<()> {
        let table = self.table;
        let places = self.frames.saturating_mul(self.links());
        let samples = self.roles.rows * self.roles.gains.uplink.len() as u64;
        // With fewer samples than places, the first gap lies among the first `samples + 1`.
        let watched = places.min(samples + 1);
        let mut seen = SeenPlaces::new(watched);
        self.roles.for_each_sample(table, &mut |row, sample| {
            let place = self.place(&sample);
            if place >= watched {
                return Ok(());
            }
            if seen.has(place) {
                let what = self.describe(place);
                let line = self.line_of(place)?;
                let problem = format!("a duplicate: {what} is also on line {line}");
                return Err(table.fault(row, &problem));
            }
            seen.add(place);
            Ok(())
        })?;
        let Some(gap) = (0..watched).find(|&place| !seen.has(place)) else {
            return Ok(());
        };
        let line = self.line_of(gap.saturating_sub(1))?;
        let what = self.describe(gap);
        let problem = format!("{table}:{line}: a gap next to this row: {what} is missing");
        Err(Gaps::ask(&table.source, problem))
    }

    /// A lost sample is refused, since there is no rule for gaps.
    fn gain(
        &self,
        cells: &mut GainCells,
        row: &FileRow,
        sample: &LinkSample,
        direction: LinkDirection,
    ) -> Result<f64> {
        let column = sample.column(direction);
        if let Some(gain) = cells.gain(row, column, direction)? {
            return Ok(gain);
        }
        let problem = if row.cell(column).is_empty() {
            "is empty"
        } else if self.table.has_missing_code(row, column) {
            "marks a lost sample"
        } else {
            "is not a finite number, so it marks a lost sample"
        };
        let fault = self.table.cell_fault(row, column, problem);
        Err(Gaps::ask(&self.table.source, fault))
    }

    pub fn record(&self, cells: &mut GainCells) -> Result<Recording> {
        if matches!(self.roles.clock, Clock::Frame(_)) {
            self.check()?;
        }
        let (users, haps) = self.roles.shape();
        let recording = Recording::empty(self.table, self.frames, users as u64, haps as u64)?;
        let mut writer = FrameWriter {
            bytes: vec![0; recording.frame_bytes()],
            recording,
            open_frame: 0,
            highest_frame: 0,
        };
        let links = self.links();
        self.roles.for_each_sample(self.table, &mut |row, sample| {
            writer.open(self.place(&sample) / links)?;
            let uplink = self.gain(cells, row, &sample, LinkDirection::Uplink)?;
            let downlink = match self.roles.gains.downlink {
                Some(_) => self.gain(cells, row, &sample, LinkDirection::Downlink)?,
                None => uplink,
            };
            writer.set(sample.link, uplink, downlink);
            Ok(())
        })?;
        writer.finish()
    }
}
