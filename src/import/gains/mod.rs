//! Recorded channels, from arrays, from tables and logs, or from a trace.

mod arrays;
mod columns;
mod complete;
mod options;
mod orientation;
mod profile;
mod reading;
mod recording;
mod resample;
mod roles;
mod scale;
mod strays;
mod tables;

pub use options::{RecordedFile, Request};
pub use recording::{Player, Recording, Segment};

use super::format::{self, Contents};
use super::notes::Notes;
use super::source::{Names, Source};
use super::table::FileTable;
use crate::error::Result;

pub fn import(source: &Source, request: &Request, notes: &mut Notes) -> Result<Recording> {
    let mut recording = read(source, request, notes)?;
    if let Some(block) = request.options.frames_per_replication {
        recording.cut(source, block.into())?;
    }
    Ok(recording)
}

fn read(source: &Source, request: &Request, notes: &mut Notes) -> Result<Recording> {
    let options = &request.options;
    match format::open(source)? {
        Contents::Arrays(file) if !options.treats_arrays_as_a_table() => {
            arrays::import(&*file, source, request, notes)
        }
        // `uplink` may name the matrix whose columns the other options choose.
        Contents::Arrays(file)
            if let (Some(uplink), None, []) =
                (&options.uplink, &options.downlink, &options.array.0[..])
                && file
                    .entries()?
                    .iter()
                    .any(|entry| entry.name == *uplink && entry.is_matrix()) =>
        {
            let mut source = source.clone();
            let mut request = request.clone();
            source.part.array = Names(Vec::from_iter(request.options.uplink.take()));
            tables::import(
                FileTable::of(&source, Contents::Arrays(file))?,
                &request,
                notes,
            )
        }
        contents => tables::import(FileTable::of(source, contents)?, request, notes),
    }
}

/// The channels that a trace recorded.
pub fn of_trace(path: &std::path::Path) -> Result<Recording> {
    import(
        &Source::whole(path),
        &Request::default(),
        &mut Notes::default(),
    )
}
