//! The usual baseline for freshness: the users whose data is oldest go first.

use super::{Decision, Policy, View};

pub struct MaxAge;

impl Policy for MaxAge {
    super::remembers!();

    fn decide(&mut self, view: &View) -> Decision {
        let mut users: Vec<_> = view.pending().collect();
        users.sort_by(|&a, &b| view.age_s(b).total_cmp(&view.age_s(a)));
        // The oldest of each cell that can still finish, the very oldest first.
        let mut taken = vec![false; view.cell_count()];
        users.retain(|&user| {
            !taken[view.cell(user)]
                && view.can_finish(user)
                && !std::mem::replace(&mut taken[view.cell(user)], true)
        });
        view.best_effort(&users).into()
    }
}
