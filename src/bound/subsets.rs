//! A lower bound on the schedule length, for networks of any size.
//!
//! Leaving users out never lengthens the best schedule, so the optimum of any few of them is a bound. The
//! sets tried are each cell, then pairs of cells, then the hardest pair with a third cell, each cut down to
//! its slowest users.

use super::exact::Exact;
use crate::power::{Frame, Solver};

/// The most users in a set that is solved exactly.
const LARGEST_SET: usize = 12;
/// How many of the most promising pairs, and then triples, are solved.
const SETS_SOLVED: usize = 8;
/// How many of the slowest cells are combined.
const CELLS_COMBINED: usize = 12;

type Greedy<'a> = dyn FnMut(&[usize]) -> Option<f64> + 'a;

#[derive(Default)]
pub struct Subsets {
    exact: Exact,
    solver: Solver,
}

/// One cell's users, slowest alone first.
struct Cell {
    users: Vec<usize>,
    bound_s: f64,
}

impl Subsets {
    /// A time in which no schedule serves every pending user that can be served alone. `greedy_s` gives the length
    /// of some schedule that serves all of the given users.
    pub fn length_s(&mut self, frame: &Frame, greedy_s: &mut Greedy) -> f64 {
        let mut cells = self.cells(frame);
        cells.truncate(CELLS_COMBINED);
        let mut bound_s = cells.first().map_or(0.0, |cell| cell.bound_s);
        let pairs = (0..cells.len()).flat_map(|b| (0..b).map(move |a| vec![a, b]));
        if let Some(pair) = self.tighten(frame, &cells, pairs, greedy_s, &mut bound_s) {
            let thirds = (0..cells.len()).filter(|cell| !pair.contains(cell));
            self.tighten(
                frame,
                &cells,
                thirds.map(|third| vec![pair[0], pair[1], third]),
                greedy_s,
                &mut bound_s,
            );
        }
        bound_s
    }

    /// The bound from each cell alone, without interference.
    #[cfg(test)]
    pub fn cell_bound_s(&mut self, frame: &Frame) -> f64 {
        self.cells(frame).first().map_or(0.0, |cell| cell.bound_s)
    }

    /// The cells with their own bounds, slowest first.
    fn cells(&mut self, frame: &Frame) -> Vec<Cell> {
        let mut alone = vec![Vec::new(); frame.cell_count()];
        for user in frame.pending() {
            let finish = self.solver.earliest_finish(frame, &[user], 0.0);
            alone[frame.users[user].cell].extend(finish.map(|finish| (user, finish.total_s())));
        }
        let mut cells = Vec::new();
        for mut cell in alone.into_iter().filter(|cell| !cell.is_empty()) {
            let relaxed_s = by_release_s(frame, &mut cell);
            cell.sort_by(|a, b| b.1.total_cmp(&a.1));
            let users: Vec<_> = cell.iter().map(|&(user, _)| user).collect();
            let exact_s =
                self.exact
                    .shortest_s(frame, &users[..users.len().min(LARGEST_SET)], f64::INFINITY);
            cells.push(Cell {
                users,
                bound_s: relaxed_s.max(exact_s.unwrap_or(0.0)),
            });
        }
        cells.sort_by(|a, b| b.bound_s.total_cmp(&a.bound_s));
        cells
    }

    /// Raises `bound_s` with the most promising of the sets of cells, and returns the hardest of them.
    fn tighten(
        &mut self,
        frame: &Frame,
        cells: &[Cell],
        sets: impl Iterator<Item = Vec<usize>>,
        greedy_s: &mut Greedy,
        bound_s: &mut f64,
    ) -> Option<Vec<usize>> {
        let mut candidates = Vec::new();
        for set in sets {
            let slowest = |&cell: &usize| {
                cells[cell]
                    .users
                    .iter()
                    .copied()
                    .take(LARGEST_SET / set.len())
            };
            let mut users: Vec<_> = set.iter().flat_map(slowest).collect();
            users.sort_unstable();
            // A greedy schedule shows the most that a set could give.
            candidates.extend(greedy_s(&users).map(|length_s| (length_s, users, set)));
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut hardest = candidates.first().map(|(_, _, set)| set.clone());
        for (greedy_s, users, set) in candidates.into_iter().take(SETS_SOLVED) {
            if greedy_s <= *bound_s * 1.001 {
                break;
            }
            let optimum_s = self
                .exact
                .shortest_s(frame, &users, greedy_s)
                .unwrap_or(greedy_s);
            if optimum_s > *bound_s {
                *bound_s = optimum_s;
                hardest = Some(set);
            }
        }
        hardest
    }
}

/// A bound for a cell of any size. A user cannot end before its finish alone, nor send for less than its time at
/// full power; with only these two limits, serving in order of earliest possible start is best.
fn by_release_s(frame: &Frame, cell: &mut [(usize, f64)]) -> f64 {
    let release_s = |&(user, finish_s): &(usize, f64)| finish_s - frame.users[user].min_time_s;
    cell.sort_by(|a, b| release_s(a).total_cmp(&release_s(b)));
    cell.iter().fold(0.0, |now_s, entry| {
        release_s(entry).max(now_s) + frame.users[entry.0].min_time_s
    })
}
