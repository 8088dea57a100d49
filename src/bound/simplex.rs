//! `min Σ t·x` over columns that cover every user at least once, by the revised simplex method.
//!
//! Columns arrive a few at a time, and each solve starts from the last basis. The general solvers
//! for Rust either start again or rebuild their matrix for each column. No bound rests on this
//! solver's accuracy.

use super::relaxation::{MAX_USERS, Set, members};

/// A reduced cost below this share of the total is rounding.
const TOLERANCE: f64 = 1e-9;
/// Far more than a solve takes, unless rounding makes it cycle.
const MAX_PIVOTS: u32 = 5000;
/// A smaller pivot would spoil the inverse.
const LEAST_PIVOT: f64 = 1e-7;
/// Less of a column than this comes only from the demands being slightly unequal.
const LEAST_AMOUNT: f64 = 1e-4;

/// A group, and its slot's duration.
#[derive(Clone, Copy)]
pub struct TimedGroup {
    pub set: Set,
    pub duration_s: f64,
}

/// What enters the basis.
struct Entering {
    /// As in [`Simplex::basis`].
    column: Option<usize>,
    /// Its users, and their sign in the rows.
    set: Set,
    sign: f64,
    reduced_cost_s: f64,
}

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
        let mut simplex = Self {
            rows: members(users).collect(),
            columns: Vec::new(),
            basis: Vec::new(),
            inverse: Vec::new(),
            values: Vec::new(),
            prices: [0.0; MAX_USERS],
        };
        for (row, user) in members(users).enumerate() {
            let duration_s = alone_s(user);
            let mut unit_row = [0.0; MAX_USERS];
            unit_row[user] = 1.0;
            // Slightly unequal demands keep the method from stalling on ties.
            let demand = 1.0 + 1e-6 * (user as f64 * 0.618_034).fract();
            let set = 1 << user;
            simplex.columns.push(TimedGroup { set, duration_s });
            simplex.basis.push(Some(row));
            simplex.inverse.push(unit_row);
            simplex.values.push(demand);
            simplex.prices[user] = duration_s;
        }
        simplex
    }

    /// The sum of the prices, which after a solve is the least total.
    pub fn total_s(&self) -> f64 {
        self.prices.iter().map(|price| price.max(0.0)).sum()
    }

    /// The columns in use, and how much of each.
    pub fn solution(&self) -> Vec<(TimedGroup, f64)> {
        let mut used = Vec::new();
        for (column, &amount) in self.basis.iter().zip(&self.values) {
            if let Some(place) = *column
                && amount > LEAST_AMOUNT
            {
                used.push((self.columns[place], amount));
            }
        }
        used
    }

    /// What lowers the total fastest.
    fn entering(&self) -> Option<Entering> {
        let limit_s = -TOLERANCE * self.total_s();
        if let Some(&user) = self.rows.iter().find(|&&user| self.prices[user] < limit_s) {
            return Some(Entering {
                column: None,
                set: 1 << user,
                sign: -1.0,
                reduced_cost_s: self.prices[user],
            });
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
        for (place, column) in self.columns.iter().enumerate() {
            let bytes = column.set.to_le_bytes();
            let lookups = bytes.iter().zip(&sums);
            let price_s: f64 = lookups.map(|(&byte, sums)| sums[byte as usize]).sum();
            let reduced_s = column.duration_s - price_s;
            if reduced_s < least_s {
                best = Some(place);
                least_s = reduced_s;
            }
        }
        Some(Entering {
            column: best,
            set: self.columns[best?].set,
            sign: 1.0,
            reduced_cost_s: least_s,
        })
    }

    /// False if no row can leave the basis.
    fn pivot(&mut self, entering: &Entering) -> bool {
        let in_row = |row: &[f64; MAX_USERS]| {
            let sum: f64 = members(entering.set).map(|user| row[user]).sum();
            entering.sign * sum
        };
        let direction: Vec<_> = self.inverse.iter().map(in_row).collect();
        let rows = (0..direction.len()).filter(|&row| direction[row] > LEAST_PIVOT);
        let step_of = |row: &usize| self.values[*row] / direction[*row];
        let Some(leaving) = rows.min_by(|a, b| step_of(a).total_cmp(&step_of(b))) else {
            return false;
        };
        let step = step_of(&leaving);
        let pivot_row = self.inverse[leaving].map(|entry| entry / direction[leaving]);
        for (row, &factor) in self.inverse.iter_mut().zip(&direction) {
            for (entry, pivot) in row.iter_mut().zip(&pivot_row) {
                *entry -= factor * pivot;
            }
        }
        for (value, &factor) in self.values.iter_mut().zip(&direction) {
            *value = (*value - factor * step).max(0.0);
        }
        for (price, pivot) in self.prices.iter_mut().zip(&pivot_row) {
            *price += entering.reduced_cost_s * pivot;
        }
        self.inverse[leaving] = pivot_row;
        self.values[leaving] = step;
        self.basis[leaving] = entering.column;
        true
    }

    /// Returns the work that it took, in the units of a relaxation's count.
    pub fn solve(&mut self) -> u64 {
        let mut work = 0;
        for _ in 0..MAX_PIVOTS {
            let Some(entering) = self.entering() else {
                break;
            };
            if !self.pivot(&entering) {
                break;
            }
            work += 15 + self.columns.len() as u64 / 50;
        }
        work
    }
}
