//! The lines of a file that the options `header` and `skip` leave.

use std::ops::RangeInclusive;

use crate::error::{Result, excerpt, refuse};
use crate::import::source::Source;

#[derive(Debug, Clone, Default)]
pub struct ChosenLines {
    header: u64,
    skipped: Vec<RangeInclusive<u64>>,
}

fn range_in(text: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    let first = first.trim().parse().ok()?;
    let last = if last.is_empty() {
        u64::MAX
    } else {
        last.trim().parse().ok()?
    };
    (1 <= first && first <= last).then_some(first..=last)
}

impl ChosenLines {
    pub fn of(source: &Source) -> Result<Self> {
        let mut skipped = Vec::new();
        for text in &source.part.skip.0 {
            let Some(range) = range_in(text) else {
                refuse!(
                    "{source}: `skip` is `{}`; expected lines from 1, as in 9, 2..5 or 20..",
                    excerpt(text)
                );
            };
            skipped.push(range);
        }
        Ok(Self {
            header: source.part.header.unwrap_or(0),
            skipped,
        })
    }

    pub fn is_skipped(&self, line: u64) -> bool {
        self.skipped.iter().any(|range| range.contains(&line))
    }

    /// Whether a line may be the header or data.
    pub fn has(&self, line: u64) -> bool {
        line >= self.header && !self.is_skipped(line)
    }
}
