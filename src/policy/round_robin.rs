//! One user per slot, in index order: the smallest policy there is.

use super::{Decision, Policy, View};

pub struct RoundRobin;

impl Policy for RoundRobin {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        // A user that cannot finish by the deadline has no slot and is skipped. With nobody left,
        // the frame ends.
        view.pending()
            .find_map(|user| view.earliest_finish(&[user]))
            .into()
    }
}
