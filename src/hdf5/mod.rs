//! HDF5 files, behind the few operations that traces and imports need. No other module knows
//! `rust-hdf5`.

mod appender;
mod array;
mod checksums;
mod guard;
mod kind;
mod outline;
mod reader;
mod stream;
mod superblock;
#[cfg(test)]
mod tests;
mod writer;

pub use appender::Appender;
pub use array::{Component, StoredArray};
pub use kind::{Kind, Storable};
pub use reader::Reader;
pub use superblock::is_hdf5;
pub use writer::Writer;
