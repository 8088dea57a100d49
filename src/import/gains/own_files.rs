//! Recorded gains from this program's own files: a trace, or a result folder's copy of a recording.

use super::antennas::ComplexArray;
use super::gain_array::{self, GainArray, blocks};
use super::orientation::USUAL;
use super::recording::{ANTENNA_PARTS, FORMAT, Recording, Segment};
use crate::error::{Result, refuse};
use crate::import::format::arrays::{Array, Arrays};
use crate::import::source::Source;

pub fn is_own(file: &dyn Arrays) -> bool {
    matches!(file.label().as_deref(), Some("wpcn-trace" | FORMAT))
}

/// Refuses a thinned trace, whose frame numbers skip.
fn check_no_frame_skipped(file: &dyn Arrays, frames: usize, source: &Source) -> Result<()> {
    let Ok(numbers) = file.array("channels/frame") else {
        return Ok(());
    };
    let [length] = numbers.shape[..] else {
        return Ok(());
    };
    for rows in blocks(frames.min(length), 1) {
        let block = numbers.block(0, rows.start, rows.len())?;
        if (1..rows.len()).any(|at| block.at(at) > block.at(at - 1) + 1.0) {
            refuse!(
                "{source} recorded the channels of only some frames; make it with --trace full"
            );
        }
    }
    Ok(())
}

/// The runs of equal numbers among the first `frames` of `replications`.
fn segments(replications: &Array, frames: usize) -> Result<Vec<Segment>> {
    let mut segments: Vec<Segment> = Vec::new();
    for rows in blocks(frames.min(replications.shape[0]), 1) {
        let block = replications.block(0, rows.start, rows.len())?;
        for (at, frame) in rows.enumerate() {
            let replication = block.at(at) as u32;
            match segments.last_mut() {
                Some(last) if last.replication == replication => last.frames += 1,
                _ => segments.push(Segment {
                    replication,
                    first: frame as u64,
                    frames: 1,
                }),
            }
        }
    }
    Ok(segments)
}

pub fn import(file: &dyn Arrays, source: &Source) -> Result<Recording> {
    let uplink = file.array("channels/uplink")?;
    let downlink = file.array("channels/downlink")?;
    let replications = file.array("channels/replication")?;
    let is_sound = uplink.shape.len() == 3
        && downlink.shape.len() == 3
        && uplink.shape[1..] == downlink.shape[1..]
        && replications.shape.len() == 1;
    if !is_sound {
        refuse!("{source} is damaged: its channels have the wrong shape");
    }
    // The columns of a trace that was cut short can differ in length. The copy of a plain
    // recording has no replications.
    let mut frames = uplink.shape[0].min(downlink.shape[0]);
    if replications.shape[0] > 0 {
        frames = frames.min(replications.shape[0]);
    }
    if frames == 0 {
        refuse!("{source} recorded no channels; make it with --trace full");
    }
    check_no_frame_skipped(file, frames, source)?;
    let arrays = [
        GainArray::new(uplink, USUAL.to_vec()),
        GainArray::new(downlink, USUAL.to_vec()),
    ];
    let mut gain_of = |array: &GainArray, place, value| array.gain(source, place, value);
    let mut recording = gain_array::record(source, &arrays, frames, &mut gain_of)?;
    recording.segments = segments(&replications, frames)?;
    let [real, imaginary] = ANTENNA_PARTS;
    if file.entries()?.iter().any(|entry| entry.name == real) {
        let gains = ComplexArray::of_parts(file.array(real)?, file.array(imaginary)?, source)?;
        return gains.record(Some(recording), source);
    }
    Ok(recording)
}
