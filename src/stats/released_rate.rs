//! The radio that a policy used in releases up to 0.2.0, whose outcomes do not record it.

use crate::model::radio::Rate;
use crate::policy::split_options;
use crate::syntax::{Origin, parse_typed};

/// `policy` is its text in the scenario. `None` for a user's own policy.
pub fn released_rate(policy: &str) -> Option<Rate> {
    let (name, options) = split_options(policy);
    match name.to_lowercase().as_str() {
        "crsa" | "fixed-power" => Some(Rate::Constant),
        "psa" | "mpa" | "round-robin" | "frugal" | "adaptive" | "max-age" | "htt"
        | "throughput" => Some(Rate::Continuous),
        "mcns" | "optimal" | "search" | "external" => chosen_rate(options),
        _ => None,
    }
}

fn chosen_rate(options: &str) -> Option<Rate> {
    let mut options = parse_typed(options, &Origin::typed("policies")).ok()?;
    match options.take("rate") {
        Some(rate) => rate.read().ok(),
        None => Some(Rate::Continuous),
    }
}
