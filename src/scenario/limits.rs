//! How large a scenario's text may be. It is measured before any of it is parsed.

use std::fmt::Display;
use std::path::Path;

use super::spec::MARKER;
use crate::error::{Result, refuse};
use crate::import::read_text;

struct Limit {
    mib: u64,
    values: usize,
}

/// For a file that a person wrote.
const WRITTEN: Limit = Limit {
    mib: 16,
    values: 1_000_000,
};
/// For a resolved one, which spells out every imported table.
const RESOLVED: Limit = Limit {
    mib: 256,
    values: 16_000_000,
};
const DATA_EXTENSIONS: [&str; 8] = ["mat", "npy", "npz", "xlsx", "ods", "h5", "hdf5", "csv"];

pub fn check(text: &str, source: &dyn Display) -> Result<()> {
    let limit = if text.starts_with(MARKER) {
        RESOLVED
    } else {
        WRITTEN
    };
    let mib = text.len().div_ceil(1 << 20) as u64;
    if mib > limit.mib {
        refuse!(
            "{source} has {mib} MiB, over the limit of {} MiB",
            limit.mib
        );
    }
    if text.bytes().filter(|&byte| byte == b',').count() > limit.values {
        refuse!(
            "{source}: it has more values than the limit of {}",
            limit.values
        );
    }
    Ok(())
}

fn looks_like_a_scenario(text: &str) -> bool {
    text.lines()
        .any(|line| line.trim_start().starts_with('(') || line.contains("Scenario"))
}

pub fn read(path: &Path) -> Result<String> {
    let extension = path.extension().unwrap_or_default();
    let is_named_as_data = DATA_EXTENSIONS
        .iter()
        .any(|data| extension.eq_ignore_ascii_case(data));
    let text = read_text(path, RESOLVED.mib);
    // A scenario may have any name.
    if is_named_as_data && !text.as_deref().is_ok_and(looks_like_a_scenario) {
        refuse!(
            "{} holds data, and a scenario is expected here. Name it in a scenario, or in an \
             option such as `wpcn-sim check paper --set channel.recorded=FILE`. For a trace, use \
             `inspect` or `replay`",
            path.display()
        );
    }
    text
}
