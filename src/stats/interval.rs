//! 95% intervals over replications.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// A difference that the solver's own error could explain.
pub const NEGLIGIBLE: f64 = 1e-8;

/// The two-sided 95% point of the normal law.
pub fn normal_point() -> f64 {
    Normal::standard().inverse_cdf(0.975)
}

/// The two-sided 95% point of Student's t for a mean of `count` values, which must be at least 2.
pub fn student_point(count: usize) -> f64 {
    // Past this the two laws differ by under 0.01%, and inverting t's gets slow.
    const NORMAL_FROM: usize = 20_000;
    match StudentsT::new(0.0, 1.0, count as f64 - 1.0) {
        Ok(law) if count < NORMAL_FROM => law.inverse_cdf(0.975),
        _ => normal_point(),
    }
}

/// A value and its 95% interval. An end is `None` if there are too few replications to place it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Estimate {
    /// `variance` is that of `value` itself, estimated from `count` replications.
    pub fn around(value: f64, variance: f64, count: usize) -> Self {
        // Fewer replications than this can all agree by chance, as a sign test at 5% would say.
        const ENOUGH_TO_AGREE: usize = 6;
        let vary = variance > (1e-12 * value).powi(2);
        let half = (count >= if vary { 2 } else { ENOUGH_TO_AGREE }).then(|| {
            if vary {
                student_point(count) * variance.sqrt()
            } else {
                0.0
            }
        });
        Self {
            value,
            low: half.map(|half| value - half),
            high: half.map(|half| value + half),
        }
    }

    /// Applies a rising function. An end that overflows is dropped.
    pub fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        let end = |end: Option<f64>| end.map(&rising).filter(|end| end.is_finite());
        Self {
            value: rising(self.value),
            low: end(self.low),
            high: end(self.high),
        }
    }

    pub fn as_share(self) -> Self {
        self.map(|share| share.clamp(0.0, 1.0))
    }

    /// Gives a share that was 0 or 1 in all of `count` replications the exact binomial limit, not an interval of no width.
    pub fn unless_unanimous(self, count: u32) -> Self {
        let reach = 1.0 - 0.025f64.powf(1.0 / f64::from(count));
        match self.value {
            0.0 | 1.0 if count > 1 => Self {
                low: Some(self.value - reach),
                high: Some(self.value + reach),
                ..self
            }
            .as_share(),
            _ => self,
        }
    }

    pub fn at_least_zero(self) -> Self {
        self.map(|value| value.max(0.0))
    }

    pub fn negated(self) -> Self {
        Self {
            value: 0.0 - self.value,
            low: self.high.map(|high| 0.0 - high),
            high: self.low.map(|low| 0.0 - low),
        }
    }

    /// Whether the interval lies above `null`.
    pub fn exceeds(self, null: f64) -> bool {
        self.low.is_some_and(|low| low > null + NEGLIGIBLE)
    }

    /// Whether the interval leaves out `null`.
    pub fn differs_from(self, null: f64) -> bool {
        self.exceeds(null) || self.negated().exceeds(-null)
    }

    /// How far the interval's farther end is from the value.
    pub fn margin(self) -> Option<f64> {
        Some((self.high? - self.value).max(self.value - self.low?))
    }
}
