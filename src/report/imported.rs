//! What became of the rows of the files that a scenario reads.

use super::terminal::grid;
use crate::import::RowAccount;

/// Empty if it reads none.
pub fn text(accounts: &[RowAccount]) -> String {
    if accounts.is_empty() {
        return String::new();
    }
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "-".to_owned());
    let rows = accounts.iter().map(|account| {
        vec![
            account.file.clone(),
            or_dash(account.header_line.map(|line| format!("line {line}"))),
            account.read.to_string(),
            account.used.to_string(),
            account.skipped.to_string(),
            or_dash(account.first_time.clone()),
            or_dash(account.last_time.clone()),
        ]
    });
    let titles = [
        "file",
        "header",
        "rows read",
        "used",
        "skipped",
        "first time",
        "last time",
    ];
    format!("Files\n{}\n", grid(&titles, rows, 1))
}
