//! Rows or arrays as a table: a header, columns that can be chosen, and cells with units.

mod cells;
mod choice;
mod filter;
pub mod header;
mod heading;
mod matrix;
mod order;
mod reader;
pub mod time;

pub use choice::TitleTest;
pub use order::natural_order;
pub use reader::FileTable;
