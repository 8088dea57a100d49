//! Ratios of totals over replications and their intervals, by the delta method, in constant memory.

use super::interval::{Estimate, RELATIVE_ROUNDING, Sample};

/// What is needed of a table that has one row of `N` numbers per replication.
#[derive(Debug, Clone, Copy)]
pub struct Sums<const N: usize> {
    totals: [f64; N],
    /// R of the table's QR factorisation. Unlike sums of products, it keeps the digits of a
    /// residual that is far smaller than the numbers themselves.
    factor: [[f64; N]; N],
    count: usize,
    /// Whether a replication did not record its row.
    is_incomplete: bool,
}

impl<const N: usize> Default for Sums<N> {
    fn default() -> Self {
        Self {
            totals: [0.0; N],
            factor: [[0.0; N]; N],
            count: 0,
            is_incomplete: false,
        }
    }
}

impl<const N: usize> Sums<N> {
    #[cfg(test)]
    pub fn of(rows: impl IntoIterator<Item = [f64; N]>) -> Self {
        let mut sums = Self::default();
        for row in rows {
            sums.add(row);
        }
        sums
    }

    /// A row of zeros says nothing, and does not count. A missing row leaves the table without a
    /// result.
    pub fn add(&mut self, row: impl Into<Option<[f64; N]>>) {
        let Some(mut row) = row.into() else {
            self.is_incomplete = true;
            return;
        };
        self.count += usize::from(row != [0.0; N]);
        for (total, value) in self.totals.iter_mut().zip(row) {
            *total += value;
        }
        // Givens rotations fold the row into the factor.
        for (step, above) in self.factor.iter_mut().enumerate() {
            let length = (above[step].powi(2) + row[step].powi(2)).sqrt();
            if row[step] != 0.0 && length > 0.0 {
                let cos = above[step] / length;
                let sin = row[step] / length;
                for (above, new) in above[step..].iter_mut().zip(&mut row[step..]) {
                    let rotated = cos * *above + sin * *new;
                    *new = cos * *new - sin * *above;
                    *above = rotated;
                }
            }
        }
    }

    /// `residual` must be linear in a row. A spread below `noise` is rounding.
    fn sample_of(&self, value: f64, noise: f64, residual: impl Fn([f64; N]) -> f64) -> Sample {
        let squares: f64 = self.factor.iter().map(|&row| residual(row).powi(2)).sum();
        let count = self.count as f64;
        let variance = if squares.sqrt() > noise && self.count > 1 {
            squares * count / (count - 1.0)
        } else {
            0.0
        };
        Sample {
            value,
            variance,
            count: self.count,
        }
    }
}

impl Sums<2> {
    /// The first total over the second. `None` if the denominators are all 0, or a row is missing.
    pub fn sample(&self) -> Option<Sample> {
        let [above, below] = self.totals;
        if below == 0.0 || self.is_incomplete {
            return None;
        }
        let value = above / below;
        Some(self.sample_of(value, 0.0, |[top, bottom]| (top - value * bottom) / below))
    }

    /// That ratio with its t interval. With denominators of 1 it is the usual interval of a mean.
    pub fn ratio(&self) -> Option<Estimate> {
        self.sample().map(Sample::estimate)
    }
}

impl Sums<4> {
    /// The ratio of the first two totals less that of the last two.
    pub fn difference(&self) -> Option<Sample> {
        let [above, below, other_above, other_below] = self.totals;
        if below == 0.0 || other_below == 0.0 || self.is_incomplete {
            return None;
        }
        let one = above / below;
        let other = other_above / other_below;
        let residual = |row: [f64; 4]| {
            (row[0] - one * row[1]) / below - (row[2] - other * row[3]) / other_below
        };
        let noise = RELATIVE_ROUNDING * one.abs().max(other.abs());
        Some(self.sample_of(one - other, noise, residual))
    }
}
