//! HDF5 files, behind the few operations that traces and imports need. No other module knows `rust-hdf5`.

mod kind;
mod outline;
mod reader;
mod writer;

pub use kind::{Kind, Storable};
pub use reader::{Reader, StoredArray, is_hdf5};
pub use writer::{Appender, Writer};
