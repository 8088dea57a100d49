//! The search for groups whose prices pay for more than their slot.
//!
//! Users join in order of falling price. A branch ends once its group cannot send in the time that
//! all the prices still within its reach would pay for, since a slot only grows as users join.

use super::relaxation::{MAX_USERS, Relaxation, Set, members};
use super::simplex::TimedGroup;

/// A first user that has given a column is searched for better ones with this much more work.
const PATIENCE: u64 = 150;
/// A search ends early once this many first users have given columns.
const ENOUGH_ROOTS: usize = 8;

/// A user that may still join.
#[derive(Clone, Copy)]
struct Candidate {
    member: u8,
    /// A bit that stands for its cell.
    cell: Set,
    price_s: f64,
    /// The least duration of its slot with any one of the group.
    floor_s: f64,
}

struct GroupSearch<'a, 'b> {
    relaxation: &'a mut Relaxation<'b>,
    /// Prices over duration that a group must beat.
    ratio: f64,
    work_limit: u64,
    /// The work that may follow a find.
    patience: u64,
    /// Each level's candidates, one after another.
    candidates: Vec<Candidate>,
    found: Vec<TimedGroup>,
}

impl GroupSearch<'_, '_> {
    /// The longest slot in which the group and any of the candidates from `first` on could beat the
    /// ratio.
    #[inline]
    fn longest_s(&self, price_s: f64, floor_s: f64, first: usize, mut longest_s: f64) -> f64 {
        while longest_s >= floor_s {
            let mut cells = 0;
            let mut total_s = price_s;
            for candidate in &self.candidates[first..] {
                let joins = (candidate.floor_s <= longest_s) & (cells & candidate.cell == 0);
                total_s += if joins { candidate.price_s } else { 0.0 };
                cells |= if joins { candidate.cell } else { 0 };
            }
            let paid_s = total_s / self.ratio;
            if paid_s >= longest_s {
                break;
            }
            longest_s = paid_s;
        }
        longest_s
    }

    /// Searches the groups that add the candidate at `place` and any later ones to `set`.
    fn join(&mut self, set: Set, price_s: f64, floor_s: f64, place: usize, longest_s: f64) {
        let newcomer = self.candidates[place];
        let first = self.candidates.len();
        let count = self.relaxation.users.len();
        let set = set | 1 << newcomer.member;
        let price_s = price_s + newcomer.price_s;
        let floor_s = floor_s.max(newcomer.floor_s);
        let pair_s = &self.relaxation.pair_s[newcomer.member as usize * count..][..count];
        for later in place + 1..first {
            let candidate = self.candidates[later];
            let floor_s = candidate.floor_s.max(pair_s[candidate.member as usize]);
            if floor_s <= longest_s && floor_s.is_finite() {
                self.candidates.push(Candidate {
                    floor_s,
                    ..candidate
                });
            }
        }
        self.relaxation.work += 1;
        let longest_s = self.longest_s(price_s, floor_s, first, longest_s);
        if longest_s >= floor_s && (set.count_ones() < 3 || self.relaxation.fits(set, longest_s)) {
            self.take_if_better(set, price_s, floor_s);
            for place in first..self.candidates.len() {
                if self.relaxation.work > self.work_limit
                    || self.longest_s(price_s, floor_s, place, longest_s) < floor_s
                {
                    break;
                }
                if self.candidates[place].floor_s <= longest_s {
                    self.join(set, price_s, floor_s, place, longest_s);
                }
            }
        }
        self.candidates.truncate(first);
    }

    fn take_if_better(&mut self, set: Set, price_s: f64, floor_s: f64) {
        let paid_s = price_s / self.ratio;
        if paid_s >= floor_s && self.relaxation.fits(set, paid_s) {
            let solved_s = self.relaxation.duration_s(set);
            let duration_s = solved_s.map_or(paid_s, |solved_s| solved_s.min(paid_s));
            self.found.push(TimedGroup { set, duration_s });
            self.ratio = price_s / duration_s;
            let patience_ends = self.relaxation.work.saturating_add(self.patience);
            self.work_limit = self.work_limit.min(patience_ends);
        }
    }
}

/// The users that have a price, the highest first.
fn candidates(relaxation: &Relaxation, prices_s: &[f64; MAX_USERS]) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for member in members(relaxation.everyone()) {
        if prices_s[member] > 0.0 {
            let is_cellmate = |&other: &usize| relaxation.cell(other) == relaxation.cell(member);
            let first_of_cell = (0..member).find(is_cellmate).unwrap_or(member);
            candidates.push(Candidate {
                member: member as u8,
                cell: 1 << first_of_cell,
                price_s: prices_s[member],
                floor_s: relaxation.alone_s(member),
            });
        }
    }
    candidates.sort_by(|a, b| b.price_s.total_cmp(&a.price_s));
    candidates
}

/// Some groups whose prices are over `ratio` times their duration, found with up to `effort` of
/// work for each first user. `turn` says which first user to start from, and is moved on.
pub fn quickly(
    relaxation: &mut Relaxation,
    prices_s: &[f64; MAX_USERS],
    ratio: f64,
    effort: u64,
    turn: &mut usize,
) -> Vec<TimedGroup> {
    let mut search = GroupSearch {
        candidates: candidates(relaxation, prices_s),
        relaxation,
        ratio,
        work_limit: 0,
        patience: PATIENCE,
        found: Vec::new(),
    };
    let count = search.candidates.len();
    let mut fruitful = 0;
    for _ in 0..count {
        *turn = (*turn + 1) % count;
        let before = search.found.len();
        search.ratio = ratio;
        search.work_limit = search.relaxation.work + effort;
        search.join(0, 0.0, 0.0, count - 1 - *turn, f64::INFINITY);
        fruitful += usize::from(search.found.len() > before);
        if fruitful == ENOUGH_ROOTS {
            break;
        }
    }
    search.found
}

/// A ratio of at least `least` that no group beats, and each first user's best groups. `None` if
/// the work runs out.
pub fn exactly(
    relaxation: &mut Relaxation,
    prices_s: &[f64; MAX_USERS],
    least: f64,
    work_limit: u64,
) -> Option<(f64, Vec<TimedGroup>)> {
    let mut search = GroupSearch {
        candidates: candidates(relaxation, prices_s),
        relaxation,
        ratio: least,
        work_limit,
        patience: u64::MAX,
        found: Vec::new(),
    };
    let mut most = least;
    for place in 0..search.candidates.len() {
        search.ratio = least;
        search.join(0, 0.0, 0.0, place, f64::INFINITY);
        most = most.max(search.ratio);
    }
    (search.relaxation.work <= work_limit).then_some((most, search.found))
}
