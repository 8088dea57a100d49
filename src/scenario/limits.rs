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
    let (most_mib, most_values) = if text.starts_with(MARKER) { RESOLVED } else { WRITTEN };
    if text.len() as u64 > most_mib << 20 {
        refuse!("{source} has {} MiB, over the limit of {most_mib} MiB", text.len().div_ceil(1 << 20));
    }
    if text.bytes().filter(|&byte| byte == b',').count() > most_values {
        refuse!("{source}: it has more values than the limit of {most_values}");
    }
    Ok(())
}

pub fn read(path: &Path) -> Result<String> {
    read_text(path, RESOLVED.0)
}
