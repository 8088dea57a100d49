//! Maximises a sum, or the least, of terms `w·t·ln(1 + g·e/t)` under linear limits, by the barrier
//! method.
//!
//! The terms are concave in the time `t` and the energy `e` together, so the answer is the optimum.
//! General conic solvers stop near 1e-8 of the objective, which leaves the times of a flat optimum
//! good to only about 1e-4.

use nalgebra::{DMatrix, DVector};

/// Below this Newton decrement a step is short, and below the next the point is at the centre.
const SHORT_DECREMENT: f64 = 0.1;
const CENTRED_DECREMENT: f64 = 1e-3;
/// Armijo's rule: a step must gain this share of what its slope promises.
const LEAST_GAIN_SHARE: f64 = 0.05;

/// The solver stops within this share of the optimum.
const GAP: f64 = 1e-11;
/// Limits on Newton's steps for one barrier and on the halvings of one step, which only rounding
/// reaches.
const MAX_STEPS: usize = 60;
const MAX_HALVINGS: i32 = 40;
/// Each barrier is this much sharper than the one before, which takes only a few steps to follow.
const SHARPENING: f64 = 15.0;

#[derive(Debug, Clone, Copy)]
pub struct Term {
    /// The places of its variables.
    pub time: usize,
    pub energy: usize,
    pub gain: f64,
    pub weight: f64,
}

/// `constant + Σ factor·x[place] ≥ 0`.
#[derive(Debug, Clone)]
pub struct Limit {
    pub constant: f64,
    pub factors: Vec<(usize, f64)>,
}

impl Limit {
    pub fn slack(&self, x: &[f64]) -> f64 {
        let terms = self
            .factors
            .iter()
            .map(|&(place, factor)| factor * x[place]);
        self.constant + terms.sum::<f64>()
    }
}

impl Term {
    fn value(&self, x: &[f64]) -> f64 {
        self.weight * x[self.time] * (self.gain * x[self.energy] / x[self.time]).ln_1p()
    }

    /// The gradient, and the vector whose outer product is the negated Hessian.
    fn derivatives(&self, x: &[f64]) -> [[(usize, f64); 2]; 2] {
        let snr = self.gain * x[self.energy] / x[self.time];
        let slope = self.weight / (1.0 + snr);
        let root = (self.weight / x[self.time]).sqrt() / (1.0 + snr);
        [
            [
                (self.time, self.weight * snr.ln_1p() - slope * snr),
                (self.energy, slope * self.gain),
            ],
            [(self.time, root * snr), (self.energy, -root * self.gain)],
        ]
    }
}

pub struct Program {
    pub terms: Vec<Term>,
    /// They must keep every variable positive and bounded.
    pub limits: Vec<Limit>,
    pub max_min: bool,
}

fn add_square(matrix: &mut DMatrix<f64>, vector: &[(usize, f64)], scale: f64) {
    for &(column, one) in vector {
        for &(row, other) in vector {
            matrix[(row, column)] += scale * one * other;
        }
    }
}

impl Program {
    /// For max-min, the last variable is a level below every term.
    fn objective(&self, x: &[f64]) -> f64 {
        if self.max_min {
            x[x.len() - 1]
        } else {
            self.terms.iter().map(|term| term.value(x)).sum()
        }
    }

    /// What is minimised; not finite outside the limits.
    fn merit(&self, x: &[f64], softness: f64) -> f64 {
        let above = self
            .terms
            .iter()
            .filter(|_| self.max_min)
            .map(|term| term.value(x) - x[x.len() - 1]);
        let slacks = self.limits.iter().map(|limit| limit.slack(x));
        let barrier: f64 = slacks.chain(above).map(f64::ln).sum();
        -self.objective(x) / softness - barrier
    }

    /// Newton's step, and the square of its decrement.
    fn step(&self, x: &[f64], softness: f64) -> Option<(DVector<f64>, f64)> {
        let size = x.len();
        let level = x.len() - 1;
        let mut descent = DVector::<f64>::zeros(size);
        let mut hessian = DMatrix::zeros(size, size);
        for limit in &self.limits {
            let inverse = 1.0 / limit.slack(x);
            for &(place, factor) in &limit.factors {
                descent[place] += inverse * factor;
            }
            add_square(&mut hessian, &limit.factors, inverse * inverse);
        }
        for term in &self.terms {
            let [gradient, bend] = term.derivatives(x);
            let scale = if self.max_min {
                1.0 / (term.value(x) - x[level])
            } else {
                1.0 / softness
            };
            for &(place, slope) in &gradient {
                descent[place] += scale * slope;
            }
            add_square(&mut hessian, &bend, scale);
            if self.max_min {
                descent[level] += 1.0 / (softness * self.terms.len() as f64) - scale;
                add_square(
                    &mut hessian,
                    &[gradient[0], gradient[1], (level, -1.0)],
                    scale * scale,
                );
            }
        }
        // Near the limits the Hessian is singular to rounding.
        for place in 0..size {
            hessian[(place, place)] *= 1.0 + 1e-14;
        }
        let step = hessian.cholesky()?.solve(&descent);
        let decrement = step.dot(&descent);
        Some((step, decrement))
    }

    /// The point at the longest part of `step` that gains enough.
    fn along(&self, x: &[f64], step: &[f64], decrement: f64, softness: f64) -> Option<Vec<f64>> {
        let before = self.merit(x, softness);
        for halvings in 0..MAX_HALVINGS {
            let length = 0.5f64.powi(halvings);
            let moved = x
                .iter()
                .zip(step)
                .map(|(value, step)| value + length * step);
            let next: Vec<_> = moved.collect();
            let merit = self.merit(&next, softness);
            // A short step is always good, and its gain may be too small to measure.
            let gains_enough = decrement < SHORT_DECREMENT
                || merit <= before - LEAST_GAIN_SHARE * length * decrement;
            if merit.is_finite() && gains_enough {
                return Some(next);
            }
        }
        None
    }

    /// Moves `x` to the least merit. False if rounding stopped it.
    fn centre(&self, x: &mut Vec<f64>, softness: f64) -> bool {
        for _ in 0..MAX_STEPS {
            let Some((step, decrement)) = self.step(x, softness) else {
                return false;
            };
            let Some(next) = self.along(x, step.as_slice(), decrement, softness) else {
                return false;
            };
            *x = next;
            if decrement < CENTRED_DECREMENT {
                break;
            }
        }
        true
    }

    /// `x` must be strictly within the limits, and so is the answer.
    pub fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        let size = x.len();
        if self.max_min {
            let values = self.terms.iter().map(|term| term.value(&x));
            let least = values.fold(f64::INFINITY, f64::min);
            x.push(0.5 * least);
        }
        let count = (self.limits.len() + self.terms.len()) as f64;
        let mut softness = self.objective(&x) / count;
        while softness > 0.0
            && self.centre(&mut x, softness)
            && count * softness > GAP * self.objective(&x).abs()
        {
            softness /= SHARPENING;
        }
        x.truncate(size);
        x
    }
}
