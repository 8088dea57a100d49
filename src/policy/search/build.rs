//! A second schedule to start from: the slowest users first, each into the slot that it lengthens
//! least.

use super::evaluator::{Evaluator, Group};

/// A slot that a user lengthens by less than this share of its own time is taken at once.
const FREE_RIDE: f64 = 1e-3;

struct OpenSlot {
    group: Group,
    total_s: f64,
}

/// The slot that `user` lengthens least and by how much, if that is less than it takes alone.
fn cheapest_slot(
    evaluator: &mut Evaluator,
    slots: &mut [OpenSlot],
    user: usize,
    alone_s: f64,
    offset_s: f64,
) -> Option<(usize, f64)> {
    let mut best = None;
    let mut added_s = alone_s;
    for (place, slot) in slots.iter_mut().enumerate() {
        let is_of_cell = |&member: &usize| evaluator.cell(member) == evaluator.cell(user);
        if added_s > FREE_RIDE * alone_s && !slot.group.iter().any(is_of_cell) {
            slot.group.push(user);
            let limit_s = slot.total_s + added_s;
            if let Some(timing) = evaluator.solve(&slot.group, offset_s, slot.total_s, limit_s) {
                added_s = timing.total_s - slot.total_s;
                best = Some((place, added_s));
            }
            slot.group.pop();
        }
    }
    best
}

/// Groups are judged as if their turn came at `offset_s`. The slowest come last, when most has been
/// harvested.
pub fn slowest_first(
    evaluator: &mut Evaluator,
    users: &[usize],
    offset_s: f64,
) -> Option<Vec<Group>> {
    let mut alone = Vec::with_capacity(users.len());
    for &user in users {
        alone.push((user, evaluator.solve_freely(&[user], offset_s)?.total_s));
    }
    alone.sort_by(|(_, one_s), (_, other_s)| other_s.total_cmp(one_s));
    let mut slots: Vec<OpenSlot> = Vec::new();
    for (user, alone_s) in alone {
        match cheapest_slot(evaluator, &mut slots, user, alone_s, offset_s) {
            Some((place, added_s)) => {
                slots[place].group.push(user);
                slots[place].total_s += added_s;
            }
            None => slots.push(OpenSlot {
                group: Group::from_slice(&[user]),
                total_s: alone_s,
            }),
        }
    }
    Some(slots.into_iter().rev().map(|slot| slot.group).collect())
}
