//! Users' own files: recorded channels, measured harvesters, layouts and series of ambient power.
//!
//! Where a file is ambiguous an importer decides from evidence and adds a note that says so, or refuses
//! and names the option that settles it.

mod cell;
pub mod curve;
pub mod fit;
mod gain_arrays;
mod gain_scale;
mod gain_tables;
mod header;
pub mod layout;
pub mod recording;
pub mod series;
mod table;
#[cfg(test)]
mod tests;
pub mod text;

/// What importers decided, for the user to read.
pub type Notes = Vec<String>;
