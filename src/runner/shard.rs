//! A share of a study's replications, for one machine of many.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Shards are consecutive blocks, so that merging is joining them end to end.
    pub fn of(self, replications: u32) -> Range<u32> {
        let edge = |index: u32| {
            (u64::from(index) * u64::from(replications) / u64::from(self.count.max(1))) as u32
        };
        edge(self.index)..edge(self.index.saturating_add(1))
    }
}

fn parse_numbers(text: &str) -> Option<(u32, u32)> {
    let (index, count) = text.split_once('/')?;
    Some((index.trim().parse().ok()?, count.trim().parse().ok()?))
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match parse_numbers(text) {
            Some((index, count)) if index < count => Ok(Self { index, count }),
            _ => Err("expected I/N, where shards count from 0: 0/4, 1/4, 2/4 and 3/4".to_owned()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
