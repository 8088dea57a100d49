//! The powers of a large group, without a factorisation.
//!
//! Only a few clusters of neighbours couple strongly, so the solution lies close to a Krylov
//! subspace of a few dozen dimensions. The subspace is kept from one duration to the next, and
//! grows only while the residual is too large. Every interferer is in every product. A small
//! residual means that the powers are exact for SINR targets that are that close to the true ones,
//! so they exist exactly when they come out positive.

use super::elimination::{solve_again, solve_powers};
use crate::model::vectors::{add_combination, dot, vectorised};

/// Past this many dimensions the system is factorised after all.
const MAX_DIMENSIONS: usize = 96;
/// The dimensions that are added between two looks at the residual.
const GROWTH: usize = 4;

/// The system `(diag(d) + C)·x = b`, where C is never positive and has no diagonal.
#[derive(Debug, Clone, Default)]
pub struct Subspace {
    /// C, column by column.
    pub coupling: Vec<f64>,
    diagonal: Vec<f64>,
    /// Orthonormal vectors V, end to end, and C times each.
    basis: Vec<f64>,
    images: Vec<f64>,
    /// VᵀCV and Vᵀ·diag(d)·V, in rows of [`MAX_DIMENSIONS`].
    projected_coupling: Vec<f64>,
    projected_diagonal: Vec<f64>,
    /// Whether all of d is one number, so that the second of those is that number times the
    /// identity.
    is_uniform: bool,
    /// Of the whole system with the present diagonal, if that has been needed.
    factors: Vec<f64>,
}

/// Gaussian elimination with partial pivoting, on rows that end with the right-hand side.
#[inline(always)]
fn solve_small(rows: &mut [f64], size: usize) -> Vec<f64> {
    let width = size + 1;
    for step in 0..size {
        let magnitude = |row: usize| rows[row * width + step].abs();
        let largest = (step..size).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b)));
        let (upper, lower) = rows.split_at_mut((step + 1) * width);
        let pivot_row = &mut upper[step * width..];
        if let Some(below) = largest.and_then(|largest| largest.checked_sub(step + 1)) {
            pivot_row.swap_with_slice(&mut lower[below * width..][..width]);
        }
        for row in lower.chunks_exact_mut(width) {
            let factor = row[step] / pivot_row[step];
            for (entry, above) in row[step..].iter_mut().zip(&pivot_row[step..]) {
                *entry -= factor * above;
            }
        }
    }
    let mut solution = vec![0.0; size];
    for (step, row) in rows.chunks_exact(width).enumerate().rev() {
        solution[step] = (row[size] - dot(&row[step + 1..size], &solution[step + 1..])) / row[step];
    }
    solution
}

impl Subspace {
    /// Call when the coupling has been replaced.
    pub fn forget(&mut self) {
        self.basis.clear();
        self.images.clear();
        self.projected_coupling
            .resize(MAX_DIMENSIONS * MAX_DIMENSIONS, 0.0);
        self.projected_diagonal
            .resize(MAX_DIMENSIONS * MAX_DIMENSIONS, 0.0);
    }

    fn dimensions(&self) -> usize {
        self.basis.len() / self.diagonal.len()
    }

    pub fn set_diagonal(&mut self, diagonal: impl Iterator<Item = f64>) {
        self.diagonal.clear();
        self.diagonal.extend(diagonal);
        self.factors.clear();
        self.is_uniform = self.diagonal.iter().all(|&entry| entry == self.diagonal[0]);
        vectorised(
            #[inline(always)]
            || {
                for last in 0..self.dimensions() {
                    self.project_diagonal(last);
                }
            },
        );
    }

    /// Fills in the row and the column of one vector, as far as the earlier ones reach.
    #[inline(always)]
    fn project_diagonal(&mut self, last: usize) {
        let size = self.diagonal.len();
        let own = &self.basis[last * size..][..size];
        let scaled: Vec<_> = if self.is_uniform {
            Vec::new()
        } else {
            own.iter()
                .zip(&self.diagonal)
                .map(|(value, entry)| value * entry)
                .collect()
        };
        for (place, vector) in self.basis.chunks_exact(size).enumerate().take(last + 1) {
            let entry = if self.is_uniform {
                self.diagonal[0] * f64::from(place == last)
            } else {
                dot(vector, &scaled)
            };
            self.projected_diagonal[place * MAX_DIMENSIONS + last] = entry;
            self.projected_diagonal[last * MAX_DIMENSIONS + place] = entry;
        }
    }

    /// Adds a direction, and leaves in its place the one that should come next. False if it brings
    /// nothing new.
    #[inline(always)]
    fn grow(&mut self, direction: &mut [f64]) -> bool {
        let size = direction.len();
        let last = self.dimensions();
        for (value, entry) in direction.iter_mut().zip(&self.diagonal) {
            *value /= entry;
        }
        let mut length = dot(direction, direction).sqrt();
        // Once more if most of it cancelled, since what is left is then mostly rounding.
        for _ in 0..3 {
            let mut shares = Vec::with_capacity(last);
            for vector in self.basis.chunks_exact(size) {
                shares.push(-dot(vector, direction));
            }
            add_combination(direction, &shares, &self.basis);
            let before = length;
            length = dot(direction, direction).sqrt();
            if length > 0.05 * before {
                break;
            }
        }
        if !length.is_normal() || last == MAX_DIMENSIONS.min(size) {
            return false;
        }
        self.basis
            .extend(direction.iter().map(|value| value / length));
        let own = &self.basis[last * size..];
        direction.fill(0.0);
        add_combination(direction, own, &self.coupling);
        self.images.extend_from_slice(direction);
        let vectors = self.basis.chunks_exact(size);
        let images = self.images.chunks_exact(size);
        for (place, (vector, image)) in vectors.zip(images).enumerate() {
            self.projected_coupling[place * MAX_DIMENSIONS + last] = dot(vector, direction);
            self.projected_coupling[last * MAX_DIMENSIONS + place] = dot(own, image);
        }
        self.project_diagonal(last);
        true
    }

    /// The solution whose residual is orthogonal to the subspace, and that residual.
    #[inline(always)]
    fn best_within(&self, wanted: &[f64], solution: &mut [f64], residual: &mut [f64]) {
        let size = wanted.len();
        let count = self.dimensions();
        let mut rows = Vec::with_capacity(count * (count + 1));
        for (place, vector) in self.basis.chunks_exact(size).enumerate() {
            let coupling = &self.projected_coupling[place * MAX_DIMENSIONS..][..count];
            let diagonal = &self.projected_diagonal[place * MAX_DIMENSIONS..][..count];
            let entries = coupling.iter().zip(diagonal);
            rows.extend(entries.map(|(coupling, diagonal)| coupling + diagonal));
            rows.push(dot(vector, wanted));
        }
        let shares = solve_small(&mut rows, count);
        solution.fill(0.0);
        residual.fill(0.0);
        add_combination(solution, &shares, &self.basis);
        add_combination(residual, &shares, &self.images);
        let diagonal_terms = self.diagonal_terms(solution);
        for ((residual, wanted), term) in residual.iter_mut().zip(wanted).zip(diagonal_terms) {
            *residual = wanted - term - *residual;
        }
    }

    /// diag(d)·x.
    #[inline(always)]
    fn diagonal_terms(&self, solution: &[f64]) -> impl Iterator<Item = f64> {
        let pairs = self.diagonal.iter().zip(solution);
        pairs.map(|(entry, value)| entry * value)
    }

    #[inline(always)]
    fn is_close(&self, wanted: &[f64], solution: &[f64], residual: &[f64], tolerance: f64) -> bool {
        let diagonal_terms = self.diagonal_terms(solution);
        let mut rows = residual.iter().zip(wanted).zip(diagonal_terms);
        rows.all(|((residual, wanted), term)| {
            residual.abs() <= tolerance * (wanted.abs() + term.abs())
        })
    }

    /// False if the subspace can grow no more before the residual is small.
    #[inline(always)]
    fn iterate(&mut self, wanted: &[f64], solution: &mut [f64], tolerance: f64) -> bool {
        let mut residual = vec![0.0; wanted.len()];
        loop {
            self.best_within(wanted, solution, &mut residual);
            if self.is_close(wanted, solution, &residual, tolerance) {
                return true;
            }
            let mut added = 0;
            while added < GROWTH && self.grow(&mut residual) {
                added += 1;
            }
            if added == 0 {
                return false;
            }
        }
    }

    /// Replaces b with x, to within a relative change of `tolerance` in d and b. All of b must have
    /// one sign. False if x has the other anywhere, which means that the group is infeasible.
    pub fn solve(&mut self, vector: &mut [f64], tolerance: f64) -> bool {
        if !self.factors.is_empty() {
            solve_again(&self.factors, vector);
            return true;
        }
        let wanted = vector.to_vec();
        let has_converged = vectorised(
            #[inline(always)]
            || self.iterate(&wanted, vector, tolerance),
        );
        if has_converged {
            return vector.iter().all(|value| value * wanted[0] > 0.0);
        }
        vector.copy_from_slice(&wanted);
        let size = vector.len();
        let entry = |at: usize| {
            if at.is_multiple_of(size + 1) {
                self.diagonal[at / size]
            } else {
                self.coupling[at % size * size + at / size]
            }
        };
        self.factors.extend((0..size * size).map(entry));
        solve_powers(&mut self.factors, vector)
    }
}
