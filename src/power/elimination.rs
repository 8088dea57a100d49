//! Gaussian elimination without pivoting. It meets only positive pivots exactly when the least
//! powers exist, so it is the Perron-Frobenius test too.

use crate::model::vectors::vectorised;

/// Calls `$function` with the size as a constant where it is small, so that its loops unroll.
macro_rules! sized {
    ($function:ident($size:expr, $($argument:expr),*)) => {
        match $size {
            1 => $function(1, $($argument),*),
            2 => $function(2, $($argument),*),
            3 => $function(3, $($argument),*),
            4 => $function(4, $($argument),*),
            5 => $function(5, $($argument),*),
            6 => $function(6, $($argument),*),
            7 => $function(7, $($argument),*),
            8 => $function(8, $($argument),*),
            9 => $function(9, $($argument),*),
            10 => $function(10, $($argument),*),
            size => vectorised(#[inline(always)] || $function(size, $($argument),*)),
        }
    };
}

/// Turns `diag(1/γ) − F` into its factors, and the powers for an SINR of 1 into the least powers.
/// False if there are none.
#[inline]
pub fn solve_powers(matrix: &mut [f64], power_w: &mut [f64]) -> bool {
    let size = power_w.len();
    let exist = sized!(eliminate(size, matrix));
    if exist {
        sized!(substitute(size, matrix, power_w));
    }
    exist
}

/// Solves for another right-hand side with the factors that [`solve_powers`] left.
#[inline]
pub fn solve_again(factors: &[f64], vector: &mut [f64]) {
    sized!(substitute(vector.len(), factors, vector));
}

/// LU in place, without pivoting. False at the first pivot that is not positive.
#[inline(always)]
fn eliminate(size: usize, matrix: &mut [f64]) -> bool {
    let matrix = &mut matrix[..size * size];
    for step in 0..size {
        let (upper, lower) = matrix.split_at_mut((step + 1) * size);
        let pivot_row = &mut upper[step * size..];
        if pivot_row[step] <= 0.0 || pivot_row[step].is_nan() {
            return false;
        }
        pivot_row[step] = 1.0 / pivot_row[step];
        for row in lower.chunks_exact_mut(size) {
            let factor = row[step] * pivot_row[step];
            row[step] = factor;
            for (entry, above) in row[step + 1..].iter_mut().zip(&pivot_row[step + 1..]) {
                *entry -= factor * above;
            }
        }
    }
    true
}

#[inline(always)]
fn substitute(size: usize, factors: &[f64], vector: &mut [f64]) {
    let factors = &factors[..size * size];
    let vector = &mut vector[..size];
    // A column at a time, so that the updates do not wait for each other.
    for column in 0..size {
        for row in column + 1..size {
            vector[row] -= factors[row * size + column] * vector[column];
        }
    }
    for column in (0..size).rev() {
        vector[column] *= factors[column * size + column];
        for row in 0..column {
            vector[row] -= factors[row * size + column] * vector[column];
        }
    }
}
