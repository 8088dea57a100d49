//! Saving and restoring what a simulation carries from one frame to the next.
//!
//! A part lists its fields once, in a function that calls [`State::field`] on each. That one
//! function both saves and restores, so the two cannot drift apart.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Fields on their way into bytes, or out of them. See [`remembers!`](crate::policy::remembers).
#[derive(Debug)]
pub struct State<'a>(Direction<'a>);

#[derive(Debug)]
enum Direction<'a> {
    Saving(Vec<u8>),
    /// What is left to read.
    Restoring(&'a [u8]),
    Failed(String),
}

impl<'a> State<'a> {
    /// The bytes of all that `fields` passes to [`Self::field`].
    ///
    /// # Panics
    /// If a field's own `Serialize` fails, which a derived one does not.
    pub fn save(fields: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut state = Self(Direction::Saving(Vec::new()));
        fields(&mut state);
        match state.0 {
            Direction::Saving(bytes) => bytes,
            Direction::Restoring(_) | Direction::Failed(_) => Vec::new(),
        }
    }

    /// Gives the same fields, in the same order, the values that [`Self::save`] wrote.
    ///
    /// # Errors
    /// If the bytes are not those of such fields.
    pub fn restore(bytes: &'a [u8], fields: impl FnOnce(&mut Self)) -> Result<(), String> {
        let mut state = Self(Direction::Restoring(bytes));
        fields(&mut state);
        match state.0 {
            Direction::Restoring([]) | Direction::Saving(_) => Ok(()),
            Direction::Restoring(_) => Err("the saved state is longer than expected".to_owned()),
            Direction::Failed(cause) => Err(cause),
        }
    }

    /// Writes the value out, or replaces it with the one that was written at this place. Numbers
    /// are kept exactly.
    pub fn field<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) {
        match &mut self.0 {
            Direction::Saving(bytes) => {
                rmp_serde::encode::write_named(bytes, value).expect("plain data can be saved");
            }
            Direction::Restoring(rest) => match rmp_serde::from_read(rest) {
                Ok(saved) => *value = saved,
                Err(cause) => self.0 = Direction::Failed(cause.to_string()),
            },
            Direction::Failed(_) => {}
        }
    }
}

/// What is stored in front of the bytes.
pub(crate) fn checksum_of(body: &[u8]) -> [u8; 4] {
    crc32fast::hash(body).to_le_bytes()
}

/// The bytes that follow their checksum; `None` if they are damaged.
pub(crate) fn without_checksum(bytes: &[u8]) -> Option<&[u8]> {
    let (checksum, body) = bytes.split_first_chunk()?;
    (*checksum == checksum_of(body)).then_some(body)
}
