//! Tables that have exactly one sample for every link and frame. They are streamed, so they may be very large.

use super::options::Gaps;
use super::reading::{Clock, LinkSample, Reading};
use super::recording::Recording;
use crate::error::{Error, Result};
use crate::import::format::rows::FileRow;
use crate::import::table::FileTable;

pub struct NumberedFrames<'a> {
    pub table: &'a FileTable,
    pub reading: &'a Reading,
    /// The number that the file gives to its first frame, and how many frames there are.
    pub first: u64,
    pub frames: u64,
}

impl NumberedFrames<'_> {
    fn links(&self) -> u64 {
        let (users, haps) = self.reading.shape();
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
        let link = self
            .reading
            .describe(self.table, (place % self.links()) as usize);
        format!("frame {}, {link}", self.first + place / self.links())
    }

    fn line_of(&self, wanted: u64) -> Result<u64> {
        let mut line = None;
        self.reading.for_each_sample(self.table, |row, sample| {
            line = line.or((self.place(&sample) == wanted).then_some(row.line));
            Ok(())
        })?;
        Ok(line.unwrap_or(self.table.sample[0].line))
    }

    /// Makes sure that every frame, user and HAP has exactly one sample.
    fn check(&self) -> Result<()> {
        // With fewer samples than places, the first gap lies among the first `samples + 1`.
        let watched = self
            .frames
            .saturating_mul(self.links())
            .min(self.reading.rows * self.reading.uplink.len() as u64 + 1);
        let mut seen = vec![0u64; watched.div_ceil(64) as usize];
        self.reading.for_each_sample(self.table, |row, sample| {
            let at = self.place(&sample);
            let Some(word) = seen.get_mut((at / 64) as usize).filter(|_| at < watched) else {
                return Ok(());
            };
            if std::mem::replace(word, *word | 1 << (at % 64)) & 1 << (at % 64) != 0 {
                let problem = format!(
                    "a duplicate: {} is also on line {}",
                    self.describe(at),
                    self.line_of(at)?
                );
                return Err(self.table.fault(row, problem));
            }
            Ok(())
        })?;
        let Some(gap) = (0..watched).find(|at| seen[(at / 64) as usize] & 1 << (at % 64) == 0)
        else {
            return Ok(());
        };
        let line = self.line_of(gap.saturating_sub(1))?;
        Err(Gaps::ask(
            &self.table.source,
            format!(
                "{}:{line}: a gap next to this row: {} is missing",
                self.table,
                self.describe(gap)
            ),
        ))
    }

    /// `gain` reads one cell of the uplink (0) or the downlink (1), and gives `None` for a lost sample.
    pub fn record(
        &self,
        mut gain: impl FnMut(&FileRow, usize, usize) -> Result<Option<f64>>,
    ) -> Result<Recording> {
        let table = self.table;
        let (users, haps) = self.reading.shape();
        let links = self.links();
        if matches!(self.reading.clock, Clock::Frame(_)) {
            self.check()?;
        }
        let recording = Recording::empty(table, self.frames, users as u64, haps as u64)?;
        let mut open_frame = 0;
        let mut reached = 0;
        let mut bytes = vec![0; recording.frame_bytes()];
        self.reading.for_each_sample(table, |row, sample| {
            let frame = self.place(&sample) / links;
            if frame != open_frame {
                recording.write(std::mem::replace(&mut open_frame, frame), &bytes)?;
                if frame <= reached {
                    recording.read(frame, &mut bytes)?;
                }
                reached = reached.max(frame);
            }
            let mut read = |side: usize| {
                let column = sample.columns[side];
                let problem = if row.cell(column).is_empty() {
                    "is empty"
                } else {
                    "is not a finite number, so it marks a lost sample"
                };
                gain(row, column, side)?
                    .ok_or_else(|| Gaps::ask(&table.source, table.cell_fault(row, column, problem)))
            };
            let uplink = read(0)?;
            let downlink = if self.reading.downlink.is_some() {
                read(1)?
            } else {
                uplink
            };
            let gains = bytes.as_chunks_mut().0;
            gains[sample.link] = uplink.to_le_bytes();
            gains[links as usize + sample.link] = downlink.to_le_bytes();
            Ok::<_, Error>(())
        })?;
        recording.write(open_frame, &bytes).map(|()| recording)
    }
}
