//! A lower bound on the schedule length, for networks of any size.
//!
//! Leaving users out never lengthens the best schedule, so the optimum of any few of them is a
//! bound. The sets tried are each cell, then pairs of cells, then the hardest pair with a third
//! cell, each cut down to its slowest users.

use super::exact::Exact;
use crate::power::{Frame, Solver};

/// The most users in a set that is solved exactly.
const LARGEST_SET: usize = 12;
/// How many of the most promising pairs, and then triples, are solved.
const SETS_SOLVED: usize = 8;
/// How many of the slowest cells are combined.
const CELLS_COMBINED: usize = 12;

/// A set whose greedy schedule is within this factor of the bound is not worth solving.
const LEAST_GAIN: f64 = 1.001;

/// Gives the length of some schedule that serves all of the given users.
type GreedyLength<'a> = dyn FnMut(&[usize]) -> Option<f64> + 'a;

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

/// A user, and its earliest finish alone.
#[derive(Clone)]
struct LoneFinish {
    user: usize,
    finish_s: f64,
}

/// Some cells, cut down to their slowest users.
struct Combination {
    cells: Vec<usize>,
    users: Vec<usize>,
    /// The most that it could give as a bound.
    greedy_s: f64,
}

impl Subsets {
    /// A time in which no schedule serves every pending user that can be served alone.
    pub fn length_s(&mut self, frame: &Frame, greedy_s: &mut GreedyLength) -> f64 {
        let mut cells = self.cells(frame);
        cells.truncate(CELLS_COMBINED);
        let mut bound_s = cells.first().map_or(0.0, |cell| cell.bound_s);
        let pairs = (0..cells.len()).flat_map(|b| (0..b).map(move |a| vec![a, b]));
        if let Some(pair) = self.tighten(frame, &cells, pairs, greedy_s, &mut bound_s) {
            let thirds = (0..cells.len()).filter(|cell| !pair.contains(cell));
            let triples = thirds.map(|third| vec![pair[0], pair[1], third]);
            self.tighten(frame, &cells, triples, greedy_s, &mut bound_s);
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
            if let Some(finish) = self.solver.earliest_finish(frame, &[user], 0.0) {
                let finish_s = finish.total_s();
                alone[frame.users[user].cell].push(LoneFinish { user, finish_s });
            }
        }
        alone.retain(|cell| !cell.is_empty());
        let mut cells = Vec::new();
        for mut cell in alone {
            let relaxed_s = by_release_s(frame, &mut cell);
            cell.sort_by(|a, b| b.finish_s.total_cmp(&a.finish_s));
            let users: Vec<_> = cell.iter().map(|lone| lone.user).collect();
            let slowest = &users[..users.len().min(LARGEST_SET)];
            let exact_s = self.exact.shortest_s(frame, slowest, f64::INFINITY);
            cells.push(Cell {
                users,
                bound_s: relaxed_s.max(exact_s.unwrap_or(0.0)),
            });
        }
        cells.sort_by(|a, b| b.bound_s.total_cmp(&a.bound_s));
        cells
    }

    /// Raises `bound_s` with the most promising of the sets of cells, and returns the hardest of
    /// them.
    fn tighten(
        &mut self,
        frame: &Frame,
        cells: &[Cell],
        sets: impl Iterator<Item = Vec<usize>>,
        greedy_s: &mut GreedyLength,
        bound_s: &mut f64,
    ) -> Option<Vec<usize>> {
        let mut combinations = Vec::new();
        for set in sets {
            let mut users = Vec::new();
            for &cell in &set {
                users.extend(cells[cell].users.iter().take(LARGEST_SET / set.len()));
            }
            users.sort_unstable();
            if let Some(greedy_s) = greedy_s(&users) {
                combinations.push(Combination {
                    cells: set,
                    users,
                    greedy_s,
                });
            }
        }
        combinations.sort_by(|a, b| b.greedy_s.total_cmp(&a.greedy_s));
        let mut hardest = combinations.first().map(|first| first.cells.clone());
        for combination in combinations.into_iter().take(SETS_SOLVED) {
            let greedy_s = combination.greedy_s;
            if greedy_s <= *bound_s * LEAST_GAIN {
                break;
            }
            let shorter_s = self.exact.shortest_s(frame, &combination.users, greedy_s);
            let optimum_s = shorter_s.unwrap_or(greedy_s);
            if optimum_s > *bound_s {
                *bound_s = optimum_s;
                hardest = Some(combination.cells);
            }
        }
        hardest
    }
}

/// A bound for a cell of any size. A user cannot end before its finish alone, nor send for less
/// than its time at full power; with only these two limits, serving in order of earliest possible
/// start is best.
fn by_release_s(frame: &Frame, cell: &mut [LoneFinish]) -> f64 {
    let release_s = |lone: &LoneFinish| lone.finish_s - frame.users[lone.user].min_time_s;
    cell.sort_by(|a, b| release_s(a).total_cmp(&release_s(b)));
    let mut now_s = 0.0;
    for lone in &*cell {
        now_s = release_s(lone).max(now_s) + frame.users[lone.user].min_time_s;
    }
    now_s
}
