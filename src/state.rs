//! Saving and restoring what a simulation carries from one frame to the next.
//!
//! A part lists its fields once, in a function that calls [`State::keep`] on each. That one function both saves and
//! restores, so the two cannot drift apart.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub enum State<'a> {
    Saving(Vec<u8>),
    /// What is left to read, or why the reading failed.
    Restoring(Result<&'a [u8], String>),
}

impl<'a> State<'a> {
    pub fn save(parts: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut state = Self::Saving(Vec::new());
        parts(&mut state);
        if let Self::Saving(bytes) = state {
            bytes
        } else {
            Vec::new()
        }
    }

    pub fn restore(bytes: &'a [u8], parts: impl FnOnce(&mut Self)) -> Result<(), String> {
        let mut state = Self::Restoring(Ok(bytes));
        parts(&mut state);
        match state {
            Self::Restoring(Ok([_, ..])) => {
                Err("the saved state is longer than expected".to_owned())
            }
            Self::Restoring(Err(cause)) => Err(cause),
            _ => Ok(()),
        }
    }

    /// Writes the value out, or replaces it with the one that was written at this place. Numbers are kept exactly.
    pub fn keep<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) {
        match self {
            Self::Saving(bytes) => rmp_serde::encode::write_named(bytes, value)
                .expect("plain data has a MessagePack form"),
            Self::Restoring(Ok(rest)) => match rmp_serde::from_read(rest) {
                Ok(saved) => *value = saved,
                Err(cause) => *self = Self::Restoring(Err(cause.to_string())),
            },
            Self::Restoring(Err(_)) => {}
        }
    }
}
