//! Rows or arrays as a table: a header, columns that can be chosen, and cells with units.

mod choice;
pub mod header;
mod heading;
mod matrix;
mod reader;
pub mod time;

pub use choice::natural_order;
pub use reader::FileTable;
