//! Maximises a sum, or the least, of terms `w·t·ln(1 + g·e/t)` under linear limits, by the barrier method.
//!
//! The terms are concave in the time `t` and the energy `e` together, so the answer is the optimum. General conic solvers
//! stop near 1e-8 of the objective, which leaves the times of a flat optimum good to only about 1e-4.

use nalgebra::{DMatrix, DVector};

const GAP: f64 = 1e-11;
const MAX_STEPS: usize = 60;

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
        self.constant
            + self
                .factors
                .iter()
                .map(|&(place, factor)| factor * x[place])
                .sum::<f64>()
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
        for &(row, other) in vector.iter() {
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
        -self.objective(x) / softness
            - self
                .limits
                .iter()
                .map(|limit| limit.slack(x))
                .chain(above)
                .map(f64::ln)
                .sum::<f64>()
    }

    /// Newton's step, and the square of its decrement.
    fn step(&self, x: &[f64], softness: f64) -> Option<(DVector<f64>, f64)> {
        let size = x.len();
        let level = x.len() - 1;
        let mut descent = DVector::<f64>::zeros(size);
        let mut hessian = DMatrix::zeros(size, size);
        for limit in &self.limits {
            let inverse = 1.0 / limit.slack(x);
            for &(place, factor) in limit.factors.iter() {
                descent[place] += inverse * factor;
            }
            add_square(&mut hessian, &limit.factors, inverse * inverse);
        }
        for term in &self.terms {
            let [gradient, bend] = term.derivatives(x);
            let scale = 1.0
                / if self.max_min {
                    term.value(x) - x[level]
                } else {
                    softness
                };
            for &(place, slope) in gradient.iter() {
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

    /// False if rounding stopped it.
    fn centre(&self, x: &mut Vec<f64>, softness: f64) -> bool {
        for _ in 0..MAX_STEPS {
            let Some((step, decrement)) = self.step(x, softness) else {
                return false;
            };
            let before = self.merit(x, softness);
            let moved = |length: f64| {
                (
                    length,
                    Vec::from_iter(
                        x.iter()
                            .zip(&step)
                            .map(|(value, step)| value + length * step),
                    ),
                )
            };
            // A short step is always good, and its gain may be too small to measure.
            let is_better = |(length, next): &(f64, Vec<f64>)| {
                let merit = self.merit(next, softness);
                merit.is_finite()
                    && (decrement < 0.1 || merit <= before - 0.05 * length * decrement)
            };
            let Some((_, next)) = (0..40)
                .map(|halvings| moved(0.5f64.powi(halvings)))
                .find(is_better)
            else {
                return false;
            };
            *x = next;
            if decrement < 1e-3 {
                break;
            }
        }
        true
    }

    /// `x` must be strictly within the limits, and so is the answer.
    pub fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        let size = x.len();
        x.extend(self.max_min.then(|| {
            0.5 * self
                .terms
                .iter()
                .map(|term| term.value(&x))
                .fold(f64::INFINITY, f64::min)
        }));
        let count = (self.limits.len() + self.terms.len()) as f64;
        let mut softness = self.objective(&x) / count;
        while softness > 0.0
            && self.centre(&mut x, softness)
            && count * softness > GAP * self.objective(&x).abs()
        {
            softness /= 15.0;
        }
        x.truncate(size);
        x
    }
}
