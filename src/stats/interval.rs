//! 95% intervals over replications.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// A spread below this share of a value is rounding.
pub(super) const RELATIVE_ROUNDING: f64 = 1e-12;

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
#[non_exhaustive]
pub struct Estimate {
    /// The figure itself.
    pub value: f64,
    /// The lower end.
    pub low: Option<f64>,
    /// The upper end.
    pub high: Option<f64>,
}

/// A figure of some replications, before it has an interval.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub value: f64,
    /// That of `value` itself.
    pub variance: f64,
    pub count: usize,
}

impl Sample {
    fn varies(self) -> bool {
        self.variance > (RELATIVE_ROUNDING * self.value).powi(2)
    }

    /// Whether the replications all agree, and are enough for that to mean something.
    pub fn is_unanimous(self) -> bool {
        // Fewer replications than this can all agree by chance, as a sign test at 5% would say.
        const ENOUGH_TO_AGREE: usize = 6;
        !self.varies() && self.count >= ENOUGH_TO_AGREE
    }

    /// The value with Student's t interval.
    pub fn estimate(self) -> Estimate {
        let half = if self.varies() && self.count >= 2 {
            student_point(self.count) * self.variance.sqrt()
        } else if self.is_unanimous() {
            0.0
        } else {
            return Estimate::without_interval(self.value);
        };
        Estimate {
            value: self.value,
            low: Some(self.value - half),
            high: Some(self.value + half),
        }
    }

    /// What is left of the whole, if this is a share.
    pub fn complement(self) -> Self {
        Self {
            value: 1.0 - self.value,
            ..self
        }
    }
}

impl Estimate {
    pub(crate) fn without_interval(value: f64) -> Self {
        Self {
            value,
            low: None,
            high: None,
        }
    }

    /// Applies a rising function. An end that overflows is dropped.
    pub(crate) fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        let end = |end: Option<f64>| end.map(&rising).filter(|end| end.is_finite());
        Self {
            value: rising(self.value),
            low: end(self.low),
            high: end(self.high),
        }
    }

    /// Cuts the interval to the possible range. The value is left as it is, and stays inside.
    pub(crate) fn within(self, least: f64, most: f64) -> Self {
        Self {
            value: self.value,
            low: self.low.map(|low| low.max(least).min(self.value)),
            high: self.high.map(|high| high.min(most).max(self.value)),
        }
    }

    pub(crate) fn at_least_zero(self) -> Self {
        self.map(|value| value.max(0.0))
    }

    pub(crate) fn negated(self) -> Self {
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
    pub fn half_width(self) -> Option<f64> {
        Some((self.high? - self.value).max(self.value - self.low?))
    }
}
