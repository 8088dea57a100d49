//! What reading has to tell the user.

use std::collections::HashSet;

/// What became of a file's rows. Blank rows and the header are not counted.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct RowAccount {
    pub file: String,
    pub header_line: Option<u64>,
    pub read: u64,
    pub used: u64,
    pub skipped: u64,
    pub first_time: Option<String>,
    pub last_time: Option<String>,
}

#[derive(Debug, Default)]
pub struct Notes {
    /// One for each time that a file was read.
    pub(super) accounts: Vec<RowAccount>,
    /// What was decided, and why.
    remarks: Vec<String>,
    /// What is valid, but probably not what was meant.
    pub warnings: Vec<String>,
}

impl Notes {
    pub fn push(&mut self, remark: String) {
        self.remarks.push(remark);
    }

    /// Those of the file that was read last.
    pub fn set_times(&mut self, first: String, last: String) {
        if let Some(account) = self.accounts.last_mut() {
            account.first_time = Some(first);
            account.last_time = Some(last);
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Each account once, though every point of a sweep may have read its file.
    pub fn distinct_accounts(&self) -> Vec<RowAccount> {
        let mut distinct = Vec::new();
        for account in &self.accounts {
            if !distinct.contains(account) {
                distinct.push(account.clone());
            }
        }
        distinct
    }

    /// Each note and warning once, though every point of a sweep may have made it.
    pub fn messages(&self) -> Vec<String> {
        let notes = self.remarks.iter().map(|text| format!("note: {text}"));
        let warnings = self.warnings.iter().map(|text| format!("warning: {text}"));
        let mut messages: Vec<_> = notes.chain(warnings).collect();
        let mut seen = HashSet::new();
        messages.retain(|message| seen.insert(message.clone()));
        messages
    }
}
