//! File formats. Each gives either rows of cells or named arrays.

#[cfg(any(feature = "spreadsheets", feature = "arrays"))]
mod archive;
pub mod arrays;
pub mod cell;
#[cfg(any(feature = "spreadsheets", feature = "arrays"))]
mod damage;
mod delimited;
pub mod encoding;
mod hdf5;
pub mod lines;
#[cfg(feature = "arrays")]
mod matlab;
#[cfg(feature = "arrays")]
mod numbers;
#[cfg(feature = "arrays")]
mod numpy;
#[cfg(feature = "spreadsheets")]
mod ods;
pub mod rows;
mod signature;
#[cfg(feature = "spreadsheets")]
mod workbook;

use super::source::Source;
use crate::error::{Result, refuse};
use arrays::Arrays;
use rows::Rows;
use signature::FileFormat;

pub enum Contents {
    Rows(Box<dyn Rows>),
    Arrays(Box<dyn Arrays>),
}

/// The refusal of a file that this build has no reader for.
#[cfg(not(all(feature = "spreadsheets", feature = "arrays")))]
fn needs_feature(source: &Source, what: &str, feature: &str) -> Result<Contents> {
    refuse!(
        "{} is {what}, and this build leaves its reader out; turn on wpcn-sim's Cargo feature \
         `{feature}`, or save the data as CSV",
        source.path.display()
    )
}

#[cfg(any(feature = "spreadsheets", feature = "arrays"))]
fn open_archive(source: &Source) -> Result<Contents> {
    let archive = archive::Archive::open(&source.path)?;
    if archive.is_workbook() {
        #[cfg(feature = "spreadsheets")]
        return Ok(Contents::Rows(Box::new(workbook::read(&archive, source)?)));
        #[cfg(not(feature = "spreadsheets"))]
        return needs_feature(source, "a spreadsheet", "spreadsheets");
    }
    if archive.is_numpy() {
        check_no_sheet(source)?;
        #[cfg(feature = "arrays")]
        return Ok(Contents::Arrays(Box::new(numpy::NumPy::Archive(archive))));
        #[cfg(not(feature = "arrays"))]
        return needs_feature(source, "a NumPy archive", "arrays");
    }
    let names: Vec<_> = archive.names().collect();
    refuse!(
        "{} is a zip archive, but not .npz, .xlsx or .ods; unpack or convert it. It holds: {}",
        source.path.display(),
        crate::error::excerpt(&names.join(", "))
    )
}

/// With no zip reader, the name of the first member tells which feature is needed.
#[cfg(not(any(feature = "spreadsheets", feature = "arrays")))]
fn open_archive(source: &Source) -> Result<Contents> {
    let head = signature::read_head(&source.path)?;
    if head.windows(4).any(|bytes| bytes == b".npy") {
        return needs_feature(source, "a NumPy archive", "arrays");
    }
    let what = "a spreadsheet or another zip archive";
    needs_feature(source, what, "spreadsheets")
}

fn check_no_sheet(source: &Source) -> Result<()> {
    if source.part.sheet.is_some() {
        let file = source.path.display();
        refuse!("{file} is not a spreadsheet, so it has no `sheet`");
    }
    Ok(())
}

/// The rows of a text file, split at this byte. `None` for any other file.
pub fn split_text(source: &Source, delimiter: u8) -> Result<Option<impl Rows + use<>>> {
    let path = &source.path;
    let format = signature::recognise(path, &signature::read_head(path)?)?;
    Ok(matches!(format, FileFormat::Text).then(|| delimited::Delimited::with(path, delimiter)))
}

/// Opens a file by its contents, whatever its name is.
pub fn open(source: &Source) -> Result<Contents> {
    let path = &source.path;
    let head = signature::read_head(path)?;
    let contents = match signature::recognise(path, &head)? {
        FileFormat::Zip => return open_archive(source),
        FileFormat::Text => Contents::Rows(Box::new(delimited::Delimited::open(
            path,
            &lines::ChosenLines::of(source)?,
        )?)),
        FileFormat::Hdf5 => Contents::Arrays(Box::new(crate::hdf5::Reader::open(path)?)),
        #[cfg(feature = "arrays")]
        FileFormat::NumPy => Contents::Arrays(Box::new(numpy::NumPy::Single(path.clone()))),
        #[cfg(feature = "arrays")]
        FileFormat::Matlab => Contents::Arrays(Box::new(matlab::MatFile::open(path, &head)?)),
        #[cfg(not(feature = "arrays"))]
        FileFormat::NumPy => return needs_feature(source, "a NumPy file", "arrays"),
        #[cfg(not(feature = "arrays"))]
        FileFormat::Matlab => return needs_feature(source, "a MATLAB file", "arrays"),
    };
    check_no_sheet(source)?;
    Ok(contents)
}
