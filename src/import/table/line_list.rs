//! Lines of a file, as a note names them.

use crate::units::listed;

/// Rising line numbers, of which only the first few runs are kept.
#[derive(Default)]
pub struct LineList {
    runs: Vec<(u64, u64)>,
    pub count: u64,
    unlisted: u64,
}

impl LineList {
    pub fn add(&mut self, line: u64) {
        const MOST_RUNS: usize = 12;
        self.count += 1;
        let has_room = self.runs.len() < MOST_RUNS;
        match self.runs.last_mut() {
            Some((_, last)) if *last + 1 == line => *last = line,
            _ if has_room => self.runs.push((line, line)),
            _ => self.unlisted += 1,
        }
    }

    /// "line 3", or "lines 3, 7 to 9 and 12".
    pub fn text(&self, noun: &str) -> String {
        let run = |&(first, last): &(u64, u64)| {
            if first == last {
                first.to_string()
            } else {
                format!("{first} to {last}")
            }
        };
        let mut parts: Vec<_> = self.runs.iter().map(run).collect();
        if self.unlisted > 0 {
            parts.push(format!("{} more", self.unlisted));
        }
        let plural = if self.count == 1 { "" } else { "s" };
        format!("{noun}{plural} {}", listed(&parts, "and"))
    }
}
