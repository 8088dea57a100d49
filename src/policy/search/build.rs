//! A second schedule to start from: the slowest users first, each into the slot that it lengthens least.

use super::evaluator::{Evaluator, Group};

/// A slot that a user lengthens by less than this share of its own time is taken at once.
const FREE_RIDE: f64 = 1e-3;

/// Groups are judged as if their turn came at `offset_s`. The slowest come last, when most has been harvested.
pub fn slowest_first(
    evaluator: &mut Evaluator,
    users: &[usize],
    offset_s: f64,
) -> Option<Vec<Group>> {
    let alone = |&user: &usize| {
        Some((
            user,
            evaluator
                .solve(&[user], offset_s, 0.0, f64::INFINITY)?
                .total_s,
        ))
    };
    let mut users = users.iter().map(alone).collect::<Option<Vec<_>>>()?;
    users.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut slots: Vec<(Group, f64)> = Vec::new();
    for (user, alone_s) in users {
        let mut best = None;
        let mut added_s = alone_s;
        for (slot, (group, total_s)) in slots.iter_mut().enumerate() {
            let cell_is_free = group
                .iter()
                .all(|&member| evaluator.cell(member) != evaluator.cell(user));
            if cell_is_free && added_s > FREE_RIDE * alone_s {
                group.push(user);
                if let Some(timing) = evaluator.solve(group, offset_s, *total_s, *total_s + added_s)
                {
                    best = Some(slot);
                    added_s = timing.total_s - *total_s;
                }
                group.pop();
            }
        }
        let slot = best.unwrap_or_else(|| {
            slots.push(Default::default());
            slots.len() - 1
        });
        slots[slot].0.push(user);
        slots[slot].1 += added_s;
    }
    Some(slots.into_iter().rev().map(|(group, _)| group).collect())
}
