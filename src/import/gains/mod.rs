//! Recorded channels, from arrays, from tables and logs, or from a trace.
//!
//! A table goes through [`roles`], which finds its [`keys`], its [`clock`] and its [`columns`] of
//! gains. Its [`samples`] are then streamed if it is [`complete`], and otherwise go through
//! [`resample`]. Whole [`arrays`] need only an [`orientation`]. Both get their unit from [`scale`].

mod antennas;
mod array_choice;
mod arrays;
mod clock;
mod columns;
mod complete;
mod gain_array;
mod gain_cells;
mod keys;
mod labels;
mod options;
mod order;
mod orientation;
mod own_files;
mod pieces;
mod profile;
mod recording;
mod resample;
mod roles;
mod samples;
mod scale;
mod search;
mod stray_text;
mod strays;
mod tables;
mod titles;
mod wide;

pub use options::{GainRequest, Gaps, RecordedFile};
pub use recording::{Player, Recording, Segment};

use std::path::Path;

use super::format::arrays::Arrays;
use super::format::{self, Contents};
use super::notes::{Notes, RowAccount};
use super::source::{Names, Source};
use super::table::FileTable;
use crate::error::{Result, refuse};

pub fn import(source: &Source, request: &GainRequest, notes: &mut Notes) -> Result<Recording> {
    let mut recording = read(source, request, notes)?;
    if let Some(block) = request.options.frames_per_replication {
        recording.cut(source, block.into())?;
    }
    Ok(recording)
}

/// The matrix that `uplink` names, if no other option chooses arrays. The options that speak of
/// columns then choose among that matrix's.
fn matrix_named_as_uplink(file: &dyn Arrays, options: &RecordedFile) -> Result<Option<String>> {
    let Some(uplink) = &options.uplink else {
        return Ok(None);
    };
    if options.downlink.is_some() || !options.array.is_empty() {
        return Ok(None);
    }
    let mut entries = file.entries()?.into_iter();
    let matrix = entries.find(|entry| entry.name == *uplink && entry.is_matrix());
    Ok(matrix.map(|entry| entry.name))
}

fn read(source: &Source, request: &GainRequest, notes: &mut Notes) -> Result<Recording> {
    let contents = format::open(source)?;
    let mut source = source.clone();
    let mut request = request.clone();
    if let Contents::Arrays(file) = &contents {
        let file = file.as_ref();
        if !request.options.treats_arrays_as_a_table() {
            if own_files::is_own(file) {
                return own_files::import(file, &source);
            }
            let recording = arrays::import(file, &source, &request, notes)?;
            notes.accounts.push(RowAccount {
                file: source.to_string(),
                read: recording.frames,
                used: recording.frames,
                ..RowAccount::default()
            });
            return Ok(recording);
        }
        if let Some(matrix) = matrix_named_as_uplink(file, &request.options)? {
            source.part.array = Names(vec![matrix]);
            request.options.uplink = None;
        }
    }
    if request.options.antennas.is_some() {
        refuse!(
            "{source} is read as a table, and `antennas` needs a complex array of a MATLAB, \
             NumPy or HDF5 file"
        );
    }
    tables::import(FileTable::of(&source, contents)?, &request, notes)
}

/// The channels that a trace recorded.
pub fn of_trace(path: &Path) -> Result<Recording> {
    let source = Source::whole(path);
    import(&source, &GainRequest::default(), &mut Notes::default())
}
