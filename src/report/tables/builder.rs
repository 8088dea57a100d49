//! A table of text, and how one is built column by column.

use std::collections::BTreeSet;

use serde::Serialize;

use super::cells::{NONE, with_interval};
use crate::stats::{Estimate, PolicySummary, Summary};

#[derive(Debug, Clone, Serialize)]
pub struct TextTable {
    pub title: String,
    pub headers: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns from the left name a row.
    pub labels: usize,
    pub notes: Vec<String>,
}

/// Up to `most` of `0..count`, evenly spread, with both ends.
pub fn spread(count: usize, most: usize) -> BTreeSet<usize> {
    let kept = count.min(most);
    (0..kept)
        .map(|step| step * (count - 1) / (kept - 1).max(1))
        .collect()
}

impl TextTable {
    /// Keeps up to `most` rows, evenly spread, and says so in the title.
    pub fn thin(&mut self, most: usize) {
        let count = self.rows.len();
        if count > most {
            self.rows = spread(count, most)
                .iter()
                .map(|&place| self.rows[place].clone())
                .collect();
            self.title += &format!(" ({most} of {count} rows)");
        }
    }
}

/// A table with one row per policy and point.
pub struct TableBuilder<'a> {
    policies: Vec<&'a PolicySummary>,
    table: TextTable,
}

impl<'a> TableBuilder<'a> {
    pub fn new(summary: &'a Summary, title: &str) -> Self {
        Self::of_policies(summary, summary.policies.iter().collect(), title)
    }

    /// Starts with the columns that name the rows: any swept fields, and the policy.
    pub fn of_policies(summary: &Summary, policies: Vec<&'a PolicySummary>, title: &str) -> Self {
        let mut headers = Vec::new();
        if let Some(point) = summary.points.first() {
            headers.extend(point.settings().map(|(path, _)| path.to_owned()));
        }
        headers.push("policy".to_owned());
        let mut rows = Vec::new();
        for policy in &policies {
            let mut row = Vec::new();
            if let Some(point) = policy.point.and_then(|point| summary.points.get(point)) {
                row.extend(point.settings().map(|(_, text)| text.to_owned()));
            }
            row.push(policy.name.clone());
            rows.push(row);
        }
        let table = TextTable {
            title: title.to_owned(),
            labels: headers.len(),
            headers,
            rows,
            notes: Vec::new(),
        };
        Self { policies, table }
    }

    /// Whether it holds for the policy of any row.
    pub fn any(&self, holds: impl Fn(&PolicySummary) -> bool) -> bool {
        self.policies.iter().copied().any(holds)
    }

    /// Adds a column. A cell without a text shows a dash.
    pub fn column<T: Into<Option<String>>>(
        &mut self,
        header: &str,
        cell: impl Fn(&PolicySummary) -> T,
    ) {
        self.table.headers.push(header.to_owned());
        for (row, policy) in self.table.rows.iter_mut().zip(&self.policies) {
            row.push(cell(policy).into().unwrap_or(NONE.to_owned()));
        }
    }

    /// Adds a column of estimates with their intervals.
    pub fn intervals(
        &mut self,
        header: &str,
        show: fn(f64) -> String,
        estimate: impl Fn(&PolicySummary) -> Option<Estimate>,
    ) {
        self.column(header, |own| Some(with_interval(estimate(own)?, show)));
    }

    /// Adds a column of estimates without their intervals.
    pub fn values(
        &mut self,
        header: &str,
        show: fn(f64) -> String,
        estimate: impl Fn(&PolicySummary) -> Option<Estimate>,
    ) {
        self.column(header, |own| Some(show(estimate(own)?.value)));
    }

    pub fn note(&mut self, note: &str) {
        self.table.notes.push(note.to_owned());
    }

    /// Adds the note if a cell so far has the mark.
    pub fn explain(&mut self, mark: &str, note: &str) {
        let labels = self.table.labels;
        let rows = self.table.rows.iter();
        let mut cells = rows.flat_map(|row| row.iter().skip(labels));
        if cells.any(|cell| cell.contains(mark)) {
            self.note(note);
        }
    }

    /// `None` if it has no column of figures.
    pub fn finish(self) -> Option<TextTable> {
        let has_figures = self.table.headers.len() > self.table.labels;
        has_figures.then_some(self.table)
    }
}
