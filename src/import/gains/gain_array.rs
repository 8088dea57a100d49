//! An array of gains, read in blocks of frames whatever the order of its axes.

use std::ops::Range;

use super::options::Axis;
use super::orientation::size_along;
use super::recording::Recording;
use super::scale::Conversion;
use crate::error::{Error, Result};
use crate::import::format::arrays::Array;
use crate::import::source::Source;

/// A block takes about 2 MiB.
const BLOCK_VALUES: usize = 1 << 18;

/// The frames of each block.
pub fn blocks(frames: usize, links: usize) -> impl Iterator<Item = Range<usize>> {
    let step = (BLOCK_VALUES / links.max(1)).max(1);
    let firsts = (0..frames).step_by(step);
    firsts.map(move |first| first..frames.min(first + step))
}

#[derive(Clone, Copy, PartialEq)]
pub struct GainCounts {
    pub frames: usize,
    pub users: usize,
    pub haps: usize,
}

impl GainCounts {
    pub fn links(self) -> usize {
        self.users * self.haps
    }
}

/// A value's place is its index in the order frame, user, HAP.
pub struct GainArray {
    pub array: Array,
    /// What each of the array's axes counts.
    pub axes: Vec<Axis>,
    pub conversion: Conversion,
}

impl GainArray {
    /// Its values count as linear gains until `conversion` is set.
    pub fn new(array: Array, axes: Vec<Axis>) -> Self {
        Self {
            array,
            axes,
            conversion: Conversion::NONE,
        }
    }

    pub fn counts(&self) -> GainCounts {
        let size = |axis| size_along(&self.array.shape, &self.axes, axis);
        GainCounts {
            frames: size(Axis::Frame),
            users: size(Axis::User),
            haps: size(Axis::Hap),
        }
    }

    /// Visits the values of some frames, each with its place.
    fn for_each_in(
        &self,
        frames: Range<usize>,
        visit: &mut dyn FnMut(usize, f64) -> Result<()>,
    ) -> Result<()> {
        let position = |axis| self.axes.iter().position(|&found| found == axis);
        let frame_axis = position(Axis::Frame).unwrap_or(0);
        let block = self.array.block(frame_axis, frames.start, frames.len())?;
        let stride = |axis| position(axis).map_or(0, |at| block.strides[at]);
        let by_frame = stride(Axis::Frame);
        let by_user = stride(Axis::User);
        let by_hap = stride(Axis::Hap);
        let counts = self.counts();
        let mut place = frames.start * counts.links();
        for frame in 0..frames.len() {
            for user in 0..counts.users {
                for hap in 0..counts.haps {
                    let offset = frame * by_frame + user * by_user + hap * by_hap;
                    visit(place, block.at(offset))?;
                    place += 1;
                }
            }
        }
        Ok(())
    }

    /// Visits every value, with its place.
    pub fn for_each_value(&self, visit: &mut dyn FnMut(usize, f64) -> Result<()>) -> Result<()> {
        let counts = self.counts();
        for frames in blocks(counts.frames, counts.links()) {
            self.for_each_in(frames, visit)?;
        }
        Ok(())
    }

    pub fn describe(&self, place: usize) -> String {
        let counts = self.counts();
        let frame = place / counts.links();
        let user = place / counts.haps % counts.users;
        let hap = place % counts.haps;
        format!("frame {frame}, user {user}, hap {hap}")
    }

    pub fn fault(&self, source: &Source, place: usize, value: f64, problem: &str) -> Error {
        let name = &self.array.name;
        let place = self.describe(place);
        Error::Input(format!("{source}: `{name}`: {value} at {place} {problem}"))
    }

    pub fn gain(&self, source: &Source, place: usize, value: f64) -> Result<f64> {
        let gain = self.conversion.gain(value);
        gain.map_err(|problem| self.fault(source, place, value, problem))
    }
}

/// Records the first `frames` of `arrays`: the uplink, and the downlink if it differs. `gain_of`
/// is given each value with its array and its place.
pub fn record(
    source: &Source,
    arrays: &[GainArray],
    frames: usize,
    gain_of: &mut dyn FnMut(&GainArray, usize, f64) -> Result<f64>,
) -> Result<Recording> {
    let counts = arrays[0].counts();
    let recording = Recording::empty(
        source,
        frames as u64,
        counts.users as u64,
        counts.haps as u64,
    )?;
    let links = counts.links();
    for block in blocks(frames, links) {
        let mut gains = vec![[0; 8]; 2 * block.len() * links];
        for (order, array) in arrays.iter().enumerate() {
            let is_uplink = order == 0;
            array.for_each_in(block.clone(), &mut |place, value| {
                let frame = place / links - block.start;
                let uplink = 2 * frame * links + place % links;
                let gain = gain_of(array, place, value)?.to_le_bytes();
                if is_uplink {
                    gains[uplink] = gain;
                }
                // The uplink serves both ways, until a downlink overwrites it.
                gains[uplink + links] = gain;
                Ok(())
            })?;
        }
        recording.write(block.start as u64, gains.as_flattened())?;
    }
    Ok(recording)
}
