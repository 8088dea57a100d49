//! CSV: the tidy summary, and each user's figures.

mod summary;
mod users;
mod writer;

pub use summary::write_summary;
pub use users::write_users;
pub use writer::RowWriter;
