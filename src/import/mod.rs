//! Users' own files: recorded channels, measured harvesters and packet errors, layouts and series
//! of ambient power.
//!
//! A file is read in two steps. A [`format`](mod@format) gives rows or arrays, and knows nothing of
//! what they mean. A meaning ([`gains`], [`curve`], [`layout`] or [`series`]) reads those, and
//! knows nothing of the format.
//!
//! Every row is used, or is named in a note with the reason, or stops the import: each meaning reads
//! its table through `FileTable::read_rows`, which keeps that account.
//!
//! Nothing that could change a result is dropped or reinterpreted on a guess. A meaning decides
//! from evidence and adds a note that says so, or stops and prints the option that settles the
//! matter.

pub mod curve;
#[cfg(feature = "cli")]
pub mod fit;
mod format;
pub mod gains;
pub mod layout;
mod notes;
mod offer;
pub mod packet_errors;
mod scratch;
pub mod series;
mod source;
pub mod surface;
mod table;
#[cfg(test)]
mod tests;

pub use format::encoding::read as read_text;
pub use notes::{Notes, RowAccount};
pub use offer::Paste;
pub(crate) use source::file_options;
pub use source::{MissingCodes, Names, Part, Source};
pub use table::TimeOptions;
