//! Figures as the text of a cell, and the marks that they may carry.

use crate::stats::{Estimate, Survival};
use crate::units::{Seconds, number};

pub const NONE: &str = "-";
pub const UNSTABLE: &str = "*";
pub const UNLIKE: &str = "†";
pub const CHANCE: &str = "n.s.";
pub const UNKNOWN: &str = "?";
pub const NOT_SIGNIFICANT: &str = "n.s. The difference is not significant.";
pub const TOO_FEW: &str = "? There are too few replications for an interval.";

pub fn ratio(value: f64) -> String {
    if (0.1..10.0).contains(&value) {
        format!("{value:.3}")
    } else {
        number(value, 3)
    }
}

pub fn seconds(value: f64) -> String {
    Seconds(value).to_string()
}

/// A difference of shares, in percentage points.
pub fn points(share: f64) -> String {
    number(100.0 * share, 3)
}

pub fn with_interval(estimate: Estimate, show: impl Fn(f64) -> String) -> String {
    match estimate.low.zip(estimate.high) {
        Some((low, high)) => format!("{} [{}, {}]", show(estimate.value), show(low), show(high)),
        None => show(estimate.value),
    }
}

/// A comparison with the baseline, with its marks. It has the value `equal` if the two do not
/// differ, and is `unlike` if they served different users.
pub fn marked(estimate: Estimate, equal: f64, show: fn(f64) -> String, unlike: bool) -> String {
    let mut words = vec![with_interval(estimate, show)];
    if unlike {
        words.push(UNLIKE.to_owned());
    }
    if estimate.low.is_none() {
        words.push(UNKNOWN.to_owned());
    } else if !estimate.differs_from(equal) {
        words.push(CHANCE.to_owned());
    }
    words.join(" ")
}

/// A median time. Where the runs ended too soon, it is only known to lie past some time.
pub fn time_to(survival: &Survival) -> String {
    let time_or_beyond = |time_s: Option<f64>, beyond_s| match time_s {
        Some(time_s) => seconds(time_s),
        None if survival.censored > 0 => format!("> {}", seconds(beyond_s)),
        None => UNKNOWN.to_owned(),
    };
    let at_least_s = survival.median_at_least_s.unwrap_or(survival.horizon_s);
    let median = time_or_beyond(survival.median_s, at_least_s);
    let Some(low_s) = survival.median_low_s else {
        return median;
    };
    let watched_s = survival.watched_s.unwrap_or(survival.horizon_s);
    let high = time_or_beyond(survival.median_high_s, at_least_s.max(watched_s));
    format!("{median} [{}, {high}]", seconds(low_s))
}
