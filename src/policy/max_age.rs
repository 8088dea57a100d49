//! The usual baseline for freshness: the users whose data is oldest go first.

use super::{Decision, Policy, View, remembers};

pub struct MaxAge;

impl Policy for MaxAge {
    remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let mut users: Vec<_> = view.pending().collect();
        users.sort_by(|&a, &b| view.age_s(b).total_cmp(&view.age_s(a)));
        // The oldest of each cell that can still finish, the very oldest first.
        let mut is_taken = vec![false; view.cell_count()];
        let mut oldest = Vec::new();
        for user in users {
            if !is_taken[view.cell(user)] && view.can_finish(user) {
                is_taken[view.cell(user)] = true;
                oldest.push(user);
            }
        }
        view.best_effort(&oldest).into()
    }
}
