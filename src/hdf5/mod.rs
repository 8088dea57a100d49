//! HDF5 files, behind the few operations that traces and imports need. No other module knows `rust-hdf5`.

mod reader;
mod writer;

pub use reader::{Array, Reader, is_hdf5};
pub use writer::{Appender, Kind, Writer};
