//! The trace: a study's records as tables in one HDF5 file. `docs/trace-format.md` defines it.
//!
//! Rows are in order of replication, then frame, then policy, whatever the number of threads.

mod batch;
mod cursor;
mod header;
mod parameters;
mod reader;
mod schema;
mod size;
mod version;
mod writer;

pub use batch::Batch;
pub use cursor::{Cursor, Key, Row};
pub use header::{Header, Status};
pub use parameters::device_types;
pub use reader::Trace;
pub use schema::{FILE, Shape, Table};
pub use size::likely_bytes;
pub use version::oldest_version;
pub use writer::TraceWriter;
