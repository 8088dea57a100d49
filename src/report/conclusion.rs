//! A summary with its words.

use super::{verdict, warnings};
use crate::stats::Summary;

/// Adds the sentences to a summary's figures.
pub fn concluded(summary: Summary) -> Summary {
    Summary {
        verdict: verdict::sentences(&summary),
        warnings: warnings::warnings(&summary),
        ..summary
    }
}
