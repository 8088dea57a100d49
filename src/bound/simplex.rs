//! `min Σ t·x` over columns that cover every user at least once, by the revised simplex method.
//!
//! Columns arrive a few at a time, and each solve starts from the last basis. The general solvers for Rust either start
//! again or rebuild their matrix for each column. No bound rests on this solver's accuracy.

use super::relaxation::{MAX_USERS, Set, members};

const TOLERANCE: f64 = 1e-9;
const MAX_PIVOTS: u32 = 5000;

/// A group, and its slot's duration.
pub type TimedGroup = (Set, f64);

pub struct Simplex {
    rows: Vec<usize>,
    pub columns: Vec<TimedGroup>,
    /// A column's place, or `None` for the surplus of a user that is covered more than once.
    basis: Vec<Option<usize>>,
    /// The basis's inverse. Its columns go by user.
    inverse: Vec<[f64; MAX_USERS]>,
    values: Vec<f64>,
    /// By user.
    pub prices: [f64; MAX_USERS],
}

impl Simplex {
    /// Starts with every one of `users` alone.
    pub fn new(users: Set, alone_s: impl Fn(usize) -> f64) -> Self {
        let rows: Vec<_> = members(users).collect();
        Self {
            columns: rows
                .iter()
                .map(|&user| (1 << user, alone_s(user)))
                .collect(),
            basis: (0..rows.len()).map(Some).collect(),
            inverse: rows
                .iter()
                .map(|&user| std::array::from_fn(|other| f64::from(other == user)))
                .collect(),
            // Slightly unequal demands keep the method from stalling on ties.
            values: rows
                .iter()
                .map(|&user| 1.0 + 1e-6 * (user as f64 * 0.618_034).fract())
                .collect(),
            prices: std::array::from_fn(|user| {
                if users >> user & 1 == 1 {
                    alone_s(user)
                } else {
                    0.0
                }
            }),
            rows,
        }
    }

    /// The sum of the prices, which after a solve is the least total.
    pub fn total_s(&self) -> f64 {
        self.prices.iter().map(|price| price.max(0.0)).sum()
    }

    /// The columns in use, and how much of each.
    pub fn solution(&self) -> Vec<(TimedGroup, f64)> {
        let used = self
            .basis
            .iter()
            .zip(&self.values)
            .filter(|(_, value)| **value > 1e-4);
        used.filter_map(|(column, &value)| Some((self.columns[(*column)?], value)))
            .collect()
    }

    /// What lowers the total fastest: its place, its users, their sign in the rows, and its reduced cost.
    fn entering(&self) -> Option<(Option<usize>, Set, f64, f64)> {
        let limit_s = -TOLERANCE * self.total_s();
        if let Some(&user) = self.rows.iter().find(|&&user| self.prices[user] < limit_s) {
            return Some((None, 1 << user, -1.0, self.prices[user]));
        }
        // The sum of the prices of every set of eight users, so that a column takes eight lookups.
        let mut sums = [[0.0; 256]; MAX_USERS / 8];
        for (sums, prices) in sums.iter_mut().zip(self.prices.chunks(8)) {
            for set in 1..256usize {
                sums[set] = sums[set & (set - 1)] + prices[set.trailing_zeros() as usize];
            }
        }
        let mut best = None;
        let mut least_s = limit_s;
        for (place, &(set, duration_s)) in self.columns.iter().enumerate() {
            let reduced_s = duration_s
                - set
                    .to_le_bytes()
                    .iter()
                    .zip(&sums)
                    .map(|(&byte, sums)| sums[byte as usize])
                    .sum::<f64>();
            if reduced_s < least_s {
                best = Some(place);
                least_s = reduced_s;
            }
        }
        best.map(|place| (best, self.columns[place].0, 1.0, least_s))
    }

    /// Returns the work that it took.
    pub fn solve(&mut self) -> u64 {
        let mut work = 0;
        for _ in 0..MAX_PIVOTS {
            let Some((column, set, sign, reduced_s)) = self.entering() else {
                break;
            };
            let direction: Vec<_> = self
                .inverse
                .iter()
                .map(|row| sign * members(set).map(|user| row[user]).sum::<f64>())
                .collect();
            let rows = (0..direction.len()).filter(|&row| direction[row] > 1e-7);
            let step = |row: &usize| self.values[*row] / direction[*row];
            let Some(leaving) = rows.min_by(|a, b| step(a).total_cmp(&step(b))) else {
                break;
            };
            let pivot_row = self.inverse[leaving].map(|entry| entry / direction[leaving]);
            let step = step(&leaving);
            for ((row, value), &factor) in self
                .inverse
                .iter_mut()
                .zip(&mut self.values)
                .zip(&direction)
            {
                for (entry, pivot) in row.iter_mut().zip(&pivot_row) {
                    *entry -= factor * pivot;
                }
                *value = (*value - factor * step).max(0.0);
            }
            for (price, pivot) in self.prices.iter_mut().zip(&pivot_row) {
                *price += reduced_s * pivot;
            }
            self.inverse[leaving] = pivot_row;
            self.values[leaving] = step;
            self.basis[leaving] = column;
            work += 15 + self.columns.len() as u64 / 50;
        }
        work
    }
}
