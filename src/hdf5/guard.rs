//! Turns every failure of the library to read a file into an error that names the file.

use std::path::Path;

use rust_hdf5::Hdf5Error;
use rust_hdf5::format::FormatError;

use crate::error::{Result, refuse, without_panic};

/// Runs a read. The library may panic on a damaged file, which is reported like any other damage.
pub(super) fn guarded<T>(
    path: &Path,
    what: &str,
    read: impl FnOnce() -> rust_hdf5::Result<T>,
) -> Result<T> {
    let path = path.display();
    match without_panic(read) {
        Some(Ok(value)) => Ok(value),
        Some(Err(
            Hdf5Error::Unsupported(feature)
            | Hdf5Error::Format(FormatError::UnsupportedFeature(feature)),
        )) => refuse!("{path}: {what} uses a feature of HDF5 that is not supported: {feature}"),
        Some(Err(cause)) => refuse!("{path} is damaged: cannot read {what}: {cause}"),
        None => refuse!("{path} is damaged: cannot read {what}: its structure makes no sense"),
    }
}
