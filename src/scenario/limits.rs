//! How large a scenario's text may be. It is measured before any of it is parsed.

use std::fmt::Display;
use std::path::Path;

use super::spec::MARKER;
use crate::error::{Result, refuse};
use crate::import::read_text;

/// (MiB, values) of a file that a person wrote, and of a resolved one, which spells out every imported table.
const WRITTEN: (u64, usize) = (16, 1_000_000);
const RESOLVED: (u64, usize) = (256, 16_000_000);

pub fn check(text: &str, source: &dyn Display) -> Result<()> {
    let (most_mib, most_values) = if text.starts_with(MARKER) {
        RESOLVED
    } else {
        WRITTEN
    };
    if text.len() as u64 > most_mib << 20 {
        refuse!(
            "{source} has {} MiB, over the limit of {most_mib} MiB",
            text.len().div_ceil(1 << 20)
        );
    }
    if text.bytes().filter(|&byte| byte == b',').count() > most_values {
        refuse!("{source}: it has more values than the limit of {most_values}");
    }
    Ok(())
}

pub fn read(path: &Path) -> Result<String> {
    const DATA: [&str; 8] = ["mat", "npy", "npz", "xlsx", "ods", "h5", "hdf5", "csv"];
    // A scenario may have any name.
    let is_scenario = |text: &str| {
        text.lines()
            .any(|line| line.trim_start().starts_with('(') || line.contains("Scenario"))
    };
    let is_data = path
        .extension()
        .is_some_and(|end| DATA.iter().any(|data| end.eq_ignore_ascii_case(data)));
    match read_text(path, RESOLVED.0) {
        Ok(text) if !is_data || is_scenario(&text) => Ok(text),
        Err(error) if !is_data => Err(error),
        _ => refuse!(
            "{} holds data, and a scenario is expected here. Name it in a scenario, or in an option such as \
             `wpcn-sim check paper --set channel.recorded=FILE`. For a trace, use `inspect` or `replay`",
            path.display()
        ),
    }
}
