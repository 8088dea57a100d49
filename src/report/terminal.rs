//! Text for a terminal.

use comfy_table::{CellAlignment, Table, presets};

use super::tables::{TextTable, headline, tables};
use crate::stats::Summary;

/// Names come from other people's files, and control characters in them would drive the terminal.
pub fn printable(text: &str) -> String {
    let is_unsafe = |letter: char| letter.is_control() && letter != '\n';
    text.replace(is_unsafe, "\u{FFFD}")
}

/// Aligned columns, of which the first `labels` are flush left and the rest flush right.
pub fn grid<H: ToString>(
    headers: &[H],
    rows: impl IntoIterator<Item = Vec<String>>,
    labels: usize,
) -> String {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_header(headers.iter().map(H::to_string))
        .add_rows(rows);
    for column in table.column_iter_mut().skip(labels) {
        column.set_cell_alignment(CellAlignment::Right);
    }
    table.trim_fmt() + "\n"
}

pub fn summary(summary: &Summary) -> String {
    let title = format!("{}: {}", summary.name, headline(summary));
    page(&title, tables(summary), &summary.verdict)
}

pub(super) fn page(title: &str, tables: Vec<TextTable>, sentences: &[String]) -> String {
    let mut text = format!("{title}\n");
    for table in tables {
        text += &format!("\n{}\n", table.title);
        text += &grid(&table.headers, table.rows, table.labels);
        for note in table.notes {
            text += &format!(" {note}\n");
        }
    }
    if !sentences.is_empty() {
        text += &format!("\n{}\n", sentences.join("\n"));
    }
    printable(&text)
}
