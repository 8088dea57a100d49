//! RON as a tree that remembers where each value was written.
//!
//! `ron::Value` drops variant names and positions, and both are needed to apply `--set`, to fill in
//! defaults and to name a line in an error. The `ron` crate still does the parsing.

mod deserializer;
mod edit;
mod mistake;
mod origin;
mod parse;
mod read;
mod tree;
mod unquoted;
mod write;

pub use origin::Origin;
pub use parse::{parse_document, parse_typed};
pub use tree::{MAX_DEPTH, Node, Value, Verbatim};
pub use write::{is_default, with_plain_none};
