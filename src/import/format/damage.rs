//! Binary files that cannot be read to their end.

use std::io;

use crate::error::excerpt;

/// What to say of a failed read of a binary file, after its name.
pub fn describe(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => {
            "is truncated: it ends before the data that it declares".to_owned()
        }
        _ => format!("is damaged: {}", excerpt(&cause.to_string())),
    }
}

pub fn invalid(problem: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem)
}
