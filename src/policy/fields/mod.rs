//! What a policy in another language sees: one list of fields, each read from a [`View`].
//!
//! The plug-in protocol's messages and the Python binding's views are made from [`FIELDS`].
//! `analysis/tools/view_fields.py` writes the type stubs, `wpcn_analysis.policy.View` and the
//! manual's table from it, and a test fails if they are out of date.
//!
//! This module is public only for the binding, and may change in any release.

mod field;
mod list;

use super::{Setup, View};
pub use field::{Field, FieldValue, Holds, RATES, rate_name};
pub use list::FIELDS;

/// The fields that hold for this long, each with its place in [`FIELDS`] and its value.
pub fn read_all<'a>(
    view: &'a View,
    setup: &'a Setup,
    holds: Holds,
) -> impl Iterator<Item = (usize, FieldValue)> + 'a {
    let mut reader = field::FieldReader::new(view, setup);
    let places = (0..FIELDS.len()).filter(move |&place| FIELDS[place].holds == holds);
    places.map(move |place| (place, reader.read(&FIELDS[place])))
}

/// The policy's seed in 53 bits, which every language's JSON reader keeps exact.
pub fn portable_seed(setup: &Setup) -> u64 {
    setup.seed >> (u64::BITS - f64::MANTISSA_DIGITS)
}

impl View<'_> {
    /// The users of [`Self::pending`] that can still finish alone, in index order. Python and the
    /// plug-in protocol call these `pending`, and all of [`Self::pending`] `backlogged`.
    pub fn schedulable(&self) -> impl Iterator<Item = usize> + Clone {
        self.pending().filter(|&user| self.can_finish(user))
    }
}
