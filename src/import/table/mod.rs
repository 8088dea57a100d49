//! Rows or arrays as a table: a header, columns that can be chosen, and cells with units.

mod account;
mod cells;
mod choice;
mod filter;
pub mod header;
mod heading;
mod line_list;
mod matrix;
mod order;
mod reader;
pub mod sequence;
pub mod time;
mod time_columns;
mod time_format;

pub use account::RowUse;
pub use choice::TitleTest;
pub use line_list::LineList;
pub use order::natural_order;
pub use reader::FileTable;
pub use time_columns::{TimeColumns, TimeOptions};
