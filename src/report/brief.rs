//! The verdict and one table, on one screen of a terminal.

use super::tables::{TextTable, deciding, headline};
use super::terminal::{grid, printable};
use crate::stats::Summary;

const MOST_COLUMNS: usize = 100;
/// One more line says where the results are, which makes 25.
const MOST_LINES: usize = 24;
const MOST_VERDICT_LINES: usize = 9;
/// Of a cell that names a row or a column.
const MOST_NAME_COLUMNS: usize = 30;
/// This wraps into two lines, unless its words are very long.
const MOST_TITLE_COLUMNS: usize = 150;

/// The columns that a text takes in a terminal.
fn width(text: &str) -> usize {
    textwrap::core::display_width(text)
}

fn cut(text: &str, most: usize) -> String {
    let mut kept = printable(text).replace('\n', " ");
    if width(&kept) <= most {
        return kept;
    }
    kept.truncate(kept.floor_char_boundary(4 * most));
    while width(&kept) >= most {
        kept.pop();
    }
    kept + "…"
}

/// As many whole sentences as fit, and at least the start of the first.
fn verdict_lines(verdict: &[String]) -> Vec<String> {
    let mut lines = Vec::new();
    for sentence in verdict {
        let sentence = printable(sentence);
        let wrapped = textwrap::wrap(&sentence, MOST_COLUMNS);
        if !lines.is_empty() && lines.len() + wrapped.len() > MOST_VERDICT_LINES {
            break;
        }
        lines.extend(wrapped.into_iter().map(String::from));
    }
    lines.truncate(MOST_VERDICT_LINES);
    lines
}

/// The table in at most `room` lines. It loses its last columns, and rows between the first and the
/// last, until it fits.
fn table_lines(mut table: TextTable, room: usize) -> Vec<String> {
    table.thin(room.saturating_sub(2 + table.notes.len()).max(1));
    let mut rows = table.rows;
    let names = rows.iter_mut().flat_map(|row| &mut row[..table.labels]);
    for name in names.chain(&mut table.headers) {
        *name = cut(name, MOST_NAME_COLUMNS);
    }
    let draw = |columns: usize| {
        grid(
            &table.headers[..columns],
            rows.iter().map(|row| row[..columns].to_vec()),
            table.labels,
        )
    };
    let fits = |&columns: &usize| {
        draw(columns)
            .lines()
            .all(|line| width(line) <= MOST_COLUMNS)
    };
    let least = table.labels + 1;
    let columns = (least..=table.headers.len().min(MOST_COLUMNS))
        .take_while(fits)
        .last()
        .unwrap_or(least);
    let mut lines = vec![table.title.clone()];
    lines.extend(draw(columns).lines().map(str::to_owned));
    lines.extend(table.notes.iter().map(|note| format!(" {note}")));
    lines
}

/// `hint` is a last line, which says how to see the rest.
pub fn text(summary: &Summary, hint: &str) -> String {
    let name = cut(&summary.name, MOST_NAME_COLUMNS);
    let title = cut(
        &format!("{name}: {}", headline(summary)),
        MOST_TITLE_COLUMNS,
    );
    let wrapped = textwrap::wrap(&title, MOST_COLUMNS);
    let mut lines: Vec<_> = wrapped.into_iter().map(String::from).collect();
    lines.extend(verdict_lines(&summary.verdict));
    lines.push(String::new());
    let room = MOST_LINES - lines.len() - 1;
    lines.extend(
        table(summary, room)
            .map(|table| table_lines(table, room))
            .unwrap_or_default(),
    );
    lines.push(hint.to_owned());
    lines
        .iter()
        .map(|line| cut(line, MOST_COLUMNS) + "\n")
        .collect()
}

/// A sweep that has no `room` for a row per policy and point gets a row per point.
pub fn table(summary: &Summary, room: usize) -> Option<TextTable> {
    let needed = summary.policies.len() + 3;
    if needed > room && summary.policies.len() > summary.points.len() && !summary.points.is_empty()
    {
        return Some(deciding::by_point(summary));
    }
    deciding::by_policy(summary)
}
