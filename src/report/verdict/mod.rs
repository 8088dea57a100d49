//! The verdict's sentences. Each states a comparison that `stats` made, with the values that the
//! tables show.

mod point;
#[cfg(test)]
mod sentence_tests;
mod sweep;
#[cfg(test)]
mod tests;
mod wording;

use crate::stats::Summary;
pub use sweep::failures;

/// The verdict of a point, or of a sweep whose points have theirs.
pub fn sentences(summary: &Summary) -> Vec<String> {
    if summary.points.is_empty() {
        point::sentences(summary)
    } else {
        sweep::sentences(summary)
    }
}
